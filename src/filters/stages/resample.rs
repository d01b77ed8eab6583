//! Halving and enlarging planes, with pixel centres aligned.

use crate::tiles::prelude::*;

/// The samples in the even and in the odd columns of `row` from column `2 x` on.
#[inline(always)]
pub fn pairs<S: Simd>(s: S, row: &Row<f32>, x: usize) -> (S::f32s, S::f32s) {
    row.get(s, 2 * x).deinterleave(row.get(s, 2 * x + S::f32s::LEN))
}

/// Replaces the start of a row by the sums of its runs of `2^log2` samples, times `factor`.
#[simd]
pub fn shrink<S: Simd>(s: S, row: &mut Row<f32>, mut width: usize, log2: u32, mut factor: f32) {
    if log2 == 0 {
        for x in steps::<S, f32>(s, width) {
            row.set(s, x, row.get(s, x) * factor);
        }
    }
    for _ in 0..log2 {
        *row.sample(width as isize) = *row.sample(width as isize - 1);
        width = width.div_ceil(2);
        for x in steps::<S, f32>(s, width) {
            let (even, odd) = pairs(s, row, x);
            row.set(s, x, (even + odd) * factor);
        }
        factor = 1.0;
    }
}

/// Doubles a row's width by linear interpolation, and scales it by `factor`.
#[simd]
fn double<S: Simd>(s: S, row: &mut Row<f32>, width: usize, factor: f32, out: &mut Row<f32>) {
    row.replicate(s, width, 1);
    for x in steps::<S, f32>(s, width) {
        let [left, centre, right] = row.trio(s, x);
        let (near, far) = (centre * (0.75 * factor), 0.25 * factor);
        let (low, high) = (left * far + near).interleave(right * far + near);
        out.set(s, 2 * x, low);
        out.set(s, 2 * x + S::f32s::LEN, high);
    }
}

/// Reads a canvas enlarged to a finer plane's resolution, as values from 0 to 1.
pub struct Enlarger<'a> {
    view: View<'a>,
    log2: [u32; 2],
    wide: Ring<f32>,
    narrow: Scratch<f32>,
}

/// One enlarged row.
#[derive(Clone, Copy)]
pub struct Enlarged<'a> {
    near: &'a Row<f32>,
    far: &'a Row<f32>,
    blend: f32,
}

impl<'a> Enlarger<'a> {
    /// `view` is subsampled against the tile's frame, and the plane to match by `target`.
    pub fn new(tile: &Tile, view: View<'a>, target: [u32; 2]) -> Self {
        let component = view.components[0];
        let log2 = [0, 1].map(|axis| component.subsampling[axis] - target[axis]);
        let wide = Ring::new(tile.size_of(&component), [0, 1]);
        Self { view, log2, wide, narrow: Scratch::default() }
    }

    /// Rows must be asked for from the top down.
    pub fn row<S: Simd>(&mut self, s: S, tile: &mut Tile, y: usize) -> Enlarged<'_> {
        let (coarse, width) = (y >> self.log2[1], self.wide.width());
        self.wide.advance(s, coarse, |y, [wide]| {
            tile.read(s, (&self.view, 0), y, wide);
            for k in 0..self.log2[0] {
                std::mem::swap(wide, &mut self.narrow);
                let factor = if k == 0 { 1.0 / Canvas::ONE } else { 1.0 };
                double(s, &mut self.narrow, width << k, factor, wide);
            }
        });
        let offset = (y as f32 + 0.5) / (1 << self.log2[1]) as f32 - 0.5 - coarse as f32;
        let far = self.wide.row(coarse, offset.signum() as isize);
        Enlarged { near: self.wide.row(coarse, 0), far, blend: offset.abs() }
    }
}

impl Enlarged<'_> {
    #[inline(always)]
    pub fn get<S: Simd>(self, s: S, x: usize) -> S::f32s {
        let near = self.near.get(s, x);
        near + (self.far.get(s, x) - near) * self.blend
    }
}
