//! From meterings to the look of a frame, steadily over time.

use super::Settings;
use super::meter::Metering;
use super::ycc::LEVEL;
use crate::tiles::prelude::*;

/// The least noise to assume: that of rounding to 8 bits and of a codec.
const ROUNDING: f32 = 0.4 * LEVEL;
/// The brightest share of the picture is not metered, so that a lamp cannot move the exposure.
const LAMPS: f32 = 0.006;
/// In stops: the change of the outline's shape, or of its brightness, that is a new scene.
const CUT_SHAPE: f32 = 0.3;
const CUT_BRIGHTNESS: f32 = 1.6;
/// In stops: less gain changes no pixel by half a level.
const NO_GAIN: f32 = 0.004;

/// The gain at illumination x: `gain` / sqrt(1 + linear x + square x^2). It falls to 1 at white,
/// and x times it never falls.
#[derive(Clone, Copy)]
pub struct Curve {
    pub gain: f32,
    linear: f32,
    square: f32,
}

impl Curve {
    /// `knee` 0 rolls off from the start; towards 1 the gain holds for longer.
    fn new(gain: f32, knee: f32) -> Self {
        let linear = 2.0 * (gain - 1.0) * (1.0 - knee);
        Self { gain, linear, square: gain * gain - 1.0 - linear }
    }

    fn at(self, x: f32) -> f32 {
        self.gain / (1.0 + (self.linear + self.square * x) * x).sqrt()
    }

    #[inline(always)]
    pub fn at_each<S: Simd>(self, x: S::f32s) -> S::f32s {
        splat(x.token(), self.gain) / x.mul_add(self.square, self.linear).mul_add(x, 1.0).sqrt()
    }
}

/// How to render a frame. Everything in it fades out as the gain goes to 1.
#[derive(Clone, Copy)]
pub struct Look {
    pub curve: Curve,
    /// Added to black, and less to what is brighter.
    pub lift: f32,
    /// The noise that spatial denoising removes from luma, and from chroma.
    pub spatial_noise: f32,
    pub colour_noise: f32,
    /// The noise that motion must stand out from.
    pub temporal_noise: f32,
    /// The weight of the past where nothing moves.
    pub persistence: f32,
    /// Taken from Cb and Cr before the gain.
    pub tint: [f32; 2],
    /// The share of the luma's gain above 1 that faint colour gets, and a factor on all colour.
    pub colour_gain: f32,
    pub saturation: f32,
}

/// What adapts over time.
#[derive(Clone, Copy)]
struct Scene {
    stops: f32,
    /// Of the highlights over the typical luma.
    contrast: f32,
    /// 1 for a scene that is underexposed throughout, 0 for a night with real highlights.
    dullness: f32,
    black: f32,
    /// 1 where the shadows are so near black that their colour is the sensor's and not the scene's.
    starved: f32,
    noise: f32,
    tint: [f32; 2],
}

fn mix(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}

fn smoothstep(x: f32, from: f32, to: f32) -> f32 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

