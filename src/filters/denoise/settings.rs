//! What a user can ask of the denoiser.

use super::blend::Grid;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Auto,
    Fast,
    Best,
}

impl Effort {
    /// The most pixels in a frame that gets the best effort by itself.
    const MOST_PIXELS: usize = 2_500_000;

    pub fn for_frame(self, pixels: usize) -> Self {
        match self {
            Self::Auto if pixels > Self::MOST_PIXELS => Self::Fast,
            Self::Auto => Self::Best,
            chosen => chosen,
        }
    }

    /// Each doubling of the grids gains less than the last, and most where much noise is left: in
    /// the first frames of a scene, whose `age` is the number before this one.
    pub(super) fn grids(self, is_chroma: bool, age: usize) -> &'static [Grid] {
        match (self == Self::Fast, is_chroma, age) {
            (false, false, 0) => &[[0, 0], [1, 3], [2, 6], [3, 1], [4, 4], [5, 7], [6, 2], [7, 5]],
            (false, false, 1..=5) | (false, true, 0) | (true, false, 0) => {
                &[[0, 0], [2, 4], [4, 2], [6, 6]]
            }
            (true, true, 1..) => &[[0, 0]],
            _ => &[[0, 0], [4, 4]],
        }
    }

    /// The most blocks on which a plane is measured. Later frames add to what is already known.
    pub(super) fn samples(self, is_chroma: bool, age: usize) -> usize {
        match (self == Self::Fast, is_chroma, age) {
            (_, _, 0) => 1536,
            (false, false, _) => 512,
            (true, false, _) => 384,
            (false, true, _) => 256,
            (true, true, _) => 128,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Settings {
    /// A factor on the noise.
    pub strength: f64,
    /// Further factors: for chroma, and for what is removed without the help of earlier frames.
    pub chroma_strength: f64,
    pub spatial: f64,
    /// A further one on that, in the first frame of a scene.
    pub first_frame: f64,
    /// From 0 to 1.
    pub temporal: f64,
    /// Whether frames are compared even if `temporal` is 0, so that scene cuts are found.
    pub finds_cuts: bool,
    /// In levels; 0 is automatic.
    pub noise: f64,
    pub effort: Effort,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strength: 1.0,
            chroma_strength: 1.0,
            spatial: 1.0,
            first_frame: 1.0,
            temporal: 0.5,
            finds_cuts: false,
            noise: 0.0,
            effort: Effort::Auto,
        }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.strength_of(0) == 0.0
    }

    /// 0 if it is too little to change a sample, since the filter divides by it.
    pub(super) fn strength_of(&self, plane: usize) -> f32 {
        let strength = self.strength * if plane > 0 { self.chroma_strength } else { 1.0 };
        if strength < 1e-6 { 0.0 } else { strength as f32 }
    }

    /// The least share of the noise's variance that the previous picture is taken to have, which
    /// bounds its weight: 0.95 by default, and 0.98 at the most.
    pub(super) fn least_residual(&self) -> f32 {
        let most_weight = 0.98 * (1.0 - (1.0 - self.temporal).powi(5));
        (1.0 / most_weight.max(1e-6) - 1.0) as f32
    }

    /// A factor on the change that still counts as noise.
    pub(super) fn tolerance(&self) -> f32 {
        self.temporal.max(0.5) as f32 + 0.5
    }
}
