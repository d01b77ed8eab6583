//! Merges blocks with the previous picture and shrinks what noise is left, coefficient by
//! coefficient. Each lane of a vector holds another block.
//!
//! Only what is to be removed is transformed back, so a clean picture meets no rounding.

use super::ahead::Ahead;
use super::number::Number;
use super::transform::{AREA, Dct, SIDE, norms};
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
    /// If hot pixels are to go, how far they must stand out.
    pub speck_height: Option<f32>,
}

/// What is the same for all blocks of a plane. Tables go column by column.
pub struct Merger<S: Simd, T: Number> {
    dct: Dct<S, T>,
    /// Turns a coefficient into steps.
    whitening: Block<S, T>,
    steps: f32,
    /// Factors after the transform across, and before the inverse.
    across: [Vector<T, S>; SIDE],
    back: Block<S, T>,
    strengths: Strengths,
    tuning: Tuning,
}

type Column<S, T> = [Vector<T, S>; SIDE];
type Block<S, T> = [Column<S, T>; SIDE];
/// For each row of the blocks, the weights of a vector that starts in their first column, and of
/// one that starts in their middle.
pub type Window<S, T> = [[Vector<T, S>; 2]; SIDE];

/// `array::from_fn` for a column, which is sure to be unrolled into registers.
macro_rules! each {
    (|$v:ident| $value:expr) => {
        each!($v, $value, 0 1 2 3 4 5 6 7)
    };
    ($v:ident, $value:expr, $($index:literal)+) => {
        [$({ let $v: usize = $index; $value }),+]
    };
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

/// As many blocks side by side as a vector has lanes.
pub struct Blocks<'a, 'b, S: Simd, T: Number> {
    /// The frame and the previous picture.
    pub rows: &'a [[&'a Row<T>; 2]; SIDE],
    /// The frame as merging and as shrinking leave it.
    pub results: &'a mut [[Scratch<T>; 2]; SIDE],
    /// The blocks start `left` samples before this column.
    pub column: usize,
    pub left: usize,
    pub window: &'a Window<S, T>,
    pub cells: &'a [Cell<S>; 2],
    pub ahead: &'a mut Ahead<'b>,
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
        let table = |entry: &dyn Fn(usize, usize) -> f32| {
            std::array::from_fn(|u| std::array::from_fn(|v| splat(s, T::fraction(entry(u, v)))))
        };
        let deviation = |u: usize, v: usize| strengths.deviations[SIDE * v + u] * norms[v] / root;
        let steps = (0..AREA).map(|k| deviation(k / SIDE, k % SIDE)).fold(STEPS, f32::min);
        let steps = if T::ONE == 1.0 { STEPS } else { steps };
        Self {
            dct: Dct::new(s),
            whitening: table(&|u, v| steps / deviation(u, v)),
            steps,
            across: norms.map(|norm| splat(s, T::fraction(root / norm / 8.0))),
            back: table(&|u, v| 2.0 * root / (norms[v] * norms[v] * norms[u])),
            strengths: *strengths,
            tuning: *tuning,
        }
    }

    /// Takes the noise off the results, and returns the share of its variance that merging leaves.
    #[simd]
    pub fn merge_and_shrink(
        &self,
        s: S,
        blocks: &mut Blocks<S, T>,
        Workspace([frame, change, signal, changed]): &mut Workspace<S, T>,
    ) -> [S::f32s; 2] {
        let (zero, eighth) = (splat(s, T::default()), splat(s, T::fraction(0.125)));
        let most_signal = self.in_steps(blocks.cells, self.tuning.most_signal);
        self.forward_across(s, blocks, 0, frame);
        self.forward_across(s, blocks, 1, change);

        let mut all_signal = zero;
        for u in 0..SIDE {
            change[u] = self.dct.forward(change[u]);
            let magnitudes = self.magnitudes(change[u], u);
            signal[u] = each!(|v| magnitudes[v].min(most_signal));
            if u == 0 {
                signal[0][0] = self.in_steps(blocks.cells, self.strengths.mean_signal);
            }
            all_signal += T::scale(sum::<S, T>(signal[u]), eighth);
        }
        // Misalignment changes a block's mean by its slopes, whatever its brightness.
        let slopes = signal[0][1] + signal[1][0];
        signal[0][0] += T::scale(slopes, splat(s, T::fraction(self.tuning.slope_signal)));
        let mut all_change = zero;
        for u in 0..SIDE {
            let new = self.dct.forward(frame[u]);
            let difference = each!(|v| T::saturating_sub::<S>(new[v], change[u][v]));
            (frame[u], change[u]) = (new, difference);
            let magnitudes = self.magnitudes(difference, u);
            all_change =
                T::saturating_add::<S>(all_change, T::scale(sum::<S, T>(magnitudes), eighth));
            changed[u] = blur_down::<S, T>(magnitudes);
        }

        let (merging, residuals) = self.weigh(s, blocks.cells, all_change, all_signal);
        for u in 0..SIDE {
            let blurred = blur_across::<S, T>(changed, u);
            let noise = each!(|v| T::scale(change[u][v], merging.at(blurred[v] + signal[u][v])));
            frame[u] = each!(|v| frame[u][v] - noise[v]);
            change[u] = self.backward_down(noise, u);
        }
        self.backward_across(s, change, blocks, 0);
        self.shrink_coefficients(s, blocks.cells, residuals, [frame, change, changed]);
        self.backward_across(s, change, blocks, 1);
        residuals
    }

    /// The same without a previous picture.
    #[simd]
    pub fn shrink(
        &self,
        s: S,
        blocks: &mut Blocks<S, T>,
        Workspace([frame, noise, magnitude, _]): &mut Workspace<S, T>,
    ) -> [S::f32s; 2] {
        self.forward_across(s, blocks, 0, frame);
        for u in 0..SIDE {
            (frame[u], noise[u]) = (self.dct.forward(frame[u]), [splat(s, T::default()); SIDE]);
        }
        let residuals = [splat(s, 1.0f32); 2];
        self.shrink_coefficients(s, blocks.cells, residuals, [frame, noise, magnitude]);
        self.backward_across(s, noise, blocks, 1);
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
            let change = changes[part] / (deviation * SIDE as f32);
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

    /// Adds to what is `removed`, which is already transformed back down.
    #[inline(always)]
    fn shrink_coefficients(
        &self,
        s: S,
        cells: &[Cell<S>; 2],
        residuals: [S::f32s; 2],
        [merged, removed, magnitude]: [&mut Block<S, T>; 3],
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
        slopes[0][1] = self.magnitudes(merged[0], 0)[1];
        slopes[1][0] = self.magnitudes(merged[1], 1)[0];
        for u in 0..SIDE {
            let mut magnitudes = self.magnitudes(merged[u], u);
            if u == 0 {
                magnitudes[0] = slopes[0][1].max(slopes[1][0]);
            }
            magnitude[u] = blur_down::<S, T>(magnitudes);
        }
        for (u, merged) in merged.iter().enumerate() {
            let mut blurred = blur_across::<S, T>(magnitude, u);
            (blurred[0], blurred[1]) = (blurred[0].max(slopes[u][0]), blurred[1].max(slopes[u][1]));
            let weights = each!(|v| shrinking.at(blurred[v]));
            let noise = each!(|v| T::scale(T::scale(merged[v], weights[v]), weights[v]));
            let noise = self.backward_down(noise, u);
            removed[u] = each!(|v| removed[u][v] + noise[v]);
        }
    }

    #[inline(always)]
    fn in_steps(&self, cells: &[Cell<S>; 2], deviations: f32) -> Vector<T, S> {
        let steps = self.steps * deviations;
        T::from_floats::<S>([cells[0].deviation * steps, cells[1].deviation * steps])
    }

    #[inline(always)]
    fn magnitudes(&self, column: Column<S, T>, u: usize) -> Column<S, T> {
        each!(|v| T::scale(column[v], self.whitening[u][v]).abs())
    }

    #[inline(always)]
    fn forward_across(&self, s: S, blocks: &mut Blocks<S, T>, which: usize, out: &mut Block<S, T>) {
        let fetch = blocks.ahead.next(s);
        for (y, rows) in blocks.rows.iter().enumerate() {
            fetch(y);
            let samples = each!(|i| rows[which].beside(s, blocks.place(i).0, blocks.place(i).1));
            let mut coefficients = self.dct.forward(T::to_lanes::<S>(samples));
            coefficients[0] -= splat(s, T::EIGHT_GREYS);
            for (u, coefficient) in coefficients.into_iter().enumerate() {
                out[u][y] = T::scale(coefficient, self.across[u]);
            }
        }
    }

    #[inline(always)]
    fn backward_down(&self, column: Column<S, T>, u: usize) -> Column<S, T> {
        self.dct.backward(each!(|v| T::scale(column[v], self.back[u][v])))
    }

    #[inline(always)]
    fn backward_across(&self, s: S, noise: &Block<S, T>, blocks: &mut Blocks<S, T>, which: usize) {
        let (places, fetch) = (each!(|i| blocks.place(i)), blocks.ahead.next(s));
        for (y, (results, window)) in blocks.results.iter_mut().zip(blocks.window).enumerate() {
            fetch(y);
            let noise = T::from_lanes::<S>(self.dct.backward(each!(|u| noise[u][y])));
            let noise = each!(|i| T::scale(noise[i], window[i * Vector::<T, S>::LEN % SIDE / 4]));
            let result: &mut Row<T> = &mut results[which];
            // The first grid starts from the frame.
            let source = if blocks.left == 0 { blocks.rows[y][0] } else { &*result };
            let samples = each!(|i| source.beside(s, places[i].0, places[i].1) + noise[i]);
            each!(|i| result.set_beside(s, places[i].0, places[i].1, samples[i]));
        }
    }
}

