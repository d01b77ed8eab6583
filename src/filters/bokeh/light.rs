//! Converts between codes and light, by the sRGB curve or by none.

use crate::filters::stages::maths::polynomial;
use crate::tiles::prelude::*;

/// Where the curve's straight part ends, as a code from 0 to 1, and that part's slope.
const TOE: f32 = 0.04045;
const SLOPE: f32 = 12.92;

/// Minimax fits, good to 2 parts in a million from the toe to a little above white. Roots first
/// make the powers smooth enough for that: t^0.8, and 1.055 t^(5/3) - 0.055.
const DECODING: [f32; 7] =
    [-0.09668732, 0.4718041, -0.9893434, 1.1906294, -0.98470783, 1.3760179, 0.032288965];
const ENCODING: [f32; 7] =
    [0.05758619, -0.28071636, 0.60367334, -0.8142268, 1.3509034, 0.1425542, -0.059775766];

#[derive(Clone, Copy)]
pub struct Light {
    pub black: f32,
    pub range: f32,
    pub curved: bool,
}

impl Light {
    #[inline(always)]
    pub fn decode<S: Simd>(self, s: S, row: &mut Row<f32>, width: usize) {
        let (black, scale) = (self.black, 1.0 / self.range);
        if !self.curved {
            for x in steps::<S, f32>(s, width) {
                row.set(s, x, (row.get(s, x) - black) * scale);
            }
            return;
        }
        for x in steps::<S, f32>(s, width) {
            let v = (row.get(s, x) - black) * scale;
            let base = (v.abs() + 0.055) * (1.0 / 1.055);
            let power = base * base * polynomial::<S, 7>(base.sqrt(), DECODING);
            row.set(s, x, v.simd_le(TOE).select(v * (1.0 / SLOPE), power));
        }
    }

    #[inline(always)]
    pub fn encode<S: Simd>(self, mut v: S::f32s) -> S::f32s {
        if self.curved {
            let power = polynomial::<S, 7>(v.max(0.0).sqrt().sqrt(), ENCODING);
            v = v.simd_le(TOE / SLOPE).select(v * SLOPE, power);
        }
        v * self.range + self.black
    }
}
