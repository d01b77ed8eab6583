//! Any format as luma from 0 to 1 and chroma from -0.5 to 0.5.

use super::super::stages::luma::mix;
use crate::tiles::prelude::*;

pub const LEVEL: f32 = 1.0 / 255.0;

/// Brightness is judged by these weights whatever the stream's matrix, so that one scene gets one
/// exposure.
pub const METERED: [f32; 3] = Colour::BT601;

#[derive(Clone, Copy)]
pub struct Ycc {
    pub model: Model,
    pub weights: [f32; 3],
    /// Each component's black or neutral code, and its range.
    pub ranges: [(f32, f32); 3],
}

impl Ycc {
    pub fn new<B>(frame: &Frame<B>) -> Self {
        let Colour { model, weights, .. } = frame.colour;
        // The last field of a tiny picture can have luma but no chroma rows.
        let has_colour = frame.components.last().is_some_and(|component| component.size[1] > 0);
        let ranges = [0, 1, 2].map(|i| frame.colour.range(i, frame.components[0].coding));
        Self { model: if has_colour { model } else { Model::Grey }, weights, ranges }
    }

    /// What Cb and Cr add to the stream's luma to make it the [`METERED`] one.
    pub fn to_metered(self) -> [f32; 2] {
        let [red, green, blue] = self.weights;
        [(2, blue), (0, red)]
            .map(|(c, weight)| (2.0 - 2.0 * weight) * (METERED[c] - METERED[1] * weight / green))
    }

    /// The components that luma is made of.
    fn luma_components(&self) -> std::ops::Range<usize> {
        if self.model == Model::Rgb { 0..3 } else { 0..1 }
    }

    pub fn luma_at(&self, view: &View, x: usize, y: usize) -> f32 {
        let share = |i: usize| if self.model == Model::Rgb { self.weights[i] } else { 1.0 };
        let code: f32 =
            self.luma_components().map(|i| share(i) * f32::from(view.code(i, x, y))).sum();
        (code - self.ranges[0].0) / self.ranges[0].1
    }

    #[inline(always)]
    pub fn decode<S: Simd>(&self, component: usize, code: S::f32s) -> S::f32s {
        let (zero, range) = self.ranges[component];
        (code - zero) * (1.0 / range)
    }

    #[inline(always)]
    pub fn encode<S: Simd>(&self, component: usize, value: S::f32s) -> S::f32s {
        let (zero, range) = self.ranges[component];
        value * range + zero
    }

    /// Cb and Cr from rows of codes. YUV does not use the first.
    #[inline(always)]
    pub fn chroma<S: Simd>(&self, s: S, codes: [&Row<f32>; 3], x: usize) -> [S::f32s; 2] {
        let last = self.decode::<S>(2, codes[2].get(s, x));
        if self.model != Model::Rgb {
            return [self.decode::<S>(1, codes[1].get(s, x)), last];
        }
        let ([red, _, blue], first) = (self.weights, self.decode::<S>(0, codes[0].get(s, x)));
        let luma =
            mix::<S, f32>([red, blue], [first, self.decode::<S>(1, codes[1].get(s, x)), last]);
        [(last - luma) * (0.5 / (1.0 - blue)), (first - luma) * (0.5 / (1.0 - red))]
    }
}

/// R - Y, G - Y and B - Y.
#[inline(always)]
pub fn differences<S: Simd>([red, green, blue]: [f32; 3], [cb, cr]: [S::f32s; 2]) -> [S::f32s; 3] {
    let (r, b) = (cr * (2.0 - 2.0 * red), cb * (2.0 - 2.0 * blue));
    [r, r * (-red / green) + b * (-blue / green), b]
}
