//! Merges a row of blocks with their past and shrinks what is left, coefficient by coefficient.
//!
//! It is a Kalman filter in the spirit of Arias and Morel, "Kalman Filtering of Patches for
//! Frame-Recursive Video Denoising". With Y the new coefficient and D its change since the last
//! output, M = Y - `keep` D. Of M, the less goes the more energy it and its neighbours have. Only
//! what is to be removed is transformed back, so a clean picture meets no rounding.

use super::transform::{AREA, Dct, SIDE, norms};
use crate::filters::stages::phases::PITCH;
use crate::tiles::prelude::*;

// Energies are in variances of the noise.

/// A block's mean change counts as motion above this, times 1 + the past's own variance.
const STILL: f32 = 0.42;
/// How much of the change above that is believed. More leaves fewer ghosts and more noise.
const BLOCK_DOUBT: f32 = 0.31;
/// The mean change at which nothing of the past is kept.
const MISMATCH: f32 = 38.0;
/// The least variance that the past is taken to have.
const LEAST_VARIANCE: f32 = 0.1;
/// The weight of the four neighbours in a coefficient's change, its own being 1, and that change
/// where its past starts to fade out and how much more ends it.
const NEIGHBOUR_CHANGE: f32 = 0.53;
const FADE_START: f32 = 7.0;
const FADE_SPAN: f32 = 70.0;
/// A coefficient's energy is judged on a pilot that leans further towards the past than M does: its
/// weight is this, plus this much of `keep`.
const PILOT_BASE: f32 = 0.54;
const PILOT_SLOPE: f32 = 0.5;
/// The weight of the four neighbours in that energy, its own being 1.
const NEIGHBOUR_ENERGY: f32 = 0.72;
/// The energy from which a coefficient is kept whole, without a past; and with one, for each unit
/// of the variance that merging leaves and of its square. Higher is smoother.
const SIGNAL_ALONE: f32 = 74.0;
const SIGNAL_MERGED: f32 = 11.0;
const SIGNAL_SQUARE: f32 = 10.0;
/// The share of that energy below which nothing of a coefficient is kept.
const DEAD_ZONE: f32 = 0.031;

/// A deviation of the noise in the numbers that energies are computed from, and the most that
/// those may be for their sums to fit 16 bits.
const DEVIATION: f32 = 8.0;
const VARIANCE: f32 = DEVIATION * DEVIATION;
const LARGEST: f32 = 60.0;
/// The steps in which the share that is removed is computed.
const STEPS: f32 = 64.0;

/// The deviation, in the units of fixed point, below which its rounding matters.
pub const LEAST_FIXED_NOISE: f32 = 11.0;

/// How hard to filter.
#[derive(Clone, Copy)]
pub struct Strengths {
    /// A factor on the noise that shrinking assumes.
    pub spatial: f32,
    /// The most that the past may weigh.
    pub most_kept: f32,
    /// A factor on the change that still counts as noise.
    pub tolerance: f32,
}

/// What is the same for all blocks of a plane. Tables go column by column.
pub struct Merger<T> {
    /// Turns a coefficient into deviations of the least noise in the plane, in eighths.
    whitening: [T; AREA],
    /// After the transform across, and before both inverses.
    across: [T; SIDE],
    back: [T; AREA],
    strengths: Strengths,
}

