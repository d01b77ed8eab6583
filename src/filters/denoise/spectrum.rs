//! The variances of a block's coefficients, and the shapes that noise can give them.

use std::array::from_fn;
use std::ops::RangeInclusive;

use super::Job;
use super::transform::{AREA, SIDE};

/// Rings of coefficients, by the sum of their two indices.
pub const FINE: RangeInclusive<usize> = 10..=14;
pub const MIDDLE: RangeInclusive<usize> = 5..=7;
const LOW: RangeInclusive<usize> = 1..=3;

/// Row by row.
pub type Spectrum = [f32; AREA];

/// What a spectrum was read from.
pub struct Origin {
    /// The blocks' mean, from 0 to 1.
    pub brightness: f32,
    /// How much more the fairly flat blocks changed than the flattest.
    pub unevenness: f32,
    /// The texture of the fairly flat blocks, over their change.
    pub detail: f32,
    pub is_chroma: bool,
    pub has_previous: bool,
}

/// Turns what was read into the spectrum to filter by. Also gives the share of it that a codec hid.
pub fn shape(raw: &Spectrum, origin: Origin, job: &Job) -> (Spectrum, f32) {
    let (t, logs, Origin { brightness, unevenness, detail, is_chroma, has_previous }) =
        (&job.tuning, raw.map(f32::ln), origin);
    let (fine, middle) = (mean_on(&logs, FINE), mean_on(&logs, MIDDLE));
    // Noise that is stronger at low frequencies already rises from the fine ones to the middle
    // ones. Whatever rises more than that foretells is texture, unless a codec has cut those
    // off.
    let cut_off = (t.cut_off + job.scaling.rounding().ln() - fine).clamp(0.0, 1.0);
    let rise = (middle - fine - t.white_rise).max(0.0)
        + t.cut_off_rise * cut_off * (mean_on(&logs, LOW) - middle).max(0.0);
    // A codec also hides noise in the flat blocks that were read, and most in the dark. Unlike a
    // sensor, it cuts the fine frequencies off, or leaves the noise uneven from block to block.
    let uneven = (unevenness / t.even_noise - 1.0).clamp(0.0, 1.0);
    let share = if is_chroma { t.chroma_codec_share } else { t.codec_share };
    // How much cannot be read, so it is guessed high only where there is little to lose.
    let hidden = cut_off.max(uneven) * share * (t.dark / brightness).min(1.0).powi(2)
        / (1.0 + detail / t.codec_detail);
    let unlucky = if has_previous { 0.0 } else { t.first_share };
    let factor = 1.0 + (rise / t.codec_rise).min(1.0) * hidden + rise.min(1.0) * unlucky;
    let mut spectrum: Spectrum = from_fn(|k| {
        let [rows, columns] = [k / SIDE, k % SIDE].map(around::<SIDE>);
        let blur = |[before, own, after]: [f32; 3]| (before + 2.0 * own + after) / 4.0;
        let smooth = blur(rows.map(|v| blur(columns.map(|u| logs[SIDE * v + u]))));
        factor
            * smooth
                .min(fine + t.colour_slope * rise * 12usize.saturating_sub(ring(k)) as f32)
                .exp()
    });
    let mean = spectrum.iter().sum::<f32>() / AREA as f32;
    spectrum = spectrum.map(|variance| variance.max(t.least_share * mean));

    // Noise of whole rows lies in the first column of coefficients alone, and the other way
    // round.
    for [along, across] in [[SIDE, 1], [1, SIDE]] {
        let excess = |i: usize| {
            let (own, beside) = (raw[i * along], raw[i * along + across]);
            let likely = beside.max((t.first_stripes * job.scaling.level()).powi(2));
            let most = if has_previous { own } else { SIDE as f32 * likely };
            (own - (1.0 + t.stripe_margin) * beside).min(most)
        };
        let excess = (4..SIDE).map(excess).sum::<f32>() / 4.0;
        for i in 0..SIDE {
            spectrum[i * along] = spectrum[i * along].max(spectrum[i * along + across] + excess);
        }
    }
    // A frame alone cannot tell coarse noise from a texture that fills it. Noise is seldom that
    // strong, and left in, it does less harm than an erased page of text.
    if !has_previous {
        let white = t.white_spread * raw.iter().copied().fold(f32::MAX, f32::min);
        let coarse = |variance: f32| {
            (variance - white).max(0.0) / (t.first_coarse * job.scaling.level()).powi(2)
        };
        let doubt = coarse(mean) * coarse(raw.iter().sum::<f32>() / AREA as f32);
        spectrum = spectrum.map(|variance| variance / doubt.max(1.0));
    }
    (spectrum, 1.0 - 1.0 / factor)
}

/// An index between its two neighbours, which are mirrored at the ends.
pub fn around<const LENGTH: usize>(i: usize) -> [usize; 3] {
    [i.abs_diff(1), i, LENGTH - 1 - i.abs_diff(LENGTH - 2)]
}

pub const fn ring(k: usize) -> usize {
    k / SIDE + k % SIDE
}

/// Each coefficient's ring, with 1 for the middle one.
pub const RINGS: Spectrum = {
    let (mut rings, mut k) = ([0.0; AREA], 0);
    while k < AREA {
        rings[k] = ring(k) as f32 / (SIDE - 1) as f32;
        k += 1;
    }
    rings
};

pub fn mean_on(values: &Spectrum, rings: RangeInclusive<usize>) -> f32 {
    let inside = || (0..AREA).filter(|&k| rings.contains(&ring(k)));
    inside().map(|k| values[k]).sum::<f32>() / inside().count() as f32
}
