//! The bilateral filter straight from 8-bit samples. Weights are bytes from a table, and opposite
//! taps, which share theirs, are summed by one multiply-add.

use super::{MAX_RADIUS, Settings, disc};
use crate::tiles::prelude::*;

/// A table reaches this many `sigma_range`, in steps of at most 4 codes.
const TABLE_SIGMAS: f64 = 3.1;
const ENTRIES: usize = 32;
const MOST_SHIFT: u32 = 2;
/// More detail would amplify the weights' rounding.
const MOST_DETAIL: f64 = 2.0;

/// The rows from the top and the columns from the centre of one of two opposite taps.
struct Pair {
    rows: [usize; 2],
    dx: isize,
    table: ByteTable,
}

/// The rows within reach, from the top.
type Window<'a> = [&'a ByteRow; 2 * MAX_RADIUS as usize + 1];

pub struct Tables {
    pub radii: [usize; 2],
    shift: u32,
    /// Runs of pairs whose sums fit 16 bits.
    runs: Vec<Vec<Pair>>,
    /// The share of the smoothing that is applied.
    share: f32,
}

/// The log2 of the codes in one entry of a table, or none if bytes are too coarse.
pub fn shift_for(settings: &Settings) -> Option<u32> {
    let fits =
        |&shift: &u32| TABLE_SIGMAS * settings.sigma_range <= ((ENTRIES - 1) << shift) as f64;
    (0..=MOST_SHIFT).find(fits).filter(|_| settings.detail <= MOST_DETAIL)
}

impl Tables {
    pub fn new(settings: &Settings, sigmas: [f64; 2], shift: u32) -> Self {
        let sigma = settings.sigma_range;
        let (radii, taps) = disc(sigmas);
        let (mut runs, mut room) = (Vec::<Vec<Pair>>::new(), [0, 0]);
        for (dx, dy, distance) in taps.into_iter().filter(|&(dx, dy, _)| (dy, dx) > (0, 0)) {
            let mut entries: [u8; ENTRIES] = std::array::from_fn(|i| {
                let difference = (i << shift) as f64 + f64::from((1 << shift) - 1) / 2.0;
                (255.0 * (-0.5 * (distance + (difference / sigma).powi(2))).exp()).round() as u8
            });
            entries[ENTRIES - 1] = 0;
            let pull = (1..)
                .zip(entries)
                .map(|(i, weight)| i32::from(weight) * (i << shift))
                .max()
                .unwrap_or(0);
            let needs = [2 * pull, 2 * i32::from(entries[0])];
            if needs[0] > room[0] || needs[1] > room[1] || runs.is_empty() {
                runs.push(Vec::new());
                room = [i16::MAX.into(); 2];
            }
            room = [room[0] - needs[0], room[1] - needs[1]];
            let rows = [radii[1] as isize + dy, radii[1] as isize - dy].map(|row| row as usize);
            runs.last_mut().expect("one has been begun").push(Pair {
                rows,
                dx,
                table: ByteTable::new(entries),
            });
        }
        Self { radii, shift, runs, share: 1.0 - settings.detail as f32 }
    }

    pub fn tap_count(&self) -> usize {
        2 * self.runs.iter().map(Vec::len).sum::<usize>()
    }

    #[simd]
    pub fn run<S: Simd>(&self, s: S, channels: &Channels, tile: &mut Tile) {
        if let Some(parity) = channels.parity {
            return self.run_alternate(s, parity, tile);
        }
        let ([across, down], step) = (self.radii, tile.pixel_bytes());
        let mut ring = Ring::<i32>::new(tile.size(), [0, down]);
        for y in tile.rows() {
            ring.advance(s, y, |y, [row]| tile.load_bytes(s, y, across, row));
            let rows = &self.window(&ring, y);
            tile.store_bytes::<S>(
                y,
                #[inline(always)]
                |x| {
                    channels.blend::<S>(x, self.smooth(s, rows, x, step), rows[down].bytes(s, x, 0))
                },
            );
        }
    }

