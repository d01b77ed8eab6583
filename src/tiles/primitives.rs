//! The operations that `fearless_simd` lacks, for each instruction set and as a plain fallback.

use fearless_simd::{i16x16, prelude::*};

use super::cpu::InstructionSet;

/// Asks for these bytes to be brought into the L2 cache. Stable Rust can do so only on x86.
#[inline(always)]
pub fn prefetch(set: InstructionSet, bytes: &[u8]) {
    prefetch_part(set, bytes, 0, bytes.len());
}

/// The same for `length` bytes from `start` on. Asking beyond the end is harmless.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
#[inline(always)]
pub fn prefetch_part(set: InstructionSet, bytes: &[u8], start: usize, length: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = set.as_sse2() {
        fearless_simd::kernel!(
            #[inline(always)]
            fn run(_sse2: Sse2, first: *const u8, length: usize) {
                use core::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
                for line in 0..length.div_ceil(64) {
                    _mm_prefetch::<_MM_HINT_T1>(first.wrapping_add(64 * line).cast());
                }
            }
        );
        run(sse2, bytes.as_ptr().wrapping_add(start), length);
    }
}

/// Applies an intrinsic to the bits of two native vectors, which it takes as `$input`s.
macro_rules! intrinsic {
    ($s:ident, $token:ident: $set:ident, $input:ident -> $output:ident, $name:path, $a:expr, $b:expr) => {{
        use fearless_simd::{$input, $set};
        fearless_simd::kernel!(
            #[inline(always)]
            fn run(t: $set, a: $input<$set>, b: $input<$set>) -> fearless_simd::$output<$set> {
                $name(a.into(), b.into()).simd_into(t)
            }
        );
        let a = $input::from_slice($token, bytemuck::cast_slice($a.as_slice()));
        let b = $input::from_slice($token, bytemuck::cast_slice($b.as_slice()));
        SimdBase::from_slice($s, bytemuck::cast_slice(run($token, a, b).as_slice()))
    }};
}

/// Returns the result of an x86 instruction, by its names for 512, 256 and 128 bits, if this is
/// x86.
macro_rules! on_x86 {
    ($a:expr, $b:expr, [$wide:ident, $middle:ident, $narrow:ident]) => {
        #[cfg(target_arch = "x86_64")]
        {
            use core::arch::x86_64::{$middle, $narrow, $wide};
            let s = $a.token();
            match s.level() {
                InstructionSet::Avx512(t) => return intrinsic!(s, t: Avx512, i16x32 -> i16x32, $wide, $a, $b),
                InstructionSet::Avx2(t) => return intrinsic!(s, t: Avx2, i16x16 -> i16x16, $middle, $a, $b),
                InstructionSet::Sse4_2(t) => return intrinsic!(s, t: Sse4_2, i16x8 -> i16x8, $narrow, $a, $b),
                _ => {}
            }
        }
    };
}

/// `(a * b + 2^14) >> 15`: one instruction everywhere, and four times slower when emulated.
#[inline(always)]
pub fn multiply_q15<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
    on_x86!(a, b, [_mm512_mulhrs_epi16, _mm256_mulhrs_epi16, _mm_mulhrs_epi16]);
    let s = a.token();
    #[cfg(target_arch = "aarch64")]
    if let InstructionSet::Neon(t) = s.level() {
        return intrinsic!(s, t: Neon, i16x8 -> i16x8, core::arch::aarch64::vqrdmulhq_s16, a, b);
    }
    S::i16s::from_fn(s, |i| ((i32::from(a[i]) * i32::from(b[i]) + (1 << 14)) >> 15) as i16)
}

/// [`multiply_q15`] on sixteen lanes, whatever the native width.
#[inline(always)]
pub fn scale_sixteen<S: Simd>(v: i16x16<S>, fraction: i16) -> i16x16<S> {
    let s = v.token();
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = s.level().as_avx2() {
        let v = i16x16::from_slice(avx2, v.as_slice());
        let product = multiply_q15::<fearless_simd::Avx2>(v, i16x16::splat(avx2, fraction));
        return i16x16::from_slice(s, product.as_slice());
    }
    let mut result = v;
    for half in result.as_mut_slice().chunks_exact_mut(S::i16s::LEN) {
        multiply_q15::<S>(S::i16s::from_slice(s, half), S::i16s::splat(s, fraction))
            .store_slice(half);
    }
    result
}

/// `(a + b + 1) / 2`, of numbers that are not negative.
#[inline(always)]
pub fn average_unsigned<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
    on_x86!(a, b, [_mm512_avg_epu16, _mm256_avg_epu16, _mm_avg_epu16]);
    #[cfg(target_arch = "aarch64")]
    if let (s, InstructionSet::Neon(t)) = (a.token(), a.token().level()) {
        return intrinsic!(s, t: Neon, i16x8 -> i16x8, core::arch::aarch64::vrhaddq_s16, a, b);
    }
    (a | b) - ((a ^ b) >> 1u32)
}

