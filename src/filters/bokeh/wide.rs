//! Lens blur beyond the largest radius: the picture is shrunk, blurred and enlarged again.

use super::{BRIGHTEST, Light, MAX_RADIUS, Outline, Settings, Shape};
use crate::filters::stages::channels::Channel;
use crate::filters::stages::memo::Memo;
use crate::filters::stages::resample::{Enlarger, halve};
use crate::tiles::prelude::*;

/// Light is kept in canvases from this far below black, where chroma lies.
const BELOW: f32 = 0.6;

#[derive(Default)]
pub struct Wide([Canvas; 2]);

impl Wide {
    pub fn blur(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        shapes: &mut Memo<Outline, Shape>,
        light: Light,
        channel: Channel,
    ) {
        let log2 = settings.radius.div_ceil(MAX_RADIUS as u32).next_power_of_two().ilog2();
        // Luma has no use for the codes below black.
        let below = if light.curved { 0.0 } else { BELOW };
        let (span, [small, spare], work) =
            (BRIGHTEST + below, &mut self.0, Work { reach: 2 << log2, cost: 0.5 });
        let source = channel.frames.input();
        engine.fill(
            small.resized(source.size),
            work,
            vectorized!(|s, tile| store_light(s, &source, light, [below, span], tile)),
        );
        for _ in 0..log2 {
            halve(engine, small, spare);
            std::mem::swap(small, spare);
        }
        let radius = (settings.radius + (1 << log2) / 2) >> log2;
        let shape = shapes.get((settings.aperture, radius, channel.subsampling), Shape::new);
        let linear = Light { black: 0.0, range: Canvas::ONE, curved: false };
        engine.update(
            small.view_mut(),
            Work { reach: MAX_RADIUS, cost: 3.0 },
            vectorized!(|s, tile| super::blur(s, shape, linear, tile)),
        );
        let blurred = small.view_under(log2);
        engine.update(
            channel.frames,
            work,
            vectorized!(|s, tile| enlarge(s, &blurred, light, [below, span], tile)),
        );
    }
}

#[simd]
fn store_light<S: Simd>(
    s: S,
    source: &View,
    light: Light,
    [below, span]: [f32; 2],
    tile: &mut Tile,
) {
    let row: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        tile.read(s, (source, 0), y, row);
        light.decode(s, row, tile.width());
        for x in steps::<S, f32>(s, tile.width()) {
            row.set(s, x, (row.get(s, x) + below) * (Canvas::ONE / span));
        }
        tile.store(s, 0, y, row);
    }
}

#[simd]
fn enlarge<S: Simd>(s: S, blurred: &View, light: Light, [below, span]: [f32; 2], tile: &mut Tile) {
    let (mut enlarger, width) = (Enlarger::new(tile, blurred.clone(), [0; 2]), tile.width());
    let row: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        let values = enlarger.row(s, tile, y);
        for x in steps::<S, f32>(s, width) {
            row.set(s, x, light.encode::<S>(values.get(s, x) * span - below));
        }
        tile.store(s, 0, y, row);
    }
}
