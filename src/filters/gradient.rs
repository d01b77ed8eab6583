//! Koga et al., "Edge-Preserving Smoothing Based on Local Gradient-Domain Processing".
//!
//! g is the backward-difference gradient, and g* is `strong` g where |g| >= `threshold`, else
//! `weak` g. The paper solves Poisson's equation for g* in every window, with the input as the
//! boundary, and averages the windows. That is linear in g*, so it is one convolution:
//! out = in - K * div(g* - g), where K is the mean of the windows' Green's functions.

use std::f64::consts::PI;

use super::stages::channels::for_each_channel;
use super::stages::convolution::Convolver;
use super::stages::kernel::Kernel;
use super::stages::memo::Memo;
use crate::tiles::prelude::*;

#[derive(Clone, Copy)]
pub struct Settings {
    pub radius: u32,
    /// In levels.
    pub threshold: f64,
    pub strong: f64,
    pub weak: f64,
    pub chroma: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { radius: 2, threshold: 20.0, strong: 1.0, weak: 0.0, chroma: true }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.strong == 1.0 && (self.weak == 1.0 || self.threshold == 0.0)
    }

    /// In pixels, in subsampled planes too.
    pub fn reach(&self) -> usize {
        2 * self.radius as usize + 4
    }
}

/// The error of K that 8-bit samples with the default settings do not show. More bits and stronger
/// settings get less.
const TOLERANCE: f64 = 0.008;

/// K for windows of these radii, summed over the sine modes that diagonalise their Laplacian.
fn mean_greens_function(radii: [usize; 2]) -> Kernel {
    // For each mode along one axis: its eigenvalue, and its mean product with itself by distance.
    let modes = |radius: usize| -> Vec<(f64, Vec<f64>)> {
        let n = 2 * radius - 1;
        let mode = |k: usize| {
            let frequency = k as f64 * PI / (n + 1) as f64;
            let at = |i: usize| (frequency * (i + 1) as f64).sin() / (radius as f64).sqrt();
            let overlap = |d: usize| (0..n - d).map(|i| at(i) * at(i + d)).sum::<f64>() / n as f64;
            (2.0 - 2.0 * frequency.cos(), (0..n).map(overlap).collect())
        };
        (1..=n).map(mode).collect()
    };
    let [across, down] = radii.map(modes);
    let weight = |dx: usize, dy: usize| -> f64 {
        let row = |(a, x): &(f64, Vec<f64>)| {
            down.iter().map(|(b, y)| x[dx] * y[dy] / (a + b)).sum::<f64>()
        };
        across.iter().map(row).sum()
    };
    let row = |dy| (0..across.len()).map(|dx| weight(dx, dy)).collect();
    Kernel::from_quadrant((0..down.len()).map(row).collect())
}

/// K by its radii and its tolerance.
#[derive(Default)]
pub struct Gradient(Memo<([usize; 2], f64), Kernel>);

impl Gradient {
    pub fn apply(&mut self, engine: &Engine, settings: &Settings, frames: FramePair) {
        let amplification = (settings.strong - 1.0)
            .abs()
            .max((settings.weak - 1.0).abs() * (settings.threshold / 20.0).min(2.0));
        for_each_channel(frames, settings.chroma, |channel| {
            let tolerance =
                TOLERANCE / f64::from(f32::level(channel.coding.depth)) / amplification.max(1.0);
            let kernel =
                self.0.get((channel.radii(settings.radius), tolerance), |&(radii, tolerance)| {
                    mean_greens_function(radii).separated(tolerance)
                });
            let work =
                Work { reach: kernel.reach() + 1, cost: 0.2 + 0.03 * kernel.tap_count() as f32 };
            engine.update(
                channel.frames,
                work,
                vectorized!(|s, tile| smooth(s, settings, kernel, tile)),
            );
        });
    }
}

#[simd]
fn smooth<S: Simd>(s: S, settings: &Settings, kernel: &Kernel, tile: &mut Tile) {
    let (width, radius) = (tile.width(), kernel.radii()[1]);
    let threshold = settings.threshold * f64::from(f32::level(tile.component(0).coding.depth));
    let mut input = Ring::<f32>::new(tile.size(), [1, 1]).keeping(radius);
    let mut convolver = Convolver::new(kernel);
    // Reflection keeps the flux across the frame's edge at zero; replicating would pump it in.
    let mut divergence =
        Ring::<f32>::new(tile.size(), convolver.reach()).with_border(Border::Reflect);

    let out: &mut Row<f32> = &mut Scratch::default();
    tile.rely_on_ahead();
    for y in tile.rows() {
        divergence.advance(s, y, |y, [row]| {
            input.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
            diverge(s, settings, threshold, (input.window(y), tile.ahead(y + 1)), width, row);
        });
        convolver.run(s, &divergence, y, out);
        let row = input.row(y, 0);
        for x in steps::<S, f32>(s, width) {
            out.set(s, x, row.get(s, x) - out.get(s, x));
        }
        tile.store(s, 0, y, out);
    }
}

/// One row of div(g* - g), by forward differences.
#[simd]
fn diverge<S: Simd>(
    s: S,
    settings: &Settings,
    threshold: f64,
    ([above, middle, below], ahead): ([&Row<f32>; 3], Ahead),
    width: usize,
    out: &mut Row<f32>,
) {
    let (strong, weak) =
        (splat(s, settings.strong as f32 - 1.0), splat(s, settings.weak as f32 - 1.0));
    // A shade lower, so that a gradient of exactly the threshold is strong at every bit depth.
    let least = (threshold * threshold * (1.0 - 1e-6)) as f32;
    for block in blocks::<S, f32>(s, width) {
        ahead.fetch(s, block[0], block.len() * S::f32s::LEN);
        for x in block {
            let [w, u, e] = middle.trio(s, x);
            let south = below.get(s, x);
            let here = (u - w, u - above.get(s, x));
            let right = (e - u, e - above.beside(s, x, 1));
            let under = (south - below.beside(s, x, -1), south - u);
            let mut change = [strong; 3];
            for (change, (gx, gy)) in change.iter_mut().zip([here, right, under]) {
                *change = (gx * gx + gy * gy).simd_ge(least).select(strong, weak);
            }
            let outflow = change[1] * right.0 + change[2] * under.1;
            out.set(s, x, outflow - change[0] * (here.0 + here.1));
        }
    }
}
