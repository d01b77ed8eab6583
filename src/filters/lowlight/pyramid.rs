//! Edge-aware smoothing of a small plane over several scales.
//!
//! Each level is the one below, halved and then diffused by the quarter Laplacian. From the top
//! down, each level then moves towards the enlarged one above, except where they differ too much.

use super::super::qlf;
use super::super::stages::maths::saturate;
use super::super::stages::resample::{Enlarger, pairs};
use crate::tiles::prelude::*;

#[derive(Clone, Copy)]
pub enum Merge {
    /// Illumination: part of the way, and by no more than a share of its own value. The share
    /// upwards is small, because it darkens what lies around a lamp.
    Light,
    /// Colour: differences below this are noise and go; from twice this they stay whole.
    Colour(f32),
}

/// What is left of a difference that may be noise up to `noise`.
#[inline(always)]
pub fn signal<S: Simd>(difference: S::f32s, noise: f32) -> S::f32s {
    difference * saturate::<S>(difference.abs() * (1.0 / noise.max(1e-9)) - 1.0)
}

#[derive(Default)]
pub struct Pyramid {
    pub base: Canvas,
    levels: Vec<Canvas>,
}

impl Pyramid {
    /// Smooths `base` with the help of this many coarser levels.
    pub fn smooth(&mut self, engine: &Engine, levels: usize, merge: Merge) {
        self.levels.resize_with(levels, Canvas::default);
        smooth(engine, &mut self.base, &mut self.levels, merge);
    }
}

fn smooth(engine: &Engine, canvas: &mut Canvas, coarser: &mut [Canvas], merge: Merge) {
    let size = canvas.size();
    if let Merge::Light = merge {
        let diffusion = qlf::Settings { iterations: 2, ..qlf::Settings::default() };
        qlf::apply(engine, &diffusion, &mut canvas.resized(size));
    }
    let Some((next, rest)) = coarser.split_first_mut() else { return };
    let work = Work { reach: 2, cost: 0.2 };
    let half = Frame::empty(size).join(next.resized(size.map(|length| length.div_ceil(2))), [1; 2]);
    engine.fill(half, work, vectorized!(|s, tile| halve(s, canvas, tile)));
    let upper = match merge {
        Merge::Light => Merge::Light,
        Merge::Colour(noise) => Merge::Colour(0.7 * noise),
    };
    smooth(engine, next, rest, upper);
    engine.update(canvas.resized(size), work, vectorized!(|s, tile| pull(s, next, merge, tile)));
}

#[simd]
fn halve<S: Simd>(s: S, source: &Canvas, tile: &mut Tile) {
    let (view, [width, height]) = (source.view(), tile.size());
    let (upper, lower): (&mut Row<f32>, &mut Row<f32>) =
        (&mut Scratch::default(), &mut Scratch::default());
    for y in tile.rows_of(tile.component(0)) {
        for (row, y) in [(&mut *upper, 2 * y), (&mut *lower, (2 * y + 1).min(height - 1))] {
            tile.read(s, (&view, 0), y, row);
            row.replicate(s, width, 1);
        }
        for x in steps::<S, f32>(s, width.div_ceil(2)) {
            let ((a, b), (c, d)) = (pairs(s, upper, x), pairs(s, lower, x));
            upper.set(s, x, ((a + b) + (c + d)) * 0.25);
        }
        tile.store(s, 0, y, upper);
    }
}

#[simd]
fn pull<S: Simd>(s: S, coarse: &Canvas, merge: Merge, tile: &mut Tile) {
    let mut enlarger = Enlarger::new(tile, coarse.view_under(1), [0; 2]);
    let row: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        tile.load(s, 0, y, row);
        let above = enlarger.row(s, tile, y);
        for x in steps::<S, f32>(s, tile.width()) {
            let (own, above) = (row.get(s, x), above.get(s, x) * Canvas::ONE);
            let merged = match merge {
                Merge::Light => own + (above - own).max(own * -0.5).min(own * 0.2) * 0.6,
                Merge::Colour(noise) => above + signal::<S>(own - above, noise * Canvas::ONE),
            };
            row.set(s, x, merged);
        }
        tile.store(s, 0, y, row);
    }
}
