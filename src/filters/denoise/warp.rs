//! Motion compensation: the previous picture, moved block by block to where its content is now.

use fearless_simd::u16x16;

use super::matcher::BLOCK;
use super::number::{LINE, Number, with_number};
use super::patch::{Patch, Spare};
use super::planes::Scaling;
use super::scene::Relighting;
use super::tuning::Tuning;
use super::vectors::{SUBPIXELS, Vectors};
use crate::tiles::prelude::*;

pub const TAPS: usize = 6;
/// The samples that are read for a line: 128 bits more than it has.
const SPAN: usize = LINE + 8;
/// Subsampled planes halve the steps of a vector.
const PHASES: usize = 2 * SUBPIXELS as usize;
/// The rows that a block shares with the next, over which the two cross-fade.
const FADE: usize = 8;

#[derive(Clone, Copy)]
pub struct Interpolator {
    /// Whether it has six taps and not four, and blocks cross-fade with those above and below.
    is_fine: bool,
    /// For each phase, those of the samples from -2 to 3.
    weights: Taps<f32>,
}

/// The taps that are left out at either end.
const fn unused_taps(is_fine: bool) -> usize {
    if is_fine { 0 } else { 1 }
}

impl Interpolator {
    pub fn new(tuning: &Tuning, is_fine: bool) -> Self {
        let sinc = |x: f32| {
            let angle = std::f32::consts::PI * x;
            if x == 0.0 { 1.0 } else { angle.sin() / angle }
        };
        let unused = unused_taps(is_fine);
        let window = tuning.sinc_window - unused as f32;
        let weights = std::array::from_fn(|phase| {
            let mut taps = [0.0; TAPS];
            for (i, tap) in taps[..TAPS - unused].iter_mut().enumerate().skip(unused) {
                let distance = i as f32 - 2.0 - phase as f32 / PHASES as f32;
                *tap = sinc(distance) * sinc(distance / window);
            }
            taps.map(|tap| tap / taps.iter().sum::<f32>())
        });
        Self { is_fine, weights }
    }

    /// In steps that leave mid-grey exact in fixed point, which holds only less than 1, and still
    /// with a sum of 1.
    pub fn taps<T: Number>(&self) -> Taps<T> {
        self.weights.map(|taps| {
            let mut taps = taps.map(|tap| (tap * 4096.0).round().min(4095.0) / 4096.0);
            let lesser = if taps[2] < taps[3] { 2 } else { 3 };
            taps[lesser] += 1.0 - taps.iter().sum::<f32>();
            taps.map(T::fraction)
        })
    }
}

pub type Taps<T> = [[T; TAPS]; PHASES];

/// What a plane is predicted from.
#[derive(Clone, Copy)]
pub struct Prediction<'a> {
    pub previous: &'a Canvas,
    pub vectors: &'a Vectors,
    pub subsampling: [u32; 2],
    pub interpolator: &'a Interpolator,
    pub relighting: Option<Relighting>,
}

impl<'a> Prediction<'a> {
    /// Fills `out` with the previous picture, warped and relit.
    pub fn fill(&self, engine: &Engine, scaling: Scaling, out: &mut Canvas) {
        let kernel = vectorized!(|s, tile| with_number!(scaling.depth, |T| {
            let (mut warper, mut row) =
                (Warper::<T>::new(self, scaling.white()), Scratch::default());
            for y in tile.rows() {
                let ahead = (y + 2 * BLOCK) * self.previous.size()[0] + tile.origin();
                self.previous.prefetch(s.level(), ahead, tile.width());
                warper.take_row(s, tile, y, &mut row);
                tile.store(s, 0, y, &row);
            }
        }));
        let out = out.reshaped(self.previous.size(), scaling.depth);
        engine.fill(out, Work { reach: 0, cost: 0.4 }, kernel);
    }

    /// Asks for the column of memory in which [`block`](Self::block) will start to read. The
    /// processor does not foresee reads that jump from row to row.
    #[inline(always)]
    pub fn prefetch<S: Simd>(&self, s: S, corner: [usize; 2], rows: usize) {
        let (shift, width) = (self.shift(corner), self.previous.size()[0]);
        let start =
            |axis: usize| corner[axis].saturating_add_signed((shift[axis] >> PHASES.ilog2()) - 2);
        let mut place = start(1) * width + start(0);
        for _ in 0..rows {
            let Some(word) = self.previous.words().get(place) else { break };
            prefetch(s.level(), &bytemuck::bytes_of(word)[..1]);
            place += width;
        }
    }

    /// From a sample to where its content was, in phases.
    #[inline(always)]
    pub fn shift(&self, [x, y]: [usize; 2]) -> [isize; 2] {
        let [across, down] = self.subsampling;
        let [dx, dy] = self.vectors.row(y << down).at(x << across);
        [((2 * dx) >> across) as isize, ((2 * dy) >> down) as isize]
    }

