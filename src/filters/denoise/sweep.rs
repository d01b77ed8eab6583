//! Takes one plane from input to output in one pass, eight rows at a time, so that they stay in
//! cache: loads them, warps the previous picture, filters the blocks, and stores both results.

use std::ops::Range;

use super::ahead::Ahead;
use super::blend::{Blender, Grid};
use super::filter::History;
use super::merge::Strengths;
use super::number::{Number, with_number};
use super::planes::Scaling;
use super::rows::{CellRow, SampleRows};
use super::transform::SIDE;
use super::tuning::Tuning;
use super::warp::Prediction;
use crate::tiles::prelude::*;

const REACH: usize = 2 * SIDE;
/// How far below a row of cells the warp goes on reading, where nothing moves.
const LEAD: usize = 27;

// The components of a sweep's tiles.
const OUTPUT: usize = 0;
const MERGED: usize = 1;
const RESIDUALS: usize = 2;

/// Fills a row of cells, from this one on, with the three values of a [`Cell`](super::merge::Cell).
pub type Cells<'a> = &'a (dyn Fn([usize; 2], [&mut [f32]; 3]) + Sync);

#[derive(Clone)]
pub struct Sweep<'a> {
    /// Without one, the output is filtered in place.
    pub input: Option<View<'a>>,
    pub scaling: Scaling,
    pub prediction: Option<Prediction<'a>>,
    pub cells: Cells<'a>,
    pub strengths: Strengths,
    pub grids: &'a [Grid],
    pub tuning: &'a Tuning,
}

impl Sweep<'_> {
    pub fn run(&self, engine: &Engine, output: Picture, next: &mut History) {
        let (size, depth) = (output.size, self.scaling.depth);
        let picture = output
            .join(next.merged.reshaped(size, depth), [0; 2])
            .join(next.residuals.resized(size.map(|n| n.div_ceil(SIDE))), [SIDE.ilog2(); 2]);
        let kernel = vectorized!(|s, tile| with_number!(depth, |T| self.tile::<_, T>(s, tile)));
        engine.update(picture, Work { reach: REACH, cost: self.grids.len() as f32 }, kernel);
    }

    fn tile<S: Simd, T: Number>(&self, s: S, tile: &mut Tile) {
        let size @ [width, height] = tile.size();
        let (rows, own_cells) = (tile.rows(), tile.rows_of(tile.component(RESIDUALS)));
        let mut blender = Blender::<S, T>::new(s, self, width);
        let mut samples = SampleRows::<T>::new(self, tile);
        let mut cells = CellRow::new(width);
        // At the bottom edge, a block is reflected up to six rows above its own.
        let (above, reach) = (blender.above, ((blender.above + SIDE) / 2).max(SIDE - 2));
        let mut inputs = Ring::<T, 2>::new(size, [SIDE, reach]).with_border(Border::Reflect);

        for cell_row in own_cells.start..own_cells.end + usize::from(above > 0) {
            let top = SIDE * cell_row;
            let middle = (top + SIDE - 1 - reach).min(height - 1);
            inputs.advance(s, middle, |y, rows| samples.load(s, tile, y, rows));
            let input =
                |y: usize, up: usize| inputs.rows(middle, y as isize - (up + middle) as isize);
            let rows_of = |&[_, up]: &Grid| {
                (top < rows.end + up).then(|| std::array::from_fn(|y| input(top + y, up)))
            };
            let grids: Vec<_> = self.grids.iter().map(rows_of).collect();
            let first_cell = [tile.origin() / SIDE, cell_row.min((height - 1) / SIDE)];
            cells.load(s, self.cells, first_cell);

            let done = top.saturating_sub(above).max(rows.start)..rows.end.min(top + SIDE - above);
            blender.run(s, &grids, &mut cells, &mut self.ahead(tile, top, done.clone()));

            if own_cells.contains(&cell_row) {
                tile.store(s, RESIDUALS, cell_row, &cells.residuals);
            }
            for y in done {
                let [merged, shrunk] = borrow_mut(&mut blender.results[y + above - top]);
                let merged = if self.prediction.is_some() { merged } else { input(y, 0)[0] };
                tile.store(s, MERGED, y, merged);
                self.scaling.store(s, tile, OUTPUT, y, shrunk);
            }
            blender.results.rotate_left(SIDE);
        }
    }

    /// Where the rows that are `done` after the cells at `top` will go, and what is warped next.
    fn ahead<'a>(&'a self, tile: &'a Tile, top: usize, done: Range<usize>) -> Ahead<'a> {
        let (left, [width, height]) = (tile.origin(), tile.size());
        let previous = self.prediction.iter().flat_map(|Prediction { previous, .. }| {
            let rows = top + LEAD..height.min(top + LEAD + SIDE);
            rows.map(move |y| bytemuck::cast_slice(&previous.row(y)[left..left + width]))
        });
        Ahead::new(done.map(|y| tile.bytes(MERGED, y)).chain(previous))
    }
}
