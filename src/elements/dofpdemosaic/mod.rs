//! `dofpdemosaic`

mod caps;
mod input;
mod stream;
mod transform;

use super::base::{Element, Properties, element, property_enum};
use crate::filters::dofp::{self, Packing};
use transform::DofpTransform;

property_enum! {
    /// The `packing` of `dofpdemosaic`.
    DofpPacking, "GstDofpDemosaicPacking", Packing {
        None = "none": "One sample in one or two bytes",
        Mono12p = "mono12p": "GenICam Mono12p: two samples in three bytes, low bits first",
        Mono12Packed = "mono12packed": "GigE Vision Mono12Packed: the middle byte holds both samples' low bits",
    }
}

property_enum! {
    /// The `method` of `dofpdemosaic`.
    DofpMethod, "GstDofpDemosaicMethod", dofp::Method {
        Bilinear = "bilinear": "Bilinear: the fastest",
        Correlation = "correlation": "Cubic along the direction of the best intensity correlation",
        Difference = "difference": "Bilinear on the differences from the intensity: fast and good",
        Adaptive = "adaptive": "Edge-aware local fits: the best",
    }
}

property_enum! {
    /// The `output` of `dofpdemosaic`.
    DofpOutput, "GstDofpDemosaicOutput", dofp::Output {
        Intensity = "intensity": "The picture that an ordinary camera would take",
        I0 = "i0": "Behind the 0 degree polarizer",
        I45 = "i45": "Behind the 45 degree polarizer",
        I90 = "i90": "Behind the 90 degree polarizer",
        I135 = "i135": "Behind the 135 degree polarizer",
        S1 = "s1": "Stokes S1, with mid-grey as 0",
        S2 = "s2": "Stokes S2, with mid-grey as 0",
        Dolp = "dolp": "Degree of linear polarization, 0 to 1",
        Aolp = "aolp": "Angle of linear polarization, 0 to 180 degrees",
        Color = "color": "False colour: hue is the angle, saturation the degree",
        Polarizer = "polarizer": "Behind a virtual polarizer at the given angle",
        Deglare = "deglare": "Without the polarized light",
        Specular = "specular": "Only the polarized light",
        Quad = "quad": "The four angles side by side, at twice the width and height",
        Angles = "angles": "The four angles as the channels of RGBA (mono sensors)",
        Clipped = "clipped": "White where a clipped sample spoils the polarization, over the picture at half brightness",
    }
}

#[derive(Clone)]
pub struct Settings {
    layout: String,
    bit_depth: u32,
    packing: Packing,
    filter: dofp::Settings,
}

impl Default for Settings {
    fn default() -> Self {
        let layout = "90,45,135,0".into();
        Self { layout, bit_depth: 0, packing: Packing::None, filter: dofp::Settings::default() }
    }
}

pub struct DofpDemosaic;

element!(DofpDemosaic, "GstDofpDemosaic", DofpTransform, gst_base::BaseTransform);

impl Element for DofpDemosaic {
    type Settings = Settings;

    const NAME: &'static str = "dofpdemosaic";
    const TITLE: &'static str = "Polarization demosaicing";
    const DESCRIPTION: &'static str = "Turns a polarization camera's mosaic into intensity, degree and angle of polarization, and more";
    const FILTERS_IN_PLACE: bool = false;
    const CLASSIFICATION: &'static str = "Filter/Converter/Video";

    fn properties(list: &mut Properties<Settings>) {
        let blurb = "Angles of the polarizers in the top left 2x2 cell, in degrees, row by row";
        list.string("layout", |s| &mut s.layout, blurb);
        let blurb = "Significant low bits of a sample, 8 to 16; 0 takes them from the caps";
        list.uint("bit-depth", 0..=16, |s| &mut s.bit_depth, blurb);
        list.choice("packing", |s| &mut s.packing, "How 12-bit samples are packed");
        list.choice("method", |s| &mut s.filter.method, "How the missing angles are interpolated");
        let blurb = "Variance below which the denoiser smooths, in (full scale)^2; 0 is off, higher is \
                     smoother. Try 0.0001";
        list.double("epsilon", 0.0..=1.0, |s| &mut s.filter.epsilon, blurb);
        let blurb = "Radius of the denoiser's box, in pixels; higher smooths wider areas";
        list.uint("radius", 1..=64, |s| &mut s.filter.radius, blurb);
        list.choice("output", |s| &mut s.filter.output, "What to put out");
        let blurb = "Angle of the virtual polarizer of output=polarizer, in degrees";
        list.double("angle", 0.0..=180.0, |s| &mut s.filter.angle, blurb);
        let blurb = "Factor on the degree of polarization in dolp and color; higher shows fainter polarization";
        list.double("dolp-gain", 1.0..=20.0, |s| &mut s.filter.dolp_gain, blurb);
        let blurb = "What the sensor reads in the dark, in levels (1/255 of full scale); it is taken \
                     from every sample";
        list.double("black-level", 0.0..=255.0, |s| &mut s.filter.black_level, blurb);
        let blurb =
            "Intensity above the black level, in levels, below which a pixel reads as unpolarized";
        list.double("min-intensity", 0.0..=255.0, |s| &mut s.filter.min_intensity, blurb);
    }
}