/// One row of blocks.
pub struct Blocks<'a, T> {
    /// For each of its rows, the phases of the samples and of their change.
    pub rows: [[&'a Row<T>; 2]; SIDE],
    pub columns: [usize; SIDE],
    pub count: usize,
    /// For each block: the plane's least deviation over its own, and the share of the noise's
    /// variance that its past has.
    pub sensitivity: &'a Row<f32>,
    pub past_variance: &'a Row<f32>,
    /// The weights of its samples, row by row, halved.
    pub window: &'a [T; AREA],
}

type Block<S, T> = [[Vector<T, S>; SIDE]; SIDE];

impl<T: Sample> Merger<T> {
    /// `deviations` are those of orthonormal coefficients, row by row.
    pub fn new(deviations: &[f32; AREA], strengths: Strengths) -> Self {
        let (norms, root) = (norms(), 8f32.sqrt());
        let table = |entry: &dyn Fn(usize, usize) -> f32| {
            std::array::from_fn(|k| T::fraction(entry(k / SIDE, k % SIDE)))
        };
        Self {
            whitening: table(&|u, v| {
                DEVIATION * root / (8.0 * norms[v] * deviations[SIDE * v + u])
            }),
            across: norms.map(|norm| T::fraction(root / norm / 8.0)),
            back: table(&|u, v| 2.0 * root / (norms[v] * norms[v] * norms[u])),
            strengths,
        }
    }

    /// Adds each block's noise to `removed`, and the share of its variance that is left to
    /// `variance_left`.
    #[simd]
    pub fn run<S: Simd, const PAST: bool>(
        &self,
        s: S,
        blocks: &Blocks<T>,
        removed: [&mut Row<T>; SIDE],
        variance_left: &mut Row<f32>,
    ) {
        let (dct, zero) = (Dct::<S, T>::new(s), splat(s, T::default()));
        let number = |value: f32| splat(s, T::from_f32(value));
        let share = |value: f32| splat(s, T::fraction(value));
        let (largest, eighth) = (number(LARGEST), share(0.125));
        let fade_span = FADE_SPAN * self.strengths.tolerance;
        let fade_slope = share(STEPS / (fade_span * VARIANCE));
        let fade_end = number(STEPS * (1.0 + FADE_START * self.strengths.tolerance / fade_span));
        let neighbour_change = share(NEIGHBOUR_CHANGE);
        let neighbour_energy = share(NEIGHBOUR_ENERGY);
        let (all_steps, ramp_end) = (number(STEPS - 1.0), number(STEPS * (1.0 + DEAD_ZONE)));
        let most_shrunk = if self.strengths.spatial > 0.0 { all_steps } else { zero };
        let step = share(1.0 / STEPS);
        // The bound lets the compiler drop the index checks.
        let columns = blocks.columns.map(|column| column.min((SIDE - 1) * PITCH + 1));

        let [mut merged, mut change, mut whitening, mut changed, mut energy]: [Block<S, T>; 5] =
            [[[zero; SIDE]; SIDE]; 5];
        let lanes: &mut Row<f32> = &mut Scratch::default();
        for j in steps::<S, T>(s, blocks.count.min(PITCH)) {
            let sensitivity = T::fractions(s, blocks.sensitivity, j);
            let mut mismatch = zero;
            if PAST {
                self.across(s, dct, blocks, (1, &columns, j), &mut change);
                for u in 0..SIDE {
                    change[u] = dct.forward(change[u]);
                    let mut sum = zero;
                    for v in 0..SIDE {
                        whitening[u][v] = self.whitening(SIDE * u + v, sensitivity);
                        changed[u][v] = squared::<S, T>(change[u][v], whitening[u][v], largest);
                        sum += changed[u][v];
                    }
                    mismatch += T::scale(sum, eighth);
                }
            }
            T::set_floats(lanes, 0, mismatch, 1.0 / (SIDE as f32 * VARIANCE));
            self.weigh::<S, PAST>(s, (blocks.past_variance, j), lanes, variance_left);
            let [kept, pilot, ramp] = [
                T::fractions(s, lanes, KEPT),
                T::fractions(s, lanes, PILOT),
                T::fractions(s, lanes, RAMP),
            ];

            self.across(s, dct, blocks, (0, &columns, j), &mut merged);
            for u in 0..SIDE {
                let new = dct.forward(merged[u]);
                for v in 0..SIDE {
                    if PAST {
                        let local = with_neighbours::<S, T>(&changed, (u, v), neighbour_change);
                        let likeness =
                            (fade_end - T::scale(local, fade_slope)).max(zero).min(all_steps)
                                * step;
                        let noise = T::scale(change[u][v], T::scale(likeness, likeness));
                        energy[u][v] = squared::<S, T>(
                            new[v] - T::scale(noise, pilot),
                            whitening[u][v],
                            largest,
                        );
                        change[u][v] = T::scale(noise, kept);
                        merged[u][v] = new[v] - change[u][v];
                    } else {
                        let whitening = self.whitening(SIDE * u + v, sensitivity);
                        merged[u][v] = new[v];
                        energy[u][v] = squared::<S, T>(new[v], whitening, largest);
                    }
                }
            }
            // The mean is not shrunk, and says nothing of its neighbours.
            (merged[0][0], energy[0][0]) = (zero, energy[0][1].max(energy[1][0]));

            for u in 0..SIDE {
                let mut noise = [zero; SIDE];
                for v in 0..SIDE {
                    let total = with_neighbours::<S, T>(&energy, (u, v), neighbour_energy);
                    let weak = (ramp_end - T::scale(total, ramp)).max(zero).min(most_shrunk) * step;
                    let weak = T::scale(weak, weak);
                    noise[v] = T::scale(merged[u][v], T::scale(weak, weak));
                    if PAST {
                        noise[v] += change[u][v];
                    }
                    noise[v] = T::scale(noise[v], splat(s, self.back[SIDE * u + v]));
                }
                merged[u] = dct.backward(noise);
            }
            for y in 0..SIDE {
                let mut row = [zero; SIDE];
                for u in 0..SIDE {
                    row[u] = merged[u][y];
                }
                for (x, noise) in dct.backward(row).into_iter().enumerate() {
                    let weighted = T::scale(noise, splat(s, blocks.window[SIDE * y + x]));
                    removed[y].set(s, columns[x] + j, removed[y].get(s, columns[x] + j) + weighted);
                }
            }
        }
    }

    #[inline(always)]
    fn whitening<S: Simd>(&self, k: usize, sensitivity: Vector<T, S>) -> Vector<T, S> {
        T::fraction_of_eighths(T::scale(splat(sensitivity.token(), self.whitening[k]), sensitivity))
    }

    /// Transforms the rows of the samples or of their change.
    #[inline(always)]
    fn across<S: Simd>(
        &self,
        s: S,
        dct: Dct<S, T>,
        blocks: &Blocks<T>,
        (plane, columns, j): (usize, &[usize; SIDE], usize),
        out: &mut Block<S, T>,
    ) {
        for (y, rows) in blocks.rows.iter().enumerate() {
            let mut samples = out[0];
            for (sample, column) in samples.iter_mut().zip(columns) {
                *sample = rows[plane].get(s, column + j);
            }
            for (u, coefficient) in dct.forward(samples).into_iter().enumerate() {
                out[u][y] = T::scale(coefficient, splat(s, self.across[u]));
            }
        }
    }

    /// From the mean change of each block at the start of `lanes`, finds how much of its past is
    /// kept and how steeply energy counts as signal.
    #[inline(always)]
    fn weigh<S: Simd, const PAST: bool>(
        &self,
        s: S,
        (past_variance, j): (&Row<f32>, usize),
        lanes: &mut Row<f32>,
        variance_left: &mut Row<f32>,
    ) {
        let Strengths { spatial, most_kept, tolerance } = self.strengths;
        for half in 0..Vector::<T, S>::LEN / S::f32s::LEN {
            let (x, one) = (half * S::f32s::LEN, splat(s, 1.0f32));
            let (mut kept, mut signal) = (splat(s, 0.0f32), splat(s, SIGNAL_ALONE));
            if PAST {
                let (change, past) =
                    (lanes.get(s, x), past_variance.get(s, j + x).max(LEAST_VARIANCE));
                let motion = (change - (past + 1.0) * (STILL * tolerance)).max(0.0);
                let trust = (one - motion * (1.0 / MISMATCH)).max(0.0);
                kept = (trust / (past + motion * BLOCK_DOUBT + 1.0)).min(most_kept);
                signal = (one - kept) * ((one - kept) * SIGNAL_SQUARE + SIGNAL_MERGED);
            }
            let ramp = splat(s, STEPS / VARIANCE) / (signal * (spatial * spatial)).max(1e-6);
            lanes.set(s, KEPT + x, kept);
            lanes.set(s, PILOT + x, (kept * PILOT_SLOPE + PILOT_BASE).min(MOST_RAMP));
            lanes.set(s, RAMP + x, ramp.min(MOST_RAMP));
            variance_left.set(s, j + x, one - kept);
        }
    }
}

/// Where [`Merger::weigh`] puts its results.
const KEPT: usize = 32;
const PILOT: usize = 64;
const RAMP: usize = 96;
const MOST_RAMP: f32 = 0.9999;

#[inline(always)]
fn squared<S: Simd, T: Sample>(
    coefficient: Vector<T, S>,
    whitening: Vector<T, S>,
    largest: Vector<T, S>,
) -> Vector<T, S> {
    let deviations = T::scale(coefficient, whitening).abs().min(largest);
    deviations * deviations
}

/// At the block's edge, the neighbour on the other side counts twice.
#[inline(always)]
fn with_neighbours<S: Simd, T: Sample>(
    block: &Block<S, T>,
    (u, v): (usize, usize),
    weight: Vector<T, S>,
) -> Vector<T, S> {
    let (before, after) = (|i: usize| i.abs_diff(1), |i: usize| 7 - i.abs_diff(6));
    let around =
        (block[before(u)][v] + block[after(u)][v]) + (block[u][before(v)] + block[u][after(v)]);
    block[u][v] + T::scale(around, weight)
}
