//! Smoothing along the edges of another picture's luma, by the guided or the bilateral filter.

use super::stages::channels::{Channel, chosen, for_each_channel, radii};
use super::stages::edge_weights::Guide;
use super::stages::second_input::{Reading, Second, SecondInput};
use super::{bilateral, guided};
use crate::filters::masking::Reach;
use crate::tiles::{Engine, FramePair, View};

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
}

/// Memory that is reused from frame to frame.
#[derive(Default)]
pub struct Joint {
    luma: SecondInput,
    /// At the full resolution, and at the chroma's.
    weights: [guided::EdgeWeights; 2],
    bilateral: bilateral::Bilateral,
}

impl Joint {
    pub fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        guide: &Second,
        mut frames: FramePair,
        mask: Option<&View>,
    ) {
        let guided::Settings { epsilon, detail, chroma, .. } = settings.guided;
        let id = self.luma.read(engine, guide, Reading::Guide, &frames.destination);
        if settings.method == Method::Bilateral {
            let settings = bilateral::Settings { detail, ..settings.bilateral };
            return for_each_channel(frames, chroma, |channel| {
                let guide = self.luma.view(channel.subsampling);
                self.bilateral.smooth(engine, &settings, channel, Some(&guide));
            });
        }
        let components = chosen(&frames, chroma);
        frames.copy_except(&components);
        // Components of one resolution share their guide, and so its weights.
        let mut index = 0;
        let sets = components.chunk_by(|a, b| a.subsampling == b.subsampling);
        for (alike, weights) in sets.zip(&mut self.weights) {
            let (subsampling, mask) = (alike[0].subsampling, mask.map(|m| m.component(index)));
            let guide = self.luma.view(subsampling);
            let radii = radii(settings.guided.radius, subsampling);
            let source = settings.guided.guide(&guide, mask.as_ref(), radii);
            let regulariser =
                weights.measure(engine, Guide { id: Some(id), ..source }, epsilon as f32);
            for &component in alike {
                let frames = frames.component(component);
                let channel = Channel { frames, index, coding: component.coding, subsampling };
                guided::smooth(engine, &settings.guided, channel, Some(&guide), &regulariser);
                index += 1;
            }
        }
    }
}
