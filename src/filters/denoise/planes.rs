//! A picture in any format as planes of luma and chroma with fractional bits, and back.
//!
//! Samples of up to 10 bits are scaled to 13, and deeper ones to 16. RGB becomes luma and two
//! colour differences.

use super::number::{Number, with_number};
use crate::filters::stages::colour::Matrix;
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
}

impl Scaling {
    pub fn of<B>(frame: &Frame<B>) -> Self {
        let coding = frame.components[0].coding;
        let depth = if coding.fits_fixed_point() { FIXED_BITS } else { 16 };
        Self { depth, unit: (1 << (depth - coding.depth)) as f32 }
    }

    /// The value of 1/255 of full scale.
    pub fn level(self) -> f32 {
        self.white() / 255.0
    }

    /// The value of the frame's highest code.
    pub fn white(self) -> f32 {
        (1 << self.depth) as f32 - self.unit
    }

    /// The variance of rounding to the frame's codes.
    pub fn rounding(self) -> f32 {
        self.unit * self.unit / 12.0
    }

    /// [`Tile::read`], [`Tile::load`] and [`Tile::store`] in the planes' values.
    #[inline(always)]
    pub(super) fn read<S: Simd, T: Number>(
        self,
        s: S,
        tile: &mut Tile,
        source: (&View, usize),
        y: usize,
        row: &mut Row<T>,
    ) {
        tile.read(s, source, y, row);
        self.rescale(s, tile, &source.0.components[source.1], 1, row);
    }

    /// Without an `input`, from the tile's first component.
    #[inline(always)]
    pub(super) fn load<S: Simd, T: Number>(
        self,
        s: S,
        tile: &mut Tile,
        input: Option<&View>,
        y: usize,
        row: &mut Row<T>,
    ) {
        if let Some(input) = input {
            return self.read(s, tile, (input, 0), y, row);
        }
        tile.load(s, 0, y, row);
        self.rescale(s, tile, tile.component(0), 1, row);
    }

    /// It destroys the row.
    #[inline(always)]
    pub(super) fn store<S: Simd, T: Number>(
        self,
        s: S,
        tile: &mut Tile,
        index: usize,
        y: usize,
        row: &mut Row<T>,
    ) {
        self.rescale(s, tile, tile.component(index), -1, row);
        tile.store(s, index, y, row);
    }

    /// Fixed point is scaled as it is loaded, and floats are not.
    #[inline(always)]
    fn rescale<S: Simd, T: Number>(
        self,
        s: S,
        tile: &Tile,
        component: &Component,
        direction: i32,
        row: &mut Row<T>,
    ) {
        let bits = (self.depth - component.coding.depth) as i32;
        if self.depth != FIXED_BITS && bits > 0 {
            let factor = T::from_f32(2f32.powi(direction * bits));
            for x in steps::<S, T>(s, tile.size_of(component)[0]) {
                row.set(s, x, row.get(s, x) * factor);
            }
        }
    }

    /// Each plane's value of black or of no colour, and its nominal range.
    pub fn ranges<B>(self, frame: &Frame<B>) -> [(f32, f32); 3] {
        [0, 1, 2].map(|plane| {
            let (zero, range) = frame.colour.range(plane, frame.components[0].coding);
            let is_difference = plane > 0 && frame.colour.model == Model::Rgb;
            (
                if is_difference { (1 << self.depth >> 1) as f32 } else { zero * self.unit },
                range * self.unit,
            )
        })
    }
}

/// The last field of a tiny picture can have luma but no chroma rows.
pub fn plane_count(frame: &View) -> usize {
    frame.components.iter().take_while(|component| component.size[1] > 0).count()
}

impl Planes {
    /// Has a canvas for each plane of a frame, which is yet to be sized and filled.
    pub fn expect(&mut self, frame: &View) {
        self.canvases.resize_with(plane_count(frame), Canvas::default);
        self.subsampling = frame.components[self.canvases.len() - 1].subsampling;
    }

    /// Fills them from an RGB frame.
    pub fn import(&mut self, engine: &Engine, frame: &View) {
        self.expect(frame);
        let (scaling, mut target) = (Scaling::of(frame), Frame::empty(frame.size));
        for canvas in &mut self.canvases {
            target = target.join(canvas.reshaped(frame.size, scaling.depth), [0; 2]);
        }
        let kernel = vectorized!(|s, tile| {
            with_number!(scaling.depth, |T| split_colour::<_, T>(s, scaling, frame, tile))
        });
        engine.fill(target, Work { reach: 0, cost: 0.25 }, kernel);
    }

    /// Rounds them into the RGB frame that they came from.
    pub fn export(&self, engine: &Engine, frame: ViewMut) {
        let (scaling, view) = (Scaling::of(&frame), Frame { colour: frame.colour, ..self.view() });
        let kernel = vectorized!(|s, tile| {
            with_number!(scaling.depth, |T| join_colour::<_, T>(s, scaling, &view, tile))
        });
        engine.fill(frame, Work { reach: 0, cost: 0.25 }, kernel);
    }

    pub fn view(&self) -> View<'_> {
        let planes = self.canvases.iter().enumerate();
        planes.fold(Frame::empty(self.canvases[0].size()), |frame, (i, canvas)| {
            frame.join(canvas.view(), if i == 0 { [0; 2] } else { self.subsampling })
        })
    }
}

/// R, G and B to luma, Cb and Cr.
#[simd]
fn split_colour<S: Simd, T: Number>(s: S, scaling: Scaling, frame: &View, tile: &mut Tile) {
    let (matrix, neutral) = (Matrix::<T>::new(&frame.colour), T::mid_grey(scaling.depth));
    let mut rows = <[Scratch<T>; 3]>::default();
    let rows = borrow_mut(&mut rows);
    for y in tile.rows() {
        (0..3).for_each(|c| scaling.read(s, tile, (frame, c), y, rows[c]));
        for x in steps::<S, T>(s, tile.width()) {
            let [luma, cb, cr] =
                matrix.split(s, [rows[0].get(s, x), rows[1].get(s, x), rows[2].get(s, x)]);
            rows[0].set(s, x, luma);
            rows[1].set(s, x, cb + neutral);
            rows[2].set(s, x, cr + neutral);
        }
        (0..3).for_each(|plane| tile.store(s, plane, y, rows[plane]));
    }
}

/// The inverse of [`split_colour`].
#[simd]
fn join_colour<S: Simd, T: Number>(s: S, scaling: Scaling, planes: &View, tile: &mut Tile) {
    let (matrix, neutral) = (Matrix::<T>::new(&planes.colour), T::mid_grey(scaling.depth));
    let mut rows = <[Scratch<T>; 3]>::default();
    let rows = borrow_mut(&mut rows);
    for y in tile.rows() {
        (0..3).for_each(|plane| tile.read(s, (planes, plane), y, rows[plane]));
        for x in steps::<S, T>(s, tile.width()) {
            let (cb, cr) = (rows[1].get(s, x) - neutral, rows[2].get(s, x) - neutral);
            let [r, g, b] = matrix.join(s, [rows[0].get(s, x), cb, cr]);
            rows[0].set(s, x, r);
            rows[1].set(s, x, g);
            rows[2].set(s, x, b);
        }
        (0..3).for_each(|c| scaling.store(s, tile, c, y, rows[c]));
    }
}
