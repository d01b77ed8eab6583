//! Keeps the weights of a guide that stays.
//!
//! Reading them beats computing them only if they are few bytes. So each takes 16 bits, and two pixels,
//! which weigh each other alike, share one. It lies with the upper of the two, or else the left.

use super::{MAX_RADIUS, Mean, Weights, Window};
use crate::tiles::prelude::*;

/// Enough for 1080p up to a `sigma-space` of 2. Beyond it, weights are computed for every frame.
const MOST_BYTES: usize = 128 << 20;
/// Columns on each side of the picture, for pairs that reach over its edge.
const MARGIN: usize = MAX_RADIUS as usize;
/// Lines are a multiple of the longest block of vectors.
const BLOCK: usize = 64;

/// For each row, from those within reach above the picture on, a line for each of the window's later
/// taps.
#[derive(Default)]
pub struct Still(Canvas);

/// The length and the number of lines. The last is spare, for blocks that overshoot.
fn lines(window: &Window, [width, height]: [usize; 2]) -> [usize; 2] {
    let rows = window.radii[1] + height;
    [(width + 2 * MARGIN).next_multiple_of(BLOCK), rows * window.taps.len() / 2 + 1]
}

pub fn fits(window: &Window, size: [usize; 2]) -> bool {
    2 * lines(window, size).iter().product::<usize>() <= MOST_BYTES
}

impl Still {
    pub fn make(&mut self, engine: &Engine, window: &Window, guide: &View) {
        let size @ [length, _] = lines(window, guide.size);
        self.0.resized(size);
        let (words, per_row) = (self.0.words_mut(), length * window.taps.len() / 2);
        let mut rows: Vec<_> =
            words.chunks_mut(per_row).take(window.radii[1] + guide.size[1]).collect();
        engine.for_runs(&mut rows, 0.3 * per_row as f32, |first, rows| {
            dispatch!(engine.cpu, |s| weigh_rows(s, window, (guide, length), first, rows))
        });
    }

    /// Filters a tile of the picture that lies under this `part` of the guide.
    #[simd]
    pub fn run<S: Simd>(&self, s: S, window: &Window, part: &Rect, detail: f32, tile: &mut Tile) {
        let (words, length) = (self.0.words(), self.0.size()[0]);
        let (pairs, down) = (window.taps.len() / 2, window.radii[1]);
        let left = MARGIN + part.columns.start + tile.origin();
        let start =
            |row: usize, pair: usize| ((part.rows.start + row) * pairs + pair) * length + left;
        let mut ring = Ring::<f32>::new(tile.size(), window.radii);
        let out: &mut Row<f32> = &mut Scratch::default();
        let mut taps = Vec::with_capacity(window.taps.len());
        for y in tile.rows() {
            ring.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
            let (middle, rows) = (ring.row(y, 0), ring.within_reach(y));
            taps.clear();
            taps.extend(window.taps.iter().enumerate().map(|(tap, &(row, dx, _))| {
                // An earlier tap has this pixel as the opposite one of its own.
                let start = match tap.checked_sub(pairs) {
                    Some(pair) => start(y + down, pair),
                    None => start(y + row, pairs - 1 - tap).wrapping_add_signed(dx),
                };
                (row, dx, start)
            }));
            for block in blocks::<S, f32>(s, tile.width()) {
                let (mut means, count) = ([Mean::of_centre(s); 4], 4 * S::f32s::LEN);
                for &(row, dx, start) in &taps {
                    // The bound lets the compiler drop the index checks.
                    let ([row], dx) = (rows[row], dx.clamp(-MAX_RADIUS, MAX_RADIUS));
                    let below = 2 * (start + pairs * length + block[0]);
                    prefetch_part(s.level(), bytemuck::cast_slice(words), below, 2 * count);
                    let weights = Weights::load(s, &words[start + block[0]..][..count]);
                    for (k, x) in block.into_iter().enumerate() {
                        means[k].add(weights[k].values(), row.beside(s, x, dx) - middle.get(s, x));
                    }
                }
                for (mean, x) in means.into_iter().zip(block) {
                    out.set(s, x, mean.result(middle.get(s, x), detail));
                }
            }
            tile.store(s, 0, y, out);
        }
    }
}

/// Fills the lines of `rows`, which begin with the `first` of all.
#[simd]
fn weigh_rows<S: Simd>(
    s: S,
    window: &Window,
    (guide, length): (&View, usize),
    first: usize,
    rows: &mut [&mut [u16]],
) {
    let (down, lanes) = (window.radii[1], S::f32s::LEN);
    // The margin's own taps reach as far again.
    let padded = |row: usize| {
        let y = row.saturating_sub(down).min(guide.size[1] - 1);
        let mut samples = vec![0.0; 2 * MARGIN];
        samples.extend(guide.codes(0, y).map(f32::from));
        let (start, end) = (samples[2 * MARGIN], samples[samples.len() - 1]);
        samples[..2 * MARGIN].fill(start);
        samples.resize(length + 2 * MARGIN, end);
        samples
    };
    let mut guides: Vec<_> = (first..first + down).map(padded).collect();
    for (row, lines) in (first..).zip(rows) {
        guides.push(padded(row + down));
        let later = &window.taps[window.taps.len() / 2..];
        for (line, &(row, dx, spatial)) in lines.chunks_mut(length).zip(later) {
            let own = guides[0][MARGIN..].chunks_exact(lanes);
            let others = guides[row - down][MARGIN.wrapping_add_signed(dx)..].chunks_exact(lanes);
            for (words, (own, other)) in line.chunks_exact_mut(lanes).zip(own.zip(others)) {
                let edge = S::f32s::from_slice(s, other) - S::f32s::from_slice(s, own);
                Weights::<S>::new(edge, splat(s, window.falloff), spatial).store(words);
            }
        }
        guides.remove(0);
    }
}
