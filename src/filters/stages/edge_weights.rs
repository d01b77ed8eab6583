//! The weighted guided filter's per-pixel regulariser, epsilon / Gamma.
//!
//! Gamma = e mean(1 / e) over the frame, where e measures how edge-like a pixel is:
//! - `Log`: |LoG * G| + 0.01 of its maximum, after Zhan and Chen, "An Improved Guided Filtering
//!   Algorithm for Polarized Images by Using LOG Operator";
//! - `Variance`: the 3x3 variance + 0.001^2, after Li et al., "Weighted Guided Image Filtering".

use super::convolution::Convolver;
use super::kernel::Kernel;
use super::memo::Memo;
use super::resample::Shrinker;
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Weighting {
    Log,
    Variance,
    None,
}

/// The picture whose edges count, and how.
#[derive(Clone, Copy)]
pub struct Guide<'a> {
    /// Only its first component is read.
    pub view: &'a View<'a>,
    /// Where it is 0, the guide is left out of the mean.
    pub mask: Option<&'a View<'a>>,
    /// The same in two frames only if the view holds the same picture.
    pub id: Option<u64>,
    pub weighting: Weighting,
    /// 1 to take the guide at half its size, else 0.
    pub log2: u32,
}

/// Keeps e between its one computation and its two uses, and for as long as the guide stays.
#[derive(Default)]
pub struct EdgeWeights {
    edges: Canvas,
    /// The guide that those are of.
    source: Option<(u64, Weighting, u32)>,
    measure: Measure,
    /// The largest e, less the floor.
    peak: f32,
    /// Of floor / e over the whole frame, once it is known.
    mean: Option<f32>,
    logs: Memo<(u32, bool), Kernel>,
}

/// How e follows from what is stored of it.
#[derive(Clone, Copy, Default)]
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
    /// Whether that follows from the guide and the settings alone. Holes change it.
    pub is_steady: bool,
    /// The least value anywhere in the frame.
    pub least: f32,
    /// That of its [`Guide`], and so the size at which models are fitted.
    pub log2: u32,
}

const SQUARED_ONE: f32 = Canvas::ONE * Canvas::ONE;
/// At full and at half size, the LoG of samples in fixed point is taken this many times as large,
/// which just fits.
const FIXED_LOG_GAINS: [f64; 2] = [4.0, 1.5];

impl EdgeWeights {
    pub fn measure(&mut self, engine: &Engine, guide: Guide, epsilon: f32) -> Regulariser<'_> {
        let Guide { weighting, log2, .. } = guide;
        if weighting == Weighting::None {
            let measure = Measure { is_root: false, floor: 1.0 };
            let (strength, least) = (epsilon, epsilon);
            return Regulariser { edges: None, measure, strength, is_steady: true, least, log2 };
        }
        let source = guide.id.map(|id| (id, weighting, log2));
        if source.is_none() || source != self.source {
            self.find_edges(engine, guide);
            (self.source, self.mean) = (source, None);
        }
        let (edges, measure) = (self.edges.view_under(log2), self.measure);
        let find_mean = || {
            let kernel = vectorized!(|s, tile| sum_inverses(s, &edges, guide, measure, tile));
            let work = Work { reach: 0, cost: 0.2 / (1 << (2 * log2)) as f32 };
            let sums = engine.scan(guide.view.size, work, kernel);
            let [total, count] = [0, 1].map(|i| sums.iter().map(|sums| sums[i]).sum::<u64>());
            if count > 0 { total as f32 / count as f32 } else { 1.0 }
        };
        let mean = match guide.mask {
            Some(_) => find_mean(),
            None => *self.mean.get_or_insert_with(find_mean),
        };
        let strength = epsilon * measure.floor / mean;
        let least = strength / (self.peak + measure.floor);
        let is_steady = guide.mask.is_none();
        Regulariser { edges: Some(edges), measure, strength, is_steady, least, log2 }
    }

    fn find_edges(&mut self, engine: &Engine, guide @ Guide { view, log2, .. }: Guide) {
        let is_log = guide.weighting == Weighting::Log;
        let is_root = !is_log || !view.components[0].coding.loads_as_fixed_point();
        let log = self.logs.get((log2, is_root), |&(log2, is_root)| {
            let log = Kernel::laplacian_of_gaussian([1.5 / (1 << log2) as f64; 2], [4 >> log2; 2]);
            if is_root { log } else { log.scaled(FIXED_LOG_GAINS[log2 as usize]) }
        });
        let edges = self.edges.resized(view.size.map(|length| length.div_ceil(1 << log2)));
        let kernel = vectorized!(|s, tile| match is_root {
            true => store_roots(s, guide, is_log.then_some(log), tile),
            false => store_magnitudes(s, guide, log, tile),
        });
        let work = Work { reach: 4, cost: 0.5 / (1 << log2) as f32 };
        let peaks = engine.fill(Frame::empty(view.size).join(edges, [log2; 2]), work, kernel);
        self.peak = peaks.into_iter().fold(1.0, f32::max).powi(if is_root { 2 } else { 1 });
        let floor = if is_log { 0.01 * self.peak } else { 1e-6 * SQUARED_ONE };
        self.measure = Measure { is_root, floor };
    }
}

