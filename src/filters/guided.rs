//! The weighted guided filter on whole frames, with the picture itself or another as the guide.
//!
//! `stages::local_model` defines the filter and `stages::edge_weights` its weights.

use super::stages::channels::{Channel, for_each_channel};
pub use super::stages::edge_weights::{EdgeWeights, Weighting};
use super::stages::edge_weights::{Guide, Regulariser};
use super::stages::local_model::{self, LocalModel};
use super::stages::moments::Span;
use crate::filters::masking::Reach;
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// Fits at half the size.
    Fast,
    Best,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub radius: u32,
    pub epsilon: f64,
    pub weighting: Weighting,
    pub effort: Effort,
    pub detail: f64,
    pub chroma: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            radius: 4,
            epsilon: 0.002,
            weighting: Weighting::Log,
            effort: Effort::Best,
            detail: 0.0,
            chroma: true,
        }
    }
}

impl Settings {
    /// As its own guide, with no epsilon, a picture fits itself exactly.
    pub fn is_neutral(&self) -> bool {
        self.detail == 1.0 || self.epsilon == 0.0
    }

    pub fn reach(&self) -> Reach {
        match (self.weighting, self.effort) {
            (Weighting::None, Effort::Best) => Reach::Within(2 * self.radius as usize + 2),
            (Weighting::None, Effort::Fast) => Reach::Within(2 * self.radius as usize + 8),
            _ => Reach::Frame,
        }
    }

    /// `view` as the guide of components with these radii.
    pub fn guide<'a>(
        &self,
        view: &'a View,
        mask: Option<&'a View>,
        radii: [usize; 2],
    ) -> Guide<'a> {
        let log2 = if self.effort == Effort::Fast { local_model::quick_log2(radii) } else { 0 };
        Guide { view, mask, id: None, weighting: self.weighting, log2 }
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
        let (input, mask) = (channel.frames.input(), mask.map(|m| m.component(channel.index)));
        let guide = settings.guide(&input, mask.as_ref(), channel.radii(settings.radius));
        let regulariser = weights.measure(engine, guide, settings.epsilon as f32);
        smooth(engine, settings, channel, (None, None), &regulariser);
    });
}

/// Filters one component. Another picture as the guide may come with its stored statistics.
pub fn smooth(
    engine: &Engine,
    settings: &Settings,
    channel: Channel,
    (guide, statistics): (Option<&View>, Option<&View>),
    regulariser: &Regulariser,
) {
    let radii = channel.radii(settings.radius);
    let span = Span::of(channel.coding);
    let spans = [guide.map_or(span, |guide| Span::of(guide.components[0].coding)), span];
    let (detail, log2) = (settings.detail as f32, regulariser.log2);
    let reach = local_model::reach(radii, log2);
    let kernel = vectorized!(|s, tile| match (guide, statistics) {
        (None, _) => {
            let model = LocalModel::<2, 2>::new(tile.size(), radii, spans, regulariser);
            run(s, model, guide, (reach, detail), tile)
        }
        (Some(_), None) => {
            let model = LocalModel::<4, 2>::new(tile.size(), radii, spans, regulariser);
            run(s, model, guide, (reach, detail), tile)
        }
        (Some(_), Some(statistics)) => {
            let model = LocalModel::new(tile.size(), radii, spans, regulariser);
            run(s, model.knowing(statistics), guide, (reach, detail), tile)
        }
    });
    let work = Work { reach, cost: 1.6 / (1 << log2) as f32 };
    engine.update(channel.frames, work, kernel);
}

fn run<S: Simd, const M: usize, const FROM: usize>(
    s: S,
    mut model: LocalModel<M, 2, FROM>,
    guide: Option<&View>,
    (reach, detail): (usize, f32),
    tile: &mut Tile,
) {
    // The guide comes first, and may be the input itself.
    let (input, width) = (usize::from(guide.is_some()), tile.width());
    // Loading a row a second time is cheaper than keeping it for twice the radius.
    let load = |tile: &mut Tile, y, rows: &mut [Scratch<f32>; 2]| {
        tile.load(s, 0, y, &mut rows[input]);
        guide.inspect(|guide| tile.read(s, (guide, 0), y, &mut rows[0]));
    };
    let (mut rows, mut out) = <([[_; 2]; 2], Scratch<f32>)>::default();
    tile.rely_on_ahead();
    for y in tile.rows() {
        model.advance(s, tile, y, |tile, y, moments| {
            moments.pull(s, y, &mut rows, |y, rows| load(tile, y, rows));
        });
        load(tile, y, &mut rows[0]);
        model.evaluate(s, (0, y), &rows[0][0], tile.ahead(y + reach), &mut out);
        if detail != 0.0 {
            put_back(s, detail, &rows[0][input], width, &mut out);
        }
        tile.store(s, 0, y, &out);
    }
}

/// Puts back `detail` of what smoothing has removed.
#[simd]
fn put_back<S: Simd>(s: S, detail: f32, input: &Row<f32>, width: usize, out: &mut Row<f32>) {
    for x in steps::<S, f32>(s, width) {
        let smooth = out.get(s, x);
        out.set(s, x, smooth + (input.get(s, x) - smooth) * detail);
    }
}
