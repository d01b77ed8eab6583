//! The second pass: denoises the luma over time and space, applies the gain, and has the colour follow.

use super::super::qlf::quarter;
use super::super::stages::edge_weights::Regulariser;
use super::super::stages::local_model::{Fitted, LocalModel, OWN_GUIDE, Span};
use super::super::stages::resample::{Enlarged, Enlarger};
use super::colour::Colourist;
use super::exposure::Look;
use super::maps::{Maps, cancellable};
use super::survey::{CELL_LOG2, history};
use super::ycc::{Ycc, borrow};
use crate::tiles::prelude::*;

/// Of the guided filter.
const RADIUS: usize = 2;
const LUMA: Span = Span { centre: 0.5, extent: 2.0, full_scale: 1.0 };

pub fn render(
    engine: &Engine,
    look: &Look,
    maps: &Maps,
    active: &Rect,
    history: Option<&mut Canvas>,
    picture: &mut ViewMut,
) {
    let mut target = picture.reborrow();
    let ycc = Ycc::new(&target);
    let past = history.is_some().then_some(target.components.len());
    if let Some(history) = history {
        let size = target.size;
        target = target.join(history.resized(size), [0; 2]);
    }
    let job = Job { look, maps, ycc, past };
    let kernel = vectorized!(|s, tile| {
        tile.confine(active);
        job.run(s, tile);
    });
    engine.update(target, Work { reach: 2 * RADIUS + 1, cost: 2.0 }, kernel);
}

struct Job<'a> {
    look: &'a Look,
    maps: &'a Maps,
    ycc: Ycc,
    /// The component that holds the history.
    past: Option<usize>,
}

impl Job<'_> {
    fn run<S: Simd>(&self, s: S, tile: &mut Tile) {
        let (look, size, width) = (self.look, tile.size(), tile.width());
        let regulariser = Regulariser::uniform((2.4 * look.spatial_noise).powi(2));
        let mut model = LocalModel::<OWN_GUIDE>::new(size, [RADIUS; 2], [LUMA; 2], &regulariser);
        let mut steady = Ring::<f32>::new(size, [1, 1]);
        let mut despeckled = Ring::<f32>::new(size, [0, 2 * RADIUS]);
        let mut stillness = Enlarger::new(tile, self.maps.stillness.view_under(CELL_LOG2), [0; 2]);
        let mut light = Enlarger::new(tile, self.maps.light.base.view_under(CELL_LOG2), [0; 2]);
        let mut colourist = Colourist::new(look, self.maps, self.ycc, tile);
        let mut codes: [Scratch<f32>; 3] = Default::default();
        let [mut old, mut luma, mut gain] = <[Scratch<f32>; 3]>::default();

        for y in tile.rows() {
            despeckled.advance(s, y, |y, [row]| {
                steady.advance(s, y, |y, [row]| {
                    for component in self.ycc.luma_components() {
                        tile.load(s, component, y, &mut codes[component]);
                    }
                    let weight = self.past.filter(|_| look.persistence > 0.0).map(|past| {
                        tile.load(s, past, y, &mut old);
                        stillness.row(s, tile, y)
                    });
                    self.blend(s, borrow(&codes), weight, width, &mut old, row);
                    if let Some(past) = self.past.filter(|_| tile.rows().contains(&y)) {
                        tile.store(s, past, y, &old);
                    }
                });
                despeckle(s, steady.window(y), 2.0 * look.spatial_noise, width, row);
            });
            model.advance(s, tile, y, |_, y, moments| {
                let row = despeckled.row(y, 0);
                moments.push(s, row, row);
            });

            let denoised = (model.fitted(), despeckled.row(y, 0));
            self.brighten(s, denoised, light.row(s, tile, y), width, [&mut luma, &mut gain]);
            if let Some(colourist) = &mut colourist {
                colourist.follow(s, tile, y, &luma, &gain);
            }
            if self.ycc.model != Model::Rgb {
                tile.store(s, 0, y, &luma);
            }
        }
    }

    /// Mixes the new luma with the history in `old`, which is replaced by the result too.
    #[simd]
    fn blend<S: Simd>(
        &self,
        s: S,
        codes: [&Row<f32>; 3],
        weight: Option<Enlarged>,
        width: usize,
        old: &mut Row<f32>,
        out: &mut Row<f32>,
    ) {
        let (ycc, noise) = (self.ycc, 3.0 * self.look.temporal_noise);
        for x in steps::<S, f32>(s, width) {
            let mut luma = ycc.decode::<S>(0, ycc.luma_code(s, codes, x));
            if let Some(weight) = weight {
                luma -= weight.get(s, x)
                    * cancellable::<S>(luma - history::decode::<S>(old.get(s, x)), noise);
            }
            out.set(s, x, luma);
            old.set(s, x, history::encode::<S>(luma));
        }
    }

    /// Gives the output's luma codes, and the gain of each.
    #[simd]
    fn brighten<S: Simd>(
        &self,
        s: S,
        (fitted, noisy): (Fitted, &Row<f32>),
        light: Enlarged,
        width: usize,
        [luma, gains]: [&mut Row<f32>; 2],
    ) {
        let (Look { curve, lift, .. }, ycc) = (*self.look, self.ycc);
        // In one loop, these steps would be a chain too long for the processor to overlap.
        for x in steps::<S, f32>(s, width) {
            luma.set(s, x, fitted.at(s, x, noisy.get(s, x)).max(0.0));
        }
        for x in steps::<S, f32>(s, width) {
            // The lower bound stops clipping and bright halos, the upper one limits dark halos.
            let dark = luma.get(s, x);
            gains.set(
                s,
                x,
                curve.at_each::<S>(light.get(s, x).min(dark + dark).max(dark).min(1.0)),
            );
        }
        for x in steps::<S, f32>(s, width) {
            let bright = luma.get(s, x) * gains.get(s, x);
            let headroom = -bright + 1.0;
            luma.set(
                s,
                x,
                ycc.encode::<S>(0, (headroom * lift).mul_add(headroom, bright).max(0.0)),
            );
        }
    }
}

/// Three quarters of a step of the quarter Laplacian. The limit saves thin lines and stars.
#[simd]
fn despeckle<S: Simd>(s: S, rows: [&Row<f32>; 3], limit: f32, width: usize, out: &mut Row<f32>) {
    for x in steps::<S, f32>(s, width) {
        out.set(s, x, rows[1].get(s, x) + (quarter(s, rows, x) * 0.25).max(-limit).min(limit));
    }
}
