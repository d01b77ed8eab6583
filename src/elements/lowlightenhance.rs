//! `lowlightenhance`

use gst_video::VideoTransferFunction::{AribStdB67, Smpte2084};

use super::base::in_place::{Context, Filter, InPlace};
use super::base::{Element, Properties, element, warn};
use crate::filters::lowlight::{self, LowLight};
use crate::filters::masking::Reach;
use crate::tiles::{Picture, View};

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
    warned_of_hdr: bool,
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

impl LowLightEnhance {
    fn report(context: &Context<Self>, gain: f32) {
        context.controls.with_settings(|settings| settings.current_gain = gain.into());
    }
}

impl Filter for LowLightEnhance {
    fn prepare(&mut self, context: &Context<Self>) -> bool {
        let settings = &context.settings.filter;
        let is_hdr = matches!(context.info.colorimetry().transfer(), Smpte2084 | AribStdB67);
        if is_hdr && !std::mem::replace(&mut self.warned_of_hdr, true) {
            warn(
                context.element,
                "PQ and HLG video passes through unchanged: tone-map it to SDR first",
            );
        }
        let idle = is_hdr || settings.is_neutral();
        if idle {
            self.flush();
            Self::report(context, 1.0);
        }
        !idle
    }

    const LOOKS_FIRST: bool = true;

    fn look(
        &mut self,
        context: &Context<Self>,
        field: usize,
        view: &View,
        known: Option<&View>,
    ) -> bool {
        let is_dark =
            self.filter.meter(&context.engine, &context.settings.filter, field, view, known);
        if !is_dark {
            Self::report(context, 1.0);
        }
        is_dark
    }

    fn reach(_: &Settings) -> Reach {
        Reach::Stream
    }

    fn apply(&mut self, context: &Context<Self>, field: usize, picture: &mut Picture) {
        let Context { engine, settings, seconds, .. } = context;
        let gain = self.filter.apply(engine, &settings.filter, (field, *seconds), picture);
        Self::report(context, gain);
    }

    fn flush(&mut self) {
        self.filter.forget();
    }
}
