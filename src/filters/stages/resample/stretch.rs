//! Stretches a picture's luma to any size: linear where it grows, and by a tent as wide as two of
//! the new samples where it shrinks.

use crate::filters::stages::colour::read_luma;
use crate::tiles::prelude::*;

/// Memory that is reused from frame to frame.
#[derive(Default)]
pub struct Stretcher {
    luma: Canvas,
    /// At the new width and the old height.
    widened: Canvas,
    stretched: Canvas,
    taps: [Taps; 2],
    /// The id of the picture that is stretched, and to what size.
    made: Option<(u64, [usize; 2])>,
}

/// What each new sample along one axis is made of.
#[derive(Default)]
struct Taps {
    /// The old and the new length.
    lengths: [usize; 2],
    /// For each new sample, the first old one in it.
    firsts: Vec<usize>,
    /// The weights of those, then of the ones after them, and so on.
    weights: Vec<Vec<f32>>,
}

impl Stretcher {
    /// The source if it has this size, or else a grey picture of 16 bits in its range.
    pub fn fit<'a>(
        &'a mut self,
        engine: &Engine,
        (source, id): (View<'a>, u64),
        size: [usize; 2],
    ) -> View<'a> {
        if source.size == size {
            return source;
        }
        if self.made.replace((id, size)) != self.made {
            self.stretch(engine, &source, size);
        }
        Frame { colour: Colour { model: Model::Grey, ..source.colour }, ..self.stretched.view() }
    }

    fn stretch(&mut self, engine: &Engine, source: &View, size: [usize; 2]) {
        for (axis, taps) in self.taps.iter_mut().enumerate() {
            if taps.lengths != [source.size[axis], size[axis]] {
                *taps = Taps::new(source.size[axis], size[axis]);
            }
        }
        let (Self { luma, widened, stretched, taps: [across, down], .. }, work) =
            (self, |cost| Work { reach: 0, cost });
        let kernel = vectorized!(|s, tile| store_luma(s, source, tile));
        engine.fill(luma.resized(source.size), work(0.15), kernel);
        let kernel = vectorized!(|s, tile| stretch_across(s, luma, across, tile));
        engine.fill(
            widened.resized([size[0], source.size[1]]),
            work(across.weights.len() as f32),
            kernel,
        );
        let kernel = vectorized!(|s, tile| stretch_down(s, &widened.view(), down, tile));
        engine.fill(stretched.resized(size), work(0.15 * down.weights.len() as f32), kernel);
    }
}

impl Taps {
    fn new(old: usize, new: usize) -> Self {
        let ratio = old as f64 / new as f64;
        let radius = ratio.max(1.0);
        let count = old.min((2.0 * radius).ceil() as usize);
        let (mut firsts, mut weights) = (Vec::new(), vec![Vec::new(); count]);
        for centre in (0..new).map(|i| (i as f64 + 0.5) * ratio - 0.5) {
            let first = ((centre - radius + 1.0).max(0.0) as usize).min(old - count);
            let tent =
                (first..first + count).map(|i| (radius - (i as f64 - centre).abs()).max(0.0));
            let total: f64 = tent.clone().sum();
            firsts.push(first);
            weights.iter_mut().zip(tent).for_each(|(all, own)| all.push((own / total) as f32));
        }
        Self { lengths: [old, new], firsts, weights }
    }
}

#[simd]
fn store_luma<S: Simd>(s: S, source: &View, tile: &mut Tile) {
    let range = |coding| source.colour.range(0, coding).1;
    let factor = range(Coding::WORD) / range(source.components[0].coding);
    let mut rows = <[Scratch<f32>; 3]>::default();
    let [luma, red, blue] = borrow_mut(&mut rows);
    for y in tile.rows() {
        read_luma(s, tile, (source, y), luma, [red, blue]);
        for x in steps::<S, f32>(s, tile.width()) {
            luma.set(s, x, luma.get(s, x) * factor);
        }
        tile.store(s, 0, y, luma);
    }
}

#[simd]
fn stretch_across<S: Simd>(s: S, source: &Canvas, taps: &Taps, tile: &mut Tile) {
    let row: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        let (sums, firsts) = (row.span_mut(0..tile.width()), &taps.firsts[tile.origin()..]);
        sums.fill(0.0);
        for (tap, weights) in taps.weights.iter().enumerate() {
            let (codes, weights) = (&source.row(y)[tap..], &weights[tile.origin()..]);
            for ((sum, &first), weight) in sums.iter_mut().zip(firsts).zip(weights) {
                *sum += weight * f32::from(codes[first]);
            }
        }
        tile.store(s, 0, y, row);
    }
}

#[simd]
fn stretch_down<S: Simd>(s: S, source: &View, taps: &Taps, tile: &mut Tile) {
    let [row, sum]: [&mut Row<f32>; 2] = [&mut Scratch::default(), &mut Scratch::default()];
    for y in tile.rows() {
        sum.span_mut(0..tile.width()).fill(0.0);
        for (old, weights) in (taps.firsts[y]..).zip(&taps.weights) {
            let weight = weights[y];
            tile.read(s, (source, 0), old, row);
            for x in steps::<S, f32>(s, tile.width()) {
                sum.set(s, x, sum.get(s, x) + row.get(s, x) * weight);
            }
        }
        tile.store(s, 0, y, sum);
    }
}
