//! Motion vectors, by block matching from an eighth of the size up.
//!
//! A block's candidates come from the finished layer above and from the last frame, never from its
//! neighbours in the same pass, so the vectors do not depend on where a band starts.

use std::ops::ControlFlow::{self, Break, Continue};

use super::matcher::{BLOCK, Block, Matcher};
use super::number::{Number, with_number};
use super::patch::Spare;
use super::pyramid::TOP;
use super::scene::Relighting;
use super::surface::{RUN, Surfaces};
use super::vectors::{MotionVector, SUBPIXELS, Vectors};
use super::{Effort, Job};
use crate::tiles::prelude::*;

/// How many steps of one pixel a candidate may be moved by, and the fraction of a pixel from which
/// it is worth a step to measure from closer.
const MOST_STEPS: usize = 2;
const STEP_FROM: f32 = 0.75;

/// One layer of the pyramid.
pub struct Layer<'a> {
    pub frame: View<'a>,
    pub previous: &'a Canvas,
    /// Of the noise in the difference of two samples.
    pub variance: f32,
}

#[derive(Default)]
pub struct Motion {
    layers: [Vectors; TOP + 1],
    last: Vectors,
    finest: Option<usize>,
}

impl Motion {
    /// `relighting` takes the frame's light to the previous picture's, so that a flash does not
    /// send blocks looking for brighter places.
    pub fn search(&mut self, job: &Job, layers: &[Layer; TOP + 1], relighting: Option<Relighting>) {
        let finest = usize::from(job.settings.effort == Effort::Fast);
        let had_vectors = self
            .finest
            .replace(finest)
            .inspect(|&index| std::mem::swap(&mut self.last, &mut self.layers[index]));
        for (index, layer) in layers.iter().enumerate().skip(finest).rev() {
            let (below, above) = self.layers.split_at_mut(index + 1);
            let search = Search {
                job,
                layer,
                index,
                relighting,
                parent: above.first(),
                last: had_vectors.map(|_| &self.last),
                variance: layer.variance * (BLOCK * BLOCK) as f32,
            };
            let target = below[index].cover(layer.frame.size, index);
            let work = Work { reach: 0, cost: if index == TOP { 3.0 } else { 0.5 } };
            let kernel = vectorized!(
                |s, tile| with_number!(job.scaling.depth, |T| search.tile::<_, T>(s, tile))
            );
            job.engine.fill(target, work, kernel);
        }
    }

    /// Those of the last search.
    pub fn vectors(&self) -> &Vectors {
        &self.layers[self.finest.expect("there has been a search")]
    }

    pub fn forget(&mut self) {
        self.finest = None;
    }
}

struct Search<'a> {
    job: &'a Job<'a>,
    layer: &'a Layer<'a>,
    index: usize,
    relighting: Option<Relighting>,
    parent: Option<&'a Vectors>,
    last: Option<&'a Vectors>,
    /// Of the noise in a difference, summed over a block.
    variance: f32,
}

/// A block whose vector is known only roughly so far.
#[derive(Clone, Copy)]
struct Rough {
    centre: [i32; 2],
    /// The cost of no motion.
    at_rest: f32,
}

