//! Gong et al., "Quarter Laplacian Filter for Edge Aware Image Processing".
//!
//! For a pixel U and each 2x2 block that holds it (NW, NE, SE, SW), d = (block sum - 4U) / 3.
//! Q(U) is the d of least magnitude, the first on a tie; the isotropic Laplacian is their mean.
//! Each iteration is U += step Q(U).

use std::mem::swap;

use super::stages::channels::for_each_channel;
use super::stages::phases::{self, PHASES, PITCH};
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Quarter,
    Isotropic,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Image,
    Response,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub iterations: u32,
    pub step: f64,
    pub operator: Operator,
    /// In levels; 0 is none.
    pub limit: f64,
    pub output: Output,
    pub detail: f64,
    pub chroma: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            iterations: 10,
            step: 1.0,
            operator: Operator::Quarter,
            limit: 0.0,
            output: Output::Image,
            detail: 0.0,
            chroma: true,
        }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.output == Output::Image
            && (self.iterations == 0 || self.step == 0.0 || self.detail == 1.0)
    }

    /// In pixels, in subsampled planes too.
    pub fn reach(&self) -> usize {
        2 * self.iterations.max(1) as usize
    }
}

pub fn apply(engine: &Engine, settings: &Settings, frames: FramePair) {
    let settings = &match settings.output {
        Output::Image => *settings,
        Output::Response => Settings { iterations: 1, step: 1.0, ..*settings },
    };
    let reach = settings.iterations as usize;
    let work = Work { reach, cost: 0.5 + 0.1 * reach as f32 };
    for_each_channel(frames, settings.chroma, |channel| {
        let fixed = channel.coding.fits_fixed_point();
        let kernel = vectorized!(|s, tile| match fixed {
            true => diffuse::<_, i16>(s, settings, tile),
            false => diffuse::<_, f32>(s, settings, tile),
        });
        engine.update(channel.frames, work, kernel);
    });
}

/// Runs all iterations in one trip down the tile, each a row behind the one before. Meanwhile the
/// rows are split into phases.
fn diffuse<S: Simd, T: Sample>(s: S, settings: &Settings, tile: &mut Tile) {
    let [width, height] = tile.size();
    let (rows, iterations) = (tile.rows(), settings.iterations as usize);
    let (first, end) = (rows.start.saturating_sub(iterations), height.min(rows.end + iterations));
    let step = settings.step as f32;

    // An iteration holds its last two input rows. The one it drops takes the next one's output,
    // so rows are written while they are still in the L1 cache.
    let mut held: Vec<[Scratch<T>; 2]> = (0..iterations).map(|_| Default::default()).collect();
    let (mut fresh, mut spare) = (Scratch::<T>::default(), Scratch::<T>::default());

    for lead in first..rows.end + iterations {
        if lead < end {
            tile.load(s, 0, lead, &mut spare);
            phases::split(s, &spare, width, &mut fresh);
            replicate(&mut fresh, width);
        }
        let (ahead, piece) = (tile.ahead(lead), width.div_ceil(iterations.max(1)));
        for (y, [older, newer]) in (first..=lead).rev().zip(&mut held) {
            ahead.fetch(s, (lead - y) * piece, piece);
            if y > end {
                continue;
            }
            if y == first {
                swap(newer, &mut fresh);
                continue;
            }
            let above = if y == first + 1 { &*newer } else { &*older };
            let below = if y == end { &*newer } else { &fresh };
            iterate(s, [above, newer, below], (settings.operator, step), width, &mut spare);
            swap(older, newer);
            swap(newer, &mut fresh);
            swap(&mut fresh, &mut spare);
        }
        if let Some(y) = lead.checked_sub(iterations).filter(|y| rows.contains(y)) {
            finish(s, settings, tile, y, &mut fresh, &mut spare);
        }
    }
}

#[inline(always)]
fn replicate<T: Sample>(row: &mut Row<T>, width: usize) {
    for (outside, edge) in [(-1, 0), (width as isize, width as isize - 1)] {
        *row.sample(phases::place(outside) as isize) = *row.sample(phases::place(edge) as isize);
    }
}

