//! `gradientsmooth`

use super::base::in_place::InPlace;
use super::base::{Context, Element, Filter, Properties, element};
use crate::filters::gradient::{Gradient, Settings};
use crate::filters::masking::{Operands, Reach};

#[derive(Default)]
pub struct GradientSmooth(Gradient);

element!(GradientSmooth, "GstGradientSmooth", InPlace<GradientSmooth>, gst_base::BaseTransform);

impl Element for GradientSmooth {
    type Settings = Settings;

    const NAME: &'static str = "gradientsmooth";
    const TITLE: &'static str = "Gradient-domain smoothing";
    const DESCRIPTION: &'static str =
        "Scales weak and strong gradients apart and rebuilds the picture from them";

    fn properties(list: &mut Properties<Settings>) {
        let blurb =
            "Radius of the windows that are rebuilt, in pixels; higher is smoother and slower";
        list.uint("radius", 1..=8, |s| &mut s.radius, blurb);
        let blurb = "Gradient from which an edge is strong, in levels (1/255 of full scale); higher \
                     is smoother. Try four times the noise";
        list.double("threshold", 0.0..=360.0, |s| &mut s.threshold, blurb);
        let blurb = "Factor for strong gradients; 1 keeps edges, more sharpens them";
        list.double("strong", 0.0..=4.0, |s| &mut s.strong, blurb);
        let blurb = "Factor for weak gradients; 0 smooths, 1 keeps texture, more enhances it";
        list.double("weak", 0.0..=4.0, |s| &mut s.weak, blurb);
        list.chroma(|s| &mut s.chroma);
    }
}

impl Filter for GradientSmooth {
    fn is_neutral(settings: &Settings) -> bool {
        settings.is_neutral()
    }

    fn reach(settings: &Settings) -> Reach {
        Reach::Within(settings.reach())
    }

    fn apply(&mut self, context: &Context<Self>, _: usize, operands: Operands) {
        self.0.apply(&context.engine, context.settings, operands.frames);
    }
}
