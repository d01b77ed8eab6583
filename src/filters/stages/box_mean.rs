//! Means over a sliding box, at a cost that does not depend on its size.

use super::prefix;
use crate::tiles::prelude::*;

/// Up to this radius, adding the columns up is faster than a running sum.
const DIRECT: usize = 2;

/// Adding this leaves a float below 2^22, rounded, in the low bits, in one step instead of three.
/// Its own bits cancel when a row leaves the box. Scaling as for `LEAST_COUNT` values keeps below
/// that.
const ROUNDER: f32 = (3 << 22) as f32;
const LEAST_COUNT: usize = 512;

/// The box means of `N` planes, one row at a time, from the top down.
pub struct BoxMeans<const N: usize> {
    size: [usize; 2],
    radii: [usize; 2],
    scales: [f32; N],
    /// The rows inside the box in fixed point, their sum, and its running sum.
    history: Vec<[Scratch<i32>; N]>,
    columns: [Scratch<i32>; N],
    sums: [Scratch<i32>; N],
    pushed: usize,
    /// The first row that entered the box, which may lie above the picture.
    start: isize,
}

/// Reads the means of the row that the box is centred on.
pub struct Means<'a, const N: usize> {
    sums: [&'a Row<i32>; N],
    factors: [f32; N],
    radius: usize,
}

impl<const N: usize> BoxMeans<N> {
    /// No value of a plane may exceed its entry in `bounds` in magnitude.
    pub fn new(size: [usize; 2], radii: [usize; 2], bounds: [f32; N]) -> Self {
        Self {
            size,
            radii,
            scales: bounds
                .map(|bound| prefix::fixed_point_scale(area(radii).max(LEAST_COUNT), bound)),
            history: Vec::with_capacity(2 * radii[1] + 1),
            columns: std::array::from_fn(|_| Scratch::filled(0)),
            sums: std::array::from_fn(|_| Scratch::default()),
            pushed: 0,
            start: 0,
        }
    }

    /// The next row to [`push`](Self::push) until the box is centred on `y`. Edge rows repeat.
    pub fn wants(&mut self, y: usize) -> Option<usize> {
        let (y, radius) = (y as isize, self.radii[1] as isize);
        if self.pushed == 0 {
            self.start = y - radius;
        }
        let entering = self.start + self.pushed as isize;
        (entering <= y + radius).then(|| entering.clamp(0, self.size[1] as isize - 1) as usize)
    }

    /// Moves the box down over the row that `values` gives by column. Inline it into a `#[simd]`
    /// function.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, s: S, mut values: impl FnMut(usize) -> [S::f32s; N]) {
        let height = 2 * self.radii[1] + 1;
        if self.history.len() < height {
            self.history.push(std::array::from_fn(|_| Scratch::filled(ROUNDER.to_bits() as i32)));
        }
        let leaving = borrow_mut(&mut self.history[self.pushed % height]);
        let columns = borrow_mut(&mut self.columns);

        let (width, scales) = (self.size[0], self.scales);

        for x in steps::<S, f32>(s, width) {
            let values = values(x);
            for i in 0..N {
                let value = values[i].mul_add(scales[i], ROUNDER).bitcast::<S::i32s>();
                let column = columns[i].get(s, x) + (value - leaving[i].get(s, x));
                leaving[i].set(s, x, value);
                columns[i].set(s, x, column);
            }
        }
        for (columns, sums) in columns.into_iter().zip(&mut self.sums) {
            match self.radii[0] {
                ..=DIRECT => columns.replicate(s, width, DIRECT),
                radius => prefix::scan(s, columns, width, radius, sums),
            }
        }
        self.pushed += 1;
    }

    #[inline(always)]
    pub fn means(&self) -> Means<'_, N> {
        Means {
            sums: borrow(if self.radii[0] <= DIRECT { &self.columns } else { &self.sums }),
            factors: self.scales.map(|scale| 1.0 / (scale * area(self.radii) as f32)),
            radius: self.radii[0],
        }
    }
}

impl<const N: usize> Means<'_, N> {
    #[inline(always)]
    pub fn get<S: Simd>(&self, s: S, plane: usize, x: usize) -> S::f32s {
        let row = self.sums[plane];
        let sum = if self.radius > DIRECT {
            prefix::run(s, row, x, self.radius)
        } else {
            let [left, centre, right] = row.trio(s, x);
            let near = left + centre + right;
            if self.radius == 1 {
                near
            } else {
                near + (row.beside(s, x, -2) + row.beside(s, x, 2))
            }
        };
        sum.to_float::<S::f32s>() * self.factors[plane]
    }
}

fn area(radii: [usize; 2]) -> usize {
    (2 * radii[0] + 1) * (2 * radii[1] + 1)
}
