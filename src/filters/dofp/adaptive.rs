//! The `adaptive` method.
//!
//! 1. A guide G, the intensity, from the 2x3 windows to the four sides of a pixel. Linear light has
//!    I0 + I90 = I45 + I135, so a window's checkerboard sum measures edges alone, and weights it
//!    down. Morimatsu et al., 2020, build their guide from one-sided windows too.
//! 2. At each site, a line a G + b through the nine nearest sites of its angle.
//! 3. A missing angle is the mean of its neighbours' lines at this pixel's G, weighted by how
//!    close their G is.

use super::sites::{AngleRows, mirrored, sort};
use crate::filters::stages::convolution::Convolver;
use crate::filters::stages::kernel::Kernel;
use crate::tiles::prelude::*;

/// Windows 1, their pooling 2, their offset 3, the fit 2, the neighbours 1.
pub const REACH: usize = 9;

/// In levels: edges and differences below these count as none.
const EDGE_FLOOR: f32 = 0.25;
const GUIDE_FLOOR: f32 = 4.0;
/// How far G is sharpened from [1 2 1] / 4 towards [-1 4 10 4 -1] / 16.
const SHARPENING: f32 = 0.5;
/// The share of a sample's distance from its line that is not noise or aliasing, and is kept.
const RESIDUAL: f32 = 0.75;

pub struct Adaptive {
    /// Checkerboard sums of the windows below each pixel and to its right, raw and pooled.
    edges: [(Ring<f32>, Ring<f32>); 2],
    pool: Convolver<f32>,
    guide: Ring<f32>,
    /// a and b.
    lines: Ring<f32, 2>,
    level: f32,
}

impl Adaptive {
    pub fn new(size: [usize; 2], level: f32) -> Self {
        Self {
            edges: [(); 2].map(|()| (mirrored(size, [0, 8]), mirrored(size, [3, 6]))),
            pool: Convolver::new(&Kernel(vec![[vec![0.2; 3], vec![0.2; 3]]])),
            guide: mirrored(size, [2, 3]),
            lines: mirrored(size, [1, 1]),
            level,
        }
    }

    pub fn row<S: Simd>(&mut self, s: S, mosaic: &Ring<f32>, y: usize, out: AngleRows) {
        let (width, level) = (mosaic.width(), self.level);
        for (axis, (raw, pooled)) in self.edges.iter_mut().enumerate() {
            raw.advance(s, y, |y, [row]| checkerboard(s, mosaic.window(y), axis == 0, width, row));
            pooled.advance(s, y, |y, [row]| self.pool.run(s, raw, y, row));
        }
        let [(_, down), (_, across)] = &self.edges;
        self.guide.advance(s, y, |y, [row]| {
            let edges = [down.row(y, -3), down.row(y, 2), across.row(y, 0)];
            guide(s, mosaic.window(y), edges, level, width, row);
        });
        self.lines.advance(s, y, |y, [a, b]| {
            let rows = [-2, 0, 2].map(|dy| [self.guide.row(y, dy), mosaic.row(y, dy)]);
            fit(s, rows, level, width, [a, b]);
        });
        let rows = [-1, 0, 1].map(|dy| (self.guide.row(y, dy), self.lines.rows(y, dy)));
        blend(s, mosaic.row(y, 0), rows, level, width, out);
    }
}

#[simd]
fn checkerboard<S: Simd>(
    s: S,
    rows: [&Row<f32>; 3],
    below: bool,
    width: usize,
    out: &mut Row<f32>,
) {
    for x in steps::<S, f32>(s, width) {
        let ([_, n, ne], [w, u, e]) = (rows[0].trio(s, x), rows[1].trio(s, x));
        let [sw, south, se] = rows[2].trio(s, x);
        let sum = match below {
            true => (u - south) * 2.0 - (w + e) + (sw + se),
            false => (u - e) * 2.0 - (n + south) + (ne + se),
        };
        out.set(s, x, sum.abs() * 0.125);
    }
}

