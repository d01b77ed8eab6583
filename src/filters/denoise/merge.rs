//! Merges blocks with the previous picture and shrinks what noise is left, coefficient by
//! coefficient. Each lane of a vector holds another block.
//!
//! Only what is to be removed is transformed back, so a clean picture meets no rounding.

use super::blocks::{Block, BlockDct, Blocks, Column, MERGED, SHRUNK, each, table};
use super::number::Number;
use super::transform::{AREA, SIDE, norms};
use super::tuning::Tuning;
use crate::tiles::prelude::*;

/// Magnitudes count in this many steps to a deviation of the plane's least noise, if fixed point
/// resolves so many.
const STEPS: f32 = 64.0;

/// How hard to filter a plane.
#[derive(Clone, Copy)]
pub struct Strengths {
    /// Of each orthonormal coefficient's noise, row by row, where the noise is least.
    pub deviations: [f32; AREA],
    /// The variance of the noise that is the same in every frame, over that least noise's.
    pub fixed_pattern: f32,
    /// A factor on the noise that shrinking assumes.
    pub spatial: f32,
    /// The least share of the noise's variance that the previous picture is taken to have.
    pub least_residual: f32,
    /// A factor on the change that still counts as noise.
    pub tolerance: f32,
    /// In deviations: the signal that a flat block's mean counts as.
    pub mean_signal: f32,
    /// The power of the sine that grids are blended under.
    pub window_power: f32,
    /// If hot pixels are to go, how far they must stand out.
    pub speck_height: Option<f32>,
}

/// What is the same for all blocks of a plane.
pub struct Merger<S: Simd, T: Number> {
    dct: BlockDct<S, T>,
    /// Turns a coefficient into steps.
    whitening: Block<S, T>,
    steps: f32,
    slope_signal: Vector<T, S>,
    strengths: Strengths,
    tuning: Tuning,
}

/// Room for the blocks in hand.
pub struct Workspace<S: Simd, T: Number>([Block<S, T>; 4]);

impl<S: Simd, T: Number> Workspace<S, T> {
    pub fn new(s: S) -> Self {
        Self([[[splat(s, T::default()); SIDE]; SIDE]; 4])
    }
}

/// What is known of the cells that the blocks in hand belong to.
#[derive(Clone, Copy)]
pub struct Cell<S: Simd> {
    /// The noise's deviation over the plane's least.
    pub deviation: S::f32s,
    /// The share of the noise's variance that is left in the previous picture.
    pub residual: S::f32s,
    /// 1 where the frame is new, and 0 where it repeats the last.
    pub novelty: S::f32s,
}

/// A weight that falls linearly from its full height to 0 as a magnitude rises.
struct Ramp<S: Simd, T: Number> {
    end: Vector<T, S>,
    length: Vector<T, S>,
    slope: Vector<T, S>,
}

impl<S: Simd, T: Number> Ramp<S, T> {
    /// From the end, the length and the height in each part of the lanes.
    #[inline(always)]
    fn new(s: S, shapes: [[S::f32s; 3]; 2]) -> Self {
        let [mut ends, mut lengths, mut slopes] = [[splat(s, 0.0f32); 2]; 3];
        for part in 0..T::PARTS {
            let [end, length, height] = shapes[part];
            // Four averages have each added a quarter of a step, and the end will be rounded down.
            ends[part] = end.max(0.0) + 3.0 * T::HALF_STEP;
            // Fixed point takes whole numbers, whose product must come close to the height.
            let height = height * T::ONE;
            lengths[part] =
                T::whole::<S>(height / T::whole::<S>(height / (length + T::HALF_STEP).max(1.0)));
            slopes[part] = height / lengths[part];
        }
        Self {
            end: T::from_floats::<S>(ends),
            length: T::from_floats::<S>(lengths),
            slope: T::from_floats::<S>(slopes),
        }
    }

    #[inline(always)]
    fn at(&self, magnitude: Vector<T, S>) -> Vector<T, S> {
        T::excess::<S>(self.end, magnitude).min(self.length) * self.slope
    }
}

impl<S: Simd, T: Number> Merger<S, T> {
    pub fn new(s: S, strengths: &Strengths, tuning: &Tuning) -> Self {
        let (norms, root) = (norms(), 8f32.sqrt());
        let deviation = |u: usize, v: usize| strengths.deviations[SIDE * v + u] * norms[v] / root;
        let steps = (0..AREA).map(|k| deviation(k / SIDE, k % SIDE)).fold(STEPS, f32::min);
        let steps = if T::ONE == 1.0 { STEPS } else { steps };
        Self {
            dct: BlockDct::new(s),
            whitening: table::<S, T>(s, |u, v| steps / deviation(u, v)),
            steps,
            slope_signal: splat(s, T::fraction(tuning.slope_signal)),
            strengths: *strengths,
            tuning: *tuning,
        }
    }

