//! A picture in any format as planes of luma and chroma with fractional bits, and back.
//!
//! Samples of up to 10 bits are scaled to 13, and deeper ones to 16. RGB becomes luma and two
//! colour differences.

use std::sync::LazyLock;

use crate::filters::stages::luma;
use crate::tiles::prelude::*;

#[derive(Default)]
pub struct Planes {
    pub canvases: Vec<Canvas>,
    pub subsampling: [u32; 2],
}

/// How a frame's samples relate to those of its planes.
#[derive(Clone, Copy)]
pub struct Scaling {
    pub depth: u32,
    /// The planes' value of one of the frame's codes.
    pub unit: f32,
    /// The shares of red and blue in luma, for RGB.
    shares: Option<[f32; 2]>,
}

impl Scaling {
    pub fn of<B>(frame: &Frame<B>) -> Self {
        let (coding, Colour { model, weights: [red, _, blue], .. }) =
            (frame.components[0].coding, frame.colour);
        let depth = if coding.fits_fixed_point() { FIXED_BITS } else { 16 };
        Self {
            depth,
            unit: (1 << (depth - coding.depth)) as f32,
            shares: (model == Model::Rgb).then_some([red, blue]),
        }
    }

    /// The value of 1/255 of full scale.
    pub fn level(self) -> f32 {
        ((1 << self.depth) as f32 - self.unit) / 255.0
    }

    /// Each plane's value of black or of no colour, and its nominal range.
    pub fn ranges<B>(self, frame: &Frame<B>) -> [(f32, f32); 3] {
        [0, 1, 2].map(|plane| {
            let (zero, range) = frame.colour.range(plane, frame.components[0].coding);
            let is_difference = plane > 0 && self.shares.is_some();
            (
                if is_difference { (1 << self.depth >> 1) as f32 } else { zero * self.unit },
                range * self.unit,
            )
        })
    }

    /// Replaces rows of R, G and B by luma, Cb and Cr.
    #[inline(always)]
    fn split_colour<S: Simd, T: Sample>(
        self,
        s: S,
        [red, blue]: [f32; 2],
        rows: [&mut Row<T>; 3],
        width: usize,
    ) {
        let (shares, neutral) = ([red, blue].map(T::fraction), T::mid_grey(self.depth));
        let [to_cb, to_cr] = [blue, red].map(|share| T::fraction(0.5 / (1.0 - share)));
        for x in steps::<S, T>(s, width) {
            let rgb @ [r, _, b] = [rows[0].get(s, x), rows[1].get(s, x), rows[2].get(s, x)];
            let luma = luma::mix::<S, T>(shares, rgb);
            rows[0].set(s, x, luma);
            rows[1].set(s, x, T::scale(b - luma, splat(s, to_cb)) + neutral);
            rows[2].set(s, x, T::scale(r - luma, splat(s, to_cr)) + neutral);
        }
    }

    /// Stores rows of the planes' values, which it destroys, in the frame. Without subsampling,
    /// those are all planes at once, or else the one that is `first`.
    #[simd]
    fn store<S: Simd, T: Sample>(
        self,
        s: S,
        tile: &mut Tile,
        (first, y): (usize, usize),
        rows: &mut [Scratch<T>],
    ) {
        let width = tile.size_of(tile.component(first))[0];
        if let (Some([red, blue]), [luma, cb, cr]) = (self.shares, &mut *rows) {
            let (neutral, green) = (T::mid_grey(self.depth), 1.0 - red - blue);
            let [from_cb, from_cr] = [blue, red].map(|share| T::fraction(1.0 - 2.0 * share));
            let [green_b, green_r] = [blue, red].map(|share| T::fraction(share / green));
            for x in steps::<S, T>(s, width) {
                let (y, u, v) = (luma.get(s, x), cb.get(s, x) - neutral, cr.get(s, x) - neutral);
                let (b, r) =
                    (u + T::scale(u, splat(s, from_cb)), v + T::scale(v, splat(s, from_cr)));
                luma.set(s, x, y + r);
                cb.set(s, x, y - T::scale(b, splat(s, green_b)) - T::scale(r, splat(s, green_r)));
                cr.set(s, x, y + b);
            }
        }
        for (index, row) in (first..).zip(rows) {
            if self.depth == 16 {
                multiply(s, row, width, T::from_f32(1.0 / self.unit));
            }
            tile.store(s, index, y, row);
        }
    }

    /// The planes that are converted together.
    fn groups(self, count: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
        let size = if self.shares.is_some() { 3 } else { 1 };
        (0..count).step_by(size).map(move |first| first..first + size)
    }
}