fn knee(dullness: f32) -> f32 {
    0.75 * dullness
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

impl Scene {
    fn of(settings: &Settings, metering: &Metering, last: Option<Self>) -> Self {
        let quantile = |at: f32| metering.mean_of(at - 0.004..at + 0.004, |luma| luma);
        let typical = metering.mean_of(0.0..1.0 - 2.0 * LAMPS, f32::sqrt).powi(2).max(LEVEL);
        // The last contrast stands as long as a lamp going on or off would explain the change.
        let [least, now, most] =
            [-LAMPS, 0.0, LAMPS].map(|lamp| quantile(0.99 + lamp).max(LEVEL) / typical);
        let contrast = last.map_or(now, |last| last.contrast.max(least).min(most));
        // A night has highlights that are bright, or far above the rest.
        let dullness = smoothstep(-(contrast * typical).log2(), 0.4, 2.0)
            * smoothstep(contrast.log2(), 3.7, 2.8);
        let brightness = settings.brightness.exp2() as f32;
        // Stops are of light, and codes go as about its 1 / 2.2th power.
        let target = |luma: f32| (luma * brightness.powf(1.0 / 2.2)).min(0.9);
        let most = mix(3.0, 6.0, dullness).min(settings.max_gain.log2() as f32);
        let curve = |gain| Curve::new(gain, knee(dullness));

        // A scene that is only a little dark is probably meant to be.
        let dull_key = 0.42 * (0.03 / typical).powf(0.05);
        let key = target(mix(0.30, dull_key, dullness));
        let for_key = least_stops(most, |gain| {
            let curve = curve(gain);
            metering.mean_of(0.0..1.0 - LAMPS, |x| (x * curve.at(x)).sqrt()).powi(2) >= key
        });
        // Backlight: a large dark part and a large bright one, with little between.
        let (shade, light) = (quantile(0.35), quantile(0.65));
        let backlight = smoothstep(light / (shade + LEVEL), 2.0, 3.0) * smoothstep(light, 0.3, 0.5);
        let for_shade = backlight
            * least_stops(most.min(1.5), |gain| shade * curve(gain).at(shade) >= target(0.32));
        Self {
            stops: for_key.max(for_shade),
            contrast,
            dullness,
            black: quantile(0.01),
            starved: dullness
                * smoothstep(metering.mean_of(0.0..0.25, |luma| luma / LEVEL), 5.0, 2.5),
            noise: metering.noise,
            tint: metering.shadow_tint,
        }
    }

    fn towards(self, other: Self, share: f32) -> Self {
        Self {
            stops: mix(self.stops, other.stops, share),
            contrast: other.contrast,
            dullness: mix(self.dullness, other.dullness, share),
            black: mix(self.black, other.black, share),
            starved: mix(self.starved, other.starved, share),
            noise: mix(self.noise, other.noise, share),
            tint: [0, 1].map(|c| mix(self.tint[c], other.tint[c], share)),
        }
    }
}

#[derive(Default)]
pub struct Exposure {
    scene: Option<Scene>,
    outline: Vec<f32>,
}

impl Exposure {
    /// Moves towards what `metering` asks for. At a scene cut it jumps, and returns true.
    pub fn follow(&mut self, settings: &Settings, metering: Metering, seconds: f32) -> bool {
        let cut = is_cut(&self.outline, &metering.outline);
        let last = self.scene.filter(|_| !cut && settings.adaptation_time > 0.0);
        let wanted = Scene::of(settings, &metering, last);
        self.outline = metering.outline;
        let share = 1.0 - (-seconds / settings.adaptation_time as f32).exp();
        self.scene = Some(last.map_or(wanted, |last| last.towards(wanted, share)));
        cut
    }

    /// `None` if the frame needs no change.
    pub fn look(&self, settings: &Settings) -> Option<Look> {
        let scene = self.scene?;
        let stops = match settings.gain {
            0.0 => scene.stops.min(settings.max_gain.log2() as f32),
            gain => gain.max(1.0).log2() as f32,
        };
        let stops = stops * settings.strength as f32;
        if stops < NO_GAIN {
            return None;
        }
        let curve = Curve::new(stops.exp2(), knee(scene.dullness));
        let (fade, onset) = (1.0 - 1.0 / curve.gain, stops.min(1.0));
        // Noise shows that crushed blacks are the sensor's, and a lifted black that they are fog.
        let crushed = 0.12 * smoothstep(fade * scene.noise / LEVEL, 0.1, 0.6);
        let fog = 0.4 * scene.black * curve.at(scene.black);
        let denoise = fade * settings.denoise as f32;
        // A sensor's black is a little off neutral, and the gain would turn that into a cast.
        let tint = 0.6 * LEVEL;
        Some(Look {
            curve,
            lift: scene.dullness * fade * (crushed - fog).max(-0.15),
            spatial_noise: denoise * scene.noise.max(ROUNDING),
            // Codecs leave blotches of a whole code, which measure as no noise at all.
            colour_noise: denoise * scene.noise.max(LEVEL),

            temporal_noise: scene.noise.max(ROUNDING),
            persistence: onset * 0.9 * (1.0 - (1.0 - settings.temporal as f32).powf(1.5)),
            tint: scene.tint.map(|c| scene.starved * fade * c.clamp(-tint, tint)),
            // Cameras crush their shadows, which exaggerates colour casts there about twofold.
            colour_gain: (curve.gain / 3.0).max(1.0).powf(-mix(0.25, 0.45, scene.starved)),
            saturation: mix(1.0, settings.saturation as f32, onset),
        })
    }
}

fn is_cut(before: &[f32], after: &[f32]) -> bool {
    if before.len() != after.len() {
        return true;
    }
    // Medians, so that an object that moves through a few patches does not count.
    let median = |mut values: Vec<f32>| {
        let middle = values.len() / 2;
        *values.select_nth_unstable_by(middle, f32::total_cmp).1
    };
    let changes: Vec<f32> =
        after.iter().zip(before).map(|(after, before)| after - before).collect();
    let shift = median(changes.clone());
    shift.abs() > CUT_BRIGHTNESS
        || median(changes.iter().map(|change| (change - shift).abs()).collect()) > CUT_SHAPE
}
