//! All conversion between R, G and B and luma and chroma.

use crate::tiles::prelude::*;

/// For measures that must not depend on the stream's matrix.
pub fn bt601_luma([r, g, b]: [f32; 3]) -> f32 {
    Colour::BT601[0] * r + Colour::BT601[1] * g + Colour::BT601[2] * b
}

/// The conversion for samples of either kind, with chroma as differences around 0.
#[derive(Clone, Copy)]
pub struct Matrix<T> {
    /// Each for blue and then for red, as factors below 1.
    in_luma: [T; 2],
    to_chroma: [T; 2],
    from_chroma: [T; 2],
    in_green: [T; 2],
}

impl<T: Sample> Matrix<T> {
    pub fn new(colour: &Colour) -> Self {
        let [red, _, blue] = colour.weights;
        let each = |factor: &dyn Fn(f32) -> f32| [blue, red].map(|w| T::fraction(factor(w)));
        Self {
            in_luma: each(&|weight| weight),
            to_chroma: each(&|weight| 0.5 / (1.0 - weight)),
            from_chroma: each(&|weight| 1.0 - 2.0 * weight),
            in_green: each(&|weight| weight / (1.0 - red - blue)),
        }
    }

    /// Written around green, it keeps a grey pixel exactly grey.
    #[inline(always)]
    pub fn luma<S: Simd>(&self, s: S, [r, g, b]: [Vector<T, S>; 3]) -> Vector<T, S> {
        let [blue, red] = self.in_luma;
        g + T::scale(r - g, splat(s, red)) + T::scale(b - g, splat(s, blue))
    }

    #[inline(always)]
    pub fn split<S: Simd>(&self, s: S, rgb @ [r, _, b]: [Vector<T, S>; 3]) -> [Vector<T, S>; 3] {
        let (luma, [blue, red]) = (self.luma(s, rgb), self.to_chroma);
        [luma, T::scale(b - luma, splat(s, blue)), T::scale(r - luma, splat(s, red))]
    }

    #[inline(always)]
    pub fn join<S: Simd>(&self, s: S, [luma, cb, cr]: [Vector<T, S>; 3]) -> [Vector<T, S>; 3] {
        let ([from_cb, from_cr], [blue, red]) = (self.from_chroma, self.in_green);
        let (b, r) = (cb + T::scale(cb, splat(s, from_cb)), cr + T::scale(cr, splat(s, from_cr)));
        [luma + r, luma - T::scale(b, splat(s, blue)) - T::scale(r, splat(s, red)), luma + b]
    }
}

/// Reads a row of a frame's luma, in the codes of its first component.
#[inline(always)]
pub fn read_luma<S: Simd>(
    s: S,
    tile: &mut Tile,
    (frame, y): (&View, usize),
    luma: &mut Row<f32>,
    [red, blue]: [&mut Row<f32>; 2],
) {
    if frame.colour.model != Model::Rgb {
        return tile.read(s, (frame, 0), y, luma);
    }
    tile.read(s, (frame, 0), y, red);
    tile.read(s, (frame, 1), y, luma);
    tile.read(s, (frame, 2), y, blue);
    let matrix = Matrix::<f32>::new(&frame.colour);
    for x in steps::<S, f32>(s, tile.width()) {
        luma.set(s, x, matrix.luma(s, [red.get(s, x), luma.get(s, x), blue.get(s, x)]));
    }
}

/// The conversion in floats, with luma from 0 to 1 and chroma from -0.5 to 0.5. It uses `mul_add`,
/// so its last bit depends on the instruction set.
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
