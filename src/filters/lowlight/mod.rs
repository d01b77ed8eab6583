//! Low-light enhancement. A dark picture is a short exposure: multiply its light, and roll off its
//! highlights. `tests/reference/lowlight` has the same maths in plain `f64`.
//!
//! `metering` reads a frame, `exposure` says what that asks for, and `adaptation` steadies it over
//! time. The video denoiser finds the noise and the scene cuts, and cleans the frame. `tone` then
//! takes its unrounded samples through the `curve`, with less gain where the `illumination` is high.

mod adaptation;
mod curve;
mod exposure;
mod histogram;
mod illumination;
mod metering;
mod thumbnail;
mod tone;
mod tuning;

pub use tuning::Tuning;

use crate::filters::denoise::{self, Denoiser, Effort};
use crate::filters::stages::colour::Ycc;
use crate::tiles::{Engine, FramePair, View};
use adaptation::Adaptation;
use exposure::Exposure;
use metering::Meter;
use tone::{Look, ToneMapper};
use tuning::LEVEL;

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

    fn fixed_gain(&self) -> Option<f32> {
        (self.gain > 0.0).then_some(self.gain.max(1.0) as f32)
    }

    fn denoises(&self) -> bool {
        self.denoise > 0.0 || self.temporal > 0.0
    }

    /// Without denoising, only the luma is analysed, and quickly.
    fn denoising(&self, t: &Tuning) -> denoise::Settings {
        denoise::Settings {
            chroma_strength: self.denoises().into(),
            spatial: self.denoise,
            first_frame: if self.temporal > 0.0 { t.first_denoising.into() } else { 1.0 },
            temporal: self.temporal,
            finds_cuts: true,
            effort: if self.denoises() { self.effort } else { Effort::Fast },
            ..denoise::Settings::default()
        }
    }
}

#[derive(Default)]
pub struct LowLight {
    tuning: Tuning,
    meter: Meter,
    last_meter: Meter,
    /// None while frames pass through. They are then only metered.
    adaptation: Option<Adaptation>,
    /// The last frame's exposure, if it left no past in the denoiser.
    resting: Option<Exposure>,
    /// None if the frame in hand needs no change.
    look: Option<Look>,
    /// One for each field of an interlaced stream. The first field sets the look of both.
    pub denoisers: [Denoiser; 2],
    tone: ToneMapper,
}

impl LowLight {
    /// For the tool that fits the numbers.
    #[allow(dead_code)]
    pub fn with_tuning(tuning: Tuning) -> Self {
        Self { tuning, ..Self::default() }
    }

    /// Makes the next frame the first of a new stream.
    pub fn forget(&mut self) {
        (self.adaptation, self.resting) = (None, None);
    }

    /// Meters a frame, or one of its fields, where `mask` is not 0. Returns false if it can pass
    /// through. Otherwise [`apply`](Self::apply) must follow.
    pub fn meter(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        field: usize,
        frame: &View,
        mask: Option<&View>,
    ) -> bool {
        let t = &self.tuning;
        if field > 0 {
            return self.adaptation.is_some();
        }
        std::mem::swap(&mut self.meter, &mut self.last_meter);
        self.meter.measure(engine, t, frame, mask);
        let is_idle = |adaptation: &mut Adaptation| match settings.fixed_gain() {
            Some(gain) => gain == 1.0,
            None => adaptation.is_idle(),
        };
        if let Some(adaptation) = self.adaptation.take_if(is_idle) {
            self.resting = Some(adaptation.glided);
        }
        if self.adaptation.is_some() {
            return true;
        }
        self.denoisers.iter_mut().for_each(Denoiser::forget);
        let wanted = Exposure::of(t, settings, &self.meter.read(t, 0.0));
        self.look = wanted.look(t, settings);
        if self.look.is_none() {
            self.resting = Some(wanted);
        }
        self.look.is_some()
    }

    /// Enhances what was metered, which comes `seconds` after the last frame. Returns its gain.
    pub fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        (field, seconds): (usize, f32),
        mut frames: FramePair,
        mask: Option<&View>,
    ) -> f32 {
        let (denoising, input) = (settings.denoising(&self.tuning), frames.input());
        self.denoisers[field].analyse(engine, &denoising, &input, mask);
        if field == 0 {
            self.look = self.adapt(settings, &input, seconds).look(&self.tuning, settings);
        }
        let denoiser = &mut self.denoisers[field];
        let Some(look) = &self.look else {
            denoiser.skip(engine, &input);
            frames.copy_except(&[]);
            return 1.0;
        };
        let planes = if settings.denoises() {
            // It comes in over the first stop of gain, so that leaving passthrough makes no step.
            let strength = look.gain.log2().min(1.0).sqrt().into();
            let denoising = denoise::Settings { strength, ..denoising };
            Some(denoiser.filter(engine, &denoising, &input))
        } else {
            denoiser.skip(engine, &input)
        };
        self.tone.apply(engine, (&self.tuning, look), planes, frames);
        look.gain
    }

    /// The exposure of a frame that has been metered and analysed.
    fn adapt(&mut self, settings: &Settings, frame: &View, seconds: f32) -> Exposure {
        let (t, denoiser) = (&self.tuning, &self.denoisers[0]);
        let stretch = frame.components[0].coding.full_scale() / Ycc::new(frame).ranges[0].1;
        let reading = self.meter.read(t, denoiser.noise() * LEVEL * stretch);
        let wanted = Exposure::of(t, settings, &reading);
        if denoiser.is_new_scene() {
            // After passthrough the denoiser has no last frame, so the cells stand in for it.
            let resting = self.resting.take().filter(|_| self.last_meter.is_same_view(&self.meter));
            self.adaptation = resting.map(|resting| Adaptation::new(&self.last_meter, resting));
        }
        match &mut self.adaptation {
            Some(adaptation) => adaptation.follow(
                t,
                &self.meter,
                wanted,
                [seconds, settings.adaptation_time as f32],
            ),
            None => {
                self.adaptation = Some(Adaptation::new(&self.meter, wanted));
                wanted
            }
        }
    }
}
