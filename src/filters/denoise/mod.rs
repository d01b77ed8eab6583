//! A denoiser for video that follows motion and measures the noise by itself.
//!
//! A frame becomes `planes`. `motion` finds where its blocks were, `samples` of them feed the
//! `noise` model and the tests for a new `scene`, and a `sweep` then merges each plane with its
//! warped past in the DCT domain. The result stays unrounded, and is the next frame's past.

mod blotches;
mod merge;
mod motion;
mod noise;
mod patch;
mod planes;
mod readings;
mod samples;
mod scene;
mod specks;
mod sweep;
mod transform;
mod warp;

pub use planes::{Planes, Scaling};

use crate::filters::stages::scaling;
use crate::tiles::prelude::*;
use blotches::Blotches;
use merge::{LEAST_FIXED_NOISE, Strengths};
use motion::{Motion, TOP};
use noise::Noise;
use samples::{Samples, Sampling};
use sweep::Sweep;
use transform::SIDE;
use warp::{Past, Relighting};

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Auto,
    Fast,
    Best,
}

impl Effort {
    /// The most pixels in a frame that gets the best effort by itself.
    const MOST_PIXELS: usize = 2_500_000;

    pub fn for_frame(self, pixels: usize) -> Self {
        match self {
            Self::Auto if pixels > Self::MOST_PIXELS => Self::Fast,
            Self::Auto => Self::Best,
            chosen => chosen,
        }
    }

    /// Where the grids of blocks start. Each doubling of their number gains less than the last.
    fn grids(self, is_chroma: bool, has_past: bool) -> &'static [[usize; 2]] {
        let doublings =
            usize::from(self != Self::Fast) + usize::from(!is_chroma) + usize::from(!has_past);
        match doublings {
            0 => &[[4, 4]],
            1 => &[[2, 2], [6, 6]],
            2 => &[[1, 3], [3, 7], [5, 1], [7, 5]],
            _ => &[[0, 0], [1, 3], [2, 6], [3, 1], [4, 4], [5, 7], [6, 2], [7, 5]],
        }
    }
}

/// How far the grids move from frame to frame. Through the past, that gives some of the benefit of
/// more grids.
const GRID_STEP: [usize; 2] = [3, 1];
/// The blocks that are measured in a first frame, and in each later one.
const FIRST_SAMPLES: usize = 1536;
const LATER_SAMPLES: usize = 512;
/// Chroma has less fine detail than luma, and its noise is uglier, so it is shrunk this much
/// harder, with a past and without.
const CHROMA_FACTOR: f32 = 1.15;
const FIRST_CHROMA_FACTOR: f32 = 1.6;
/// The frames that the noise model takes to settle. Until then, noise could pass for a scene cut.
const SETTLING: usize = 3;
/// In codes of the frame: half the deviation of rounding, below which noise is not told apart.
const LEAST_NOISE: f32 = 0.15;
/// In levels: with less noise, a lone bright sample is more likely a glint than a hot pixel.
const SPECK_NOISE: f32 = 0.6;

#[derive(Clone, Copy, PartialEq)]
pub struct Settings {
    /// A factor on the noise.
    pub strength: f64,
    /// Further factors: for chroma, and for what is removed without the help of the past.
    pub chroma_strength: f64,
    pub spatial: f64,
    /// A further one on that, in a frame that has no past.
    pub alone: f64,
    /// From 0 to 1.
    pub temporal: f64,
    /// The share of the noise that is found that is taken away.
    pub amount: f64,
    /// In levels; 0 is automatic.
    pub noise: f64,
    pub effort: Effort,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strength: 1.0,
            chroma_strength: 1.0,
            spatial: 1.0,
            alone: 1.0,
            temporal: 0.5,
            amount: 1.0,
            noise: 0.0,
            effort: Effort::Auto,
        }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.strength == 0.0
    }

    fn strengths(&self, plane: usize, has_past: bool) -> Strengths {
        let temporal = self.temporal as f32;
        Strengths {
            spatial: self.spatial as f32
                * match (plane, has_past) {
                    (0, true) => 1.0,
                    (_, true) => CHROMA_FACTOR,
                    (0, false) => self.alone as f32,
                    (_, false) => self.alone as f32 * FIRST_CHROMA_FACTOR,
                },
            most_kept: 0.97 * (1.0 - (1.0 - temporal).powi(4)),
            tolerance: 1.0 + (temporal - 0.5).max(0.0),
        }
    }
}

