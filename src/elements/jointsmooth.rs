//! `jointsmooth`

use super::base::two_inputs::{HasSecondInput, TwoInputs};
use super::base::{Context, Element, Filter, Properties, element, property_enum};
use super::{bilateralsmooth, wgiflog};
use crate::filters::joint::{self, Joint, Settings};
use crate::filters::masking::{Operands, Reach};
use crate::filters::{bilateral, guided};

property_enum! {
    /// The `method` of `jointsmooth`.
    JointMethod, "GstJointSmoothMethod", joint::Method {
        Guided = "guided": "The guided filter: uses radius, epsilon and weighting",
        Bilateral = "bilateral": "The cross-bilateral filter: uses sigma-space and sigma-range",
    }
}

/// Each field has its own part of the second input.
#[derive(Default)]
pub struct JointSmooth([Joint; 2]);

element!(JointSmooth, "GstJointSmooth", TwoInputs<JointSmooth>, gst_base::Aggregator);

impl Element for JointSmooth {
    type Settings = Settings;

    const NAME: &'static str = "jointsmooth";
    const TITLE: &'static str = "Joint smoothing";
    const DESCRIPTION: &'static str = "Smooths one stream along the edges of another";

    fn properties(list: &mut Properties<Settings>) {
        list.choice("method", |s| &mut s.method, "The filter to smooth with");
        wgiflog::guided_properties(list);
        bilateralsmooth::sigma_properties(list);
    }
}

impl AsMut<guided::Settings> for Settings {
    fn as_mut(&mut self) -> &mut guided::Settings {
        &mut self.guided
    }
}

impl AsMut<bilateral::Settings> for Settings {
    fn as_mut(&mut self) -> &mut bilateral::Settings {
        &mut self.bilateral
    }
}

impl HasSecondInput for JointSmooth {
    const SECOND_PAD: &'static str = "guide";
    const SECOND_PRESENCE: gst::PadPresence = gst::PadPresence::Always;
}

impl Filter for JointSmooth {
    fn is_neutral(settings: &Settings) -> bool {
        settings.is_neutral()
    }

    fn reach(settings: &Settings) -> Reach {
        settings.reach()
    }

    fn apply(&mut self, context: &Context<Self>, field: usize, operands: Operands) {
        let Operands { frames, mask, second } = operands;
        let guide = second.expect("the pad is always there");
        self.0[field].apply(&context.engine, context.settings, &guide, frames, mask.as_ref());
    }
}