#[inline(always)]
fn multiply<S: Simd, T: Sample>(s: S, row: &mut Row<T>, width: usize, factor: T) {
    for x in steps::<S, T>(s, width) {
        row.set(s, x, row.get(s, x) * factor);
    }
}

impl Planes {
    pub fn subsampling_of(&self, plane: usize) -> [u32; 2] {
        if plane == 0 { [0; 2] } else { self.subsampling }
    }

    /// Takes in a frame. Returns a checksum of its samples.
    pub fn import(&mut self, engine: &Engine, frame: &View) -> u64 {
        // The last field of a tiny picture can have luma but no chroma rows.
        let count = frame.components.iter().take_while(|component| component.size[1] > 0).count();
        let scaling = Scaling::of(frame);
        self.canvases.resize_with(count, Canvas::default);
        self.subsampling = frame.components[count - 1].subsampling;
        let mut target = Frame::empty(frame.size);
        for (canvas, component) in self.canvases.iter_mut().zip(&frame.components) {
            target =
                target.join(canvas.reshaped(component.size, scaling.depth), component.subsampling);
        }
        let kernel = vectorized!(|s, tile| match scaling.depth {
            FIXED_BITS => import::<_, i16>(s, frame, count, tile),
            _ => import::<_, f32>(s, frame, count, tile),
        });
        engine
            .fill(target, Work { reach: 0, cost: 0.25 }, kernel)
            .into_iter()
            .fold(0, u64::wrapping_add)
    }

    /// Rounds the planes into the frame that they came from.
    pub fn export(&self, engine: &Engine, frame: ViewMut) {
        let (scaling, view) = (Scaling::of(&frame), self.view());
        let kernel = vectorized!(|s, tile| match scaling.depth {
            FIXED_BITS => export::<_, i16>(s, scaling, &view, tile),
            _ => export::<_, f32>(s, scaling, &view, tile),
        });
        engine.fill(frame, Work { reach: 0, cost: 0.25 }, kernel);
    }

    pub fn view(&self) -> View<'_> {
        let planes = self.canvases.iter().enumerate();
        planes.fold(Frame::empty(self.canvases[0].size()), |frame, (i, canvas)| {
            frame.join(canvas.view(), self.subsampling_of(i))
        })
    }
}

#[simd]
fn import<S: Simd, T: Sample>(s: S, frame: &View, count: usize, tile: &mut Tile) -> u64 {
    let (scaling, mut rows, mut checksum) =
        (Scaling::of(frame), <[Scratch<T>; 3]>::default(), 0u64);
    for group in scaling.groups(count) {
        let component = tile.component(group.start);
        let width = tile.size_of(component)[0];
        for y in tile.rows_of(component) {
            for plane in group.clone() {
                tile.read(s, (frame, plane), y, &mut rows[plane]);
                if scaling.depth == 16 {
                    multiply(s, &mut rows[plane], width, T::from_f32(scaling.unit));
                }
                let place = (((tile.origin() << 16) + y) << 2) + plane;
                checksum = checksum.wrapping_add(hash(
                    place as u64,
                    bytemuck::cast_slice(rows[plane].span(0..width)),
                ));
            }
            if let Some(shares) = scaling.shares {
                scaling.split_colour(s, shares, borrow_mut(&mut rows), width);
            }
            group.clone().for_each(|plane| tile.store(s, plane, y, &rows[plane]));
        }
    }
    checksum
}

/// Of one row, such that a frame's hashes can be added up in any order.
#[inline(always)]
fn hash(place: u64, words: &[i16]) -> u64 {
    fn scramble(x: u64) -> u64 {
        let x = (x ^ x >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (x ^ x >> 29).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }
    static KEYS: LazyLock<Vec<i16>> =
        LazyLock::new(|| (1..=4096).map(|i| (scramble(i) >> 48) as i16 | 1).collect());
    let products = words.iter().zip(&*KEYS).map(|(&word, &key)| i32::from(word) * i32::from(key));
    scramble(place << 32 | u64::from(products.fold(0, i32::wrapping_add) as u32))
}

fn export<S: Simd, T: Sample>(s: S, scaling: Scaling, planes: &View, tile: &mut Tile) {
    let mut rows = <[Scratch<T>; 3]>::default();
    for group in scaling.groups(planes.components.len()) {
        for y in tile.rows_of(&planes.components[group.start]) {
            group.clone().for_each(|plane| tile.read(s, (planes, plane), y, &mut rows[plane]));
            scaling.store(s, tile, (group.start, y), &mut rows[group.clone()]);
        }
    }
}
