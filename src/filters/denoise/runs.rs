//! A row cut into one run of columns for each lane, so that a vector holds the same column of every
//! run. Both directions of a block's transform are then plain arithmetic on aligned vectors.

use super::transform::SIDE;
use crate::tiles::prelude::*;

/// Each run also holds this many columns of its neighbours, on either side.
pub const OVERLAP: usize = SIDE;

#[derive(Clone, Copy)]
pub struct Runs {
    /// In columns: a whole number of cells.
    pub length: usize,
}

impl Runs {
    pub fn new<S: Simd, T: Sample>(width: usize) -> Self {
        Self { length: width.div_ceil(Vector::<T, S>::LEN).next_multiple_of(SIDE) }
    }

    /// Fills `runs` with `each` of a row's columns. The first is [`OVERLAP`] left of its run.
    #[inline(always)]
    pub fn split<S: Simd, T: Sample>(
        self,
        s: S,
        row: &Row<T>,
        runs: &mut Row<T>,
        each: impl Fn(Vector<T, S>) -> Vector<T, S>,
    ) {
        let (lanes, side) = (Vector::<T, S>::LEN, square_side::<T>());
        let length = self.bounded::<S, T>();
        for x in (0..(length + 2 * OVERLAP) / side).map(|i| i * side) {
            let mut square = [splat(s, T::default()); 8];
            for (i, vector) in square.iter_mut().enumerate().take(side) {
                for (j, piece) in vector.as_mut_slice().chunks_exact_mut(side).enumerate() {
                    let start = (side * j + i) * length + x;
                    piece.copy_from_slice(row.span_beside(start, -(OVERLAP as isize), side));
                }
            }
            for (i, column) in transpose::<S, _>(square).into_iter().enumerate().take(side) {
                runs.set(s, (x + i) * lanes, each(column));
            }
        }
    }

    /// The inverse of [`split`](Self::split), of the vectors that `runs` gives for each place.
    #[inline(always)]
    pub fn join<S: Simd, T: Sample>(
        self,
        s: S,
        row: &mut Row<T>,
        mut runs: impl FnMut(usize) -> Vector<T, S>,
    ) {
        let (lanes, side) = (Vector::<T, S>::LEN, square_side::<T>());
        let length = self.bounded::<S, T>();
        for x in (0..length / side).map(|i| i * side) {
            let mut square = [splat(s, T::default()); 8];
            for (i, column) in square.iter_mut().enumerate().take(side) {
                *column = runs((OVERLAP + x + i) * lanes);
            }
            for (i, vector) in transpose::<S, _>(square).into_iter().enumerate().take(side) {
                for (j, piece) in vector.as_slice().chunks_exact(side).enumerate() {
                    let start = (side * j + i) * length + x;
                    row.span_mut(start..start + side).copy_from_slice(piece);
                }
            }
        }
    }

    /// The numbers that the runs take in a row.
    pub fn capacity<S: Simd, T: Sample>(self) -> usize {
        (self.length + 2 * OVERLAP) * Vector::<T, S>::LEN
    }

    /// The length, with a bound that lets the compiler drop index checks.
    #[inline(always)]
    pub fn bounded<S: Simd, T: Sample>(self) -> usize {
        self.length.min(MAX_WIDTH / Vector::<T, S>::LEN - 2 * OVERLAP)
    }
}
