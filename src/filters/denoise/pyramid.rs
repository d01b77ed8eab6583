//! The luma at a half, a quarter and an eighth of its size.

use std::ops::Range;

use super::number::{Number, with_number};
use super::planes::Scaling;
use crate::tiles::prelude::*;

/// The coarsest layer, as the log2 of its scale.
pub const TOP: usize = 3;

#[derive(Default)]
pub struct Pyramid([Canvas; TOP]);

impl Pyramid {
    /// From 1 to [`TOP`].
    pub fn layer(&self, log2: usize) -> &Canvas {
        &self.0[log2 - 1]
    }

    pub fn build(&mut self, engine: &Engine, scaling: Scaling, luma: &View) {
        halve_into(engine, scaling, luma, 1, &mut self.0);
    }
}

/// Fills the first layer with a plane that is halved `first` times, and each other with half of the
/// last.
pub fn halve_into(
    engine: &Engine,
    scaling: Scaling,
    plane: &View,
    first: u32,
    layers: &mut [Canvas],
) {
    let skipped = first as usize - 1;
    let (kept, mut target) = (skipped..skipped + layers.len(), Frame::empty(plane.size));
    for (log2, layer) in (first..).zip(layers) {
        let size = plane.size.map(|length| length.div_ceil(1 << log2));
        target = target.join(layer.reshaped(size, scaling.depth), [log2; 2]);
    }
    let kernel = vectorized!(|s, tile| {
        with_number!(scaling.depth, |T| halve::<_, T>(s, scaling, plane, &kept, tile))
    });
    engine.fill(target, Work { reach: 0, cost: 0.15 }, kernel);
}

/// Takes each row up through the layers, until it is an even one, which waits for the next. The
/// last of an odd number of rows or columns counts twice.
#[simd]
fn halve<S: Simd, T: Number>(
    s: S,
    scaling: Scaling,
    plane: &View,
    kept: &Range<usize>,
    tile: &mut Tile,
) {
    let (mut row, mut uppers) = <(Scratch<T>, [Scratch<T>; TOP])>::default();
    let quarter = splat(s, T::fraction(0.25));
    for mut y in tile.rows() {
        scaling.read(s, tile, (plane, 0), y, &mut row);
        let [mut width, mut height] = tile.size();
        for (layer, upper) in uppers[..kept.end].iter_mut().enumerate() {
            row.replicate(s, width, 1);
            if y.is_multiple_of(2) {
                if y + 1 < height {
                    std::mem::swap(&mut row, upper);
                    break;
                }
                upper.span_mut(0..width + 1).copy_from_slice(row.span(0..width + 1));
            }
            (y, width, height) = (y / 2, width.div_ceil(2), height.div_ceil(2));
            let (upper, row): (&Row<T>, &mut Row<T>) = (upper, &mut row);
            for x in steps::<S, T>(s, width.min(MAX_WIDTH / 2)) {
                let (left, right) = (2 * x, 2 * x + Vector::<T, S>::LEN);
                let (even, odd) = (upper.get(s, left) + row.get(s, left))
                    .deinterleave(upper.get(s, right) + row.get(s, right));
                row.set(s, x, T::scale(even + odd, quarter));
            }
            if layer >= kept.start {
                tile.store(s, layer - kept.start, y, row);
            }
        }
    }
}
