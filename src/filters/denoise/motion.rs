//! Motion vectors, by block matching from an eighth of the size up.
//!
//! A block's candidates come from the finished level above and from the last frame, never from its
//! neighbours in the same pass, so the vectors do not depend on where a band starts.

use fearless_simd::{i16x16, i32x8};

use super::patch::{Patch, Spare};
use crate::tiles::prelude::*;

pub const BLOCK: usize = 16;
/// The coarsest level, as the log2 of its scale.
pub const TOP: usize = 3;
/// Vectors count in steps of a pixel of the full size over this.
pub const SUBPIXELS: i32 = 8;

/// The reach of the search at the coarsest level, in its pixels.
const SEARCH: i32 = 6;
/// How many steps of one pixel a candidate may be moved by, and the fraction of a pixel from which
/// it is worth a step to measure from closer.
const MOST_STEPS: usize = 2;
const STEP_FROM: f32 = 0.55;
/// In variances of the noise per sample: what a pixel's distance from the expected vector costs,
/// up to `FARTHEST` pixels. More keeps noise from steering flat blocks, and small objects from
/// being followed.
const STRAYING: f32 = 0.037;
const FARTHEST: i32 = 4;
/// In the same unit: the curvature of the cost below which a fraction of a pixel is not believed.
const FLATNESS: f32 = 0.1;

/// The change of the mean, over the picture's mean deviation, from which its light has changed.
const NEW_LIGHT: f32 = 0.2;

/// A canvas holds vectors with this added.
const BIAS: i32 = 1 << 15;

/// For each block, where its content was in the last frame.
#[derive(Default)]
pub struct Vectors {
    axes: [Canvas; 2],
    /// The log2 of a block's side, in pixels of the full size.
    pub log2: u32,
}

impl Vectors {
    #[inline(always)]
    pub fn get(&self, column: usize, row: usize) -> [i32; 2] {
        let [width, height] = self.axes[0].size();
        let index = row.min(height - 1) * width + column.min(width - 1);
        [
            i32::from(self.axes[0].words()[index]) - BIAS,
            i32::from(self.axes[1].words()[index]) - BIAS,
        ]
    }

    /// That of a pixel of the full size.
    #[inline(always)]
    pub fn at(&self, [x, y]: [usize; 2]) -> [i32; 2] {
        self.get(x >> self.log2, y >> self.log2)
    }
}

#[derive(Default)]
pub struct Motion {
    levels: [Vectors; TOP + 1],
    last: Vectors,
    finest: Option<usize>,
}

impl Motion {
    /// `pictures` gives the new and the last picture of a level, and `noise` its deviation.
    pub fn search<'a>(
        &mut self,
        engine: &Engine,
        finest: usize,
        pictures: impl Fn(usize) -> [&'a Canvas; 2],
        noise: impl Fn(usize) -> f32,
    ) {
        let had_vectors = self
            .finest
            .replace(finest)
            .inspect(|&level| std::mem::swap(&mut self.last, &mut self.levels[level]));
        let levelling = Levelling::between(pictures(TOP));
        for level in (finest..=TOP).rev() {
            let (below, above) = self.levels.split_at_mut(level + 1);
            let [new, old] = pictures(level);
            let search = Search {
                new,
                old,
                level,
                levelling,
                parent: above.first(),
                last: had_vectors.map(|_| &self.last),
                variance: noise(level).powi(2) * (BLOCK * BLOCK) as f32,
            };
            let (blocks, vectors) = (new.size().map(|n| n.div_ceil(BLOCK)), &mut below[level]);
            vectors.log2 = BLOCK.ilog2() + level as u32;
            let [across, down] = &mut vectors.axes;
            let target = across.resized(blocks).join(down.resized(blocks), [0; 2]);
            let work = Work { reach: 0, cost: if level == TOP { 800.0 } else { 100.0 } };
            engine.fill(
                target,
                work,
                vectorized!(|s, tile| match new.coding().depth {
                    FIXED_BITS => search.tile::<_, false>(s, tile),
                    _ => search.tile::<_, true>(s, tile),
                }),
            );
        }
    }

    /// Those of the last search.
    pub fn vectors(&self) -> &Vectors {
        &self.levels[self.finest.expect("there has been a search")]
    }

    pub fn forget(&mut self) {
        self.finest = None;
    }
}

/// Brings the new picture to the last one's brightness and contrast, so that a flash does not send
/// blocks looking for brighter places.
#[derive(Clone, Copy)]
struct Levelling {
    means: [i16; 2],
    /// The factor on the contrast, less 1.
    stretch: i16,
}

