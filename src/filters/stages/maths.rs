//! Elementary functions on vectors, and quantiles.

use std::f32::consts::{FRAC_PI_2, PI};

use crate::tiles::prelude::*;

/// Coefficients from the highest power down.
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(x: S::f32s, coefficients: [f32; N]) -> S::f32s {
    let mut sum = splat(x.token(), coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

#[inline(always)]
pub fn saturate<S: Simd>(x: S::f32s) -> S::f32s {
    x.max(0.0).min(1.0)
}

#[inline(always)]
pub fn hypot<S: Simd>(x: S::f32s, y: S::f32s) -> S::f32s {
    (x * x + y * y).sqrt()
}

/// The direction of (x, y) in turns, from 0 to 1, and 0 at the origin. Good to 1e-5 radians.
#[inline(always)]
pub fn turns<S: Simd>(x: S::f32s, y: S::f32s) -> S::f32s {
    let (across, up) = (x.abs(), y.abs());
    let t = across.min(up) / across.max(up).max(f32::MIN_POSITIVE);
    // Abramowitz and Stegun, "Handbook of Mathematical Functions".
    let angle =
        t * polynomial::<S, 5>(t * t, [0.0208351, -0.085133, 0.180141, -0.3302995, 0.999866]);
    let angle = up.simd_gt(across).select(-angle + FRAC_PI_2, angle);
    let angle = x.simd_lt(0.0).select(-angle + PI, angle);
    y.simd_lt(0.0).select(-angle + 2.0 * PI, angle) * (0.5 / PI)
}

/// The value that this share of them lies below, or 0 if there are none.
pub fn quantile(values: impl Iterator<Item = f32>, share: f32) -> f32 {
    let mut values: Vec<f32> = values.collect();
    let index = (share * values.len() as f32) as usize;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(index, f32::total_cmp).1 }
}
