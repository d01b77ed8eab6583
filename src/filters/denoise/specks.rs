//! Hot and dead pixels: single samples far outside the range of their eight neighbours.

use crate::tiles::prelude::*;

/// In deviations of the noise. Noise alone all but never stands out this far.
pub const LEAST_HEIGHT: f32 = 5.0;
/// In ranges of its neighbours. Less takes fine texture for specks.
const ISOLATION: f32 = 4.0;

/// The middle row, with each speck replaced by the middle of its neighbours' range.
#[inline(always)]
pub fn without<S: Simd, T: Sample>(s: S, rows: [&Row<T>; 3], x: usize, height: T) -> Vector<T, S> {
    let [left, own, right] = rows[1].trio(s, x);
    let (mut least, mut most) = (left.min(right), left.max(right));
    if !(own - most).max(least - own).simd_gt(height).any_true() {
        return own;
    }
    for row in [rows[0], rows[2]] {
        for sample in row.trio(s, x) {
            (least, most) = (least.min(sample), most.max(sample));
        }
    }
    let is_speck = (own - most)
        .max(least - own)
        .simd_gt(((most - least) * T::from_f32(ISOLATION)).max(height));
    is_speck.select(T::scale(least + most, splat(s, T::fraction(0.5))), own)
}
