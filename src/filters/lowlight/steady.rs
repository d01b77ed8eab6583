//! The luma before the guided filter: mixed with its past where nothing moves, then despeckled.

use super::super::qlf::quarter;
use super::super::stages::luma;
use super::super::stages::resample::Enlarger;
use super::exposure::Look;
use super::maps::Maps;
use super::survey::CELL_LOG2;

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
    mixer: Mixer<'a, T>,
    mixed: Ring<T>,
    limit: f32,
}

impl<'a, T: Sample> Steadier<'a, T> {
    /// `past` is the component that holds the history.
    pub fn new(
        look: &Look,
        maps: &'a Maps,
        colour: Colour,
        past: Option<usize>,
        tile: &Tile,
    ) -> Self {
        let coding = tile.component(0).coding;
        let white = colour.range(0, coding).1 * T::unit(coding.depth);
        let stillness = maps.stillness.view_under(CELL_LOG2);
        let mixer = Mixer {
            colour,
            past,
            stored: history_unit(coding) / T::unit(coding.depth),
            noise: T::from_f32((3.0 * look.temporal_noise).min(1.0) * white),
            stillness: (look.persistence > 0.0).then(|| Enlarger::new(tile, stillness, [0; 2])),
            weights: Scratch::default(),
            weights_of: usize::MAX,
            spare: Default::default(),
        };
        let limit = (2.0 * look.spatial_noise).min(1.0) * white;
        Self { mixer, mixed: Ring::new(tile.size(), [1, 1]), limit }
    }

    /// Row `y` in codes. Rows must be asked for from the top down.
    #[simd]
    pub fn row<S: Simd>(&mut self, s: S, tile: &mut Tile, y: usize, out: &mut Row<f32>) {
        self.mixed.advance(s, y, |y, [luma]| self.mixer.row(s, tile, y, luma));

        // Three fifths of a step of the quarter Laplacian. The limit saves thin lines and stars.
        let (rows, step) = (self.mixed.window(y), splat(s, T::fraction(0.2)));
        let [least, most] = [-self.limit, self.limit].map(T::from_f32);
        let to_codes = 1.0 / T::unit(tile.component(0).coding.depth);
        for x in steps::<S, T>(s, tile.width()) {
            let change = T::scale(quarter(s, rows, x), step).max(least).min(most);
            T::set_floats(out, x, rows[1].get(s, x) + change, to_codes);
        }
    }
}

/// Loads the luma, mixes it with the history, and stores the result as the new history.
struct Mixer<'a, T: Sample> {
    colour: Colour,
    past: Option<usize>,
    /// The history's codes per unit of a row: 1 in fixed point, whose rows have its bits already.
    stored: f32,
    noise: T,
    /// Missing until a frame has filled the history.
    stillness: Option<Enlarger<'a>>,
    /// The weights of the past, and the row of cells that they are of.
    weights: Scratch<T>,
    weights_of: usize,
    spare: [Scratch<T>; 2],
}

impl<T: Sample> Mixer<'_, T> {
    #[simd]
    fn row<S: Simd>(&mut self, s: S, tile: &mut Tile, y: usize, luma: &mut Row<T>) {
        let (width, weights) = (tile.width(), &mut *self.weights);
        let [old, other] = borrow_mut(&mut self.spare);
        luma::fetch(s, &self.colour, width, luma, [old, other], |c, row| tile.load(s, c, y, row));
        let Some(past) = self.past else { return };

        if let Some(stillness) = &mut self.stillness {
            if self.weights_of != y >> CELL_LOG2 {
                self.weights_of = y >> CELL_LOG2;
                let row = stillness.nearest_row(s, tile, y);
                for x in steps::<S, T>(s, width) {
                    weights.set(s, x, T::fractions(s, row, x));
                }
            }
            tile.load(s, past, y, old);
            let (noise, unscale) = (splat(s, self.noise), T::from_f32(1.0 / self.stored));
            for x in steps::<S, T>(s, width) {
                let change = cancellable::<S, T>(luma.get(s, x) - old.get(s, x) * unscale, noise);
                luma.set(s, x, luma.get(s, x) - T::scale(change, weights.get(s, x)));
            }
        }
        if !tile.rows().contains(&y) {
            return;
        }
        if self.stored == 1.0 {
            return tile.store(s, past, y, luma);
        }
        let scale = T::from_f32(self.stored);
        for x in steps::<S, T>(s, width) {
            old.set(s, x, luma.get(s, x) * scale);
        }
        tile.store(s, past, y, old);
    }
}
