//! The exposure that one frame asks for. Lumas are from 0 to 1, and gains are factors on them.

use super::Wishes;
use crate::filters::lowlight::metering::{Histogram, Reading};
use crate::filters::lowlight::tone::Curve;
use crate::filters::lowlight::ycc::LEVEL;

/// The brightest share of the scene is not metered, so that a lamp cannot move the exposure.
const LAMPS: f32 = 0.006;
/// A night has highlights that are bright or far above the rest. It is told from an underexposed
/// scene over these stops below white, and these stops above the typical luma.
const NIGHT_HIGHLIGHTS: [f32; 2] = [2.0, 0.4];
const NIGHT_CONTRAST: [f32; 2] = [2.8, 3.7];
/// The typical luma that a night and an underexposed scene are brought to, and the most stops that
/// a night gets.
const NIGHT_KEY: f32 = 0.3;
const KEY: f32 = 0.47;
const NIGHT_STOPS: f32 = 3.0;
/// A scene that is only a little dark is probably meant to be: the key falls by this power of its
/// typical luma over this one, and between these typical lumas to at most this.
const KEY_POWER: f32 = 0.015;
const KEY_PIVOT: f32 = 0.03;
const NEARLY_LIT: [f32; 2] = [0.12, 0.36];
const LIT_KEY: f32 = 0.39;
/// Luma understates a vivid scene, whose strongest channel would clip. From this much chroma for
/// its luma, the key falls by this share for each unit more.
const VIVID: f32 = 0.2;
const VIVID_DIMMING: f32 = 0.5;
/// It falls too by this power of the contrast, to leave the highlights room.
const CONTRAST_POWER: f32 = 0.08;
/// Backlight is a large dark part and a large bright one, with little between: the ratio of the two
/// and the luma of the second, over which it is recognised.
const BACKLIGHT_RATIO: [f32; 2] = [2.0, 3.0];
const BACKLIGHT_LUMA: [f32; 2] = [0.3, 0.5];
/// Where the dark part is brought to, with at most this many stops.
const BACKLIT_KEY: f32 = 0.32;
const BACKLIT_STOPS: f32 = 1.5;
/// The share of the noise's deviation that is left with denoising, and that is felt without.
const NOISE_LEFT: [f32; 2] = [0.25, 0.5];
/// How strong that may come out: where there is no picture in it, and from this many times as much
/// contrast as noise.
const MOST_NOISE: [f32; 2] = [3.0 * LEVEL, 12.0 * LEVEL];
const CLEAR_CONTRAST: f32 = 1.2;
/// The typical luma over the noise: black with clipped noise lies below the first.
const ONLY_NOISE: [f32; 2] = [0.8, 1.3];
/// The whiteness over which a picture goes from processed, by a codec or a camera's own denoiser,
/// to a sensor's as it was. The first kind has lifted blacks and the second crushed ones.
const UNPROCESSED: [f32; 2] = [0.6, 0.8];
/// The share of the darkest luma that is taken off each as a veil.
const VEIL: [f32; 2] = [0.6, 0.13];
/// Cameras crush what lies within their noise of black. The mean of the darkest quarter, and the
/// noise, over which that is assumed.
const CRUSHED_SHADOWS: [f32; 2] = [6.3 * LEVEL, 3.8 * LEVEL];
const CRUSHING_NOISE: [f32; 2] = [0.3 * LEVEL, 0.65 * LEVEL];
/// How much crushing those shadows count for, the typical luma over which one more is added, and
/// what any picture with that noise has.
const SHADOW_CRUSH: f32 = 0.8;
const CRUSHED_TYPICAL: [f32; 2] = [6.5 * LEVEL, 2.5 * LEVEL];
const ANY_CRUSH: f32 = 0.9;
/// The most magenta and green that the shadows are cleared of, in levels. A sensor's black is a
/// little off neutral, and the gain would turn that into a cast.
const MOST_MAGENTA: f32 = 0.83;
const MOST_GREEN: f32 = 0.24;
/// The most blue that lifted blacks are cleared of. Under warm lamps, a white balance lifts it
/// most.
const MOST_BLUE: f32 = 2.5;

/// What adapts over time.
#[derive(Clone, Copy, Default)]
pub struct Target {
    pub stops: f32,
    /// Of the highlights over the typical luma.
    pub contrast: f32,
    /// 1 for a night with real highlights, 0 for a scene that is underexposed throughout.
    pub night: f32,
    pub veil: f32,
    /// From 0, to 1 and more where the camera has crushed the shadows.
    pub crushed: f32,
    /// The Cb and Cr of the sensor's black.
    pub tint: [f32; 2],
}

pub fn mix(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}

fn smoothstep(x: f32, [from, to]: [f32; 2]) -> f32 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The least stops of gain, up to `most`, at which `enough` holds.
fn least_stops(most: f32, enough: impl Fn(f32) -> bool) -> f32 {
    if enough(1.0) {
        return 0.0;
    }
    let halve = |(low, high): (f32, f32), _| {
        let middle = 0.5 * (low + high);
        if enough(middle.exp2()) { (low, middle) } else { (middle, high) }
    };
    (0..12).fold((0.0, most), halve).1
}

