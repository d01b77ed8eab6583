//! The 8x8 DCT.
//!
//! The factorisation is that of Chen, Smith and Fralick, "A Fast Computational Algorithm for the
//! Discrete Cosine Transform", with each rotation scaled to need two multiplications and not four.

use std::f32::consts::{FRAC_1_SQRT_2, PI};
use std::ops::{Add, Mul, Sub};

use fearless_simd::f32x8;

use super::number::shuffle;
use crate::tiles::prelude::*;

pub const SIDE: usize = 8;
pub const AREA: usize = SIDE * SIDE;

/// The length of each of [`forward`]'s basis vectors.
pub fn norms() -> [f32; SIDE] {
    let rotated = |sixteenths: f32| 2.0 / (sixteenths * PI / 16.0).cos();
    let plain = 8f32.sqrt();
    [
        plain,
        rotated(1.0),
        rotated(2.0),
        rotated(3.0),
        plain,
        rotated(3.0),
        rotated(2.0),
        rotated(1.0),
    ]
}

/// The tangents of one, two and three sixteenths of pi, and the cosine of four.
const FACTORS: [f32; 4] = [0.198_912_37, 0.414_213_57, 0.668_178_6, FRAC_1_SQRT_2];

#[derive(Clone, Copy)]
pub struct Dct<S: Simd, T: Sample>([Vector<T, S>; 4]);

impl<S: Simd, T: Sample> Dct<S, T> {
    #[inline(always)]
    pub fn new(s: S) -> Self {
        let [a, b, c, d] = FACTORS.map(T::fraction);
        Self([splat(s, a), splat(s, b), splat(s, c), splat(s, d)])
    }

    /// No result is more than eight times the largest sample.
    #[inline(always)]
    pub fn forward(self, x: [Vector<T, S>; SIDE]) -> [Vector<T, S>; SIDE] {
        forward(x, self.0, T::scale::<S>)
    }

    /// The transpose of [`forward`](Self::forward), which inverts it once each coefficient has
    /// been divided by the square of its norm.
    #[inline(always)]
    pub fn backward(self, k: [Vector<T, S>; SIDE]) -> [Vector<T, S>; SIDE] {
        let [tan1, tan2, tan3, cos4] = self.0;
        let (outer, inner) = (k[0] + k[4], k[0] - k[4]);
        let (p, q) = (k[2] + T::scale(k[6], tan2), T::scale(k[2], tan2) - k[6]);
        let (a0, a1, a2, a3) = (outer + p, inner + q, inner - q, outer - p);
        let (c0, c1) = (k[1] + T::scale(k[7], tan1), T::scale(k[1], tan1) - k[7]);
        let (c2, c3) = (k[3] + T::scale(k[5], tan3), k[5] - T::scale(k[3], tan3));
        let (sum, difference) = (c0 - c2, c1 - c3);
        let (b1, b2) = (T::scale(sum + difference, cos4), T::scale(sum - difference, cos4));
        let (b0, b3) = (c0 + c2, c1 + c3);
        [a0 + b0, a1 + b1, a2 + b2, a3 + b3, a3 - b3, a2 - b2, a1 - b1, a0 - b0]
    }
}

#[inline(always)]
fn forward<S: Simd, V: SimdBase<S> + Add<Output = V> + Sub<Output = V>>(
    x: [V; SIDE],
    [tan1, tan2, tan3, cos4]: [V; 4],
    scale: impl Fn(V, V) -> V,
) -> [V; SIDE] {
    let (a0, a1, a2, a3) = (x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]);
    let (b0, b1, b2, b3) = (x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4]);
    let (outer, inner, p, q) = (a0 + a3, a1 + a2, a0 - a3, a1 - a2);
    let (sum, difference) = (scale(b1 + b2, cos4), scale(b1 - b2, cos4));
    let (c0, c1, c2, c3) = (b0 + sum, b3 + difference, b0 - sum, b3 - difference);
    [
        outer + inner,
        c0 + scale(c1, tan1),
        p + scale(q, tan2),
        c2 - scale(c3, tan3),
        outer - inner,
        scale(c2, tan3) + c3,
        scale(p, tan2) - q,
        scale(c0, tan1) - c1,
    ]
}

/// The orthonormal DCT of single blocks, for measuring. Coefficients go row by row.
pub struct Basis([f32; AREA]);

impl Basis {
    pub fn new() -> Self {
        let norms = norms();
        Self(std::array::from_fn(|k| 1.0 / (norms[k / SIDE] * norms[k % SIDE])))
    }

    #[inline(always)]
    pub fn transform<S: Simd>(&self, s: S, block: &[f32; AREA]) -> [f32; AREA] {
        let [a, b, c, d] = FACTORS;
        let factors =
            [f32x8::splat(s, a), f32x8::splat(s, b), f32x8::splat(s, c), f32x8::splat(s, d)];
        let mut rows = [f32x8::splat(s, 0.0); SIDE];
        for (row, samples) in rows.iter_mut().zip(block.as_chunks::<SIDE>().0) {
            *row = f32x8::from_slice(s, samples);
        }
        for _ in 0..2 {
            rows = shuffle(forward(rows, factors, Mul::mul), SIDE);
        }
        let mut result = self.0;
        for (row, out) in rows.into_iter().zip(result.as_chunks_mut::<SIDE>().0) {
            (row * f32x8::from_slice(s, out)).store_slice(out);
        }
        result
    }
}
