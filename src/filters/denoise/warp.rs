//! The last output, moved block by block to where its content is now.

use fearless_simd::i16x16;

use super::motion::{SUBPIXELS, Vectors};
use super::patch::{Patch, Spare};
use crate::tiles::prelude::*;

/// The parameter of Keys's cubic, negated. More than 0.5 makes up for the blur of warping one
/// frame after another.
const SHARPNESS: f32 = 0.76;

/// Samples across and rows that are warped at once.
const SPAN: usize = 16;
const PHASES: usize = 2 * SUBPIXELS as usize;

/// The gain and offset that bring the last frame's light to this one's.
#[derive(Clone, Copy)]
pub struct Relighting {
    pub gain: f32,
    pub offset: f32,
}

impl Relighting {
    pub const NONE: Self = Self { gain: 1.0, offset: 0.0 };
}

#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub plane: &'a Canvas,
    pub vectors: &'a Vectors,
    pub subsampling: [u32; 2],
    pub relighting: Relighting,
    /// For each phase, the weights of the samples at -1, 1 and 2. That at 0 has the rest.
    taps: [[i16; 3]; PHASES],
}

impl<'a> Past<'a> {
    pub fn new(plane: &'a Canvas, vectors: &'a Vectors, subsampling: [u32; 2]) -> Self {
        let taps = std::array::from_fn(|phase| {
            let (t, u) = (phase as f32 / PHASES as f32, 1.0 - phase as f32 / PHASES as f32);
            let near = t * t * (3.0 - 2.0 * t) + SHARPNESS * t * u * u;
            [-SHARPNESS * t * u * u, near, -SHARPNESS * t * t * u].map(i16::fraction)
        });
        Self { plane, vectors, subsampling, relighting: Relighting::NONE, taps }
    }

    pub fn relit(self, relighting: Relighting) -> Self {
        Self { relighting, ..self }
    }

    /// Fills `out` with the values that a row of 8x8 cells had in `map`, from cell `first` on.
    pub fn move_cells(&self, map: &Canvas, [first, row]: [usize; 2], out: &mut [f32]) {
        let ([across, down], words) = (map.size(), map.words());
        for (column, out) in (first..).zip(out) {
            let [x, y] = self.source([8 * column + 4, 8 * row + 4]);
            let (x, y) = (x.max(0) as usize / (8 * PHASES), y.max(0) as usize / (8 * PHASES));
            *out = f32::from(words[y.min(down - 1) * across + x.min(across - 1)])
                * (1.0 / Canvas::ONE);
        }
    }

    /// Where a sample's content was, in sixteenths of a sample.
    #[inline(always)]
    pub fn source(&self, place: [usize; 2]) -> [isize; 2] {
        let ([x, y], [across, down]) = (place, self.subsampling);
        let [dx, dy] = self.vectors.at([x << across, y << down]);
        [
            (PHASES * x) as isize + ((2 * dx) >> across) as isize,
            (PHASES * y) as isize + ((2 * dy) >> down) as isize,
        ]
    }

    /// Gives `emit` each row of 16 samples from `corner` on, all moved by one vector.
    #[inline(always)]
    pub fn block<S: Simd>(
        &self,
        s: S,
        corner: [usize; 2],
        rows: usize,
        spare: &mut Spare,
        mut emit: impl FnMut(usize, i16x16<S>),
    ) {
        let [x, y] = self.source(corner);
        let (across, down) = (x as usize % PHASES, y as usize % PHASES);
        let corner = [(x >> PHASES.ilog2()) - 1, (y >> PHASES.ilog2()) - 1];
        let patch = Patch::new::<{ SPAN + 3 }>(self.plane, corner, rows + 3, spare);
        let taps = self.taps[across];
        let mut window =
            [shifted(s, patch, 0, taps), shifted(s, patch, 1, taps), shifted(s, patch, 2, taps)];
        for y in 0..rows {
            let next = shifted(s, patch, y + 3, taps);
            emit(y, cubic([window[0], window[1], window[2], next], self.taps[down]));
            window = [window[1], window[2], next];
        }
    }
}

/// A row of a patch, from one sample in and a fraction further.
#[inline(always)]
fn shifted<S: Simd>(s: S, patch: Patch, y: usize, taps: [i16; 3]) -> i16x16<S> {
    let samples = patch.row::<{ SPAN + 3 }>(y);
    let mut at = [i16x16::splat(s, 0); 4];
    for (x, at) in at.iter_mut().enumerate() {
        *at = i16x16::from_slice(s, &samples[x..][..SPAN]);
    }
    cubic(at, taps)
}

#[inline(always)]
fn cubic<S: Simd>([a, b, c, d]: [i16x16<S>; 4], taps: [i16; 3]) -> i16x16<S> {
    (b + scale_sixteen(a - b, taps[0]))
        + (scale_sixteen(c - b, taps[1]) + scale_sixteen(d - b, taps[2]))
}

/// Warps a tile's rows from the top down.
pub struct Warper<'a> {
    past: &'a Past<'a>,
    strip: [Scratch<i16>; SPAN],
    top: Option<usize>,
}

impl<'a> Warper<'a> {
    pub fn new(past: &'a Past) -> Self {
        Self { past, strip: Default::default(), top: None }
    }

    /// Row `y`, relit and centred on 0.
    #[simd]
    pub fn row<S: Simd, T: Sample>(&mut self, s: S, tile: &Tile, y: usize, out: &mut Row<T>) {
        let (past, width) = (self.past, tile.width());
        let top = y - y % SPAN;
        if self.top.replace(top) != Some(top) {
            let (mut strip, mut spare) = (borrow_mut(&mut self.strip), Spare::default());
            for x in (0..width).step_by(SPAN) {
                past.block(
                    s,
                    [tile.origin() + x, top],
                    SPAN,
                    &mut spare,
                    #[inline(always)]
                    |y, row| {
                        row.store_slice(strip[y].span_mut(x..x + SPAN));
                    },
                );
            }
        }
        past.plane.prefetch(
            s.level(),
            (y + SPAN + 3) * past.plane.size()[0] + tile.origin(),
            width,
        );
        let half_scale = (past.plane.coding().full_scale() + 1.0) / 2.0;
        let Relighting { gain, offset } = past.relighting;
        for (out, &sample) in
            out.span_mut(0..width).iter_mut().zip(self.strip[y - top].span(0..width))
        {
            *out = T::from_i16(sample.wrapping_sub(half_scale as i32 as i16));
        }
        let (slope, offset) =
            (T::fraction(gain - 1.0), T::from_f32(offset + (gain - 1.0) * half_scale));
        if gain != 1.0 || past.relighting.offset != 0.0 {
            for x in steps::<S, T>(s, width) {
                out.set(s, x, out.get(s, x) + T::scale(out.get(s, x), splat(s, slope)) + offset);
            }
        }
    }
}
