//! `lowlightenhance`

use gst_video::VideoInfo;
use gst_video::VideoTransferFunction::{AribStdB67, Smpte2084};

use super::base::in_place::InPlace;
use super::base::{Context, Element, Filter, Properties, Registered, element};
use super::videodenoise::log_analysis;
use crate::filters::lowlight::{self, LowLight};
use crate::filters::masking::{Operands, Reach};
use crate::tiles::View;

#[derive(Clone)]
pub struct Settings {
    filter: lowlight::Settings,
    current_gain: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { filter: lowlight::Settings::default(), current_gain: 1.0 }
    }
}

#[derive(Default)]
pub struct LowLightEnhance {
    filter: LowLight,
    /// Of the frame in hand, once it is filtered.
    gain: Option<f32>,
}

element!(LowLightEnhance, "GstLowLightEnhance", InPlace<LowLightEnhance>, gst_base::BaseTransform);

impl Element for LowLightEnhance {
    type Settings = Settings;

    const NAME: &'static str = "lowlightenhance";
    const TITLE: &'static str = "Low-light enhancement";
    const DESCRIPTION: &'static str =
        "Brightens and denoises dark video, and leaves well-lit video alone";

    fn properties(list: &mut Properties<Settings>) {
        let blurb = "Share of the gain, in stops, to apply; 0 changes nothing";
        list.double("strength", 0.0..=1.0, |s| &mut s.filter.strength, blurb);
        let blurb = "Factor on the typical code, 1 to 64; higher is brighter, 0 is automatic";
        list.double("gain", 0.0..=64.0, |s| &mut s.filter.gain, blurb);
        let blurb = "Most automatic gain; lower keeps very dark scenes darker and cleaner";
        list.double("max-gain", 1.0..=64.0, |s| &mut s.filter.max_gain, blurb);
        let blurb = "Shift of the automatic target, in stops; higher is brighter";
        list.double("brightness", -2.0..=2.0, |s| &mut s.filter.brightness, blurb);
        let blurb =
            "Factor on the colour of a brightened picture; 0 is grey, higher is more colourful";
        list.double("saturation", 0.0..=2.0, |s| &mut s.filter.saturation, blurb);
        let blurb =
            "Spatial denoising, relative to the measured noise; 0 is off, higher is smoother";
        list.double("denoise", 0.0..=4.0, |s| &mut s.filter.denoise, blurb);
        let blurb =
            "Denoising from past frames, following their motion; 0 is off, higher is steadier";
        list.double("temporal", 0.0..=1.0, |s| &mut s.filter.temporal, blurb);
        let blurb =
            "Time in which the exposure covers 63% of a change, in seconds; higher is slower";
        list.double("adaptation-time", 0.0..=10.0, |s| &mut s.filter.adaptation_time, blurb);
        list.choice(
            "effort",
            |s| &mut s.filter.effort,
            "How much time to spend on denoising a frame",
        );
        let blurb = "Gain of the last frame; 1 means that it passed through";
        list.reading("current-gain", 1.0..=64.0, |s| &mut s.current_gain, blurb);
    }
}

impl Filter for LowLightEnhance {
    const METERS: bool = true;

    fn is_neutral(settings: &Settings) -> bool {
        settings.filter.is_neutral()
    }

    fn reach(_: &Settings) -> Reach {
        Reach::Stream
    }

    fn objection(info: &VideoInfo) -> Option<&'static str> {
        matches!(info.colorimetry().transfer(), Smpte2084 | AribStdB67)
            .then_some("PQ and HLG video passes through unchanged: tone-map it to SDR first")
    }

    fn meter(
        &mut self,
        context: &Context<Self>,
        field: usize,
        frame: &View,
        mask: Option<&View>,
    ) -> bool {
        self.filter.meter(&context.engine, &context.settings.filter, field, frame, mask)
    }

    fn apply(&mut self, context: &Context<Self>, field: usize, operands: Operands) {
        let Context { engine, settings, seconds, element, .. } = context;
        let (frames, mask) = (operands.frames, operands.mask.as_ref());
        self.gain =
            Some(self.filter.apply(engine, &settings.filter, (field, *seconds), frames, mask));
        log_analysis(Self::class().log, element, &self.filter.denoisers[field]);
    }

    fn report(&mut self, context: &Context<Self>) {
        let gain = self.gain.take().unwrap_or(1.0);
        gst::log!(Self::class().log, obj = context.element, "gain: {gain:.2}");
        context.controls.with_settings(|settings| settings.current_gain = gain.into());
    }

    fn forget(&mut self) {
        self.filter.forget();
    }
}
