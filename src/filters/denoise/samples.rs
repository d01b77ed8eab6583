//! A spread of 8x8 blocks of one plane, transformed, on which the plane is measured.

use super::cells::CellMaps;
use super::number::{LINE, Number, with_number};
use super::patch::Spare;
use super::planes::Scaling;
use super::transform::{AREA, Basis, SIDE};
use super::warp::{Prediction, TAPS};
use crate::tiles::prelude::*;

/// A block was drawn and not filmed if this many of its samples are its darkest or its brightest,
/// and those lie this many levels apart.
const DRAWN_SAMPLES: usize = 26;
const DRAWN_RANGE: f32 = 24.0;

/// Blocks straddle those of a codec, inside which it has zeroed most coefficients. An odd offset
/// does so after any usual crop too.
const OFF_GRID: usize = 3;

#[derive(Clone, Copy)]
pub struct Block {
    /// False in bars, overlays, clipped areas and holes, where nothing else is filled in.
    pub is_filmed: bool,
    /// Of the luma there, and from the frame's centre to a corner, both from 0 to 1.
    pub brightness: f32,
    pub distance: f32,
    pub residual: f32,
    pub novelty: f32,
    /// Orthonormal coefficients row by row, in the planes' codes: of the same place in the previous
    /// picture, and the frame's less those. Without a previous picture, all of a block is change.
    pub previous: [f32; AREA],
    pub change: [f32; AREA],
}

pub struct Sampling<'a> {
    pub plane: View<'a>,
    pub prediction: Option<Prediction<'a>>,
    pub maps: &'a CellMaps<'a>,
    /// 0 in the plane's holes.
    pub mask: Option<View<'a>>,
    pub scaling: Scaling,
    pub most: usize,
    /// Varies which blocks are taken.
    pub turn: usize,
}

