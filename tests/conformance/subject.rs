//! An element under test, and what can be found out about it.

use gst::prelude::*;
use gst_video::{VideoFormat, VideoInfo};

use crate::support::{self, Grid, Rig, pack, unpack};

#[derive(Clone)]
pub struct Subject {
    pub name: String,
    /// Its output's format is not tied to its input's.
    pub converts: bool,
}

/// Dark noise with some colour, which every element changes.
pub fn dim_picture(info: &VideoInfo, seed: u64) -> Vec<Grid> {
    let channel = |c: u64| {
        let range = match c {
            1 | 2 if info.is_yuv() => 120..=136,
            3 => 0..=255,
            _ => 24..=50,
        };
        Grid::random(info.width() as usize, info.height() as usize, range, 4 * seed + c)
    };
    (0..info.n_components().into()).map(channel).collect()
}

pub fn dim_frame(info: &VideoInfo, seed: u64) -> gst::Buffer {
    pack(info, &dim_picture(info, seed))
}

pub fn bytes(buffer: &gst::BufferRef) -> Vec<u8> {
    buffer.map_readable().unwrap().to_vec()
}

impl Subject {
    pub fn all() -> Vec<Self> {
        let features = gst::Registry::get().features_by_plugin("edgeaware");
        let subject = |feature: gst::PluginFeature| {
            let name = feature.name().to_string();
            let subject = Self { name, converts: false };
            Self { converts: subject.template("sink") != subject.template("src"), ..subject }
        };
        let all: Vec<Self> = features.into_iter().map(subject).collect();
        assert!(!all.is_empty());
        all
    }

    pub fn element(&self) -> gst::Element {
        gst::ElementFactory::make(&self.name).build().unwrap()
    }

    fn template(&self, pad: &str) -> gst::Caps {
        self.element().static_pad(pad).unwrap().pad_template_caps()
    }

    pub fn formats(&self) -> Vec<VideoFormat> {
        let names = self.template("sink").structure(0).unwrap().get::<gst::List>("format").unwrap();
        let formats = names.iter().map(|name| VideoFormat::from_string(name.get().unwrap()));
        formats.filter(|&format| format != VideoFormat::Unknown).collect()
    }

    /// In this format if the element takes it, or else in GRAY8.
    pub fn info(&self, format: VideoFormat, width: usize, height: usize) -> VideoInfo {
        support::info(
            if self.formats().contains(&format) { format } else { VideoFormat::Gray8 },
            width,
            height,
        )
    }

    pub fn rig(&self, properties: &str, info: &VideoInfo) -> Rig {
        Rig::with_info(&format!("{} {properties}", self.name), info)
    }

    pub fn filter(&self, properties: &str, info: &VideoInfo, picture: &[Grid]) -> Vec<Grid> {
        self.rig(properties, info).run(info, picture)
    }

    /// Filters a buffer laid out as `stored`, announced as `caps`, and reads all of the result.
    pub fn filter_stored(
        &self,
        caps: &VideoInfo,
        stored: &VideoInfo,
        buffer: gst::Buffer,
    ) -> Vec<Grid> {
        let mut rig = self.rig("", caps);
        let output = rig.process(buffer);
        let out = rig.output_info();
        unpack(if out.format() == stored.format() { stored } else { &out }, &output)
    }

    /// The element's own settable properties.
    pub fn properties(&self) -> Vec<glib::ParamSpec> {
        let element = self.element();
        let own = |spec: &&glib::ParamSpec| {
            spec.owner_type() == element.type_()
                && spec.flags().contains(glib::ParamFlags::WRITABLE)
        };
        element.list_properties().iter().filter(own).cloned().collect()
    }

