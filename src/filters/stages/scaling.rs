//! Canvases at a half, a quarter and an eighth of their size, in whole numbers.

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

/// Fills each level with the one before it, halved.
pub fn build_pyramid<'a>(engine: &Engine, mut source: &'a Canvas, levels: &'a mut [Canvas]) {
    for level in levels {
        halve(engine, source, level);
        source = level;
    }
}

/// Adds `after` - `before`, enlarged four times by linear interpolation, to `plane`.
pub fn add_change(engine: &Engine, [before, after]: [&Canvas; 2], plane: &mut Canvas) {
    let depth = plane.coding().depth;
    let kernel = vectorized!(|s, tile| match depth {
        FIXED_BITS => add_to_tile::<_, i16>(s, [before, after], tile),
        _ => add_to_tile::<_, f32>(s, [before, after], tile),
    });
    engine.update(plane.view_mut(), Work { reach: 0, cost: 0.25 }, kernel);
}

#[simd]
fn add_to_tile<S: Simd, T: Sample>(s: S, [before, after]: [&Canvas; 2], tile: &mut Tile) {
    let ([width, height], first) = (before.size(), tile.origin() / 4);
    let count = tile.width().div_ceil(4);
    let mut changes = Ring::<T>::new([tile.width(), height], [0, 1]);
    let [narrow, row]: [&mut Row<T>; 2] = [&mut Scratch::default(), &mut Scratch::default()];
    for y in tile.rows() {
        changes.advance(
            s,
            y / 4,
            #[inline(always)]
            |y, [wide]| {
                let (before, after) = (before.row(y), after.row(y));
                let change = |x: usize| T::from_i16(after[x].wrapping_sub(before[x]) as i16);
                for (out, x) in narrow.span_mut(0..count).iter_mut().zip(first..first + count) {
                    *out = change(x);
                }
                *narrow.sample(-1) = change(first.saturating_sub(1));
                *narrow.sample(count as isize) = change((first + count).min(width - 1));
                quadruple(s, narrow, count, wide);
            },
        );
        let (side, share) = QUARTERS[y % 4];
        let (near, far, share) =
            (changes.row(y / 4, 0), changes.row(y / 4, side), splat(s, T::fraction(share)));
        tile.load(s, 0, y, row);
        for x in steps::<S, T>(s, tile.width()) {
            row.set(
                s,
                x,
                row.get(s, x) + near.get(s, x) + T::scale(far.get(s, x) - near.get(s, x), share),
            );
        }
        tile.store(s, 0, y, row);
    }
}

/// For each quarter of a sample, the side of its other neighbour and that one's share.
const QUARTERS: [(isize, f32); 4] = [(-1, 0.375), (-1, 0.125), (1, 0.125), (1, 0.375)];

/// Enlarges a row that has a sample beyond either end.
#[inline(always)]
pub fn quadruple<S: Simd, T: Sample>(s: S, row: &Row<T>, width: usize, out: &mut Row<T>) {
    for x in steps::<S, T>(s, width) {
        let mut quarters = [row.get(s, x); 4];
        for (quarter, (side, share)) in quarters.iter_mut().zip(QUARTERS) {
            *quarter += T::scale(row.beside(s, x, side) - *quarter, splat(s, T::fraction(share)));
        }
        let ((a, b), (c, d)) =
            (quarters[0].interleave(quarters[2]), quarters[1].interleave(quarters[3]));
        let ((first, second), (third, fourth)) = (a.interleave(c), b.interleave(d));
        for (i, v) in [first, second, third, fourth].into_iter().enumerate() {
            out.set(s, 4 * x + i * Vector::<T, S>::LEN, v);
        }
    }
}
