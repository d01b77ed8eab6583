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

/// Keeps e between its one computation and its two uses.
#[derive(Default)]
pub struct EdgeWeights(Canvas);

/// How e follows from what is stored of it.
#[derive(Clone, Copy)]
pub struct Measure {
    /// Then 16 bits resolve small values.
    is_root: bool,
    floor: f32,
}

impl Measure {
    #[inline(always)]
    pub fn of<S: Simd>(self, stored: S::f32s) -> S::f32s {
        (if self.is_root { stored * stored } else { stored }) + self.floor
    }
}

/// epsilon / Gamma = `strength` / e. Without `edges`, what is stored counts as 0.
pub struct Regulariser<'a> {
    pub edges: Option<View<'a>>,
    pub measure: Measure,
    pub strength: f32,
    /// The least value anywhere in the frame.
    pub least: f32,
}

const SQUARED_ONE: f32 = Canvas::ONE * Canvas::ONE;
/// The LoG of samples in fixed point is taken this many times as large, which just fits.
const FIXED_LOG_GAIN: f64 = 4.0;

impl EdgeWeights {
    /// Takes this frame's statistics from the first component of `guide`, where `mask` is not 0.
    pub fn measure(
        &mut self,
        engine: &Engine,
        (guide, mask): (&View, Option<&View>),
        weighting: Weighting,
        epsilon: f32,
    ) -> Regulariser<'_> {
        if weighting == Weighting::None {
            let measure = Measure { is_root: false, floor: 1.0 };
            return Regulariser { edges: None, measure, strength: epsilon, least: epsilon };
        }
        let log =
            (weighting == Weighting::Log).then(|| Kernel::laplacian_of_gaussian([1.5; 2], [4; 2]));
        let (work, target) = (Work { reach: 4, cost: 0.5 }, self.0.resized(guide.size));
        let is_root = log.is_none() || !guide.components[0].coding.loads_as_fixed_point();
        let peaks = match log {
            Some(log) if !is_root => {
                let log = log.scaled(FIXED_LOG_GAIN);
                engine.fill(
                    target,
                    work,
                    vectorized!(|s, tile| store_magnitudes(s, guide, &log, tile)),
                )
            }
            _ => engine.fill(
                target,
                work,
                vectorized!(|s, tile| store_roots(s, guide, log.as_ref(), tile)),
            ),
        };
        let peak = peaks.into_iter().fold(1.0, f32::max).powi(if is_root { 2 } else { 1 });
        let floor = if weighting == Weighting::Log { 0.01 * peak } else { 1e-6 * SQUARED_ONE };

        let (edges, measure) = (self.0.view(), Measure { is_root, floor });
        let kernel = vectorized!(|s, tile| sum_inverses(s, &edges, mask, measure, tile));
        let total: u64 = engine.scan(guide.size, Work { reach: 0, cost: 0.1 }, kernel).iter().sum();
        let count = mask.map_or(guide.size[0] * guide.size[1], |mask| {
            (0..mask.size[1]).map(|y| mask.codes(0, y).map(usize::from).sum::<usize>()).sum()
        });
        let mean = if count > 0 { total as f32 / FIXED_ONE / count as f32 } else { 1.0 };
        let strength = epsilon * floor / mean;
        Regulariser { edges: Some(edges), measure, strength, least: strength / (peak + floor) }
    }
}

/// Returns the largest magnitude of the LoG. Sums may wrap around on their way to it.
#[simd]
fn store_magnitudes<S: Simd>(s: S, guide: &View, log: &Kernel, tile: &mut Tile) -> f32 {
    let mut convolver = Convolver::<i16>::new(log);
    let mut input = Ring::<i16>::new(tile.size(), convolver.reach());
    let (out, mut peak): (&mut Row<i16>, _) = (&mut Scratch::default(), 0);
    for y in tile.rows() {
        input.advance(s, y, |y, [row]| tile.read(s, (guide, 0), y, row));
        convolver.run(s, &input, y, out);
        let interior = out.span(tile.interior());
        for (word, response) in
            bytemuck::cast_slice_mut::<_, u16>(tile.bytes_mut(0, y)).iter_mut().zip(interior)
        {
            *word = response.unsigned_abs();
            peak = peak.max(*word);
        }
    }
    peak.into()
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
fn sum_inverses<S: Simd>(
    s: S,
    edges: &View,
    mask: Option<&View>,
    measure: Measure,
    tile: &mut Tile,
) -> u64 {
    let [row, weights]: [&mut Row<f32>; 2] = [&mut Scratch::default(), &mut Scratch::filled(1.0)];
    let mut total = 0;
    for y in tile.rows() {
        tile.read(s, (edges, 0), y, row);
        mask.inspect(|mask| tile.read(s, (mask, 0), y, weights));
        for x in steps::<S, f32>(s, tile.width()) {
            row.set(s, x, weights.get(s, x) * measure.floor / measure.of::<S>(row.get(s, x)));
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
