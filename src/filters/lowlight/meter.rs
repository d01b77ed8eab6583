//! One frame's brightness, noise and outline, from a sample of its cells.

use std::ops::Range;

use super::survey::{BLOCK, CELL, Cells, NEUTRAL, roughness_stride};
use super::ycc::{LEVEL, Ycc};
use crate::tiles::{Model, Rect};

const BINS: usize = 256;
/// At most this many samples across and down.
const PROBES: [usize; 2] = [96, 64];
const NOISE_PROBES: usize = 24;
/// Probes across and down in one patch of the outline.
const PATCH: usize = 8;

pub struct Metering {
    /// Lumas in rising order, each with its share of the picture.
    tones: Vec<(f32, f32)>,
    /// The standard deviation of the luma's noise.
    pub noise: f32,
    /// The mean Cb and Cr of the darkest quarter.
    pub shadow_tint: [f32; 2],
    /// The log2 luma of coarse patches.
    pub outline: Vec<f32>,
}

/// At most `count` evenly spread indices.
fn spread(range: &Range<usize>, count: usize) -> Vec<usize> {
    let count = count.min(range.len());
    (0..count).map(|i| range.start + (2 * i + 1) * range.len() / (2 * count)).collect()
}

impl Metering {
    pub fn new(cells: &Cells, active: &Rect, ycc: Ycc) -> Self {
        let (has_colour, [from_cb, from_cr]) = (ycc.model != Model::Grey, ycc.to_metered());
        let inside = [&active.columns, &active.rows].map(|pixels| {
            let whole = pixels.start.div_ceil(CELL)..pixels.end / CELL;
            if whole.is_empty() { pixels.start / CELL..pixels.end.div_ceil(CELL) } else { whole }
        });
        let [columns, rows] = [0, 1].map(|axis| spread(&inside[axis], PROBES[axis]));
        let patches_across = columns.len().div_ceil(PATCH);
        let mut patches = vec![[0.0f32; 2]; patches_across * rows.len().div_ceil(PATCH)];
        // The count, and the sums of luma, Cb and Cr. Bins are even in the root, so fine in the
        // dark.
        let mut bins = [[0.0f32; 4]; BINS];
        for (j, &y) in rows.iter().enumerate() {
            for (i, &x) in columns.iter().enumerate() {
                let [cb, cr] = [0, 1]
                    .map(|c| if has_colour { cells.chroma[c].at(x, y) - NEUTRAL } else { 0.0 });
                let luma = (cells.luma.at(x, y) + from_cb * cb + from_cr * cr).clamp(0.0, 1.0);
                let bin = &mut bins[(luma.sqrt() * (BINS - 1) as f32) as usize];
                *bin = [bin[0] + 1.0, bin[1] + luma, bin[2] + cb, bin[3] + cr];
                let patch = &mut patches[j / PATCH * patches_across + i / PATCH];
                *patch = [patch[0] + 1.0, patch[1] + luma];
            }
        }

        let total = (columns.len() * rows.len()) as f32;
        let used = || bins.iter().filter(|bin| bin[0] > 0.0);
        let shadow_tint = [2, 3]
            .map(|c| band_mean(used().map(|bin| (bin[c] / bin[0], bin[0] / total)), 0.0..0.25));
        Self {
            tones: used().map(|bin| (bin[1] / bin[0], bin[0] / total)).collect(),
            noise: noise(cells, &inside),
            shadow_tint,
            outline: patches.iter().map(|[count, sum]| (sum / count + LEVEL).log2()).collect(),
        }
    }

    /// The mean of `f` of the lumas between two quantiles.
    pub fn mean_of(&self, quantiles: Range<f32>, f: impl Fn(f32) -> f32) -> f32 {
        band_mean(self.tones.iter().map(|&(luma, share)| (f(luma), share)), quantiles)
    }
}

/// The mean of the values, each with its share, that lie between two cumulative shares.
fn band_mean(values: impl Iterator<Item = (f32, f32)>, band: Range<f32>) -> f32 {
    let (mut below, mut sum) = (0.0, 0.0);
    for (value, share) in values {
        sum += value * ((below + share).min(band.end) - below.max(band.start)).max(0.0);
        below += share;
    }
    sum / (band.end - band.start)
}

/// From the lower quartile of the roughness of 16x16 blocks, so that texture does not count.
fn noise(cells: &Cells, inside: &[Range<usize>; 2]) -> f32 {
    /// White noise's deviation over the mean magnitude of its isotropic Laplacian.
    const TO_DEVIATION: f32 = 1.175;
    let blocks = inside.each_ref().map(|cells| cells.start / BLOCK..cells.end.div_ceil(BLOCK));
    let columns = spread(&blocks[0], NOISE_PROBES);
    let stride = roughness_stride(cells.luma.size()[1]);
    let rows = blocks[1].clone().filter(|row| row.is_multiple_of(stride));
    let cells_of = |axis: usize, block: usize| {
        inside[axis].start.max(block * BLOCK)..inside[axis].end.min((block + 1) * BLOCK)
    };
    let block = |(i, j)| {
        let (mut luma, mut roughness, mut count) = (0.0, 0.0, 0.0);
        for y in cells_of(1, j) {
            for x in cells_of(0, i) {
                luma += cells.luma.at(x, y);
                roughness += cells.roughness.at(x, y);
                count += 1.0;
            }
        }
        // Clipping at black hides the noise of darker blocks.
        (luma >= count * LEVEL).then_some(roughness / count)
    };
    let places = rows.flat_map(|j| columns.iter().map(move |&i| (i, j)));
    let mut blocks: Vec<f32> = places.filter_map(block).collect();
    match blocks.len() {
        0 => 0.0,
        count => *blocks.select_nth_unstable_by(count / 4, f32::total_cmp).1 * TO_DEVIATION,
    }
}
