//! Lens blur in which every pixel has its own radius.
//!
//! One pixel counts in another's mean only if it lies within the apertures of both, so what is
//! sharp does not spread into what is blurred. Within the least radius nearby that holds for all of
//! them, and prefix sums serve. The rest are added one by one.

use super::{BRIGHTEST, Light, MAX_RADIUS, Outline, Shape};
use crate::filters::stages::channels::Channel;
use crate::filters::stages::derived::Derived;
use crate::filters::stages::memo::Memo;
use crate::filters::stages::prefix;
use crate::filters::stages::second_input::Second;
use crate::tiles::prelude::*;

/// The blur radius from which a pixel has its full weight. Each doubling costs a bit of precision.
const FULL_WEIGHT: usize = 8;
/// Stands for a radius of 0 in the search for the least: such a pixel has no weight anyway.
const SHARP: i32 = MAX_RADIUS as i32;

#[derive(Default)]
pub struct ByDepth {
    shapes: Memo<Outline, Shapes>,
    /// Each pixel's sum of weights, at the full resolution and at the chroma's.
    totals: [Derived<Outline, 1>; 2],
}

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
        let totals = &mut self.totals[usize::from(channel.subsampling != [0; 2])];
        let totals = totals.get(radii, (outline, 0), |radii, totals| {
            let kernel =
                vectorized!(|s, tile| run::<_, false, true>(s, shapes, (radii, None), light, tile));
            engine.fill(totals, work, kernel);
        });
        let known = (&radii.view(), totals.as_ref());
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

    /// How many columns from the centre's on a radius reaches in the row `dy` away.
    #[inline(always)]
    fn columns(&self, radius: usize, dy: usize) -> usize {
        let rows = &self.by_radius[radius].rows;
        rows.get(rows.len() / 2 + dy).map_or(0, |half_width| half_width + 1)
    }
}

/// Stores at each vector's first column the least radius within `reach` columns of the vector.
#[inline(always)]
fn find_least<S: Simd>(s: S, radii: &Row<i32>, width: usize, reach: usize, least: &mut Row<i32>) {
    let lanes = S::i32s::LEN;
    for x in steps::<S, i32>(s, width) {
        let mut found = splat(s, SHARP);
        for dx in (-(reach as isize)..reach as isize).step_by(lanes).chain([reach as isize]) {
            let radius = radii.beside(s, x, dx);
            found = found.min(radius.simd_eq(0).select(splat(s, SHARP), radius));
        }
        *least.sample(x as isize) = found.reduce_min();
    }
}

/// Stores the sum of the light over that of the weights. Without `LIGHT` it stores the latter, which
/// follows from the radii alone, and without `WEIGHT` it takes that from `totals`.
#[simd]
fn run<S: Simd, const LIGHT: bool, const WEIGHT: bool>(
    s: S,
    shapes: &Shapes,
    (radii, totals): (&View, Option<&View>),
    light: Light,
    tile: &mut Tile,
) {
    let largest = shapes.by_radius.len() - 1;
    let (width, widest) = (tile.width(), &shapes.by_radius[largest]);
    let (reach, across) = (widest.rows.len() / 2, widest.rows[widest.rows.len() / 2]);
    let full_weight = FULL_WEIGHT.min(largest) as i32;
    let scale = prefix::fixed_point_scale(widest.area(), BRIGHTEST * full_weight as f32);
    // The running sums of the weighted light and of the weights; that light; the radii; their
    // least.
    let mut ring = Ring::<i32, 5>::new(tile.size(), [0, reach]);
    let row: &mut Row<f32> = &mut Scratch::default();
    let weights: &mut Row<i32> = &mut Scratch::default();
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
                own.replicate(s, width, across + S::i32s::LEN);
                find_least(s, own, width, across, least);
            },
        );
        if LIGHT {
            tile.load(s, 0, y, row);
        }
        tile.read(s, (radii, 0), y, radius);
        let totals = totals.map_or(Floats::default(), |totals| tile.floats((totals, 0), y));
        let rows = ring.within_reach(y);
        for x in steps::<S, f32>(s, width) {
            // One pass for each radius among the lanes, and most vectors have only one.
            let (mut pending, mut result) = (radius.get(s, x), row.get(s, x));
            while pending.simd_gt(0.0).any_true() {
                let current = pending.reduce_max();
                let shape = &shapes.by_radius[current as usize];
                let (mut total, mut weight) = (splat(s, 0i32), splat(s, 0i32));
                for (i, ([light_sums, weight_sums, lights, own, least], &half_width)) in
                    shape.over(&rows).enumerate()
                {
                    let (least, mut sure) = (least.span(x..x + 1)[0] as usize, half_width + 1);
                    if least < current as usize {
                        let dy = i.abs_diff(shape.rows.len() / 2);
                        sure = shapes.columns(least, dy).min(sure);
                        for (dx, &needed) in
                            (sure as isize..).zip(&shapes.needed[dy][sure..=half_width])
                        {
                            for dx in [dx, -dx].into_iter().take(if dx == 0 { 1 } else { 2 }) {
                                let radius = own.beside(s, x, dx);
                                let counts = radius.simd_ge(needed);
                                total += counts.select(lights.beside(s, x, dx), splat(s, 0));
                                weight += counts.select(radius.min(full_weight), splat(s, 0));
                            }
                        }
                    }
                    if sure > 0 {
                        total += prefix::run(s, light_sums, x, sure - 1);
                        weight += prefix::run(s, weight_sums, x, sure - 1);
                    }
                }
                let weight: S::f32s = if WEIGHT { weight.to_float() } else { totals.get(s, x) };
                let mean = total.to_float::<S::f32s>() / (weight * scale);
                let done = pending.simd_eq(current);
                result = done.select(if LIGHT { light.encode::<S>(mean) } else { weight }, result);
                pending = done.select(splat(s, 0.0), pending);
            }
            row.set(s, x, result);
        }
        tile.store(s, 0, y, row);
    }
}
