//! From a reading to the exposure that it asks for, and from an exposure to the look of a frame.

use std::array::from_fn;

use super::Settings;
use super::curve::{Curve, Toe};
use super::metering::Reading;
use super::tone::Look;
use super::tuning::{LEVEL, Tuning};
use crate::filters::stages::colour::bt601_luma;

/// The power that takes sRGB codes to light.
const GAMMA: f32 = 2.4;
/// In stops. Below 0 nothing changes, but a glide towards that comes to an end.
const LEAST_STOPS: f32 = -0.1;
/// In stops: less gain changes no pixel by half a level.
const NO_GAIN: f32 = 0.004;
/// The quantiles of the typical cells.
const MIDDLE: std::ops::Range<f32> = 0.1..0.9;

/// What adapts over time.
#[derive(Clone, Copy)]
pub struct Exposure {
    /// The log2 of the curve's factor.
    pub stops: f32,
    /// The typical code, above black. Users know the gain as the factor on it.
    typical: f32,
    /// The code that the shoulder makes room for.
    peak: f32,
    /// The mean R, G and B of the darkest cells.
    darkest: [f32; 3],
}

impl Exposure {
    pub fn of(t: &Tuning, settings: &Settings, reading: &Reading) -> Self {
        let histogram = &reading.histogram;
        let darkest = from_fn(|c| histogram.mean(0.0..t.darkest_share, |cell| cell[c + 1]));
        // How much black is taken off depends on the gain, and the gain a little on that.
        let (rough, _) = expose(t, settings, reading, 0.0);
        let black = bt601_luma(black(t, darkest, rough.max(0.0).exp2()));
        let (stops, typical) = expose(t, settings, reading, black);
        Self { stops, typical, peak: histogram.quantile(t.peak_share), darkest }
    }

    pub fn towards(self, other: Self, share: f32) -> Self {
        let mix = |from: f32, to: f32| from + (to - from) * share;
        Self {
            stops: mix(self.stops, other.stops),
            typical: mix(self.typical.ln(), other.typical.ln()).exp(),
            peak: mix(self.peak, other.peak),
            darkest: from_fn(|c| mix(self.darkest[c], other.darkest[c])),
        }
    }

    /// None if the frame needs no change.
    pub fn look(&self, t: &Tuning, settings: &Settings) -> Option<Look> {
        let factor = self.stops.max(0.0).exp2();
        let (gain, leverage, height, reach) = match settings.fixed_gain() {
            Some(gain) => (gain, t.fixed_leverage, t.fixed_toe_height, t.fixed_reach),
            None => {
                let leverage =
                    leverage(t, bt601_luma(black(t, self.darkest, factor)), self.typical);
                let gain = (1.0 + (factor - 1.0) * leverage).min(settings.max_gain as f32);
                let reach = (1.0 - t.reach_loss * self.peak.powi(2)).max(t.least_reach);
                (gain, leverage, t.toe_height, reach)
            }
        };
        let gain = gain.powf(settings.strength as f32);
        let factor = 1.0 + (gain - 1.0) / leverage;
        let (black, fade) = (black(t, self.darkest, factor), fade(factor));
        (gain.log2() >= NO_GAIN).then(|| Look {
            gain,
            boost: factor - 1.0,
            curve: Curve { toe: Toe { height, ..toe(t, bt601_luma(black)) }, reach },
            black,
            grey_below: fade * (t.grey_below * LEVEL).min(t.grey_ratio * self.typical),
            saturation: 1.0 + (settings.saturation as f32 - 1.0) * gain.log2().min(1.0),
        })
    }
}

/// The stops and the typical code, once `black` is taken off.
fn expose(t: &Tuning, settings: &Settings, reading: &Reading, black: f32) -> (f32, f32) {
    let Reading { histogram, mean, confidence, noise } = reading;
    let (toe, above_black) = (toe(t, black), |code: f32| (code - black).max(0.1 * LEVEL));
    let [shade, highlights] =
        [t.shade_share, t.highlight_share].map(|share| above_black(histogram.quantile(share)));
    let typical = histogram.mean(MIDDLE, |[code, ..]| above_black(code).min(t.lamp_ratio * shade));
    let typical = typical.max(0.1 * LEVEL);

    let shift = (settings.brightness as f32 / GAMMA).exp2();
    // A code asks for nothing at `lit`, and for ever more as it darkens, up to `key`.
    let boost_for = |code: f32, lit: f32, key: f32| key * (shift - code / lit) / toe.lift(code);
    let lit_shade = (t.backlight_share * mean).clamp(t.lit_shade, t.shade_key.max(t.lit_shade));
    let for_highlights = boost_for(highlights, t.lit_highlights, t.highlight_key);
    let for_shade = boost_for(shade, lit_shade, t.shade_key * lit_shade / t.lit_shade);
    let for_typical = boost_for(typical, t.lit_typical, t.typical_key);
    let wanted = for_highlights.max(for_shade).min(for_typical);

    let noise_left = noise * if settings.denoise > 0.0 { t.denoised_noise } else { t.raw_noise };
    let most_noise = t.most_noise * LEVEL * (typical / (t.clear_signal * noise)).min(1.0).powi(2);
    let most_gain = (most_noise / noise_left).min(settings.max_gain as f32);
    let stops = (1.0 + wanted).max(LEAST_STOPS.exp2()).log2() * confidence;
    (stops.min((1.0 + (most_gain - 1.0).max(0.0) / leverage(t, black, typical)).log2()), typical)
}

/// The share of the light that comes from the gain. All that goes with the gain fades in by it.
fn fade(factor: f32) -> f32 {
    1.0 - factor.powf(-GAMMA)
}

fn black(t: &Tuning, darkest: [f32; 3], factor: f32) -> [f32; 3] {
    let share = t.black_share * fade(factor);
    darkest.map(|code| share * code / (1.0 + code / (t.most_black * LEVEL)))
}

/// The gain less 1, over the boost.
fn leverage(t: &Tuning, black: f32, typical: f32) -> f32 {
    toe(t, black).lift(typical) / typical.hypot(t.least_typical * LEVEL)
}

fn toe(t: &Tuning, black: f32) -> Toe {
    Toe { height: t.toe_height, width: t.toe_width * LEVEL + t.toe_widening * black }
}
