//! Colour noise that is wider than a block: the same shrinking at a quarter of the size, whose
//! change is enlarged and added.

use super::merge::Strengths;
use super::sweep::Sweep;
use super::transform::{AREA, SIDE};
use crate::filters::stages::scaling;
use crate::tiles::prelude::*;

const LOG2: u32 = 2;
/// The deviation that is assumed, over that of the means of blocks. Higher clears more, and washes
/// out faint colours.
const NOISE_FACTOR: f32 = 0.68;
/// The frequency index at which that has halved, since blocks have dealt with what is finer.
const HALF_FREQUENCY: f32 = 6.0;
const GRIDS: [[usize; 2]; 2] = [[0, 0], [4, 4]];

#[derive(Default)]
pub struct Blotches {
    small: Canvas,
    cleaned: Canvas,
    unused: Canvas,
}

impl Blotches {
    /// `fine` has filtered the plane, and left the shares of the noise that are in `variance`.
    pub fn remove(&mut self, engine: &Engine, plane: &mut Canvas, variance: &Canvas, fine: &Sweep) {
        /// The share of the variance that `deviations` stand for, below which none is left.
        const LEAST_LEFT: f32 = 0.05;
        scaling::halve(engine, plane, &mut self.cleaned);
        scaling::halve(engine, &self.cleaned, &mut self.small);
        self.cleaned.copy_from(&self.small);
        let least = NOISE_FACTOR * fine.deviations[0] * LEAST_LEFT.sqrt() / (1 << LOG2) as f32;
        let taper = |k: usize| {
            1.0 + (((k / SIDE).pow(2) + (k % SIDE).pow(2)) as f32 / HALF_FREQUENCY.powi(2)).powi(2)
        };
        let cells = |[first, row]: [usize; 2], [sensitivity, _]: [&mut [f32]; 2]| {
            // Each cell here covers four each way, of which one in the middle stands for all.
            let [across, down] = variance.size();
            let row = ((row << LOG2) + 2).min(down - 1);
            for (column, sensitivity) in (first..).zip(sensitivity) {
                let (column, mut own) = (((column << LOG2) + 2).min(across - 1), [0.0]);
                (fine.cells)([column, row], [&mut own, &mut []]);
                *sensitivity =
                    own[0] * (LEAST_LEFT / variance.at(column, row).max(LEAST_LEFT)).sqrt();
            }
        };
        let sweep = Sweep {
            deviations: std::array::from_fn::<_, AREA, _>(|k| least / taper(k)),
            strengths: Strengths { most_kept: 0.0, ..fine.strengths },
            amount: fine.amount,
            speck_noise: None,
            grids: &GRIDS,
            cells: &cells,
            past: None,
        };
        // What is left of the noise at this size is too faint for fixed point.
        sweep.run_in_floats(engine, &mut self.cleaned, &mut self.unused);
        scaling::add_change(engine, [&self.small, &self.cleaned], plane);
    }
}
