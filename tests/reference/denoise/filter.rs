//! Merging and shrinking, and the two small passes around them.

use std::f64::consts::PI;

use super::blocks::{Block, places};
use super::{Tuning, halve};
use crate::support::Grid;

/// The previous picture never weighs more than this, so that a still scene can still change.
const MOST_WEIGHT: f64 = 0.95;

/// What is known of a block.
pub struct Cell {
    /// Of each coefficient's noise.
    pub deviations: Block,
    /// In variances of the noise: the part that is the same in every frame, and the part that is
    /// left in the previous picture.
    pub fixed_pattern: f64,
    pub residual: f64,
    pub novelty: f64,
    /// In deviations: how strong its mean counts as, if it is flat.
    pub mean_signal: f64,
}

/// 0 from `end` up, and 1 from `length` below it down.
fn ramp(value: f64, end: f64, length: f64) -> f64 {
    ((end - value) / length).clamp(0.0, 1.0)
}

/// A Kalman filter's step, on coefficients in deviations of their noise. Also gives the new
/// residual.
fn merge(t: &Tuning, frame: &Block, previous: &Block, cell: &Cell) -> (Block, f64) {
    let Cell { residual, novelty, mean_signal, .. } = *cell;
    let change = frame.zip(previous, |new, old| new - old);

    // The block as a whole: the previous one counts less the noisier it is, and the more they
    // differ.
    let expected = f64::from(t.still_change)
        * (1.0 + residual + f64::from(t.repeat_tolerance) * (1.0 - novelty));
    let mismatch = (change.map(f64::abs).mean().powi(2) - expected).max(0.0);
    let keep = 1.0 / (1.0 + novelty * residual.max(1.0 / MOST_WEIGHT - 1.0) + mismatch);
    // A repeat brings no new noise to average with, so it does not lower the residual.
    let left = 1.0 - keep + (1.0 - novelty) * (residual - (1.0 - keep)).max(0.0);

    // Each coefficient: less again where it or its neighbours have changed, or where it is strong,
    // since then a slight misalignment outweighs the noise.
    let most = f64::from(t.most_signal);
    let signal = previous.map(|k| k.abs().min(most)).with_dc(mean_signal);
    let end = f64::from(t.merge_end)
        + f64::from(t.texture_margin) * signal.mean()
        + f64::from(t.repeat_margin) * (1.0 - novelty);
    // The mean is misaligned as far as the block slopes.
    let slopes = f64::from(t.slope_signal) * (signal.at(0, 1) + signal.at(1, 0));
    let signal = signal.with_dc(signal.at(0, 0) + slopes);
    let doubt = change.map(f64::abs).blurred().zip(&signal, |change, signal| change + signal);
    let weight = doubt.map(|doubt| keep * ramp(doubt, end, t.merge_length.into()));
    (Block::new(|u, v| frame.at(u, v) - weight.at(u, v) * change.at(u, v)), left)
}

/// Fades out the coefficients that, with their neighbours, are no stronger than the noise that is
/// left.
fn shrink(t: &Tuning, merged: &Block, residual: f64, fixed_pattern: f64) -> Block {
    let variance = residual * (1.0 + f64::from(t.unmerged_boost) * residual)
        + f64::from(t.pattern_weight) * fixed_pattern;
    let length = f64::from(t.shrink_length) * variance.sqrt();
    let magnitudes = merged.map(f64::abs);
    let strength = magnitudes.with_dc(magnitudes.at(0, 1).max(magnitudes.at(1, 0))).blurred();
    // A gradient is one of the two slopes alone, and would be shrunk into steps.
    let strength = Block::new(|u, v| match u + v {
        1 => strength.at(u, v).max(magnitudes.at(u, v)),
        _ => strength.at(u, v),
    });
    let fade = |k: f64, strength: f64| {
        k * (1.0 - ramp(strength, f64::from(t.shrink_end) * length, length).powi(2))
    };
    merged.zip(&strength, fade).with_dc(merged.at(0, 0))
}

