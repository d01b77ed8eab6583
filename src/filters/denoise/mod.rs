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
mod blocks;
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
mod samples;
mod scene;
mod settings;
mod specks;
mod spectrum;
mod surface;
mod sweep;
mod transform;
mod tuning;
mod vectors;
mod warp;

pub use planes::{Planes, Scaling};
pub use scene::is_same_view;
pub use settings::{Effort, Settings};
pub use tuning::Tuning;

use crate::tiles::{Engine, FramePair, Model, View};
use analysis::Analysis;
use filter::Filter;
use planes::plane_count;
use warp::Interpolator;

/// Denoises a progressive stream, or one field of an interlaced one.
pub struct Denoiser {
    tuning: Tuning,
    interpolators: [Interpolator; 2],
    analysis: Analysis,
    filter: Filter,
    /// The output, if it does not go straight into the frame.
    planes: Planes,
}

/// What all steps of one frame go by.
pub struct Job<'a> {
    engine: &'a Engine,
    settings: Settings,
    scaling: Scaling,
    tuning: Tuning,
    /// The quick one and the fine one.
    interpolators: [Interpolator; 2],
}

impl Default for Denoiser {
    fn default() -> Self {
        Self::with_tuning(Tuning::default())
    }
}

impl Denoiser {
    pub fn with_tuning(tuning: Tuning) -> Self {
        let interpolators = [false, true].map(|is_fine| Interpolator::new(&tuning, is_fine));
        let (analysis, filter, planes) = Default::default();
        Self { tuning, interpolators, analysis, filter, planes }
    }

    /// Makes the next frame the first of a new stream.
    pub fn forget(&mut self) {
        self.analysis.forget();
    }

    /// The deviation of the last frame's luma noise, in levels.
    pub fn noise(&self) -> f32 {
        self.analysis.luma_noise
    }

    /// Whether the last frame was the first of its stream, or came after a scene cut.
    pub fn is_new_scene(&self) -> bool {
        self.analysis.is_new_scene
    }

    /// Filters the next frame. Its noise is measured where `mask` is not 0.
    pub fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        mut frames: FramePair,
        mask: Option<&View>,
    ) {
        let input = frames.input();
        let components = input.components[..plane_count(&input)].to_vec();
        self.analyse(engine, settings, &input, mask);
        if input.colour.model == Model::Rgb {
            self.filter(engine, settings, &input);
            frames.copy_except(&components);
            return self.planes.export(engine, frames.destination);
        }
        let job = self.job(engine, settings, &input);
        frames.copy_except(&components);
        for (plane, component) in components.into_iter().enumerate() {
            self.filter.in_place(&job, &self.analysis, plane, frames.component(component));
        }
    }

    /// Takes in the next frame, for [`filter`](Self::filter) or [`skip`](Self::skip).
    pub fn analyse(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        frame: &View,
        mask: Option<&View>,
    ) {
        let job = self.job(engine, settings, frame);
        if frame.colour.model == Model::Rgb {
            self.planes.import(engine, frame);
            self.analysis.run(&job, &self.planes.view(), mask, &self.filter.histories);
        } else {
            self.analysis.run(&job, frame, mask, &self.filter.histories);
        }
    }

    /// Filters the analysed frame into unrounded planes. Unless it is RGB, no strength may be 0.
    pub fn filter(&mut self, engine: &Engine, settings: &Settings, frame: &View) -> &Planes {
        let (job, is_rgb) = (self.job(engine, settings, frame), frame.colour.model == Model::Rgb);
        self.planes.expect(frame);
        for (plane, canvas) in self.planes.canvases.iter_mut().enumerate() {
            if is_rgb {
                self.filter.in_place(&job, &self.analysis, plane, canvas.view_mut().into());
            } else {
                self.filter.onto(&job, &self.analysis, plane, frame.component(plane), canvas);
            }
        }
        &self.planes
    }

    /// Keeps the analysed frame as it is, to compare the next with. Returns its planes if it is RGB.
    pub fn skip(&mut self, engine: &Engine, frame: &View) -> Option<&Planes> {
        let planes = (frame.colour.model == Model::Rgb).then_some(&self.planes);
        let luma = planes.map_or(frame.clone(), Planes::view).component(0);
        self.filter.keep(engine, Scaling::of(frame), &luma);
        planes
    }

    fn job<'a>(&self, engine: &'a Engine, settings: &Settings, frame: &View) -> Job<'a> {
        let effort = settings.effort.for_frame(frame.size[0] * frame.size[1]);
        Job {
            engine,
            settings: Settings { effort, ..*settings },
            scaling: Scaling::of(frame),
            tuning: self.tuning,
            interpolators: self.interpolators,
        }
    }
}
