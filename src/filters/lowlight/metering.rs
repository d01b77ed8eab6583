//! What a frame's brightness is, from a grid of cells. Each counts by its contrast with its
//! neighbours, so that bars, a night sky and blank walls hardly do.

use std::f32::consts::PI;

use super::histogram::Histogram;
use super::thumbnail::Thumbnail;
use super::tuning::{LEVEL, Tuning};
use crate::filters::denoise;
use crate::filters::stages::colour::{Ycc, bt601_luma};
use crate::filters::stages::memo::Memo;
use crate::tiles::prelude::*;

/// About this many cells lie along the frame's longer side.
const CELLS: f32 = 96.0;
/// About this many of a cell's pixels are read.
const PIXELS: usize = 64;

#[derive(Default)]
pub struct Meter {
    rgb: [Canvas; 3],
    /// The share of each cell that is no hole, if the frame has any.
    known: Option<Canvas>,
    /// How many pixels each mean is of.
    pixels: usize,
    /// By the grid's size, how much each cell counts for its place.
    centring: Memo<[usize; 2], Vec<f32>>,
    /// Of each cell, row by row.
    pub brightness: Vec<f32>,
    pub weights: Vec<f32>,
}

pub struct Reading {
    /// The cells by brightness, with that and their R, G and B. The frame's middle counts most.
    pub histogram: Histogram<4>,
    /// The cells' mean brightness, without their weights.
    pub mean: f32,
    /// From 0 to 1: how far there is anything to go by.
    pub confidence: f32,
    /// The deviation of the luma's noise, in codes.
    pub noise: f32,
}

impl Meter {
    /// Takes the cells of a frame.
    pub fn measure(&mut self, engine: &Engine, t: &Tuning, frame: &View, mask: Option<&View>) {
        let longer = frame.size[0].max(frame.size[1]) as f32;
        let log2 = (longer / CELLS).log2().round().clamp(1.0, 6.0) as u32;
        let most_rows = (PIXELS >> log2).min(1 << log2);
        self.pixels = most_rows << log2;
        let cells = Thumbnail { picture: frame, ycc: Ycc::new(frame), log2, most_rows };
        fill(engine, &cells, &mut self.rgb);
        self.known = mask.map(|mask| {
            let ycc = Ycc { model: Model::Grey, ranges: [(0.0, 1.0); 3], ..cells.ycc };
            let mut shares = [self.known.take().unwrap_or_default()];
            fill(engine, &Thumbnail { picture: mask, ycc, ..cells }, &mut shares);
            let [shares] = shares;
            shares
        });
        let brightness = colours(&self.rgb).map(|rgb @ [r, g, b]| {
            let luma = bt601_luma(rgb);
            luma + t.channel_share * (r.max(g).max(b) - luma)
        });
        self.brightness.clear();
        self.brightness.extend(brightness);
    }

    /// Weighs the cells, given the deviation of the pixels' noise.
    pub fn read(&mut self, t: &Tuning, noise: f32) -> Reading {
        let count = self.weigh(t, noise);
        let centring = self.centring.get(self.rgb[0].size(), |&[width, height]| {
            let sine = |i: usize, length: usize| (PI * (i as f32 + 0.5) / length as f32).sin();
            let along = |i, length| sine(i, length).powf(t.centre_power);
            (0..width * height)
                .map(|i| along(i % width, width) * along(i / width, height))
                .collect()
        });
        let cells = self.brightness.iter().zip(&self.weights).zip(colours(&self.rgb));
        let mut histogram = Histogram::new();
        for (((&own, weight), [r, g, b]), centring) in cells.zip(centring) {
            // Bins are even in the root, so fine in the dark.
            histogram.add(own.sqrt(), weight * centring, [own, r, g, b]);
        }
        let weight = self.weights.iter().sum::<f32>() / count.max(1.0);
        let mean = self.brightness.iter().sum::<f32>() / self.brightness.len() as f32;
        Reading {
            histogram,
            mean,
            confidence: 1.0 / (1.0 + (t.least_weight / weight).powi(2)),
            noise,
        }
    }

    /// Whether two frames show one scene, in whatever light.
    pub fn is_same_view(&self, other: &Self) -> bool {
        let [before, after] = [self, other].map(|meter| &meter.rgb[1]);
        before.size() == after.size() && denoise::is_same_view(before, after, LEVEL * Canvas::ONE)
    }

    /// Returns how many cells are no holes.
    fn weigh(&mut self, t: &Tuning, noise: f32) -> f32 {
        let [width, height] = self.rgb[0].size();
        let flat = t.flat_range * LEVEL + t.flat_noise * noise / (self.pixels as f32).sqrt();
        let row = |y: usize| &self.brightness[y.min(height - 1) * width..][..width];
        let mut columns = Vec::with_capacity(width + 2);
        self.weights.clear();
        for y in 0..height {
            let trios = row(y.saturating_sub(1)).iter().zip(row(y)).zip(row(y + 1));
            columns.clear();
            columns.extend(trios.map(|((a, &b), &c)| (a.min(b).min(c), a.max(b).max(c))));
            columns.insert(0, columns[0]);
            columns.push(columns[width]);
            self.weights.extend(columns.windows(3).zip(row(y)).map(|(around, own)| {
                let least = around[0].0.min(around[1].0).min(around[2].0);
                let most = around[0].1.max(around[1].1).max(around[2].1);
                let contrast = (most - least - flat) / (t.full_contrast * most + flat);
                let softness = least / (t.hard_edge * most + f32::EPSILON);
                let blank = t.flat_weight
                    * ((own - noise) / (t.flat_black * LEVEL)).clamp(0.0, 1.0).powi(2);
                (contrast.clamp(0.0, 1.0) * softness.min(1.0)).powi(2) + blank
            }));
        }
        let Some(known) = &self.known else { return self.weights.len() as f32 };
        let shares = known.words().iter().map(|&share| f32::from(share) / Canvas::ONE);
        let discount = |(weight, share): (&mut f32, f32)| {
            *weight *= share;
            share
        };
        self.weights.iter_mut().zip(shares).map(discount).sum()
    }
}

fn colours(rgb: &[Canvas; 3]) -> impl Iterator<Item = [f32; 3]> {
    let ([width, height], [r, g, b]) = (rgb[0].size(), rgb.each_ref().map(Canvas::words));
    let words = r[..width * height].iter().zip(g).zip(b);
    words.map(|((&r, &g), &b)| [r, g, b].map(|word| f32::from(word) * (1.0 / Canvas::ONE)))
}

/// With as many of R, G and B as there are canvases.
fn fill(engine: &Engine, cells: &Thumbnail, canvases: &mut [Canvas]) {
    let count = canvases.len();
    let kernel = vectorized!(|s, tile| {
        let mut rgb = <[Scratch<f32>; 3]>::default();
        for y in tile.rows_of(tile.component(0)) {
            cells.row(s, tile, y, borrow_mut(&mut rgb));
            (0..count).for_each(|c| tile.store(s, c, y, &rgb[c]));
        }
    });
    engine.fill(cells.target(canvases), Work { reach: 0, cost: 0.05 }, kernel);
}
