//! The rows that go into a sweep's blocks and come out of them.

use super::merge::Cell;
use super::number::Number;
use super::runs::Runs;
use super::scene::Relighting;
use super::specks;
use super::sweep::{Cells, MERGED, OUTPUT, Sweep};
use super::transform::SIDE;
use super::warp::Warper;
use crate::tiles::prelude::*;

/// How far blocks reach beyond the edge of a plane, which is reflected there.
const BORDER: usize = 2 * SIDE;

/// Turns a tile's samples into runs, and back.
pub struct SampleRows<'a, T: Number> {
    sweep: &'a Sweep<'a>,
    runs: Runs,
    samples: Ring<T>,
    warper: Option<Warper<'a, T>>,
    spare: Scratch<T>,
}

impl<'a, T: Number> SampleRows<'a, T> {
    pub fn new(sweep: &'a Sweep, tile: &Tile, runs: Runs) -> Self {
        Self {
            sweep,
            runs,
            samples: Ring::new(tile.size(), [BORDER, 1]).with_border(Border::Reflect),
            warper: sweep.prediction.as_ref().map(Warper::new),
            spare: Scratch::default(),
        }
    }

    /// Gives row `y` of the frame, without its specks, and of the previous picture, warped and
    /// relit.
    #[simd]
    pub fn load<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        [frame, previous]: [&mut Row<T>; 2],
    ) {
        let (Sweep { input, scaling, strengths, .. }, width) = (self.sweep, tile.width());
        self.samples.advance(s, y, |y, [row]| match input {
            Some(input) => scaling.read(s, tile, (input, 0), y, row),
            None => scaling.load(s, tile, OUTPUT, y, row),
        });
        let mut row = self.samples.row(y, 0);
        if let Some(height) = strengths.speck_height
            && specks::remove(
                s,
                self.samples.window(y),
                width,
                T::from_f32(height),
                &mut self.spare,
            )
        {
            self.samples.extend(s, &mut self.spare, BORDER);
            row = &self.spare;
        }
        self.runs.split(s, row, frame, std::convert::identity);

        let Some(warper) = &mut self.warper else { return };
        let relighting = warper.prediction.relighting;
        let row = warper.row(s, tile, y);
        if let Some(Relighting { gain, offset }) = relighting {
            let (slope, offset) = (splat(s, T::fraction(gain - 1.0)), T::from_f32(offset));
            for x in steps::<S, T>(s, width) {
                row.set(s, x, row.get(s, x) + T::scale(row.get(s, x), slope) + offset);
            }
        }
        self.samples.extend(s, row, BORDER);
        // Interpolation overshoots, which would overflow the transform.
        let (black, white) = (splat(s, T::default()), splat(s, T::from_f32(scaling.white())));
        self.runs.split(
            s,
            row,
            previous,
            #[inline(always)]
            |sample| sample.max(black).min(white),
        );
    }

    /// Stores a row of the frame less what merging removes, and that less what shrinking does.
    #[simd]
    pub fn store<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        frame: &Row<T>,
        [by_merging, by_shrinking]: [&mut Row<T>; 2],
    ) {
        let row: &mut Row<T> = &mut self.spare;
        if self.warper.is_none() {
            by_merging.span_mut(0..self.runs.capacity::<S, T>()).fill(T::default());
        }
        let (by_merging, by_shrinking) = (&*by_merging, &*by_shrinking);
        self.runs.join(
            s,
            row,
            #[inline(always)]
            |x| frame.get(s, x) - by_merging.get(s, x),
        );
        tile.store(s, MERGED, y, row);
        self.runs.join(
            s,
            row,
            #[inline(always)]
            |x| frame.get(s, x) - by_merging.get(s, x) - by_shrinking.get(s, x),
        );
        self.sweep.scaling.store(s, tile, OUTPUT, y, row);
    }
}

/// A row of cells, sorted into runs as their samples are.
pub struct CellRow {
    count: usize,
    /// Without the first of the next run, which each also holds.
    per_run: usize,
    in_order: [Scratch<f32>; 3],
    in_runs: [Scratch<f32>; 3],
    /// The sums of the residuals that the grids leave.
    totals: Scratch<f32>,
}

impl CellRow {
    pub fn new(runs: Runs, width: usize) -> Self {
        let (in_order, in_runs, totals) = Default::default();
        Self { count: width.div_ceil(SIDE), per_run: runs.length / SIDE, in_order, in_runs, totals }
    }

    pub fn load<S: Simd, T: Number>(&mut self, cells: Cells, first: [usize; 2]) {
        let (count, per_run, lanes) = (self.count, self.per_run, Vector::<T, S>::LEN);
        cells(first, self.in_order.each_mut().map(|row| row.span_mut(0..count)));
        for (in_order, in_runs) in self.in_order.iter_mut().zip(&mut self.in_runs) {
            let row = in_order.span_mut(0..lanes * per_run + 1);
            let last = row[count - 1];
            row[count..].fill(last);
            let in_runs = in_runs.span_mut(0..lanes * (per_run + 1));
            for lane in 0..lanes {
                for (out, &value) in in_runs.chunks_exact_mut(lanes).zip(&row[lane * per_run..]) {
                    out[lane] = value;
                }
            }
        }
    }

    #[inline(always)]
    pub fn get<S: Simd, T: Number>(&self, s: S, index: usize) -> [Cell<S>; 2] {
        let first = index * Vector::<T, S>::LEN;
        [self.at(s, first), self.at(s, first + (T::PARTS - 1) * S::f32s::LEN)]
    }

    #[inline(always)]
    fn at<S: Simd>(&self, s: S, x: usize) -> Cell<S> {
        let [deviation, residual, novelty] = borrow(&self.in_runs);
        Cell {
            deviation: deviation.get(s, x),
            residual: residual.get(s, x),
            novelty: novelty.get(s, x),
        }
    }

    #[inline(always)]
    pub fn set_total<S: Simd, T: Number>(&mut self, s: S, index: usize, total: [S::f32s; 2]) {
        for (part, &total) in total.iter().enumerate().take(T::PARTS) {
            self.totals.set(s, index * Vector::<T, S>::LEN + part * S::f32s::LEN, total);
        }
    }

    /// The grids' mean residuals, in order, as a canvas holds them.
    pub fn residuals<S: Simd, T: Number>(&mut self, grids: usize) -> &Row<f32> {
        let (per_run, lanes, factor) =
            (self.per_run, Vector::<T, S>::LEN, Canvas::ONE / grids as f32);
        let totals = self.totals.span(0..lanes * per_run);
        for (lane, run) in
            (0..lanes).zip(self.in_order[0].span_mut(0..lanes * per_run).chunks_exact_mut(per_run))
        {
            for (out, totals) in run.iter_mut().zip(totals.chunks_exact(lanes)) {
                *out = totals[lane] * factor;
            }
        }
        &self.in_order[0]
    }
}
