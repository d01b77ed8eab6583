//! Estimates a plane's noise from sampled blocks: it is the change where the picture is flattest.
//!
//! The choice of blocks is after Colom, Lebrun, Buades and Morel, "Nonparametric Multiscale Blind
//! Estimation of Intensity-Frequency-Dependent Noise".

use std::array::from_fn;

use super::Job;
use super::noise::{Noise, Table};
use super::samples::Block;
use super::spectrum::{FINE, MIDDLE, Origin, RINGS, Spectrum, around, mean_on, ring, shape};
use super::transform::{AREA, SIDE};
use super::tuning::Tuning;
use crate::filters::stages::maths::quantile;
use crate::tiles::prelude::*;

/// With no more than this share of the blocks to go by, nothing is learnt.
const LEAST_SHARE: f32 = 0.08;
/// Fewer blocks of one brightness are not ranked among themselves.
const LEAST_GROUP: usize = 16;
/// A weight that is not worth the arithmetic.
const NEGLIGIBLE: f32 = 1e-5;
/// Flat blocks are chosen by the spectrum, so a first frame is read this many times.
const FIRST_READINGS: usize = 3;

#[derive(Clone, Copy)]
pub struct Estimator {
    noise: Noise,
    /// The spectrum as it was read, before it is shaped.
    raw: Spectrum,
    /// The energy of the flat blocks that their change does not explain.
    unchanging: Spectrum,
    /// The share of a block's texture that shows as change.
    misalignment: f32,
    /// How much more the fairly flat blocks change than the flattest, as far as texture is not why.
    unevenness: f32,
    /// The texture of the fairly flat blocks, over their change.
    detail: f32,
    /// The share of the noise that a codec was last taken to hide, in a first frame too.
    hidden: f32,
    /// Of frames that had a previous one.
    readings: u32,
}

impl Default for Estimator {
    fn default() -> Self {
        Self::white(1.0)
    }
}

/// A block as it is read.
struct Reading<'a> {
    block: &'a Block,
    /// The tables' factor on its variance.
    factor: f32,
    /// The variance that is missing from its change, over what is there.
    cancelled: f32,
    /// How far it is from flat and still.
    roughness: f32,
    /// Over the change of the flattest blocks: its own, and its texture.
    change: f32,
    texture: f32,
}

impl Reading<'_> {
    /// The variance of its change over that of its noise.
    #[inline(always)]
    fn excess(&self, t: &Tuning) -> f32 {
        (1.0 + t.residual_weight * self.block.residual) / (1.0 + self.cancelled)
    }
}

impl Estimator {
    fn white(variance: f32) -> Self {
        Self {
            noise: Noise::white(variance),
            raw: [variance; AREA],
            unchanging: [0.0; AREA],
            misalignment: 0.0,
            unevenness: 0.0,
            detail: 0.0,
            hidden: 0.0,
            readings: 0,
        }
    }

    /// Moves towards what the blocks show, or starts from them if they have no previous picture.
    pub fn follow(
        &mut self,
        job: &Job,
        blocks: &[Block],
        is_chroma: bool,
        has_previous: bool,
    ) -> Noise {
        let are_enough = |some: &[&Block]| some.len() as f32 > LEAST_SHARE * blocks.len() as f32;
        let mut chosen: Vec<&Block> = blocks.iter().filter(|block| block.is_filmed).collect();
        if !are_enough(&chosen) {
            *self = Self::white(job.scaling.rounding());
        } else if has_previous {
            chosen.retain(|block| block.novelty >= 0.5);
            if are_enough(&chosen) {
                self.readings = self.readings.saturating_add(1);
                dispatch!(job.engine.cpu, |s| self.read(s, job, &chosen, is_chroma));
            }
        } else {
            *self = Self::white(job.scaling.unit.powi(2));
            for _ in 0..FIRST_READINGS {
                dispatch!(job.engine.cpu, |s| self.read(s, job, &chosen, is_chroma));
            }
        }
        self.noise
    }

