//! `bilateralsmooth`

use super::base::in_place::InPlace;
use super::base::{Context, Element, Filter, Properties, element};
use crate::filters::bilateral::{Bilateral, Settings};
use crate::filters::masking::{Operands, Reach};

#[derive(Default)]
pub struct BilateralSmooth(Bilateral);

element!(BilateralSmooth, "GstBilateralSmooth", InPlace<BilateralSmooth>, gst_base::BaseTransform);

impl Element for BilateralSmooth {
    type Settings = Settings;

    const NAME: &'static str = "bilateralsmooth";
    const TITLE: &'static str = "Bilateral filter";
    const DESCRIPTION: &'static str = "Denoises by averaging the nearby pixels of similar value";

    fn properties(list: &mut Properties<Settings>) {
        sigma_properties(list);
        list.detail(|s| &mut s.detail);
        list.chroma(|s| &mut s.chroma);
    }
}

impl AsMut<Settings> for Settings {
    fn as_mut(&mut self) -> &mut Settings {
        self
    }
}

pub fn sigma_properties<S: AsMut<Settings> + Default + 'static>(list: &mut Properties<S>) {
    let blurb =
        "Width of the bilateral filter's Gaussian, in pixels; higher is smoother and slower";
    list.double("sigma-space", 0.5..=8.0, |s| &mut s.as_mut().sigma_space, blurb);
    let blurb = "Difference across which the bilateral filter still averages, in levels (1/255 of \
                 full scale); higher is smoother. Try twice the noise";
    list.double("sigma-range", 0.001..=255.0, |s| &mut s.as_mut().sigma_range, blurb);
}

impl Filter for BilateralSmooth {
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
