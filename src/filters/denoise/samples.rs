//! A spread of 8x8 blocks of one plane, transformed, on which the plane is measured.

use super::patch::{Patch, Spare};
use super::transform::{AREA, Basis, SIDE};
use super::warp::Past;
use crate::tiles::prelude::*;

/// A block with this share of its samples equal to their right neighbours, and a range of this
/// many levels, was drawn and not filmed.
const DRAWN_SHARE: f32 = 0.4;
const DRAWN_RANGE: f32 = 24.0;

/// Blocks straddle those of a codec, inside which it has zeroed most coefficients. An odd offset
/// does so after any usual crop too.
const OFF_GRID: usize = 3;

#[derive(Clone, Copy)]
pub struct Block {
    /// Of the luma there, from 0 to 1.
    pub brightness: f32,
    pub now: [f32; AREA],
    /// The same place in the last output, if there is one.
    pub past: [f32; AREA],
}

/// Only blocks that can hold noise: not those of bars, overlays, clipped areas or holes.
#[derive(Default)]
pub struct Samples {
    pub blocks: Vec<Block>,
    /// How many were looked at.
    pub tried: usize,
}

pub struct Sampling<'a> {
    pub plane: &'a Canvas,
    pub past: Option<&'a Past<'a>>,
    /// The brightness at a sample, or none if it is not to be measured.
    pub brightness: &'a (dyn Fn([usize; 2]) -> Option<f32> + Sync),
    /// The value of 1/255 of full scale.
    pub level: f32,
    pub most: usize,
    /// Varies which blocks are taken.
    pub turn: usize,
}

impl Samples {
    #[simd]
    pub fn take<S: Simd>(&mut self, s: S, sampling: &Sampling) {
        let Sampling { plane, past, brightness, level, most, turn } = *sampling;
        let [across, down] = plane.size().map(|n| (n.saturating_sub(OFF_GRID) / SIDE).max(1));
        let (basis, mut spare, all) = (Basis::new(), Spare::default(), across * down);
        self.tried = most.min(all);
        self.blocks.clear();
        self.blocks.reserve_exact(self.tried);
        let tried = self.tried;
        let corner_of = |i: usize| {
            // One from each run of blocks, at a place that does not line up from row to row.
            let (start, end) = (i * all / tried, (i + 1) * all / tried);
            let index = start
                + (((i + 31 * turn).wrapping_mul(0x9e37_79b9) >> 16) & 0xffff) * (end - start)
                    / 0x10000;
            let inside = |place: usize, length: usize| {
                (SIDE * place + OFF_GRID).min(length.saturating_sub(SIDE))
            };
            [inside(index % across, plane.size()[0]), inside(index / across, plane.size()[1])]
        };
        for i in 0..tried {
            let (corner, [x, y]) = (corner_of(i), corner_of(i + 2));
            for plane in past.map(|past| past.plane).into_iter().chain([plane]) {
                (y..y + SIDE + 2)
                    .for_each(|y| plane.prefetch(s.level(), y * plane.size()[0] + x, 1));
            }
            let Some(brightness) = brightness(corner) else { continue };
            let patch = Patch::new::<SIDE>(plane, corner.map(|n| n as isize), SIDE, &mut spare);
            let mut samples = [0u16; AREA];
            for (y, row) in samples.chunks_exact_mut(SIDE).enumerate() {
                row.copy_from_slice(bytemuck::cast_slice(patch.row::<SIDE>(y)));
            }
            let range = samples.iter().fold(0, |a, &b| b.max(a))
                - samples.iter().fold(u16::MAX, |a, &b| b.min(a));
            let equal: u16 =
                samples.iter().zip(&samples[1..]).map(|(a, b)| u16::from(a == b)).sum();
            // Nor does noise leave all rows or all columns alike, if the plane has so many.
            let (rows, [width, height]) = (samples.as_chunks::<SIDE>().0, plane.size());
            if range == 0
                || height >= SIDE && samples[SIDE..] == samples[..AREA - SIDE]
                || width >= SIDE && rows.iter().all(|row| *row == [row[0]; SIDE])
                || f32::from(range) > DRAWN_RANGE * level
                    && f32::from(equal) > DRAWN_SHARE * AREA as f32
            {
                continue;
            }
            let mut block = Block {
                brightness,
                now: basis.transform(s, &samples.map(f32::from)),
                past: [0.0; AREA],
            };
            if let Some(past) = past {
                past.block(
                    s,
                    corner,
                    SIDE,
                    &mut spare,
                    #[inline(always)]
                    |y, row| {
                        for x in 0..SIDE {
                            let now = samples[SIDE * y + x];
                            block.past[SIDE * y + x] =
                                f32::from(now) + f32::from(row[x].wrapping_sub(now as i16));
                        }
                    },
                );
                block.past = basis.transform(s, &block.past);
            }
            self.blocks.push(block);
        }
    }
}
