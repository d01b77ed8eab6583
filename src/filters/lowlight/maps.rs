//! The maps, one sample per cell, that guide the rendering.

use super::super::stages::maths::saturate;
use super::exposure::Look;
use super::pyramid::{Merge, Pyramid};
use super::steady::cancellable;
use super::survey::{Cells, NEUTRAL};
use super::ycc::{METERED, differences};
use crate::tiles::prelude::*;

/// The change of a cell and its neighbours, in variances of the noise, over which the past loses
/// its weight. A still scene starts at 2 and settles near 1.3.
const MOTION: [f32; 2] = [1.75, 2.7];

#[derive(Default)]
pub struct Maps {
    pub light: Pyramid,
    pub chroma: [Pyramid; 2],
    /// The weight of the past.
    pub stillness: Canvas,
    /// The cells' chroma, averaged over time.
    steady_chroma: [Canvas; 2],
}

impl Maps {
    pub fn build(
        &mut self,
        engine: &Engine,
        look: &Look,
        cells: &Cells,
        weights: Option<[f32; 3]>,
    ) {
        let (size, work) = (cells.luma.size(), Work { reach: 1, cost: 0.3 });
        // The coarsest level is a dozen samples high at any resolution.
        let levels = (size[0].min(size[1]) as f32 / 12.0).log2().round().max(1.0) as usize;
        if look.persistence > 0.0 {
            let kernel = vectorized!(|s, tile| stillness(s, look, &cells.change.view(), tile));
            engine.fill(self.stillness.resized(size), work, kernel);
        }
        if weights.is_some() {
            for ((pyramid, steady), new) in
                self.chroma.iter_mut().zip(&mut self.steady_chroma).zip(&cells.chroma)
            {
                let target = steady.resized(size).join(pyramid.base.resized(size), [0; 2]);
                let sources = [new, &self.stillness].map(Canvas::view);
                engine.update(
                    target,
                    work,
                    vectorized!(|s, tile| steady_colour(s, look, &sources, tile)),
                );
                pyramid.smooth(engine, levels.min(3), Merge::Colour(0.5 * look.colour_noise));
            }
        }
        let sources = [&cells.luma, &self.chroma[0].base, &self.chroma[1].base].map(Canvas::view);
        let kernel = vectorized!(|s, tile| brightness(s, &sources, weights, tile));
        engine.fill(self.light.base.resized(size), work, kernel);
        self.light.smooth(engine, levels, Merge::Light);
        engine.update(self.light.base.resized(size), work, vectorized!(|s, tile| trim(s, tile)));
    }
}

#[simd]
fn stillness<S: Simd>(s: S, look: &Look, change: &View, tile: &mut Tile) {
    let to_variances = 1.0 / (9.0 * (look.temporal_noise * Canvas::ONE).powi(2));
    let mut changes = Ring::<f32>::new(tile.size(), [1, 1]);
    let out: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        changes.advance(s, y, |y, [row]| tile.read(s, (change, 0), y, row));
        let rows = changes.window::<3>(y);
        for x in steps::<S, f32>(s, tile.width()) {
            let mut energy = splat(s, 0.0f32);
            for row in rows {
                for change in row.trio(s, x) {
                    energy += change * change;
                }
            }
            let still = saturate::<S>(
                (energy * to_variances - MOTION[1]) * (1.0 / (MOTION[0] - MOTION[1])),
            );
            out.set(s, x, still * (look.persistence * Canvas::ONE));
        }
        tile.store(s, 0, y, out);
    }
}

/// Updates the steady chroma and copies it to the second component.
#[simd]
fn steady_colour<S: Simd>(s: S, look: &Look, [chroma, stillness]: &[View; 2], tile: &mut Tile) {
    let (new, old): (&mut Row<f32>, &mut Row<f32>) =
        (&mut Scratch::default(), &mut Scratch::default());
    let weight: &mut Row<f32> = &mut Scratch::default();
    let noise = 1.5 * look.temporal_noise * Canvas::ONE;
    for y in tile.rows() {
        tile.read(s, (chroma, 0), y, new);
        if look.persistence > 0.0 {
            tile.load(s, 0, y, old);
            tile.read(s, (stillness, 0), y, weight);
            for x in steps::<S, f32>(s, tile.width()) {
                let change = cancellable::<S, f32>(new.get(s, x) - old.get(s, x), splat(s, noise));
                new.set(s, x, new.get(s, x) - change * weight.get(s, x) * (1.0 / Canvas::ONE));
            }
        }
        tile.store(s, 0, y, new);
        tile.store(s, 1, y, new);
    }
}

/// Halfway from luma to the brightest of R, G and B, so that strong colours do not clip.
#[simd]
fn brightness<S: Simd>(
    s: S,
    [luma, cb, cr]: &[View; 3],
    weights: Option<[f32; 3]>,
    tile: &mut Tile,
) {
    let (blue, red): (&mut Row<f32>, &mut Row<f32>) =
        (&mut Scratch::default(), &mut Scratch::default());
    let out: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        tile.read(s, (luma, 0), y, out);
        if let Some(weights) = weights {
            tile.read(s, (cb, 0), y, blue);
            tile.read(s, (cr, 0), y, red);
            for x in steps::<S, f32>(s, tile.width()) {
                let neutral = NEUTRAL * Canvas::ONE;
                let [r, g, b] =
                    differences::<S>(weights, [blue.get(s, x) - neutral, red.get(s, x) - neutral]);
                let [red, green, blue] = METERED;
                let metered = r * red + g * green + b * blue;
                out.set(s, x, out.get(s, x) + (metered + r.max(g).max(b)) * 0.5);
            }
        }
        tile.store(s, 0, y, out);
    }
}

/// Pulls the light back from the dark side of strong edges, where enlarging it would leave a dark
/// rim.
#[simd]
fn trim<S: Simd>(s: S, tile: &mut Tile) {
    let mut light = Ring::<f32>::new(tile.size(), [1, 1]);
    let out: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        light.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
        let rows = light.window::<3>(y);
        for x in steps::<S, f32>(s, tile.width()) {
            let mut trimmed = rows[1].get(s, x);
            for row in rows {
                for neighbour in row.trio(s, x) {
                    trimmed = trimmed.min(neighbour * 1.1);
                }
            }
            out.set(s, x, trimmed);
        }
        tile.store(s, 0, y, out);
    }
}
