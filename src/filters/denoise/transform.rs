//! The 8x8 DCT.
//!
//! The factorisation is that of Chen, Smith and Fralick, "A Fast Computational Algorithm for the
//! Discrete Cosine Transform", with each rotation scaled to need two multiplications and not four.

use std::f32::consts::{FRAC_1_SQRT_2, PI};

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
        let [tan1, tan2, tan3, cos4] = self.0;
        let (a0, a1, a2, a3) = (x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]);
        let (b0, b1, b2, b3) = (x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4]);
        let (outer, inner, p, q) = (a0 + a3, a1 + a2, a0 - a3, a1 - a2);
        let (sum, difference) = (T::scale(b1 + b2, cos4), T::scale(b1 - b2, cos4));
        let (c0, c1, c2, c3) = (b0 + sum, b3 + difference, b0 - sum, b3 - difference);
        [
            outer + inner,
            c0 + T::scale(c1, tan1),
            p + T::scale(q, tan2),
            c2 - T::scale(c3, tan3),
            outer - inner,
            T::scale(c2, tan3) + c3,
            T::scale(p, tan2) - q,
            T::scale(c0, tan1) - c1,
        ]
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

/// The orthonormal DCT of single blocks, for measuring. Coefficients go row by row.
pub struct Basis {
    by_frequency: [[f32; SIDE]; SIDE],
    by_sample: [[f32; SIDE]; SIDE],
}

impl Basis {
    pub fn new() -> Self {
        let at = |k: usize, i: usize| {
            let scale = if k == 0 { 0.5 * FRAC_1_SQRT_2 } else { 0.5 };
            scale * ((2 * i + 1) as f32 * k as f32 * PI / 16.0).cos()
        };
        Self {
            by_frequency: std::array::from_fn(|k| std::array::from_fn(|i| at(k, i))),
            by_sample: std::array::from_fn(|i| std::array::from_fn(|k| at(k, i))),
        }
    }

    #[inline(always)]
    pub fn transform<S: Simd>(&self, s: S, block: &[f32; AREA]) -> [f32; AREA] {
        let down = product(s, self.by_frequency.as_flattened(), block);
        product(s, &down, self.by_sample.as_flattened())
    }
}

#[inline(always)]
fn product<S: Simd>(s: S, left: &[f32], right: &[f32]) -> [f32; AREA] {
    use fearless_simd::f32x8;
    let mut result = [0.0; AREA];
    for y in 0..SIDE {
        let mut sum = f32x8::from_slice(s, &right[..SIDE]) * left[SIDE * y];
        for i in 1..SIDE {
            sum += f32x8::from_slice(s, &right[SIDE * i..][..SIDE]) * left[SIDE * y + i];
        }
        sum.store_slice(&mut result[SIDE * y..][..SIDE]);
    }
    result
}