    /// The same for channels that are every second byte, without spending time on the others.
    #[simd]
    fn run_alternate<S: Simd>(&self, s: S, parity: u32, tile: &mut Tile) {
        let ([across, down], step) = (self.radii, tile.pixel_bytes() / 2);
        let mut ring = Ring::<i32>::new(tile.size(), [0, down]);
        let out: &mut ByteRow = &mut Scratch::default();
        for y in tile.rows() {
            ring.advance(
                s,
                y,
                #[inline(always)]
                |y, [row]| tile.load_alternate(parity, y, across, row),
            );
            let rows = &self.window(&ring, y);
            for x in byte_steps(s, tile.width() * step) {
                out.set_bytes::<S>(x, self.smooth(s, rows, x, step));
            }
            tile.store_alternate(parity, y, out);
        }
    }

    #[inline(always)]
    fn window<'a>(&self, ring: &'a Ring<i32>, y: usize) -> Window<'a> {
        let (down, mut rows) = (self.radii[1] as isize, [ring.row(y, 0); _]);
        for (dy, row) in (-down..=down).zip(&mut rows) {
            *row = ring.row(y, dy);
        }
        rows
    }

    /// The vector at byte `x`, in rows whose pixels are `step` bytes wide.
    #[inline(always)]
    fn smooth<S: Simd>(&self, s: S, rows: &Window, x: usize, step: usize) -> S::u8s {
        /// Makes bytes signed, so that one subtraction gives a difference that saturates.
        const SIGN: u8 = 0x80;
        let own = rows[self.radii[1]].bytes(s, x, 0);
        let (centre, ones) = ((own ^ SIGN).bitcast::<S::i8s>(), S::u8s::splat(s, 1));
        let (mut weights, mut pulls) = ([splat(s, 255.0f32); 4], [splat(s, 0.0f32); 4]);
        for run in &self.runs {
            let (mut run_weights, mut run_pulls) = ([splat(s, 0i16); 2], [splat(s, 0i16); 2]);
            for Pair { rows: [first, second], dx, table } in run {
                let dx = dx * step as isize;
                let a: S::i8s = (rows[*first].bytes(s, x, dx) ^ SIGN).bitcast();
                let b: S::i8s = (rows[*second].bytes(s, x, -dx) ^ SIGN).bitcast();
                let (a, b) = (a.saturating_sub(centre), b.saturating_sub(centre));
                let weights = pair_up::<S>(self.weigh::<S>(table, a), self.weigh::<S>(table, b));
                let differences = pair_up::<S>(a.bitcast(), b.bitcast());
                for half in 0..2 {
                    run_weights[half] += multiply_pairs::<S>(weights[half], ones);
                    run_pulls[half] += multiply_pairs::<S>(weights[half], differences[half]);
                }
            }
            accumulate::<S>(&mut weights, run_weights);
            accumulate::<S>(&mut pulls, run_pulls);
        }
        let mut result = widen::<S>(own);
        for (half, result) in result.iter_mut().enumerate() {
            let even = round_to_int::<S>(pulls[2 * half] * self.share / weights[2 * half]);
            let odd = round_to_int::<S>(pulls[2 * half + 1] * self.share / weights[2 * half + 1]);
            *result += (even & 0xffff | odd << 16u32).bitcast::<S::i16s>();
        }
        pack::<S>(result)
    }

    #[inline(always)]
    fn weigh<S: Simd>(&self, table: &ByteTable, difference: S::i8s) -> S::u8s {
        // Shifted as pairs, which x86 can. What crosses over is cleared.
        let pairs = difference.abs().bitcast::<S::u16s>() >> self.shift;
        look_up::<S>(
            table,
            (pairs.bitcast::<S::u8s>() & (u8::MAX >> self.shift)).min(ENTRIES as u8 - 1),
        )
    }
}

/// Adds the even and the odd lanes of each half to sums of their own.
#[inline(always)]
fn accumulate<S: Simd>(sums: &mut [S::f32s; 4], parts: Wide<S>) {
    for (half, part) in parts.into_iter().enumerate() {
        let pairs: S::i32s = part.bitcast();
        sums[2 * half] += ((pairs << 16u32) >> 16u32).to_float::<S::f32s>();
        sums[2 * half + 1] += (pairs >> 16u32).to_float::<S::f32s>();
    }
}
