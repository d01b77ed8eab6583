//! The luma at a half, a quarter and an eighth of its size.

use super::number::with_number;
use super::planes::Scaling;
use crate::filters::stages::resample::{MOST_HALVINGS, halve_repeatedly};
use crate::tiles::prelude::*;

/// The coarsest layer, as the log2 of its scale.
pub const TOP: usize = MOST_HALVINGS;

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
        with_number!(scaling.depth, |T| halve_repeatedly::<_, T>(
            s,
            &kept,
            tile,
            #[inline(always)]
            |tile, y, row| scaling.read(s, tile, (plane, 0), y, row)
        ))
    });
    engine.fill(target, Work { reach: 0, cost: 0.15 }, kernel);
}