/// One frame, and what the next needs to know of it.
#[derive(Default)]
struct Record {
    planes: Planes,
    /// The noisy luma at a half, a quarter and an eighth of its size.
    pyramid: [Canvas; TOP],
    /// For each plane's cells, the share of the noise's variance that is left.
    variances: [Canvas; 3],
    /// The input's checksum, and what it was filtered with.
    origin: Option<(u64, Settings)>,
}

impl Record {
    fn luma(&self, level: usize) -> &Canvas {
        if level == 0 { &self.planes.canvases[0] } else { &self.pyramid[level - 1] }
    }
}

/// Denoises a progressive stream, or one field of an interlaced one.
#[derive(Default)]
pub struct Denoiser {
    last: Record,
    next: Record,
    /// Frames since the history began.
    age: usize,
    noises: Vec<Noise>,
    /// The planes' value of 1/255 of full scale.
    level: f32,
    /// And of one of the frame's codes.
    unit: f32,
    motion: Motion,
    samples: Samples,
    blotches: Blotches,
}

impl Denoiser {
    /// Makes the next frame the first of a new stream.
    pub fn forget(&mut self) {
        self.age = 0;
    }

    /// The deviation of the last frame's luma noise, in levels.
    pub fn noise(&self) -> f32 {
        self.noises.first().map_or(0.0, |noise| noise.deviation() / self.level)
    }

    /// The planes of a frame as it is. That ends the history.
    pub fn bypass(&mut self, engine: &Engine, frame: &View) -> &Planes {
        self.forget();
        self.next.planes.import(engine, frame);
        &self.next.planes
    }

    /// Filters the next frame. The noise is measured where it is `known`.
    pub fn run(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        frame: &View,
        known: Option<&View>,
    ) -> &Planes {
        let settings = Settings {
            effort: settings.effort.for_frame(frame.size[0] * frame.size[1]),
            ..*settings
        };
        let scaling = Scaling::of(frame);
        let checksum = self.next.planes.import(engine, frame);
        let count = self.next.planes.canvases.len();
        let sizes =
            |record: &Record| record.planes.canvases.iter().map(Canvas::size).collect::<Vec<_>>();
        match self.last.origin.filter(|_| self.age > 0 && sizes(&self.last) == sizes(&self.next)) {
            // A repeated frame has nothing new to average with.
            Some((last, was))
                if last == checksum && Settings { amount: settings.amount, ..was } == settings =>
            {
                return &self.last.planes;
            }
            Some((last, _)) if last != checksum => {}
            _ => self.age = 0,
        }
        self.next.origin = Some((checksum, settings));
        (self.level, self.unit) = (scaling.level(), scaling.unit);
        let Record { planes, pyramid, .. } = &mut self.next;
        scaling::build_pyramid(engine, &planes.canvases[0], pyramid);

        if self.age > 0 && settings.temporal > 0.0 {
            let (next, last, noise) = (&self.next, &self.last, &self.noises[0]);
            let finest = usize::from(settings.effort == Effort::Fast);
            let pictures = |level| [next.luma(level), last.luma(level)];
            self.motion.search(engine, finest, pictures, |level| noise.deviation_of_mean(level));
        } else {
            self.age = 0;
        }
        let relighting = self.measure(engine, &settings, known);
        for plane in 0..count {
            let relighting = if plane == 0 { relighting } else { Relighting::NONE };
            self.filter(engine, &settings, plane, relighting);
        }
        std::mem::swap(&mut self.last, &mut self.next);
        self.age += 1;
        &self.last.planes
    }

    /// Updates the noise models, ends the history at a scene cut, and returns the change of light.
    fn measure(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        known: Option<&View>,
    ) -> Relighting {
        let (count, floor) = (self.next.planes.canvases.len(), (LEAST_NOISE * self.unit).powi(2));
        let mut relighting = Relighting::NONE;
        if self.age > 0 {
            self.sample(engine, 0, known);
            match self.age >= SETTLING && scene::is_cut(&self.samples, &self.noises[0]) {
                true => self.age = 0,
                false => relighting = scene::relighting(&self.samples),
            }
        }
        if self.age == 0 {
            self.motion.forget();
            self.noises = vec![Noise::white(floor.sqrt()); count];
        }
        if settings.noise > 0.0 {
            self.noises.fill(Noise::white(settings.noise as f32 * self.level));
            return relighting;
        }
        for plane in 0..count {
            // Once settled, the chroma planes take turns.
            if plane > 0 && self.age > SETTLING && (self.age + plane).is_multiple_of(2) {
                continue;
            }
            if plane > 0 || self.age == 0 {
                self.sample(engine, plane, known);
            }
            self.noises[plane].learn(engine.cpu, &self.samples, self.age > 0, floor);
        }
        relighting
    }

