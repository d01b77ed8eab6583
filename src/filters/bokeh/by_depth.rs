//! Lens blur in which every pixel has its own radius.
//!
//! One pixel counts in another's mean only if it lies within the apertures of both, so what is
//! sharp does not spread into what is blurred. Within the least radius nearby that holds for all of
//! them, and prefix sums serve. The rest are added one by one.

use super::least::{Bounds, Least};
use super::{BRIGHTEST, Light, Outline, Shape};
use crate::filters::stages::channels::Channel;
use crate::filters::stages::derived::DerivedPlanes;
use crate::filters::stages::memo::Memo;
use crate::filters::stages::prefix;
use crate::filters::stages::second_input::Second;
use crate::tiles::prelude::*;

/// The blur radius from which a pixel has its full weight. Each doubling costs a bit of precision.
const FULL_WEIGHT: usize = 8;

#[derive(Default)]
pub struct ByDepth {
    shapes: Memo<Outline, Shapes>,
    /// At the full resolution, and at the chroma's.
    kept: [(Least, Totals); 2],
}

/// Each pixel's sum of weights.
type Totals = DerivedPlanes<Outline, 1>;

impl ByDepth {
    /// None of the `radii` may exceed the outline's.
    pub fn blur(
        &mut self,
        engine: &Engine,
        (outline, work): (Outline, Work),
        radii: &Second,
        light: Light,
        channel: Channel,
    ) {
        let shapes = self.shapes.get(outline, Shapes::new);
        let (least, totals) = &mut self.kept[usize::from(channel.subsampling != [0; 2])];
        let least = least.find(engine, radii, shapes.reach());
        let size = channel.frames.destination.size;
        let totals = totals.planes((radii, size), (outline, 0), |radii, totals| {
            let known = (radii, least.map(Bounds::whole), None);
            let kernel =
                vectorized!(|s, tile| run::<_, false, true>(s, shapes, known, light, tile));
            engine.fill(totals, work, kernel);
        });
        let known = (&radii.view(), least, totals.as_ref());
        let kernel = vectorized!(|s, tile| match totals {
            None => run::<_, true, true>(s, shapes, known, light, tile),
            Some(_) => run::<_, true, false>(s, shapes, known, light, tile),
        });
        engine.update(channel.frames, work, kernel);
    }
}

struct Shapes {
    by_radius: Vec<Shape>,
    /// By rows and columns from the centre, the least radius that reaches there.
    needed: Vec<Vec<i32>>,
}

impl Shapes {
    /// Of every radius up to the outline's.
    fn new(&(aperture, most, subsampling): &Outline) -> Self {
        let shape = |radius| Shape::new(&(aperture, radius, subsampling));
        let by_radius: Vec<_> = (0..=most).map(shape).collect();
        let mut needed = Vec::new();
        for (radius, shape) in (0..).zip(&by_radius) {
            let lower = &shape.rows[shape.rows.len() / 2..];
            needed.resize(needed.len().max(lower.len()), Vec::new());
            for (row, half_width) in needed.iter_mut().zip(lower) {
                row.resize(row.len().max(half_width + 1), radius);
            }
        }
        Self { by_radius, needed }
    }

    /// The columns and the rows to either side that the largest covers.
    fn reach(&self) -> [usize; 2] {
        [self.needed[0].len() - 1, self.needed.len() - 1]
    }

    /// How many columns from the centre's on a radius reaches in the row `dy` away.
    #[inline(always)]
    fn columns(&self, radius: usize, dy: usize) -> usize {
        let rows = &self.by_radius[radius].rows;
        rows.get(rows.len() / 2 + dy).map_or(0, |half_width| half_width + 1)
    }
}

/// The running sums of the weighted light and of the weights; that light; the radii; their least.
type Rows<'a> = [&'a Row<i32>; 5];

/// The sums of the light and of the weights for a block in which no neighbour has a lesser radius.
#[inline(always)]
fn sum_block<S: Simd>(s: S, shape: &Shape, rows: &[Rows], block: [usize; 4]) -> [[S::i32s; 2]; 4] {
    let mut sums = [[splat(s, 0i32); 2]; 4];
    for ([light_sums, weight_sums, ..], &half_width) in shape.over(rows) {
        for ([total, weight], x) in sums.iter_mut().zip(block) {
            *total += prefix::run(s, light_sums, x, half_width);
            *weight += prefix::run(s, weight_sums, x, half_width);
        }
    }
    sums
}

/// The same for the lanes of any vector that have this `radius`.
#[inline(always)]
fn sum_vector<S: Simd>(
    s: S,
    (shapes, full_weight): (&Shapes, i32),
    radius: usize,
    rows: &[Rows],
    x: usize,
) -> [S::i32s; 2] {
    let (shape, vector) = (&shapes.by_radius[radius], x / S::i32s::LEN);
    let (mut total, mut weight) = (splat(s, 0i32), splat(s, 0i32));
    for (i, ([light_sums, weight_sums, lights, own, least], &half_width)) in
        shape.over(rows).enumerate()
    {
        let (least, mut sure) = (least.span(vector..vector + 1)[0] as usize, half_width + 1);
        if least < radius {
            let dy = i.abs_diff(shape.rows.len() / 2);
            sure = shapes.columns(least, dy).min(sure);
            for (dx, &needed) in (sure as isize..).zip(&shapes.needed[dy][sure..=half_width]) {
                for dx in [dx, -dx].into_iter().take(if dx == 0 { 1 } else { 2 }) {
                    let other = own.beside(s, x, dx);
                    let counts = other.simd_ge(needed);
                    total += counts.select(lights.beside(s, x, dx), splat(s, 0));
                    weight += counts.select(other.min(full_weight), splat(s, 0));
                }
            }
        }
        if sure > 0 {
            total += prefix::run(s, light_sums, x, sure - 1);
            weight += prefix::run(s, weight_sums, x, sure - 1);
        }
    }
    [total, weight]
}

