//! Finds how new each cell of a frame is. Screen capture, frame rate conversion and codecs repeat a
//! frame or parts of it, noise and all, and averaging those removes nothing.

use super::transform::SIDE;
use super::tuning::Tuning;
use crate::filters::stages::resample::shrink;
use crate::tiles::prelude::*;

/// The side of a cell in the luma at half its size.
const CELL: usize = SIDE / 2;
/// A canvas holds the usual change in steps of a code of the planes over this.
const STEPS: f32 = 16.0;

#[derive(Default)]
pub struct Repeats {
    /// For each cell: 1 where the frame is new, and 0 where it repeats the last.
    pub novelty: Canvas,
    usual_change: Canvas,
}

/// The luma at half its size, in this frame and the last, as they came in.
pub struct Comparison<'a> {
    pub frames: [&'a Canvas; 2],
    /// The deviations of one sample's noise, and of its rounding.
    pub noise: f32,
    pub rounding: f32,
    pub is_first: bool,
    pub tuning: &'a Tuning,
}

impl Repeats {
    pub fn find(&mut self, engine: &Engine, comparison: &Comparison) {
        let size = comparison.frames[0].size();
        let cells = size.map(|n| n.div_ceil(CELL));
        let target = self.novelty.resized(cells).join(self.usual_change.resized(cells), [0; 2]);
        let kernel = vectorized!(|s, tile| comparison.tile(s, tile));
        engine.update(
            Frame::empty(size).join(target, [CELL.ilog2(); 2]),
            Work { reach: 0, cost: 0.25 },
            kernel,
        );
    }
}

impl Comparison<'_> {
    #[simd]
    fn tile<S: Simd>(&self, s: S, tile: &mut Tile) {
        let [change, usual]: [&mut Row<f32>; 2] =
            [&mut Scratch::default(), &mut Scratch::default()];
        let Tuning { rate, repeat_change, .. } = *self.tuning;
        for y in tile.rows_of(tile.component(0)) {
            self.mean_changes(s, tile, y, change);
            tile.load(s, 1, y, usual);
            for x in steps::<S, f32>(s, tile.width().div_ceil(CELL)) {
                let (now, most) = (change.get(s, x), splat(s, self.noise));
                let before = if self.is_first { most } else { usual.get(s, x) / STEPS };
                let after = (before + (now - before) * rate).min(most);
                let enough = (after * after + self.rounding.powi(2)) * repeat_change.powi(2);
                change.set(s, x, (now * now / enough).min(1.0) * Canvas::ONE);
                usual.set(s, x, after * STEPS);
            }
            tile.store(s, 0, y, change);
            tile.store(s, 1, y, usual);
        }
    }

    /// Fills the start of `out` with the mean magnitudes of the change in a row of cells.
    #[inline(always)]
    fn mean_changes<S: Simd>(&self, s: S, tile: &Tile, row: usize, out: &mut Row<f32>) {
        let [new, old] = self.frames;
        let (columns, rows) =
            (tile.area.columns.clone(), CELL * row..tile.size()[1].min(CELL * (row + 1)));
        old.prefetch(s.level(), rows.end * old.size()[0], CELL * old.size()[0]);
        // A row that the picture lacks is made up for by its last.
        let [a, b, c, d] = [0, 1, 2, 3].map(|y| {
            let y = (rows.start + y).min(rows.end - 1);
            (&new.row(y)[columns.clone()], &old.row(y)[columns.clone()])
        });
        for (x, out) in out.span_mut(0..columns.len()).iter_mut().enumerate() {
            let change = |(new, old): (&[u16], &[u16])| i32::from(new[x].abs_diff(old[x]));
            *out = (change(a) + change(b) + change(c) + change(d)) as f32;
        }
        shrink(s, out, columns.len(), CELL.ilog2(), 1.0 / (CELL * CELL) as f32);
    }
}
