//! The kernel of He et al., "Guided Image Filtering": fit the input p as a G + b of the guide G in
//! every box, then average the fits that cover a pixel.
//!
//! ```text
//! a = cov(G, p) / (var(G) + epsilon / Gamma)    b = box(p) - a box(G)    out = box(a) G + box(b)
//! ```

use super::box_mean::BoxMeans;
use super::edge_weights::Regulariser;
use crate::tiles::prelude::*;

/// Enough for a guide's step of one level to carry a full-scale step of the input.
const MAX_SLOPE: f32 = 256.0;
/// Below the rounding error of a variance; it keeps 0 / 0 away.
const LEAST_VARIANCE: f32 = 1e-9;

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
    fn normalise<S: Simd>(self, v: S::f32s) -> S::f32s {
        (v - self.centre) * (1.0 / self.extent)
    }
}

/// Takes the rows of the guide and the inputs.
pub struct Moments<const M: usize> {
    boxes: BoxMeans<M>,
    spans: [Span; 2],
}

impl<const M: usize> Moments<M> {
    /// `planes` are the guide, then as many inputs as the model has.
    #[simd]
    pub fn push<S: Simd>(&mut self, s: S, planes: &[&Row<f32>]) {
        let ([guide_span, input_span], planes) = (self.spans, &planes[..M / 2]);
        self.boxes.push(
            s,
            #[inline(always)]
            |x| {
                let g = guide_span.normalise::<S>(planes[0].get(s, x));
                let mut moments = [g; M];
                moments[1] = g * g;
                for i in 1..M / 2 {
                    let p = input_span.normalise::<S>(planes[i].get(s, x));
                    (moments[2 * i], moments[2 * i + 1]) = (p, g * p);
                }
                moments
            },
        );
    }
}

/// The guided filter at work on one tile, for several inputs that share a guide and its statistics.
///
/// It takes `M` box means: two for the guide and two for each input. It averages `F` fits, two for
/// each result. Those are the inputs', preceded by the guide's own if `F` is `M`.
pub struct LocalModel<'a, const M: usize, const F: usize> {
    moments: Moments<M>,
    fits: BoxMeans<F>,
    regulariser: &'a Regulariser<'a>,
    edges: Scratch<f32>,
    max_slope: f32,
    width: usize,
}

impl<'a, const M: usize, const F: usize> LocalModel<'a, M, F> {
    /// The first plane that has a result.
    const FIRST: usize = (M - F) / 2;

    /// `spans` are the guide's and the inputs'. The filter reaches twice the radius.
    pub fn new(
        size: [usize; 2],
        radii: [usize; 2],
        spans: [Span; 2],
        regulariser: &'a Regulariser,
    ) -> Self {
        // |a| <= sd(p) sd(G) / (var(G) + epsilon) <= sd(p) / (2 sqrt(epsilon)), and sd(p) <= 1/2.
        let least = regulariser.least * (spans[0].full_scale / spans[0].extent).powi(2);
        let max_slope = (0.25 / least.sqrt()).min(MAX_SLOPE);
        let fit_bounds = std::array::from_fn(|i| match i / 2 + Self::FIRST {
            0 => [1.0, 0.5][i % 2],
            _ => [max_slope, 0.5 + 0.5 * max_slope][i % 2],
        });
        let bounds = std::array::from_fn(|i| if i % 2 == 0 { 0.5 } else { 0.25 });
        Self {
            moments: Moments { boxes: BoxMeans::new(size, radii, bounds), spans },
            fits: BoxMeans::new(size, radii, fit_bounds),
            regulariser,
            edges: Scratch::filled(0.0),
            max_slope,
            width: size[0],
        }
    }

    /// Makes row `y` ready, having `feed` push the rows that it asks for, from the top down.
    pub fn advance<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        mut feed: impl FnMut(&mut Tile, usize, &mut Moments<M>),
    ) {
        while let Some(y) = self.fits.wants(y) {
            while let Some(y) = self.moments.boxes.wants(y) {
                feed(tile, y, &mut self.moments);
            }
            if let Some(edges) = &self.regulariser.edges {
                tile.read(s, (edges, 0), y, &mut self.edges);
            }
            self.fit(s);
        }
    }

    #[simd]
    fn fit<S: Simd>(&mut self, s: S) {
        let (means, edges) = (self.moments.boxes.means(), &*self.edges);
        let Span { full_scale, extent, .. } = self.moments.spans[0];
        let strength = self.regulariser.strength * (full_scale / extent).powi(2);
        let (measure, max_slope) = (self.regulariser.measure, self.max_slope);
        self.fits.push(
            s,
            #[inline(always)]
            |x| {
                let g = means.get(s, 0, x);
                let variance = (means.get(s, 1, x) - g * g).max(LEAST_VARIANCE);
                // 1 / (variance + strength / e), with one division.
                let e = measure.of::<S>(edges.get(s, x));
                let inverse = e / (variance * e + strength);
                let mut fits = [g; F];
                for (plane, fit) in (Self::FIRST..).zip(fits.as_chunks_mut().0) {
                    *fit = if plane == 0 {
                        let a = (variance * inverse).min(1.0);
                        [a, g - a * g]
                    } else {
                        let p = means.get(s, 2 * plane, x);
                        let a = ((means.get(s, 2 * plane + 1, x) - g * p) * inverse)
                            .max(-max_slope)
                            .min(max_slope);
                        [a, p - a * g]
                    };
                }
                fits
            },
        );
    }

    /// Gives one result of the row that is ready, and puts back `detail` of what that has removed.
    #[simd]
    pub fn evaluate<S: Simd>(
        &self,
        s: S,
        result: usize,
        [guide, input]: [&Row<f32>; 2],
        detail: f32,
        out: &mut Row<f32>,
    ) {
        let (means, [guide_span, input_span]) = (self.fits.means(), self.moments.spans);
        let Span { centre, extent, .. } =
            if result + Self::FIRST == 0 { guide_span } else { input_span };
        let first = 2 * result.min(F / 2 - 1);
        for x in steps::<S, f32>(s, self.width) {
            let (a, b) = (means.get(s, first, x), means.get(s, first + 1, x));
            let smooth =
                (a * guide_span.normalise::<S>(guide.get(s, x)) + b).mul_add(extent, centre);
            out.set(s, x, smooth + (input.get(s, x) - smooth) * detail);
        }
    }
}
