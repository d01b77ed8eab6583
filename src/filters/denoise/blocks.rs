//! From rows of samples to blocks of coefficients, and back. Each lane of a vector holds another
//! block.

use std::hint::select_unpredictable;

use super::number::Number;
use super::transform::{Dct, SIDE, norms};
use crate::tiles::prelude::*;

pub type Column<S, T> = [Vector<T, S>; SIDE];
/// Column by column.
pub type Block<S, T> = [Column<S, T>; SIDE];
/// For each row of the blocks, the weights of a vector that starts in their first column, and of
/// one that starts in their middle.
pub type Window<S, T> = [[Vector<T, S>; 2]; SIDE];

/// Rows of a canvas that will be needed soon. They are asked for a little at a time while blocks
/// are filtered: all at once, they would stall the processor instead of arriving meanwhile.
pub type Coming<'a> = [&'a [u8]; SIDE];

// The results: the frame as merging and as shrinking leave it.
pub const MERGED: usize = 0;
pub const SHRUNK: usize = 1;

/// `array::from_fn` for a column, which is sure to be unrolled into registers.
macro_rules! each {
    (|$v:ident| $value:expr) => {
        each!($v, $value, 0 1 2 3 4 5 6 7)
    };
    ($v:ident, $value:expr, $($index:literal)+) => {
        [$({ let $v: usize = $index; $value }),+]
    };
}
pub(super) use each;

/// The fraction that `entry` gives for each column and row.
pub fn table<S: Simd, T: Number>(s: S, entry: impl Fn(usize, usize) -> f32) -> Block<S, T> {
    std::array::from_fn(|u| std::array::from_fn(|v| splat(s, T::fraction(entry(u, v)))))
}

/// As many blocks side by side as a vector has lanes.
pub struct Blocks<'a, 'b, S: Simd, T: Number> {
    /// The frame and the previous picture.
    pub rows: &'a [[&'a Row<T>; 2]; SIDE],
    pub results: &'a mut [[&'b mut Row<T>; 2]; SIDE],
    /// The blocks start `left` samples before this column.
    pub column: usize,
    pub left: usize,
    /// The blocks' share of each result, if they have one.
    pub windows: [Option<&'a Window<S, T>>; 2],
    pub ahead: &'a Coming<'a>,
    /// Likewise the frame's own rows, if they are packed.
    pub packed: Option<&'a [Ahead<'a>; SIDE]>,
}

impl<S: Simd, T: Number> Blocks<'_, '_, S, T> {
    /// Their `column` and `left`, in bounds that let the compiler drop index checks.
    #[inline(always)]
    fn place(&self) -> (usize, usize) {
        (self.column.min(MAX_WIDTH - SIDE * Vector::<T, S>::LEN), self.left % SIDE)
    }

    /// Asks for one half of the blocks' columns in row `y` of those `ahead`. That is cheapest in
    /// a loop which misses no cache itself.
    #[inline(always)]
    pub fn fetch(&self, s: S, y: usize, half: usize) {
        let length = SIDE * Vector::<T, S>::LEN;
        let start = size_of::<u16>() * self.column + half * length;
        prefetch_part(s.level(), self.ahead[y], start, length);
        if let Some(packed) = self.packed {
            packed[y].fetch(s, self.column + half * length / 2, length / 2);
        }
    }
}

/// The DCT in its two steps, so that a filter can work on a column while that is in registers.
pub struct BlockDct<S: Simd, T: Number> {
    dct: Dct<S, T>,
    /// Factors after the transform across, and before the inverse.
    across: [Vector<T, S>; SIDE],
    back: Block<S, T>,
}

impl<S: Simd, T: Number> BlockDct<S, T> {
    pub fn new(s: S) -> Self {
        let (norms, root) = (norms(), 8f32.sqrt());
        Self {
            dct: Dct::new(s),
            across: norms.map(|norm| splat(s, T::fraction(root / norm / 8.0))),
            back: table::<S, T>(s, |u, v| 2.0 * root / (norms[v] * norms[v] * norms[u])),
        }
    }

    /// Of the frame, and if there is room for it, of the previous picture.
    #[inline(always)]
    pub fn forward_across<const N: usize>(
        &self,
        s: S,
        blocks: &mut Blocks<S, T>,
        out: [&mut Block<S, T>; N],
    ) {
        let (x, left) = blocks.place();
        for (y, rows) in blocks.rows.iter().enumerate() {
            for which in 0..N {
                let mut coefficients =
                    self.dct.forward(T::to_lanes::<S>(rows[which].run(s, x, left)));
                coefficients[0] -= splat(s, T::EIGHT_GREYS);
                each!(|u| out[which][u][y] = T::scale(coefficients[u], self.across[u]));
            }
        }
    }

    #[inline(always)]
    pub fn forward_down(&self, column: Column<S, T>) -> Column<S, T> {
        self.dct.forward(column)
    }

    #[inline(always)]
    pub fn backward_down(&self, column: Column<S, T>, u: usize) -> Column<S, T> {
        self.dct.backward(each!(|v| T::scale(column[v], self.back[u][v])))
    }

    /// Adds the blocks' share of a `change` to one of the results.
    #[inline(always)]
    pub fn backward_across(
        &self,
        s: S,
        blocks: &mut Blocks<S, T>,
        result: usize,
        change: &Block<S, T>,
    ) {
        let Some(window) = blocks.windows[result] else { return };
        let (x, left) = blocks.place();
        for (y, weights) in window.iter().enumerate() {
            let change = T::from_lanes::<S>(self.dct.backward(each!(|u| change[u][y])));
            let change =
                each!(|i| T::scale(change[i], weights[i * Vector::<T, S>::LEN % SIDE / 4]));
            // The first grid starts from the frame.
            let result = &mut *blocks.results[y][result];
            let source = select_unpredictable(left == 0, blocks.rows[y][0], result);
            let samples: Column<S, T> = source.run(s, x, left);
            result.set_run::<S, SIDE>(x, left, each!(|i| samples[i] + change[i]));
        }
    }
}
