//! Smoothing along the edges of another picture's luma, by the guided or the bilateral filter.

use super::stages::channels::{Channel, chosen, for_each_channel, radii};
use super::stages::derived::DerivedPlanes;
use super::stages::edge_weights::{Guide, Weighting};
use super::stages::local_model;
use super::stages::second_input::{Reading, Second, SecondInput};
use super::{bilateral, guided};
use crate::filters::masking::Reach;
use crate::tiles::prelude::*;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Method {
    #[default]
    Guided,
    Bilateral,
}

#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub method: Method,
    /// Its `detail` and `chroma` serve both methods.
    pub guided: guided::Settings,
    pub bilateral: bilateral::Settings,
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.guided.detail == 1.0
    }

    pub fn reach(&self) -> Reach {
        match self.method {
            Method::Guided => self.guided.reach(),
            Method::Bilateral => Reach::Within(self.bilateral.reach()),
        }
    }

    /// In place, a guide rounds a little differently, so only `fast` is spared the copy.
    fn reading(&self, guide: &Second) -> Reading {
        let is_fast = self.method == Method::Guided && self.guided.effort == guided::Effort::Fast;
        match is_fast && guide.whole.colour.model != Model::Rgb {
            true => Reading::GuideInPlace,
            false => Reading::Guide,
        }
    }
}

/// Memory that is reused from frame to frame.
#[derive(Default)]
pub struct Joint {
    luma: SecondInput,
    /// At the full resolution, and at the chroma's.
    guides: [(guided::EdgeWeights, Statistics); 2],
    bilateral: bilateral::Bilateral,
}

/// By the radii, the weighting and the regulariser's strength if it is steady.
type Statistics = DerivedPlanes<([usize; 2], Weighting, Option<f32>), 2>;

impl Joint {
    pub fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        guide: &Second,
        mut frames: FramePair,
        mask: Option<&View>,
    ) {
        let guided::Settings { epsilon, weighting, detail, chroma, .. } = settings.guided;
        self.luma.read(engine, guide, settings.reading(guide), &frames.destination);
        if settings.method == Method::Bilateral {
            let settings = bilateral::Settings { detail, ..settings.bilateral };
            return for_each_channel(frames, chroma, |channel| {
                let guide = self.luma.at(guide, channel.subsampling);
                self.bilateral.smooth(engine, &settings, channel, Some(&guide));
            });
        }
        let components = chosen(&frames, chroma);
        frames.copy_except(&components);
        // Components of one resolution share their guide, and so its weights.
        let mut index = 0;
        let sets = components.chunk_by(|a, b| a.subsampling == b.subsampling);
        for (alike, (weights, statistics)) in sets.zip(&mut self.guides) {
            let (subsampling, mask) = (alike[0].subsampling, mask.map(|m| m.component(index)));
            let second = self.luma.at(guide, subsampling);
            let (guide, radii) = (second.view(), radii(settings.guided.radius, subsampling));
            let source = settings.guided.guide(&guide, mask.as_ref(), radii);
            let regulariser =
                weights.measure(engine, Guide { id: Some(second.id), ..source }, epsilon as f32);
            let strength = regulariser.is_steady.then_some(regulariser.strength);
            let (key, log2) = ((radii, weighting, strength), regulariser.log2);
            for &component in alike {
                let statistics =
                    statistics.planes((&second, component.size), (key, log2), |whole, planes| {
                        let work = Work { reach: local_model::reach(radii, log2), cost: 0.5 };
                        let kernel = vectorized!(|s, tile| {
                            local_model::store_statistics(s, whole, radii, &regulariser, tile)
                        });
                        engine.fill(planes, work, kernel);
                    });
                let frames = frames.component(component);
                let channel = Channel { frames, index, coding: component.coding, subsampling };
                let guide = (Some(&guide), statistics.as_ref());
                guided::smooth(engine, &settings.guided, channel, guide, &regulariser);
                index += 1;
            }
        }
    }
}
