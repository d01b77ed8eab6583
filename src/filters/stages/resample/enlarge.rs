//! Enlarging by powers of two, with linear interpolation.

use crate::tiles::prelude::*;

/// Doubles a row's width by linear interpolation, and scales it by `factor`.
#[simd]
pub fn double<S: Simd>(s: S, row: &mut Row<f32>, width: usize, factor: f32, out: &mut Row<f32>) {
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

/// For each quarter of a sample, the side of its other neighbour and that one's share.
pub const QUARTERS: [(isize, f32); 4] = [(-1, 0.375), (-1, 0.125), (1, 0.125), (1, 0.375)];

/// Enlarges a row that has a sample beyond either end.
#[inline(always)]
pub fn quadruple<S: Simd, T: Sample>(s: S, row: &Row<T>, width: usize, out: &mut Row<T>) {
    for x in steps::<S, T>(s, width) {
        let mut quarters = [row.get(s, x); 4];
        for (quarter, (side, share)) in quarters.iter_mut().zip(QUARTERS) {
            *quarter += T::scale(row.beside(s, x, side) - *quarter, splat(s, T::fraction(share)));
        }
        let ((a, b), (c, d)) =
            (quarters[0].interleave(quarters[2]), quarters[1].interleave(quarters[3]));
        let ((first, second), (third, fourth)) = (a.interleave(c), b.interleave(d));
        for (i, v) in [first, second, third, fourth].into_iter().enumerate() {
            out.set(s, 4 * x + i * Vector::<T, S>::LEN, v);
        }
    }
}
