//! Quantiles of weighted samples, without sorting them.

use std::ops::Range;

const BINS: usize = 1024;

/// For each bin, the weight and the weighted sums of its samples' `N` values.
pub struct Histogram<const N: usize> {
    bins: [(f32, [f32; N]); BINS],
    total: f32,
}

impl<const N: usize> Histogram<N> {
    pub fn new() -> Self {
        Self { bins: [(0.0, [0.0; N]); BINS], total: 0.0 }
    }

    /// Samples are ordered by their `place`, from 0 to 1.
    #[inline]
    pub fn add(&mut self, place: f32, weight: f32, values: [f32; N]) {
        let (own, sums) = &mut self.bins[((place * BINS as f32) as usize).min(BINS - 1)];
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        *own += weight;
        self.total += weight;
    }

    /// The mean of `f` of the values between two quantiles, or 0 if nothing has any weight.
    pub fn mean(&self, quantiles: Range<f32>, f: impl Fn([f32; N]) -> f32) -> f32 {
        let (mut below, mut sum) = (0.0, 0.0);
        for &(weight, sums) in self.bins.iter().filter(|(weight, _)| *weight > 0.0) {
            let above = below + weight / self.total;
            let share = quantiles.end.min(above) - quantiles.start.max(below);
            if share > 0.0 {
                sum += share * f(sums.map(|sum| sum / weight));
            }
            below = above;
        }
        sum / (quantiles.end - quantiles.start)
    }

    /// Of the first value. It is the mean of a narrow band, so that it has no jumps.
    pub fn quantile(&self, share: f32) -> f32 {
        self.mean(share - 0.01..share + 0.01, |values| values[0])
    }
}
