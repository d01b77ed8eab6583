//! The weighted guided filter's per-pixel regulariser, epsilon / Gamma.
//!
//! Gamma = e mean(1 / e) over the frame, where e measures how edge-like a pixel is:
//! - `Log`: |LoG * G| + 0.01 of its maximum, after Zhan and Chen, "An Improved Guided Filtering
//!   Algorithm for Polarized Images by Using LOG Operator";
//! - `Variance`: the 3x3 variance + 0.001^2, after Li et al., "Weighted Guided Image Filtering".

use super::convolution::Convolver;
use super::kernel::Kernel;
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Weighting {
    Log,
    Variance,
    None,
}

/// Keeps e between its one computation and its two uses, as a square root so that 16 bits
/// resolve small values.
#[derive(Default)]
pub struct EdgeWeights(Canvas);

/// epsilon / Gamma = `strength` / (root^2 + `floor`), or without `roots` just `strength`.
pub struct Regulariser<'a> {
    pub roots: Option<View<'a>>,
    pub floor: f32,
    pub strength: f32,
    /// The least value anywhere in the frame.
    pub least: f32,
}

impl Regulariser<'_> {
    pub fn uniform(epsilon: f32) -> Self {
        Self { roots: None, floor: 1.0, strength: epsilon, least: epsilon }
    }
}

const SQUARED_ONE: f32 = Canvas::ONE * Canvas::ONE;

impl EdgeWeights {
    /// Takes this frame's statistics from the first component of `guide`.
    pub fn measure(
        &mut self,
        engine: &Engine,
        guide: &View,
        weighting: Weighting,
        epsilon: f32,
    ) -> Regulariser<'_> {
        if weighting == Weighting::None {
            return Regulariser::uniform(epsilon);
        }
        let log =
            (weighting == Weighting::Log).then(|| Kernel::laplacian_of_gaussian([1.5; 2], [4; 2]));
        let work = Work { reach: 4, cost: 0.5 };
        let kernel = vectorized!(|s, tile| store_roots(s, guide, log.as_ref(), tile));
        let peaks = engine.fill(self.0.resized(guide.size), work, kernel);
        let peak = peaks.into_iter().fold(1.0, f32::max).powi(2);
        let floor = if log.is_some() { 0.01 * peak } else { 1e-6 * SQUARED_ONE };

        let roots = self.0.view();
        let kernel = vectorized!(|s, tile| sum_inverses(s, &roots, floor, tile));
        let total: u64 = engine.scan(guide.size, Work { reach: 0, cost: 0.1 }, kernel).iter().sum();
        let mean = total as f32 / FIXED_ONE / (guide.size[0] * guide.size[1]) as f32;
        let strength = epsilon * floor / mean;
        Regulariser { roots: Some(roots), floor, strength, least: strength / (peak + floor) }
    }
}

/// Returns the largest root.
#[simd]
fn store_roots<S: Simd>(s: S, guide: &View, log: Option<&Kernel>, tile: &mut Tile) -> f32 {
    let full_scale = guide.components[0].coding.full_scale();
    let mut convolver = log.map(Convolver::<f32>::new);
    let mut input =
        Ring::<f32>::new(tile.size(), convolver.as_ref().map_or([1, 1], Convolver::reach));
    let out: &mut Row<f32> = &mut Scratch::default();
    let mut peak = fearless_simd::f32x16::splat(s, 0.0);
    for y in tile.rows() {
        input.advance(s, y, |y, [row]| tile.read(s, (guide, 0), y, row));
        if let Some(convolver) = &mut convolver {
            convolver.run(s, &input, y, out);
            for x in steps::<S, f32>(s, tile.width()) {
                out.set(s, x, (out.get(s, x).abs() * (SQUARED_ONE / full_scale)).sqrt());
            }
        } else {
            let rows = input.window(y);
            for x in steps::<S, f32>(s, tile.width()) {
                out.set(s, x, variance(s, rows, x).sqrt() * (Canvas::ONE / full_scale));
            }
        }
        tile.store(s, 0, y, out);
        peak = peak.max(fold_lanes(
            s,
            out.span(tile.interior()),
            0.0,
            #[inline(always)]
            |a, b| a.max(b),
        ));
    }
    peak.reduce_max()
}

#[inline(always)]
fn variance<S: Simd>(s: S, rows: [&Row<f32>; 3], x: usize) -> S::f32s {
    // Taken about the centre, or f32 would lose the faint variance of a bright area.
    let centre = rows[1].get(s, x);
    let (mut sum, mut squares) = (splat(s, 0.0), splat(s, 0.0));
    for row in rows {
        for sample in row.trio(s, x) {
            sum += sample - centre;
            squares += (sample - centre) * (sample - centre);
        }
    }
    ((squares * 9.0 - sum * sum) * (1.0 / 81.0)).max(0.0)
}

const FIXED_ONE: f32 = (1u64 << 32) as f32;

/// The sum of `floor` / e, in fixed point so that the order of the tiles does not matter.
#[simd]
fn sum_inverses<S: Simd>(s: S, roots: &View, floor: f32, tile: &mut Tile) -> u64 {
    let row: &mut Row<f32> = &mut Scratch::default();
    let mut total = 0;
    for y in tile.rows() {
        tile.read(s, (roots, 0), y, row);
        for x in steps::<S, f32>(s, tile.width()) {
            let root = row.get(s, x);
            row.set(s, x, splat(s, floor) / (root * root + floor));
        }
        let sum = fold_lanes(
            s,
            row.span(tile.interior()),
            0.0,
            #[inline(always)]
            |a, b| a + b,
        );
        total += (sum.reduce_sum() * FIXED_ONE) as u64;
    }
    total
}