    #[simd]
    fn read<S: Simd>(&mut self, s: S, job: &Job, blocks: &[&Block], is_chroma: bool) {
        let (t, has_previous) = (&job.tuning, self.readings > 0);
        let rate = t.rate.max(1.0 / self.readings.max(1) as f32);
        let mut readings = self.rank(s, blocks, t);
        let [flat, textured] = [t.flat_share, t.textured_share]
            .map(|share| quantile(readings.iter().map(|reading| reading.roughness), share));
        let [weights, fairly_flat] = [flat, textured].map(|limit| favour(&readings, |_| limit));
        let flattest = Means::of(&readings, &weights, job);
        compare(s, &mut readings, &flattest.change, job);

        // Change that grows with the texture is misalignment, and not noise.
        let [more_change, more_texture] = growth(&readings, &weights, &fairly_flat);
        let misalignment = t.misalignment * more_change / (more_texture + t.least_texture);
        self.misalignment += rate * (misalignment - self.misalignment);
        self.follow_spectrum(&flattest, rate, job);
        self.unevenness += rate * (more_change / (1.0 + more_texture) - self.unevenness);
        let detail = Means::of(&readings, &fairly_flat, job).detail();
        self.detail += rate * (detail - self.detail);
        let misalignment = self.misalignment.min(t.table_misalignment);
        let fitting =
            Fitting { readings: &readings, flat, flattest: &weights, misalignment, rate, t };
        let mut gain = fitting.fit(&mut self.noise.by_brightness, |block| block.brightness.sqrt());
        // In a frame alone, texture would pass for noise that varies with the place.
        if has_previous {
            gain *= fitting.fit(&mut self.noise.by_distance, |block| block.distance);
        }
        self.raw = self.raw.map(|variance| variance * gain);

        let count = blocks.len() as f32;
        let brightness = blocks.iter().map(|block| block.brightness).sum::<f32>() / count;
        let logs = blocks.iter().map(|block| self.noise.log_factor(block));
        self.noise.typical = (logs.sum::<f32>() / count).exp();
        let Self { unevenness, detail, .. } = *self;
        let origin = Origin { brightness, unevenness, detail, is_chroma, has_previous };
        (self.noise.spectrum, self.hidden) = shape(&self.raw, origin, job);
        if has_previous {
            self.noise.hidden = self.hidden;
            let cancelled =
                readings.iter().zip(&weights).map(|(read, weight)| weight * read.cancelled);
            self.noise.cancelled += rate * (cancelled.sum::<f32>() - self.noise.cancelled);
            let copied = t.codec_pattern * self.hidden * self.noise.mean_variance();
            self.noise.fixed_pattern = self.follow_pattern(&readings, rate, job) + copied;
        }
    }

    fn follow_spectrum(&mut self, flattest: &Means, rate: f32, job: &Job) {
        let (t, Means { change, energy, texture }) = (&job.tuning, flattest);
        // The mean's energy is its brightness, so it is bounded as far as the two slopes are.
        let of_slopes = (energy[1] + energy[SIDE]) / (change[1] + change[SIDE]);
        let logs: Spectrum = from_fn(|k| {
            let texture = RINGS[k] * (texture[k] - self.noise.fixed_pattern).max(0.0);
            let aligned = aligned_change(change[k], texture, self.misalignment);
            let most = t.most_change * if k > 0 { energy[k] } else { of_slopes * aligned };
            (t.reading_bias * aligned.min(most).max(job.scaling.rounding()) / self.raw[k]).ln()
        });
        // What all frequencies do at once is a new gain in the camera, and not chance.
        let common = logs.iter().sum::<f32>() / AREA as f32;
        let jump = (1.0 - rate) * common * (common.abs() / t.gain_jump - 1.0).clamp(0.0, 1.0);
        self.raw = from_fn(|k| self.raw[k] * (rate * logs[k] + jump).exp());
    }

