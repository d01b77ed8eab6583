//! The model of one plane's noise: a spectrum, times factors for brightness and for place.

use super::samples::Block;
use super::transform::{AREA, SIDE};

/// The logarithm of a factor on the variance, piecewise linear from 0 to 1.
#[derive(Clone, Copy)]
pub struct Table<const KNOTS: usize>(pub [f32; KNOTS]);

impl<const KNOTS: usize> Table<KNOTS> {
    /// The knot below a place, and the share of the one above.
    #[inline(always)]
    pub fn locate(place: f32) -> (usize, f32) {
        let place = place * (KNOTS - 1) as f32;
        let knot = (place as usize).min(KNOTS - 2);
        (knot, place - knot as f32)
    }

    #[inline(always)]
    pub fn at(&self, place: f32) -> f32 {
        let (knot, share) = Self::locate(place);
        self.0[knot] + (self.0[knot + 1] - self.0[knot]) * share
    }
}

/// Variances are in the planes' codes, squared.
#[derive(Clone, Copy)]
pub struct Noise {
    /// Of each orthonormal coefficient, row by row, where both factors are 1.
    pub spectrum: [f32; AREA],
    /// By the root of the luma, which puts more knots in the dark.
    pub by_brightness: Table<8>,
    /// From the frame's centre to its corners, which cameras amplify to make up for their lenses.
    pub by_distance: Table<4>,
    /// The product of the two in a typical part of the frame.
    pub typical: f32,
    /// The variance of what is the same in every frame, and so cannot be averaged away.
    pub fixed_pattern: f32,
    /// The share of the spectrum that was not read, but that a codec is taken to hide.
    pub hidden: f32,
    /// Of the rest, what is taken to cancel between frames, over what is seen.
    pub cancelled: f32,
}

impl Default for Noise {
    fn default() -> Self {
        Self::white(1.0)
    }
}

impl Noise {
    pub fn white(variance: f32) -> Self {
        Self {
            spectrum: [variance; AREA],
            by_brightness: Table([0.0; _]),
            by_distance: Table([0.0; _]),
            typical: 1.0,
            fixed_pattern: 0.0,
            hidden: 0.0,
            cancelled: 0.0,
        }
    }

    /// The logarithm of the tables' factor on a block's variance.
    #[inline(always)]
    pub fn log_factor(&self, block: &Block) -> f32 {
        self.by_brightness.at(block.brightness.sqrt()) + self.by_distance.at(block.distance)
    }

    pub fn mean_variance(&self) -> f32 {
        self.spectrum.iter().sum::<f32>() / AREA as f32
    }

    /// Of the mean of `2^log2` samples each way, in a typical part of the frame.
    pub fn variance_of_mean(&self, log2: usize) -> f32 {
        let side = SIDE >> log2;
        self.typical
            * (0..side * side).map(|i| self.spectrum[i / side * SIDE + i % side]).sum::<f32>()
            / AREA as f32
    }

    /// The same without the guesses of what a codec does, under which faint motion would pass for
    /// noise.
    pub fn read_variance(&self, log2: usize) -> f32 {
        self.variance_of_mean(log2) * (1.0 - self.hidden) / (1.0 + self.cancelled)
    }
}