impl Target {
    pub fn of(
        wishes: &Wishes,
        Reading { histogram, noise, whiteness, .. }: &Reading,
        last: Option<Self>,
    ) -> Self {
        let typical = histogram.mean_of(0.0..1.0 - 2.0 * LAMPS, |[luma, ..]| luma.sqrt()).powi(2);
        let divisor = typical.max(LEVEL);
        // The last contrast stands as long as a lamp going on or off would explain the change.
        let [least, now, most] =
            [-LAMPS, 0.0, LAMPS].map(|lamp| histogram.quantile(0.99 + lamp).max(LEVEL) / divisor);
        let contrast = last.map_or(now, |last| last.contrast.max(least).min(most));
        let night = 1.0
            - (1.0 - smoothstep(-(contrast * divisor).log2(), NIGHT_HIGHLIGHTS))
                * (1.0 - smoothstep(contrast.log2(), NIGHT_CONTRAST));
        let shadows = histogram.mean_of(0.0..0.25, |[luma, ..]| luma);
        let unprocessed = smoothstep(*whiteness, UNPROCESSED);
        let mut target = Self {
            stops: 0.0,
            contrast,
            night,
            veil: (1.0 - night) * mix(VEIL[0], VEIL[1], unprocessed) * histogram.quantile(0.01),
            crushed: (1.0 - night)
                * unprocessed
                * (ANY_CRUSH
                    + SHADOW_CRUSH * smoothstep(shadows, CRUSHED_SHADOWS)
                    + smoothstep(typical, CRUSHED_TYPICAL))
                * smoothstep(*noise, CRUSHING_NOISE),
            tint: tint(histogram, unprocessed),
        };

        let spread = histogram.quantile(0.9) - histogram.quantile(0.1);
        let most_noise = mix(
            MOST_NOISE[0],
            MOST_NOISE[1],
            smoothstep(spread / noise.max(1e-6), [CLEAR_CONTRAST, 2.0 * CLEAR_CONTRAST]),
        );
        let noise_limit =
            most_noise / (noise.max(1e-6) * NOISE_LEFT[usize::from(!wishes.is_denoised)]);
        let most =
            mix(6.0, NIGHT_STOPS, night).min(wishes.max_gain.min(noise_limit).log2()).max(0.0);
        // Stops of brightness are of light, and codes go as about its 1 / 2.2th power.
        let shifted = |luma: f32| (luma * (wishes.brightness / 2.2).exp2()).min(0.9);
        let vividness = histogram.mean_of(0.2..0.9, |[_, cb, cr]| cb.hypot(cr))
            / histogram.mean_of(0.2..0.9, |[luma, ..]| luma).max(LEVEL);
        let day_key = KEY
            * (KEY_PIVOT / divisor).powf(KEY_POWER)
            * (0.5 * contrast).max(0.5).powf(-CONTRAST_POWER)
            / (1.0 + VIVID_DIMMING * (vividness - VIVID).clamp(0.0, 0.5));
        let day_key = mix(day_key, day_key.min(LIT_KEY), smoothstep(typical, NEARLY_LIT));
        let key = shifted(mix(day_key, NIGHT_KEY, night));
        let for_key = least_stops(most, |gain| {
            let curve = target.curve(gain);
            histogram.mean_of(0.0..1.0 - LAMPS, |[luma, ..]| curve.at(luma).sqrt()).powi(2) >= key
        });
        let (shade, light) = (histogram.quantile(0.35), histogram.quantile(0.65));
        let backlight = smoothstep(light / (shade + LEVEL), BACKLIGHT_RATIO)
            * smoothstep(light, BACKLIGHT_LUMA);
        let for_shade = least_stops(most.min(BACKLIT_STOPS), |gain| {
            target.curve(gain).at(shade) >= shifted(BACKLIT_KEY)
        });
        target.stops =
            for_key.max(backlight * for_shade) * smoothstep(typical / noise.max(1e-6), ONLY_NOISE);
        target
    }

    pub fn curve(&self, gain: f32) -> Curve {
        Curve::new(gain, self.night, self.veil, self.crushed)
    }

    pub fn towards(self, other: Self, share: f32) -> Self {
        Self {
            stops: mix(self.stops, other.stops, share),
            contrast: other.contrast,
            night: mix(self.night, other.night, share),
            veil: mix(self.veil, other.veil, share),
            crushed: mix(self.crushed, other.crushed, share),
            tint: [0, 1].map(|c| mix(self.tint[c], other.tint[c], share)),
        }
    }
}

/// The scene's own colour shrinks with its luma, so what a line through the shadows and the
/// midtones leaves at black is the sensor's.
fn tint(histogram: &Histogram, unprocessed: f32) -> [f32; 2] {
    let [dark, middle] = [0.0..0.3, 0.4..0.9]
        .map(|band| [0, 1, 2].map(|c| histogram.mean_of(band.clone(), |values| values[c])));
    let back = (dark[0] / (middle[0] - dark[0]).max(1e-6)).min(1.0);
    let [cb, cr] = [1, 2].map(|c| dark[c] - (middle[c] - dark[c]) * back);
    let magenta = cb.min(cr).min(dark[1].min(dark[2])).clamp(0.0, MOST_MAGENTA * LEVEL);
    let green = cb.max(cr).max(dark[1].max(dark[2])).clamp(-MOST_GREEN * LEVEL, 0.0);
    // Only what the shadows have and the midtones lack.
    let blue = (dark[1] - middle[1].max(0.0)).clamp(0.0, MOST_BLUE * LEVEL) * (1.0 - unprocessed);
    [magenta.max(blue) + green, magenta + green]
}
