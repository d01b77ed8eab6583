//! The box means of a guide, of its inputs and of their products, which local models are fitted to.

use super::box_mean::{BoxMeans, Window};
use super::resample::rows_under;
use crate::tiles::prelude::*;

/// The values that a plane can take.
#[derive(Clone, Copy)]
pub struct Span {
    pub centre: f32,
    /// A power of two, so that whole codes stay exact in fixed point.
    pub extent: f32,
    /// The value that `epsilon` takes as 1.
    pub full_scale: f32,
}

impl Span {
    pub fn of(coding: Coding) -> Self {
        let extent = coding.full_scale() + 1.0;
        Self { centre: extent / 2.0, extent, full_scale: coding.full_scale() }
    }

    /// From -0.5 to 0.5.
    #[inline(always)]
    pub fn normalise<S: Simd>(self, v: S::f32s) -> S::f32s {
        (v - self.centre) * (1.0 / self.extent)
    }

    /// What an epsilon becomes for normalised values.
    #[inline(always)]
    pub fn scale(self, epsilon: f32) -> f32 {
        epsilon * (self.full_scale / self.extent).powi(2)
    }
}

/// Takes the rows of the guide and the inputs. It has two means for each of those planes from `FROM`
/// on, which is 1 to leave out the guide's own.
pub struct Moments<const M: usize, const FROM: usize = 0> {
    pub boxes: BoxMeans<M>,
    /// The guide's and the inputs'.
    pub spans: [Span; 2],
    size: [usize; 2],
    log2: u32,
}

impl<const M: usize, const FROM: usize> Moments<M, FROM> {
    const PLANES: usize = FROM + M / 2;

    /// `size` and `radii` are those before halving `log2` times.
    pub fn new(size: [usize; 2], radii: [usize; 2], spans: [Span; 2], log2: u32) -> Self {
        let bounds = std::array::from_fn(|i| if i % 2 == 0 { 0.5 } else { 0.25 });
        let small = size.map(|n| n.div_ceil(1 << log2));
        Self { boxes: BoxMeans::new(small, Window::new(radii, log2), bounds), spans, size, log2 }
    }

    /// Pushes row `y` of a guide and at most one input, from the rows of the full size that `load`
    /// puts in `rows`.
    #[inline(always)]
    pub fn pull<S: Simd>(
        &mut self,
        s: S,
        y: usize,
        rows: &mut [[Scratch<f32>; 2]; 2],
        mut load: impl FnMut(usize, &mut [Scratch<f32>; 2]),
    ) {
        if self.log2 == 0 {
            load(y, &mut rows[0]);
            return self.push(s, &borrow(&rows[0]));
        }
        for (y, rows) in rows_under(y, self.size[1]).into_iter().zip(&mut *rows) {
            load(y, rows);
            rows.iter_mut().for_each(|row| row.repeat_last(self.size[0]));
        }
        self.push_pair(s, [&borrow(&rows[0]), &borrow(&rows[1])]);
    }

    /// `planes` are the guide, then as many inputs as the model has.
    #[simd]
    pub fn push<S: Simd>(&mut self, s: S, planes: &[&Row<f32>]) {
        let (spans, planes) = (self.spans, &planes[..Self::PLANES]);
        self.boxes.push(
            s,
            #[inline(always)]
            |x| Self::at(s, spans, planes, x),
        );
    }

    /// For a model at half the size, from two rows of the full size with a sample beyond their end.
    /// Halving the products, and not the planes, keeps the finest texture in the variance.
    #[simd]
    fn push_pair<S: Simd>(&mut self, s: S, [upper, lower]: [&[&Row<f32>]; 2]) {
        let (spans, upper, lower) = (self.spans, &upper[..Self::PLANES], &lower[..Self::PLANES]);
        self.boxes.push(
            s,
            #[inline(always)]
            |x| {
                let left = 2 * x.min(MAX_WIDTH / 2);
                let right = left + S::f32s::LEN;
                let mut means = Self::at(s, spans, upper, left);
                let others = [
                    Self::at(s, spans, lower, left),
                    Self::at(s, spans, upper, right),
                    Self::at(s, spans, lower, right),
                ];
                for i in 0..M {
                    let (even, odd) =
                        (means[i] + others[0][i]).deinterleave(others[1][i] + others[2][i]);
                    means[i] = (even + odd) * 0.25;
                }
                means
            },
        );
    }

    /// Each plane, and its product with the guide.
    #[inline(always)]
    fn at<S: Simd>(s: S, spans: [Span; 2], planes: &[&Row<f32>], x: usize) -> [S::f32s; M] {
        let g = spans[0].normalise::<S>(planes[0].get(s, x));
        let mut moments = [g; M];
        for (plane, pair) in (FROM..).zip(moments.as_chunks_mut().0) {
            let p = spans[plane.min(1)].normalise::<S>(planes[plane].get(s, x));
            *pair = [p, g * p];
        }
        moments
    }
}