/// The sum of the light over that of the weights. Without `LIGHT` it is the latter, which follows from
/// the radii alone, and without `WEIGHT` that comes from `totals`.
#[inline(always)]
fn finish<S: Simd, const LIGHT: bool, const WEIGHT: bool>(
    s: S,
    (light, scale, totals): (Light, f32, Floats),
    x: usize,
    [total, weight]: [S::i32s; 2],
) -> S::f32s {
    let weight: S::f32s = if WEIGHT { weight.to_float() } else { totals.get(s, x) };
    let mean = total.to_float::<S::f32s>() / (weight * scale);
    if LIGHT { light.encode::<S>(mean) } else { weight }
}

/// Stores what [`finish`] gives.
#[simd]
fn run<S: Simd, const LIGHT: bool, const WEIGHT: bool>(
    s: S,
    shapes: &Shapes,
    (radii, [least_in_row, least_nearby], totals): (&View, [Bounds; 2], Option<&View>),
    light: Light,
    tile: &mut Tile,
) {
    let (largest, lanes) = (shapes.by_radius.len() - 1, S::i32s::LEN);
    let (width, widest) = (tile.width(), &shapes.by_radius[largest]);
    let [across, reach] = shapes.reach();
    let full_weight = FULL_WEIGHT.min(largest) as i32;
    let scale = prefix::fixed_point_scale(widest.area(), BRIGHTEST * full_weight as f32);
    let mut ring = Ring::<i32, 5>::new(tile.size(), [0, reach]);
    let row: &mut Row<f32> = &mut Scratch::default();
    let [weights, nearby]: [&mut Row<i32>; 2] = [&mut Scratch::default(), &mut Scratch::default()];
    let radius: &mut Row<f32> = &mut Scratch::filled(0.0);
    for y in tile.rows() {
        ring.advance(
            s,
            y,
            #[inline(always)]
            |y, [light_sums, weight_sums, lights, own, least]| {
                if LIGHT {
                    tile.load(s, 0, y, row);
                    light.decode(s, row, width);
                }
                tile.read(s, (radii, 0), y, radius);
                for x in steps::<S, f32>(s, width) {
                    let radius: S::i32s = radius.get(s, x).to_int();
                    let value = round_to_int::<S>(row.get(s, x) * scale);
                    lights.set(s, x, value * radius.min(full_weight));
                    weights.set(s, x, radius.min(full_weight));
                    own.set(s, x, radius);
                }
                prefix::scan(s, lights, width, across, light_sums);
                if WEIGHT {
                    prefix::scan(s, weights, width, across, weight_sums);
                }
                lights.replicate(s, width, across);
                own.replicate(s, width, across);
                least_in_row.read(s, tile, y, least);
            },
        );
        if LIGHT {
            tile.load(s, 0, y, row);
        }
        tile.read(s, (radii, 0), y, radius);
        let totals = totals.map_or(Floats::default(), |totals| tile.floats((totals, 0), y));
        let rows = ring.within_reach(y);
        least_nearby.read(s, tile, y, nearby);
        for block @ [first, .., last] in blocks::<S, f32>(s, width) {
            let mut most = splat(s, 0.0f32);
            for x in block {
                most = most.max(radius.get(s, x));
            }
            let most = most.reduce_max() as i32;
            let nearby = nearby.span(first / lanes..last / lanes + 1);
            if most > 0 && last < width && nearby.iter().all(|&least| least >= most) {
                let sums = sum_block(s, &shapes.by_radius[most as usize], &rows, block);
                for (x, sums) in block.into_iter().zip(sums) {
                    let blurred = finish::<S, LIGHT, WEIGHT>(s, (light, scale, totals), x, sums);
                    row.set(s, x, radius.get(s, x).simd_gt(0.0).select(blurred, row.get(s, x)));
                }
                continue;
            }
            for x in block {
                // One pass for each radius among the lanes.
                let (mut pending, mut result) = (radius.get(s, x), row.get(s, x));
                while pending.simd_gt(0.0).any_true() {
                    let current = pending.reduce_max();
                    let sums = sum_vector(s, (shapes, full_weight), current as usize, &rows, x);
                    let blurred = finish::<S, LIGHT, WEIGHT>(s, (light, scale, totals), x, sums);
                    let done = pending.simd_eq(current);
                    result = done.select(blurred, result);
                    pending = done.select(splat(s, 0.0), pending);
                }
                row.set(s, x, result);
            }
        }
        tile.store(s, 0, y, row);
    }
}
