//! Sharpening by a high-pass H: out = in + amount H(in).
//!
//! H is 4U - four neighbours, 8U - eight neighbours, -sigma^2 LoG * U, or U - Gaussian * U.

mod bytes;

use crate::filters::stages::channels::{for_each_channel, for_each_pixel_set};
use crate::filters::stages::convolution::Convolver;
use crate::filters::stages::kernel::Kernel;
use crate::filters::stages::maths::{hypot, saturate};
use crate::filters::stages::memo::Memo;
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Laplacian4,
    Laplacian8,
    Log,
    Unsharp,
}

impl Method {
    /// What H is divided by, because all of `Laplacian8` would overflow fixed point.
    fn scale(self) -> f64 {
        if self == Self::Laplacian8 { 2.0 } else { 1.0 }
    }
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

    /// In pixels, in subsampled planes too.
    pub fn reach(&self) -> usize {
        let radius = match self.method {
            Method::Laplacian4 | Method::Laplacian8 => return 3,
            Method::Unsharp => 3.0 * self.sigma,
            Method::Log => 4.0 * self.sigma.max(0.5),
        };
        radius.ceil() as usize + 2
    }

    /// Whether fixed point keeps the error under half a code.
    fn suit_fixed_point(&self, coding: Coding, kernel: Option<&Kernel>) -> bool {
        let roundings = kernel.map_or(0, Kernel::tap_count) as f64;
        coding.fits_fixed_point()
            && kernel.is_none_or(|kernel| kernel.at(0, 0) < 1.0)
            && roundings * self.amount.abs() + 2.0 < f64::from(i16::unit(coding.depth))
    }

    fn is_gated(&self) -> bool {
        self.threshold > 0.0 || self.output != Output::Image
    }

    /// `kernel` is that of the first component.
    fn suit_bytes(&self, coding: Coding, kernel: Option<&Kernel>) -> bool {
        let suits = |kernel: &Kernel| {
            kernel.reach() <= bytes::MOST_REACH && self.suit_fixed_point(coding, Some(kernel))
        };
        coding == Coding::BYTE
            && !self.is_gated()
            && self.method != Method::Log
            && kernel.is_none_or(suits)
    }
}

/// For a component with these sigmas across and down.
fn kernel(&(method, sigmas): &(Method, [f64; 2])) -> Option<Kernel> {
    match method {
        Method::Laplacian4 | Method::Laplacian8 => None,
        Method::Unsharp => Some(Kernel::gaussian(sigmas)),
        Method::Log => {
            // Narrower than this, the sampled LoG is no longer a second derivative.
            let sigmas = sigmas.map(|sigma| sigma.max(0.5));
            Some(Kernel::laplacian_of_gaussian(sigmas, sigmas.map(|s| (4.0 * s).ceil() as usize)))
        }
    }
}

fn work(kernel: Option<&Kernel>, cost: f32) -> Work {
    Work {
        reach: kernel.map_or(1, Kernel::reach),
        cost: cost * (3.5 + kernel.map_or(0, Kernel::tap_count) as f32),
    }
}

/// The kernels by their method and their sigmas.
#[derive(Default)]
pub struct Sharpener(Memo<(Method, [f64; 2]), Option<Kernel>>);

impl Sharpener {
    pub fn apply(&mut self, engine: &Engine, settings: &Settings, frames: FramePair) {
        let first = self.0.get((settings.method, [settings.sigma; 2]), kernel).as_ref();
        if settings.suit_bytes(frames.destination.components[0].coding, first) {
            return for_each_pixel_set(frames, settings.chroma, |channel, channels| {
                let kernel =
                    self.0.get((settings.method, channel.lengths(settings.sigma)), kernel).as_ref();
                let work =
                    work(kernel, 0.012 * channel.frames.destination.components[0].step as f32);
                let job = vectorized!(|s, tile| match kernel {
                    None => bytes::laplacian(s, settings, channels, tile),
                    Some(kernel) => bytes::unsharp(s, settings, kernel, channels, tile),
                });
                engine.update(channel.frames, work, job);
            });
        }
        for_each_channel(frames, settings.chroma, |channel| {
            let kernel =
                self.0.get((settings.method, channel.lengths(settings.sigma)), kernel).as_ref();
            let fixed = settings.suit_fixed_point(channel.coding, kernel);
            let job = vectorized!(|s, tile| match (fixed, settings.is_gated()) {
                (true, false) => sharpen::<_, i16>(s, settings, kernel, tile),
                (false, false) => sharpen::<_, f32>(s, settings, kernel, tile),
                (_, true) => sharpen_by_gradient(s, settings, kernel, tile),
            });
            engine.update(channel.frames, work(kernel, 0.02), job);
        });
    }
}

