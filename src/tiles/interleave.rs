//! Moves one component between an interleaved row and a contiguous one, with byte shuffles.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// Up to four vectors of the widest kind.
const BLOCK: usize = 256;

/// Shuffle tables for samples of `BYTES` bytes that lie `STEP` bytes apart.
struct Lattice<const BYTES: usize, const STEP: usize>;

impl<const BYTES: usize, const STEP: usize> Lattice<BYTES, STEP> {
    const VECTORS: usize = STEP / BYTES;
    const FOREIGN: u8 = 0xff;

    /// For each contiguous byte its interleaved position, and the other way round.
    const TABLES: ([u8; 64], [u8; BLOCK]) = {
        let mut tables = ([0; 64], [Self::FOREIGN; BLOCK]);
        let mut i = 0;
        while i < 64 {
            let position = i / BYTES * STEP + i % BYTES;
            tables.0[i] = position as u8;
            tables.1[position] = i as u8;
            i += 1;
        }
        tables
    };

    #[inline(always)]
    fn gather_block<S: Simd>(s: S, block: &[u8], out: &mut [u8]) {
        let lanes = S::u8s::LEN;
        let position = S::u8s::from_slice(s, &Self::TABLES.0[..lanes]);
        let lane = position & (lanes as u8 - 1);
        let mut result = position;
        for k in 0..Self::VECTORS {
            let picked = S::u8s::from_slice(s, &block[k * lanes..][..lanes]).swizzle_dyn(lane);
            result = position.simd_ge((k * lanes) as u8).select(picked, result);
        }
        result.store_slice(out);
    }

    #[inline(always)]
    fn scatter_block<S: Simd>(s: S, samples: &[u8], block: &mut [u8]) {
        let lanes = S::u8s::LEN;
        let samples = S::u8s::from_slice(s, samples);
        for k in 0..Self::VECTORS {
            let lane = S::u8s::from_slice(s, &Self::TABLES.1[k * lanes..][..lanes]);
            let target = &mut block[k * lanes..][..lanes];
            let others = S::u8s::from_slice(s, target);
            let merged = lane.simd_eq(Self::FOREIGN).select(others, samples.swizzle_dyn(lane));
            merged.store_slice(target);
        }
    }

    #[inline(always)]
    fn gather<S: Simd>(s: S, row: &[u8], out: &mut [u8]) {
        let blocks = row.chunks_exact(Self::VECTORS * S::u8s::LEN);
        let (rest, whole) = (blocks.remainder(), blocks.len());
        for (block, out) in blocks.zip(out.chunks_exact_mut(S::u8s::LEN)) {
            Self::gather_block(s, block, out);
        }
        let mut last = [0; BLOCK];
        last[..rest.len()].copy_from_slice(rest);
        Self::gather_block(s, &last, &mut out[whole * S::u8s::LEN..][..S::u8s::LEN]);
    }

    #[inline(always)]
    fn scatter<S: Simd>(s: S, samples: &[u8], row: &mut [u8]) {
        let mut blocks = row.chunks_exact_mut(Self::VECTORS * S::u8s::LEN);
        let whole = blocks.len();
        for (block, samples) in (&mut blocks).zip(samples.chunks_exact(S::u8s::LEN)) {
            Self::scatter_block(s, samples, block);
        }
        let rest = blocks.into_remainder();
        let mut last = [0; BLOCK];
        last[..rest.len()].copy_from_slice(rest);
        Self::scatter_block(s, &samples[whole * S::u8s::LEN..][..S::u8s::LEN], &mut last);
        rest.copy_from_slice(&last[..rest.len()]);
    }
}

macro_rules! on_lattice {
    ($lattice:expr, $function:ident $arguments:tt) => {
        match $lattice {
            (1, 3) => Lattice::<1, 3>::$function $arguments,
            (2, 4) => Lattice::<2, 4>::$function $arguments,
            (2, 8) => Lattice::<2, 8>::$function $arguments,
            other => unreachable!("samples and steps of {other:?} bytes are not shuffled"),
        }
    };
}

/// `row` runs from the first sample to the last. `out` needs a vector of room to spare.
#[simd]
pub fn gather<S: Simd>(s: S, bytes_and_step: (usize, usize), row: &[u8], out: &mut [u8]) {
    on_lattice!(bytes_and_step, gather(s, row, out));
}

/// The inverse of [`gather`]. The bytes between the samples keep their values.
#[simd]
pub fn scatter<S: Simd>(s: S, bytes_and_step: (usize, usize), samples: &[u8], row: &mut [u8]) {
    on_lattice!(bytes_and_step, scatter(s, samples, row));
}
