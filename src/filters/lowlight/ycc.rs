//! Any format as luma from 0 to 1 and chroma from -0.5 to 0.5, or as R, G and B.

use crate::tiles::prelude::*;

pub const LEVEL: f32 = 1.0 / 255.0;

/// By BT.601 whatever the stream's matrix, so that one scene gets one exposure.
pub fn luma([r, g, b]: [f32; 3]) -> f32 {
    Colour::BT601[0] * r + Colour::BT601[1] * g + Colour::BT601[2] * b
}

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

    #[inline(always)]
    pub fn decode<S: Simd>(&self, component: usize, code: S::f32s) -> S::f32s {
        let (zero, range) = self.ranges[component];
        code.mul_add(1.0 / range, -zero / range)
    }

    #[inline(always)]
    pub fn encode<S: Simd>(&self, component: usize, value: S::f32s) -> S::f32s {
        let (zero, range) = self.ranges[component];
        value.mul_add(range, zero)
    }

    #[inline(always)]
    pub fn rgb<S: Simd>(&self, luma: S::f32s, [cb, cr]: [S::f32s; 2]) -> [S::f32s; 3] {
        let [red, green, blue] = self.weights;
        let (r, b) = (2.0 - 2.0 * red, 2.0 - 2.0 * blue);
        let g = cr.mul_add(-r * red / green, cb.mul_add(-b * blue / green, luma));
        [cr.mul_add(r, luma), g, cb.mul_add(b, luma)]
    }

    #[inline(always)]
    pub fn luma<S: Simd>(&self, [r, g, b]: [S::f32s; 3]) -> S::f32s {
        // From differences, so that a grey stays exactly grey.
        (r - g).mul_add(self.weights[0], (b - g).mul_add(self.weights[2], g))
    }

    #[inline(always)]
    pub fn chroma<S: Simd>(&self, luma: S::f32s, [r, _, b]: [S::f32s; 3]) -> [S::f32s; 2] {
        let [red, _, blue] = self.weights;
        [(b - luma) * (0.5 / (1.0 - blue)), (r - luma) * (0.5 / (1.0 - red))]
    }
}