impl Levelling {
    /// None if the mean has moved by too little to matter, or to be told from motion.
    fn between(pictures: [&Canvas; 2]) -> Option<Self> {
        let [(new, new_spread), (old, old_spread)] = pictures.map(|picture| {
            let samples = || {
                (0..picture.size()[1])
                    .step_by(4)
                    .flat_map(|y| picture.row(y).iter().step_by(2).map(|&v| f32::from(v)))
            };
            let count = samples().count() as f32;
            let mean = samples().sum::<f32>() / count;
            (mean, samples().map(|v| (v - mean).abs()).sum::<f32>() / count + 1.0)
        });
        ((new - old).abs() > NEW_LIGHT * new_spread).then(|| Self {
            means: [new, old].map(|mean| mean as u16 as i16),
            stretch: i16::fraction(old_spread / new_spread - 1.0),
        })
    }
}

struct Search<'a> {
    new: &'a Canvas,
    old: &'a Canvas,
    level: usize,
    levelling: Option<Levelling>,
    parent: Option<&'a Vectors>,
    last: Option<&'a Vectors>,
    /// Of the noise, summed over a block.
    variance: f32,
}

/// Compares one block with places in the last picture.
struct Matcher<'a, S: Simd, const DEEP: bool> {
    old: &'a Canvas,
    rows: [i16x16<S>; BLOCK],
    origin: [isize; 2],
    spare: Spare,
}

impl<S: Simd, const DEEP: bool> Matcher<'_, S, DEEP> {
    /// The sum of squared differences.
    #[simd]
    fn cost(&mut self, s: S, [dx, dy]: [i32; 2]) -> f32 {
        let corner = [self.origin[0] + dx as isize, self.origin[1] + dy as isize];
        let patch = Patch::new::<BLOCK>(self.old, corner, BLOCK, &mut self.spare);
        let mut sum = i32x8::splat(s, 0);
        for (&own, row) in self.rows.iter().zip(0..) {
            sum += squares::<S, DEEP>(own, patch.row::<BLOCK>(row));
        }
        total(sum)
    }

    /// The costs of a vector, and of those one pixel to its left and right, above and below.
    #[simd]
    fn costs_around(&mut self, s: S, [dx, dy]: [i32; 2]) -> [f32; 5] {
        const WIDE: usize = BLOCK + 2;
        let corner = [self.origin[0] + dx as isize - 1, self.origin[1] + dy as isize - 1];
        let patch = Patch::new::<WIDE>(self.old, corner, WIDE, &mut self.spare);
        let mut sums = [i32x8::splat(s, 0); 5];
        let (mut above, mut middle) = (patch.row::<WIDE>(0), patch.row::<WIDE>(1));
        for (&own, y) in self.rows.iter().zip(2..) {
            let below = patch.row::<WIDE>(y);
            for (sum, row) in
                sums.iter_mut().zip([&middle[1..], middle, &middle[2..], &above[1..], &below[1..]])
            {
                *sum += squares::<S, DEEP>(own, row);
            }
            (above, middle) = (middle, below);
        }
        [total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3]), total(sums[4])]
    }
}

#[inline(always)]
fn squares<S: Simd, const DEEP: bool>(own: i16x16<S>, other: &[i16]) -> i32x8<S> {
    /// Sixteen rows of this, squared and in pairs, just fit 32 bits.
    const LARGEST: i16 = (1 << FIXED_BITS) - 1;
    let mut difference = own - i16x16::from_slice(own.token(), &other[..BLOCK]);
    if DEEP {
        difference = difference.max(-LARGEST).min(LARGEST);
    }
    difference.pairwise_dot_product(difference)
}

#[inline(always)]
fn total<S: Simd>(sums: i32x8<S>) -> f32 {
    8.0 * (sums >> 3u32).reduce_sum() as f32
}

