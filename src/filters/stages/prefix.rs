//! Running sums along a row, so that the sum of any run of samples is one subtraction.
//!
//! They are wrapping integers: exact, so no result depends on where a tile or a band begins.

use crate::tiles::prelude::*;

/// The largest power of two by which `count` values up to `bound` can be scaled and summed.
pub fn fixed_point_scale(count: usize, bound: f32) -> f32 {
    (i32::MAX as f32 / (1.001 * count as f32 * bound)).log2().floor().exp2()
}

/// The running sums of `v`, continued from `total`, which is brought up to date.
#[inline(always)]
pub fn accumulate<S: Simd>(total: &mut S::i32s, mut v: S::i32s) -> S::i32s {
    let lanes = S::i32s::LEN;
    v += v.shift_elements_right::<1>(0);
    v += v.shift_elements_right::<2>(0);
    if lanes > 4 {
        v += v.shift_elements_right::<4>(0);
    }
    if lanes > 8 {
        v += v.shift_elements_right::<8>(0);
    }
    let sums = *total + v;
    *total += splat(v.token(), v[lanes - 1]);
    sums
}

/// Continues the sums past both ends as if the edge samples repeated, for [`run`]s of this radius.
#[inline(always)]
pub fn extend<S: Simd>(s: S, sums: &mut Row<i32>, width: usize, radius: usize) {
    let (lanes, end) = (S::i32s::LEN, width as isize - 1);
    *sums.sample(-1) = 0;
    let (first, total) = (*sums.sample(0), *sums.sample(end));
    let last = total.wrapping_sub(*sums.sample(end - 1));
    let count = S::i32s::from_fn(s, |lane| lane as i32 + 1);
    for i in 0..=radius / lanes {
        let left = -(((i + 1) * lanes) as isize);
        sums.set_beside(s, 0, left, (count + left as i32) * first);
        sums.set(s, width + i * lanes, (count + (i * lanes) as i32) * last + total);
    }
}

/// The sum of the samples within `radius` of each column.
#[inline(always)]
pub fn run<S: Simd>(s: S, sums: &Row<i32>, x: usize, radius: usize) -> S::i32s {
    // The bound lets the compiler drop the index checks.
    let radius = radius.min(64) as isize;
    sums.beside(s, x, radius) - sums.beside(s, x, -radius - 1)
}
