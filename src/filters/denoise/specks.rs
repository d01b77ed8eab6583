//! Hot and dead pixels: single samples far outside the range of their eight neighbours.

use super::number::Number;
use crate::tiles::prelude::*;

/// In ranges of its neighbours. Less takes fine texture for specks.
const ISOLATION: f32 = 4.0;

/// Copies the middle row. A speck that stands out by `height` becomes the middle of its neighbours'
/// range.
#[inline(always)]
pub fn remove<S: Simd, T: Number>(
    s: S,
    rows: [&Row<T>; 3],
    width: usize,
    height: T,
    out: &mut Row<T>,
) {
    for group in blocks::<S, T>(s, width) {
        assert!(group[0] <= MAX_WIDTH - 4 * Vector::<T, S>::LEN);
        // A quick test that nearly all samples fail.
        let mut highest = splat(s, T::default());
        for x in group {
            let [left, own, right] = rows[1].trio(s, x);
            highest = highest.max((own - T::average::<S>(left, right)).abs());
            out.set(s, x, own);
        }
        if !highest.simd_ge(height).any_true() {
            continue;
        }
        for x in group {
            let [left, own, right] = rows[1].trio(s, x);
            let (mut least, mut most) = (left.min(right), left.max(right));
            for row in [rows[0], rows[2]] {
                for sample in row.trio(s, x) {
                    (least, most) = (least.min(sample), most.max(sample));
                }
            }
            let is_speck = (own - most)
                .max(least - own)
                .simd_gt(((most - least) * T::from_f32(ISOLATION)).max(height));
            out.set(s, x, is_speck.select(T::average::<S>(least, most), own));
        }
    }
}
