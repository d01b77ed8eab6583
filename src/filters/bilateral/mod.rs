//! Tomasi and Manduchi, "Bilateral Filtering for Gray and Color Images".
//!
//! The mean over a disc of radius ceil(2 sigma_space), weighted by a Gaussian of the distance and
//! a Gaussian of the difference in the guide, which may be the picture itself.

mod bytes;
mod still;
mod weight;

use crate::filters::stages::channels::{Channel, for_each_channel, for_each_pixel_set};
use crate::filters::stages::derived::Derived;
use crate::filters::stages::memo::Memo;
use crate::filters::stages::second_input::Second;
use crate::tiles::prelude::*;
use weight::Weights;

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

struct Window {
    radii: [usize; 2],
    /// Every place but the centre: the row from the top, the column from the centre, and the
    /// spatial weight's exponent.
    taps: Vec<(usize, isize, f32)>,
    /// What a squared difference of one adds to that.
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
        let tap = |(dx, dy, distance)| {
            (radii[1].wrapping_add_signed(dy), dx, weight::ONE + weight::fall(distance))
        };
        Self {
            radii,
            taps: disc.into_iter().map(tap).collect(),
            falloff: weight::fall(sigma_range.powi(-2)),
        }
    }
}

/// The weights, by the sigmas across and down and what else they depend on.
#[derive(Default)]
pub struct Bilateral {
    tables: Memo<([f64; 2], Settings), bytes::Tables>,
    windows: Memo<([f64; 2], f64), Window>,
    /// At the full resolution, and at the chroma's.
    stills: [Derived<([f64; 2], f64), still::Still>; 2],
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
        guide: Option<&Second>,
    ) {
        let depth = guide.map_or(channel.coding, |guide| guide.whole.components[0].coding).depth;
        let sigma_range = settings.sigma_range * f64::from(f32::level(depth));
        let key = (channel.lengths(settings.sigma_space), sigma_range);
        let window = self.windows.get(key, |&(sigmas, range)| Window::new(sigmas, range));
        let stills = &mut self.stills[usize::from(channel.subsampling != [0; 2])];
        let size = channel.frames.destination.size;
        let kept = guide.filter(|guide| still::fits(window, guide.whole.size)).and_then(|guide| {
            let still =
                stills.get((guide, size), key, |old| old.make(engine, window, &guide.whole))?;
            Some((still, &guide.part))
        });
        let (guide, detail) = (guide.map(Second::view), settings.detail as f32);
        let kernel = vectorized!(|s, tile| match (kept, &guide) {
            (Some((still, part)), _) => still.run(s, window, part, detail, tile),
            (None, Some(guide)) => run::<_, 2>(s, window, Some(guide), detail, tile),
            (None, None) => run::<_, 1>(s, window, None, detail, tile),
        });
        let reach = window.radii[0].max(window.radii[1]);
        let work = Work { reach, cost: 0.06 * window.taps.len() as f32 };
        engine.update(channel.frames, work, kernel);
    }
}

/// The weighted mean of one vector's taps, as it adds up.
#[derive(Clone, Copy)]
struct Mean<S: Simd> {
    weight: S::f32s,
    pull: S::f32s,
}

impl<S: Simd> Mean<S> {
    #[inline(always)]
    fn of_centre(s: S) -> Self {
        Self { weight: splat(s, 1.0), pull: splat(s, 0.0) }
    }

    /// `difference` is from the centre.
    #[inline(always)]
    fn add(&mut self, weight: S::f32s, difference: S::f32s) {
        self.weight += weight;
        self.pull = weight.mul_add(difference, self.pull);
    }

    #[inline(always)]
    fn result(self, centre: S::f32s, detail: f32) -> S::f32s {
        centre + self.pull / self.weight * (1.0 - detail)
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
            let mut means = [Mean::of_centre(s); 4];
            for &(row, dx, spatial) in &window.taps {
                // The bound lets the compiler drop the index checks.
                let (row, dx) = (rows[row], dx.clamp(-MAX_RADIUS, MAX_RADIUS));
                for (mean, x) in means.iter_mut().zip(block) {
                    let edge = row[N - 1].beside(s, x, dx) - middle[N - 1].get(s, x);
                    let weight = Weights::<S>::new(edge, falloff, spatial).values();
                    mean.add(weight, row[0].beside(s, x, dx) - middle[0].get(s, x));
                }
            }
            for (mean, x) in means.into_iter().zip(block) {
                out.set(s, x, mean.result(middle[0].get(s, x), detail));
            }
        }
        tile.store(s, 0, y, out);
    }
}
