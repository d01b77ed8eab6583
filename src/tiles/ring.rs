//! The sliding window of rows between two stages of a kernel.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::lanes::Lane;
use super::row::{MIRRORED, Row, Scratch, borrow};

/// What lies beyond the edge of a picture.
#[derive(Clone, Copy, PartialEq)]
pub enum Border {
    /// `a a | a b c`
    Replicate,
    /// `b a | a b c`
    Reflect,
    /// `c b | a b c`, in cells of this many samples, which keeps the phase of a mosaic.
    Mirror(usize),
}

impl Border {
    /// The index in `0..len` that stands in for `i`.
    #[inline(always)]
    fn resolve(self, i: isize, len: usize) -> usize {
        let len = len as isize;
        match self {
            _ if (0..len).contains(&i) => i as usize,
            Self::Replicate => i.clamp(0, len - 1) as usize,
            Self::Reflect if (-len..0).contains(&i) => (-1 - i) as usize,
            Self::Reflect if (len..2 * len).contains(&i) => (2 * len - 1 - i) as usize,
            Self::Reflect => {
                let i = i.rem_euclid(2 * len);
                i.min(2 * len - 1 - i) as usize
            }
            Self::Mirror(cell) => {
                let cell = cell as isize;
                let phase = i.rem_euclid(cell).min(len - 1);
                let last = (len - 1 - phase) / cell;
                let k = i.div_euclid(cell).rem_euclid((2 * last).max(1));
                (k.min(2 * last - k) * cell + phase) as usize
            }
        }
    }
}

/// The rows of `N` planes around the one being filtered, each computed once, on demand.
pub struct Ring<T: Lane, const N: usize = 1> {
    slots: Vec<[Scratch<T>; N]>,
    size: [usize; 2],
    reach: [usize; 2],
    border: Border,
    next: usize,
}

impl<T: Lane, const N: usize> Ring<T, N> {
    /// For a plane of `size`, whose reader looks `reach` columns and rows to either side.
    pub fn new(size: [usize; 2], reach: [usize; 2]) -> Self {
        let border = Border::Replicate;
        Self { slots: Vec::new(), size, reach, border, next: 0 }.keeping(2 * reach[1] + 1)
    }

    pub fn with_border(self, border: Border) -> Self {
        Self { border, ..self }
    }

    /// Holds `more` rows, for a later stage that lags behind the first reader.
    pub fn keeping(mut self, more: usize) -> Self {
        let slot = || std::array::from_fn(|_| Scratch::default());
        self.slots.resize_with(self.slots.len() + more, slot);
        self
    }

    /// Has `produce` compute the rows within reach of `y` that are still missing, top to bottom.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        s: S,
        y: usize,
        mut produce: impl FnMut(usize, &mut [Scratch<T>; N]),
    ) {
        let first = self.next.max(y.saturating_sub(self.reach[1]));
        for y in first..(y + self.reach[1] + 1).min(self.size[1]) {
            let count = self.slots.len();
            let slot = &mut self.slots[y % count];
            produce(y, slot);
            for row in slot {
                extend(s, row, self.size[0], self.reach[0], self.border);
            }
            self.next = y + 1;
        }
    }

    /// Gives a row derived from this ring's the same kind of border.
    pub fn extend<S: Simd>(&self, s: S, row: &mut Row<T>, reach: usize) {
        extend(s, row, self.size[0], reach, self.border);
    }

    pub fn width(&self) -> usize {
        self.size[0]
    }

    /// Every plane's row `dy` below `y`.
    #[inline(always)]
    pub fn rows(&self, y: usize, dy: isize) -> [&Row<T>; N] {
        let y = self.border.resolve(y as isize + dy, self.size[1]);
        assert!(y < self.next && y + self.slots.len() >= self.next);
        borrow(&self.slots[y % self.slots.len()])
    }

    /// Every plane's rows within reach of `y`, from the top.
    pub fn within_reach(&self, y: usize) -> Vec<[&Row<T>; N]> {
        let reach = self.reach[1] as isize;
        (-reach..reach + 1).map(|dy| self.rows(y, dy)).collect()
    }

    /// The first plane's row `dy` below `y`.
    #[inline(always)]
    pub fn row(&self, y: usize, dy: isize) -> &Row<T> {
        self.rows(y, dy)[0]
    }

    /// The first plane's `K` rows centred on `y`.
    #[inline(always)]
    pub fn window<const K: usize>(&self, y: usize) -> [&Row<T>; K] {
        std::array::from_fn(|i| self.row(y, i as isize - K as isize / 2))
    }
}

#[simd]
fn extend<S: Simd, T: Lane>(s: S, row: &mut Row<T>, width: usize, reach: usize, border: Border) {
    if border == Border::Replicate {
        return row.replicate(s, width, reach);
    }
    if border == Border::Reflect && reach.next_multiple_of(MIRRORED) <= width {
        return row.reflect(width, reach);
    }
    for distance in 1..=reach as isize {
        for x in [-distance, width as isize - 1 + distance] {
            *row.sample(x) = *row.sample(border.resolve(x, width) as isize);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn borders_fold_as_drawn() {
        let around = |border: Border, len| [-3, -2, -1, 6, 7, 8].map(|i| border.resolve(i, len));
        assert_eq!(around(Border::Replicate, 6), [0, 0, 0, 5, 5, 5]);
        assert_eq!(around(Border::Reflect, 6), [2, 1, 0, 5, 4, 3]);
        assert_eq!(around(Border::Mirror(1), 6), [3, 2, 1, 4, 3, 2]);
        assert_eq!(around(Border::Mirror(2), 6), [5, 2, 3, 2, 3, 0]);
        assert_eq!(around(Border::Mirror(2), 1), [0; 6]);
    }
}
