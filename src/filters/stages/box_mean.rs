//! Means over a sliding box, at a cost that does not depend on its size.

use super::prefix;
use crate::tiles::prelude::*;

/// Up to this radius, adding the columns up is faster than a running sum.
const DIRECT: usize = 2;

/// Scaling as for so many values keeps them small enough for [`ROUNDER`], whose own bits cancel when
/// a row leaves the box.
const LEAST_COUNT: usize = 512;

/// In a tapered box, the middle counts this many times as much as either end.
const TAPER: i32 = 3;

/// The shape of a box, across and down.
#[derive(Clone, Copy)]
pub struct Window {
    pub radii: [usize; 2],
    /// Only at radius 1, and down only if also across.
    tapers: [bool; 2],
}

impl Window {
    /// What stands for a box of these radii in a plane that is halved `log2` times, 0 or 1.
    ///
    /// Three halved samples are much wider than five whole ones. With the taper, two such boxes and
    /// the halving and doubling around them spread about as far as two boxes of five.
    pub fn new(radii: [usize; 2], log2: u32) -> Self {
        let across = log2 == 1 && radii[0] == 2;
        Self {
            radii: radii.map(|radius| radius >> log2),
            tapers: [across, across && radii[1] == 2],
        }
    }

    /// The sum of its weights.
    fn weight(self) -> usize {
        let along = |axis: usize| match self.tapers[axis] {
            true => TAPER as usize + 2,
            false => 2 * self.radii[axis] + 1,
        };
        along(0) * along(1)
    }
}

/// The box means of `N` planes, one row at a time, from the top down.
pub struct BoxMeans<const N: usize> {
    size: [usize; 2],
    window: Window,
    scales: [f32; N],
    /// The rows inside the box in fixed point, their sum, and its running or tapered sum.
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
    tapers: bool,
}

impl<const N: usize> BoxMeans<N> {
    /// No value of a plane may exceed its entry in `bounds` in magnitude.
    pub fn new(size: [usize; 2], window: Window, bounds: [f32; N]) -> Self {
        Self {
            size,
            window,
            scales: bounds
                .map(|bound| prefix::fixed_point_scale(window.weight().max(LEAST_COUNT), bound)),
            history: Vec::with_capacity(2 * window.radii[1] + 1),
            columns: std::array::from_fn(|_| Scratch::filled(0)),
            sums: std::array::from_fn(|_| Scratch::default()),
            pushed: 0,
            start: 0,
        }
    }

    /// The next row to [`push`](Self::push) until the box is centred on `y`. Edge rows repeat.
    pub fn wants(&mut self, y: usize) -> Option<usize> {
        let (y, radius) = (y as isize, self.window.radii[1] as isize);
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
        let Window { radii, tapers } = self.window;
        let height = 2 * radii[1] + 1;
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
        let middles = &self.history[self.pushed.saturating_sub(1) % height];
        for ((columns, sums), middle) in columns.into_iter().zip(&mut self.sums).zip(middles) {
            if tapers[1] {
                taper(s, columns, middle, width, sums);
            } else if radii[0] <= DIRECT {
                columns.replicate(s, width, DIRECT);
            } else {
                prefix::scan(s, columns, width, radii[0], sums);
            }
        }
        self.pushed += 1;
    }

    #[inline(always)]
    pub fn means(&self) -> Means<'_, N> {
        let Window { radii: [radius, _], tapers } = self.window;
        Means {
            sums: borrow(if radius <= DIRECT && !tapers[1] { &self.columns } else { &self.sums }),
            factors: self.scales.map(|scale| 1.0 / (scale * self.window.weight() as f32)),
            radius,
            tapers: tapers[0],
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
            if self.tapers {
                near + centre * (TAPER - 1)
            } else if self.radius == 1 {
                near
            } else {
                near + (row.beside(s, x, -2) + row.beside(s, x, 2))
            }
        };
        sum.to_float::<S::f32s>() * self.factors[plane]
    }
}

/// From the sum of three rows, and the middle one as the history holds it.
#[inline(always)]
fn taper<S: Simd>(s: S, sum: &Row<i32>, middle: &Row<i32>, width: usize, out: &mut Row<i32>) {
    for x in steps::<S, i32>(s, width) {
        let middle = middle.get(s, x) - ROUNDER.to_bits() as i32;
        out.set(s, x, sum.get(s, x) + middle * (TAPER - 1));
    }
    out.replicate(s, width, 1);
}
