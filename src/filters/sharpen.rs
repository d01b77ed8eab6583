//! Sharpening by a high-pass H: out = in + amount H(in).
//!
//! H is 4U - four neighbours, 8U - eight neighbours, -sigma^2 LoG * U, or U - Gaussian * U.

use super::stages::channels::{Channel, for_each_channel};
use super::stages::convolution::{Convolver, Kernel};
use super::stages::maths::{hypot, saturate};
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Laplacian4,
    Laplacian8,
    Log,
    Unsharp,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Gradient {
    Sobel,
    Roberts,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Image,
    Response,
    Gradient,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub method: Method,
    pub amount: f64,
    pub sigma: f64,
    /// In levels.
    pub threshold: f64,
    pub gradient: Gradient,
    /// In levels.
    pub overshoot: f64,
    pub output: Output,
    pub chroma: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Laplacian4,
            amount: 0.25,
            sigma: 1.0,
            threshold: 0.0,
            gradient: Gradient::Sobel,
            overshoot: 255.0,
            output: Output::Image,
            chroma: false,
        }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.output == Output::Image && self.amount == 0.0
    }

    /// Whether fixed point keeps the error under half a code.
    fn suit_fixed_point(&self, channel: &Channel, kernel: Option<&Kernel>) -> bool {
        let roundings = kernel.map_or(0, Kernel::tap_count) as f64;
        channel.fits_fixed_point()
            && self.output == Output::Image
            && self.threshold == 0.0
            && roundings * self.amount.abs() + 2.0 < f64::from(i16::unit(channel.coding.depth))
    }
}

pub fn apply(engine: &Engine, settings: &Settings, frame: &mut ViewMut) {
    for_each_channel(frame, settings.chroma, |channel| {
        let sigmas = channel.lengths(settings.sigma);
        let kernel = match settings.method {
            Method::Laplacian4 | Method::Laplacian8 => None,
            Method::Unsharp => Some(Kernel::gaussian(sigmas)),
            Method::Log => {
                // Narrower than this, the sampled LoG is no longer a second derivative.
                let sigmas = sigmas.map(|sigma| sigma.max(0.5));
                Some(Kernel::laplacian_of_gaussian(
                    sigmas,
                    sigmas.map(|s| (4.0 * s).ceil() as usize),
                ))
            }
        };
        let kernel = kernel.as_ref();
        let cost = 0.07 + 0.02 * kernel.map_or(0, Kernel::tap_count) as f32;
        let work = Work { reach: kernel.map_or(1, Kernel::reach), cost };
        let fixed = settings.suit_fixed_point(&channel, kernel);
        let job = vectorized!(|s, tile| match fixed {
            true => sharpen::<_, i16>(s, settings, kernel, tile, |_, _| ()),
            false => sharpen(s, settings, kernel, tile, gate(s, settings, tile)),
        });
        engine.update(channel.picture, work, job);
    });
}

/// `gate` may alter a row of H, given the input around it.
fn sharpen<S: Simd, T: Sample>(
    s: S,
    settings: &Settings,
    kernel: Option<&Kernel>,
    tile: &mut Tile,
    gate: impl Fn([&Row<T>; 3], &mut Row<T>),
) {
    let (width, depth) = (tile.width(), tile.component(0).coding.depth);
    let mut convolver = kernel.map(Convolver::new);
    let mut input = Ring::<T>::new(tile.size(), [1, kernel.map_or(1, |kernel| kernel.radii()[1])]);
    let mut row = Scratch::<T>::default();
    for y in tile.rows() {
        input.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
        let rows = input.window(y);
        if let Some(convolver) = &mut convolver {
            convolver.run(s, &input, y, &mut row);
        }
        let scale = high_pass(s, settings.method, rows, width, &mut row);
        gate(rows, &mut row);
        combine(s, settings, (scale, depth), rows, width, &mut row);
        tile.store(s, 0, y, &row);
    }
}