/// Returns the largest magnitude of the LoG. Sums may wrap around on their way to it.
#[simd]
fn store_magnitudes<S: Simd>(s: S, guide: Guide, log: &Kernel, tile: &mut Tile) -> f32 {
    let (edges, mut guide) = (tile.component(0), Shrinker::new(guide.view, guide.log2));
    let mut convolver = Convolver::<i16>::new(log);
    let mut input = Ring::<i16>::new(tile.size_of(edges), convolver.reach());
    let (out, mut peak): (&mut Row<i16>, _) = (&mut Scratch::default(), 0);
    for y in tile.rows_of(edges) {
        input.advance(s, y, |y, [row]| guide.read(s, tile, y, row));
        convolver.run(s, &input, y, out);
        let interior = out.span(tile.interior_of(edges));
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
fn store_roots<S: Simd>(s: S, guide: Guide, log: Option<&Kernel>, tile: &mut Tile) -> f32 {
    let full_scale = guide.view.components[0].coding.full_scale();
    let (edges, mut guide) = (tile.component(0), Shrinker::new(guide.view, guide.log2));
    let size @ [width, _] = tile.size_of(edges);
    let mut convolver = log.map(Convolver::<f32>::new);
    let mut input = Ring::<f32>::new(size, convolver.as_ref().map_or([1, 1], Convolver::reach));
    let out: &mut Row<f32> = &mut Scratch::default();
    let mut peak = fearless_simd::f32x16::splat(s, 0.0);
    for y in tile.rows_of(edges) {
        input.advance(s, y, |y, [row]| guide.read(s, tile, y, row));
        if let Some(convolver) = &mut convolver {
            convolver.run(s, &input, y, out);
            for x in steps::<S, f32>(s, width) {
                out.set(s, x, (out.get(s, x).abs() * (SQUARED_ONE / full_scale)).sqrt());
            }
        } else {
            let rows = input.window(y);
            for x in steps::<S, f32>(s, width) {
                out.set(s, x, variance(s, rows, x).sqrt() * (Canvas::ONE / full_scale));
            }
        }
        tile.store(s, 0, y, out);
        peak = peak.max(fold_lanes(
            s,
            out.span(tile.interior_of(edges)),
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

/// The sums of `floor` / e and of 1, in fixed point so that the order of the tiles does not matter.
#[simd]
fn sum_inverses<S: Simd>(
    s: S,
    view: &View,
    guide: Guide,
    measure: Measure,
    tile: &mut Tile,
) -> [u64; 2] {
    let [row, weights]: [&mut Row<f32>; 2] = [&mut Scratch::default(), &mut Scratch::filled(1.0)];
    let mut mask = guide.mask.map(|mask| Shrinker::new(mask, guide.log2));
    let (edges, mut sums) = (&view.components[0], [0; 2]);
    let [width, _] = tile.size_of(edges);
    for y in tile.rows_of(edges) {
        tile.read(s, (view, 0), y, row);
        let mut count = width as f32;
        if let Some(mask) = &mut mask {
            mask.read(s, tile, y, weights);
            count = sum_lanes(s, weights.span(0..width));
        }
        for x in steps::<S, f32>(s, width) {
            row.set(s, x, weights.get(s, x) * measure.floor / measure.of::<S>(row.get(s, x)));
        }
        sums[0] += (sum_lanes(s, row.span(0..width)) * FIXED_ONE) as u64;
        sums[1] += (count * FIXED_ONE) as u64;
    }
    sums
}
