//! A denoiser for video that follows motion and measures the noise by itself.
//!
//! It is a recursive Kalman filter on motion-compensated 8x8 DCT blocks, after Arias and Morel,
//! "Kalman Filtering of Patches for Frame-Recursive Video Denoising". `tests/reference/denoise` has
//! the same maths in plain `f64`, and is the place to learn it.
//!
//! The `analysis` of a frame finds its `motion`, its `repeats`, a new `scene` or new light, and the
//! `noise` of each plane. One `sweep` then takes each plane from input to output: it merges it with
//! the previous picture, keeps that for the next frame, and shrinks what noise is left.

mod analysis;
mod blend;
mod blotches;
mod cells;
mod estimate;
mod filter;
mod matcher;
mod merge;
mod motion;
mod noise;
mod number;
mod patch;
mod planes;
mod pyramid;
mod repeats;
mod rows;
mod runs;
mod samples;
mod scene;
mod settings;
mod specks;
mod spectrum;
mod sweep;
mod transform;
mod tuning;
mod warp;

pub use planes::{Planes, Scaling};
pub use settings::{Effort, Settings};
pub use tuning::Tuning;

use crate::tiles::{Engine, Model, Picture, View};
use analysis::Analysis;
use filter::{Filter, Output};
use warp::Interpolator;

/// Denoises a progressive stream, or one field of an interlaced one.
#[derive(Default)]
pub struct Denoiser {
    tuning: Tuning,
    analysis: Analysis,
    filter: Filter,
    /// The output, as far as it does not go straight into the frame.
    planes: Planes,
}

/// What all steps of one frame go by.
pub struct Job<'a> {
    engine: &'a Engine,
    settings: Settings,
    scaling: Scaling,
    tuning: Tuning,
    interpolator: Interpolator,
}

impl Denoiser {
    /// For the tool that fits the numbers.
    #[allow(dead_code)]
    pub fn with_tuning(tuning: Tuning) -> Self {
        Self { tuning, ..Self::default() }
    }

    /// Makes the next frame the first of a new stream.
    pub fn forget(&mut self) {
        self.analysis.forget();
    }

    /// The deviation of the last frame's luma noise, in levels.
    pub fn noise(&self) -> f32 {
        self.analysis.luma_noise
    }

    /// Filters the next frame in place.
    pub fn apply(&mut self, engine: &Engine, settings: &Settings, picture: &mut Picture) {
        // RGB has no luma to filter where it lies.
        let first = usize::from(picture.colour.model != Model::Rgb);
        let job = self.analyse(engine, settings, &picture.view(), picture.known.as_ref());
        self.filter_into_planes(&job, &picture.view(), first);
        if first > 0 {
            let luma = picture.part(picture.components[0]);
            self.filter.run(&job, &self.analysis, 0, None, Output::Frame(luma));
        }
        if first < self.planes.canvases.len() {
            self.planes.export(engine, first, picture.overwritten());
        }
    }

    /// Filters the next frame into unrounded planes. The noise is measured where it is `known`.
    pub fn run(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        frame: &View,
        known: Option<&View>,
    ) -> &Planes {
        let job = self.analyse(engine, settings, frame, known);
        self.filter_into_planes(&job, frame, 0);
        &self.planes
    }

    /// The planes of a frame as it is. That ends the history.
    pub fn bypass(&mut self, engine: &Engine, frame: &View) -> &Planes {
        self.forget();
        self.planes.import(engine, frame);
        &self.planes
    }

    fn analyse<'a>(
        &mut self,
        engine: &'a Engine,
        settings: &Settings,
        frame: &View,
        known: Option<&View>,
    ) -> Job<'a> {
        let effort = settings.effort.for_frame(frame.size[0] * frame.size[1]);
        let job = Job {
            engine,
            settings: Settings { effort, ..*settings },
            scaling: Scaling::of(frame),
            tuning: self.tuning,
            interpolator: Interpolator::new(&self.tuning),
        };
        let input = if frame.colour.model == Model::Rgb {
            self.planes.import(engine, frame);
            self.planes.view()
        } else {
            self.planes.expect(frame);
            frame.clone()
        };
        self.analysis.run(&job, &input, known, &self.filter.histories);
        job
    }

    fn filter_into_planes(&mut self, job: &Job, frame: &View, first: usize) {
        let is_imported = frame.colour.model == Model::Rgb;
        let canvases = &mut self.planes.canvases;
        // The luma's spare and one chroma plane are never needed at once, so they share their
        // memory.
        let shares = first == 0 && !is_imported && canvases.len() > 1;
        for plane in first..canvases.len() {
            if shares && plane <= 1 {
                std::mem::swap(self.filter.spare_luma(), &mut canvases[1]);
            }
            canvases[plane].reshaped(frame.components[plane].size, job.scaling.depth);
            let input = (!is_imported).then(|| frame.component(plane));
            self.filter.run(
                job,
                &self.analysis,
                plane,
                input,
                Output::Canvas(&mut canvases[plane]),
            );
        }
    }
}