/// Turns `row`, which holds the convolution if there is one, into H over the returned scale.
#[simd]
fn high_pass<S: Simd, T: Sample>(
    s: S,
    method: Method,
    [above, middle, below]: [&Row<T>; 3],
    width: usize,
    row: &mut Row<T>,
) -> f64 {
    match method {
        Method::Laplacian4 => {
            for x in steps::<S, T>(s, width) {
                let [w, u, e] = middle.trio(s, x);
                let twice = u + u;
                row.set(s, x, (twice - w - e) + (twice - above.get(s, x) - below.get(s, x)));
            }
        }
        Method::Laplacian8 => {
            // Halved, because all of it overflows fixed point.
            let half = splat(s, T::fraction(0.5));
            for x in steps::<S, T>(s, width) {
                let ([nw, n, ne], [w, u, e]) = (above.trio(s, x), middle.trio(s, x));
                let [sw, south, se] = below.trio(s, x);
                let centre = (u + u) + (u + u);
                let (cross, corners) = (centre - (n + south + w + e), centre - (nw + ne + sw + se));
                row.set(s, x, T::scale(cross, half) + T::scale(corners, half));
            }
            return 2.0;
        }
        Method::Unsharp => {
            for x in steps::<S, T>(s, width) {
                row.set(s, x, middle.get(s, x) - row.get(s, x));
            }
        }
        Method::Log => {}
    }
    1.0
}

/// The step that needs the gradient: it fades H in, or replaces it by the gradient itself.
fn gate<S: Simd>(
    s: S,
    settings: &Settings,
    tile: &Tile,
) -> impl Fn([&Row<f32>; 3], &mut Row<f32>) + use<S> {
    let (settings, width) = (*settings, tile.width());
    let threshold = settings.threshold as f32 * f32::level(tile.component(0).coding.depth);
    let slope = 2.0 / threshold.max(1e-6);
    move |rows, row| {
        s.vectorize(
            #[inline(always)]
            || match settings.output {
                Output::Gradient => {
                    for x in steps::<S, f32>(s, width) {
                        row.set(s, x, gradient(s, settings.gradient, rows, x));
                    }
                }
                Output::Image if threshold > 0.0 => {
                    for x in steps::<S, f32>(s, width) {
                        let fade =
                            saturate::<S>(gradient(s, settings.gradient, rows, x) * slope - 1.0);
                        row.set(s, x, row.get(s, x) * fade);
                    }
                }
                _ => {}
            },
        )
    }
}

/// Scaled so that a step of n reads n.
#[inline(always)]
fn gradient<S: Simd>(s: S, operator: Gradient, rows: [&Row<f32>; 3], x: usize) -> S::f32s {
    let ([nw, n, ne], [w, u, e]) = (rows[0].trio(s, x), rows[1].trio(s, x));
    let [sw, south, se] = rows[2].trio(s, x);
    match operator {
        Gradient::Sobel => {
            let (falling, rising) = (se - nw, ne - sw);
            hypot::<S>(falling + rising + (e - w) * 2.0, falling - rising + (south - n) * 2.0)
                * 0.25
        }
        Gradient::Roberts => hypot::<S>(u - se, e - south) * std::f32::consts::FRAC_1_SQRT_2,
    }
}

/// Turns `row` from H over `scale` into the output.
#[simd]
fn combine<S: Simd, T: Sample>(
    s: S,
    settings: &Settings,
    (scale, depth): (f64, u32),
    rows: [&Row<T>; 3],
    width: usize,
    row: &mut Row<T>,
) {
    match settings.output {
        Output::Gradient => return,
        Output::Response => {
            let (grey, gain) = (splat(s, T::mid_grey(depth)), Gain::new(scale));
            for x in steps::<S, T>(s, width) {
                row.set(s, x, T::add_amplified(grey, row.get(s, x), gain));
            }
            return;
        }
        Output::Image => {}
    }
    let gain = Gain::new(scale * settings.amount);
    for x in steps::<S, T>(s, width) {
        row.set(s, x, T::add_amplified(rows[1].get(s, x), row.get(s, x), gain));
    }
    if settings.overshoot < 255.0 {
        let slack = splat(s, T::from_f32(settings.overshoot as f32 * T::level(depth)));
        for x in steps::<S, T>(s, width) {
            let (mut least, mut most) = (rows[1].get(s, x), rows[1].get(s, x));
            for row in rows {
                for sample in row.trio(s, x) {
                    (least, most) = (least.min(sample), most.max(sample));
                }
            }
            row.set(s, x, row.get(s, x).max(least - slack).min(most + slack));
        }
    }
}
