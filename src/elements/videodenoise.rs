//! `videodenoise`

use super::base::in_place::InPlace;
use super::base::{Context, Element, Filter, Properties, Registered, element, property_enum};
use crate::filters::denoise::{self, Denoiser};
use crate::filters::masking::{Operands, Reach};

property_enum! {
    /// The `effort` of `videodenoise` and `lowlightenhance`.
    DenoiseEffort, "GstVideoDenoiseEffort", denoise::Effort {
        Auto = "auto": "Best up to 2.5 megapixels, and fast above",
        Fast = "fast": "Fewer blocks, and coarser motion vectors",
        Best = "best": "The cleanest picture",
    }
}

#[derive(Clone, Default)]
pub struct Settings {
    filter: denoise::Settings,
    current_noise: f64,
}

/// A denoiser for each field.
#[derive(Default)]
pub struct VideoDenoise([Denoiser; 2]);

element!(VideoDenoise, "GstVideoDenoise", InPlace<VideoDenoise>, gst_base::BaseTransform);

impl Element for VideoDenoise {
    type Settings = Settings;

    const NAME: &'static str = "videodenoise";
    const TITLE: &'static str = "Video denoising";
    const DESCRIPTION: &'static str =
        "Measures the noise and removes it, following motion from frame to frame";

    fn properties(list: &mut Properties<Settings>) {
        let blurb = "Factor on the measured noise; 0 changes nothing, below 1 keeps grain, higher is smoother";
        list.double("strength", 0.0..=4.0, |s| &mut s.filter.strength, blurb);
        let blurb = "A further factor for colour; 0 leaves it as it is";
        list.double("chroma-strength", 0.0..=4.0, |s| &mut s.filter.chroma_strength, blurb);
        let blurb = "How much past frames count; 0 uses none, higher is steadier";
        list.double("temporal", 0.0..=1.0, |s| &mut s.filter.temporal, blurb);
        let blurb =
            "Deviation of white noise to assume, in levels (1/255 of full scale); 0 measures it";
        list.double("noise", 0.0..=100.0, |s| &mut s.filter.noise, blurb);
        list.choice("effort", |s| &mut s.filter.effort, "How much time to spend on a frame");
        let blurb = "Deviation of the luma's noise in the last frame, in levels";
        list.reading("current-noise", 0.0..=255.0, |s| &mut s.current_noise, blurb);
    }
}

impl Filter for VideoDenoise {
    fn is_neutral(settings: &Settings) -> bool {
        settings.filter.is_neutral()
    }

    fn reach(_: &Settings) -> Reach {
        Reach::Stream
    }

    fn apply(&mut self, context: &Context<Self>, field: usize, operands: Operands) {
        let (denoiser, Context { engine, settings, element, .. }) = (&mut self.0[field], context);
        denoiser.apply(engine, &settings.filter, operands.frames, operands.mask.as_ref());
        log_analysis(Self::class().log, element, denoiser);
        let noise = f64::from(denoiser.noise()).min(255.0);
        context.controls.with_settings(|settings| settings.current_noise = noise);
    }

    fn forget(&mut self) {
        self.0.iter_mut().for_each(Denoiser::forget);
    }
}

pub fn log_analysis(log: gst::DebugCategory, element: &gst::Element, denoiser: &Denoiser) {
    if denoiser.is_new_scene() {
        gst::debug!(log, obj = element, "reset: a new scene");
    }
    gst::log!(log, obj = element, "noise: {:.2} levels", denoiser.noise());
}