#[simd]
fn guide<S: Simd>(
    s: S,
    rows: [&Row<f32>; 5],
    [north, south, across]: [&Row<f32>; 3],
    level: f32,
    width: usize,
    out: &mut Row<f32>,
) {
    for x in steps::<S, f32>(s, width) {
        // Each row blurred by [1 2 1] / 4, and by the sharper kernel.
        let (mut soft, mut sharp) = ([splat(s, 0.0f32); 5], [splat(s, 0.0f32); 5]);
        for (i, row) in rows.into_iter().enumerate() {
            let [w, u, e] = row.trio(s, x);
            soft[i] = (w + e + u * 2.0) * 0.25;
            sharp[i] = soft[i] + (u * 2.0 - row.beside(s, x, -2) - row.beside(s, x, 2)) * 0.0625;
        }
        let mut columns = [soft[0]; 3];
        for (column, dx) in columns.iter_mut().zip([-1, 0, 1]) {
            *column = (rows[1].beside(s, x, dx)
                + rows[3].beside(s, x, dx)
                + rows[2].beside(s, x, dx) * 2.0)
                * 0.25;
        }
        let sides = [
            (north.get(s, x), soft[1] + soft[2]),
            (south.get(s, x), soft[2] + soft[3]),
            (across.beside(s, x, -3), columns[0] + columns[1]),
            (across.beside(s, x, 2), columns[1] + columns[2]),
        ];
        let (mut total, mut weights) = (splat(s, 0.0f32), splat(s, 0.0f32));
        for (edge, window) in sides {
            let edge = edge + EDGE_FLOOR * level;
            let weight = splat(s, 1.0f32) / (edge * edge);
            (total, weights) = (total + weight * window, weights + weight);
        }
        let blurred = (soft[1] + soft[3] + soft[2] * 2.0) * 0.25;
        let sharper =
            ((sharp[1] + sharp[3]) * 4.0 + sharp[2] * 10.0 - sharp[0] - sharp[4]) * 0.0625;
        out.set(s, x, total / weights * 0.5 + (sharper - blurred) * SHARPENING);
    }
}

/// `rows` are the guide and the mosaic, two rows apart.
#[simd]
fn fit<S: Simd>(
    s: S,
    rows: [[&Row<f32>; 2]; 3],
    level: f32,
    width: usize,
    [a, b]: [&mut Row<f32>; 2],
) {
    for x in steps::<S, f32>(s, width) {
        // Sums about the centre, which keeps their precision.
        let (guide, sample) = (rows[1][0].get(s, x), rows[1][1].get(s, x));
        let [mut g, mut p, mut gg, mut gp] = [splat(s, 0.0f32); 4];
        for [guides, samples] in rows {
            for dx in [-2, 0, 2] {
                let (dg, dp) = (guides.beside(s, x, dx) - guide, samples.beside(s, x, dx) - sample);
                (g, p, gg, gp) = (g + dg, p + dp, gg + dg * dg, gp + dg * dp);
            }
        }
        // Where the guide varies by less than a level the slope tends to 1, as in `difference`.
        let prior = 81.0 * level * level;
        let slope = (gp * 9.0 - g * p + prior) / (gg * 9.0 - g * g + prior);
        let to_line = (p - slope * g) * (1.0 / 9.0);
        a.set(s, x, slope);
        b.set(s, x, sample + to_line * (1.0 - RESIDUAL) - slope * guide);
    }
}

type Lines<'a> = [(&'a Row<f32>, [&'a Row<f32>; 2]); 3];

#[inline(always)]
fn mean_of_lines<S: Simd, const N: usize>(
    s: S,
    rows: &Lines,
    x: usize,
    sites: [(isize, usize); N],
    level: f32,
) -> S::f32s {
    let here = rows[1].0.get(s, x);
    let (mut total, mut weights) = (splat(s, 0.0f32), splat(s, 0.0f32));
    for (dx, row) in sites {
        let (guide, [a, b]) = rows[row];
        let weight =
            splat(s, 1.0f32) / ((guide.beside(s, x, dx) - here).abs() + GUIDE_FLOOR * level);
        total += weight * (a.beside(s, x, dx) * here + b.beside(s, x, dx));
        weights += weight;
    }
    total / weights
}

#[simd]
fn blend<S: Simd>(
    s: S,
    mosaic: &Row<f32>,
    rows: Lines,
    level: f32,
    width: usize,
    mut out: AngleRows,
) {
    for x in steps::<S, f32>(s, width) {
        let across = mean_of_lines(s, &rows, x, [(-1, 1), (1, 1)], level);
        let down = mean_of_lines(s, &rows, x, [(0, 0), (0, 2)], level);
        let diagonal = mean_of_lines(s, &rows, x, [(-1, 0), (1, 0), (-1, 2), (1, 2)], level);
        sort(s, &mut out, x, [mosaic.get(s, x), across, down, diagonal]);
    }
}
