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
        match (coding.bytes, step) {
            (1, 1) | (2, 2) => widen(s, coding, stored, out),
            (1, 2) => widen_spaced::<S, T, 2>(s, stored, out),
            (1, 4) => widen_spaced::<S, T, 4>(s, stored, out),
            lattice => {
                gather(s, lattice, stored, self.bytes());
                widen(s, coding, self.bytes(), out);
            }
        }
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
        match (coding.bytes, step) {
            (1, 1) | (2, 2) => narrow(s, coding, values, stored),
            (1, 2) => narrow_spaced::<S, T, 2>(s, values, stored),
            (1, 4) => narrow_spaced::<S, T, 4>(s, values, stored),
            (4, 4) => stored.copy_from_slice(bytemuck::cast_slice(values)),
            lattice => {
                narrow(s, coding, values, self.bytes());
                scatter(s, lattice, self.bytes(), stored);
            }
        }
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

/// A sample and the bytes up to the next as one number, since vectors cannot skip bytes.
#[inline(always)]
fn word<const STEP: usize>(bytes: &[u8; STEP]) -> u32 {
    let mut word = [0; 4];
    word[..STEP].copy_from_slice(bytes);
    u32::from_le_bytes(word)
}

/// Of 8-bit samples that lie `STEP` bytes apart.
#[simd]
fn widen_spaced<S: Simd, T: Sample, const STEP: usize>(_: S, stored: &[u8], out: &mut [T]) {
    let (words, last) = stored.as_chunks::<STEP>();
    for (out, bytes) in out.iter_mut().zip(words) {
        *out = T::from_code(word(bytes) as u16 & 0xff, 8);
    }
    if let [byte] = *last {
        out[words.len()] = T::from_code(byte.into(), 8);
    }
}

#[simd]
fn narrow_spaced<S: Simd, T: Sample, const STEP: usize>(_: S, values: &[T], stored: &mut [u8]) {
    let (words, last) = stored.as_chunks_mut::<STEP>();
    for (bytes, value) in words.iter_mut().zip(values) {
        let merged = word(bytes) & !0xff | u32::from(value.to_byte());
        bytes.copy_from_slice(&merged.to_le_bytes()[..STEP]);
    }
    if let [byte] = last {
        *byte = values[words.len()].to_byte();
    }
}
