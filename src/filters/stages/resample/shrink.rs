//! Shrinking by powers of two: rows, whole canvases, and tiles as they stream.

use std::ops::Range;

use crate::tiles::prelude::*;

pub const MOST_HALVINGS: usize = 3;

/// The samples in the even and in the odd columns of `row` from column `2 x` on.
#[inline(always)]
pub fn pairs<S: Simd>(s: S, row: &Row<f32>, x: usize) -> (S::f32s, S::f32s) {
    row.get(s, 2 * x).deinterleave(row.get(s, 2 * x + S::f32s::LEN))
}

/// Replaces the start of a row by the sums of its runs of `2^log2` samples, times `factor`.
#[simd]
pub fn shrink<S: Simd>(s: S, row: &mut Row<f32>, mut width: usize, log2: u32, mut factor: f32) {
    if log2 == 0 {
        for x in steps::<S, f32>(s, width) {
            row.set(s, x, row.get(s, x) * factor);
        }
    }
    for _ in 0..log2 {
        *row.sample(width as isize) = *row.sample(width as isize - 1);
        width = width.div_ceil(2);
        for x in steps::<S, f32>(s, width) {
            let (even, odd) = pairs(s, row, x);
            row.set(s, x, (even + odd) * factor);
        }
        factor = 1.0;
    }
}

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

/// In whole numbers, which keeps all 16 bits without going through floats.
pub fn halve(engine: &Engine, source: &Canvas, target: &mut Canvas) {
    let target = target.reshaped(source.size().map(|n| n.div_ceil(2)), source.coding().depth);
    engine.fill(
        target,
        Work { reach: 0, cost: 0.3 },
        vectorized!(|s, tile| halve_tile(s, source, tile)),
    );
}

/// Halves the rows that `read` gives again and again, and stores the `kept` layers as the tile's
/// components. A row goes up through the layers until it is an even one, which waits for the next.
/// The last of an odd number of rows or columns counts twice.
#[simd]
pub fn halve_repeatedly<S: Simd, T: Sample>(
    s: S,
    kept: &Range<usize>,
    tile: &mut Tile,
    read: impl Fn(&mut Tile, usize, &mut Row<T>),
) {
    let (mut row, mut uppers) = <(Scratch<T>, [Scratch<T>; MOST_HALVINGS])>::default();
    let quarter = splat(s, T::fraction(0.25));
    for mut y in tile.rows() {
        read(tile, y, &mut row);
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
