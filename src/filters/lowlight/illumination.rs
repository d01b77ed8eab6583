//! How much of the gain each part of the picture gets, by an illumination map after the third
//! application in Gong et al., "Quarter Laplacian Filter for Edge Aware Image Processing".
//!
//! The map is the brightness at a quarter of the size. Each coarser layer is the one below, halved
//! and then diffused by the quarter Laplacian. From the top down, each layer then moves towards the
//! enlarged one above, except across edges.

use super::thumbnail::Thumbnail;
use super::tone::Look;
use super::tuning::{LEVEL, Tuning};
use crate::filters::qlf;
use crate::filters::stages::colour::Ycc;
use crate::filters::stages::resample::{Enlarger, halve};
use crate::tiles::prelude::*;

pub const CELL_LOG2: u32 = 2;
/// The coarsest layer is about this many samples high, at any resolution.
const COARSEST: f32 = 12.0;

#[derive(Default)]
pub struct Illumination {
    map: Canvas,
    layers: Vec<Canvas>,
}

impl Illumination {
    /// For each cell of `picture`, the share of the look's boost that it gets.
    pub fn shares(
        &mut self,
        engine: &Engine,
        (t, look): (&Tuning, &Look),
        (picture, ycc): (&View, Ycc),
    ) -> &Canvas {
        let cells = Thumbnail { picture, ycc, log2: CELL_LOG2, most_rows: 2 };
        let target = cells.target(std::slice::from_mut(&mut self.map));
        let kernel = vectorized!(|s, tile| sample(s, t, &cells, tile));
        engine.fill(target, Work { reach: 0, cost: 0.1 }, kernel);

        let [width, height] = self.map.size();
        let layers = (width.min(height) as f32 / COARSEST).log2().round().max(1.0) as usize;
        self.layers.resize_with(layers, Canvas::default);
        smooth(engine, t, &mut self.map, &mut self.layers);
        let kernel = vectorized!(|s, tile| roll_off(s, t, look, tile));
        engine.update(self.map.view_mut(), Work { reach: 1, cost: 0.5 }, kernel);
        &self.map
    }
}

#[simd]
fn sample<S: Simd>(s: S, t: &Tuning, cells: &Thumbnail, tile: &mut Tile) {
    let mut rows = <[Scratch<f32>; 3]>::default();
    let [red, green, blue] = borrow_mut(&mut rows);
    for y in tile.rows_of(tile.component(0)) {
        cells.row(s, tile, y, [red, green, blue]);
        for x in steps::<S, f32>(s, tile.size_of(tile.component(0))[0]) {
            let rgb @ [r, g, b] = [red.get(s, x), green.get(s, x), blue.get(s, x)];
            let luma = cells.ycc.luma::<S>(rgb);
            red.set(s, x, luma + (r.max(g).max(b) - luma) * t.channel_share);
        }
        tile.store(s, 0, y, red);
    }
}

fn smooth(engine: &Engine, t: &Tuning, layer: &mut Canvas, coarser: &mut [Canvas]) {
    let Some((next, rest)) = coarser.split_first_mut() else { return };
    halve(engine, layer, next);
    let diffusion = qlf::Settings { iterations: 2, ..qlf::Settings::default() };
    qlf::apply(engine, &diffusion, next.view_mut().into());
    smooth(engine, t, next, rest);
    let kernel = vectorized!(|s, tile| pull(s, t, next, tile));
    engine.update(layer.view_mut(), Work { reach: 2, cost: 0.8 }, kernel);
}

#[simd]
fn pull<S: Simd>(s: S, t: &Tuning, coarse: &Canvas, tile: &mut Tile) {
    let mut enlarger = Enlarger::new(tile, coarse.view_under(1), [0; 2]);
    let (row, Tuning { pull, edge_contrast, .. }): (&mut Row<f32>, _) =
        (&mut Scratch::default(), *t);
    for y in tile.rows() {
        tile.load(s, 0, y, row);
        let above = enlarger.row(s, tile, y);
        for x in steps::<S, f32>(s, tile.width()) {
            let (own, above) = (row.get(s, x), above.get(s, x) * Canvas::ONE);
            let (step, edge) = (above - own, (above + own + LEVEL * Canvas::ONE) * edge_contrast);
            row.set(s, x, own + step * (edge * edge * pull) / (edge * edge + step * step));
        }
        tile.store(s, 0, y, row);
    }
}

/// Turns each illumination into the share of the boost that keeps its drive under the most.
/// It is first cut down to its darkest neighbour's: enlarging would spread a lamp's low gain over
/// what lies around it.
#[simd]
fn roll_off<S: Simd>(s: S, t: &Tuning, look: &Look, tile: &mut Tile) {
    let mut map = Ring::<f32>::new(tile.size(), [1, 1]);
    let out: &mut Row<f32> = &mut Scratch::default();
    let (curve, scale, rim_ratio) = (look.curve, look.boost / t.most_drive, t.rim_ratio);
    for y in tile.rows() {
        map.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
        let rows = map.window::<3>(y);
        for x in steps::<S, f32>(s, tile.width()) {
            let mut least = rows[1].get(s, x);
            for row in rows {
                for neighbour in row.trio(s, x) {
                    least = least.min(neighbour);
                }
            }
            let code = rows[1].get(s, x).min(least * rim_ratio) * (1.0 / Canvas::ONE);
            let [over, under] = curve.drive::<S>(code, splat(s, scale), curve.headroom::<S>(code));
            let excess = over / under;
            let fourth = (excess * excess) * (excess * excess);
            out.set(s, x, splat(s, Canvas::ONE) / (fourth + 1.0).sqrt().sqrt());
        }
        tile.store(s, 0, y, out);
    }
}
