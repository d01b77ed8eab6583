//! How well a block of the frame matches places in the previous picture.

use super::number::{LINE, Number};
use super::patch::{Patch, Spare};
use crate::tiles::prelude::*;

/// The side of a motion block.
pub const BLOCK: usize = LINE;

/// The reach of a search without a prediction, in pixels.
const SEARCH: usize = 6;

/// A block of the frame.
#[derive(Clone, Copy)]
pub struct Block<S: Simd, T: Number> {
    pub lines: [T::Line<S>; BLOCK],
    pub origin: [isize; 2],
}

/// Compares blocks with places in the previous picture.
pub struct Matcher<'a> {
    pub previous: &'a Canvas,
    pub spare: Spare,
}

impl Matcher<'_> {
    /// The sum of squared differences.
    #[inline(always)]
    pub fn cost<S: Simd, T: Number>(&mut self, s: S, block: &Block<S, T>, vector: [i32; 2]) -> f32 {
        squared_differences(s, block, self.patch::<BLOCK>(block.origin, vector), [0; 2])
    }

    /// Gives `visit` every second vector within reach, and its cost.
    #[inline(always)]
    pub fn search<S: Simd, T: Number>(
        &mut self,
        s: S,
        block: &Block<S, T>,
        mut visit: impl FnMut([i32; 2], f32),
    ) {
        let patch = self.patch::<{ BLOCK + 2 * SEARCH }>(block.origin, [0; 2]);
        for y in (0..=2 * SEARCH).step_by(2) {
            for x in (0..=2 * SEARCH).step_by(2) {
                let cost = squared_differences(s, block, patch, [x, y]);
                visit([x, y].map(|n| n as i32 - SEARCH as i32), cost);
            }
        }
    }

    /// The cost of a vector and of those left, right, above and below, and the sum of the products
    /// of the previous picture's two slopes.
    #[simd]
    pub fn around<S: Simd, T: Number>(
        &mut self,
        s: S,
        block: &Block<S, T>,
        vector: [i32; 2],
    ) -> [f32; 6] {
        let patch = self.patch::<{ BLOCK + 2 }>(block.origin, vector);
        let mut sums = [T::Sums::<S>::splat(s, Default::default()); 6];
        let mut above = T::line(s, &patch.row(0)[1..]);
        // An inner loop this short is unrolled.
        for top in (0..BLOCK).step_by(4) {
            for y in top..top + 4 {
                let (own, row) = (block.lines[y], patch.row(y + 1));
                let [left, middle, right] =
                    [T::line(s, row), T::line(s, &row[1..]), T::line(s, &row[2..])];
                let below = T::line(s, &patch.row(y + 2)[1..]);
                for (sum, line) in sums.iter_mut().zip([middle, left, right, above, below]) {
                    *sum += T::products::<S>(own - line, own - line);
                }
                sums[5] += T::products::<S>(right - left, below - above);
                above = middle;
            }
        }
        let mut totals = [0.0; 6];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = T::total::<S>(sum);
        }
        totals
    }

    /// The square whose middle is the block at `origin`, moved by `vector`.
    #[inline(always)]
    fn patch<const WIDTH: usize>(
        &mut self,
        origin: [isize; 2],
        vector: [i32; 2],
    ) -> Patch<'_, WIDTH> {
        let start =
            |axis: usize| origin[axis] + vector[axis] as isize - (WIDTH - BLOCK) as isize / 2;
        Patch::new(self.previous, [start(0), start(1)], WIDTH as u8, &mut self.spare)
    }
}

#[inline(always)]
fn squared_differences<S: Simd, T: Number, const WIDTH: usize>(
    s: S,
    block: &Block<S, T>,
    patch: Patch<WIDTH>,
    [left, top]: [usize; 2],
) -> f32 {
    let mut sum = T::Sums::<S>::splat(s, Default::default());
    for (y, &own) in block.lines.iter().enumerate() {
        let difference = own - T::line(s, &patch.row(top + y)[left..]);
        sum += T::products::<S>(difference, difference);
    }
    T::total::<S>(sum)
}
