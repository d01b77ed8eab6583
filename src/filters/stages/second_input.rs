//! Brings a second input's luma, in any format, to the resolutions of the picture's components.

use super::colour::read_luma;
use super::maths::saturate;
use super::resample::pairs;
use crate::tiles::prelude::*;

/// A second input at the size of the frame, or of one of its components.
#[derive(Clone)]
pub struct Second<'a> {
    pub whole: View<'a>,
    /// The same in two frames only if `whole` holds the same picture.
    pub id: u64,
    /// What of it lies over the picture in hand.
    pub part: Rect,
}

impl<'a> Second<'a> {
    pub fn new(whole: View<'a>, id: u64) -> Self {
        Self { part: Rect { columns: 0..whole.size[0], rows: 0..whole.size[1] }, whole, id }
    }

    /// For a part of the frame.
    pub fn under(self, part: &Rect) -> Self {
        Self { part: part.clone(), ..self }
    }

    pub fn view(&self) -> View<'a> {
        self.whole.clone().cropped(&self.part)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    /// The luma as it is, in 16 bits. A subsampled plane gets the mean.
    Guide,
    /// The same, but at the full size it stays where it is, in its own bits. It must not be RGB.
    GuideInPlace,
    /// `gain` |luma - `centre`| with black as 0 and white as 1, rounded, which loads as it is into an
    /// `i16`. A subsampled plane gets the least.
    Distance { centre: f32, gain: f32 },
}

/// One stream's or one field's. A picture that stays is converted once.
#[derive(Default)]
pub struct SecondInput {
    full: Canvas,
    subsampled: Canvas,
    /// The id, size and reading of what those hold, and the subsampling.
    made: Option<(u64, [usize; 2], Reading, [u32; 2])>,
    conversions: u64,
}

impl SecondInput {
    pub fn read(
        &mut self,
        engine: &Engine,
        Second { whole: source, id, .. }: &Second,
        reading: Reading,
        picture: &ViewMut,
    ) {
        let log2 = picture.components.last().map_or([0; 2], |component| component.subsampling);
        if self.made.replace((*id, source.size, reading, log2)) != self.made {
            let depth = if let Reading::Distance { .. } = reading { FIXED_BITS } else { 16 };
            let mut target = match reading {
                Reading::GuideInPlace => Frame::empty(source.size),
                _ => self.full.reshaped(source.size, depth),
            };
            if log2 != [0; 2] {
                let size = [0, 1].map(|axis| source.size[axis].div_ceil(1 << log2[axis]));
                target = target.join(self.subsampled.reshaped(size, depth), log2);
            }
            let kernel = vectorized!(|s, tile| convert(s, source, reading, log2, tile));
            if !target.components.is_empty() {
                engine.fill(target, Work { reach: 0, cost: 0.3 }, kernel);
            }
            self.conversions += 1;
        }
    }

    /// `second`, which was read last, for a component of this subsampling.
    pub fn at<'a>(&'a self, second: &Second<'a>, subsampling: [u32; 2]) -> Second<'a> {
        let whole = match (subsampling, self.made) {
            ([0, 0], Some((_, _, Reading::GuideInPlace, _))) => second.whole.component(0),
            ([0, 0], _) => self.full.view(),
            _ => self.subsampled.view(),
        };
        let [columns, rows] = Component { subsampling, ..whole.components[0] }.under(&second.part);
        Second { whole, id: self.conversions, part: Rect { columns, rows } }
    }
}

/// Subsampling is by two across, and by one or two down.
#[simd]
fn convert<S: Simd>(s: S, source: &View, reading: Reading, log2: [u32; 2], tile: &mut Tile) {
    let [width, height] = tile.size();
    let coding = source.components[0].coding;
    let ((black, range), centre, gain) = match reading {
        Reading::Distance { centre, gain } => (source.colour.range(0, coding), centre, gain),
        _ => ((0.0, coding.full_scale()), 0.0, Canvas::ONE),
    };
    let stores_full = reading != Reading::GuideInPlace;
    let mut lumas = Ring::<f32>::new(tile.size(), [1, 0]).keeping(1);
    let [other, spare]: [&mut Row<f32>; 2] = [&mut Scratch::default(), &mut Scratch::default()];
    for y in tile.rows() {
        lumas.advance(
            s,
            y,
            #[inline(always)]
            |y, [luma]| {
                let luma = &mut **luma;
                read_luma(s, tile, (source, y), luma, [other, spare]);
                for x in steps::<S, f32>(s, width) {
                    let unit = saturate::<S>((luma.get(s, x) - black) * (1.0 / range));
                    luma.set(s, x, (unit - centre).abs() * gain);
                }
            },
        );
        if stores_full {
            tile.store(s, 0, y, lumas.row(y, 0));
        }

        let below_top = y % (1 << log2[1]);
        if log2 != [0; 2] && (below_top + 1 == 1 << log2[1] || y + 1 == height) {
            let (upper, lower) = (lumas.row(y - below_top, 0), lumas.row(y, 0));
            for x in steps::<S, f32>(s, width.div_ceil(2)) {
                let ((a, b), (c, d)) = (pairs(s, upper, x), pairs(s, lower, x));
                let merged = match reading {
                    Reading::Distance { .. } => a.min(b).min(c.min(d)),
                    _ => ((a + b) + (c + d)) * 0.25,
                };
                other.set(s, x, merged);
            }
            tile.store(s, stores_full.into(), y >> log2[1], other);
        }
    }
}
