//! Takes one plane from input to output in one pass, eight rows at a time, so that they stay in
//! cache: loads them, warps the previous picture, filters the blocks, and stores both results.

use std::array::from_fn;
use std::ops::Range;

use super::blend::{Blender, Grid};
use super::blocks::Coming;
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
/// How far below a row of cells the warp has read by then, unless much moves.
const LEAD: usize = 32;

// The components of a sweep's tiles.
const OUTPUT: usize = 0;
pub const HISTORY: usize = 1;
const RESIDUALS: usize = 2;

/// Fills a row of cells, from this one on, with the three values of a [`Cell`](super::merge::Cell).
pub type Cells<'a> = &'a (dyn Fn([usize; 2], [&mut [f32]; 3]) + Sync);

#[derive(Clone)]
pub struct Sweep<'a> {
    /// Without one, the output is filtered in place.
    pub input: Option<View<'a>>,
    pub scaling: Scaling,
    /// Whether there is a previous picture.
    pub merges: bool,
    /// Without this, that has been warped into the next history already.
    pub prediction: Option<Prediction<'a>>,
    pub cells: Cells<'a>,
    pub strengths: Strengths,
    pub grids: &'a [Grid],
    /// How many of them make up the merged picture. It is never shown, so one is nearly as good as
    /// all.
    pub merged_grids: usize,
    pub tuning: &'a Tuning,
}

impl Sweep<'_> {
    pub fn run(&self, engine: &Engine, output: FramePair, next: &mut History) {
        let (size, depth) = (output.destination.size, self.scaling.depth);
        let destination = output
            .destination
            .join(next.merged.reshaped(size, depth), [0; 2])
            .join(next.residuals.resized(size.map(|n| n.div_ceil(SIDE))), [SIDE.ilog2(); 2]);
        let kernel = vectorized!(|s, tile| with_number!(depth, |T| self.tile::<_, T>(s, tile)));
        engine.update(
            FramePair { source: output.source, destination },
            Work { reach: REACH, cost: self.grids.len() as f32 },
            kernel,
        );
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
            // No block that is needed goes lower than this.
            let lowest = (height + SIDE - 2) as isize;
            let input: Vec<_> = (top as isize - above as isize..(top + SIDE) as isize)
                .map(|y| inputs.rows(0, y.min(lowest)))
                .collect();
            let first_cell = [tile.origin() / SIDE, cell_row.min((height - 1) / SIDE)];
            cells.load(s, self.cells, first_cell);

            let done = top.saturating_sub(above).max(rows.start)..rows.end.min(top + SIDE - above);
            let packed = &from_fn(|y| tile.ahead(top + SIDE - 2 + y));
            let ahead = (&self.ahead(tile, top, done.clone()), packed);
            blender.run(s, &input, (rows.end + above).saturating_sub(top), &mut cells, ahead);

            if own_cells.contains(&cell_row) {
                tile.store(s, RESIDUALS, cell_row, &cells.residuals);
            }
            for y in done {
                let row = y + above - top;
                let [merged, shrunk] = borrow_mut(&mut blender.results[row]);
                let merged = if self.merges { merged } else { input[row][0] };
                tile.store(s, HISTORY, y, merged);
                self.scaling.store(s, tile, OUTPUT, y, shrunk);
            }
            blender.results.rotate_left(SIDE);
        }
    }

    /// What is merged after the cells at `top`, and where the rows that are then `done` will go.
    fn ahead<'a>(&'a self, tile: &'a Tile, top: usize, done: Range<usize>) -> [Coming<'a>; 2] {
        let (left, last) = (tile.origin(), tile.size()[1] - 1);
        let history =
            |top: usize| from_fn(|y| tile.bytes(HISTORY, (top + y).min(tile.rows().end - 1)));
        let previous =
            self.prediction.map_or(history(top + SIDE), |Prediction { previous, .. }| {
                from_fn(|y| bytemuck::cast_slice(&previous.row(last.min(top + LEAD + y))[left..]))
            });
        [previous, history(done.start)]
    }
}