impl Sampling<'_> {
    pub fn take(&self, engine: &Engine, blocks: &mut Vec<Block>) {
        let [across, down] = self.places();
        let (zeros, count) = ([0.0; AREA], self.most.min(across * down));
        let empty = Block {
            is_filmed: false,
            brightness: 0.0,
            distance: 0.0,
            residual: 0.0,
            novelty: 1.0,
            change: zeros,
            previous: zeros,
        };
        blocks.reserve_exact(count.saturating_sub(blocks.len()));
        blocks.resize(count, empty);
        engine.for_runs(blocks, 250.0, |first, run| {
            dispatch!(engine.cpu, |s| with_number!(self.scaling.depth, |T| {
                self.fill::<_, T>(s, first, count, run)
            }))
        });
    }

    fn places(&self) -> [usize; 2] {
        self.plane.size.map(|n| (n.saturating_sub(OFF_GRID) / SIDE).max(1))
    }

    /// One from each run of places, chosen so that they do not line up from row to row.
    fn corner(&self, index: usize, count: usize) -> [usize; 2] {
        let ([across, down], [width, height]) = (self.places(), self.plane.size);
        let (start, end) = (index * across * down / count, (index + 1) * across * down / count);
        let chance = ((index + 31 * self.turn).wrapping_mul(0x9e37_79b9) >> 16) & 0xffff;
        let place = start + chance * (end - start) / 0x10000;
        let inside = |place: usize, length: usize| {
            (SIDE * place + OFF_GRID).min(length.saturating_sub(SIDE))
        };
        [inside(place % across, width), inside(place / across, height)]
    }

    #[simd]
    fn fill<S: Simd, T: Number>(&self, s: S, first: usize, count: usize, blocks: &mut [Block]) {
        let (basis, mut spare, prediction) = (Basis::new(), Spare::default(), self.prediction);
        let taps = prediction.map(|prediction| prediction.interpolator.taps::<T>());
        let unit = (1 << (self.scaling.depth - self.plane.components[0].coding.depth)) as f32;
        let mut lines = [T::Line::<S>::splat(s, T::default()); _];
        for (index, block) in (first..).zip(blocks) {
            let corner = self.corner(index, count);
            self.prefetch(s, self.corner((index + 2).min(count - 1), count));
            let codes = self.codes(corner);
            let mut samples = [0.0; AREA];
            samples
                .iter_mut()
                .zip(codes)
                .for_each(|(sample, code)| *sample = f32::from(code) * unit);
            let frame = basis.transform(s, &samples);
            let energy = fold_lanes(
                s,
                &frame[1..],
                0.0,
                #[inline(always)]
                |sum, k| sum + k * k,
            )
            .reduce_sum();
            block.is_filmed = energy >= (AREA - 1) as f32 * self.scaling.rounding()
                && !self.is_drawn(&codes)
                && self.is_known(corner);
            if !block.is_filmed {
                continue;
            }

            let centre =
                [0, 1].map(|axis| (corner[axis] + SIDE / 2).min(self.plane.size[axis] - 1));
            let (cell, mut residual, mut novelty) = (centre.map(|n| n / SIDE), [0.0], [1.0]);
            self.maps.history(cell, &mut residual, &mut novelty);
            ([block.residual], [block.novelty]) = (residual, novelty);
            (block.brightness, block.distance) =
                (self.maps.brightness(cell), self.maps.distance(cell));
            let Some((prediction, taps)) = prediction.zip(taps.as_ref()) else {
                (block.previous, block.change) = ([0.0; AREA], frame);
                block.change[0] = 0.5 * (frame[1].abs() + frame[SIDE].abs());
                continue;
            };
            prediction.block::<S, T, SIDE>(
                s,
                (corner.map(|n| n as isize), prediction.shift(centre)),
                (taps, 0),
                (&mut spare, &mut lines),
                #[inline(always)]
                |y, line| (0..SIDE).for_each(|x| samples[SIDE * y + x] = line[x].to_f32()),
            );
            block.previous = basis.transform(s, &samples);
            for ((change, frame), previous) in
                block.change.iter_mut().zip(frame).zip(block.previous)
            {
                *change = frame - previous;
            }
        }
    }

    #[inline(always)]
    fn prefetch<S: Simd>(&self, s: S, corner @ [x, y]: [usize; 2]) {
        let (Plane { bytes, stride }, start) =
            (&self.plane.planes[0], self.plane.components[0].bytes(x..x + 1).start);
        for place in (y..y + SIDE).map(|y| y * stride + start) {
            prefetch(s.level(), bytes.get(place..place + 1).unwrap_or_default());
        }
        if let Some(prediction) = &self.prediction {
            let (residuals, [column, row]) = (self.maps.residuals, corner.map(|n| n / SIDE));
            residuals.prefetch(s.level(), row * residuals.size()[0] + column, 1);
            prediction.prefetch(s, corner, SIDE + TAPS - 1);
            prediction.prefetch(s, [x + LINE, y], SIDE + TAPS - 1);
        }
    }

    /// In a plane that is smaller than a block, the edge sample repeats.
    #[inline(always)]
    fn codes(&self, [left, top]: [usize; 2]) -> [u16; AREA] {
        let (component @ Component { coding, size: [width, height], step, .. }, mut codes) =
            (self.plane.components[0], [0; AREA]);
        let (Plane { bytes, stride }, start) =
            (&self.plane.planes[0], component.bytes(left..left + 1).start);
        for (y, out) in (top..).zip(codes.as_chunks_mut::<SIDE>().0) {
            let bytes = &bytes[y.min(height - 1) * stride + start..];
            if step == 1 && width >= SIDE {
                out.iter_mut().zip(&bytes[..SIDE]).for_each(|(out, &byte)| *out = byte.into());
            } else {
                *out = std::array::from_fn(|x| coding.get(&bytes[x.min(width - 1) * step..]));
            }
        }
        codes
    }

    #[inline(always)]
    fn is_drawn(&self, samples: &[u16; AREA]) -> bool {
        let least = samples.iter().fold(u16::MAX, |a, &b| a.min(b));
        let most = samples.iter().fold(0, |a, &b| a.max(b));
        let extremes: u16 = samples.iter().map(|&v| u16::from(v == least || v == most)).sum();
        // The rows of a plane that is lower than a block repeat.
        let is_whole = self.plane.size.iter().all(|&length| length >= SIDE);
        is_whole
            && f32::from(most - least)
                > DRAWN_RANGE / 255.0 * self.plane.components[0].coding.full_scale()
            && usize::from(extremes) >= DRAWN_SAMPLES
    }

    /// A few filled samples leave a block's noise much as it is.
    fn is_known(&self, [x, y]: [usize; 2]) -> bool {
        let Some(mask) = &self.mask else { return true };
        let [width, height] = mask.size;
        let holes =
            |y| mask.row(0, y)[x..width.min(x + SIDE)].iter().filter(|&&known| known == 0).count();
        (y..height.min(y + SIDE)).map(holes).sum::<usize>() <= SIDE
    }
}