    /// Every setting of a number to 0 or 1 at which the element passes noise through.
    pub fn neutral_settings(&self) -> Vec<(String, &'static str)> {
        let info = self.info(VideoFormat::Gray8, 32, 32);
        let frame = dim_frame(&info, 0);
        let passes = |setting: String| {
            self.rig(&setting, &info).exchange(frame.clone()).as_ptr() == frame.as_ptr()
        };
        let mut found = Vec::new();
        for spec in self.properties() {
            let Some((least, most)) = numeric_range(&spec) else { continue };
            for (value, text) in [(0.0, "0"), (1.0, "1")] {
                if (least..=most).contains(&value) && passes(format!("{}={text}", spec.name())) {
                    found.push((spec.name().to_owned(), text));
                }
            }
        }
        assert!(!found.is_empty(), "{} has no neutral setting", self.name);
        found
    }

    /// The name of the second input, be it always there or on request.
    pub fn second_pad(&self) -> Option<String> {
        let names = self
            .element()
            .pad_template_list()
            .into_iter()
            .map(|pad| pad.name_template().to_owned());
        names.into_iter().find(|name| name != "sink" && name != "src")
    }

    /// A pipeline from `source` to `sink` through the element, named `e`, and its second input.
    pub fn pipeline(&self, source: &str, sink: &str) -> gst::Pipeline {
        let side = self.second_pad().map(|pad| format!("t. ! queue ! e.{pad}")).unwrap_or_default();
        let line = format!("{source} ! tee name=t ! queue ! {} name=e ! {sink} {side}", self.name);
        gst::parse::launch(&line).unwrap().downcast().unwrap()
    }
}

pub fn numeric_range(spec: &glib::ParamSpec) -> Option<(f64, f64)> {
    let double = spec.downcast_ref::<glib::ParamSpecDouble>().map(|s| (s.minimum(), s.maximum()));
    double.or(spec
        .downcast_ref::<glib::ParamSpecUInt>()
        .map(|s| (s.minimum().into(), s.maximum().into())))
}

/// The limits of a number, or every value of a boolean or an enum, as gst-launch spells them.
pub fn extreme_values(spec: &glib::ParamSpec) -> Vec<String> {
    if let Some((least, most)) = numeric_range(spec) {
        return vec![least.to_string(), most.to_string()];
    }
    match glib::EnumClass::with_type(spec.value_type()) {
        Some(class) => class.values().iter().map(|value| value.nick().to_owned()).collect(),
        None if spec.value_type() == bool::static_type() => vec!["false".into(), "true".into()],
        None if spec.name() == "rectangles" => vec!["3,1,17,9;11,6,2000,5".into()],
        None if spec.name() == "region-labels" => vec!["face,car".into()],
        None => vec![spec.default_value().get().unwrap()],
    }
}

/// These describe the input, so most of their values are wrong for any one stream.
pub fn describes_input(spec: &glib::ParamSpec) -> bool {
    ["bit-depth", "packing", "black-level"].contains(&spec.name())
}

/// The same picture with each plane's stride and the bytes in front of it chosen.
pub fn restride(info: &VideoInfo, stride: impl Fn(i32) -> i32, gap: usize) -> VideoInfo {
    let strides: Vec<i32> = info.stride().iter().map(|&natural| stride(natural)).collect();
    let (mut offsets, mut size) = (Vec::new(), 0);
    for (plane, &stride) in strides.iter().enumerate() {
        offsets.push(size + gap);
        let component =
            info.format_info().plane().iter().position(|&p| p as usize == plane).unwrap();
        size += gap + stride as usize * info.comp_height(component as u8) as usize;
    }
    let builder = VideoInfo::builder(info.format(), info.width(), info.height());
    builder.stride(&strides).offset(&offsets).size(size).build().unwrap()
}

/// A buffer with a video meta, in which every byte that is no sample is `fill`.
pub fn with_meta(stored: &VideoInfo, picture: &[Grid], fill: u8) -> gst::Buffer {
    let mut bytes = vec![fill; stored.size()];
    support::pack_into(stored, picture, &mut bytes);
    let mut buffer = gst::Buffer::from_mut_slice(bytes);
    add_meta(&mut buffer, stored, stored.offset(), stored.stride());
    buffer
}

pub fn add_meta(buffer: &mut gst::Buffer, info: &VideoInfo, offsets: &[usize], strides: &[i32]) {
    support::add_any_meta(buffer, info.format(), [info.width(), info.height()], offsets, strides);
}