    /// Gives the variance of the sensor's fixed pattern. It does not grow with the other noise, so
    /// it is read without the tables, where that hides it least.
    #[inline(always)]
    fn follow_pattern(&mut self, readings: &[Reading], rate: f32, job: &Job) -> f32 {
        let plain = |reading: &Reading<'_>| reading.roughness * reading.factor.sqrt();
        let quiet = quantile(readings.iter().map(plain), job.tuning.flat_share);
        let mut weights = favour(readings, |reading| quiet / reading.factor.sqrt());
        weights.iter_mut().zip(readings).for_each(|(weight, reading)| *weight *= reading.factor);
        let Means { change, energy, .. } = Means::of(readings, &weights, job);
        for (k, unchanging) in self.unchanging.iter_mut().enumerate() {
            *unchanging += rate * (energy[k] - job.tuning.reading_bias * change[k] - *unchanging);
        }
        // A sensor's pattern is white. A regular texture lacks some fine frequencies, and an
        // irregular one is stronger in the middle ones.
        let fine = (0..AREA).filter(|&k| FINE.contains(&ring(k))).map(|k| self.unchanging[k]);
        let most = job.tuning.white_spread * fine.fold(f32::MAX, f32::min);
        let fine = mean_on(&self.unchanging, FINE).min(most);
        let pattern = fine - (mean_on(&self.unchanging, MIDDLE) - fine).max(0.0);
        let least = (job.tuning.least_pattern * job.scaling.level()).powi(2);
        (pattern - least * least / pattern.max(least)).max(0.0)
    }

    /// Low frequencies count most, since texture lives there.
    #[inline(always)]
    fn rank<'a, S: Simd>(&self, s: S, blocks: &[&'a Block], t: &Tuning) -> Vec<Reading<'a>> {
        let weights: Spectrum =
            from_fn(|k| 1.0 / ((1 + ring(k).max(1)) as f32 * self.noise.spectrum[k].sqrt()));
        let copying = if self.readings > 0 { t.codec_copying * self.hidden } else { 0.0 };
        let mut readings = Vec::with_capacity(blocks.len());
        for &block in blocks {
            let mut terms = [0.0; AREA];
            for k in 0..AREA {
                let texture = if k > 0 { t.flatness_weight * block.previous[k].abs() } else { 0.0 };
                terms[k] = (block.change[k].abs() + texture) * weights[k];
            }
            let factor = self.noise.log_factor(block).exp();
            let roughness = sum_lanes(s, &terms) / factor.sqrt();
            // Noise that a codec has copied from the last frame cancels in the change, until the
            // previous picture is averaged over more frames than it lasts.
            let cancelled = (copying * block.residual.min(1.0)).powi(2);
            readings.push(Reading {
                block,
                factor,
                cancelled,
                roughness,
                change: 0.0,
                texture: 0.0,
            });
        }
        readings
    }
}

/// What a choice of blocks has, where the tables' factor is 1.
struct Means {
    /// Less the previous picture's part in it.
    change: Spectrum,
    energy: Spectrum,
    texture: Spectrum,
}

impl Means {
    #[inline(always)]
    fn of(readings: &[Reading], weights: &[f32], job: &Job) -> Self {
        let [mut change, mut energy, mut texture] = [[0.0; AREA]; 3];
        for (reading @ Reading { block, factor, .. }, &weight) in readings.iter().zip(weights) {
            if weight > NEGLIGIBLE {
                let (weight, excess) = (weight / factor, reading.excess(&job.tuning));
                for k in 0..AREA {
                    change[k] += weight / excess * block.change[k] * block.change[k];
                    energy[k] += weight * (block.change[k] + block.previous[k]).powi(2);
                    texture[k] += weight * shared_texture(block, k);
                }
            }
        }
        Self {
            change: change.map(|variance| variance.max(job.scaling.rounding())),
            energy,
            texture,
        }
    }

    fn detail(&self) -> f32 {
        self.texture[1..].iter().sum::<f32>().max(0.0) / self.change[1..].iter().sum::<f32>()
    }
}

/// What is left of a `change` without the part that misaligned `texture` explains.
fn aligned_change(change: f32, texture: f32, misalignment: f32) -> f32 {
    change / (1.0 + misalignment * texture / change)
}

struct Fitting<'a> {
    readings: &'a [Reading<'a>],
    /// The roughness of the flattest blocks, and the weights that choose them.
    flat: f32,
    flattest: &'a [f32],
    misalignment: f32,
    rate: f32,
    t: &'a Tuning,
}

