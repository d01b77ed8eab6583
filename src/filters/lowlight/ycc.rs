//! Any format as luma from 0 to 1 and chroma from -0.5 to 0.5.

use crate::tiles::prelude::*;

pub const LEVEL: f32 = 1.0 / 255.0;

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

    /// Red, green and blue at a pixel.
    #[inline(always)]
    pub fn rgb_at(&self, view: &View, x: usize, y: usize) -> [f32; 3] {
        let at = |i| self.sample_at(view, i, x, y);
        match self.model {
            Model::Grey => [at(0); 3],
            Model::Rgb => [at(0), at(1), at(2)],
            Model::Yuv => {
                let ([red, green, blue], luma) = (self.weights, at(0));
                let (r, b) = (at(2) * (2.0 - 2.0 * red), at(1) * (2.0 - 2.0 * blue));
                [luma + r, luma - (r * red + b * blue) / green, luma + b]
            }
        }
    }

    /// Luma at a pixel, or green where that is cheaper.
    #[inline(always)]
    pub fn grey_at(&self, view: &View, x: usize, y: usize) -> f32 {
        self.sample_at(view, usize::from(self.model == Model::Rgb), x, y)
    }

    #[inline(always)]
    fn sample_at(&self, view: &View, index: usize, x: usize, y: usize) -> f32 {
        let (Component { subsampling: [across, down], size, .. }, (zero, range)) =
            (view.components[index], self.ranges[index]);
        (f32::from(view.code(index, x >> across, (y >> down).min(size[1] - 1))) - zero)
            * (1.0 / range)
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
}

/// R - Y, G - Y and B - Y.
#[inline(always)]
pub fn differences<S: Simd>([red, green, blue]: [f32; 3], [cb, cr]: [S::f32s; 2]) -> [S::f32s; 3] {
    let (r, b) = (cr * (2.0 - 2.0 * red), cb * (2.0 - 2.0 * blue));
    [r, r * (-red / green) + b * (-blue / green), b]
}