impl<S: Simd, T: Number> Blocks<'_, '_, S, T> {
    /// Where one of the eight vectors of a row lies. The bounds let the compiler drop index checks.
    #[inline(always)]
    fn place(&self, index: usize) -> (usize, isize) {
        let lanes = Vector::<T, S>::LEN;
        (self.column.min(MAX_WIDTH - SIDE * lanes) + index * lanes, -((self.left % SIDE) as isize))
    }
}

#[inline(always)]
fn sum<S: Simd, T: Number>([a, b, c, d, e, f, g, h]: Column<S, T>) -> Vector<T, S> {
    let add = T::saturating_add::<S>;
    add(add(add(a, b), add(c, d)), add(add(e, f), add(g, h)))
}

/// The frequencies on either side of each, mirrored at the ends.
const BESIDE: [[usize; 2]; SIDE] = [[1, 1], [0, 2], [1, 3], [2, 4], [3, 5], [4, 6], [5, 7], [6, 6]];

/// [1 2 1] / 4 over a column's frequencies.
#[inline(always)]
fn blur_down<S: Simd, T: Number>(column: Column<S, T>) -> Column<S, T> {
    each!(|v| T::average::<S>(
        column[v],
        T::average::<S>(column[BESIDE[v][0]], column[BESIDE[v][1]])
    ))
}

/// The same over columns.
#[inline(always)]
fn blur_across<S: Simd, T: Number>(block: &Block<S, T>, u: usize) -> Column<S, T> {
    let (before, after) = (&block[BESIDE[u][0] % SIDE], &block[BESIDE[u][1] % SIDE]);
    each!(|v| T::average::<S>(block[u][v], T::average::<S>(before[v], after[v])))
}
