//! Converts between stored samples and the numbers that kernels compute in.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::frame::{Coding, Component};
use super::interleave::{gather, scatter};
use super::lanes::{FIXED_BITS, Sample};
use super::row::{MAX_WIDTH, Scratch};

/// Holds the row that interleaved samples pass through.
#[derive(Default)]
pub struct Codec(Scratch<i32>);

impl Codec {
    /// Fills `out` with the samples from column `x` on.
    pub fn decode<S: Simd, T: Sample>(
        &mut self,
        s: S,
        (component, row): (&Component, &[u8]),
        x: usize,
        out: &mut [T],
    ) {
        let Component { coding, step, .. } = *component;
        let stored = &row[component.bytes(x..x + out.len())];
        if step == coding.bytes {
            return widen(s, coding, stored, out);
        }
        gather(s, (coding.bytes, step), stored, self.bytes());
        widen(s, coding, self.bytes(), out);
    }

    /// Stores `values` from column `x` on.
    pub fn encode<S: Simd, T: Sample>(
        &mut self,
        s: S,
        (component, row): (&Component, &mut [u8]),
        x: usize,
        values: &[T],
    ) {
        let Component { coding, step, .. } = *component;
        let stored = &mut row[component.bytes(x..x + values.len())];
        if step == coding.bytes {
            return narrow(s, coding, values, stored);
        }
        narrow(s, coding, values, self.bytes());
        scatter(s, (coding.bytes, step), self.bytes(), stored);
    }

    fn bytes(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(self.0.span_mut(0..MAX_WIDTH))
    }
}

// These loops are simple enough for the compiler to vectorise, tails included.

#[simd]
fn widen<S: Simd, T: Sample>(_: S, coding: Coding, stored: &[u8], out: &mut [T]) {
    let Coding { depth, shift, .. } = coding;
    if coding.bytes == 1 {
        for (out, &byte) in out.iter_mut().zip(stored) {
            *out = T::from_code(byte.into(), 8);
        }
        return;
    }
    if coding == Coding::FIXED_POINT {
        for (out, &pair) in out.iter_mut().zip(stored.as_chunks().0) {
            *out = T::from_code(u16::from_ne_bytes(pair), FIXED_BITS);
        }
        return;
    }
    let most = u16::MAX >> (16 - depth);
    for (out, &pair) in out.iter_mut().zip(stored.as_chunks().0) {
        let word = u16::from_le_bytes(pair);
        let word = if coding.big_endian { word.swap_bytes() } else { word };
        *out = T::from_code((word >> shift).min(most), depth);
    }
}

#[simd]
fn narrow<S: Simd, T: Sample>(_: S, coding: Coding, values: &[T], stored: &mut [u8]) {
    if coding.bytes == 1 {
        for (byte, value) in stored.iter_mut().zip(values) {
            *byte = value.to_code(8) as u8;
        }
        return;
    }
    if coding == Coding::FIXED_POINT {
        for (pair, value) in stored.as_chunks_mut().0.iter_mut().zip(values) {
            *pair = value.to_code(FIXED_BITS).to_ne_bytes();
        }
        return;
    }
    for (pair, value) in stored.as_chunks_mut().0.iter_mut().zip(values) {
        let word = value.to_code(coding.depth) << coding.shift;
        *pair = if coding.big_endian { word.swap_bytes() } else { word }.to_le_bytes();
    }
}
