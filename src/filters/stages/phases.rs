//! A row sorted into its eight column phases, so that a sample's neighbours lie in the same lane of
//! other vectors. Most loads that would be unaligned then are not.
//!
//! Index j of phase p holds column 8 (j - 1) + p, so there is room for a border on the left.

use crate::tiles::prelude::*;

pub const PHASES: usize = 8;
/// The room that one phase has in a row: enough for the widest tile, in whole vectors.
pub const PITCH: usize = 288;

/// How many indices cover a row of this width and a border on either side.
pub fn count(width: usize) -> usize {
    (width.div_ceil(PHASES) + 2).min(PITCH)
}

/// Where a column lies, from column -8 on.
#[inline(always)]
pub fn place(column: isize) -> usize {
    let column = (column + PHASES as isize) as usize;
    column % PHASES * PITCH + column / PHASES
}

#[simd]
pub fn split<S: Simd, T: Sample>(s: S, row: &Row<T>, width: usize, phases: &mut Row<T>) {
    let lanes = Vector::<T, S>::LEN;
    for j in steps::<S, T>(s, count(width)) {
        let mut v = [row.get(s, 0); PHASES];
        for (i, v) in v.iter_mut().enumerate() {
            *v = row.beside(s, PHASES * j + i * lanes, -8);
        }
        for _ in 0..3 {
            let old = v;
            for i in 0..4 {
                (v[i], v[i + 4]) = old[2 * i].deinterleave(old[2 * i + 1]);
            }
        }
        for (phase, v) in v.into_iter().enumerate() {
            phases.set(s, phase * PITCH + j, v);
        }
    }
}

/// The inverse of [`split`], of the vectors that `phases` gives for each place.
#[inline(always)]
pub fn join<S: Simd, T: Sample>(
    s: S,
    width: usize,
    row: &mut Row<T>,
    mut phases: impl FnMut(usize) -> Vector<T, S>,
) {
    let lanes = Vector::<T, S>::LEN;
    for j in steps::<S, T>(s, count(width)) {
        let mut v = [splat(s, T::default()); PHASES];
        for (phase, v) in v.iter_mut().enumerate() {
            *v = phases(phase * PITCH + j);
        }
        for _ in 0..3 {
            let old = v;
            for i in 0..4 {
                (v[2 * i], v[2 * i + 1]) = old[i].interleave(old[i + 4]);
            }
        }
        for (i, v) in v.into_iter().enumerate() {
            row.set_beside(s, PHASES * j + i * lanes, -8, v);
        }
    }
}
