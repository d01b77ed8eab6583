//! Smoothing along the edges of another picture's luma, by the guided or the bilateral filter.

use super::stages::channels::{for_channels_where, for_each_channel};
use super::stages::second_input::{Reading, SecondInput};
use super::{bilateral, guided};
use crate::filters::masking::Reach;
use crate::tiles::{Engine, Picture, View};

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
    weights: guided::EdgeWeights,
}

impl Joint {
    pub fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        guide: &View,
        frame: &mut Picture,
    ) {
        let guided::Settings { weighting, epsilon, detail, chroma, .. } = settings.guided;
        self.luma.read(engine, guide, Reading::Guide, frame);
        if settings.method == Method::Bilateral {
            let settings = bilateral::Settings { detail, ..settings.bilateral };
            return for_each_channel(frame, chroma, |channel| {
                let guide = self.luma.view(channel.subsampling);
                bilateral::smooth(engine, &settings, channel, Some(&guide));
            });
        }
        // Components of one resolution share their guide, and so its weights.
        let mut resolutions: Vec<_> = frame.components.iter().map(|c| c.subsampling).collect();
        resolutions.dedup();
        for subsampling in resolutions.into_iter().filter(|&log2| chroma || log2 == [0; 2]) {
            let guide = self.luma.view(subsampling);
            let first = frame.components.iter().position(|c| c.subsampling == subsampling);
            let known =
                frame.known.as_ref().zip(first).map(|(known, index)| known.component(index));
            let regulariser =
                self.weights.measure(engine, (&guide, known.as_ref()), weighting, epsilon as f32);
            for_channels_where(
                frame,
                chroma,
                |own| own == subsampling,
                |channel| {
                    guided::smooth(engine, &settings.guided, channel, Some(&guide), &regulariser);
                },
            );
        }
    }
}
