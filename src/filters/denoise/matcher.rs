//! How well a block of the frame matches places in the previous picture.

use super::number::{LINE, Number};
use super::patch::{Patch, Spare};
use crate::tiles::prelude::*;

/// The side of a motion block.
pub const BLOCK: usize = LINE;

/// The reach of a search without a prediction, in pixels.
const SEARCH: usize = 6;

/// Compares one block with places in the previous picture.
pub struct Matcher<'a, S: Simd, T: Number> {
    pub previous: &'a Canvas,
    pub lines: [T::Line<S>; BLOCK],
    pub origin: [isize; 2],
    pub spare: Spare,
}

/// The cost around a vector, as a paraboloid.
pub struct Surface {
    cost: f32,
    /// How fast it falls, across and down.
    slope: [f32; 2],
    pub curvature: [f32; 2],
    /// The mixed derivative. Without it, both axes would correct the same error on a slanted edge.
    twist: f32,
}

impl<S: Simd, T: Number> Matcher<'_, S, T> {
    /// The sum of squared differences.
    #[inline(always)]
    pub fn cost(&mut self, s: S, [dx, dy]: [i32; 2]) -> f32 {
        let corner = [self.origin[0] + dx as isize, self.origin[1] + dy as isize];
        let patch = Patch::<BLOCK>::new(self.previous, corner, BLOCK as u8, &mut self.spare);
        squared_differences::<S, T, _>(s, &self.lines, patch, [0; 2])
    }

    /// Gives `visit` every second vector within reach, and its cost.
    #[inline(always)]
    pub fn search(&mut self, s: S, mut visit: impl FnMut([i32; 2], f32)) {
        const WIDE: usize = BLOCK + 2 * SEARCH;
        let corner = self.origin.map(|n| n - SEARCH as isize);
        let patch = Patch::<WIDE>::new(self.previous, corner, WIDE as u8, &mut self.spare);
        for y in (0..=2 * SEARCH).step_by(2) {
            for x in (0..=2 * SEARCH).step_by(2) {
                let cost = squared_differences::<S, T, _>(s, &self.lines, patch, [x, y]);
                visit([x, y].map(|n| n as i32 - SEARCH as i32), cost);
            }
        }
    }

    #[simd]
    pub fn surface(&mut self, s: S, [dx, dy]: [i32; 2]) -> Surface {
        const WIDE: usize = BLOCK + 2;
        let corner = [self.origin[0] + dx as isize - 1, self.origin[1] + dy as isize - 1];
        let patch = Patch::<WIDE>::new(self.previous, corner, WIDE as u8, &mut self.spare);
        let mut sums = [T::Sums::<S>::splat(s, Default::default()); 6];
        let mut above = T::line(s, &patch.row(0)[1..]);
        for (y, &own) in self.lines.iter().enumerate() {
            let row = patch.row(y + 1);
            let [left, middle, right] =
                [T::line(s, row), T::line(s, &row[1..]), T::line(s, &row[2..])];
            let below = T::line(s, &patch.row(y + 2)[1..]);
            for (sum, line) in sums.iter_mut().zip([middle, left, right, above, below]) {
                *sum += T::products::<S>(own - line, own - line);
            }
            sums[5] += T::products::<S>(right - left, below - above);
            above = middle;
        }
        let mut totals = [0.0; 6];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = T::total::<S>(sum);
        }
        let [cost, left, right, above, below, mixed] = totals;
        Surface {
            cost,
            slope: [0.5 * (left - right), 0.5 * (above - below)],
            curvature: [left + right - 2.0 * cost, above + below - 2.0 * cost],
            twist: 0.5 * mixed,
        }
    }
}

#[inline(always)]
fn squared_differences<S: Simd, T: Number, const WIDTH: usize>(
    s: S,
    lines: &[T::Line<S>; BLOCK],
    patch: Patch<WIDTH>,
    [left, top]: [usize; 2],
) -> f32 {
    let mut sum = T::Sums::<S>::splat(s, Default::default());
    for (y, &own) in lines.iter().enumerate() {
        let difference = own - T::line(s, &patch.row(top + y)[left..]);
        sum += T::products::<S>(difference, difference);
    }
    T::total::<S>(sum)
}

impl Surface {
    /// With a lowest point, and this much more curvature, so that noise does not steer a flat
    /// block.
    #[inline(always)]
    pub fn damped(self, damping: f32) -> Self {
        let [across, down] = [self.curvature[0].max(0.0), self.curvature[1].max(0.0)];
        let most = (across * down).sqrt();
        Self {
            curvature: [across + damping, down + damping],
            twist: self.twist.max(-most).min(most),
            ..self
        }
    }

    /// The step to the lowest point, of at most a pixel each way, and the cost there.
    #[inline(always)]
    pub fn lowest(&self) -> ([f32; 2], f32) {
        let ([gx, gy], [hx, hy], hxy) = (self.slope, self.curvature, self.twist);
        let scale = 1.0 / (hx * hy - hxy * hxy).max(0.1 * hx * hy);
        let dx = ((gx * hy - gy * hxy) * scale).clamp(-1.0, 1.0);
        let dy = ((gy * hx - gx * hxy) * scale).clamp(-1.0, 1.0);
        let rise = dx * (0.5 * hx * dx + hxy * dy - gx) + dy * (0.5 * hy * dy - gy);
        ([dx, dy], self.cost + rise)
    }
}