/// Calls `finish` with the input around each row, and its convolution to turn into the output.
#[inline(always)]
fn for_each_row<S: Simd, T: Sample>(
    s: S,
    settings: &Settings,
    kernel: Option<&Kernel>,
    tile: &mut Tile,
    finish: impl Fn([&Row<T>; 3], &mut Row<T>),
) {
    let (width, depth) = (tile.width(), tile.component(0).coding.depth);
    let limited = settings.output == Output::Image && settings.overshoot < 255.0;
    let overshoot = T::from_f32(settings.overshoot as f32 * T::level(depth));
    let mut convolver = kernel.map(Convolver::new);
    let reach = convolver.as_ref().map_or([1, 1], |convolver| convolver.reach().map(|n| n.max(1)));
    let mut input = Ring::<T>::new(tile.size(), reach);
    let row: &mut Row<T> = &mut Scratch::default();
    for y in tile.rows() {
        input.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
        if let Some(convolver) = &mut convolver {
            convolver.run(s, &input, y, row);
        }
        let rows = input.window(y);
        finish(rows, row);
        if limited {
            limit_overshoot(s, rows, overshoot, width, row);
        }
        tile.store(s, 0, y, row);
    }
}

#[simd]
fn sharpen<S: Simd, T: Sample>(
    s: S,
    settings: &Settings,
    kernel: Option<&Kernel>,
    tile: &mut Tile,
) {
    let (method, width) = (settings.method, tile.width());
    let gain = Gain::new(method.scale() * settings.amount);
    for_each_row::<S, T>(
        s,
        settings,
        kernel,
        tile,
        #[inline(always)]
        |rows, row| {
            high_pass(
                s,
                method,
                rows,
                width,
                row,
                #[inline(always)]
                |u, h| T::add_amplified(u, h, gain),
            );
        },
    );
}

/// With a threshold, or with an output for tuning.
#[simd]
fn sharpen_by_gradient<S: Simd>(
    s: S,
    settings: &Settings,
    kernel: Option<&Kernel>,
    tile: &mut Tile,
) {
    let Settings { method, output, gradient: operator, .. } = *settings;
    let (width, depth) = (tile.width(), tile.component(0).coding.depth);
    let (scale, amount) = (method.scale() as f32, settings.amount as f32);
    let slope = 2.0 / (settings.threshold as f32 * f32::level(depth)).max(1e-6);
    for_each_row::<S, f32>(
        s,
        settings,
        kernel,
        tile,
        #[inline(always)]
        |rows, row| {
            high_pass(
                s,
                method,
                rows,
                width,
                row,
                #[inline(always)]
                |_, h| h * scale,
            );
            for x in steps::<S, f32>(s, width) {
                let value = match output {
                    Output::Response => row.get(s, x) + f32::mid_grey(depth),
                    Output::Gradient => gradient(s, operator, rows, x),
                    Output::Image => {
                        let fade = saturate::<S>(gradient(s, operator, rows, x) * slope - 1.0);
                        rows[1].get(s, x) + row.get(s, x) * fade * amount
                    }
                };
                row.set(s, x, value);
            }
        },
    );
}

/// Replaces `row`, which holds the convolution if there is one, by `apply` of the input and of H
/// over the method's scale.
#[inline(always)]
fn high_pass<S: Simd, T: Sample>(
    s: S,
    method: Method,
    [above, middle, below]: [&Row<T>; 3],
    width: usize,
    row: &mut Row<T>,
    apply: impl Fn(Vector<T, S>, Vector<T, S>) -> Vector<T, S>,
) {
    match method {
        Method::Laplacian4 => {
            for x in steps::<S, T>(s, width) {
                let [w, u, e] = middle.trio(s, x);
                let around = (w + e) + (above.get(s, x) + below.get(s, x));
                row.set(s, x, apply(u, (u + u) + (u + u) - around));
            }
        }
        Method::Laplacian8 => {
            let half = splat(s, T::fraction(0.5));
            for x in steps::<S, T>(s, width) {
                let ([nw, n, ne], [w, u, e]) = (above.trio(s, x), middle.trio(s, x));
                let [sw, south, se] = below.trio(s, x);
                let centre = (u + u) + (u + u);
                let (cross, corners) = (centre - (n + south + w + e), centre - (nw + ne + sw + se));
                row.set(s, x, apply(u, T::scale(cross, half) + T::scale(corners, half)));
            }
        }
        Method::Log | Method::Unsharp => {
            for x in steps::<S, T>(s, width) {
                let (u, convolved) = (middle.get(s, x), row.get(s, x));
                row.set(
                    s,
                    x,
                    apply(u, if method == Method::Log { convolved } else { u - convolved }),
                );
            }
        }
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

#[simd]
fn limit_overshoot<S: Simd, T: Sample>(
    s: S,
    rows: [&Row<T>; 3],
    overshoot: T,
    width: usize,
    row: &mut Row<T>,
) {
    for x in steps::<S, T>(s, width) {
        let (mut least, mut most) = (rows[1].get(s, x), rows[1].get(s, x));
        for row in rows {
            for sample in row.trio(s, x) {
                (least, most) = (least.min(sample), most.max(sample));
            }
        }
        row.set(s, x, row.get(s, x).max(least - overshoot).min(most + overshoot));
    }
}
