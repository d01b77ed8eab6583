//! Converts between codes and light, by the sRGB curve or by none.

use crate::filters::stages::maths::{exp2, log2};
use crate::tiles::prelude::*;

/// Where the curve's straight part ends, as a code from 0 to 1, and that part's slope.
const TOE: f32 = 0.04045;
const SLOPE: f32 = 12.92;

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
        // In one loop, the chain of dependent steps is too long to overlap with the next one.
        let logs: &mut Row<f32> = &mut Scratch::default();
        for x in steps::<S, f32>(s, width) {
            let v = (row.get(s, x) - black) * scale;
            logs.set(s, x, log2::<S>((v.abs() + 0.055) * (1.0 / 1.055)) * 2.4);
        }
        for x in steps::<S, f32>(s, width) {
            let v = (row.get(s, x) - black) * scale;
            row.set(s, x, v.simd_le(TOE).select(v * (1.0 / SLOPE), exp2::<S>(logs.get(s, x))));
        }
    }

    #[inline(always)]
    pub fn encode<S: Simd>(self, mut v: S::f32s) -> S::f32s {
        if self.curved {
            let power = exp2::<S>(log2::<S>(v.max(TOE / SLOPE)) * (1.0 / 2.4));
            v = v.simd_le(TOE / SLOPE).select(v * SLOPE, power * 1.055 - 0.055);
        }
        v * self.range + self.black
    }
}
