//! Tomasi and Manduchi, "Bilateral Filtering for Gray and Color Images".
//!
//! The mean over a disc of radius ceil(2 sigma_space), weighted by a Gaussian of the distance and
//! a Gaussian of the difference in the guide, which may be the picture itself.

mod bytes;

use std::f64::consts::LOG2_E;

use crate::filters::stages::channels::{Channel, for_each_channel, for_each_pixel_set};
use crate::filters::stages::maths::polynomial;
use crate::filters::stages::memo::Memo;
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub struct Settings {
    pub sigma_space: f64,
    /// In levels.
    pub sigma_range: f64,
    pub detail: f64,
    pub chroma: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { sigma_space: 1.5, sigma_range: 20.0, detail: 0.0, chroma: true }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.detail == 1.0
    }

    /// In pixels, in subsampled planes too.
    pub fn reach(&self) -> usize {
        (2.0 * self.sigma_space).ceil() as usize + 1
    }
}

const MAX_RADIUS: isize = 16;

/// Weights are built in the bits of an `f32`, where a factor of two is a step of `OCTAVE`.
const OCTAVE: f64 = (1 << 23) as f64;
const ONE: f64 = 127.0 * OCTAVE;
/// Small enough to count as nothing, large enough to keep slow denormals away.
const NEGLIGIBLE: f32 = (ONE - 60.0 * OCTAVE) as f32;

struct Window {
    radii: [usize; 2],
    /// Every place but the centre: the row from the top, the column from the centre, and the
    /// spatial weight's bits.
    taps: Vec<(usize, isize, f32)>,
    /// What a squared difference of one adds to the bits.
    falloff: f32,
}

/// The radii of the disc, and every place in it but the centre: across, down, and its squared
/// distance in sigmas.
fn disc(sigmas: [f64; 2]) -> ([usize; 2], Vec<(isize, isize, f64)>) {
    let [rx, ry] = sigmas.map(|sigma| (2.0 * sigma).ceil() as isize);
    let square = (-ry..=ry).flat_map(|dy| (-rx..=rx).map(move |dx| (dx, dy)));
    let disc = square.filter(|&(dx, dy)| {
        (dx, dy) != (0, 0) && (dx * ry).pow(2) + (dy * rx).pow(2) <= (rx * ry).pow(2)
    });
    let taps = disc.map(|(dx, dy)| {
        (dx, dy, (dx as f64 / sigmas[0]).powi(2) + (dy as f64 / sigmas[1]).powi(2))
    });
    ([rx as usize, ry as usize], taps.collect())
}

impl Window {
    fn new(sigmas: [f64; 2], sigma_range: f64) -> Self {
        let (radii, disc) = disc(sigmas);
        let bits = |squared_sigmas: f64| -0.5 * squared_sigmas * LOG2_E * OCTAVE;
        let tap = |(dx, dy, distance)| {
            (radii[1].wrapping_add_signed(dy), dx, (ONE + bits(distance)) as f32)
        };
        Self {
            radii,
            taps: disc.into_iter().map(tap).collect(),
            falloff: bits(sigma_range.powi(-2)) as f32,
        }
    }
}

/// The weights, by the sigmas across and down and what else they depend on.
#[derive(Default)]
pub struct Bilateral {
    tables: Memo<([f64; 2], Settings), bytes::Tables>,
    windows: Memo<([f64; 2], f64), Window>,
}

impl Bilateral {
    pub fn apply(&mut self, engine: &Engine, settings: &Settings, frames: FramePair) {
        let shift = bytes::shift_for(settings)
            .filter(|_| frames.destination.components[0].coding == Coding::BYTE);
        let Some(shift) = shift else {
            return for_each_channel(frames, settings.chroma, |channel| {
                self.smooth(engine, settings, channel, None)
            });
        };
        for_each_pixel_set(frames, settings.chroma, |channel, channels| {
            let key = (channel.lengths(settings.sigma_space), *settings);
            let tables =
                self.tables.get(key, |&(sigmas, _)| bytes::Tables::new(settings, sigmas, shift));
            let cost =
                0.015 * (tables.tap_count() * channel.frames.destination.components[0].step) as f32;
            let work = Work { reach: tables.radii[0].max(tables.radii[1]), cost };
            engine.update(
                channel.frames,
                work,
                vectorized!(|s, tile| tables.run(s, channels, tile)),
            );
        });
    }

