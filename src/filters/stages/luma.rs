//! The luma of a frame in any colour model.

use crate::tiles::prelude::*;

/// Fills `luma` with codes, having `fetch` load the components that it is made of.
#[inline(always)]
pub fn fetch<S: Simd, T: Sample>(
    s: S,
    colour: &Colour,
    width: usize,
    luma: &mut Row<T>,
    [red, blue]: [&mut Row<T>; 2],
    mut fetch: impl FnMut(usize, &mut Row<T>),
) {
    if colour.model != Model::Rgb {
        return fetch(0, luma);
    }
    fetch(0, red);
    fetch(1, luma);
    fetch(2, blue);
    let shares = [0, 2].map(|c| T::fraction(colour.weights[c]));
    for x in steps::<S, T>(s, width) {
        luma.set(s, x, mix::<S, T>(shares, [red.get(s, x), luma.get(s, x), blue.get(s, x)]));
    }
}

/// Luma from the shares of red and blue. Written around green, it keeps a grey pixel exactly grey.
#[inline(always)]
pub fn mix<S: Simd, T: Sample>(shares: [T; 2], [r, g, b]: [Vector<T, S>; 3]) -> Vector<T, S> {
    let s = g.token();
    g + T::scale(r - g, splat(s, shares[0])) + T::scale(b - g, splat(s, shares[1]))
}
