//! Low-light enhancement, in three parts: `metering` and auto `exposure` choose a look, the video
//! denoiser cleans the frame, and `tone` brightens its unrounded samples.

mod exposure;
mod metering;
mod tone;
mod ycc;

use crate::filters::denoise::{self, Denoiser, Effort};
use crate::tiles::{Engine, Model, Picture, Rect, View};
use exposure::{AutoExposure, Wishes};
use metering::Metering;
use tone::{Look, ToneMapper};

/// A factor on the measured noise in the first frame of a scene, which would otherwise be a burst
/// of noise before the past takes over.
const FIRST_DENOISING: f64 = 1.38;
/// The stops of gain over which denoising comes in, so that leaving passthrough makes no step.
const ONSET: f32 = 1.0;

#[derive(Clone, Copy)]
pub struct Settings {
    pub strength: f64,
    /// 0 is automatic.
    pub gain: f64,
    pub max_gain: f64,
    /// In stops.
    pub brightness: f64,
    pub saturation: f64,
    pub denoise: f64,
    pub temporal: f64,
    /// In seconds.
    pub adaptation_time: f64,
    pub effort: Effort,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strength: 1.0,
            gain: 0.0,
            max_gain: 32.0,
            brightness: 0.0,
            saturation: 1.0,
            denoise: 1.0,
            temporal: 0.5,
            adaptation_time: 0.5,
            effort: Effort::Auto,
        }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.strength == 0.0
    }

    fn wishes(&self) -> Wishes {
        Wishes {
            gain: (self.gain > 0.0).then_some(self.gain.max(1.0) as f32),
            max_gain: self.max_gain as f32,
            brightness: self.brightness as f32,
            strength: self.strength as f32,
            saturation: self.saturation as f32,
            adaptation_time: self.adaptation_time as f32,
            is_denoised: self.denoise > 0.0,
        }
    }

    fn denoising(&self, gain: f32) -> Option<denoise::Settings> {
        (self.denoise > 0.0 || self.temporal > 0.0).then(|| denoise::Settings {
            strength: f64::from((gain.log2() / ONSET).min(1.0).sqrt()),
            spatial: self.denoise,
            first_frame: if self.temporal > 0.0 { FIRST_DENOISING } else { 1.0 },
            temporal: self.temporal,
            effort: self.effort,
            ..denoise::Settings::default()
        })
    }
}

/// What is kept of a progressive stream, or of one field of an interlaced one.
#[derive(Default)]
struct Field {
    /// The picture without its black surround.
    active: Rect,
    denoiser: Denoiser,
    tone: ToneMapper,
}

#[derive(Default)]
pub struct LowLight {
    fields: [Field; 2],
    metering: Metering,
    exposure: AutoExposure,
    look: Option<Look>,
}

impl LowLight {
    /// Adapts to a frame that comes `seconds` after the last, or to one of its fields, where it is
    /// `known`. Returns its gain, which is exactly 1 if it is to stay as it is.
    pub fn adapt(
        &mut self,
        settings: &Settings,
        field: usize,
        (view, known): (&View, Option<&View>),
        seconds: f32,
    ) -> f32 {
        self.fields[field].active = metering::active_area(view);
        if field == 0 {
            self.expose(settings, view, known, seconds);
        }
        self.look.map_or(1.0, |look| look.curve.gain)
    }

    fn expose(&mut self, settings: &Settings, view: &View, known: Option<&View>, seconds: f32) {
        let reading = self.metering.read(view, known, &self.fields[0].active);
        let is_cut = self.exposure.follow(settings.wishes(), reading, seconds);
        self.look = self.exposure.look();
        if is_cut || self.look.is_none() {
            self.fields.iter_mut().for_each(|field| field.denoiser.forget());
        }
    }

    /// Makes the next frame the first of a new stream.
    pub fn forget(&mut self) {
        self.exposure = AutoExposure::default();
    }

    /// Enhances the frame that was adapted to, or one of its fields.
    pub fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        field: usize,
        picture: &mut Picture,
    ) {
        let (Some(look), Field { active, denoiser, tone }) = (&self.look, &mut self.fields[field])
        else {
            return;
        };
        let planes = match settings.denoising(look.curve.gain) {
            Some(denoising) => {
                Some(denoiser.run(engine, &denoising, &picture.view(), picture.known.as_ref()))
            }
            None if picture.colour.model == Model::Rgb => {
                Some(denoiser.bypass(engine, &picture.view()))
            }
            None => {
                denoiser.forget();
                None
            }
        };
        tone.apply(engine, look, active, planes, &mut picture.settled());
    }
}
