//! `wgiflog`

use super::base::in_place::InPlace;
use super::base::{Context, Element, Filter, Properties, element, property_enum};
use crate::filters::guided::{self, EdgeWeights, Settings};
use crate::filters::masking::{Operands, Reach};

property_enum! {
    /// The `weighting` of `wgiflog` and `jointsmooth`.
    GuidedWeighting, "GstGuidedWeighting", guided::Weighting {
        Log = "log": "By the Laplacian of a Gaussian",
        Variance = "variance": "By the 3x3 variance",
        None = "none": "None: the plain guided filter",
    }
}

property_enum! {
    /// The `effort` of `wgiflog` and `jointsmooth`.
    GuidedEffort, "GstGuidedEffort", guided::Effort {
        Fast = "fast": "Fits at half the size, which takes less than half the time",
        Best = "best": "Fits at every pixel",
    }
}

#[derive(Default)]
pub struct WgifLog(EdgeWeights);

element!(WgifLog, "GstWgifLog", InPlace<WgifLog>, gst_base::BaseTransform);

impl Element for WgifLog {
    type Settings = Settings;

    const NAME: &'static str = "wgiflog";
    const TITLE: &'static str = "Weighted guided filter";
    const DESCRIPTION: &'static str = "Denoises or enhances detail at any radius, with few halos";

    fn properties(list: &mut Properties<Settings>) {
        guided_properties(list);
    }
}

impl AsMut<Settings> for Settings {
    fn as_mut(&mut self) -> &mut Settings {
        self
    }
}

pub fn guided_properties<S: AsMut<Settings> + Default + 'static>(list: &mut Properties<S>) {
    let blurb = "Radius of the guided filter's box, in pixels; higher smooths wider areas";
    list.uint("radius", 1..=64, |s| &mut s.as_mut().radius, blurb);
    let blurb =
        "Variance below which the guided filter smooths, in (full scale)^2; higher is smoother";
    list.double("epsilon", 0.0..=1.0, |s| &mut s.as_mut().epsilon, blurb);
    let blurb = "How the guided filter finds the edges at which it smooths less";
    list.choice("weighting", |s| &mut s.as_mut().weighting, blurb);
    list.choice("effort", |s| &mut s.as_mut().effort, "How much time the guided filter spends");
    list.detail(|s| &mut s.as_mut().detail);
    list.chroma(|s| &mut s.as_mut().chroma);
}

impl Filter for WgifLog {
    fn is_neutral(settings: &Settings) -> bool {
        settings.is_neutral()
    }

    fn reach(settings: &Settings) -> Reach {
        settings.reach()
    }

    fn apply(&mut self, context: &Context<Self>, _: usize, operands: Operands) {
        guided::apply(
            &context.engine,
            context.settings,
            &mut self.0,
            operands.frames,
            operands.mask.as_ref(),
        );
    }
}