    /// Takes the noise off the results, and returns the share of its variance that merging leaves.
    // Inlined into the loop over blocks, it would run out of registers.
    #[inline(never)]
    #[simd]
    pub fn merge_and_shrink(
        &self,
        s: S,
        blocks: &mut Blocks<S, T>,
        cells: &[Cell<S>; 2],
        Workspace([frame, change, signal, changed]): &mut Workspace<S, T>,
    ) -> [S::f32s; 2] {
        let (zero, eighth) = (splat(s, T::default()), splat(s, T::fraction(0.125)));
        let most_signal = self.in_steps(cells, self.tuning.most_signal);
        self.dct.forward_across(s, blocks, [frame, change]);
        for column in &mut *frame {
            *column = self.dct.forward_down(*column);
        }

        let [mut all_signal, mut all_change] = [zero; 2];
        for u in 0..SIDE {
            blocks.fetch(s, u, 0);
            let previous = self.dct.forward_down(change[u]);
            let magnitudes = each!(|v| {
                signal[u][v] = self.magnitude(previous[v], u, v).min(most_signal);
                change[u][v] = T::saturating_sub::<S>(previous[v], frame[u][v]);
                self.magnitude(change[u][v], u, v)
            });
            let mean;
            (changed[u], mean) = blur_down::<S, T>(magnitudes);
            all_signal += T::scale(sum::<S, T>(signal[u]), eighth);
            all_change = T::saturating_add::<S>(all_change, mean);
        }
        let mean_signal = self.in_steps(cells, self.strengths.mean_signal);
        all_signal =
            T::saturating_add::<S>(all_signal, T::scale(mean_signal - signal[0][0], eighth));
        // Misalignment changes a block's mean by its slopes, whatever its brightness.
        signal[0][0] = mean_signal + T::scale(signal[0][1] + signal[1][0], self.slope_signal);

        let (merging, residuals) = self.weigh(s, cells, all_change, all_signal);
        for u in 0..SIDE {
            blocks.fetch(s, u, 1);
            let blurred = blur_across::<S, T>(changed, u);
            change[u] = each!(|v| T::scale(change[u][v], merging.at(blurred[v] + signal[u][v])));
            frame[u] = each!(|v| frame[u][v] + change[u][v]);
        }
        let pull = change;
        self.shrink_coefficients(s, cells, residuals, [frame, pull, changed]);
        self.dct.backward_across(s, blocks, SHRUNK, frame);
        if blocks.windows[MERGED].is_some() {
            for (u, pull) in pull.iter_mut().enumerate() {
                *pull = self.dct.backward_down(*pull, u);
            }
            self.dct.backward_across(s, blocks, MERGED, pull);
        }
        residuals
    }

    /// The same without a previous picture.
    #[inline(never)]
    #[simd]
    pub fn shrink(
        &self,
        s: S,
        blocks: &mut Blocks<S, T>,
        cells: &[Cell<S>; 2],
        Workspace([frame, pull, magnitude, _]): &mut Workspace<S, T>,
    ) -> [S::f32s; 2] {
        self.dct.forward_across(s, blocks, [frame]);
        for u in 0..SIDE {
            (frame[u], pull[u]) = (self.dct.forward_down(frame[u]), [splat(s, T::default()); SIDE]);
        }
        let residuals = [splat(s, 1.0f32); 2];
        self.shrink_coefficients(s, cells, residuals, [frame, pull, magnitude]);
        self.dct.backward_across(s, blocks, SHRUNK, frame);
        residuals
    }

    /// From a block's sums of magnitudes, over eight: the weight of the previous picture, and the
    /// share of the noise's variance that merging with it leaves.
    #[inline(always)]
    fn weigh(
        &self,
        s: S,
        cells: &[Cell<S>; 2],
        all_change: Vector<T, S>,
        all_signal: Vector<T, S>,
    ) -> (Ramp<S, T>, [S::f32s; 2]) {
        let (t, Strengths { least_residual, tolerance, .. }) = (&self.tuning, &self.strengths);
        let (changes, signals) = (T::to_floats::<S>(all_change), T::to_floats::<S>(all_signal));
        let one = splat(s, 1.0f32);
        let (mut ramps, mut residuals) = ([[one; 3]; 2], [one; 2]);
        for part in 0..T::PARTS {
            let Cell { deviation, residual, novelty } = cells[part];
            let (deviation, repeat) = (deviation * self.steps, one - novelty);
            // Three averages have each added a quarter of a step.
            let change = (changes[part] - 1.5 * SIDE as f32 * T::HALF_STEP).max(0.0)
                / (deviation * SIDE as f32);
            let expected =
                (residual + repeat * t.repeat_tolerance + 1.0) * (t.still_change * tolerance);
            let mismatch = (change * change - expected).max(0.0);
            let keep = one / (one + novelty * residual.max(*least_residual) + mismatch);
            residuals[part] = (one - keep) + repeat * (residual - (one - keep)).max(0.0);
            let end = deviation * (repeat * t.repeat_margin + t.merge_end * tolerance)
                + signals[part] * (t.texture_margin / SIDE as f32);
            ramps[part] = [end, deviation * t.merge_length, keep];
        }
        (Ramp::<S, T>::new(s, ramps), residuals)
    }

