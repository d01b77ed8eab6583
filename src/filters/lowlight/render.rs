//! The second pass: denoises the luma over time and space, applies the gain, and has the colour
//! follow.

use super::super::stages::edge_weights::Regulariser;
use super::super::stages::local_model::{Fitted, LocalModel, OWN_GUIDE, Span};
use super::super::stages::resample::{Enlarged, Enlarger};
use super::colour::Colourist;
use super::exposure::Look;
use super::maps::Maps;
use super::steady::{Steadier, history_coding};
use super::survey::CELL_LOG2;
use super::ycc::Ycc;
use crate::tiles::prelude::*;

/// Of the guided filter.
const RADIUS: usize = 2;

pub fn render(
    engine: &Engine,
    look: &Look,
    maps: &Maps,
    active: &Rect,
    history: Option<&mut Canvas>,
    picture: &mut ViewMut,
) {
    let mut target = picture.reborrow();
    let (ycc, coding) = (Ycc::new(&target), target.components[0].coding);
    let past = history.is_some().then_some(target.components.len());
    if let Some(history) = history {
        let mut history = history.resized(target.size);
        history.components[0].coding = history_coding(coding);
        target = target.join(history, [0; 2]);
    }
    let job = Job { look, maps, colour: target.colour, ycc, past };
    let kernel = vectorized!(|s, tile| {
        tile.confine(active);
        if coding.fits_fixed_point() {
            job.run::<_, i16>(s, tile)
        } else {
            job.run::<_, f32>(s, tile)
        }
    });
    engine.update(target, Work { reach: 2 * RADIUS + 1, cost: 2.0 }, kernel);
}

struct Job<'a> {
    look: &'a Look,
    maps: &'a Maps,
    colour: Colour,
    ycc: Ycc,
    /// The component that holds the history.
    past: Option<usize>,
}

impl Job<'_> {
    fn run<S: Simd, T: Sample>(&self, s: S, tile: &mut Tile) {
        let (look, size, width) = (self.look, tile.size(), tile.width());
        let span = Span { full_scale: self.ycc.ranges[0].1, ..Span::of(tile.component(0).coding) };
        let regulariser = Regulariser::uniform((2.3 * look.spatial_noise).powi(2));
        let mut model = LocalModel::<OWN_GUIDE>::new(size, [RADIUS; 2], [span; 2], &regulariser);
        let mut steadier = Steadier::<T>::new(look, self.maps, self.colour, self.past, tile);
        let mut despeckled = Ring::<f32>::new(size, [0, 2 * RADIUS]);
        let mut light = Enlarger::new(tile, self.maps.light.base.view_under(CELL_LOG2), [0; 2]);
        let mut colourist = Colourist::new(look, self.maps, self.ycc, tile);
        let [mut luma, mut gain] = <[Scratch<f32>; 2]>::default();

        for y in tile.rows() {
            despeckled.advance(s, y, |y, [row]| steadier.row(s, tile, y, row));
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
            luma.set(s, x, ycc.decode::<S>(0, fitted.at(s, x, noisy.get(s, x))).max(0.0));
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
