//! `laplaciansharpen`

use super::base::in_place::InPlace;
use super::base::{Context, Element, Filter, Properties, element, property_enum};
use crate::filters::masking::{Operands, Reach};
use crate::filters::sharpen::{self, Settings, Sharpener};

property_enum! {
    /// The `method` of `laplaciansharpen`.
    SharpenMethod, "GstLaplacianSharpenMethod", sharpen::Method {
        Laplacian4 = "laplacian4": "Laplacian of four neighbours",
        Laplacian8 = "laplacian8": "Laplacian of eight neighbours, about three times as strong",
        Log = "log": "Laplacian of a Gaussian, which boosts less noise",
        Unsharp = "unsharp": "The picture less its Gaussian blur",
    }
}

property_enum! {
    /// The `gradient` of `laplaciansharpen`.
    SharpenGradient, "GstLaplacianSharpenGradient", sharpen::Gradient {
        Sobel = "sobel": "Sobel, 3x3",
        Roberts = "roberts": "Roberts cross, 2x2",
    }
}

property_enum! {
    /// The `output` of `laplaciansharpen`.
    SharpenOutput, "GstLaplacianSharpenOutput", sharpen::Output {
        Image = "image": "The sharpened picture",
        Response = "response": "Mid-grey plus the high-pass",
        Gradient = "gradient": "The gradient magnitude, for choosing a threshold",
    }
}

#[derive(Default)]
pub struct LaplacianSharpen(Sharpener);

element!(
    LaplacianSharpen,
    "GstLaplacianSharpen",
    InPlace<LaplacianSharpen>,
    gst_base::BaseTransform
);

impl Element for LaplacianSharpen {
    type Settings = Settings;

    const NAME: &'static str = "laplaciansharpen";
    const TITLE: &'static str = "Laplacian sharpening";
    const DESCRIPTION: &'static str =
        "Sharpens by a Laplacian or an unsharp mask, with control of noise and halos";

    fn properties(list: &mut Properties<Settings>) {
        list.choice("method", |s| &mut s.method, "The high-pass that is added to the picture");
        let blurb =
            "How much of the high-pass to add; higher is sharper, 0 changes nothing, below 0 blurs";
        list.double("amount", -1.0..=10.0, |s| &mut s.amount, blurb);
        let blurb =
            "Width of the Gaussian of log and unsharp, in pixels; higher lifts coarser detail";
        list.double("sigma", 0.5..=16.0, |s| &mut s.sigma, blurb);
        let blurb = "Gradient, in levels (1/255 of full scale), at which sharpening is full; it starts \
                     at half of this. Higher boosts less noise";
        list.double("threshold", 0.0..=255.0, |s| &mut s.threshold, blurb);
        list.choice("gradient", |s| &mut s.gradient, "The operator that threshold measures with");
        let blurb = "How far a pixel may leave the range of its 3x3 neighbourhood, in levels \
                     (1/255 of full scale); 0 gives no halos";
        list.double("overshoot", 0.0..=255.0, |s| &mut s.overshoot, blurb);
        list.choice("output", |s| &mut s.output, "What to put out");
        list.chroma(|s| &mut s.chroma);
    }
}

impl Filter for LaplacianSharpen {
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
