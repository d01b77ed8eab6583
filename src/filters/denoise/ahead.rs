//! Memory that a sweep is about to need, asked for a little at a time while blocks are filtered.
//! Asked for a row at a time, it would stall the processor instead of arriving meanwhile.

use super::transform::SIDE;
use crate::tiles::prelude::*;

/// The bytes that are asked for with each row of a block: two cache lines.
const STEP: usize = 128;
type Piece = [u8; SIDE * STEP];

pub struct Ahead<'a>(std::vec::IntoIter<&'a Piece>);

impl<'a> Ahead<'a> {
    pub fn new(rows: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut pieces =
            Vec::with_capacity(2 * SIDE * (2 * MAX_WIDTH).div_ceil(size_of::<Piece>()));
        for row in rows {
            let (whole, rest) = row.as_chunks();
            pieces.extend(whole.iter().chain(row.last_chunk().filter(|_| !rest.is_empty())));
        }
        Self(pieces.into_iter())
    }

    /// Gives a function that asks for one row's share of the next two pieces.
    #[inline(always)]
    pub fn next<S: Simd>(&mut self, s: S) -> impl Fn(usize) + use<'a, S> {
        static NONE: Piece = [0; _];
        let mut next = || self.0.next().unwrap_or(&NONE).as_chunks::<STEP>().0;
        let pieces = [next(), next()];
        #[inline(always)]
        move |y| {
            for parts in pieces {
                prefetch(s.level(), &parts[y]);
            }
        }
    }
}
