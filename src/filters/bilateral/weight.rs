//! Gaussian weights, good to about 0.4%, that are built in the bits of an `f32` and fit 16 of them.
//!
//! A whole number that counts 1024 to a factor of two is, shifted up, the float with that exponent and a
//! mantissa that rises in a straight line. A parabola bends that into the power.

use std::f64::consts::LOG2_E;

use crate::tiles::prelude::*;

const OCTAVE: u32 = 1 << 10;
const SHIFT: u32 = 23 - OCTAVE.ilog2();
/// From here on floats are whole, and their low bits count.
const WHOLE: u32 = 1 << 23;
/// The exponent of a weight of 1.
pub const ONE: f32 = (WHOLE + 127 * OCTAVE) as f32;
/// Small enough to count as nothing, large enough to keep slow denormals away.
const NEGLIGIBLE: f32 = ONE - (60 * OCTAVE) as f32;
/// The one bit above a word's that is set, in all weights from there to 1.
const TOP: u32 = 1 << 16;
/// 2^f is about 1 + f - `BEND` f (1 - f). With so few bits, its products are exact.
const BEND: f32 = 43.0 / 128.0;

/// What a distance adds to an exponent.
pub fn fall(squared_sigmas: f64) -> f32 {
    (-0.5 * squared_sigmas * LOG2_E * f64::from(OCTAVE)) as f32
}

#[derive(Clone, Copy)]
pub struct Weights<S: Simd>(S::u32s);

impl<S: Simd> Weights<S> {
    /// With the exponent `spatial` + `falloff` `edge`^2.
    #[inline(always)]
    pub fn new(edge: S::f32s, falloff: S::f32s, spatial: f32) -> Self {
        // Not fused, which would round differently between instruction sets.
        let exponent = (edge * edge * falloff + spatial).max(NEGLIGIBLE);
        let part: S::f32s = (exponent.bitcast::<S::i32s>() & (OCTAVE as i32 - 1)).to_float();
        Self(part.mul_add(BEND / OCTAVE as f32, -BEND).mul_add(part, exponent).bitcast())
    }

    #[inline(always)]
    pub fn values(self) -> S::f32s {
        (self.0 << SHIFT).bitcast()
    }

    #[inline(always)]
    pub fn store(self, words: &mut [u16]) {
        for (word, &bits) in words.iter_mut().zip(self.0.as_slice()) {
            *word = bits as u16;
        }
    }

    /// A block of four vectors.
    #[inline(always)]
    pub fn load(s: S, words: &[u16]) -> [Self; 4] {
        let (first, second) = words.split_at(S::u16s::LEN);
        let (a, b) = S::u16s::from_slice(s, first).widen();
        let (c, d) = S::u16s::from_slice(s, second).widen();
        [Self(a | TOP), Self(b | TOP), Self(c | TOP), Self(d | TOP)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fearless_simd::{Fallback, f32x4};

    #[test]
    fn weights_are_gaussian_and_survive_being_stored() {
        let s = Fallback::new();
        for (distance, edge) in (0..17).flat_map(|d| (0..2000).map(move |e| (0.25 * d as f64, e))) {
            let (falloff, spatial) = (f32x4::splat(s, fall(1e-4)), ONE + fall(distance));
            let weights = Weights::<Fallback>::new(f32x4::splat(s, edge as f32), falloff, spatial);
            let right = (-0.5 * (distance + (edge as f64 / 100.0).powi(2))).exp();
            let error = (f64::from(weights.values()[0]) - right).abs();
            assert!(error < 0.004 * right + 1e-18, "{distance} {edge}: {}", error / right);
            let mut words = [0; 16];
            weights.store(&mut words);
            assert_eq!(Weights::load(s, &words)[0].values()[0], weights.values()[0]);
        }
    }

    /// One step of a weight is several codes of 16 bits, once `detail` amplifies it.
    #[test]
    fn every_instruction_set_gives_the_same_weights() {
        #[simd]
        fn weigh<S: Simd>(s: S, edge: f32, falloff: f32) -> f32 {
            Weights::<S>::new(splat(s, edge), splat(s, falloff), ONE).values()[0]
        }
        let (best, mut rng) = (fearless_simd::Level::new(), fastrand::Rng::with_seed(1));
        for _ in 0..200_000 {
            let sigma = 255.0 * 257.0 * rng.f64();
            let (edge, falloff) = ((3.0 * sigma * rng.f64()).round() as f32, fall(sigma.powi(-2)));
            let fused = fearless_simd::dispatch!(best, s => weigh(s, edge, falloff));
            assert_eq!(
                fused,
                weigh(Fallback::new(), edge, falloff),
                "{edge} at a sigma of {sigma}"
            );
        }
    }
}
