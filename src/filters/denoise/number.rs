//! The arithmetic that differs between the two kinds of plane: 13-bit fixed point for samples of up
//! to 10 bits, and floats for deeper ones, whose differences would not fit 16 bits.

use fearless_simd::{f32x16, i16x16, i32x8, u16x16};

use crate::tiles::prelude::*;

/// The samples in a [`Number::Line`].
pub const LINE: usize = 16;

pub trait Number: Sample + std::ops::Sub<Output = Self> {
    /// A row of a motion block, whatever the native width.
    type Line<S: Simd>: SimdBase<S, Element = Self>;
    /// Running sums of a block's products.
    type Sums<S: Simd>: SimdBase<S, Element: Default>;

    /// The number that [`Sample::scale`] takes for 1.
    const ONE: f32;
    /// Half the step between two numbers, which makes rounding down into rounding.
    const HALF_STEP: f32;
    /// What brings a sum of eight samples back into range. In fixed point, that sum has wrapped
    /// around.
    const EIGHT_GREYS: Self;
    /// How many vectors of floats hold one vector of these.
    const PARTS: usize;

    fn to_line<S: Simd>(words: u16x16<S>) -> Self::Line<S>;
    fn scale_line<S: Simd>(line: Self::Line<S>, fraction: Self) -> Self::Line<S>;
    fn products<S: Simd>(a: Self::Line<S>, b: Self::Line<S>) -> Self::Sums<S>;
    fn total<S: Simd>(sums: Self::Sums<S>) -> f32;
    fn to_f32(self) -> f32;

    #[inline(always)]
    fn line<S: Simd>(s: S, words: &[u16]) -> Self::Line<S> {
        Self::to_line(u16x16::from_slice(s, &words[..LINE]))
    }

    /// Of numbers that are not negative.
    fn average<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Vector<Self, S>;
    fn saturating_add<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Vector<Self, S>;
    fn saturating_sub<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Vector<Self, S>;
    /// `max(0, a - b)`, of numbers that are not negative.
    fn excess<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Vector<Self, S>;

    /// Sorts a row's samples by their column in a block, so that each lane holds another block.
    fn to_lanes<S: Simd>(samples: [Vector<Self, S>; 8]) -> [Vector<Self, S>; 8];
    fn from_lanes<S: Simd>(columns: [Vector<Self, S>; 8]) -> [Vector<Self, S>; 8];
    /// Puts one number for each of those blocks into the same order.
    fn cells_to_lanes<S: Simd>(parts: [S::f32s; 2]) -> [S::f32s; 2];
    fn cells_from_lanes<S: Simd>(parts: [S::f32s; 2]) -> [S::f32s; 2];

    fn to_floats<S: Simd>(v: Vector<Self, S>) -> [S::f32s; 2];
    /// Rounds towards zero, and saturates.
    fn from_floats<S: Simd>(parts: [S::f32s; 2]) -> Vector<Self, S>;
    /// Rounds down to a number above zero that this kind can hold.
    fn whole<S: Simd>(v: S::f32s) -> S::f32s;
}

impl Number for i16 {
    type Line<S: Simd> = i16x16<S>;
    type Sums<S: Simd> = i32x8<S>;

    const ONE: f32 = i16::MAX as f32;
    const HALF_STEP: f32 = 0.5;
    const EIGHT_GREYS: Self = i16::MIN;
    const PARTS: usize = 2;

    #[inline(always)]
    fn to_line<S: Simd>(words: u16x16<S>) -> i16x16<S> {
        words.bitcast()
    }

    #[inline(always)]
    fn scale_line<S: Simd>(line: i16x16<S>, fraction: i16) -> i16x16<S> {
        scale_sixteen(line, fraction)
    }

    /// Sixteen lines of 13-bit differences just fit.
    #[inline(always)]
    fn products<S: Simd>(a: i16x16<S>, b: i16x16<S>) -> i32x8<S> {
        a.pairwise_dot_product(b)
    }

    #[inline(always)]
    fn total<S: Simd>(sums: i32x8<S>) -> f32 {
        8.0 * (sums >> 3u32).reduce_sum() as f32
    }

    #[inline(always)]
    fn to_f32(self) -> f32 {
        self.into()
    }