/// Takes the same 128 bits of eight vectors as a square, and transposes each. Shuffles within those
/// are cheap on any processor.
#[inline(always)]
pub fn transpose<S: Simd>(mut rows: [S::i16s; 8]) -> [S::i16s; 8] {
    #[inline(always)]
    fn low<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
        on_x86!(a, b, [_mm512_unpacklo_epi16, _mm256_unpacklo_epi16, _mm_unpacklo_epi16]);
        a.zip_low(b)
    }
    #[inline(always)]
    fn high<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
        on_x86!(a, b, [_mm512_unpackhi_epi16, _mm256_unpackhi_epi16, _mm_unpackhi_epi16]);
        a.zip_high(b)
    }
    for _ in 0..3 {
        let old = rows;
        for i in 0..4 {
            rows[2 * i] = low::<S>(old[i], old[i + 4]);
            rows[2 * i + 1] = high::<S>(old[i], old[i + 4]);
        }
    }
    rows
}

/// A vector of bytes as 16-bit lanes, in an order that only [`pack`] knows. x86 would need a slow
/// shuffle to keep the order of memory.
pub type Wide<S> = [<S as Simd>::i16s; 2];

/// The bytes of `a` and `b` in pairs, in the order of [`Wide`].
#[inline(always)]
pub fn pair_up<S: Simd>(a: S::u8s, b: S::u8s) -> [S::u8s; 2] {
    #[inline(always)]
    fn low<S: Simd>(a: S::u8s, b: S::u8s) -> S::u8s {
        on_x86!(a, b, [_mm512_unpacklo_epi8, _mm256_unpacklo_epi8, _mm_unpacklo_epi8]);
        a.zip_low(b)
    }
    #[inline(always)]
    fn high<S: Simd>(a: S::u8s, b: S::u8s) -> S::u8s {
        on_x86!(a, b, [_mm512_unpackhi_epi8, _mm256_unpackhi_epi8, _mm_unpackhi_epi8]);
        a.zip_high(b)
    }
    [low::<S>(a, b), high::<S>(a, b)]
}

/// For each pair, the sum of the unsigned bytes of `a` times the signed ones of `b`. It must fit.
#[inline(always)]
pub fn multiply_pairs<S: Simd>(a: S::u8s, b: S::u8s) -> S::i16s {
    on_x86!(a, b, [_mm512_maddubs_epi16, _mm256_maddubs_epi16, _mm_maddubs_epi16]);
    let (a, b): (S::u16s, S::i16s) = (a.bitcast(), b.bitcast());
    (a & 0xff).bitcast::<S::i16s>() * ((b << 8u32) >> 8u32)
        + (a >> 8u32).bitcast::<S::i16s>() * (b >> 8u32)
}

/// `(a + b) * 2^LOG2`, for a `LOG2` of at most 6.
#[inline(always)]
pub fn add_wide<S: Simd, const LOG2: u32>(a: S::u8s, b: S::u8s) -> Wide<S> {
    if is_x86(a.token()) {
        let ([low, high], factor) = (pair_up::<S>(a, b), S::u8s::splat(a.token(), 1 << LOG2));
        return [multiply_pairs::<S>(low, factor), multiply_pairs::<S>(high, factor)];
    }
    let (a, b) = (widen::<S>(a), widen::<S>(b));
    [(a[0] + b[0]) << LOG2, (a[1] + b[1]) << LOG2]
}

#[inline(always)]
pub fn widen<S: Simd>(bytes: S::u8s) -> Wide<S> {
    if is_x86(bytes.token()) {
        let [low, high] = pair_up::<S>(bytes, S::u8s::splat(bytes.token(), 0));
        return [low.bitcast(), high.bitcast()];
    }
    let (low, high) = bytes.widen();
    [low.bitcast(), high.bitcast()]
}

/// The inverse of [`widen`], which clamps.
#[inline(always)]
pub fn pack<S: Simd>([low, high]: Wide<S>) -> S::u8s {
    on_x86!(low, high, [_mm512_packus_epi16, _mm256_packus_epi16, _mm_packus_epi16]);
    low.max(0).bitcast::<S::u16s>().saturating_narrow(high.max(0).bitcast())
}

#[inline(always)]
fn is_x86<S: Simd>(s: S) -> bool {
    cfg!(target_arch = "x86_64") && !matches!(s.level(), InstructionSet::Fallback(_))
}

/// A table of 32 bytes, as [`look_up`] wants it.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct ByteTable {
    whole: [u8; 64],
    /// Each half over and over, for shuffles that stay within 16 bytes.
    halves: [[u8; 32]; 2],
}

impl ByteTable {
    pub fn new(entries: [u8; 32]) -> Self {
        let halves = [0, 16].map(|start| std::array::from_fn(|i| entries[start + i % 16]));
        Self { whole: std::array::from_fn(|i| entries[i % 32]), halves }
    }
}

/// The entries at indices below 32.
#[inline(always)]
pub fn look_up<S: Simd>(table: &ByteTable, indices: S::u8s) -> S::u8s {
    let (s, lanes) = (indices.token(), S::u8s::LEN);
    if lanes == 64 {
        return S::u8s::from_slice(s, &table.whole[..lanes]).swizzle_dyn(indices);
    }
    let [low, high] = [
        S::u8s::from_slice(s, &table.halves[0][..lanes]),
        S::u8s::from_slice(s, &table.halves[1][..lanes]),
    ];
    if is_x86(s) {
        // x86 goes by the low four bits, and gives 0 where the top bit is set.
        return low.swizzle_dyn_within_blocks(indices + 0x70)
            | high.swizzle_dyn_within_blocks(indices - 16);
    }
    low.concat_swizzle_dyn(high, indices)
}
