//! One frame's statistics, of the scene and nothing else.

mod cells;
mod overlays;
mod surround;

use std::ops::Range;

pub use surround::active_area;

use super::ycc::LEVEL;
use crate::filters::stages::maths::quantile;
use crate::tiles::{Rect, View};
use cells::Cells;

const BINS: usize = 256;
/// Cells each way in a patch of the outline.
const PATCH: usize = 4;
/// With a smaller share of cells that are scene, there is nothing to expose for.
const LEAST_SCENE: f32 = 0.04;
/// White noise's deviation over the lower quartile of the cells' roughness.
const ROUGHNESS_TO_NOISE: f32 = 1.08;

#[derive(Default)]
pub struct Metering(Cells);

pub struct Reading {
    pub histogram: Histogram,
    /// The deviation of the luma's noise.
    pub noise: f32,
    /// 1 for white noise, and less the more it has been smoothed.
    pub whiteness: f32,
    pub outline: Outline,
}

/// The log2 luma of coarse patches, where they have any scene.
#[derive(Default)]
pub struct Outline {
    pub width: usize,
    pub patches: Vec<Option<f32>>,
}

/// The mean luma, Cb and Cr of the bins that are not empty, each with its share of the scene.
pub struct Histogram(Vec<([f32; 3], f32)>);

impl Metering {
    /// None if the frame holds no scene.
    pub fn read(&mut self, view: &View, known: Option<&View>, active: &Rect) -> Option<Reading> {
        let cells = &mut self.0;
        let possible = cells.probe(view, known, active);
        overlays::exclude(cells);
        (cells.scene().count() as f32 > LEAST_SCENE * possible as f32).then(|| Reading {
            histogram: Histogram::new(cells),
            noise: ROUGHNESS_TO_NOISE * quantile(cells.scene().map(|cell| cell.roughness), 0.25),
            whiteness: whiteness(cells),
            outline: Outline::new(cells),
        })
    }
}

/// In the flatter half of the scene.
fn whiteness(cells: &Cells) -> f32 {
    let median = quantile(cells.scene().map(|cell| cell.roughness), 0.5);
    let flatter = cells.scene().filter(|cell| cell.roughness <= median);
    let [near, far] = [0, 1].map(|i| flatter.clone().map(|cell| cell.near_and_far[i]).sum::<f32>());
    near / far.max(1e-6)
}

impl Outline {
    fn new(cells: &Cells) -> Self {
        let [width, height] = cells.size.map(|length| length.div_ceil(PATCH));
        let mut sums = vec![[0.0f32; 2]; width * height];
        for (i, cell) in cells.all.iter().enumerate().filter(|(_, cell)| cell.is_scene) {
            let [count, sum] =
                &mut sums[i / cells.size[0] / PATCH * width + i % cells.size[0] / PATCH];
            (*count, *sum) = (*count + 1.0, *sum + cell.luma);
        }
        let patch =
            |&[count, sum]: &[f32; 2]| (count > 0.0).then(|| (sum / count + 0.5 * LEVEL).log2());
        Self { width, patches: sums.iter().map(patch).collect() }
    }
}

impl Histogram {
    fn new(cells: &Cells) -> Self {
        // Bins are even in the root, so fine in the dark.
        let mut bins = [([0.0f32; 3], 0.0f32); BINS];
        for cell in cells.scene() {
            let ([luma, cb, cr], count) =
                &mut bins[(cell.luma.sqrt() * (BINS - 1) as f32) as usize];
            (*luma, *cb, *cr, *count) =
                (*luma + cell.luma, *cb + cell.chroma[0], *cr + cell.chroma[1], *count + 1.0);
        }
        let total = cells.scene().count() as f32;
        let used = bins.iter().filter(|(_, count)| *count > 0.0);
        Self(used.map(|(sums, count)| (sums.map(|sum| sum / count), count / total)).collect())
    }

    /// The mean of `f` of the luma, Cb and Cr between two quantiles of the luma.
    pub fn mean_of(&self, quantiles: Range<f32>, f: impl Fn([f32; 3]) -> f32) -> f32 {
        let (mut below, mut sum) = (0.0, 0.0);
        for &(values, share) in &self.0 {
            sum += f(values)
                * ((below + share).min(quantiles.end) - below.max(quantiles.start)).max(0.0);
            below += share;
        }
        sum / (quantiles.end - quantiles.start)
    }

    pub fn quantile(&self, share: f32) -> f32 {
        self.mean_of(share - 0.004..share + 0.004, |[luma, ..]| luma)
    }
}
