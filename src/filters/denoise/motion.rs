//! Motion vectors, by block matching from an eighth of the size up.
//!
//! A block's candidates come from the finished layer above and from the last frame, never from its
//! neighbours in the same pass, so the vectors do not depend on where a band starts.

use super::matcher::{BLOCK, Matcher};
use super::number::{Number, with_number};
use super::patch::Spare;
use super::pyramid::TOP;
use super::scene::Relighting;
use super::{Effort, Job};
use crate::tiles::prelude::*;

/// Vectors count in steps of a pixel of the full size over this.
pub const SUBPIXELS: i32 = 16;

/// How many steps of one pixel a candidate may be moved by, and the fraction of a pixel from which
/// it is worth a step to measure from closer.
const MOST_STEPS: usize = 2;
const STEP_FROM: f32 = 0.75;

/// Across and down.
type MotionVector = [i16; 2];

/// For each block, where its content was in the last frame.
#[derive(Default)]
pub struct Vectors {
    canvas: Canvas,
    /// The log2 of a block's side, in pixels of the full size.
    log2: u32,
}

/// The vectors along a row of pixels of the full size.
#[derive(Clone, Copy)]
pub struct VectorRow<'a> {
    vectors: &'a [MotionVector],
    log2: u32,
}

impl Vectors {
    /// Makes room for the blocks of a layer, as a frame of its size in which a vector is one
    /// sample.
    fn cover(&mut self, size: [usize; 2], layer: usize) -> ViewMut<'_> {
        let blocks = size.map(|length| length.div_ceil(BLOCK));
        self.log2 = BLOCK.ilog2() + layer as u32;
        let mut vectors = self.canvas.resized([2 * blocks[0], blocks[1]]);
        vectors.components[0] =
            Component::planar(blocks, Coding { bytes: size_of::<MotionVector>(), ..Coding::WORD });
        Frame::empty(size).join(vectors, [BLOCK.ilog2(); 2])
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> VectorRow<'_> {
        let row = self.canvas.row((y >> self.log2).min(self.canvas.size()[1] - 1));
        VectorRow { vectors: bytemuck::cast_slice(row), log2: self.log2 }
    }
}

impl VectorRow<'_> {
    /// Multiplies by `factor` those `values` that move. They belong to runs of `2^log2` pixels, from
    /// the `first` on, which starts a block if there are several.
    #[inline(always)]
    pub fn scale_moving(self, first: usize, log2: u32, factor: f32, values: &mut [f32]) {
        let shift = self.log2 - log2;
        let factors = self.vectors[first >> shift..].iter().map(|&vector| {
            std::hint::select_unpredictable(bytemuck::cast::<_, u32>(vector) != 0, factor, 1.0)
        });
        let scale = |(run, factor): (&mut [f32], f32)| run.iter_mut().for_each(|v| *v *= factor);
        let last = factors.clone().nth(values.len() >> shift).unwrap_or(1.0);
        let (runs, rest) = values.split_at_mut(values.len() >> shift << shift);
        // A constant length lets the compiler vectorise.
        match shift {
            0 => runs.chunks_exact_mut(1).zip(factors).for_each(scale),
            1 => runs.chunks_exact_mut(2).zip(factors).for_each(scale),
            2 => runs.chunks_exact_mut(4).zip(factors).for_each(scale),
            _ => unreachable!("no block is wider than four cells"),
        }
        scale((rest, last));
    }

    #[inline(always)]
    pub fn at(self, x: usize) -> [i32; 2] {
        let [dx, dy] = self.vectors[(x >> self.log2).min(self.vectors.len() - 1)];
        [dx.into(), dy.into()]
    }
}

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

impl Search<'_> {
    #[simd]
    fn tile<S: Simd, T: Number>(&self, s: S, tile: &mut Tile) {
        let (Layer { frame, previous, .. }, side) = (self.layer, BLOCK << self.index);
        let ([width, height], mut strip) = (frame.size, <[Scratch<T>; BLOCK]>::default());
        let lines = [T::Line::<S>::splat(s, T::default()); BLOCK];
        let mut matcher =
            Matcher::<S, T> { previous, lines, origin: [0; 2], spare: Spare::default() };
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
            for (column, out) in (left / BLOCK..)
                .zip(bytemuck::cast_slice_mut::<_, MotionVector>(tile.bytes_mut(0, row)))
            {
                // The processor does not foresee reads that jump from row to row.
                let ahead = (BLOCK * (row + 1) + 2) * width + BLOCK * BLOCK * column;
                previous.prefetch(s.level(), ahead, BLOCK * BLOCK);
                let x = inside(column, width);
                matcher.origin = [x as isize, top as isize];
                for (line, samples) in matcher.lines.iter_mut().zip(strip) {
                    *line = T::Line::<S>::from_slice(s, samples.span(x - left..x - left + BLOCK));
                }

                let predicted =
                    parent.map_or([0; 2], |parent| self.whole(parent.at(column * side)));
                *out = self.block(s, &mut matcher, [column, row], predicted);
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

    #[inline(always)]
    fn block<S: Simd, T: Number>(
        &self,
        s: S,
        matcher: &mut Matcher<S, T>,
        place: [usize; 2],
        predicted: [i32; 2],
    ) -> MotionVector {
        let cost = matcher.cost(s, predicted);
        let at_rest = if predicted == [0; 2] { cost } else { matcher.cost(s, [0; 2]) };
        // Where only noise is left, a search would fit the noise.
        let t = &self.job.tuning;
        if cost < t.good_match * self.variance {
            return if at_rest - cost <= t.zero_bias * self.variance {
                [0; 2]
            } else {
                self.fine(predicted, [0.0; 2])
            };
        }
        let start = match self.parent.is_some() && cost < t.fair_match * self.variance {
            true => predicted,
            false => self.choose(s, matcher, self.candidates(place, predicted), [cost, at_rest]),
        };
        self.refine(s, matcher, start, at_rest)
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
        matcher: &mut Matcher<S, T>,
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
                consider(vector, matcher.cost(s, vector));
            }
        }
        if self.parent.is_none() {
            matcher.search(s, consider);
        }
        best
    }

    /// Follows the cost downhill, to a fraction of a pixel.
    #[inline(always)]
    fn refine<S: Simd, T: Number>(
        &self,
        s: S,
        matcher: &mut Matcher<S, T>,
        mut centre: [i32; 2],
        at_rest: f32,
    ) -> MotionVector {
        let (t, mut steps) = (&self.job.tuning, 0);
        loop {
            let surface = matcher.surface(s, centre).damped(t.damping * self.variance + 1.0);
            let (mut step, lowest) = surface.lowest();
            if step[0].abs().max(step[1].abs()) > STEP_FROM && steps < MOST_STEPS {
                centre = [0, 1].map(|axis| centre[axis] + step[axis].round_ties_even() as i32);
                steps += 1;
                continue;
            }
            // Interpolating again and again blurs a still scene, and takes time.
            if at_rest - lowest <= t.zero_bias * self.variance {
                return [0; 2];
            }
            for (step, curvature) in step.iter_mut().zip(surface.curvature) {
                let whole = step.round_ties_even();
                if 0.5 * curvature * (*step - whole).powi(2) <= t.whole_bias * self.variance {
                    *step = whole;
                }
            }
            return self.fine(centre, step);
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
