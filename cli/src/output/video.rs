//! Makes one steady stream of the filtered frames, for Y4M or for an encoder.

use std::io::BufWriter;

use anyhow::Result;
use gst::ClockTime;
use gst_video::VideoInfo;

use crate::frame::{self, Frame, Frames, PERIOD};
use crate::layout::{Layout, Model};
use crate::output::destination::Destination;
use crate::output::tracks::Tracks;
use crate::output::{Format, Output, STILL_SECONDS, encode};
use crate::stage::{SINK, SOURCE, Stage};
use crate::{console, tool, y4m};

pub fn write(first: &Frame, mut frames: Frames, output: &Output, to: &Destination) -> Result<()> {
    let input = output.input;
    if input.is_still {
        let length = output.options.cut.duration.unwrap_or(STILL_SECONDS * ClockTime::SECOND);
        let count = length.nseconds().div_ceil(PERIOD.nseconds());
        frames = Box::new(first.clone().repeated(PERIOD).take(count as usize));
    }
    if input.metadata.profile.is_some() {
        console::warn("its colour profile is left out");
    }
    // Frames may have more depth, chroma or alpha than the input, only to fit a GStreamer format.
    let mut layout = Layout::of(first.info()?.format());
    layout.has_alpha &= input.layout.has_alpha;
    if layout.format() == input.layout.format() {
        (layout.bits, layout.subsampling) = (input.layout.bits.min(16), input.layout.subsampling);
    }
    let tracks = input.source.as_ref().map(|source| Tracks::new(source, output));
    if output.format != Format::Y4m {
        let (first, frames) = made_alike(first, frames, layout)?;
        return to
            .write_in_folder(|folder| encode::run(&first, frames, layout, tracks, output, folder));
    }

    layout.model = if layout.model == Model::Rgb { Model::Yuv } else { layout.model };
    layout.has_alpha &= y4m::name(layout).is_some();
    output.warn_of_losses(layout.bits, layout.has_alpha);
    output.quality(false);
    let ((first, frames), file) = (made_alike(first, frames, layout)?, to.writer()?);
    tool::widen(&file);
    y4m::write(&first, frames, layout, BufWriter::new(file))
}

/// Gives every frame the layout's format and the first frame's colours, and fits it into its size.
fn made_alike(first: &Frame, frames: Frames, layout: Layout) -> Result<(Frame, Frames)> {
    let (info, format) = (first.info()?, layout.format());
    let usual = VideoInfo::builder(format, info.width(), info.height()).build()?;
    let colours = if Layout::of(info.format()).model == layout.model { &info } else { &usual };
    let (width, height, (over, under)) = (info.width(), info.height(), info.par().into());
    let stage = Stage::new(&format!(
        "{SOURCE} ! videoconvert ! videoscale ! video/x-raw,format={format},width={width},\
         height={height},pixel-aspect-ratio={over}/{under},colorimetry=(string){} ! {SINK}",
        colours.colorimetry()
    ))?;
    let fields = first.field_order();
    let frames = frames.inspect(move |frame| {
        if frame.as_ref().is_ok_and(|frame| frame.field_order() != fields) {
            console::warn("its interlacing changes, but all frames are flagged as the first is");
        }
    });
    frame::peek(stage.through(Box::new(frames)), "its frames cannot be converted")
}
