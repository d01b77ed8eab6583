//! `bokehblur`

use super::base::two_inputs::{HasSecondInput, TwoInputs};
use super::base::{Context, Element, Filter, Properties, element, property_enum};
use crate::filters::bokeh::{self, Bokeh, Settings};
use crate::filters::masking::{Operands, Reach};

property_enum! {
    /// The `aperture` of `bokehblur`.
    BokehAperture, "GstBokehBlurAperture", bokeh::Aperture {
        Circle = "circle": "Circle",
        Hexagon = "hexagon": "Hexagon",
        Octagon = "octagon": "Octagon",
        Square = "square": "Square",
    }
}

/// Each field has its own part of the second input.
#[derive(Default)]
pub struct BokehBlur([Bokeh; 2]);

element!(BokehBlur, "GstBokehBlur", TwoInputs<BokehBlur>, gst_base::Aggregator);

impl Element for BokehBlur {
    type Settings = Settings;

    const NAME: &'static str = "bokehblur";
    const TITLE: &'static str = "Lens blur";
    const DESCRIPTION: &'static str =
        "Blurs like a lens, everywhere or by a depth map or subject mask";

    fn properties(list: &mut Properties<Settings>) {
        let blurb = "Radius of the aperture, in pixels; higher is blurrier, 0 changes nothing. With \
                     a depth map, 64 is the most that counts";
        list.uint("radius", 0..=1024, |s| &mut s.radius, blurb);
        list.choice("aperture", |s| &mut s.aperture, "The shape that highlights take");
        let blurb = "Average light instead of codes, so that highlights stay bright";
        list.boolean("linear-light", |s| &mut s.linear_light, blurb);
        let blurb = "The value on the depth pad that stays sharp: 0 is black, 1 is white";
        list.double("focus", 0.0..=1.0, |s| &mut s.focus, blurb);
        list.chroma(|s| &mut s.chroma);
    }
}

impl HasSecondInput for BokehBlur {
    const SECOND_PAD: &'static str = "depth";
    const SECOND_PRESENCE: gst::PadPresence = gst::PadPresence::Request;
}

impl Filter for BokehBlur {
    fn is_neutral(settings: &Settings) -> bool {
        settings.is_neutral()
    }

    fn reach(settings: &Settings) -> Reach {
        settings.reach()
    }

    fn apply(&mut self, context: &Context<Self>, field: usize, operands: Operands) {
        self.0[field].apply(
            &context.engine,
            context.settings,
            operands.second.as_ref(),
            operands.frames,
        );
    }
}
