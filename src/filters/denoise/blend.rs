//! Covers a row of cells with several grids of blocks, and blends what they remove.

use std::array::from_fn;

use super::blocks::{Blocks, Coming, MERGED, SHRUNK, Window};
use super::merge::{Merger, Workspace};
use super::number::Number;
use super::rows::CellRow;
use super::sweep::Sweep;
use super::transform::SIDE;
use crate::tiles::prelude::*;

/// A grid's blocks start this far to the left of the cells and above them, up to 7. The first grid
/// of a sweep is the cells themselves, and no other starts at their left edge.
pub type Grid = [usize; 2];

pub struct Blender<'a, S: Simd, T: Number> {
    sweep: &'a Sweep<'a>,
    width: usize,
    merger: Merger<S, T>,
    workspace: Workspace<S, T>,
    /// For each result, those of the grids that make it up.
    windows: [Vec<Window<S, T>>; 2],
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
            windows: [sweep.merged_grids, sweep.grids.len()]
                .map(|count| Self::windows(s, &sweep.grids[..count], sweep.strengths.window_power)),
            above,
            results: (0..above + SIDE).map(|_| Default::default()).collect(),
        }
    }

    /// Each grid's weights, which add up to a half at every sample: the inverse transform doubles.
    fn windows(s: S, grids: &[Grid], power: f32) -> Vec<Window<S, T>> {
        let sine: [f32; SIDE] =
            from_fn(|i| ((i as f32 + 0.5) * std::f32::consts::PI / SIDE as f32).sin().powf(power));
        let weight = |&[left, up]: &Grid, x: usize, y: usize| {
            sine[(x + left) % SIDE] * sine[(y + up) % SIDE]
        };
        let share = |grid: &Grid, x: usize, y: usize| {
            let (x, y) = (SIDE + x - grid[0], SIDE + y - grid[1]);
            let total: f32 = grids.iter().map(|other| weight(other, x, y)).sum();
            T::fraction(0.5 * weight(grid, x, y) / total)
        };
        let window = |grid| {
            from_fn(|y| {
                let row: [T; SIDE] = from_fn(|x| share(grid, x, y));
                [0, SIDE / 2].map(|x| Vector::<T, S>::from_fn(s, |i| row[(x + i) % SIDE]))
            })
        };
        grids.iter().map(window).collect()
    }

    /// `rows` are the frame's and the previous picture's, from `above` the cells down. Blocks that
    /// start below the first `needed` are left out. The grids take turns with those `ahead`.
    ///
    /// It takes all grids at one place before the next, while their samples are in the L1 cache.
    #[simd]
    pub fn run(
        &mut self,
        s: S,
        rows: &[[&Row<T>; 2]],
        needed: usize,
        cells: &mut CellRow,
        (ahead, packed): (&[Coming; 2], &[Ahead; SIDE]),
    ) {
        let (stride, grids) = (SIDE * Vector::<T, S>::LEN, self.sweep.grids);
        let mut results: Vec<_> = self.results.iter_mut().map(borrow_mut).collect();
        for column in (0..self.width + SIDE - 1).step_by(stride) {
            let (cell, mut total) = (cells.get::<S, T>(s, column / SIDE), [splat(s, 0.0f32); 2]);
            for (grid, &[left, up]) in grids.iter().enumerate() {
                let top = self.above - up;
                if top >= needed || column >= self.width + left {
                    continue;
                }
                let rows = rows[top..].first_chunk().expect("it fits");
                let results = results[top..].first_chunk_mut().expect("it fits");
                let windows = [self.windows[MERGED].get(grid), self.windows[SHRUNK].get(grid)];
                let (ahead, packed) = (&ahead[grid % 2], (grid == 0).then_some(packed));
                let blocks = &mut Blocks { rows, results, column, left, windows, ahead, packed };
                let residuals = match self.sweep.merges {
                    true => self.merger.merge_and_shrink(s, blocks, &cell, &mut self.workspace),
                    false => self.merger.shrink(s, blocks, &cell, &mut self.workspace),
                };
                total = [total[0] + residuals[0], total[1] + residuals[1]];
            }
            cells.set_residuals::<S, T>(s, column / SIDE, total, grids.len());
        }
    }
}
