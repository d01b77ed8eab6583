//! The kernel of He et al., "Guided Image Filtering": fit the input p as a G + b of the guide G in
//! every box, then average the fits that cover a pixel.
//!
//! ```text
//! a = cov(G, p) / (var(G) + epsilon / Gamma)    b = box(p) - a box(G)    out = box(a) G + box(b)
//! ```

use super::box_mean::{BoxMeans, Means};
use super::edge_weights::Regulariser;
use crate::tiles::prelude::*;

/// How many box means the fit takes when the input is its own guide, and when it is not.
pub const OWN_GUIDE: usize = 2;
pub const OTHER_GUIDE: usize = 4;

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

/// Takes the rows of the guide and the input.
pub struct Moments<const M: usize> {
    boxes: BoxMeans<M>,
    spans: [Span; 2],
}

impl<const M: usize> Moments<M> {
    #[simd]
    pub fn push<S: Simd>(&mut self, s: S, guide: &Row<f32>, input: &Row<f32>) {
        let [guide_span, input_span] = self.spans;
        self.boxes.push(
            s,
            #[inline(always)]
            |x| {
                let g = guide_span.normalise::<S>(guide.get(s, x));
                let p = input_span.normalise::<S>(input.get(s, x));
                let mut moments = [g; M];
                moments.copy_from_slice(&[g, g * g, p, g * p][..M]);
                moments
            },
        );
    }
}

/// The guided filter at work on one tile. `M` is [`OWN_GUIDE`] or [`OTHER_GUIDE`].
pub struct LocalModel<'a, const M: usize> {
    moments: Moments<M>,
    fits: BoxMeans<2>,
    regulariser: &'a Regulariser<'a>,
    roots: Scratch<f32>,
    max_slope: f32,
    width: usize,
}

impl<'a, const M: usize> LocalModel<'a, M> {
    /// `spans` are the guide's and the input's. The filter reaches twice the radius.
    pub fn new(
        size: [usize; 2],
        radii: [usize; 2],
        spans: [Span; 2],
        regulariser: &'a Regulariser,
    ) -> Self {
        // |a| <= sd(p) sd(G) / (var(G) + epsilon) <= sd(p) / (2 sqrt(epsilon)), and sd(p) <= 1/2.
        let least = regulariser.least * (spans[0].full_scale / spans[0].extent).powi(2);
        let max_slope = if M == OWN_GUIDE { 1.0 } else { (0.25 / least.sqrt()).min(MAX_SLOPE) };
        let max_offset = if M == OWN_GUIDE { 0.5 } else { 0.5 + 0.5 * max_slope };
        let bounds = std::array::from_fn(|i| if i % 2 == 0 { 0.5 } else { 0.25 });
        Self {
            moments: Moments { boxes: BoxMeans::new(size, radii, bounds), spans },
            fits: BoxMeans::new(size, radii, [max_slope, max_offset]),
            regulariser,
            roots: Scratch::default(),
            max_slope,
            width: size[0],
        }
    }

    /// Makes row `y` ready, having `feed` push the rows that it asks for. They never go upwards.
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
            if let Some(roots) = &self.regulariser.roots {
                tile.read(s, (roots, 0), y, &mut self.roots);
            }
            self.fit(s);
        }
    }

    #[simd]
    fn fit<S: Simd>(&mut self, s: S) {
        let (means, roots) = (self.moments.boxes.means(), &*self.roots);
        let Span { full_scale, extent, .. } = self.moments.spans[0];
        let strength = self.regulariser.strength * (full_scale / extent).powi(2);
        let (floor, max_slope) = (self.regulariser.floor, self.max_slope);
        let weighted = self.regulariser.roots.is_some();
        self.fits.push(
            s,
            #[inline(always)]
            |x| {
                let g = means.get(s, 0, x);
                let variance = (means.get(s, 1, x) - g * g).max(LEAST_VARIANCE);
                let mut epsilon = splat(s, strength);
                if weighted {
                    epsilon /= roots.get(s, x) * roots.get(s, x) + floor;
                }
                if M == OWN_GUIDE {
                    let a = variance / (variance + epsilon);
                    return [a, g - a * g];
                }
                let p = means.get(s, 2, x);
                let a = (means.get(s, 3, x) - g * p) / (variance + epsilon);
                let a = a.max(-max_slope).min(max_slope);
                [a, p - a * g]
            },
        );
    }

    /// Filters the row that is ready, given its guide, and puts back `detail` of what that removes.
    #[simd]
    pub fn evaluate<S: Simd>(
        &self,
        s: S,
        [guide, input]: [&Row<f32>; 2],
        detail: f32,
        out: &mut Row<f32>,
    ) {
        let fitted = self.fitted();
        for x in steps::<S, f32>(s, self.width) {
            let smooth = fitted.at(s, x, guide.get(s, x));
            out.set(s, x, smooth + (input.get(s, x) - smooth) * detail);
        }
    }

    #[inline(always)]
    pub fn fitted(&self) -> Fitted<'_> {
        Fitted { means: self.fits.means(), spans: self.moments.spans }
    }
}

/// The mean fits of the row that is ready.
pub struct Fitted<'a> {
    means: Means<'a, 2>,
    spans: [Span; 2],
}

impl Fitted<'_> {
    #[inline(always)]
    pub fn at<S: Simd>(&self, s: S, x: usize, guide: S::f32s) -> S::f32s {
        let [guide_span, Span { centre, extent, .. }] = self.spans;
        let (a, b) = (self.means.get(s, 0, x), self.means.get(s, 1, x));
        (a * guide_span.normalise::<S>(guide) + b).mul_add(extent, centre)
    }
}
