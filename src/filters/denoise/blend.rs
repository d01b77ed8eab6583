//! Covers a row of cells with several grids of blocks, and blends what they remove.

use super::ahead::Ahead;
use super::blocks::{Blocks, Window};
use super::merge::{Merger, Workspace};
use super::number::Number;
use super::rows::CellRow;
use super::sweep::Sweep;
use super::transform::SIDE;
use crate::tiles::prelude::*;

/// A grid's blocks start this far to the left of the cells and above them, up to 7. The first grid
/// of a sweep is the cells themselves, and no other starts at their left edge.
pub type Grid = [usize; 2];

/// The rows of the frame and of the previous picture that one grid's blocks cover, if they are
/// needed.
pub type GridRows<'a, T> = Option<[[&'a Row<T>; 2]; SIDE]>;

pub struct Blender<'a, S: Simd, T: Number> {
    sweep: &'a Sweep<'a>,
    width: usize,
    merger: Merger<S, T>,
    workspace: Workspace<S, T>,
    windows: Vec<Window<S, T>>,
    /// How many rows above the cells the blocks reach.
    pub above: usize,
    /// Each row from there down, as merging and as shrinking leave it.
    pub results: Vec<[Scratch<T>; 2]>,
}

impl<'a, S: Simd, T: Number> Blender<'a, S, T> {
    pub fn new(s: S, sweep: &'a Sweep, width: usize) -> Self {
        let above = sweep.grids.iter().map(|[_, up]| *up).max().unwrap_or(0);
        Self {
            sweep,
            width,
            merger: Merger::new(s, &sweep.strengths, sweep.tuning),
            workspace: Workspace::new(s),
            windows: Self::windows(s, sweep),
            above,
            results: (0..above + SIDE).map(|_| Default::default()).collect(),
        }
    }

    /// Each grid's weights, which add up to minus a half at every sample: noise is taken away, and
    /// the inverse transform doubles.
    fn windows(s: S, Sweep { grids, tuning, .. }: &Sweep) -> Vec<Window<S, T>> {
        let sine: [f32; SIDE] = std::array::from_fn(|i| {
            ((i as f32 + 0.5) * std::f32::consts::PI / SIDE as f32).sin().powf(tuning.window_power)
        });
        let weight = |&[left, up]: &Grid, x: usize, y: usize| {
            sine[(x + left) % SIDE] * sine[(y + up) % SIDE]
        };
        let share = |grid: &Grid, x: usize, y: usize| {
            let (x, y) = (SIDE + x - grid[0], SIDE + y - grid[1]);
            let total: f32 = grids.iter().map(|other| weight(other, x, y)).sum();
            T::fraction(-0.5 * weight(grid, x, y) / total)
        };
        let window = |grid| {
            std::array::from_fn(|y| {
                [0, SIDE / 2].map(|x| Vector::<T, S>::from_fn(s, |i| share(grid, x + i, y)))
            })
        };
        grids.iter().map(window).collect()
    }

    /// Takes all grids at one place before the next, while their samples are in the L1 cache.
    #[simd]
    pub fn run(&mut self, s: S, rows: &[GridRows<T>], cells: &mut CellRow, ahead: &mut Ahead) {
        let stride = SIDE * Vector::<T, S>::LEN;
        let mut results: Vec<_> = self.results.iter_mut().map(borrow_mut).collect();
        for column in (0..self.width + SIDE - 1).step_by(stride) {
            let (cell, mut total) = (cells.get::<S, T>(s, column / SIDE), [splat(s, 0.0f32); 2]);
            for ((&[left, up], window), rows) in
                self.sweep.grids.iter().zip(&self.windows).zip(rows)
            {
                let Some(rows) = rows.as_ref().filter(|_| column < self.width + left) else {
                    continue;
                };
                let results = results[self.above - up..].first_chunk_mut().expect("it fits");
                let blocks = &mut Blocks { rows, results, column, left, window, ahead };
                let residuals = match self.sweep.prediction {
                    Some(_) => self.merger.merge_and_shrink(s, blocks, &cell, &mut self.workspace),
                    None => self.merger.shrink(s, blocks, &cell, &mut self.workspace),
                };
                total = [total[0] + residuals[0], total[1] + residuals[1]];
            }
            cells.set_residuals::<S, T>(s, column / SIDE, total, rows.len());
        }
    }
}
