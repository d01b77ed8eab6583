//! The cost around a motion vector, as a paraboloid. Each lane of a vector holds another block's.

use fearless_simd::f32x8;

use crate::tiles::prelude::*;

/// The blocks that are fitted at once. One at a time, each would wait for its root and division.
pub const RUN: usize = 8;

/// Pairs go across and down.
pub struct Surfaces<S: Simd> {
    cost: f32x8<S>,
    /// How fast it falls.
    slope: [f32x8<S>; 2],
    curvature: [f32x8<S>; 2],
    /// The mixed derivative. Without it, both axes would correct the same error on a slanted edge.
    twist: f32x8<S>,
}

impl<S: Simd> Surfaces<S> {
    /// From what [`Matcher::around`](super::matcher::Matcher::around) gives. They have a lowest
    /// point, and `damping` more curvature, so that noise does not steer a flat block.
    #[inline(always)]
    pub fn fit(s: S, sums: &[[f32; RUN]; 6], damping: f32) -> Self {
        let mut vectors = [f32x8::splat(s, 0.0); 6];
        for (vector, sums) in vectors.iter_mut().zip(sums) {
            *vector = f32x8::from_slice(s, sums);
        }
        let [cost, left, right, above, below, mixed] = vectors;
        let across = (left + right - cost * 2.0).max(0.0);
        let down = (above + below - cost * 2.0).max(0.0);
        let most = (across * down).sqrt();
        Self {
            cost,
            slope: [(left - right) * 0.5, (above - below) * 0.5],
            curvature: [across + damping, down + damping],
            twist: (mixed * 0.5).max(-most).min(most),
        }
    }

    /// The step to the lowest point, of at most a pixel each way, and the cost there.
    #[inline(always)]
    pub fn lowest(&self) -> ([f32x8<S>; 2], f32x8<S>) {
        let ([gx, gy], [hx, hy], hxy) = (self.slope, self.curvature, self.twist);
        let scale = 1.0 / (hx * hy - hxy * hxy).max(hx * 0.1 * hy);
        let dx = ((gx * hy - gy * hxy) * scale).max(-1.0).min(1.0);
        let dy = ((gy * hx - gx * hxy) * scale).max(-1.0).min(1.0);
        let rise = dx * (hx * 0.5 * dx + hxy * dy - gx) + dy * (hy * 0.5 * dy - gy);
        ([dx, dy], self.cost + rise)
    }

    /// Rounds a step to whole pixels along each axis on which that costs no more than `bias`.
    #[inline(always)]
    pub fn snap(&self, mut steps: [f32x8<S>; 2], bias: f32) -> [f32x8<S>; 2] {
        for (step, curvature) in steps.iter_mut().zip(self.curvature) {
            let whole = step.round_ties_even();
            let rise = curvature * 0.5 * ((*step - whole) * (*step - whole));
            *step = rise.simd_le(bias).select(whole, *step);
        }
        steps
    }
}
