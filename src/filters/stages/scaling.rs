//! Canvases at half their size, in whole numbers.

use crate::tiles::prelude::*;

/// The rounded means of the 2x2 blocks of two rows. The last column of an odd width counts twice.
#[inline(always)]
fn halve_rows(upper: &[u16], lower: &[u16], out: &mut [u16]) {
    let sum = |pair: &[u16; 2]| u32::from(pair[0]) + u32::from(pair[1]);
    for ((out, upper), lower) in out.iter_mut().zip(upper.as_chunks().0).zip(lower.as_chunks().0) {
        *out = ((sum(upper) + sum(lower) + 2) >> 2) as u16;
    }
    if upper.len() % 2 == 1 {
        let last = upper.len() - 1;
        out[last / 2] = (u32::from(upper[last]) + u32::from(lower[last])).div_ceil(2) as u16;
    }
}

#[simd]
fn halve_tile<S: Simd>(_: S, source: &Canvas, tile: &mut Tile) {
    let [width, height] = source.size();
    let columns = 2 * tile.area.columns.start..width.min(2 * tile.area.columns.end);
    for y in tile.rows() {
        let [upper, lower] =
            [2 * y, (2 * y + 1).min(height - 1)].map(|y| &source.row(y)[columns.clone()]);
        halve_rows(upper, lower, bytemuck::cast_slice_mut(tile.bytes_mut(0, y)));
    }
}

pub fn halve(engine: &Engine, source: &Canvas, target: &mut Canvas) {
    let target = target.reshaped(source.size().map(|n| n.div_ceil(2)), source.coding().depth);
    engine.fill(
        target,
        Work { reach: 0, cost: 0.3 },
        vectorized!(|s, tile| halve_tile(s, source, tile)),
    );
}