/// One iteration of one row.
#[simd]
fn iterate<S: Simd, T: Sample>(
    s: S,
    rows: [&Row<T>; 3],
    (operator, step): (Operator, f32),
    width: usize,
    out: &mut Row<T>,
) {
    let (third, twelfth) = (splat(s, T::fraction(step / 3.0)), splat(s, T::fraction(step / 12.0)));
    match operator {
        Operator::Quarter => add_to_row(
            s,
            rows,
            width,
            out,
            #[inline(always)]
            |[a, b, c, d]| {
                let north = b.abs().simd_lt(a.abs()).select(b, a);
                let south = d.abs().simd_lt(c.abs()).select(d, c);
                T::scale(south.abs().simd_lt(north.abs()).select(south, north), third)
            },
        ),
        // Scaled one by one, because their sum overflows fixed point.
        Operator::Isotropic => add_to_row(
            s,
            rows,
            width,
            out,
            #[inline(always)]
            |[a, b, c, d]| {
                (T::scale(a, twelfth) + T::scale(b, twelfth))
                    + (T::scale(c, twelfth) + T::scale(d, twelfth))
            },
        ),
    }
    replicate(out, width);
}

/// Adds to the middle row what `change` makes of three times its four d, in the order NW, NE, SE,
/// SW. A block's sum serves the pixels on both its sides.
#[inline(always)]
fn add_to_row<S: Simd, T: Sample>(
    s: S,
    [above, middle, below]: [&Row<T>; 3],
    width: usize,
    out: &mut Row<T>,
    change: impl Fn([Vector<T, S>; 4]) -> Vector<T, S>,
) {
    for j in steps::<S, T>(s, phases::count(width)) {
        // Each pixel, and its sums with the ones above and below.
        let mut columns = [[middle.get(s, j); 3]; PHASES + 2];
        for (i, column) in columns.iter_mut().enumerate() {
            let (x, dx) = (
                (i + PHASES - 1) % PHASES * PITCH + j,
                (i + PHASES - 1) as isize / PHASES as isize - 1,
            );
            let u = middle.beside(s, x, dx);
            *column = [u, u + above.beside(s, x, dx), u + below.beside(s, x, dx)];
        }
        let mut west = [columns[0][1] + columns[1][1], columns[0][2] + columns[1][2]];
        for phase in 0..PHASES {
            let ([u, upper, lower], next) = (columns[phase + 1], columns[phase + 2]);
            let (east, four) = ([upper + next[1], lower + next[2]], (u + u) + (u + u));
            out.set(
                s,
                phase * PITCH + j,
                u + change([west[0] - four, east[0] - four, east[1] - four, west[1] - four]),
            );
            west = east;
        }
    }
}

/// Applies `limit`, `detail` and `output` to a smoothed row and stores it.
#[simd]
fn finish<S: Simd, T: Sample>(
    s: S,
    settings: &Settings,
    tile: &mut Tile,
    y: usize,
    split: &mut Row<T>,
    smooth: &mut Row<T>,
) {
    phases::join::<S, T>(
        s,
        tile.width(),
        smooth,
        #[inline(always)]
        |x| split.get(s, x),
    );
    let input = split;
    let depth = tile.component(0).coding.depth;
    if settings.output == Output::Response {
        tile.load(s, 0, y, input);
        let grey = splat(s, T::mid_grey(depth));
        for x in steps::<S, T>(s, tile.width()) {
            smooth.set(s, x, grey + (smooth.get(s, x) - input.get(s, x)));
        }
    } else if settings.limit > 0.0 || settings.detail > 0.0 {
        tile.load(s, 0, y, input);
        let levels = if settings.limit > 0.0 { settings.limit as f32 } else { 255.0 };
        let limit = levels * T::level(depth);
        let (least, most) = (splat(s, T::from_f32(-limit)), splat(s, T::from_f32(limit)));
        let gain = Gain::new(1.0 - settings.detail);
        for x in steps::<S, T>(s, tile.width()) {
            let u = input.get(s, x);
            let change = (smooth.get(s, x) - u).max(least).min(most);
            smooth.set(s, x, T::add_amplified(u, change, gain));
        }
    }
    tile.store(s, 0, y, smooth);
}