    #[inline(always)]
    fn average<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
        average_unsigned::<S>(a, b)
    }

    #[inline(always)]
    fn saturating_add<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
        a.saturating_add(b)
    }

    #[inline(always)]
    fn saturating_sub<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
        a.saturating_sub(b)
    }

    #[inline(always)]
    fn excess<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
        a.bitcast::<S::u16s>().saturating_sub(b.bitcast::<S::u16s>()).bitcast()
    }

    #[inline(always)]
    fn to_lanes<S: Simd>(samples: [S::i16s; 8]) -> [S::i16s; 8] {
        transpose::<S>(samples)
    }

    #[inline(always)]
    fn from_lanes<S: Simd>(columns: [S::i16s; 8]) -> [S::i16s; 8] {
        transpose::<S>(columns)
    }

    /// The blocks that shared a vector are now eight lanes apart.
    #[inline(always)]
    fn cells_to_lanes<S: Simd>(parts: [S::f32s; 2]) -> [S::f32s; 2] {
        unshuffle(parts, S::i16s::LEN / 8)
    }

    #[inline(always)]
    fn cells_from_lanes<S: Simd>(parts: [S::f32s; 2]) -> [S::f32s; 2] {
        shuffle(parts, S::i16s::LEN / 8)
    }

    #[inline(always)]
    fn to_floats<S: Simd>(v: S::i16s) -> [S::f32s; 2] {
        let (low, high) = v.widen();
        [low.to_float(), high.to_float()]
    }

    #[inline(always)]
    fn from_floats<S: Simd>([low, high]: [S::f32s; 2]) -> S::i16s {
        low.min(Self::ONE).to_int::<S::i32s>().saturating_narrow(high.min(Self::ONE).to_int())
    }

    #[inline(always)]
    fn whole<S: Simd>(v: S::f32s) -> S::f32s {
        v.floor().max(1.0)
    }
}

impl Number for f32 {
    type Line<S: Simd> = f32x16<S>;
    type Sums<S: Simd> = f32x16<S>;

    const ONE: f32 = 1.0;
    const HALF_STEP: f32 = 0.0;
    const EIGHT_GREYS: Self = 0.0;
    const PARTS: usize = 1;

    #[inline(always)]
    fn to_line<S: Simd>(words: u16x16<S>) -> f32x16<S> {
        let (low, high) = words.widen();
        low.combine(high).cast_signed().to_float()
    }

    #[inline(always)]
    fn scale_line<S: Simd>(line: f32x16<S>, fraction: f32) -> f32x16<S> {
        line * fraction
    }

    #[inline(always)]
    fn products<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
        a * b
    }

    #[inline(always)]
    fn total<S: Simd>(sums: f32x16<S>) -> f32 {
        sums.reduce_sum()
    }

    #[inline(always)]
    fn to_f32(self) -> f32 {
        self
    }

    #[inline(always)]
    fn average<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
        (a + b) * 0.5
    }

    #[inline(always)]
    fn saturating_add<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
        a + b
    }

    #[inline(always)]
    fn saturating_sub<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
        a - b
    }

    #[inline(always)]
    fn excess<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
        (a - b).max(0.0)
    }

    #[inline(always)]
    fn to_lanes<S: Simd>(samples: [S::f32s; 8]) -> [S::f32s; 8] {
        unshuffle(samples, 8)
    }

    #[inline(always)]
    fn from_lanes<S: Simd>(columns: [S::f32s; 8]) -> [S::f32s; 8] {
        shuffle(columns, 8)
    }

    #[inline(always)]
    fn cells_to_lanes<S: Simd>(parts: [S::f32s; 2]) -> [S::f32s; 2] {
        parts
    }

    #[inline(always)]
    fn cells_from_lanes<S: Simd>(parts: [S::f32s; 2]) -> [S::f32s; 2] {
        parts
    }

    #[inline(always)]
    fn to_floats<S: Simd>(v: S::f32s) -> [S::f32s; 2] {
        [v; 2]
    }

    #[inline(always)]
    fn from_floats<S: Simd>([v, _]: [S::f32s; 2]) -> S::f32s {
        v
    }

    #[inline(always)]
    fn whole<S: Simd>(v: S::f32s) -> S::f32s {
        v.max(1e-12)
    }
}

/// Deals the vectors' numbers out onto a power of two of `piles`, and lays those end to end.
#[inline(always)]
fn unshuffle<S: Simd, V: SimdBase<S>, const N: usize>(mut vectors: [V; N], piles: usize) -> [V; N] {
    for _ in 0..piles.ilog2() {
        let old = vectors;
        for i in 0..N / 2 {
            (vectors[i], vectors[i + N / 2]) = old[2 * i].deinterleave(old[2 * i + 1]);
        }
    }
    vectors
}

/// The inverse of [`unshuffle`].
#[inline(always)]
pub fn shuffle<S: Simd, V: SimdBase<S>, const N: usize>(
    mut vectors: [V; N],
    piles: usize,
) -> [V; N] {
    for _ in 0..piles.ilog2() {
        let old = vectors;
        for i in 0..N / 2 {
            (vectors[2 * i], vectors[2 * i + 1]) = old[i].interleave(old[i + N / 2]);
        }
    }
    vectors
}

/// Runs `body` with `T` as the [`Number`] for planes of this depth.
macro_rules! with_number {
    ($depth:expr, |$number:ident| $body:expr) => {
        if $depth == $crate::tiles::prelude::FIXED_BITS {
            type $number = i16;
            $body
        } else {
            type $number = f32;
            $body
        }
    };
}
pub(super) use with_number;
