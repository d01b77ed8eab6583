//! The illumination map, after the third application in Gong et al., "Quarter Laplacian Filter for
//! Edge Aware Image Processing": the luma at a quarter of its size, smoothed over several scales.
//!
//! Each level is the one below, halved and then diffused by the quarter Laplacian. From the top
//! down, each level then moves towards the enlarged one above, by no more than a share of itself.

use crate::filters::qlf;
use crate::filters::stages::resample::{Enlarger, shrink};
use crate::filters::stages::scaling::halve;
use crate::tiles::prelude::*;

pub const CELL_LOG2: u32 = 2;
/// The coarsest level is about this many samples high, at any resolution.
const COARSEST: f32 = 12.0;
/// How far a level moves, and the most that it is drawn down and up as shares of itself. Upwards
/// is little, because that darkens what lies around a lamp.
const PULL: f32 = 0.32;
const MOST_DOWN: f32 = 0.2;
const MOST_UP: f32 = 0.08;
/// No cell stays brighter than this many times a neighbour, since enlarging would spread its light
/// over the dark side of an edge and leave a dark rim there.
const RIM: f32 = 1.05;

#[derive(Default)]
pub struct Illumination {
    pub map: Canvas,
    levels: Vec<Canvas>,
}

impl Illumination {
    /// From the first component of `source`, with its code of black and its range.
    pub fn build(&mut self, engine: &Engine, source: &View, range: (f32, f32)) {
        let size = source.size.map(|length| length.div_ceil(1 << CELL_LOG2));
        let cells = Frame::empty(source.size).join(self.map.resized(size), [CELL_LOG2; 2]);
        engine.fill(
            cells,
            Work { reach: 0, cost: 0.1 },
            vectorized!(|s, tile| sample(s, source, range, tile)),
        );
        let levels = (size[0].min(size[1]) as f32 / COARSEST).log2().round().max(1.0) as usize;
        self.levels.resize_with(levels, Canvas::default);
        smooth(engine, &mut self.map, &mut self.levels);
        engine.update(
            self.map.view_mut(),
            Work { reach: 1, cost: 0.3 },
            vectorized!(|s, tile| trim(s, tile)),
        );
    }
}

/// The middle two rows stand for a cell, because this pass is bound by memory.
#[simd]
fn sample<S: Simd>(s: S, source: &View, (black, range): (f32, f32), tile: &mut Tile) {
    let ([width, height], [upper, lower]): (_, [&mut Row<f32>; 2]) =
        (tile.size(), [&mut Scratch::default(), &mut Scratch::default()]);
    for y in tile.rows_of(tile.component(0)) {
        tile.read(s, (source, 0), ((y << CELL_LOG2) + 1).min(height - 1), upper);
        tile.read(s, (source, 0), ((y << CELL_LOG2) + 2).min(height - 1), lower);
        for x in steps::<S, f32>(s, width) {
            upper.set(s, x, upper.get(s, x) + lower.get(s, x) - 2.0 * black);
        }
        shrink(s, upper, width, CELL_LOG2, Canvas::ONE / (8.0 * range));
        tile.store(s, 0, y, upper);
    }
}

fn smooth(engine: &Engine, level: &mut Canvas, coarser: &mut [Canvas]) {
    let Some((next, rest)) = coarser.split_first_mut() else { return };
    halve(engine, level, next);
    let diffusion = qlf::Settings { iterations: 2, ..qlf::Settings::default() };
    qlf::apply(engine, &diffusion, &mut next.view_mut().into());
    smooth(engine, next, rest);
    engine.update(
        level.view_mut(),
        Work { reach: 2, cost: 0.3 },
        vectorized!(|s, tile| pull(s, next, tile)),
    );
}

#[simd]
fn pull<S: Simd>(s: S, coarse: &Canvas, tile: &mut Tile) {
    let mut enlarger = Enlarger::new(tile, coarse.view_under(1), [0; 2]);
    let row: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        tile.load(s, 0, y, row);
        let above = enlarger.row(s, tile, y);
        for x in steps::<S, f32>(s, tile.width()) {
            let (own, above) = (row.get(s, x), above.get(s, x) * Canvas::ONE);
            row.set(s, x, own + (above - own).max(own * -MOST_DOWN).min(own * MOST_UP) * PULL);
        }
        tile.store(s, 0, y, row);
    }
}

#[simd]
fn trim<S: Simd>(s: S, tile: &mut Tile) {
    let mut light = Ring::<f32>::new(tile.size(), [1, 1]);
    let out: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        light.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
        let rows = light.window::<3>(y);
        for x in steps::<S, f32>(s, tile.width()) {
            let mut least = rows[1].get(s, x);
            for row in rows {
                for neighbour in row.trio(s, x) {
                    least = least.min(neighbour);
                }
            }
            out.set(s, x, rows[1].get(s, x).min(least * RIM));
        }
        tile.store(s, 0, y, out);
    }
}
