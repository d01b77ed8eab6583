//! Everything that is found out about a frame before it is filtered.

use super::cells::CellMaps;
use super::estimate::Estimator;
use super::filter::History;
use super::motion::{Layer, Motion};
use super::noise::Noise;
use super::planes::plane_count;
use super::pyramid::{Pyramid, TOP};
use super::repeats::{Comparison, Repeats};
use super::samples::{Block, Sampling};
use super::scene::{self, Relighting};
use super::warp::Prediction;
use super::{Effort, Job};
use crate::tiles::prelude::*;

/// The frames that the noise estimate takes to settle. Until then, noise could pass for a scene
/// cut.
const SETTLING: usize = 3;

#[derive(Default)]
pub struct Analysis {
    /// Frames of this scene before the one in hand, or none before a stream's first.
    age: Option<usize>,
    /// False if the past is dropped only because sudden light has made it useless.
    pub is_new_scene: bool,
    /// Of this frame and of the last, as they came in.
    pyramids: [Pyramid; 2],
    subsampling: [u32; 2],
    motion: Motion,
    repeats: Repeats,
    relighting: Option<Relighting>,
    blocks: [Vec<Block>; 3],
    estimators: [Estimator; 3],
    pub noises: [Noise; 3],
    /// Its deviation, in levels.
    pub luma_noise: f32,
}

impl Analysis {
    pub fn forget(&mut self) {
        self.age = None;
    }

    pub fn age(&self) -> usize {
        self.age.unwrap_or(0)
    }

    /// `input` has luma and chroma, which are measured where `mask` is not 0.
    pub fn run(&mut self, job: &Job, input: &View, mask: Option<&View>, histories: &[History; 3]) {
        let (planes, luma) = (plane_count(input), input.component(0));
        self.subsampling = input.components[planes - 1].subsampling;
        self.pyramids.swap(0, 1);
        self.pyramids[0].build(job.engine, job.scaling, &luma);

        let compares = job.settings.temporal > 0.0 || job.settings.finds_cuts;
        let continues = compares && histories[0].merged.size() == input.size;
        self.age = Some(self.age.filter(|_| continues).map_or(0, |age| age + 1));
        self.relighting = None;
        self.is_new_scene = self.age() == 0;
        if self.age() > 0 {
            self.compare(job, &luma, &histories[0].merged);
            self.sample(job, 0, input, mask, &histories[0]);
            if self.age() >= SETTLING
                && scene::is_cut(&self.blocks[0], &self.noises[0], &job.tuning)
            {
                self.age = Some(0);
                let [new, old] = self.pyramids.each_ref().map(|pyramid| pyramid.layer(TOP));
                self.is_new_scene = !scene::is_same_view(old, new, job.scaling.level());
            } else {
                self.relighting = scene::relight(&mut self.blocks[0]);
            }
        }
        if self.age() == 0 {
            self.motion.forget();
        }

        let filtered: Vec<_> = (0..planes).filter(|&p| job.settings.strength_of(p) > 0.0).collect();
        if job.settings.noise > 0.0 {
            let deviation = job.settings.noise.max(1e-6) as f32 * job.scaling.level();
            filtered.iter().for_each(|&p| self.noises[p] = Noise::white(deviation * deviation));
        } else {
            for &plane in &filtered {
                if plane > 0 || self.age() == 0 {
                    self.sample(job, plane, input, mask, &histories[plane]);
                }
            }
            self.estimate(job, &filtered, histories);
        }
        if let age @ 1.. = self.age() {
            for (plane, blocks) in self.blocks.iter_mut().enumerate() {
                blocks.shrink_to(job.settings.effort.samples(plane > 0, age));
            }
        }
        self.luma_noise = self.noises[0].variance_of_mean(0).sqrt() / job.scaling.level();
    }

    /// Follows the noise of these planes, side by side.
    fn estimate(&mut self, job: &Job, planes: &[usize], histories: &[History; 3]) {
        let has_previous = histories.each_ref().map(|history| self.continues(history));
        let states = self.estimators.iter_mut().zip(&mut self.noises).enumerate();
        // The luma takes as long as both the others. In this order, one of two threads gets it alone.
        let mut states: Vec<_> = states.filter(|(plane, _)| planes.contains(plane)).rev().collect();
        job.engine.for_runs(&mut states, 100.0 * self.blocks[0].len() as f32, |_, run| {
            for &mut (plane, (ref mut estimator, ref mut noise)) in run {
                **noise =
                    estimator.follow(job, &self.blocks[plane], plane > 0, has_previous[plane]);
            }
        });
    }

    /// Finds the motion and the repeats.
    fn compare(&mut self, job: &Job, luma: &View, previous: &Canvas) {
        let ([new, old], noise, age) = (&self.pyramids, &self.noises[0], self.age());
        let merged = if job.settings.temporal > 0.0 { age.min(10) } else { 1 };
        let layers = std::array::from_fn(|log2| Layer {
            frame: if log2 == 0 { luma.clone() } else { new.layer(log2).view() },
            previous: if log2 == 0 { previous } else { old.layer(log2) },
            // Only the full size has a previous picture that is merged from several frames.
            variance: noise.read_variance(log2)
                * (1.0 + if log2 == 0 { 1.0 / merged as f32 } else { 1.0 }),
        });
        let relighting = Relighting::by_moments(new.layer(TOP), old.layer(TOP));
        self.motion.search(job, &layers, relighting);
        let comparison = Comparison {
            frames: [new.layer(1), old.layer(1)],
            noise: noise.read_variance(1).sqrt(),
            rounding: job.scaling.rounding().sqrt() / 2.0,
            is_first: age == 1,
            tuning: &job.tuning,
        };
        self.repeats.find(job.engine, &comparison);
    }

    fn sample(
        &mut self,
        job: &Job,
        plane: usize,
        input: &View,
        mask: Option<&View>,
        history: &History,
    ) {
        let mut blocks = std::mem::take(&mut self.blocks[plane]);
        let sampling = Sampling {
            plane: input.component(plane),
            mask: mask.map(|mask| mask.component(plane)),
            scaling: job.scaling,
            prediction: self.prediction(job, plane, history),
            maps: &self.maps(job, plane, history),
            most: job.settings.effort.samples(plane > 0, self.age()),
            turn: self.age(),
        };
        sampling.take(job.engine, &mut blocks);
        self.blocks[plane] = blocks;
    }

    pub fn prediction<'a>(
        &'a self,
        job: &'a Job,
        plane: usize,
        history: &'a History,
    ) -> Option<Prediction<'a>> {
        let is_fine = plane == 0 && job.settings.effort == Effort::Best;
        self.continues(history).then(|| Prediction {
            previous: &history.merged,
            vectors: self.motion.vectors(),
            subsampling: self.subsampling_of(plane),
            interpolator: &job.interpolators[usize::from(is_fine)],
            relighting: self.relighting.filter(|_| plane == 0),
        })
    }

    pub fn maps<'a>(&'a self, job: &'a Job, plane: usize, history: &'a History) -> CellMaps<'a> {
        CellMaps {
            luma: self.pyramids[0].layer(TOP),
            subsampling: self.subsampling_of(plane),
            vectors: self.continues(history).then(|| self.motion.vectors()),
            residuals: &history.residuals,
            novelty: &self.repeats.novelty,
            tuning: &job.tuning,
        }
    }

    /// Whether a plane's history is of this scene's last frame.
    fn continues(&self, history: &History) -> bool {
        self.age() > 0 && history.is_current
    }

    fn subsampling_of(&self, plane: usize) -> [u32; 2] {
        if plane == 0 { [0; 2] } else { self.subsampling }
    }
}
