//! 8x8 samples or coefficients, and the orthonormal DCT between them.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::mean;

/// Indexed across and then down.
#[derive(Clone, Copy)]
pub struct Block([[f64; 8]; 8]);

/// By frequency, and then by place.
static COSINES: LazyLock<Block> = LazyLock::new(|| {
    Block::new(|k, i| {
        (if k == 0 { 0.125f64 } else { 0.25 }).sqrt()
            * (PI * k as f64 * (i as f64 + 0.5) / 8.0).cos()
    })
});

pub fn places() -> impl Iterator<Item = (usize, usize)> {
    (0..64).map(|i| (i % 8, i / 8))
}

impl Block {
    pub fn new(value: impl Fn(usize, usize) -> f64) -> Self {
        Self(std::array::from_fn(|u| std::array::from_fn(|v| value(u, v))))
    }

    pub fn at(&self, u: usize, v: usize) -> f64 {
        self.0[u][v]
    }

    /// With another first value, which among coefficients is that of the block's mean.
    pub fn with_dc(mut self, value: f64) -> Self {
        self.0[0][0] = value;
        self
    }

    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self::new(|u, v| f(self.at(u, v)))
    }

    pub fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        Self::new(|u, v| f(self.at(u, v), other.at(u, v)))
    }

    pub fn mean(&self) -> f64 {
        self.mean_on(0..=14)
    }

    /// A coefficient's ring is the sum of its two frequencies.
    pub fn mean_on(&self, rings: std::ops::RangeInclusive<usize>) -> f64 {
        mean(places().filter(|(u, v)| rings.contains(&(u + v))).map(|(u, v)| self.at(u, v)))
    }

    /// By [1 2 1] / 4 each way, mirrored at the edges.
    pub fn blurred(&self) -> Self {
        let around = |i: usize| {
            [if i == 0 { 1 } else { i - 1 }, i, if i == 7 { 6 } else { i + 1 }]
                .into_iter()
                .zip([0.25, 0.5, 0.25])
        };
        let across = Self::new(|u, v| around(u).map(|(u, weight)| weight * self.at(u, v)).sum());
        Self::new(|u, v| around(v).map(|(v, weight)| weight * across.at(u, v)).sum())
    }

    pub fn dct(&self) -> Self {
        self.transformed(&COSINES)
    }

    pub fn inverse_dct(&self) -> Self {
        self.transformed(&Self::new(|i, k| COSINES.at(k, i)))
    }

    fn transformed(&self, matrix: &Self) -> Self {
        let across = Self::new(|u, y| (0..8).map(|x| matrix.at(u, x) * self.at(x, y)).sum());
        Self::new(|u, v| (0..8).map(|y| matrix.at(v, y) * across.at(u, y)).sum())
    }
}