impl Search<'_> {
    #[simd]
    fn tile<S: Simd, const DEEP: bool>(&self, s: S, tile: &mut Tile) {
        let ([width, height], mut out) = (self.new.size(), <[Scratch<f32>; 2]>::default());
        let rows = [i16x16::splat(s, 0); BLOCK];
        let mut matcher =
            Matcher::<S, DEEP> { old: self.old, rows, origin: [0; 2], spare: Spare::default() };
        for row in tile.rows() {
            for x in 0..tile.width() {
                let column = tile.origin() + x;
                // The processor does not foresee reads that jump from row to row.
                let ahead = (BLOCK * (row + 1) + 2) * width + BLOCK * BLOCK * column;
                self.new.prefetch(s.level(), ahead, BLOCK * BLOCK);
                self.old.prefetch(s.level(), ahead, BLOCK * BLOCK);
                // A block at the far edge moves inwards, to match real samples only.
                let inside = |index: usize, length: usize| {
                    (BLOCK * index).min(length.saturating_sub(BLOCK)) as isize
                };
                matcher.origin = [inside(column, width), inside(row, height)];
                let patch =
                    Patch::new::<BLOCK>(self.new, matcher.origin, BLOCK, &mut matcher.spare);
                for (y, own) in matcher.rows.iter_mut().enumerate() {
                    *own = i16x16::from_slice(s, patch.row::<BLOCK>(y));
                    if let Some(Levelling { means: [new, old], stretch }) = self.levelling {
                        *own = *own - new + scale_sixteen(*own - new, stretch) + old;
                    }
                }
                let [dx, dy] = self.block(s, &mut matcher, [column, row]);
                (*out[0].sample(x as isize), *out[1].sample(x as isize)) =
                    ((dx + BIAS) as f32, (dy + BIAS) as f32);
            }
            (0..2).for_each(|axis| tile.store(s, axis, row, &out[axis]));
        }
    }

    /// A vector in whole pixels of this level.
    #[inline(always)]
    fn whole(&self, [dx, dy]: [i32; 2]) -> [i32; 2] {
        let shift = SUBPIXELS.ilog2() + self.level as u32;
        [(dx + (1 << shift >> 1)) >> shift, (dy + (1 << shift >> 1)) >> shift]
    }

    #[inline(always)]
    fn penalty(&self, vector: [i32; 2], expected: [i32; 2]) -> f32 {
        let distance = (vector[0] - expected[0]).abs() + (vector[1] - expected[1]).abs();
        STRAYING * self.variance * distance.min(FARTHEST) as f32
    }

    #[inline(always)]
    fn block<S: Simd, const DEEP: bool>(
        &self,
        s: S,
        matcher: &mut Matcher<S, DEEP>,
        [column, row]: [usize; 2],
    ) -> [i32; 2] {
        let mut candidates = [[0; 2]; 5];
        if let Some(parent) = self.parent {
            let beside =
                |i: usize| if i.is_multiple_of(2) { (i / 2).saturating_sub(1) } else { i / 2 + 1 };
            candidates[0] = self.whole(parent.get(column / 2, row / 2));
            candidates[1] = self.whole(parent.get(beside(column), row / 2));
            candidates[2] = self.whole(parent.get(column / 2, beside(row)));
        }
        if let Some(last) = self.last {
            let centre = |i: usize| (BLOCK * i + BLOCK / 2) << self.level;
            candidates[3] = self.whole(last.at([centre(column), centre(row)]));
        }
        let expected = candidates[0];
        let mut best = (None, expected);
        let mut consider = |vector: [i32; 2]| {
            let least = *best.0.get_or_insert_with(|| matcher.cost(s, expected));
            let cost = matcher.cost(s, vector) + self.penalty(vector, expected);
            if cost < least {
                best = (Some(cost), vector);
            }
        };
        // The steps below reach the near ones anyway.
        let near = |a: [i32; 2], b: [i32; 2]| (a[0] - b[0]).abs().max((a[1] - b[1]).abs()) <= 1;
        for i in 1..candidates.len() {
            if !candidates[..i].iter().any(|&earlier| near(earlier, candidates[i])) {
                consider(candidates[i]);
            }
        }
        if self.parent.is_none() {
            for dy in (-SEARCH..=SEARCH).step_by(2) {
                (-SEARCH..=SEARCH).step_by(2).for_each(|dx| consider([dx, dy]));
            }
        }

        let (mut centre, mut steps) = (best.1, 0);
        loop {
            let [middle, left, right, above, below] = matcher.costs_around(s, centre);
            let (dx, dy) =
                (self.lowest([left, middle, right]), self.lowest([above, middle, below]));
            if dx.abs().max(dy.abs()) < STEP_FROM || steps == MOST_STEPS {
                return [self.fine(centre[0], dx), self.fine(centre[1], dy)];
            }
            centre =
                [centre[0] + dx.round_ties_even() as i32, centre[1] + dy.round_ties_even() as i32];
            steps += 1;
        }
    }

    /// The lowest point of a parabola through the costs of three neighbours, from the middle one.
    #[inline(always)]
    fn lowest(&self, [before, middle, after]: [f32; 3]) -> f32 {
        let curvature = (before + after - 2.0 * middle).max(0.0) + FLATNESS * self.variance + 1.0;
        (0.5 * (before - after) / curvature).clamp(-1.0, 1.0)
    }

    #[inline(always)]
    fn fine(&self, whole: i32, fraction: f32) -> i32 {
        let pixel = SUBPIXELS << self.level;
        (whole * pixel + (fraction * pixel as f32).round_ties_even() as i32)
            .clamp(-BIAS / 2, BIAS / 2)
    }
}
