//! What the methods of interpolation share: rows that keep the mosaic's phase.

use crate::tiles::prelude::*;

/// The rows of the angles on this row's even and odd columns, then on the neighbouring rows'.
pub type AngleRows<'a> = [&'a mut Row<f32>; 4];

/// Sorts the measured sample and the estimates across, down and diagonally into their angles' rows.
#[inline(always)]
pub fn sort<S: Simd>(
    s: S,
    out: &mut AngleRows,
    x: usize,
    [own, across, down, diagonal]: [S::f32s; 4],
) {
    let even = S::mask32s::from_bitmask(s, 0x5555);
    out[0].set(s, x, even.select(own, across));
    out[1].set(s, x, even.select(across, own));
    out[2].set(s, x, even.select(down, diagonal));
    out[3].set(s, x, even.select(diagonal, down));
}

pub fn mirrored<const N: usize>(size: [usize; 2], reach: [usize; 2]) -> Ring<f32, N> {
    Ring::new(size, reach).with_border(Border::Mirror(1))
}
