//! Cleans the chroma and makes it follow the brightened luma.

use super::super::stages::maths::saturate;
use super::super::stages::resample::{Enlarged, Enlarger, pairs};
use super::exposure::Look;
use super::maps::Maps;
use super::pyramid::signal;
use super::survey::{CELL_LOG2, NEUTRAL};
use super::ycc::{Ycc, differences};
use crate::tiles::prelude::*;

/// The spread of R, G and B, as a multiple of the luma, over which a colour goes from faint to
/// vivid.
const VIVID: [f32; 2] = [0.85, 1.7];

pub struct Colourist<'a> {
    look: &'a Look,
    ycc: Ycc,
    component: Component,
    clean: [Enlarger<'a>; 2],
    /// The mean luma and the least gain of the pixels that share a chroma sample.
    shared: [Scratch<f32>; 2],
    codes: [Scratch<f32>; 3],
    results: [Scratch<f32>; 3],
}

impl<'a> Colourist<'a> {
    pub fn new(look: &'a Look, maps: &'a Maps, ycc: Ycc, tile: &Tile) -> Option<Self> {
        let component = *(ycc.model != Model::Grey).then(|| tile.component(2))?;
        let enlarger = |c: usize| {
            Enlarger::new(tile, maps.chroma[c].base.view_under(CELL_LOG2), component.subsampling)
        };
        let (shared, codes, results) = Default::default();
        Some(Self { look, ycc, component, clean: [0, 1].map(enlarger), shared, codes, results })
    }

    /// Takes each finished row of luma codes with its gains. Stores the chroma once its rows are
    /// complete, or all of R, G and B.
    pub fn follow<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        luma: &Row<f32>,
        gain: &Row<f32>,
    ) {
        let ([across, down], [width, height]) =
            (self.component.subsampling, tile.size_of(&self.component));
        let (rows, row) = (tile.rows(), y >> down);
        let mut shared = [luma, gain];
        if across > 0 {
            let continues = y > rows.start && (y - 1) >> down == row;
            share(s, shared, continues, tile.width(), borrow_mut(&mut self.shared));
            shared = borrow(&self.shared);
        }
        if y + 1 < rows.end && (y + 1) >> down == row || row >= height {
            return;
        }
        let components = if self.ycc.model == Model::Rgb { 0..3 } else { 1..3 };
        for component in components.clone() {
            tile.load(s, component, row, &mut self.codes[component]);
        }
        let clean = self.clean.each_mut().map(|enlarger| enlarger.row(s, tile, row));
        let results = borrow_mut(&mut self.results);
        recolour(s, (self.look, self.ycc), borrow(&self.codes), (clean, shared), width, results);
        for component in components {
            tile.store(s, component, row, &self.results[component]);
        }
    }
}

/// Brings a row to half the width, merged with the one above it if it `continues` a chroma row.
#[simd]
fn share<S: Simd>(
    s: S,
    [luma, gain]: [&Row<f32>; 2],
    continues: bool,
    width: usize,
    out: [&mut Row<f32>; 2],
) {
    let [lumas, gains] = out;
    for x in steps::<S, f32>(s, width.div_ceil(2)) {
        // The last sample of an odd width has no partner.
        let paired = S::f32s::from_fn(s, |lane| lane as f32).simd_lt((width / 2) as f32 - x as f32);
        let ((a, b), (g, h)) = (pairs(s, luma, x), pairs(s, gain, x));
        let (mut mean, mut least) = (paired.select((a + b) * 0.5, a), paired.select(g.min(h), g));
        if continues {
            (mean, least) = ((mean + lumas.get(s, x)) * 0.5, least.min(gains.get(s, x)));
        }
        lumas.set(s, x, mean);
        gains.set(s, x, least);
    }
}

#[simd]
fn recolour<S: Simd>(
    s: S,
    (look, ycc): (&Look, Ycc),
    codes: [&Row<f32>; 3],
    (clean, [lumas, gains]): ([Enlarged; 2], [&Row<f32>; 2]),
    width: usize,
    mut out: [&mut Row<f32>; 3],
) {
    let Look { tint, colour_gain, saturation, colour_noise, .. } = *look;
    // Chroma noise has long tails, and a speck of colour shows more than a soft colour edge.
    let noise = 5.0 * colour_noise;
    for x in steps::<S, f32>(s, width) {
        let mut chroma = ycc.chroma(s, codes, x);
        for c in 0..2 {
            let clean = clean[c].get(s, x) - NEUTRAL;
            chroma[c] = clean + signal::<S>(chroma[c] - clean, noise) - tint[c];
        }
        // As much of the gain as keeps R, G and B in range, but never less colour than came in.
        let (luma, [r, g, b]) =
            (ycc.decode::<S>(0, lumas.get(s, x)), differences::<S>(ycc.weights, chroma));
        let (above, below) = (r.max(g).max(b).max(1e-6), (-r.min(g).min(b)).max(1e-6));
        let (room_above, room_below) = ((-luma + 1.0) / above, luma / below);
        let purity = (above + below) * gains.get(s, x) / luma.max(1e-6);
        let vivid = saturate::<S>((purity - VIVID[0]) * (1.0 / (VIVID[1] - VIVID[0])));
        let wanted = ((gains.get(s, x) - 1.0) * (vivid * (1.0 - colour_gain) + colour_gain) + 1.0)
            * saturation;
        let gain = wanted.min(room_above.min(room_below).max(1.0));
        if ycc.model == Model::Rgb {
            for (c, (row, difference)) in out.iter_mut().zip([r, g, b]).enumerate() {
                row.set(s, x, ycc.encode::<S>(c, luma + difference * gain));
            }
        } else {
            out[1].set(s, x, ycc.encode::<S>(1, chroma[0] * gain));
            out[2].set(s, x, ycc.encode::<S>(2, chroma[1] * gain));
        }
    }
}
