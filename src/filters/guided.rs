//! The weighted guided filter on whole frames, with the picture itself or another as the guide.
//!
//! `stages::local_model` defines the filter and `stages::edge_weights` its weights.

use super::stages::channels::{Channel, for_each_channel};
use super::stages::edge_weights::Regulariser;
pub use super::stages::edge_weights::{EdgeWeights, Weighting};
use super::stages::local_model::{LocalModel, Span};
use crate::filters::masking::Reach;
use crate::tiles::prelude::*;

#[derive(Clone, Copy)]
pub struct Settings {
    pub radius: u32,
    pub epsilon: f64,
    pub weighting: Weighting,
    pub detail: f64,
    pub chroma: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { radius: 4, epsilon: 0.002, weighting: Weighting::Log, detail: 0.0, chroma: true }
    }
}

impl Settings {
    /// As its own guide, with no epsilon, a picture fits itself exactly.
    pub fn is_neutral(&self) -> bool {
        self.detail == 1.0 || self.epsilon == 0.0
    }

    pub fn reach(&self) -> Reach {
        match self.weighting {
            Weighting::None => Reach::Within(2 * self.radius as usize + 2),
            _ => Reach::Frame,
        }
    }
}

pub fn apply(
    engine: &Engine,
    settings: &Settings,
    weights: &mut EdgeWeights,
    frames: FramePair,
    mask: Option<&View>,
) {
    for_each_channel(frames, settings.chroma, |channel| {
        let (epsilon, mask) = (settings.epsilon as f32, mask.map(|m| m.component(channel.index)));
        let regulariser = weights.measure(
            engine,
            (&channel.frames.input(), mask.as_ref()),
            settings.weighting,
            epsilon,
        );
        smooth(engine, settings, channel, None, &regulariser);
    });
}

/// Filters one component.
pub fn smooth(
    engine: &Engine,
    settings: &Settings,
    channel: Channel,
    guide: Option<&View>,
    regulariser: &Regulariser,
) {
    let radii = channel.radii(settings.radius);
    let span = Span::of(channel.coding);
    let spans = [guide.map_or(span, |guide| Span::of(guide.components[0].coding)), span];
    let detail = settings.detail as f32;
    let kernel = vectorized!(|s, tile| match guide {
        None => {
            let model = LocalModel::<2, 2>::new(tile.size(), radii, spans, regulariser);
            run(s, model, guide, detail, tile)
        }
        Some(_) => {
            let model = LocalModel::<4, 2>::new(tile.size(), radii, spans, regulariser);
            run(s, model, guide, detail, tile)
        }
    });
    engine.update(channel.frames, Work { reach: 2 * radii[0].max(radii[1]), cost: 0.8 }, kernel);
}

fn run<S: Simd, const M: usize>(
    s: S,
    mut model: LocalModel<M, 2>,
    guide: Option<&View>,
    detail: f32,
    tile: &mut Tile,
) {
    // Loading a row a second time is cheaper than keeping it for twice the radius.
    let load = |tile: &mut Tile, y, rows: &mut [Scratch<f32>; 2]| {
        tile.load(s, 0, y, &mut rows[0]);
        guide.inspect(|guide| tile.read(s, (guide, 0), y, &mut rows[1]));
    };
    let guiding = usize::from(guide.is_some());
    let (mut rows, mut out) = (Default::default(), Scratch::default());
    for y in tile.rows() {
        model.advance(s, tile, y, |tile, y, moments| {
            load(tile, y, &mut rows);
            moments.push(s, &[&rows[guiding], &rows[0]]);
        });
        load(tile, y, &mut rows);
        model.evaluate(s, 0, [&rows[guiding], &rows[0]], detail, &mut out);
        tile.store(s, 0, y, &out);
    }
}
