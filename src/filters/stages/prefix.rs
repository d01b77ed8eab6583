//! Running sums along a row, so that the sum of any run of samples is one subtraction.
//!
//! They are wrapping integers: exact, so no result depends on where a tile or a band begins.

use crate::tiles::prelude::*;

/// The largest power of two by which `count` values up to `bound` can be scaled and summed.
pub fn fixed_point_scale(count: usize, bound: f32) -> f32 {
    (i32::MAX as f32 / (1.001 * count as f32 * bound)).log2().floor().exp2()
}

/// The running sums of a row whose edge samples repeat, for [`run`]s of up to this radius.
#[simd]
pub fn scan<S: Simd>(s: S, values: &Row<i32>, width: usize, radius: usize, sums: &mut Row<i32>) {
    let mut total = splat(s, 0i32);
    // Four at a time, since each is a long chain of shuffles.
    for block in blocks::<S, i32>(s, width) {
        let mut parts = [total; 4];
        for (part, x) in parts.iter_mut().zip(block) {
            *part = scan_vector::<S>(values.get(s, x));
        }
        for (part, x) in parts.into_iter().zip(block) {
            sums.set(s, x, total + part);
            total += part[S::i32s::LEN - 1];
        }
    }
    extend(s, sums, width, radius);
}

#[inline(always)]
fn scan_vector<S: Simd>(mut v: S::i32s) -> S::i32s {
    let lanes = S::i32s::LEN;
    v += v.shift_elements_right::<1>(0);
    v += v.shift_elements_right::<2>(0);
    if lanes > 4 {
        v += v.shift_elements_right::<4>(0);
    }
    if lanes > 8 {
        v += v.shift_elements_right::<8>(0);
    }
    v
}

#[inline(always)]
fn extend<S: Simd>(s: S, sums: &mut Row<i32>, width: usize, radius: usize) {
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