impl Search<'_> {
    #[simd]
    fn tile<S: Simd, T: Number>(&self, s: S, tile: &mut Tile) {
        let (Layer { frame, previous, .. }, side) = (self.layer, BLOCK << self.index);
        let ([width, height], mut strip) = (frame.size, <[Scratch<T>; BLOCK]>::default());
        let lines = [T::Line::<S>::splat(s, T::default()); BLOCK];
        let mut blocks = [Block { lines, origin: [0; 2] }; RUN];
        let matcher = &mut Matcher { previous, spare: Spare::default() };
        // A block at the far edge moves inwards, to match real samples only.
        let inside =
            |index: usize, length: usize| (BLOCK * index).min(length.saturating_sub(BLOCK));
        for row in tile.rows_of(tile.component(0)) {
            let top = inside(row, height);
            for (y, samples) in (top..).zip(&mut strip) {
                self.read(s, tile, y.min(height - 1), samples);
            }
            let parent = self.parent.map(|parent| parent.row(row * side));
            let (left, strip) = (tile.origin(), borrow(&strip));
            let vectors = bytemuck::cast_slice_mut::<_, MotionVector>(tile.bytes_mut(0, row));
            for (first, run) in (left / BLOCK..).step_by(RUN).zip(vectors.chunks_mut(RUN)) {
                let mut rough = [None; RUN];
                for (slot, (out, block)) in run.iter_mut().zip(&mut blocks).enumerate() {
                    // The processor does not foresee reads that jump from row to row.
                    let column = first + slot;
                    let ahead = (BLOCK * (row + 1) + 2) * width + BLOCK * BLOCK * column;
                    previous.prefetch(s.level(), ahead, BLOCK * BLOCK);
                    let x = inside(column, width);
                    // The bound lets the compiler drop index checks.
                    let start = (x - left).min(MAX_WIDTH);
                    block.origin = [x as isize, top as isize];
                    for (line, samples) in block.lines.iter_mut().zip(strip) {
                        *line = T::Line::<S>::from_slice(s, samples.span(start..start + BLOCK));
                    }

                    let predicted =
                        parent.map_or([0; 2], |parent| self.whole(parent.at(column * side)));
                    match self.start::<S, T>(s, matcher, block, [column, row], predicted) {
                        Break(vector) => *out = vector,
                        Continue(start) => rough[slot] = Some(start),
                    }
                }
                self.refine(s, matcher, &blocks, rough, run);
            }
        }
    }

    #[inline(always)]
    fn read<S: Simd, T: Number>(&self, s: S, tile: &mut Tile, y: usize, row: &mut Row<T>) {
        self.job.scaling.read(s, tile, (&self.layer.frame, 0), y, row);
        if let Some(relighting) = self.relighting {
            relighting.apply(s, row, tile.width(), self.job.scaling.white());
        }
        row.replicate(s, tile.width(), BLOCK);
    }

    /// A vector in whole pixels of this layer.
    #[inline(always)]
    fn whole(&self, [dx, dy]: [i32; 2]) -> [i32; 2] {
        let shift = SUBPIXELS.ilog2() + self.index as u32;
        [(dx + (1 << shift >> 1)) >> shift, (dy + (1 << shift >> 1)) >> shift]
    }

    /// A block's vector, or where to refine it from.
    #[inline(always)]
    fn start<S: Simd, T: Number>(
        &self,
        s: S,
        matcher: &mut Matcher,
        block: &Block<S, T>,
        place: [usize; 2],
        predicted: [i32; 2],
    ) -> ControlFlow<MotionVector, Rough> {
        let cost = matcher.cost(s, block, predicted);
        let at_rest = if predicted == [0; 2] { cost } else { matcher.cost(s, block, [0; 2]) };
        // Where only noise is left, a search would fit the noise.
        let t = &self.job.tuning;
        if cost < t.good_match * self.variance {
            let rests = at_rest - cost <= t.zero_bias * self.variance;
            return Break(if rests { [0; 2] } else { self.fine(predicted, [0.0; 2]) });
        }
        if self.parent.is_some() && cost < t.fair_match * self.variance {
            return Continue(Rough { centre: predicted, at_rest });
        }
        let candidates = self.candidates(place, predicted);
        let centre = self.choose(s, matcher, block, candidates, [cost, at_rest]);
        Continue(Rough { centre, at_rest })
    }

    /// The prediction, the vectors of the parent's nearest neighbours, and the last frame's.
    #[inline(always)]
    fn candidates(&self, [column, row]: [usize; 2], predicted: [i32; 2]) -> [[i32; 2]; 4] {
        let side = BLOCK << self.index;
        let beside = |index: usize| {
            if index.is_multiple_of(2) { index.saturating_sub(1) } else { index + 1 }
        };
        let from = |vectors: Option<&Vectors>, column: usize, row: usize| {
            let [x, y] = [column, row].map(|index| index * side + side / 2);
            vectors.map_or([0; 2], |vectors| self.whole(vectors.row(y).at(x)))
        };
        [
            predicted,
            from(self.parent, beside(column), row),
            from(self.parent, column, beside(row)),
            from(self.last, column, row),
        ]
    }

    /// The best of the candidates and of no motion, given the costs of the first and of that.
    #[inline(always)]
    fn choose<S: Simd, T: Number>(
        &self,
        s: S,
        matcher: &mut Matcher,
        block: &Block<S, T>,
        candidates @ [predicted, ..]: [[i32; 2]; 4],
        [mut least, at_rest]: [f32; 2],
    ) -> [i32; 2] {
        let mut best = predicted;
        let mut consider = |vector: [i32; 2], cost: f32| {
            if cost < least {
                (least, best) = (cost, vector);
            }
        };
        consider([0; 2], at_rest);
        for (i, &vector) in candidates.iter().enumerate().skip(1) {
            if vector != [0; 2] && !candidates[..i].contains(&vector) {
                consider(vector, matcher.cost(s, block, vector));
            }
        }
        if self.parent.is_none() {
            matcher.search(s, block, consider);
        }
        best
    }

    /// Follows each cost downhill, to a fraction of a pixel, until no block is `rough`.
    #[inline(always)]
    fn refine<S: Simd, T: Number>(
        &self,
        s: S,
        matcher: &mut Matcher,
        blocks: &[Block<S, T>; RUN],
        mut rough: [Option<Rough>; RUN],
        run: &mut [MotionVector],
    ) {
        let (t, mut steps) = (&self.job.tuning, 0);
        while rough.iter().any(Option::is_some) {
            let mut sums = [[0.0; RUN]; 6];
            for slot in 0..RUN {
                let Some(Rough { centre, .. }) = rough[slot] else { continue };
                let own = matcher.around(s, &blocks[slot], centre);
                sums.iter_mut().zip(own).for_each(|(sums, own)| sums[slot] = own);
            }
            let surfaces = Surfaces::fit(s, &sums, t.damping * self.variance + 1.0);
            let (step @ [dx, dy], lowest) = surfaces.lowest();
            let (length, snapped) =
                (dx.abs().max(dy.abs()), surfaces.snap(step, t.whole_bias * self.variance));
            for (slot, (rough, out)) in rough.iter_mut().zip(&mut *run).enumerate() {
                let Some(Rough { centre, at_rest }) = rough else { continue };
                if length[slot] > STEP_FROM && steps < MOST_STEPS {
                    centre[0] += dx[slot].round_ties_even() as i32;
                    centre[1] += dy[slot].round_ties_even() as i32;
                    continue;
                }
                // Interpolating again and again blurs a still scene, and takes time.
                *out = match *at_rest - lowest[slot] <= t.zero_bias * self.variance {
                    true => [0; 2],
                    false => self.fine(*centre, [snapped[0][slot], snapped[1][slot]]),
                };
                *rough = None;
            }
            steps += 1;
        }
    }

    #[inline(always)]
    fn fine(&self, [x, y]: [i32; 2], [dx, dy]: [f32; 2]) -> MotionVector {
        let pixel = (SUBPIXELS << self.index) as f32;
        [
            ((x as f32 + dx) * pixel).round_ties_even() as i16,
            ((y as f32 + dy) * pixel).round_ties_even() as i16,
        ]
    }
}
