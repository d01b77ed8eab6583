//! The rows that go into a sweep's blocks.

use super::merge::Cell;
use super::number::Number;
use super::specks;
use super::sweep::{Cells, HISTORY, Sweep};
use super::transform::SIDE;
use super::warp::Warper;
use crate::tiles::prelude::*;

pub struct SampleRows<'a, T: Number> {
    sweep: &'a Sweep<'a>,
    samples: Ring<T>,
    warper: Option<Warper<'a, T>>,
}

impl<'a, T: Number> SampleRows<'a, T> {
    pub fn new(sweep: &'a Sweep, tile: &Tile) -> Self {
        let white = sweep.scaling.white();
        Self {
            sweep,
            samples: Ring::new(tile.size(), [1, 1]),
            warper: sweep.prediction.as_ref().map(|prediction| Warper::new(prediction, white)),
        }
    }

    /// Gives row `y` of the frame, without its specks, and of the previous picture, warped and
    /// relit.
    #[simd]
    pub fn load<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        [frame, previous]: &mut [Scratch<T>; 2],
    ) {
        let (Sweep { input, scaling, strengths, .. }, width) = (self.sweep, tile.width());
        let mut load = |y: usize, row: &mut Row<T>| scaling.load(s, tile, input.as_ref(), y, row);
        match strengths.speck_height {
            Some(height) => {
                self.samples.advance(s, y, |y, [row]| load(y, row));
                specks::remove(s, self.samples.window(y), width, T::from_f32(height), frame);
            }
            None => load(y, frame),
        }
        if let Some(warper) = &mut self.warper {
            warper.take_row(s, tile, y, previous);
        } else if self.sweep.merges {
            tile.load(s, HISTORY, y, previous);
        }
    }
}

/// What is known of a row of cells, and what filtering leaves in them.
pub struct CellRow {
    count: usize,
    known: [Scratch<f32>; 3],
    /// As a canvas holds them.
    pub residuals: Scratch<f32>,
}

impl CellRow {
    pub fn new(width: usize) -> Self {
        let (known, residuals) = Default::default();
        Self { count: width.div_ceil(SIDE), known, residuals }
    }

    #[inline(always)]
    pub fn load<S: Simd>(&mut self, s: S, cells: Cells, first: [usize; 2]) {
        cells(first, self.known.each_mut().map(|row| row.span_mut(0..self.count)));
        for row in &mut self.known {
            row.replicate(s, self.count, 1);
        }
    }

    /// Those of the blocks from the `first` on.
    #[inline(always)]
    pub fn get<S: Simd, T: Number>(&self, s: S, first: usize) -> [Cell<S>; 2] {
        let mut known = [[splat(s, 0.0f32); 2]; 3];
        for (parts, row) in known.iter_mut().zip(&self.known) {
            *parts = T::cells_to_lanes::<S>([row.get(s, first), row.get(s, first + S::f32s::LEN)]);
        }
        let [deviation, residual, novelty] = known;
        [0, 1].map(|i| Cell { deviation: deviation[i], residual: residual[i], novelty: novelty[i] })
    }

    /// From their sums over the `grids`.
    #[inline(always)]
    pub fn set_residuals<S: Simd, T: Number>(
        &mut self,
        s: S,
        first: usize,
        sums: [S::f32s; 2],
        grids: usize,
    ) {
        for (part, sum) in T::cells_from_lanes::<S>(sums).into_iter().enumerate().take(T::PARTS) {
            self.residuals.set(s, first + part * S::f32s::LEN, sum * (Canvas::ONE / grids as f32));
        }
    }
}
