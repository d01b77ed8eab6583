//! The elements that the user asked for, with their settings.

use anyhow::{Context, Result, ensure};
use gst::prelude::*;

use crate::arguments::Options;
use crate::frame::Frames;
use crate::stage::{self, Stage};
use crate::verbs::{BLUR_FACES, Verb};
use crate::{faces, presets, settings};

pub struct Filter<'a> {
    verb: &'static Verb,
    line: &'a str,
    options: &'a Options,
}

impl<'a> Filter<'a> {
    /// Tries the settings, so that a mistake is told once and before any work.
    pub fn new(verb: &'static Verb, options: &'a Options) -> Result<Self> {
        let line = verb.line.or(options.elements.as_deref()).unwrap_or_default();
        ensure!(!line.trim().is_empty(), "the filter is empty");
        let _shipped = (options.preset.is_some() || line.contains("@preset")).then(presets::unpack);
        settings::check_line(line)?;
        let filter = Self { verb, line, options };
        filter.build(false)?;
        if filter.hides_faces() {
            faces::check_detector()?;
        }
        Ok(filter)
    }

    pub fn hides_faces(&self) -> bool {
        self.verb.name == BLUR_FACES
    }

    pub fn apply(&self, stage: Stage, frames: Frames, guide: Option<Frames>) -> Frames {
        if let Some(guide) = guide {
            stage.feed("guide_in", guide);
        }
        stage.through(match self.options.bayer.clone() {
            Some(order) => Box::new(frames.map(move |frame| frame?.as_bayer(&order))),
            None => frames,
        })
    }

    /// The stage for `apply`.
    pub fn build(&self, is_still: bool) -> Result<Stage> {
        let (options, line) = (self.options, self.line);
        let convert = if options.bayer.is_some() { "identity" } else { "videoconvert" };
        let guide = options
            .guide
            .as_ref()
            .map_or("", |_| "appsrc name=guide_in format=time ! videoconvert name=guide_convert");
        let (source, sink) = (stage::SOURCE, stage::SINK);
        let stage =
            Stage::new(&format!("{source} ! {convert} name=convert ! {line} ! {sink} {guide}"))?;

        let ours = ["frames_in", "frames_out", "convert", "guide_in", "guide_convert"];
        let mut elements = stage.pipeline().children();
        elements.retain(|element| !ours.contains(&element.name().as_str()));
        elements.reverse();

        // `auto` keeps up with large video, and a photo need not.
        if is_still && self.verb.line.is_some() && elements[0].has_property("effort") {
            elements[0].set_property_from_str("effort", "best");
        }
        if let Some(preset) = &options.preset {
            settings::load_preset(&elements, preset)?;
        }
        for assignment in &options.set {
            settings::set(&elements, assignment, self.verb.fixed)?;
        }
        if self.hides_faces() {
            self.keep_blurring(&elements[0])?;
        }

        if options.guide.is_some() {
            let pad =
                |e: &gst::Element| e.static_pad("guide").or_else(|| e.request_pad_simple("depth"));
            let pad = elements.iter().find_map(pad);
            let pad = pad.context("--guide needs jointsmooth or bokehblur in the filter")?;
            stage.element("guide_convert").src_pads()[0].link(&pad)?;
        }
        let lacks_guide =
            |e: &gst::Element| e.static_pad("guide").is_some_and(|pad| !pad.is_linked());
        ensure!(
            !elements.iter().any(lacks_guide),
            "jointsmooth needs a guide: name one with --guide"
        );
        Ok(stage)
    }

    /// A user's own preset holds every property, also those that would leave the faces sharp.
    fn keep_blurring(&self, blur: &gst::Element) -> Result<()> {
        let plain = gst::parse::launch(self.line)?;
        for name in self.verb.fixed {
            blur.set_property_from_value(name, &plain.property_value(name));
        }
        ensure!(blur.property::<u32>("radius") > 0, "radius=0 would leave the faces sharp");
        Ok(())
    }
}