/// Covers the frame with each grid of blocks, which starts so far left of the cells and above them,
/// and blends the grids. Gives the merged picture, the shrunk one, and each cell's residual.
pub fn merge_and_shrink(
    t: &Tuning,
    frame: &Grid,
    previous: Option<&Grid>,
    grids: &[[isize; 2]],
    cell: impl Fn([usize; 2]) -> Cell,
) -> [Grid; 3] {
    let sine = |i: usize| (PI * (i as f64 + 0.5) / 8.0).sin().powf(t.window_power.into());
    let window = Block::new(|x, y| sine(x) * sine(y));
    let [mut merged, mut shrunk, mut weights] = [(); 3].map(|()| frame.map(|_| 0.0));
    let (across, down) = (frame.width.div_ceil(8), frame.height.div_ceil(8));
    let mut residuals = Grid::flat(across, down, 0.0);

    for (column, row) in (0..=down).flat_map(|row| (0..=across).map(move |column| (column, row))) {
        let cell = cell([column.min(across - 1), row.min(down - 1)]);
        for [left, up] in grids {
            let place = |x: usize, y: usize| {
                ((8 * column + x) as isize - left, (8 * row + y) as isize - up)
            };
            let forward = |picture: &Grid| {
                let samples = Block::new(|x, y| reflected(picture, place(x, y)));
                samples.dct().zip(&cell.deviations, |k, deviation| k / deviation)
            };
            let (block, residual) = match previous {
                Some(previous) => merge(t, &forward(frame), &forward(previous), &cell),
                None => (forward(frame), 1.0),
            };
            let [block, clean] =
                [block, shrink(t, &block, residual, cell.fixed_pattern)].map(|block| {
                    block.zip(&cell.deviations, |k, deviation| k * deviation).inverse_dct()
                });
            for (x, y) in places() {
                let (left, top) = place(x, y);
                if (0..frame.width as isize).contains(&left)
                    && (0..frame.height as isize).contains(&top)
                {
                    let index = top as usize * frame.width + left as usize;
                    merged.values[index] += window.at(x, y) * block.at(x, y);
                    shrunk.values[index] += window.at(x, y) * clean.at(x, y);
                    weights.values[index] += window.at(x, y);
                }
            }
            if column < across && row < down {
                residuals.values[row * across + column] += residual.min(1.0) / grids.len() as f64;
            }
        }
    }
    let [merged, shrunk] =
        [merged, shrunk].map(|sum| sum.zip(&weights, |sum, weight| sum / weight));
    [merged, shrunk, residuals]
}

fn reflected(picture: &Grid, (x, y): (isize, isize)) -> f64 {
    let fold = |i: isize, length: usize| {
        let i = i.rem_euclid(2 * length as isize);
        i.min(2 * length as isize - 1 - i)
    };
    picture.at(fold(x, picture.width), fold(y, picture.height))
}

/// A hot pixel lies this far outside the range of its neighbours, and four times that range.
pub fn without_specks(frame: &Grid, height: f64) -> Grid {
    frame.with(|x, y| {
        let neighbours = (0..9).filter(|&i| i != 4).map(|i| frame.at(x + i % 3 - 1, y + i / 3 - 1));
        let (least, most) =
            neighbours.fold((f64::MAX, f64::MIN), |(least, most), v| (least.min(v), most.max(v)));
        let own = frame.at(x, y);
        if (own - most).max(least - own) > height.max(4.0 * (most - least)) {
            (least + most) / 2.0
        } else {
            own
        }
    })
}

/// A plane as so many `grids` of blocks have left it.
pub struct Swept<'a> {
    pub plane: Grid,
    pub residuals: &'a Grid,
    pub cell: &'a dyn Fn([usize; 2]) -> Cell,
    pub grids: usize,
    /// The deviation of the blocks' means, where the noise is least.
    pub of_means: f64,
}

/// Shrinks once more at a quarter of the size, for noise that is wider than a block, and so on for
/// each of the `factors` on the usual strength that is above 0.
pub fn without_blotches(t: &Tuning, swept: Swept, factors: &[f64], grids: &[[isize; 2]]) -> Grid {
    let Some(&factor) = factors.first().filter(|factor| **factor > 0.0) else { return swept.plane };
    let (plane, Swept { residuals, cell: fine, of_means, .. }) = (swept.plane.clamped(), &swept);
    let small = halve(&halve(&plane));
    let cell = |[column, row]: [usize; 2]| {
        let middle @ [x, y] =
            [(4 * column + 2).min(residuals.width - 1), (4 * row + 2).min(residuals.height - 1)];
        let left = residuals.at(x as isize, y as isize) + f64::from(t.blotch_residual);
        let fine = fine(middle);
        let deviation =
            factor * f64::from(t.blotch_noise) * left.sqrt() * fine.deviations.at(0, 0) / 4.0;
        Cell {
            deviations: Block::new(|u, v| {
                deviation / (1.0 + (u + v) as f64 / f64::from(t.blotch_ring))
            }),
            // Unlike the rest of the noise, a pattern is left whole.
            fixed_pattern: fine.fixed_pattern / left,
            ..fine
        }
    };
    let [_, shrunk, residuals] = merge_and_shrink(t, &small, None, grids, cell);
    let wider = Swept {
        plane: shrunk,
        residuals: &residuals,
        cell: &cell,
        grids: grids.len(),
        of_means: factor * f64::from(t.blotch_noise) * of_means / 4.0,
    };
    let clean = without_blotches(t, wider, &factors[1..], grids);
    // Finer detail loses up to the height of the steps between blocks.
    let seam = f64::from(t.seam_height) * factor * of_means / swept.grids as f64;
    let [before, after] = [small, clean].map(|grid| grid.resized(4 * grid.width, 4 * grid.height));
    plane.with(|x, y| {
        let detail = plane.at(x, y) - before.at(x, y);
        after.at(x, y) + detail - detail.clamp(-seam, seam)
    })
}
