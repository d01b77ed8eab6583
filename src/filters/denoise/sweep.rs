//! Filters one plane in place: covers it with several grids of blocks and averages their results.

use super::merge::{Blocks, Merger, Strengths};
use super::specks;
use super::transform::{self, AREA, SIDE};
use super::warp::{Past, Warper};
use crate::filters::stages::phases::{join, split};
use crate::tiles::prelude::*;

/// The power of the sine window that blocks are blended under.
const WINDOW_POWER: f32 = 0.9;

/// Blocks reach 7 rows, and their ring is filled as far to either side.
const REACH: usize = 2 * SIDE;
const CELL_LOG2: u32 = 3;

/// Fills a row of 8x8 cells, from this cell on, with [`Blocks::sensitivity`] and
/// [`Blocks::past_variance`].
pub type Cells<'a> = &'a (dyn Fn([usize; 2], [&mut [f32]; 2]) + Sync);

pub struct Sweep<'a> {
    /// Of orthonormal coefficients where the noise is least, in the plane's codes.
    pub deviations: [f32; AREA],
    pub strengths: Strengths,
    /// The share of the noise that is found that is taken away.
    pub amount: f32,
    /// If specks are to go, the deviation of one sample where the noise is strongest.
    pub speck_noise: Option<f32>,
    /// Where each grid starts, across and down.
    pub grids: &'a [[usize; 2]],
    pub cells: Cells<'a>,
    pub past: Option<Past<'a>>,
}

impl Sweep<'_> {
    /// Stores the share of the noise's variance that is left in each cell in `variance`.
    pub fn run(&self, engine: &Engine, plane: &mut Canvas, variance: &mut Canvas) {
        self.run_in(plane.coding().loads_as_fixed_point(), engine, plane, variance);
    }

    pub fn run_in_floats(&self, engine: &Engine, plane: &mut Canvas, variance: &mut Canvas) {
        self.run_in(false, engine, plane, variance);
    }

    fn run_in(&self, fixed: bool, engine: &Engine, plane: &mut Canvas, variance: &mut Canvas) {
        let cells = plane.size().map(|n| n.div_ceil(SIDE));
        let target = plane.view_mut().join(variance.resized(cells), [CELL_LOG2; 2]);
        let windows = self.windows();
        let kernel = vectorized!(|s, tile| match fixed {
            true => self.tile::<_, i16>(s, &windows, tile),
            false => self.tile::<_, f32>(s, &windows, tile),
        });
        engine.update(target, Work { reach: REACH, cost: 0.4 * self.grids.len() as f32 }, kernel);
    }

    /// Each grid's weights, which add up to `amount` at every sample.
    fn windows(&self) -> Vec<[f32; AREA]> {
        let sine: [f32; SIDE] = std::array::from_fn(|i| {
            ((i as f32 + 0.5) * std::f32::consts::PI / SIDE as f32).sin().powf(WINDOW_POWER)
        });
        let weight = |[left, top]: [usize; 2], x: usize, y: usize| {
            sine[(x + SIDE - left) % SIDE] * sine[(y + SIDE - top) % SIDE]
        };
        let window = |&grid: &[usize; 2]| {
            std::array::from_fn(|k| {
                let (x, y) = (grid[0] + k % SIDE, grid[1] + k / SIDE);
                let total: f32 = self.grids.iter().map(|&other| weight(other, x, y)).sum();
                self.amount * weight(grid, x, y) / total
            })
        };
        self.grids.iter().map(window).collect()
    }

    fn tile<S: Simd, T: Sample>(&self, s: S, windows: &[[f32; AREA]], tile: &mut Tile) {
        let (size @ [width, height], rows) = (tile.size(), tile.rows());
        let merger = Merger::<T>::new(&self.deviations, self.strengths);
        let windows: Vec<_> = windows.iter().map(|w| w.map(|w| T::fraction(0.5 * w))).collect();
        let mut source = Source::<T>::new(self, tile);
        let mut phases = Ring::<T, 2>::new(size, [0, SIDE - 1]).with_border(Border::Reflect);
        let mut removed: [Scratch<T>; SIDE] =
            std::array::from_fn(|_| Scratch::filled(T::default()));
        let mut cells = CellRow::new(tile);
        let mut out = Scratch::<T>::default();

        // `removed` holds the rows from `top` down, and row `top` is complete after its blocks.
        for top in rows.start as isize - (SIDE as isize - 1)..rows.end as isize {
            let y = top.max(0) as usize;
            phases.advance(s, y, |y, rows| source.row(s, tile, y, rows));
            for (&[left, _], window) in self
                .grids
                .iter()
                .zip(&windows)
                .filter(|(grid, _)| (top - grid[1] as isize) % SIDE as isize == 0)
            {
                cells.move_to(
                    s,
                    tile,
                    self.cells,
                    ((top + 4).max(0) as usize).min(height - 1) / SIDE,
                );
                let ([sensitivity, past_variance], variance_left) = cells.for_grid(left);
                let blocks = Blocks {
                    rows: std::array::from_fn(|i| phases.rows(y, top + i as isize - y as isize)),
                    columns: transform::columns(left),
                    count: transform::block_count(width),
                    sensitivity,
                    past_variance,
                    window,
                };
                match self.past {
                    Some(_) => {
                        merger.run::<S, true>(s, &blocks, borrow_mut(&mut removed), variance_left)
                    }
                    None => {
                        merger.run::<S, false>(s, &blocks, borrow_mut(&mut removed), variance_left)
                    }
                }
                cells.add(left);
            }
            source.finish(s, (phases.row(y, 0), &mut removed[0]), width, &mut out);
            if top >= rows.start as isize {
                tile.store(s, 0, y, &out);
            }
            removed.rotate_left(1);
        }
        cells.store(s, tile);
    }
}

