//! The tone curve: multiplying the light, worked out on sRGB codes, and a shoulder.
//!
//! Above its darkest codes, sRGB is a power of the code plus 0.055. To multiply the light is to
//! multiply that sum by a factor, the 2.4th root of the light's. So a code is lifted by that sum
//! times the boost, which is the factor less 1, and no power need be taken.

use crate::tiles::prelude::*;

/// The offset of the power law, which fades out towards black as sRGB ends in a straight line.
#[derive(Clone, Copy)]
pub struct Toe {
    pub height: f32,
    /// The code that has half of the offset.
    pub width: f32,
}

impl Toe {
    /// A code's lift for each unit of boost, before the shoulder.
    pub fn lift(self, code: f32) -> f32 {
        code + self.height * code / (code + self.width)
    }
}

#[derive(Clone, Copy)]
pub struct Curve {
    pub toe: Toe,
    /// The share of the way to white that a lift can approach.
    pub reach: f32,
}

impl Curve {
    /// The most lift. It is next to none at white and beyond.
    #[inline(always)]
    pub fn headroom<S: Simd>(self, code: S::f32s) -> S::f32s {
        code.mul_add(-self.reach, self.reach).max(1e-6)
    }

    /// A code's lift in headrooms, as a numerator and a denominator.
    #[inline(always)]
    pub fn drive<S: Simd>(self, code: S::f32s, boost: S::f32s, headroom: S::f32s) -> [S::f32s; 2] {
        let widened = code + self.toe.width;
        [code * boost * (widened + self.toe.height), widened * headroom]
    }

    /// Lifts a code that is not negative. The headroom that it uses, over what it leaves, is the sum
    /// of the drive's first four powers: straight at first, and four fifths at a drive of 1.
    #[inline(always)]
    pub fn apply<S: Simd>(self, code: S::f32s, boost: S::f32s, headroom: S::f32s) -> S::f32s {
        // Both are times the denominator's fourth power, which leaves one division.
        let [over, under] = self.drive::<S>(code, boost, headroom);
        let square = under * under;
        let used = over * (over + under) * over.mul_add(over, square);
        (used / square.mul_add(square, used)).mul_add(headroom, code)
    }
}
