//! The operations that `fearless_simd` lacks, for each instruction set and as a plain fallback.

use fearless_simd::{Level, i16x16, prelude::*};

/// Asks for these bytes to be brought into the L2 cache. Stable Rust can do so only on x86.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
#[inline(always)]
pub fn prefetch(level: Level, bytes: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = level.as_sse2() {
        fearless_simd::kernel!(
            #[inline(always)]
            fn run(_sse2: Sse2, bytes: &[u8]) {
                use core::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
                bytes.chunks(64).for_each(|line| _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast()));
            }
        );
        run(sse2, bytes);
    }
}

/// `(a * b + 2^14) >> 15`: one instruction everywhere, and four times slower when emulated.
#[inline(always)]
pub fn multiply_q15<S: Simd>(a: S::i16s, b: S::i16s) -> S::i16s {
    let s = a.token();
    macro_rules! intrinsic {
        ($token:ident: $level:ident, $vector:ident, $arch:ident::$name:ident) => {{
            use fearless_simd::{$level, $vector};
            fearless_simd::kernel!(
                #[inline(always)]
                fn run(t: $level, a: $vector<$level>, b: $vector<$level>) -> $vector<$level> {
                    core::arch::$arch::$name(a.into(), b.into()).simd_into(t)
                }
            );
            let a = $vector::from_slice($token, a.as_slice());
            let b = $vector::from_slice($token, b.as_slice());
            S::i16s::from_slice(s, run($token, a, b).as_slice())
        }};
    }
    match s.level() {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(t) => intrinsic!(t: Avx512, i16x32, x86_64::_mm512_mulhrs_epi16),
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(t) => intrinsic!(t: Avx2, i16x16, x86_64::_mm256_mulhrs_epi16),
        #[cfg(target_arch = "x86_64")]
        Level::Sse4_2(t) => intrinsic!(t: Sse4_2, i16x8, x86_64::_mm_mulhrs_epi16),
        #[cfg(target_arch = "aarch64")]
        Level::Neon(t) => intrinsic!(t: Neon, i16x8, aarch64::vqrdmulhq_s16),
        _ => {
            S::i16s::from_fn(s, |i| ((i32::from(a[i]) * i32::from(b[i]) + (1 << 14)) >> 15) as i16)
        }
    }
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
