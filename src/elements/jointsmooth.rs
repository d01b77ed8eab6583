//! `jointsmooth`

use super::base::two_inputs::{Filter, TwoInputs};
use super::base::{Element, Properties, element, property_enum};
use super::{bilateralsmooth, wgiflog};
use crate::filters::joint::{self, Joint, Settings};
use crate::filters::masking::Reach;
use crate::filters::{bilateral, guided};
use crate::tiles::{Engine, Picture, View};

property_enum! {
    /// The `method` of `jointsmooth`.
    JointMethod, "GstJointSmoothMethod", joint::Method {
        Guided = "guided": "The guided filter: uses radius, epsilon and weighting",
        Bilateral = "bilateral": "The cross-bilateral filter: uses sigma-space and sigma-range",
    }
}

#[derive(Default)]
pub struct JointSmooth(Joint);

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

impl Filter for JointSmooth {
    const SIDE_PAD: &'static str = "guide";
    const SIDE_IS_OPTIONAL: bool = false;

    fn is_neutral(settings: &Settings) -> bool {
        settings.is_neutral()
    }

    fn reach(settings: &Settings) -> Reach {
        settings.reach()
    }

    fn apply(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        guide: Option<&View>,
        picture: &mut Picture,
    ) {
        self.0.apply(engine, settings, guide.expect("the pad is not optional"), picture);
    }
}
