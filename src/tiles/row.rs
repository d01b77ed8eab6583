//! Rows of scratch memory, and vector access to them.

use std::ops::{Deref, DerefMut, Range};

use fearless_simd::prelude::*;

use super::lanes::{Lane, Vector, splat};
use super::spares;

/// The widest tile, halo included.
pub const MAX_WIDTH: usize = 2432;
/// Room on both sides for border samples and for vectors that overshoot the width.
pub(super) const MARGIN: usize = 96;
pub(super) const CAPACITY: usize = MAX_WIDTH + 2 * MARGIN;
/// So many samples are reversed by one shuffle.
pub(super) const MIRRORED: usize = 8;

/// One row of a tile. Its size is fixed so that the compiler can drop the bounds checks in kernels.
/// Columns past the tile's width hold leftovers, which are computed on and never stored.
#[repr(C, align(64))]
pub struct Row<T>(pub(super) [T; CAPACITY]);

impl<T: Lane> Row<T> {
    #[inline(always)]
    pub fn get<S: Simd>(&self, s: S, x: usize) -> Vector<T, S> {
        self.beside(s, x, 0)
    }

    /// The vector `dx` columns to the right of `x`.
    #[inline(always)]
    pub fn beside<S: Simd>(&self, s: S, x: usize, dx: isize) -> Vector<T, S> {
        let start = (MARGIN + x).wrapping_add_signed(dx);
        let lanes = Vector::<T, S>::LEN;
        assert!(start <= CAPACITY - lanes);
        Vector::<T, S>::from_slice(s, &self.0[start..start + lanes])
    }

    /// The vectors one column left of `x`, at `x`, and one column right.
    #[inline(always)]
    pub fn trio<S: Simd>(&self, s: S, x: usize) -> [Vector<T, S>; 3] {
        [self.beside(s, x, -1), self.get(s, x), self.beside(s, x, 1)]
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, s: S, x: usize, v: Vector<T, S>) {
        self.set_beside(s, x, 0, v);
    }

    #[inline(always)]
    pub fn set_beside<S: Simd>(&mut self, _: S, x: usize, dx: isize, v: Vector<T, S>) {
        let start = (MARGIN + x).wrapping_add_signed(dx);
        v.store_slice(&mut self.0[start..start + Vector::<T, S>::LEN]);
    }

    /// `N` vectors in a row, the first `left` columns before `x`. They share one address.
    #[inline(always)]
    pub fn run<S: Simd, const N: usize>(&self, s: S, x: usize, left: usize) -> [Vector<T, S>; N] {
        let (lanes, mut run) = (Vector::<T, S>::LEN, [splat(s, T::default()); N]);
        let samples = &self.0[MARGIN + x - left..][..N * lanes];
        for i in 0..N {
            run[i] = Vector::<T, S>::from_slice(s, &samples[i * lanes..][..lanes]);
        }
        run
    }

    #[inline(always)]
    pub fn set_run<S: Simd, const N: usize>(
        &mut self,
        x: usize,
        left: usize,
        run: [Vector<T, S>; N],
    ) {
        let lanes = Vector::<T, S>::LEN;
        let samples = &mut self.0[MARGIN + x - left..][..N * lanes];
        for i in 0..N {
            run[i].store_slice(&mut samples[i * lanes..][..lanes]);
        }
    }

    #[inline(always)]
    pub fn span(&self, columns: Range<usize>) -> &[T] {
        &self.0[MARGIN + columns.start..MARGIN + columns.end]
    }

    #[inline(always)]
    pub fn span_mut(&mut self, columns: Range<usize>) -> &mut [T] {
        &mut self.0[MARGIN + columns.start..MARGIN + columns.end]
    }

    /// One sample, which may lie in a margin.
    #[inline(always)]
    pub fn sample(&mut self, x: isize) -> &mut T {
        &mut self.0[MARGIN.wrapping_add_signed(x)]
    }

