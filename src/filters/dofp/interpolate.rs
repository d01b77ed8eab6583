//! Estimates, at every pixel, the three angles that it did not measure.
//!
//! Those are the angles of its neighbours across, of those above and below, and of those on the
//! diagonals.

use super::adaptive::{self, Adaptive};
use super::sites::{AngleRows, mirrored, sort};
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Bilinear,
    /// Cubic along the direction in which neighbours agree best, diagonals first. After the idea of
    /// Zhang et al., "Image Interpolation for Division of Focal Plane Polarimeters with Intensity
    /// Correlation".
    Correlation,
    /// G + the bilinear interpolation of mosaic - G, with G the [1 2 1] x [1 2 1] / 16 blur of the
    /// mosaic. After Mihoubi et al., 2017.
    Difference,
    Adaptive,
}

impl Method {
    pub fn reach(self) -> usize {
        match self {
            Self::Bilinear => 1,
            Self::Correlation => 6,
            Self::Difference => 2,
            Self::Adaptive => adaptive::REACH,
        }
    }
}

enum Stages {
    Bilinear,
    /// The diagonal estimates.
    Correlation(Ring<f32>),
    /// mosaic - G.
    Difference(Ring<f32>),
    Adaptive(Box<Adaptive>),
}

pub struct Interpolator {
    mosaic: Ring<f32>,
    stages: Stages,
    /// The value of 1/255 of full scale.
    level: f32,
}

impl Interpolator {
    pub fn new(method: Method, size: [usize; 2], level: f32) -> Self {
        let (stages, across) = match method {
            Method::Bilinear => (Stages::Bilinear, 1),
            Method::Correlation => (Stages::Correlation(mirrored(size, [3, 3])), 3),
            Method::Difference => (Stages::Difference(mirrored(size, [1, 1])), 1),
            Method::Adaptive => (Stages::Adaptive(Box::new(Adaptive::new(size, level))), 2),
        };
        Self { mosaic: mirrored(size, [across, method.reach()]), stages, level }
    }

    /// Rows must be asked for from the top down.
    pub fn row<S: Simd>(
        &mut self,
        s: S,
        y: usize,
        mut load: impl FnMut(usize, &mut Row<f32>),
        out: AngleRows,
    ) {
        self.mosaic.advance(s, y, |y, [row]| load(y, row));
        let (mosaic, width, level) = (&self.mosaic, self.mosaic.width(), self.level);
        match &mut self.stages {
            Stages::Bilinear => bilinear(s, mosaic.row(y, 0), mosaic.window(y), width, out),
            Stages::Difference(detail) => {
                detail.advance(s, y, |y, [row]| high_pass(s, mosaic.window(y), width, row));
                bilinear(s, mosaic.row(y, 0), detail.window(y), width, out);
            }
            Stages::Correlation(diagonals) => {
                diagonals.advance(s, y, |y, [row]| {
                    along_diagonals(s, mosaic.window(y), level, width, row)
                });
                along_axes(s, [mosaic.window(y), diagonals.window(y)], level, width, out);
            }
            Stages::Adaptive(adaptive) => adaptive.row(s, mosaic, y, out),
        }
    }
}

#[simd]
fn high_pass<S: Simd>(s: S, rows: [&Row<f32>; 3], width: usize, out: &mut Row<f32>) {
    for x in steps::<S, f32>(s, width) {
        let ([nw, n, ne], [w, u, e]) = (rows[0].trio(s, x), rows[1].trio(s, x));
        let [sw, south, se] = rows[2].trio(s, x);
        let (sides, corners) = ((n + south) + (w + e), (nw + ne) + (sw + se));
        out.set(s, x, u.mul_add(0.75, sides.mul_add(2.0, corners) * -0.0625));
    }
}

/// Interpolates `detail` and adds the rest of the mosaic back.
#[simd]
fn bilinear<S: Simd>(
    s: S,
    mosaic: &Row<f32>,
    detail: [&Row<f32>; 3],
    width: usize,
    mut out: AngleRows,
) {
    for x in steps::<S, f32>(s, width) {
        let ([nw, n, ne], [w, u, e]) = (detail[0].trio(s, x), detail[1].trio(s, x));
        let [sw, south, se] = detail[2].trio(s, x);
        let own = mosaic.get(s, x);
        let base = own - u;
        let diagonal = ((nw + ne) + (sw + se)).mul_add(0.25, base);
        sort(
            s,
            &mut out,
            x,
            [own, (w + e).mul_add(0.5, base), (n + south).mul_add(0.5, base), diagonal],
        );
    }
}

type Window<'a> = [&'a Row<f32>; 7];

#[inline(always)]
fn at<S: Simd>(s: S, rows: &Window, x: usize, dx: isize, dy: isize) -> S::f32s {
    rows[(3 + dy) as usize].beside(s, x, dx)
}

/// The cubic through the samples one and three steps away in both senses of a direction.
#[inline(always)]
fn cubic<S: Simd>(s: S, rows: &Window, x: usize, (dx, dy): (isize, isize)) -> S::f32s {
    let near = at(s, rows, x, dx, dy) + at(s, rows, x, -dx, -dy);
    let far = at(s, rows, x, 3 * dx, 3 * dy) + at(s, rows, x, -3 * dx, -3 * dy);
    (near * 9.0 - far) * 0.0625
}

/// How badly samples of one angle agree along a direction, around a pixel.
#[inline(always)]
fn disagreement<S: Simd>(
    s: S,
    rows: &Window,
    x: usize,
    (dx, dy): (isize, isize),
    level: f32,
) -> S::f32s {
    // The floor keeps noise from choosing a direction.
    let mut sum = splat(s, 4.0 * level);
    for j in [-1, 0, 1] {
        for i in [-1, 0, 1] {
            sum += (at(s, rows, x, i + dx, j + dy) - at(s, rows, x, i - dx, j - dy)).abs();
        }
    }
    sum
}

/// The share of the second direction: that of the first one's disagreement.
#[inline(always)]
fn share<S: Simd>(
    s: S,
    rows: &Window,
    x: usize,
    directions: [(isize, isize); 2],
    level: f32,
) -> S::f32s {
    let first = disagreement(s, rows, x, directions[0], level);
    first / (first + disagreement(s, rows, x, directions[1], level))
}

#[simd]
fn along_diagonals<S: Simd>(s: S, mosaic: Window, level: f32, width: usize, out: &mut Row<f32>) {
    for x in steps::<S, f32>(s, width) {
        let (falling, rising) = (cubic(s, &mosaic, x, (1, 1)), cubic(s, &mosaic, x, (1, -1)));
        out.set(
            s,
            x,
            falling + (rising - falling) * share(s, &mosaic, x, [(1, 1), (1, -1)], level),
        );
    }
}

/// The angle measured across from a pixel is the one estimated diagonally above and below it,
/// and the other way round.
#[simd]
fn along_axes<S: Simd>(
    s: S,
    [mosaic, diagonals]: [Window; 2],
    level: f32,
    width: usize,
    mut out: AngleRows,
) {
    for x in steps::<S, f32>(s, width) {
        let vertical = share(s, &mosaic, x, [(1, 0), (0, 1)], level);
        let (across, down) = (cubic(s, &mosaic, x, (1, 0)), cubic(s, &diagonals, x, (1, 0)));
        let across = across + (cubic(s, &diagonals, x, (0, 1)) - across) * vertical;
        let down = down + (cubic(s, &mosaic, x, (0, 1)) - down) * vertical;
        sort(s, &mut out, x, [mosaic[3].get(s, x), across, down, diagonals[3].get(s, x)]);
    }
}