    /// Gives `emit` each of `ROWS` lines from `corner` on, all moved by `shift`. `unused` taps at
    /// either end must be 0.
    #[inline(always)]
    pub fn block<S: Simd, T: Number, const ROWS: usize>(
        &self,
        s: S,
        (corner, shift): ([isize; 2], [isize; 2]),
        (taps, unused): (&Taps<T>, usize),
        (spare, lines): (&mut Spare, &mut Lines<S, T>),
        mut emit: impl FnMut(usize, T::Line<S>),
    ) {
        let (across, down) = (shift[0] as usize % PHASES, shift[1] as usize % PHASES);
        let start = |axis: usize| corner[axis] + (shift[axis] >> PHASES.ilog2()) - 2;
        let rows = ROWS + TAPS - 1;
        let patch = Patch::<SPAN>::new(self.previous, [start(0), start(1)], rows as u8, spare);
        if (across, down) == (0, 0) {
            return each_row::<ROWS>(
                #[inline(always)]
                |y| emit(y, T::line(s, &patch.row(y + 2)[2..])),
            );
        }
        let (weights, needed) = (taps[across], (unused..).zip(&mut lines[unused..rows - unused]));
        if across == 0 {
            for (y, line) in needed {
                *line = T::line(s, &patch.row(y)[2..]);
            }
        } else {
            for (y, line) in needed {
                *line = convolve::<S, T>(&neighbours::<S, T>(s, patch.row(y)), weights, unused);
            }
        }
        let weights = taps[down];
        match down {
            0 => each_row::<ROWS>(
                #[inline(always)]
                |y| emit(y, lines[y + 2]),
            ),
            _ => each_row::<ROWS>(
                #[inline(always)]
                |y| emit(y, convolve::<S, T>(&lines[y..], weights, unused)),
            ),
        }
    }
}

/// The rows that may fade get a loop of their own, so that neither has to ask which it is in.
#[inline(always)]
fn each_row<const ROWS: usize>(mut visit: impl FnMut(usize)) {
    for y in 0..FADE {
        visit(y);
    }
    for y in FADE..ROWS {
        visit(y);
    }
}

/// The lines that start at each of a row's first samples. Shuffles are quicker than loads that
/// straddle cache lines.
#[inline(always)]
fn neighbours<S: Simd, T: Number>(s: S, row: &[u16; SPAN]) -> [T::Line<S>; TAPS] {
    let (first, last) =
        (u16x16::from_slice(s, &row[..LINE]), u16x16::from_slice(s, &row[SPAN - LINE..]));
    [
        T::to_line(first),
        T::to_line(first.slide_within_blocks::<1>(last)),
        T::to_line(first.slide_within_blocks::<2>(last)),
        T::to_line(first.slide_within_blocks::<3>(last)),
        T::to_line(first.slide_within_blocks::<4>(last)),
        T::to_line(first.slide_within_blocks::<5>(last)),
    ]
}

/// Room for a block between its two passes.
pub type Lines<S, T> = [<T as Number>::Line<S>; BLOCK + FADE + TAPS - 1];

#[inline(always)]
fn convolve<S: Simd, T: Number>(
    lines: &[T::Line<S>],
    taps: [T; TAPS],
    unused: usize,
) -> T::Line<S> {
    let mut sum = T::scale_line::<S>(lines[unused], taps[unused]);
    for i in unused + 1..TAPS - unused {
        sum += T::scale_line::<S>(lines[i], taps[i]);
    }
    sum
}

/// Warps a tile's rows from the top down, a row of blocks at a time.
pub struct Warper<'a, T: Number> {
    prediction: &'a Prediction<'a>,
    white: f32,
    taps: Taps<T>,
    /// With overlaps, the last of these wait for the next row of blocks.
    rows: [Scratch<T>; BLOCK + FADE],
    block_row: Option<usize>,
}

impl<'a, T: Number> Warper<'a, T> {
    pub fn new(prediction: &'a Prediction, white: f32) -> Self {
        let taps = prediction.interpolator.taps();
        Self { prediction, white, taps, rows: Default::default(), block_row: None }
    }

    /// Exchanges row `y`, relit, for another.
    #[inline(always)]
    pub fn take_row<S: Simd>(&mut self, s: S, tile: &Tile, y: usize, row: &mut Scratch<T>) {
        let overlaps = self.prediction.interpolator.is_fine;
        let shifted = if overlaps { y + FADE / 2 } else { y };
        let block_row = shifted / BLOCK;
        if self.block_row != Some(block_row) {
            if !overlaps {
                self.warp::<S, BLOCK>(s, tile, block_row as isize);
            } else {
                if self.block_row.is_none() {
                    self.warp::<S, { BLOCK + FADE }>(s, tile, block_row as isize - 1);
                }
                self.rows.rotate_right(FADE);
                self.warp::<S, { BLOCK + FADE }>(s, tile, block_row as isize);
            }
            self.block_row = Some(block_row);
        }
        std::mem::swap(row, &mut self.rows[shifted % BLOCK]);
        if let Some(relighting) = self.prediction.relighting {
            relighting.apply(s, row, tile.width(), self.white);
        }
    }

    #[simd]
    fn warp<S: Simd, const ROWS: usize>(&mut self, s: S, tile: &Tile, block_row: isize) {
        let (mut rows, mut spare) = (borrow_mut(&mut self.rows), Spare::default());
        let mut lines = [T::Line::<S>::splat(s, T::default()); _];
        let (shared, top) = (ROWS - BLOCK, BLOCK as isize * block_row);
        let white = T::from_f32(self.white);
        let shares: [T; FADE] =
            std::array::from_fn(|y| T::fraction((y as f32 + 0.5) / FADE as f32));
        for x in (0..tile.width().min(MAX_WIDTH).div_ceil(LINE)).map(|i| i * LINE) {
            let left = tile.origin() + x;
            let shift = self.prediction.shift([left, top.max(0) as usize]);
            self.prediction.block::<S, T, ROWS>(
                s,
                ([left as isize, top - shared as isize / 2], shift),
                (&self.taps, unused_taps(shared > 0)),
                (&mut spare, &mut lines),
                #[inline(always)]
                |y, line| {
                    // Interpolation overshoots, which would overflow the transform.
                    let mut line = line.max(T::default()).min(white);
                    let out = rows[y].span_mut(x..x + LINE);
                    if y < shared {
                        let above = T::Line::<S>::from_slice(s, out);
                        line = above + T::scale_line::<S>(line - above, shares[y]);
                    }
                    line.store_slice(out);
                },
            );
        }
    }
}
