//! Shrinking by powers of two: rows, whole canvases, and tiles as they stream.

use std::ops::Range;

use crate::tiles::prelude::*;

pub const MOST_HALVINGS: usize = 3;

/// The samples in the even and in the odd columns of `row` from column `2 x` on.
#[inline(always)]
pub fn pairs<S: Simd, T: Sample>(s: S, row: &Row<T>, x: usize) -> (Vector<T, S>, Vector<T, S>) {
    row.get(s, 2 * x).deinterleave(row.get(s, 2 * x + Vector::<T, S>::LEN))
}

/// The means of the 2x2 blocks of two rows, from column `2 x` on.
#[inline(always)]
fn quads<S: Simd, T: Sample>(s: S, [upper, lower]: [&Row<T>; 2], x: usize) -> Vector<T, S> {
    let (left, right) = (2 * x, 2 * x + Vector::<T, S>::LEN);
    let (even, odd) = (upper.get(s, left) + lower.get(s, left))
        .deinterleave(upper.get(s, right) + lower.get(s, right));
    T::scale(even + odd, splat(s, T::fraction(0.25)))
}

/// Makes one row of half the `width` from two that have a sample beyond their end.
#[simd]
pub fn halve_pair<S: Simd, T: Sample>(s: S, rows: [&Row<T>; 2], width: usize, out: &mut Row<T>) {
    for x in steps::<S, T>(s, width.div_ceil(2).min(MAX_WIDTH / 2)) {
        out.set(s, x, quads(s, rows, x));
    }
}

/// The two rows that make up row `y` of a halved plane. The last of an odd `height` counts twice.
pub fn rows_under(y: usize, height: usize) -> [usize; 2] {
    [2 * y, (2 * y + 1).min(height - 1)]
}

/// Reads the first component of a frame as it is, or halved.
pub struct Shrinker<'a, T: Sample> {
    view: &'a View<'a>,
    rows: Option<[Scratch<T>; 2]>,
}

impl<'a, T: Sample> Shrinker<'a, T> {
    /// `log2` is 0 or 1.
    pub fn new(view: &'a View<'a>, log2: u32) -> Self {
        Self { view, rows: (log2 > 0).then(Default::default) }
    }

    #[inline(always)]
    pub fn read<S: Simd>(&mut self, s: S, tile: &mut Tile, y: usize, out: &mut Row<T>) {
        let Some(rows) = &mut self.rows else { return tile.read(s, (self.view, 0), y, out) };
        let [width, height] = tile.size();
        for (y, row) in rows_under(y, height).into_iter().zip(&mut *rows) {
            tile.read(s, (self.view, 0), y, row);
            row.repeat_last(width);
        }
        halve_pair(s, borrow(rows), width, out);
    }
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
        row.repeat_last(width);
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
        let [upper, lower] = rows_under(y, height).map(|y| &source.row(y)[columns.clone()]);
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
                row.set(s, x, quads(s, [upper, row], x));
            }
            if layer >= kept.start {
                tile.store(s, layer - kept.start, y, row);
            }
        }
    }
}