    /// Replaces `merged` by all that changes the frame, transformed back down: merging's `pull`,
    /// less the noise that is left.
    #[inline(always)]
    fn shrink_coefficients(
        &self,
        s: S,
        cells: &[Cell<S>; 2],
        residuals: [S::f32s; 2],
        [merged, pull, magnitude]: [&mut Block<S, T>; 3],
    ) {
        let (t, Strengths { fixed_pattern, spatial, .. }) = (&self.tuning, &self.strengths);
        let mut ramps = [[splat(s, 1.0f32); 3]; 2];
        for part in 0..T::PARTS {
            let (deviation, left) = (cells[part].deviation, residuals[part]);
            let variance = deviation * deviation * left * (left * t.unmerged_boost + 1.0)
                + fixed_pattern * t.pattern_weight;
            let threshold = variance.sqrt() * (t.shrink_length * spatial * self.steps);
            ramps[part] =
                [threshold * t.shrink_end, threshold, splat(s, f32::from(*spatial > 0.0))];
        }
        let (shrinking, zero) = (Ramp::<S, T>::new(s, ramps), splat(s, T::default()));

        // The mean is not shrunk, and says nothing of its neighbours.
        merged[0][0] = zero;
        // A gradient is one of the two slopes alone. Blurred with its neighbours, it would be
        // shrunk into steps.
        let mut slopes = [[zero; 2]; SIDE];
        slopes[0][1] = self.magnitude(merged[0][1], 0, 1);
        slopes[1][0] = self.magnitude(merged[1][0], 1, 0);
        for u in 0..SIDE {
            let mut magnitudes = each!(|v| self.magnitude(merged[u][v], u, v));
            if u == 0 {
                magnitudes[0] = slopes[0][1].max(slopes[1][0]);
            }
            magnitude[u] = blur_down::<S, T>(magnitudes).0;
        }
        for (u, merged) in merged.iter_mut().enumerate() {
            let mut blurred = blur_across::<S, T>(magnitude, u);
            (blurred[0], blurred[1]) = (blurred[0].max(slopes[u][0]), blurred[1].max(slopes[u][1]));
            let weights = each!(|v| shrinking.at(blurred[v]));
            let noise = each!(|v| T::scale(T::scale(merged[v], weights[v]), weights[v]));
            *merged = self.dct.backward_down(each!(|v| pull[u][v] - noise[v]), u);
        }
    }

    #[inline(always)]
    fn in_steps(&self, cells: &[Cell<S>; 2], deviations: f32) -> Vector<T, S> {
        let steps = self.steps * deviations;
        T::from_floats::<S>([cells[0].deviation * steps, cells[1].deviation * steps])
    }

    #[inline(always)]
    fn magnitude(&self, coefficient: Vector<T, S>, u: usize, v: usize) -> Vector<T, S> {
        T::scale(coefficient, self.whitening[u][v]).abs()
    }
}

#[inline(always)]
fn sum<S: Simd, T: Number>([a, b, c, d, e, f, g, h]: Column<S, T>) -> Vector<T, S> {
    let add = T::saturating_add::<S>;
    add(add(add(a, b), add(c, d)), add(add(e, f), add(g, h)))
}

/// [1 2 1] / 4 over a column's frequencies, mirrored at the ends, and their mean.
#[inline(always)]
fn blur_down<S: Simd, T: Number>(column: Column<S, T>) -> (Column<S, T>, Vector<T, S>) {
    let average = T::average::<S>;
    let pairs = each!(v, average(column[v], column[v + 1]), 0 1 2 3 4 5 6);
    let [b, c, d, e, f, g] = each!(v, average(pairs[v], pairs[v + 1]), 0 1 2 3 4 5);
    let mean = average(average(pairs[0], pairs[2]), average(pairs[4], pairs[6]));
    ([pairs[0], b, c, d, e, f, g, pairs[6]], mean)
}

/// The same blur over columns.
#[inline(always)]
fn blur_across<S: Simd, T: Number>(block: &Block<S, T>, u: usize) -> Column<S, T> {
    const BESIDE: [[usize; 2]; SIDE] =
        [[1, 1], [0, 2], [1, 3], [2, 4], [3, 5], [4, 6], [5, 7], [6, 6]];
    let (before, after) = (&block[BESIDE[u][0] % SIDE], &block[BESIDE[u][1] % SIDE]);
    each!(|v| T::average::<S>(block[u][v], T::average::<S>(before[v], after[v])))
}
