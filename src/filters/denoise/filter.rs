//! Turns a plane's noise and the user's settings into a sweep, and keeps what the next frame needs.

use std::mem::{replace, take};

use super::analysis::Analysis;
use super::blotches::{self, Blotches};
use super::cells::Deviations;
use super::merge::Strengths;
use super::noise::Noise;
use super::number::with_number;
use super::planes::Scaling;
use super::sweep::Sweep;
use super::transform::SIDE;
use super::warp::Prediction;
use super::{Effort, Job};
use crate::tiles::prelude::*;

/// What a plane leaves for the next frame.
#[derive(Default)]
pub struct History {
    /// The picture as merging left it, neither shrunk nor rounded. Feeding the output back instead
    /// would erase faint detail before it could add up.
    pub merged: Canvas,
    /// For each cell, the share of the noise's variance that is left in that.
    pub residuals: Canvas,
    /// False if the last frame's plane was left as it was.
    pub is_current: bool,
}

#[derive(Default)]
pub struct Filter {
    pub histories: [History; 3],
    /// The next picture of the luma and of either chroma plane, if they are filtered in place.
    spares: [Canvas; 2],
    spare_residuals: Canvas,
    blotches: Blotches,
}

impl Filter {
    pub fn in_place(
        &mut self,
        job: &Job,
        analysis: &Analysis,
        plane: usize,
        mut frames: FramePair,
    ) {
        if job.settings.strength_of(plane) == 0.0 {
            self.histories[plane].is_current = false;
            return frames.copy_except(&[]);
        }
        let spare = take(&mut self.spares[plane.min(1)]);
        self.spares[plane.min(1)] = self.run(job, analysis, plane, (None, frames), spare);
    }

    /// It warps in a pass of its own. That is a little slower, but needs no spare, as the output can
    /// then go where the previous picture was.
    pub fn onto(
        &mut self,
        job: &Job,
        analysis: &Analysis,
        plane: usize,
        input: View,
        output: &mut Canvas,
    ) {
        let history = &mut self.histories[plane];
        if let Some(prediction) = to_merge(job, analysis, plane, history) {
            prediction.fill(job.engine, job.scaling, output);
        }
        let warped = replace(output, take(&mut history.merged));
        let output = output.reshaped(input.size, job.scaling.depth);
        self.run(job, analysis, plane, (Some(input), output.into()), warped);
    }

    /// Makes `merged` the plane's next picture, and returns its last. With an `input`, the last has
    /// been warped into `merged` already.
    fn run(
        &mut self,
        job: &Job,
        analysis: &Analysis,
        plane: usize,
        (input, output): (Option<View>, FramePair),
        merged: Canvas,
    ) -> Canvas {
        let (Job { engine, settings, tuning, .. }, history) = (job, &mut self.histories[plane]);
        let (mut maps, noise) = (analysis.maps(job, plane, history), &analysis.noises[plane]);
        let prediction = to_merge(job, analysis, plane, history);
        let merges = prediction.is_some();
        maps.vectors = maps.vectors.filter(|_| merges);
        let age = if merges { analysis.age() } else { 0 };
        let deviations = Deviations::new(noise, &maps);
        let grids = settings.effort.grids(plane > 0, age);
        let sweep = Sweep {
            merges,
            prediction: prediction.filter(|_| input.is_none()),
            input,
            scaling: job.scaling,
            cells: &|first, [deviation, residual, novelty]| {
                dispatch!(engine.cpu, |_s| {
                    maps.deviations(&deviations, first, deviation);
                    maps.history(first, residual, novelty);
                })
            },
            strengths: strengths(job, plane, age, noise, &deviations),
            grids,
            merged_grids: if settings.effort == Effort::Fast { 1 } else { grids.len() },
            tuning,
        };
        let mut next =
            History { merged, residuals: take(&mut self.spare_residuals), is_current: true };
        self.blotches.run(job, sweep, &blotches::factors(job, noise, plane > 0), output, &mut next);
        let last = replace(history, next);
        self.spare_residuals = last.residuals;
        last.merged
    }

    /// Makes a luma that is not filtered the only history.
    pub fn keep(&mut self, engine: &Engine, scaling: Scaling, luma: &View) {
        self.histories.iter_mut().for_each(|history| history.is_current = false);
        let History { merged, residuals, is_current } = &mut self.histories[0];
        let kernel = vectorized!(|s, tile| with_number!(scaling.depth, |T| {
            let mut row = Scratch::<T>::default();
            for y in tile.rows() {
                scaling.read(s, tile, (luma, 0), y, &mut row);
                tile.store(s, 0, y, &row);
            }
        }));
        engine.fill(
            merged.reshaped(luma.size, scaling.depth),
            Work { reach: 0, cost: 0.1 },
            kernel,
        );
        residuals.resized(luma.size.map(|n| n.div_ceil(SIDE))).planes[0].bytes.fill(u8::MAX);
        *is_current = true;
    }
}

/// The previous picture, if the frame is to be merged with one.
fn to_merge<'a>(
    job: &'a Job,
    analysis: &'a Analysis,
    plane: usize,
    history: &'a History,
) -> Option<Prediction<'a>> {
    analysis.prediction(job, plane, history).filter(|_| job.settings.temporal > 0.0)
}

fn strengths(
    job: &Job,
    plane: usize,
    age: usize,
    noise: &Noise,
    deviations: &Deviations,
) -> Strengths {
    let (Job { settings, tuning, .. }, wish) = (job, job.settings.strength_of(plane));
    let (chroma, first_frame) = match age {
        0 => (tuning.first_chroma_factor, settings.first_frame),
        _ => (tuning.chroma_factor, 1.0),
    };
    let (strength, deviation) =
        (if plane > 0 { wish * chroma } else { wish }, noise.mean_variance().sqrt());
    let has_specks =
        settings.spatial > 0.0 && strength * deviation > tuning.speck_noise * job.scaling.level();
    Strengths {
        deviations: noise.spectrum.map(|variance| strength * deviations.least * variance.sqrt()),
        fixed_pattern: noise.fixed_pattern / (deviations.least * deviation).powi(2),
        // Merging leaves so little noise that a wish would hardly show, if shrinking only kept
        // pace.
        spatial: (settings.spatial * first_frame) as f32 * wish.sqrt(),
        least_residual: settings.least_residual(),
        tolerance: settings.tolerance(),
        mean_signal: if plane > 0 { tuning.chroma_mean_signal } else { tuning.mean_signal },
        window_power: tuning.window_power + tuning.codec_window * noise.hidden,
        speck_height: has_specks.then_some(tuning.speck_height * deviations.most * deviation),
    }
}
