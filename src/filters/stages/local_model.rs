//! The kernel of He et al., "Guided Image Filtering": fit the input p as a G + b of the guide G in
//! every box, then average the fits that cover a pixel.
//!
//! ```text
//! a = cov(G, p) / (var(G) + epsilon / Gamma)    b = box(p) - a box(G)    out = box(a) G + box(b)
//! ```
//!
//! a and b are smooth, so they can be found at half the size and enlarged, after He and Sun, "Fast
//! Guided Filter".

use super::box_mean::{BoxMeans, Means, Window};
use super::edge_weights::{Measure, Regulariser};
use super::moments::{Moments, Span};
use super::resample::double;
use crate::tiles::prelude::*;

/// Enough for a guide's step of one level to carry a full-scale step of the input.
const MAX_SLOPE: f32 = 256.0;
/// Below the rounding error of a variance; it keeps 0 / 0 away.
const LEAST_VARIANCE: f32 = 1e-9;

/// The log2 of the scale at which to fit quickly. Half of the smallest box is no box at all.
pub fn quick_log2(radii: [usize; 2]) -> u32 {
    (radii[0].min(radii[1]) > 1).into()
}

/// How far from a pixel the filter reads.
pub fn reach(radii: [usize; 2], log2: u32) -> usize {
    let radius = radii[0].max(radii[1]);
    if log2 == 0 { 2 * radius } else { 4 * (radius / 2) + 3 }
}

/// The guide's box mean, its variance, and 1 / (variance + epsilon / Gamma).
#[inline(always)]
fn statistics<S: Simd, const M: usize>(
    s: S,
    means: &Means<M>,
    weights: Weights,
    x: usize,
) -> [S::f32s; 3] {
    let g = means.get(s, 0, x);
    let variance = (means.get(s, 1, x) - g * g).max(LEAST_VARIANCE);
    [g, variance, invert(s, variance, weights, x)]
}

/// A row of what is stored of e, how e follows from that, and the regulariser's strength.
type Weights<'a> = (&'a Row<f32>, Measure, f32);

#[inline(always)]
fn invert<S: Simd>(
    s: S,
    variance: S::f32s,
    (edges, measure, strength): Weights,
    x: usize,
) -> S::f32s {
    // Expanded by e, it takes one division.
    let e = measure.of::<S>(edges.get(s, x));
    e / (variance * e + strength)
}

/// Stores the first and the last of a guide's [`statistics`], which are all that fitting another
/// picture takes. Unless the regulariser is steady, the variance stands in for the last.
#[simd]
pub fn store_statistics<S: Simd>(
    s: S,
    guide: &View,
    radii: [usize; 2],
    regulariser: &Regulariser,
    tile: &mut Tile,
) {
    let (span, planes) = (Span::of(guide.components[0].coding), tile.component(0));
    let mut moments = Moments::<2>::new(tile.size(), radii, [span; 2], regulariser.log2);
    let (mut rows, mut edges) = (<[[_; 2]; 2]>::default(), Scratch::filled(0.0));
    let (measure, strength) = (regulariser.measure, span.scale(regulariser.strength));
    for y in tile.rows_of(planes) {
        while let Some(y) = moments.boxes.wants(y) {
            moments.pull(s, y, &mut rows, |y, [row, _]| tile.read(s, (guide, 0), y, row));
        }
        regulariser.edges.iter().for_each(|view| tile.read(s, (view, 0), y, &mut edges));
        let (means, [centres, others]) = (moments.boxes.means(), borrow_mut(&mut rows[0]));
        for x in steps::<S, f32>(s, tile.size_of(planes)[0]) {
            let [g, variance, inverse] = statistics(s, &means, (&edges, measure, strength), x);
            centres.set(s, x, g);
            others.set(s, x, if regulariser.is_steady { inverse } else { variance });
        }
        tile.store(s, 0, y, centres);
        tile.store(s, 1, y, others);
    }
}

