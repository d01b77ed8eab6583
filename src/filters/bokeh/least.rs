//! The least blur radius near each vector of pixels, found once for each depth map.

use super::MAX_RADIUS;
use crate::filters::stages::resample::pairs;
use crate::filters::stages::second_input::Second;
use crate::tiles::prelude::*;

/// It has one sample for each vector. A radius of 0 is left out, as such a pixel has no weight.
#[derive(Default)]
pub struct Least {
    /// Within reach in the vector's own row.
    in_row: Canvas,
    /// In all rows within reach.
    nearby: Canvas,
    /// The id of the radii that those are of, and the reach.
    source: Option<(u64, [usize; 2])>,
}

/// One of those planes, under the part of the frame in hand.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    plane: &'a Canvas,
    corner: [usize; 2],
}

impl Least {
    /// Within `reach` columns, and within `reach` columns and rows.
    pub fn find(&mut self, engine: &Engine, radii: &Second, reach: [usize; 2]) -> [Bounds<'_>; 2] {
        let Second { whole, id, part } = radii;
        if self.source.replace((*id, reach)) != self.source {
            let lanes = dispatch!(engine.cpu, |s| lanes(s));
            let size = [whole.size[0].div_ceil(lanes), whole.size[1]];
            let planes = Frame::empty(whole.size)
                .join(self.in_row.reshaped(size, FIXED_BITS), [lanes.ilog2(), 0])
                .join(self.nearby.reshaped(size, FIXED_BITS), [lanes.ilog2(), 0]);
            let work = Work { reach: reach[0].max(reach[1]), cost: 0.2 };
            engine.fill(planes, work, vectorized!(|s, tile| store(s, whole, reach, tile)));
        }
        let corner = [part.columns.start, part.rows.start];
        [&self.in_row, &self.nearby].map(|plane| Bounds { plane, corner })
    }
}

impl Bounds<'_> {
    /// Under the whole frame.
    pub fn whole(self) -> Self {
        Self { corner: [0; 2], ..self }
    }

    /// Gives each vector in a tile's row one sample, which no radius within its reach is below.
    #[inline(always)]
    pub fn read<S: Simd>(self, s: S, tile: &Tile, y: usize, out: &mut Row<i32>) {
        let (lanes, left) = (lanes(s), self.corner[0] + tile.origin());
        let kept = &self.plane.row(self.corner[1] + y)[left / lanes..];
        let out = out.span_mut(0..tile.width().div_ceil(lanes));
        out.iter_mut().zip(kept).for_each(|(out, &least)| *out = least.into());
        // A part's vectors may each straddle two of the frame's.
        if left % lanes != 0 {
            out.iter_mut().zip(&kept[1..]).for_each(|(out, &next)| *out = (*out).min(next.into()));
        }
    }
}

#[inline(always)]
fn lanes<S: Simd>(_: S) -> usize {
    S::f32s::LEN
}

#[simd]
fn store<S: Simd>(s: S, radii: &View, [across, down]: [usize; 2], tile: &mut Tile) {
    let size @ [vectors, _] = tile.size_of(tile.component(0));
    let mut ring = Ring::<i16>::new(size, [0, down]);
    let row: &mut Row<i16> = &mut Scratch::default();
    for y in tile.rows() {
        ring.advance(s, y, |y, [least]| {
            tile.read(s, (radii, 0), y, row);
            find_in_row(s, row, tile.width(), across, least);
        });
        let rows = ring.within_reach(y);
        for i in steps::<S, i16>(s, vectors) {
            let mut found = splat(s, i16::MAX);
            for [least] in &rows {
                found = found.min(least.get(s, i));
            }
            row.set(s, i, found);
        }
        tile.store(s, 0, y, ring.row(y, 0));
        tile.store(s, 1, y, row);
    }
}

#[simd]
fn find_in_row<S: Simd>(
    s: S,
    radii: &mut Row<i16>,
    width: usize,
    reach: usize,
    least: &mut Row<i16>,
) {
    let (lanes, reach) = (lanes(s), reach.min(MAX_RADIUS));
    for x in steps::<S, i16>(s, width) {
        let radius = radii.get(s, x);
        radii.set(s, x, radius.simd_gt(0).select(radius, splat(s, MAX_RADIUS as i16)));
    }
    radii.replicate(s, width, reach + lanes);
    // Between them, the lanes of one vector see every column within its reach.
    for x in steps::<S, i16>(s, width) {
        let mut found = radii.beside(s, x, reach as isize);
        for i in 0..(2 * reach).div_ceil(lanes) {
            found = found.min(radii.beside(s, x, (i * lanes) as isize - reach as isize));
        }
        least.set(s, x, found);
    }
    for halvings in 1..=lanes.ilog2() {
        for x in steps::<S, i16>(s, width.next_multiple_of(lanes) >> halvings) {
            let (even, odd) = pairs(s, least, x);
            least.set(s, x, even.min(odd));
        }
    }
}
