//! `qlfsmooth`

use super::base::in_place::InPlace;
use super::base::{Context, Element, Filter, Properties, element, property_enum};
use crate::filters::masking::{Operands, Reach};
use crate::filters::qlf::{self, Settings};

property_enum! {
    /// The `operator` of `qlfsmooth`.
    QlfOperator, "GstQlfOperator", qlf::Operator {
        Quarter = "quarter": "Quarter Laplacian: keeps edges and corners",
        Isotropic = "isotropic": "Isotropic Laplacian: blurs everything",
    }
}

property_enum! {
    /// The `output` of `qlfsmooth`.
    QlfOutput, "GstQlfOutput", qlf::Output {
        Image = "image": "The filtered picture",
        Response = "response": "Mid-grey plus the operator applied once",
    }
}

#[derive(Default)]
pub struct QlfSmooth;

element!(QlfSmooth, "GstQlfSmooth", InPlace<QlfSmooth>, gst_base::BaseTransform);

impl Element for QlfSmooth {
    type Settings = Settings;

    const NAME: &'static str = "qlfsmooth";
    const TITLE: &'static str = "Quarter Laplacian smoothing";
    const DESCRIPTION: &'static str =
        "Flattens or enhances texture and keeps edges and corners sharp";

    fn properties(list: &mut Properties<Settings>) {
        let blurb = "Number of diffusion steps; more is smoother and slower, 0 changes nothing";
        list.uint("iterations", 0..=100, |s| &mut s.iterations, blurb);
        let blurb = "Diffusion coefficient of each step; higher is smoother";
        list.double("step", 0.0..=1.0, |s| &mut s.step, blurb);
        list.choice("operator", |s| &mut s.operator, "The difference operator to diffuse with");
        let blurb = "Most that smoothing may change a pixel, in levels (1/255 of full scale); \
                     low values save wires and stars, 0 is no limit";
        list.double("limit", 0.0..=255.0, |s| &mut s.limit, blurb);
        list.choice("output", |s| &mut s.output, "What to put out");
        list.detail(|s| &mut s.detail);
        list.chroma(|s| &mut s.chroma);
    }
}

impl Filter for QlfSmooth {
    fn is_neutral(settings: &Settings) -> bool {
        settings.is_neutral()
    }

    fn reach(settings: &Settings) -> Reach {
        Reach::Within(settings.reach())
    }

    fn apply(&mut self, context: &Context<Self>, _: usize, operands: Operands) {
        qlf::apply(&context.engine, context.settings, operands.frames);
    }
}
