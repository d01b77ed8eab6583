//! The tone curve, which keeps black and white where they are.

use crate::filters::lowlight::ycc::LEVEL;
use crate::tiles::prelude::*;

/// How early the gain starts to fall towards the highlights, in an underexposed scene, further
/// for crushed shadows, and at night.
const SHOULDER: f32 = 0.085;
const CRUSHED_SHOULDER: f32 = 0.066;
const NIGHT_SHOULDER: f32 = 1.0;
/// What crushed shadows get back, in levels of the input, half of which is reached at this many.
const TOE: f32 = 2.1;
const TOE_WIDTH: f32 = 1.04;

/// With u the gain times a luma, the curve is u (1 + u) / (1 + linear u + square u^2).
#[derive(Clone, Copy)]
pub struct Curve {
    pub gain: f32,
    linear: f32,
    square: f32,
    /// What is added to every luma but the darkest before the gain: above 0 for crushed shadows,
    /// below for a veil.
    offset: f32,
    toe_width: f32,
}

impl Curve {
    /// `night` is from 0 to 1, and `crushed` from 0 up. Everything fades out as the gain nears 1.
    pub fn new(gain: f32, night: f32, veil: f32, crushed: f32) -> Self {
        let fade = 1.0 - 1.0 / gain;
        let linear = 1.0
            + fade * (SHOULDER + CRUSHED_SHOULDER * crushed + (NIGHT_SHOULDER - SHOULDER) * night);
        let offset = fade * fade * (crushed * TOE * LEVEL - veil);
        Self {
            gain,
            linear,
            square: 1.0 + (gain - 1.0 - linear * gain) / (gain * gain),
            offset,
            // Any narrower, and taking off a veil would turn the darkest lumas around.
            toe_width: (TOE_WIDTH * LEVEL).max(-offset),
        }
    }

    /// What a luma comes out as, under its own light.
    pub fn at(self, luma: f32) -> f32 {
        let u = self.gain * (luma + self.offset * luma * (1.0 - luma) / (luma + self.toe_width));
        u * (1.0 + u) / (1.0 + (self.linear + self.square * u) * u)
    }

    #[inline(always)]
    pub fn with_toe<S: Simd>(self, luma: S::f32s) -> S::f32s {
        luma + luma * (-luma + 1.0) * self.offset / (luma + self.toe_width)
    }

    /// The gain under this illumination.
    #[inline(always)]
    pub fn gain_at<S: Simd>(self, light: S::f32s) -> S::f32s {
        let u = light * self.gain;
        (u + 1.0) * self.gain / ((u * self.square + self.linear) * u + 1.0)
    }
}
