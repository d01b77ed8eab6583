//! Memory that a sweep is about to need, asked for a little at a time while blocks are filtered.
//! Asked for a row at a time, it would stall the processor instead of arriving meanwhile.

use super::transform::SIDE;
use crate::tiles::prelude::*;

/// Two cache lines for each row of a block.
type Piece = [u8; SIDE * 128];

pub struct Ahead<'a>(std::vec::IntoIter<&'a Piece>);

impl<'a> Ahead<'a> {
    pub fn new(rows: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut pieces = Vec::with_capacity(128);
        for row in rows {
            let (whole, rest) = row.as_chunks();
            pieces.extend(whole.iter().chain(row.last_chunk().filter(|_| !rest.is_empty())));
        }
        Self(pieces.into_iter())
    }

    /// Gives a function that asks for one row's share of the next piece.
    #[inline(always)]
    pub fn next<S: Simd>(&mut self, s: S) -> impl Fn(usize) + use<'a, S> {
        static NONE: Piece = [0; _];
        let parts = self.0.next().unwrap_or(&NONE).as_chunks::<128>().0;
        #[inline(always)]
        move |y| prefetch(s.level(), &parts[y])
    }
}
