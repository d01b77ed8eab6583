//! Colour noise that is wider than a block: the same shrinking at a quarter of the size, whose
//! change is enlarged and added.

use super::blend::Grid;
use super::filter::History;
use super::merge::Strengths;
use super::number::{Number, with_number};
use super::sweep::Sweep;
use super::transform::SIDE;
use crate::filters::stages::scaling::halve;
use crate::tiles::prelude::*;

const LOG2: u32 = 2;
const GRIDS: [Grid; 2] = [[0, 0], [4, 4]];

#[derive(Default)]
pub struct Blotches {
    small: Canvas,
    cleaned: Canvas,
    unused: History,
}

impl Blotches {
    /// `fine` has filtered the plane, and left the shares of the noise that are in `residuals`.
    pub fn remove(
        &mut self,
        engine: &Engine,
        plane: &mut Canvas,
        residuals: &Canvas,
        fine: &Sweep,
    ) {
        halve(engine, plane, &mut self.cleaned);
        halve(engine, &self.cleaned, &mut self.small);
        let (t, of_means) = (fine.tuning, fine.strengths.deviations[0] / (1 << LOG2) as f32);
        // The blocks of the full size have dealt with what is finer.
        let deviations = std::array::from_fn(|k| {
            let square =
                ((k / SIDE).pow(2) + (k % SIDE).pow(2)) as f32 / t.blotch_frequency.powi(2);
            t.blotch_noise * of_means / (1.0 + square * square)
        });
        let cells = |[first, row]: [usize; 2], [deviations, ..]: [&mut [f32]; 3]| {
            // Each cell here covers four each way, of which one in the middle stands for all.
            let middle =
                |place: usize, axis: usize| ((place << LOG2) + 2).min(residuals.size()[axis] - 1);
            for (column, deviation) in (first..).zip(deviations) {
                let (cell, mut own) = ([middle(column, 0), middle(row, 1)], [0.0]);
                (fine.cells)(cell, [&mut own, &mut [], &mut []]);
                *deviation = own[0] * (residuals.at(cell[0], cell[1]) + t.blotch_residual).sqrt();
            }
        };
        let sweep = Sweep {
            input: Some(self.small.view()),
            scaling: fine.scaling,
            prediction: None,
            cells: &cells,
            strengths: Strengths {
                deviations,
                fixed_pattern: 0.0,
                speck_height: None,
                ..fine.strengths
            },
            grids: &GRIDS,
            tuning: t,
        };
        let cleaned = self.cleaned.reshaped(self.small.size(), fine.scaling.depth);
        sweep.run(engine, cleaned.into(), &mut self.unused);
        add_change(engine, [&self.small, &self.cleaned], plane);
    }
}

/// Adds `after` - `before`, enlarged four times by linear interpolation, to `plane`.
fn add_change(engine: &Engine, [before, after]: [&Canvas; 2], plane: &mut Canvas) {
    let depth = plane.coding().depth;
    let kernel = vectorized!(|s, tile| with_number!(depth, |T| add_to_tile::<_, T>(
        s,
        [before, after],
        tile
    )));
    engine.update(plane.view_mut(), Work { reach: 0, cost: 0.25 }, kernel);
}

#[simd]
fn add_to_tile<S: Simd, T: Number>(s: S, [before, after]: [&Canvas; 2], tile: &mut Tile) {
    let ([width, height], first) = (before.size(), tile.origin() / 4);
    let (count, depth) = (tile.width().div_ceil(4), before.coding().depth);
    let mut changes = Ring::<T>::new([tile.width(), height], [0, 1]);
    let [narrow, row]: [&mut Row<T>; 2] = [&mut Scratch::default(), &mut Scratch::default()];
    for y in tile.rows() {
        changes.advance(
            s,
            y / 4,
            #[inline(always)]
            |y, [wide]| {
                let (before, after) = (before.row(y), after.row(y));
                let change =
                    |x: usize| T::from_code(after[x], depth) - T::from_code(before[x], depth);
                for (out, x) in narrow.span_mut(0..count).iter_mut().zip(first..first + count) {
                    *out = change(x);
                }
                *narrow.sample(-1) = change(first.saturating_sub(1));
                *narrow.sample(count as isize) = change((first + count).min(width - 1));
                quadruple(s, narrow, count, wide);
            },
        );
        let (side, share) = QUARTERS[y % 4];
        let (near, far, share) =
            (changes.row(y / 4, 0), changes.row(y / 4, side), splat(s, T::fraction(share)));
        tile.load(s, 0, y, row);
        for x in steps::<S, T>(s, tile.width()) {
            row.set(
                s,
                x,
                row.get(s, x) + near.get(s, x) + T::scale(far.get(s, x) - near.get(s, x), share),
            );
        }
        tile.store(s, 0, y, row);
    }
}

/// For each quarter of a sample, the side of its other neighbour and that one's share.
const QUARTERS: [(isize, f32); 4] = [(-1, 0.375), (-1, 0.125), (1, 0.125), (1, 0.375)];

/// Enlarges a row that has a sample beyond either end.
#[inline(always)]
fn quadruple<S: Simd, T: Sample>(s: S, row: &Row<T>, width: usize, out: &mut Row<T>) {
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
