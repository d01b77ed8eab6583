//! The luma before the guided filter: mixed with its past where nothing moves, then despeckled.

use super::super::qlf::quarter;
use super::super::stages::resample::Enlarger;
use super::exposure::Look;
use super::maps::Maps;
use super::survey::CELL_LOG2;
use super::ycc::Ycc;
use crate::tiles::prelude::*;

/// The history holds luma codes with fractional bits, as many as the rows that are stored in it.
pub fn history_coding(picture: Coding) -> Coding {
    Coding { depth: if picture.fits_fixed_point() { FIXED_BITS } else { 16 }, ..Coding::WORD }
}

/// The history's codes per code of the picture.
pub fn history_unit(picture: Coding) -> f32 {
    (1 << (history_coding(picture).depth - picture.depth)) as f32
}

/// The part of a change that the past may cancel: all of it up to `noise`, none from twice that.
#[inline(always)]
pub fn cancellable<S: Simd, T: Sample>(change: Vector<T, S>, noise: Vector<T, S>) -> Vector<T, S> {
    let zero = splat(change.token(), T::default());
    let most = (noise + noise - change.abs()).max(zero);
    change.min(most).max(zero - most)
}

pub struct Steadier<'a, T: Sample> {
    ycc: Ycc,
    coding: Coding,
    /// The component that holds the history, and whether the last frame has filled it.
    past: Option<(usize, bool)>,
    noise: T,
    limit: f32,
    stillness: Enlarger<'a>,
    /// The weights of the past for this row of cells.
    weights: (Option<usize>, Scratch<T>),
    mixed: Ring<T>,
    spare: [Scratch<T>; 2],
}

impl<'a, T: Sample> Steadier<'a, T> {
    pub fn new(look: &Look, maps: &'a Maps, ycc: Ycc, past: Option<usize>, tile: &Tile) -> Self {
        let coding = tile.component(0).coding;
        let white = ycc.ranges[0].1 * T::unit(coding.depth);
        Self {
            ycc,
            coding,
            past: past.map(|component| (component, look.persistence > 0.0)),
            noise: T::from_f32((3.0 * look.temporal_noise).min(1.0) * white),
            limit: (2.0 * look.spatial_noise).min(1.0) * white,
            stillness: Enlarger::new(tile, maps.stillness.view_under(CELL_LOG2), [0; 2]),
            weights: Default::default(),
            mixed: Ring::new(tile.size(), [1, 1]),
            spare: Default::default(),
        }
    }

    /// Row `y` in codes. Rows must be asked for from the top down.
    #[simd]
    pub fn row<S: Simd>(&mut self, s: S, tile: &mut Tile, y: usize, out: &mut Row<f32>) {
        let (width, depth) = (tile.width(), self.coding.depth);
        // 1 in fixed point, whose rows have the history's bits already.
        let stored = history_unit(self.coding) / T::unit(depth);
        self.mixed.advance(
            s,
            y,
            #[inline(always)]
            |y, [luma]| {
                let ([first, second], luma) =
                    (self.spare.each_mut().map(|row| &mut **row), &mut **luma);
                self.ycc
                    .fetch_luma(s, width, luma, [first, second], |c, row| tile.load(s, c, y, row));
                let Some((past, filled)) = self.past else { return };
                let (old, (cell, weights)) = (first, (&mut self.weights.0, &mut *self.weights.1));
                if filled {
                    if cell.replace(y >> CELL_LOG2) != Some(y >> CELL_LOG2) {
                        let row = self.stillness.nearest_row(s, tile, y);
                        steps::<S, T>(s, width).for_each(
                            #[inline(always)]
                            |x| weights.set(s, x, T::fractions(s, row, x)),
                        );
                    }
                    tile.load(s, past, y, old);
                    let (noise, unscale) = (splat(s, self.noise), T::from_f32(1.0 / stored));
                    for x in steps::<S, T>(s, width) {
                        let change =
                            cancellable::<S, T>(luma.get(s, x) - old.get(s, x) * unscale, noise);
                        luma.set(s, x, luma.get(s, x) - T::scale(change, weights.get(s, x)));
                    }
                }
                if tile.rows().contains(&y) && stored == 1.0 {
                    tile.store(s, past, y, luma);
                } else if tile.rows().contains(&y) {
                    for x in steps::<S, T>(s, width) {
                        old.set(s, x, luma.get(s, x) * T::from_f32(stored));
                    }
                    tile.store(s, past, y, old);
                }
            },
        );

        // Three fifths of a step of the quarter Laplacian. The limit saves thin lines and stars.
        let (rows, step) = (self.mixed.window(y), splat(s, T::fraction(0.2)));
        let [least, most] = [-self.limit, self.limit].map(T::from_f32);
        for x in steps::<S, T>(s, width) {
            let change = T::scale(quarter(s, rows, x), step).max(least).min(most);
            T::set_floats(out, x, rows[1].get(s, x) + change, 1.0 / T::unit(depth));
        }
    }
}
