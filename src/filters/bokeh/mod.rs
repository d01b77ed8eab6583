//! Lens blur: the mean over the aperture, in linear light so that highlights become discs.
//!
//! Each row of the aperture is one run of a prefix sum, so the cost is linear in the radius.

mod by_depth;
mod least;
mod light;
mod wide;

use super::masking::Reach;
use super::stages::channels::for_each_channel;
use super::stages::memo::Memo;
use super::stages::prefix;
use super::stages::second_input::{Reading, Second, SecondInput};
use crate::tiles::prelude::*;
use light::Light;

#[derive(Clone, Copy, PartialEq)]
pub enum Aperture {
    Circle,
    Hexagon,
    Octagon,
    Square,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub radius: u32,
    pub aperture: Aperture,
    pub linear_light: bool,
    pub focus: f64,
    pub chroma: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { radius: 8, aperture: Aperture::Circle, linear_light: true, focus: 1.0, chroma: true }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.radius == 0
    }

    /// A wide blur's coarse grid begins at the frame's corner.
    pub fn reach(&self) -> Reach {
        match self.radius as usize {
            radius @ ..=MAX_RADIUS => Reach::Within(radius + 1),
            _ => Reach::Frame,
        }
    }
}

/// The most that is blurred at full resolution, and with a depth map.
const MAX_RADIUS: usize = 64;
/// Limited-range codes above white are a little brighter than 1.
const BRIGHTEST: f32 = 1.25;

/// An aperture, its radius, and a component's subsampling.
type Outline = (Aperture, u32, [u32; 2]);

/// An aperture in one component's samples.
struct Shape {
    /// The half-width of each row, from the top.
    rows: Vec<usize>,
}

impl Shape {
    fn new(&(aperture, radius, subsampling): &Outline) -> Self {
        let r = f64::from(radius);
        let half_width = |dy: i32| {
            let y = f64::from(dy.abs() << subsampling[1]);
            let x = match aperture {
                _ if y > r => return None,
                Aperture::Circle => (r * r - y * y).sqrt(),
                Aperture::Hexagon if y > (r * 0.75f64.sqrt()).round() => return None,
                Aperture::Hexagon => (r - y / 3f64.sqrt()).round(),
                Aperture::Octagon => (r * 2f64.sqrt() - y).round().min(r),
                Aperture::Square => r,
            };
            Some(x as usize >> subsampling[0])
        };
        Self { rows: (-(radius as i32)..=radius as i32).filter_map(half_width).collect() }
    }

    fn area(&self) -> usize {
        self.rows.iter().map(|half_width| 2 * half_width + 1).sum()
    }

    /// Pairs each half-width with its row in a window that has the same centre.
    #[inline(always)]
    fn over<'a, T>(&'a self, window: &'a [T]) -> impl Iterator<Item = (&'a T, &'a usize)> {
        window[(window.len() - self.rows.len()) / 2..].iter().zip(&self.rows)
    }
}

/// Memory that is reused from frame to frame.
#[derive(Default)]
pub struct Bokeh {
    radii: SecondInput,
    shape: Memo<Outline, Shape>,
    by_depth: by_depth::ByDepth,
    wide: wide::Wide,
}

impl Bokeh {
    pub fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        depth: Option<&Second>,
        frames: FramePair,
    ) {
        let radius =
            if depth.is_some() { settings.radius.min(MAX_RADIUS as u32) } else { settings.radius };
        let settings = &Settings { radius, ..*settings };
        if let Some(depth) = depth {
            let reading =
                Reading::Distance { centre: settings.focus as f32, gain: settings.radius as f32 };
            self.radii.read(engine, depth, reading, &frames.destination);
        }
        let colour = frames.destination.colour;
        for_each_channel(frames, settings.chroma, |channel| {
            let (black, range) = colour.range(channel.index, channel.coding);
            let curved = settings.linear_light && !colour.is_chroma(channel.index);
            let light = Light { black, range, curved };
            if settings.radius as usize > MAX_RADIUS {
                return self.wide.blur(engine, settings, &mut self.shape, light, channel);
            }
            let outline = (settings.aperture, settings.radius, channel.subsampling);
            let reach = channel.radii(settings.radius);
            let work = Work { reach: reach[0].max(reach[1]), cost: 0.4 + 0.05 * reach[1] as f32 };
            if let Some(depth) = depth {
                let radii = self.radii.at(depth, channel.subsampling);
                self.by_depth.blur(engine, (outline, work), &radii, light, channel);
            } else {
                let shape = self.shape.get(outline, Shape::new);
                engine.update(
                    channel.frames,
                    work,
                    vectorized!(|s, tile| blur(s, shape, light, tile)),
                );
            }
        });
    }
}

#[simd]
fn blur<S: Simd>(s: S, shape: &Shape, light: Light, tile: &mut Tile) {
    let (width, reach) = (tile.width(), shape.rows.len() / 2);
    let scale = prefix::fixed_point_scale(shape.area(), BRIGHTEST);
    let to_mean = 1.0 / (scale * shape.area() as f32);
    let mut ring = Ring::<i32>::new(tile.size(), [0, reach]);
    let values: &mut Row<i32> = &mut Scratch::default();
    let row: &mut Row<f32> = &mut Scratch::default();
    tile.rely_on_ahead();
    for y in tile.rows() {
        ring.advance(
            s,
            y,
            #[inline(always)]
            |y, [sums]| {
                tile.load(s, 0, y, row);
                light.decode(s, row, width);
                for x in steps::<S, f32>(s, width) {
                    values.set(s, x, round_to_int::<S>(row.get(s, x) * scale));
                }
                prefix::scan(s, values, width, shape.rows[reach], sums);
            },
        );
        let (rows, ahead) = (ring.within_reach(y), tile.ahead(y + reach));
        for block in blocks::<S, f32>(s, width) {
            ahead.fetch(s, block[0], block.len() * S::f32s::LEN);
            let mut totals = [splat(s, 0i32); 4];
            for ([sums], &half_width) in shape.over(&rows) {
                for (total, x) in totals.iter_mut().zip(block) {
                    *total += prefix::run(s, sums, x, half_width);
                }
            }
            for (total, x) in totals.into_iter().zip(block) {
                row.set(s, x, light.encode::<S>(total.to_float::<S::f32s>() * to_mean));
            }
        }
        tile.store(s, 0, y, row);
    }
}