/// Supplies rows of samples, centred on 0, and of their change, both split into phases.
struct Source<'a, T: Sample> {
    samples: Ring<T>,
    warper: Option<Warper<'a>>,
    rows: [Scratch<T>; 2],
    centre: T,
    /// Any more would overflow the transform.
    largest_change: T,
    speck: Option<T>,
}

impl<'a, T: Sample> Source<'a, T> {
    fn new(sweep: &'a Sweep, tile: &Tile) -> Self {
        let half_scale = tile.component(0).coding.full_scale() / 2.0;
        Self {
            samples: Ring::new(tile.size(), [1, 1]).with_border(Border::Reflect),
            warper: sweep.past.as_ref().map(Warper::new),
            rows: Default::default(),
            centre: T::mid_grey(tile.component(0).coding.depth),
            largest_change: T::from_f32(half_scale - 1.0),
            speck: sweep
                .speck_noise
                .map(|noise| T::from_f32((specks::LEAST_HEIGHT * noise).min(half_scale))),
        }
    }

    #[simd]
    fn row<S: Simd>(&mut self, s: S, tile: &mut Tile, y: usize, phases: &mut [Scratch<T>; 2]) {
        let (width, [new, change]) = (tile.width(), borrow_mut(&mut self.rows));
        self.samples.advance(s, y, |y, [row]| tile.load(s, 0, y, row));
        let (window, centre) = (self.samples.window(y), splat(s, self.centre));
        for x in steps::<S, T>(s, width) {
            let sample = self.speck.map_or(
                window[1].get(s, x),
                #[inline(always)]
                |height| specks::without(s, window, x, height),
            );
            new.set(s, x, sample - centre);
        }
        self.samples.extend(s, new, 2 * SIDE);
        split(s, new, width, &mut phases[0]);
        if let Some(warper) = &mut self.warper {
            warper.row(s, tile, y, change);
            let most = splat(s, self.largest_change);
            let least = splat(s, T::default()) - most;
            for x in steps::<S, T>(s, width) {
                change.set(s, x, (new.get(s, x) - change.get(s, x)).max(least).min(most));
            }
            self.samples.extend(s, change, 2 * SIDE);
            split(s, change, width, &mut phases[1]);
        }
    }

    /// Gives a row less what is `removed` of it, and clears that.
    #[simd]
    fn finish<S: Simd>(
        &self,
        s: S,
        (phases, removed): (&Row<T>, &mut Row<T>),
        width: usize,
        out: &mut Row<T>,
    ) {
        join::<S, T>(
            s,
            width,
            out,
            #[inline(always)]
            |x| {
                let clean = phases.get(s, x) - removed.get(s, x) + self.centre;
                removed.set(s, x, splat(s, T::default()));
                clean
            },
        );
    }
}

/// The cells that the blocks in hand have their centres in. Every grid has one block in each.
struct CellRow {
    index: Option<usize>,
    count: usize,
    /// For the grids whose first block has its centre left of the tile, and for the others.
    inputs: [[Scratch<f32>; 2]; 2],
    variance_left: Scratch<f32>,
    total: Scratch<f32>,
    grids: usize,
}

impl CellRow {
    fn new(tile: &Tile) -> Self {
        let (inputs, variance_left, total) = Default::default();
        Self {
            index: None,
            count: tile.width().div_ceil(SIDE),
            inputs,
            variance_left,
            total,
            grids: 0,
        }
    }

    /// How many cells a grid's blocks lie to the left of the cells of the same number.
    fn lag(left: usize) -> usize {
        usize::from(left < SIDE / 2)
    }

    fn move_to<S: Simd>(&mut self, s: S, tile: &mut Tile, cells: Cells, index: usize) {
        if self.index == Some(index) {
            return;
        }
        self.store(s, tile);
        let (count, [level, lagging]) = (self.count, &mut self.inputs);
        cells([tile.origin() / SIDE, index], level.each_mut().map(|row| row.span_mut(0..count)));
        for (level, lagging) in level.iter_mut().zip(lagging) {
            *level.sample(count as isize) = *level.sample(count as isize - 1);
            lagging.span_mut(1..count + 1).copy_from_slice(level.span(0..count));
            *lagging.sample(0) = *level.sample(0);
        }
        self.total.span_mut(0..count).fill(0.0);
        (self.index, self.grids) = (Some(index), 0);
    }

    fn for_grid(&mut self, left: usize) -> ([&Row<f32>; 2], &mut Row<f32>) {
        (borrow(&self.inputs[Self::lag(left)]), &mut self.variance_left)
    }

    fn add(&mut self, left: usize) {
        let left = self.variance_left.span(Self::lag(left)..Self::lag(left) + self.count);
        self.total
            .span_mut(0..self.count)
            .iter_mut()
            .zip(left)
            .for_each(|(total, left)| *total += left);
        self.grids += 1;
    }

    fn store<S: Simd>(&mut self, s: S, tile: &mut Tile) {
        if let Some(index) =
            self.index.filter(|index| tile.rows_of(tile.component(1)).contains(index))
        {
            let factor = Canvas::ONE / self.grids as f32;
            self.total.span_mut(0..self.count).iter_mut().for_each(|total| *total *= factor);
            tile.store(s, 1, index, &self.total);
        }
    }
}
