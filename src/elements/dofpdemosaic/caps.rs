//! The mosaics that `dofpdemosaic` takes, and the formats that each of its outputs comes in.

use std::sync::LazyLock;

use gst::prelude::*;
use gst_video::VideoFormat;

use crate::elements::base::formats::MAX_SIZE;
use crate::filters::dofp::{Bayer, Output};

const RAW: &str = "video/x-raw";
const BAYER: &str = "video/x-bayer";

/// One value of the input's `format` field.
pub struct Mosaic {
    pub name: String,
    pub bayer: Option<Bayer>,
    /// The grey format whose samples are stored the same way.
    pub container: VideoFormat,
    pub depth: u32,
    /// The name says that it is packed, but not how.
    pub packed: bool,
}

static MOSAICS: LazyLock<Vec<Mosaic>> = LazyLock::new(|| {
    let mosaic = |name: String, order: Option<&str>, depth: u32| Mosaic {
        bayer: order
            .map(|order| Bayer([0, 1, 2, 3].map(|i| "rgb".find(&order[i..=i]).unwrap_or(1)))),
        container: match depth {
            8 => VideoFormat::Gray8,
            _ if name.ends_with("_BE") => VideoFormat::Gray16Be,
            _ => VideoFormat::Gray16Le,
        },
        depth,
        packed: name.ends_with("p-v0"),
        name,
    };
    let grey = [("GRAY8", 8), ("GRAY16_LE", 16), ("GRAY16_BE", 16)];
    let mut all: Vec<_> = grey.map(|(name, depth)| mosaic(name.into(), None, depth)).into();
    for order in ["bggr", "gbrg", "grbg", "rggb"] {
        all.push(mosaic(order.into(), Some(order), 8));
        all.extend(
            [10, 12, 14, 16].map(|depth| mosaic(format!("{order}{depth}le"), Some(order), depth)),
        );
    }
    // The Imaging Source's names. Its two plugins spell the colour ones differently.
    for (bits, depth) in [("8", 8), ("12p", 12), ("12sp", 12), ("16", 16)] {
        for (kind, order) in [("GRAY", None), ("bggr", Some("bggr")), ("bayer-bggr", Some("bggr"))]
        {
            all.push(mosaic(format!("polarized-{kind}{bits}-v0"), order, depth));
        }
    }
    all
});

impl Mosaic {
    pub fn of(caps: &gst::StructureRef) -> Option<&'static Self> {
        let name = caps.get::<&str>("format").ok()?;
        MOSAICS.iter().find(|mosaic| mosaic.name == name && mosaic.media_type() == caps.name())
    }

    fn media_type(&self) -> &'static str {
        if self.bayer.is_some() { BAYER } else { RAW }
    }

    /// The formats of an output, best first: the input's depth is kept unless downstream objects.
    pub fn formats(&self, output: Output) -> Vec<&'static str> {
        let in_colour = output == Output::Color || self.bayer.is_some() && output.is_per_colour();
        let (shallow, deep): (&[&str], _) = match output {
            Output::Angles => (&["RGBA"], "RGBA64_LE"),
            _ if in_colour => (&["RGBx", "BGRx", "RGB"], "RGBA64_LE"),
            _ => (&["GRAY8"], "GRAY16_LE"),
        };
        let mut formats = shallow.to_vec();
        formats.insert(if self.depth > 8 { 0 } else { shallow.len() }, deep);
        formats
    }
}

/// How many times as wide and high as the input an output is.
pub fn magnification(output: Output) -> i32 {
    if output == Output::Quad { 2 } else { 1 }
}

fn template(media_type: &str, formats: Vec<&str>, max_size: i32) -> gst::Caps {
    gst::Caps::builder(media_type)
        .field("format", gst::List::new(formats))
        .field("width", gst::IntRange::new(1, max_size))
        .field("height", gst::IntRange::new(1, max_size))
        .field("framerate", gst::FractionRange::new((0, 1), (i32::MAX, 1)))
        .build()
}

pub fn sink_template() -> gst::Caps {
    let names =
        |media_type| MOSAICS.iter().filter(move |m| m.media_type() == media_type).map(|m| &*m.name);
    [RAW, BAYER]
        .map(|media_type| template(media_type, names(media_type).collect(), MAX_SIZE))
        .into_iter()
        .collect()
}

pub fn src_template() -> gst::Caps {
    let formats = vec!["GRAY8", "GRAY16_LE", "RGBx", "BGRx", "RGB", "RGBA", "RGBA64_LE"];
    template(RAW, formats, 2 * MAX_SIZE)
}

/// The caps on the other pad that go with `caps` on the pad of this direction.
pub fn transform(direction: gst::PadDirection, caps: &gst::Caps, output: Output) -> gst::Caps {
    let mut result = gst::Caps::new_empty();
    for structure in caps.iter() {
        let allows = |format: &str| {
            structure
                .value("format")
                .ok()
                .is_none_or(|value| value.can_intersect(&format.to_send_value()))
        };
        let mut other = structure.to_owned();
        other.remove_fields(["format", "colorimetry", "chroma-site", "bpp"]);
        let factor = magnification(output);
        let from_sink = direction == gst::PadDirection::Sink;
        if !["width", "height"]
            .into_iter()
            .all(|field| rescale(&mut other, field, factor, from_sink))
        {
            continue;
        }
        for media_type in [RAW, BAYER] {
            let mosaics = MOSAICS.iter().filter(|mosaic| mosaic.media_type() == media_type);
            let mut formats: Vec<&str> = Vec::new();
            if from_sink {
                let inputs =
                    mosaics.filter(|mosaic| structure.name() == media_type && allows(&mosaic.name));
                for format in inputs.flat_map(|mosaic| mosaic.formats(output)) {
                    if !formats.contains(&format) {
                        formats.push(format);
                    }
                }
            } else {
                let inputs =
                    mosaics.filter(|mosaic| mosaic.formats(output).into_iter().any(allows));
                formats.extend(inputs.map(|mosaic| &*mosaic.name));
            }
            if !formats.is_empty() {
                other.set_name(if from_sink { RAW } else { media_type });
                other.set("format", gst::List::new(formats));
                result.merge_structure(other.clone());
            }
        }
    }
    result
}

/// Multiplies or divides a size. Returns false if no size is left.
fn rescale(structure: &mut gst::Structure, field: &str, factor: i32, multiply: bool) -> bool {
    if factor == 1 {
        return true;
    }
    let exact = structure.get::<i32>(field).map(|size| (size, size));
    let range = structure.get::<gst::IntRange<i32>>(field).map(|range| (range.min(), range.max()));
    let (least, most) = exact.or(range).unwrap_or((1, i32::MAX));
    let (least, most) = match multiply {
        true => (least.saturating_mul(factor), most.saturating_mul(factor)),
        false => (least.saturating_add(factor - 1) / factor, most / factor),
    };
    match least.cmp(&most) {
        std::cmp::Ordering::Less => structure.set(field, gst::IntRange::new(least, most)),
        std::cmp::Ordering::Equal => structure.set(field, least),
        std::cmp::Ordering::Greater => return false,
    }
    true
}