    fn sample(&mut self, engine: &Engine, plane: usize, known: Option<&View>) {
        let (subsampling, brightness) =
            (self.next.planes.subsampling_of(plane), self.next.luma(TOP));
        let past = (self.age > 0).then(|| {
            Past::new(&self.last.planes.canvases[plane], self.motion.vectors(), subsampling)
        });
        let sampling = Sampling {
            plane: &self.next.planes.canvases[plane],
            past: past.as_ref(),
            brightness: &|[x, y]| {
                // A few filled samples leave a block's noise much as it is.
                let is_measurable = known.is_none_or(|known| {
                    let [width, height] = known.components[plane].size;
                    let row = |y| {
                        known.row(plane, y)[x..width.min(x + SIDE)]
                            .iter()
                            .filter(|&&known| known == 0)
                            .count()
                    };
                    (y..height.min(y + SIDE)).map(row).sum::<usize>() <= SIDE
                });
                is_measurable.then(|| {
                    brightness.at((x << subsampling[0]) / SIDE, (y << subsampling[1]) / SIDE)
                })
            },
            level: self.level,
            most: if self.age == 0 { FIRST_SAMPLES } else { LATER_SAMPLES },
            turn: self.age,
        };
        dispatch!(engine.cpu, |s| self.samples.take(s, &sampling));
    }

    fn filter(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        plane: usize,
        relighting: Relighting,
    ) {
        let strength =
            (settings.strength * if plane > 0 { settings.chroma_strength } else { 1.0 }) as f32;
        let Record { planes, pyramid, variances, .. } = &mut self.next;
        let subsampling = planes.subsampling_of(plane);
        let (canvas, variance, noise) =
            (&mut planes.canvases[plane], &mut variances[plane], &self.noises[plane]);
        if strength == 0.0 {
            variance.resized([0; 2]);
            return;
        }
        let last_variance = &self.last.variances[plane];
        let past = (self.age > 0 && last_variance.size()[0] > 0).then(|| {
            let past =
                Past::new(&self.last.planes.canvases[plane], self.motion.vectors(), subsampling);
            past.relit(relighting)
        });

        let [least, most] = noise.extremes();
        let sensitivities: [f32; 256] =
            std::array::from_fn(|i| (least / noise.factor((i as f32 + 0.5) / 256.0)).sqrt());
        let brightness = &pyramid[TOP - 1];
        let cells = |[first, row]: [usize; 2], [sensitivity, past_variance]: [&mut [f32]; 2]| {
            let (lumas, shift) = (
                brightness.row((row << subsampling[1]).min(brightness.size()[1] - 1)),
                brightness.coding().depth - 8,
            );
            for (column, sensitivity) in (first..).zip(sensitivity) {
                *sensitivity =
                    sensitivities[usize::from(lumas[column << subsampling[0]] >> shift) % 256];
            }
            if let Some(past) = &past {
                past.move_cells(last_variance, [first, row], past_variance);
            }
        };
        // Fixed point takes faint noise for more than it is, so less of what it finds is removed.
        let resolution = LEAST_FIXED_NOISE * self.level / 32.0;
        let resolved = if canvas.coding().depth == FIXED_BITS {
            let floor = (LEAST_NOISE * self.unit).powi(2);
            strength * (most * noise.deviation().powi(2) - floor).max(0.0).sqrt() / resolution
        } else {
            1.0
        };
        let (step, grids) = (
            GRID_STEP.map(|step| step * self.age),
            settings.effort.grids(plane > 0, past.is_some()),
        );
        let grids: Vec<_> =
            grids.iter().map(|grid| [0, 1].map(|axis| (grid[axis] + step[axis]) % SIDE)).collect();
        let sweep = Sweep {
            deviations: noise.spectrum.map(|variance| strength * (least * variance).sqrt()),
            strengths: settings.strengths(plane, past.is_some()),
            amount: settings.amount as f32 * resolved.min(1.0).powi(2),
            speck_noise: (settings.spatial > 0.0
                && strength * noise.deviation() > SPECK_NOISE * self.level)
                .then_some(most.sqrt() * noise.deviation()),
            grids: &grids,
            cells: &cells,
            past,
        };
        sweep.run(engine, canvas, variance);
        if plane > 0 && settings.spatial > 0.0 {
            self.blotches.remove(engine, canvas, variance, &sweep);
        }
    }
}