    /// Puts a copy of the last sample beyond it, which makes an odd width even.
    #[inline(always)]
    pub fn repeat_last(&mut self, width: usize) {
        self.0[MARGIN + width] = self.0[MARGIN + width - 1];
    }

    /// Mirrors `reach` samples outwards at both ends, in whole [`MIRRORED`] pieces.
    #[inline(always)]
    pub fn reflect(&mut self, width: usize, reach: usize) {
        for edge in [MARGIN, MARGIN + width] {
            for near in (0..reach).step_by(MIRRORED) {
                let (left, right) = (edge - near - MIRRORED, edge + near);
                let (from, to) = if edge == MARGIN { (right, left) } else { (left, right) };
                let piece = &self.0[from..][..MIRRORED];
                let piece: [T; MIRRORED] = std::array::from_fn(|i| piece[MIRRORED - 1 - i]);
                self.0[to..][..MIRRORED].copy_from_slice(&piece);
            }
        }
    }

    /// Repeats the first and last samples at least `reach` columns outwards.
    #[inline(always)]
    pub fn replicate<S: Simd>(&mut self, s: S, width: usize, reach: usize) {
        let lanes = Vector::<T, S>::LEN;
        let (first, last) = (self.0[MARGIN], self.0[MARGIN + width - 1]);
        for i in 0..reach.div_ceil(lanes) {
            self.set_beside(s, 0, -(((i + 1) * lanes) as isize), splat(s, first));
            self.set(s, width + i * lanes, splat(s, last));
        }
    }
}

/// The columns at which the vectors that cover `width` start.
#[inline(always)]
pub fn steps<S: Simd, T: Lane>(_: S, width: usize) -> impl Iterator<Item = usize> {
    let lanes = Vector::<T, S>::LEN;
    (0..width.min(MAX_WIDTH).div_ceil(lanes)).map(move |i| i * lanes)
}

/// Like [`steps`], four vectors at a time, for kernels with an inner loop over taps.
#[inline(always)]
pub fn blocks<S: Simd, T: Lane>(_: S, width: usize) -> impl Iterator<Item = [usize; 4]> {
    let lanes = Vector::<T, S>::LEN;
    let count = width.min(MAX_WIDTH).div_ceil(4 * lanes);
    (0..count).map(move |i| [0, 1, 2, 3].map(|k| (4 * i + k) * lanes))
}

/// A row from this thread's spares. It starts out with arbitrary contents.
pub struct Scratch<T: Lane>(Option<Box<Row<T>>>);

impl<T: Lane> Default for Scratch<T> {
    fn default() -> Self {
        Self(spares::take().or_else(|| Some(Box::new(Row([T::default(); CAPACITY])))))
    }
}

impl<T: Lane> Scratch<T> {
    pub fn filled(value: T) -> Self {
        let mut row = Self::default();
        row.deref_mut().0.fill(value);
        row
    }
}

impl<T: Lane> Drop for Scratch<T> {
    fn drop(&mut self) {
        if let Some(row) = self.0.take() {
            spares::put_back(row);
        }
    }
}

impl<T: Lane> Deref for Scratch<T> {
    type Target = Row<T>;

    #[inline(always)]
    fn deref(&self) -> &Row<T> {
        self.0.as_ref().expect("only drop takes the row")
    }
}

impl<T: Lane> DerefMut for Scratch<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Row<T> {
        self.0.as_mut().expect("only drop takes the row")
    }
}

/// The rows themselves, so that a loop that indexes them need not follow two pointers each time.
#[inline(always)]
pub fn borrow<T: Lane, const N: usize>(rows: &[Scratch<T>; N]) -> [&Row<T>; N] {
    rows.each_ref().map(Deref::deref)
}

#[inline(always)]
pub fn borrow_mut<T: Lane, const N: usize>(rows: &mut [Scratch<T>; N]) -> [&mut Row<T>; N] {
    rows.each_mut().map(DerefMut::deref_mut)
}