impl Fitting<'_> {
    /// Moves each knot of a table towards the change of its blocks, and weakly towards its
    /// neighbours. Gives the factor that the spectrum must take over from it.
    #[inline(always)]
    fn fit<const KNOTS: usize>(
        &self,
        table: &mut Table<KNOTS>,
        place: impl Fn(&Block) -> f32,
    ) -> f32 {
        let Self { readings, flat, flattest, misalignment, rate, t } = *self;
        // Blocks partly compete only with those of their own knot, so that the noisier parts are
        // read too.
        let nearest =
            |reading: &Reading| ((KNOTS - 1) as f32 * place(reading.block) + 0.5) as usize;
        let mut groups: [Vec<f32>; KNOTS] = from_fn(|_| Vec::new());
        readings.iter().for_each(|reading| groups[nearest(reading)].push(reading.roughness));
        let limits = groups.map(|group| match group.len() >= LEAST_GROUP {
            true => {
                flat * (quantile(group.into_iter(), t.flat_share) / flat.max(1e-9))
                    .powf(t.table_parity)
            }
            false => flat,
        });

        let mut sums: [_; KNOTS] = from_fn(|knot| {
            let [before, own, after] = around::<KNOTS>(knot).map(|knot| table.0[knot]);
            [t.table_prior * (0.5 * (before + after) - own).exp(), t.table_prior]
        });
        for (reading, weight) in
            readings.iter().zip(favour(readings, |reading| limits[nearest(reading)]))
        {
            // Where even the flattest have texture, a part of their change is misalignment.
            let change = aligned_change(reading.change, reading.texture.max(0.0), misalignment);
            let (knot, share) = Table::<KNOTS>::locate(place(reading.block));
            for (sum, share) in sums[knot..].iter_mut().zip([1.0 - share, share]) {
                *sum = [sum[0] + weight * share * change, sum[1] + weight * share];
            }
        }
        for (log, [changes, weights]) in table.0.iter_mut().zip(sums) {
            *log += rate * (changes / weights).ln();
        }

        // It stays 1 in the flattest blocks, or the tables and the spectrum would drift apart.
        let chosen = readings.iter().zip(flattest).filter(|(_, weight)| **weight > NEGLIGIBLE);
        let drift: f32 = chosen.map(|(read, weight)| weight * table.at(place(read.block))).sum();
        table.0.iter_mut().for_each(|log| *log -= drift);
        drift.exp()
    }
}

/// Weights that add up to 1, and fall steeply for a roughness above the block's `limit`.
#[inline(always)]
fn favour(readings: &[Reading], limit: impl Fn(&Reading) -> f32) -> Vec<f32> {
    let weight = |reading: &Reading| {
        let cube = (reading.roughness / limit(reading).max(1e-9)).min(100.0).powi(3);
        1.0 / (1.0 + (cube * cube) * (cube * cube))
    };
    let mut weights: Vec<f32> = readings.iter().map(weight).collect();
    let total: f32 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

/// The energy that a coefficient has in both pictures.
#[inline(always)]
fn shared_texture(block: &Block, k: usize) -> f32 {
    block.previous[k] * (block.previous[k] + block.change[k])
}

/// Fills in each block's change and texture. `flattest` is the change of those blocks.
#[inline(always)]
fn compare<S: Simd>(s: S, readings: &mut [Reading], flattest: &Spectrum, job: &Job) {
    let inverse = &flattest.map(f32::recip);
    let least = job.scaling.rounding() * sum_lanes(s, inverse);
    for reading in readings {
        let excess = reading.excess(&job.tuning);
        let Reading { block, factor, change, texture, .. } = reading;
        let [mut changes, mut textures] = [[0.0; AREA]; 2];
        for k in 0..AREA {
            changes[k] = block.change[k] * block.change[k] * inverse[k];
            // Weighted as a small shift would change it.
            textures[k] = RINGS[k] * shared_texture(block, k) * inverse[k];
        }
        *change = (sum_lanes(s, &changes) / excess).max(least) / (AREA as f32 * *factor);
        *texture = sum_lanes(s, &textures) / (AREA as f32 * *factor);
    }
}

/// How much the change and the texture grow, from the `flattest` blocks to the fairly flat ones.
fn growth(readings: &[Reading], flattest: &[f32], fairly_flat: &[f32]) -> [f32; 2] {
    let growth = |value: fn(&Reading) -> f32| {
        let terms = readings.iter().zip(fairly_flat).zip(flattest);
        terms
            .map(|((reading, wide), narrow)| (wide - narrow) * value(reading))
            .sum::<f32>()
            .max(0.0)
    };
    [growth(|reading| reading.change), growth(|reading| reading.texture)]
}