    /// Filters one component.
    pub fn smooth(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        channel: Channel,
        guide: Option<&View>,
    ) {
        let depth = guide.map_or(channel.coding, |guide| guide.components[0].coding).depth;
        let sigma_range = settings.sigma_range * f64::from(f32::level(depth));
        let key = (channel.lengths(settings.sigma_space), sigma_range);
        let window = self.windows.get(key, |&(sigmas, range)| Window::new(sigmas, range));
        let reach = window.radii[0].max(window.radii[1]);
        let detail = settings.detail as f32;
        let kernel = vectorized!(|s, tile| match guide {
            None => run::<_, 1>(s, window, guide, detail, tile),
            Some(_) => run::<_, 2>(s, window, guide, detail, tile),
        });
        engine.update(
            channel.frames,
            Work { reach, cost: 0.06 * window.taps.len() as f32 },
            kernel,
        );
    }
}

/// The ring's first plane is the picture and its last the guide.
#[simd]
fn run<S: Simd, const N: usize>(
    s: S,
    window: &Window,
    guide: Option<&View>,
    detail: f32,
    tile: &mut Tile,
) {
    let radius = window.radii[1];
    let mut ring = Ring::<f32, N>::new(tile.size(), window.radii);
    let out: &mut Row<f32> = &mut Scratch::default();
    let falloff = splat(s, window.falloff);
    for y in tile.rows() {
        ring.advance(s, y, |y, rows| {
            tile.load(s, 0, y, &mut rows[0]);
            guide.inspect(|guide| tile.read(s, (guide, 0), y, &mut rows[N - 1]));
        });
        let middle = ring.rows(y, 0);
        let mut rows = [middle; 2 * MAX_RADIUS as usize + 1];
        for (dy, slot) in (-(radius as isize)..=radius as isize).zip(&mut rows) {
            *slot = ring.rows(y, dy);
        }
        for block in blocks::<S, f32>(s, tile.width()) {
            let (mut weights, mut pulls) = ([splat(s, 1.0); 4], [splat(s, 0.0); 4]);
            for &(row, dx, spatial) in &window.taps {
                // The bound lets the compiler drop the index checks.
                let (row, dx) = (rows[row], dx.clamp(-MAX_RADIUS, MAX_RADIUS));
                for (k, x) in block.into_iter().enumerate() {
                    let edge = row[N - 1].beside(s, x, dx) - middle[N - 1].get(s, x);
                    let weight = from_bits::<S>((edge * edge).mul_add(falloff, spatial));
                    weights[k] += weight;
                    pulls[k] =
                        weight.mul_add(row[0].beside(s, x, dx) - middle[0].get(s, x), pulls[k]);
                }
            }
            for (k, x) in block.into_iter().enumerate() {
                out.set(s, x, middle[0].get(s, x) + pulls[k] / weights[k] * (1.0 - detail));
            }
        }
        tile.store(s, 0, y, out);
    }
}

/// 2^((bits - ONE) / OCTAVE), to 0.3%: the exponent field as it is, the mantissa bent by a
/// parabola.
#[inline(always)]
fn from_bits<S: Simd>(bits: S::f32s) -> S::f32s {
    const MANTISSA: i32 = (1 << 23) - 1;
    let bits: S::i32s = bits.max(NEGLIGIBLE).to_int();
    let mantissa: S::f32s = (bits & MANTISSA | ONE as i32).bitcast();
    (bits & !MANTISSA).bitcast::<S::f32s>()
        * polynomial::<S, 3>(mantissa, [0.3398, -0.0194, 0.6796])
}