/// The guided filter at work on one tile, for several inputs that share a guide and its statistics.
///
/// It takes `M` box means: two for each input, and two for the guide unless `FROM` is 1. It averages
/// `F` fits, two for each result. Those are the inputs', preceded by the guide's own if there is room.
pub struct LocalModel<'a, const M: usize, const F: usize, const FROM: usize = 0> {
    moments: Moments<M, FROM>,
    fits: BoxMeans<F>,
    /// At half the size: a quarter of the means of the fits, from codes to codes, at twice their width.
    widened: Option<Ring<f32, F>>,
    regulariser: &'a Regulariser<'a>,
    /// If `FROM` is 1, what [`store_statistics`] gave.
    statistics: Option<&'a View<'a>>,
    edges: Scratch<f32>,
    narrow: [Scratch<f32>; 2],
    max_slope: f32,
    width: usize,
}

impl<'a> LocalModel<'a, 2, 2, 1> {
    pub fn knowing(self, statistics: &'a View) -> Self {
        Self { statistics: Some(statistics), ..self }
    }
}

impl<'a, const M: usize, const F: usize, const FROM: usize> LocalModel<'a, M, F, FROM> {
    /// The first plane that has a result.
    const FIRST: usize = FROM + (M - F) / 2;

    /// `spans` are the guide's and the inputs'. `size` and `radii` are at the full size.
    pub fn new(
        size: [usize; 2],
        radii: [usize; 2],
        spans: [Span; 2],
        regulariser: &'a Regulariser,
    ) -> Self {
        // |a| <= sd(p) sd(G) / (var(G) + epsilon) <= sd(p) / (2 sqrt(epsilon)), and sd(p) <= 1/2.
        let max_slope = (0.25 / spans[0].scale(regulariser.least).sqrt()).min(MAX_SLOPE);
        let fit_bounds = std::array::from_fn(|i| match i / 2 + Self::FIRST {
            0 => [1.0, 0.5][i % 2],
            _ => [max_slope, 0.5 + 0.5 * max_slope][i % 2],
        });
        let log2 = regulariser.log2;
        let (small, window) = (size.map(|n| n.div_ceil(1 << log2)), Window::new(radii, log2));
        Self {
            moments: Moments::new(size, radii, spans, log2),
            fits: BoxMeans::new(small, window, fit_bounds),
            widened: (log2 > 0).then(|| Ring::new([size[0], small[1]], [0, 1])),
            regulariser,
            statistics: None,
            edges: Scratch::filled(0.0),
            narrow: Default::default(),
            max_slope,
            width: size[0],
        }
    }

