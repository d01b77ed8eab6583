//! The number types that kernels compute in.

use fearless_simd::{f32x16, prelude::*};

use super::primitives::multiply_q15;

/// A native-width vector of `T`.
pub type Vector<T, S> = <T as Lane>::Vector<S>;

/// A number that rows can hold.
pub trait Lane: bytemuck::Pod + Default + Send + Sync {
    type Vector<S: Simd>: SimdBase<S, Element = Self>;
}

impl Lane for i16 {
    type Vector<S: Simd> = S::i16s;
}

impl Lane for i32 {
    type Vector<S: Simd> = S::i32s;
}

impl Lane for f32 {
    type Vector<S: Simd> = S::f32s;
}

/// A number that picture samples are loaded as.
///
/// `f32` holds the code itself. `i16`, for up to 10 bits, holds it scaled to 13 bits, which leaves
/// fractional bits below and room for a sum of four above.
pub trait Sample: Lane {
    /// The value that one code is loaded as.
    fn unit(depth: u32) -> f32;
    fn from_f32(value: f32) -> Self;
    fn from_code(code: u16, depth: u32) -> Self;
    /// Rounds to nearest and clamps.
    fn to_code(self, depth: u32) -> u16;

    /// The same for 8 bits. It is faster where the samples lie apart, and slower where they do not.
    #[inline(always)]
    fn to_byte(self) -> u8 {
        self.to_code(8) as u8
    }

    /// Prepares a factor between -1 and 1 for [`Self::scale`].
    fn fraction(factor: f32) -> Self;
    fn scale<S: Simd>(v: Vector<Self, S>, fraction: Vector<Self, S>) -> Vector<Self, S>;
    /// `base + gain * v`, where overflow saturates.
    fn add_amplified<S: Simd>(
        base: Vector<Self, S>,
        v: Vector<Self, S>,
        gain: Gain,
    ) -> Vector<Self, S>;

    /// The value that 1/255 of full scale is loaded as.
    fn level(depth: u32) -> f32 {
        Self::unit(depth) * ((1u32 << depth) - 1) as f32 / 255.0
    }

    fn mid_grey(depth: u32) -> Self {
        Self::from_code(1 << (depth - 1), depth)
    }
}

/// A factor of any size, also split as `fraction * 2^shift` for fixed point.
#[derive(Clone, Copy)]
pub struct Gain {
    factor: f32,
    fraction: i16,
    shift: u32,
}

impl Gain {
    pub fn new(factor: f64) -> Self {
        let shift = factor.abs().max(1.0).log2().ceil() as u32;
        let fraction = i16::fraction(factor as f32 / (1 << shift) as f32);
        Self { factor: factor as f32, fraction, shift }
    }
}

/// The bits that full scale takes in an `i16`.
pub const FIXED_BITS: u32 = 13;

impl Sample for i16 {
    fn unit(depth: u32) -> f32 {
        (1 << (FIXED_BITS - depth)) as f32
    }

    fn from_f32(value: f32) -> Self {
        value.round() as i16
    }

    #[inline(always)]
    fn from_code(code: u16, depth: u32) -> Self {
        (code << (FIXED_BITS - depth)) as i16
    }

    #[inline(always)]
    fn to_code(self, depth: u32) -> u16 {
        let shift = FIXED_BITS - depth;
        let rounded = self.saturating_add(1 << shift >> 1) >> shift;
        rounded.max(0).min((1 << depth) - 1) as u16
    }

    fn fraction(factor: f32) -> Self {
        (factor * 32768.0).round().clamp(-32767.0, 32767.0) as i16
    }

    #[inline(always)]
    fn scale<S: Simd>(v: S::i16s, fraction: S::i16s) -> S::i16s {
        multiply_q15::<S>(v, fraction)
    }

    #[inline(always)]
    fn add_amplified<S: Simd>(base: S::i16s, mut v: S::i16s, gain: Gain) -> S::i16s {
        if gain.shift > 0 {
            // What this clamp cuts would have left the code range anyway.
            let most = i16::MAX >> gain.shift;
            v = v.max(-most).min(most) << gain.shift;
        }
        base.saturating_add(multiply_q15::<S>(v, splat(v.token(), gain.fraction)))
    }
}

/// Adding this leaves a float below 2^22, rounded, in the low bits, in one step instead of three.
pub const ROUNDER: f32 = (3 << 22) as f32;

impl Sample for f32 {
    fn unit(_: u32) -> f32 {
        1.0
    }

    fn from_f32(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn from_code(code: u16, _: u32) -> Self {
        f32::from(code)
    }

    #[inline(always)]
    fn to_code(self, depth: u32) -> u16 {
        // Unlike `max`, `round` and `as`, these steps vectorise to one instruction each, and the
        // clamp becomes a part of the packing.
        let low = if self > -1.0 { self } else { -1.0 };
        let rounded = (low + ROUNDER).to_bits() as i32 - ROUNDER.to_bits() as i32;
        rounded.max(0).min((1 << depth) - 1) as u16
    }

    #[inline(always)]
    fn to_byte(self) -> u8 {
        let low = if self > 0.0 { self } else { 0.0 };
        let clamped = if low < 255.0 { low } else { 255.0 };
        (clamped + ROUNDER).to_bits() as u8
    }

    fn fraction(factor: f32) -> Self {
        factor
    }

    #[inline(always)]
    fn scale<S: Simd>(v: S::f32s, fraction: S::f32s) -> S::f32s {
        v * fraction
    }

    #[inline(always)]
    fn add_amplified<S: Simd>(base: S::f32s, v: S::f32s, gain: Gain) -> S::f32s {
        base + v * gain.factor
    }
}

#[inline(always)]
pub fn splat<S: Simd, T: Lane>(s: S, value: T) -> Vector<T, S> {
    Vector::<T, S>::splat(s, value)
}

#[inline(always)]
pub fn round_to_int<S: Simd>(v: S::f32s) -> S::i32s {
    v.round_ties_even().to_int()
}

/// A sum that is the same for every instruction set.
#[inline(always)]
pub fn sum_lanes<S: Simd>(s: S, values: &[f32]) -> f32 {
    fold_lanes(
        s,
        values,
        0.0,
        #[inline(always)]
        |a, b| a + b,
    )
    .reduce_sum()
}

/// Folds `values` lane by lane, from an `identity` that `fold` ignores. The lanes are always
/// sixteen, so that a sum is the same for every instruction set.
#[inline(always)]
pub fn fold_lanes<S: Simd>(
    s: S,
    values: &[f32],
    identity: f32,
    fold: impl Fn(f32x16<S>, f32x16<S>) -> f32x16<S>,
) -> f32x16<S> {
    let (whole, rest) = values.as_chunks::<16>();
    let mut last = [identity; 16];
    last[..rest.len()].copy_from_slice(rest);
    let mut total = f32x16::splat(s, identity);
    for lanes in whole {
        total = fold(total, f32x16::from_slice(s, lanes));
    }
    fold(total, f32x16::from_slice(s, &last))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_become_the_nearest_byte_by_either_way() {
        let halves = (-600..1200).map(|i| i as f32 / 2.0);
        let near = halves.flat_map(|v| [v.next_down(), v, v.next_up()]);
        for v in near.chain([f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e7, -1e7, 1e30]) {
            let nearest = v.round_ties_even() as u8;
            assert_eq!((v.to_byte(), v.to_code(8)), (nearest, nearest.into()), "{v}");
        }
    }
}