    /// Makes row `y` ready, having `feed` push the rows that it asks for, at the model's own size
    /// and from the top down.
    pub fn advance<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        mut feed: impl FnMut(&mut Tile, usize, &mut Moments<M, FROM>),
    ) {
        let Some(mut widened) = self.widened.take() else {
            return self.centre_on(s, tile, y, feed);
        };
        widened.advance(s, y / 2, |y, rows| {
            self.centre_on(s, tile, y, &mut feed);
            self.widen(s, rows);
        });
        self.widened = Some(widened);
    }

    fn centre_on<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        mut feed: impl FnMut(&mut Tile, usize, &mut Moments<M, FROM>),
    ) {
        while let Some(y) = self.fits.wants(y) {
            while let Some(y) = self.moments.boxes.wants(y) {
                feed(tile, y, &mut self.moments);
            }
            let mut known = [Floats::default(); 2];
            if let Some(statistics) = self.statistics {
                known = [0, 1].map(|index| tile.floats((statistics, index), y));
            }
            let is_inverted = self.statistics.is_some() && self.regulariser.is_steady;
            if let (Some(edges), false) = (&self.regulariser.edges, is_inverted) {
                tile.read(s, (edges, 0), y, &mut self.edges);
            }
            self.fit(s, known);
        }
    }

    #[simd]
    fn fit<S: Simd>(&mut self, s: S, known: [Floats; 2]) {
        let (means, edges) = (self.moments.boxes.means(), &*self.edges);
        let strength = self.moments.spans[0].scale(self.regulariser.strength);
        let weights = (edges, self.regulariser.measure, strength);
        let (is_steady, max_slope) = (self.regulariser.is_steady, self.max_slope);
        self.fits.push(
            s,
            #[inline(always)]
            |x| {
                let [g, variance, inverse] = match FROM {
                    0 => statistics(s, &means, weights, x),
                    _ if is_steady => [known[0].get(s, x), splat(s, 0.0), known[1].get(s, x)],
                    _ => {
                        let variance = known[1].get(s, x);
                        [known[0].get(s, x), variance, invert(s, variance, weights, x)]
                    }
                };
                let mut fits = [g; F];
                for (plane, fit) in (Self::FIRST..).zip(fits.as_chunks_mut().0) {
                    *fit = if plane == 0 {
                        let a = (variance * inverse).min(1.0);
                        [a, g - a * g]
                    } else {
                        let p = means.get(s, 2 * (plane - FROM), x);
                        let a = ((means.get(s, 2 * (plane - FROM) + 1, x) - g * p) * inverse)
                            .max(-max_slope)
                            .min(max_slope);
                        [a, p - a * g]
                    };
                }
                fits
            },
        );
    }

    /// That of the plane that a result is of.
    #[inline(always)]
    fn span_of(&self, result: usize) -> Span {
        self.moments.spans[(result + Self::FIRST).min(1)]
    }

    #[simd]
    fn widen<S: Simd>(&mut self, s: S, rows: &mut [Scratch<f32>; F]) {
        let (means, width, guide) =
            (self.fits.means(), self.width.div_ceil(2), self.moments.spans[0]);
        for (result, [slopes, offsets]) in rows.as_chunks_mut().0.iter_mut().enumerate() {
            let Span { centre, extent, .. } = self.span_of(result);
            let [narrow_slopes, narrow_offsets] = borrow_mut(&mut self.narrow);
            for x in steps::<S, f32>(s, width) {
                let slope = means.get(s, 2 * result, x) * (extent / guide.extent);
                let middle = means.get(s, 2 * result + 1, x).mul_add(extent, centre);
                narrow_slopes.set(s, x, slope);
                narrow_offsets.set(s, x, slope.mul_add(-guide.centre, middle));
            }
            double(s, narrow_slopes, width, 0.25, slopes);
            double(s, narrow_offsets, width, 0.25, offsets);
        }
    }

    /// Gives one result of the ready row `y`.
    #[simd]
    pub fn evaluate<S: Simd>(
        &self,
        s: S,
        (result, y): (usize, usize),
        guide: &Row<f32>,
        ahead: Ahead,
        out: &mut Row<f32>,
    ) {
        let first = 2 * result.min(F / 2 - 1);
        if let Some(widened) = &self.widened {
            let (near, far) = (widened.rows(y / 2, 0), widened.rows(y / 2, [-1, 1][y % 2]));
            let (near, far) = ([near[first], near[first + 1]], [far[first], far[first + 1]]);
            for x in steps::<S, f32>(s, self.width) {
                ahead.fetch(s, x, S::f32s::LEN);
                let (a, b) = (near[0].get(s, x), near[1].get(s, x));
                let (a, b) =
                    (a.mul_add(2.0, a + far[0].get(s, x)), b.mul_add(2.0, b + far[1].get(s, x)));
                out.set(s, x, a * guide.get(s, x) + b);
            }
        } else {
            let (means, guide_span) = (self.fits.means(), self.moments.spans[0]);
            let Span { centre, extent, .. } = self.span_of(result);
            for x in steps::<S, f32>(s, self.width) {
                ahead.fetch(s, x, S::f32s::LEN);
                let (a, b) = (means.get(s, first, x), means.get(s, first + 1, x));
                let smooth = a * guide_span.normalise::<S>(guide.get(s, x)) + b;
                out.set(s, x, smooth.mul_add(extent, centre));
            }
        }
    }
}
