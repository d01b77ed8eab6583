//! Encodes the frames, and has the input's other tracks added.

use std::path::Path;

use anyhow::{Result, ensure};
use gst::prelude::*;
use gst_video::{VideoFormatInfo, VideoInfo};

use crate::frame::{Frame, Frames, PERIOD};
use crate::input::Facts;
use crate::output::encoder::{self, Codec};
use crate::output::tracks::Tracks;
use crate::output::{Format, STILL_SECONDS, audio, quality_for, warn_of_losses};
use crate::stage::{SOURCE, Stage};
use crate::{console, tool};

pub fn write(
    first: &Frame,
    mut frames: Frames,
    facts: &Facts,
    path: &Path,
    format: Format,
    quality: Option<u8>,
) -> Result<()> {
    if facts.is_still {
        let count = STILL_SECONDS * gst::ClockTime::SECOND.nseconds() / PERIOD.nseconds();
        frames = Box::new(first.clone().repeated(PERIOD).take(count as usize));
    }
    if facts.profile.is_some() {
        console::warn("its colour profile is left out");
    }
    let has_alpha = facts.has_alpha && first.info()?.has_alpha();
    let is_lossy = !has_alpha || matches!(format, Format::Mp4 | Format::Webm);
    let quality = quality_for(is_lossy, quality);
    let recoding = encoder::for_transparency(format, quality)
        .filter(|_| has_alpha && tool::is_installed("ffmpeg"));
    if has_alpha && recoding.is_none() && matches!(format, Format::Mov | Format::Webm) {
        console::warn("transparency in this format needs ffmpeg, which is not installed");
    }
    let draft_format = if recoding.is_some() { Format::Mkv } else { format };
    let codec = Codec::new(draft_format, has_alpha);
    let pixels = VideoFormatInfo::from_format(codec.pixel_format(&first.info()?, draft_format));
    let bits = recoding.as_ref().map_or(pixels.depth()[0], |(_, bits)| *bits);
    warn_of_losses(facts, bits, pixels.has_alpha());
    let stage = encoder(first, draft_format, codec, pixels, quality)?;

    // ffmpeg copies tracks more faithfully than GStreamer's muxers, which know fewer codecs, lose
    // titles, and drop the packet that primes an audio decoder.
    let tracks = Tracks::new(facts, format);
    if tracks.is_empty() && recoding.is_none() {
        stage.set_file("file", path)?;
        let muxer = stage.element("muxer");
        if let Some((tags, muxer)) =
            facts.tags.as_ref().zip(muxer.dynamic_cast_ref::<gst::TagSetter>())
        {
            muxer.merge_tags(tags, gst::TagMergeMode::Keep);
        }
        if let Some(container) = facts.container.as_ref().filter(|file| file.probe.is_none()) {
            audio::add(&stage, container, format, facts.is_anonymous)?;
        }
        return stage.consume(frames);
    }

    let (draft, start) = (path.with_file_name("draft"), first.time());
    stage.set_file("file", &draft)?;
    stage.consume(Box::new(frames.map(move |frame| {
        let frame = frame?;
        let (time, duration) = (frame.time().saturating_sub(start), frame.buffer.duration());
        Ok(frame.at(time, duration))
    })))?;
    tracks.add(&draft, recoding.as_ref().map_or("copy", |(encoder, _)| encoder), path)
}

/// A stream whose size changes is fitted into that of its first frame.
fn encoder(
    first: &Frame,
    format: Format,
    codec: Codec,
    pixels: VideoFormatInfo,
    quality: u8,
) -> Result<Stage> {
    let info = first.info()?;
    let (width, height) = if codec == Codec::H264 {
        whole_blocks(&info, pixels)
    } else {
        (info.width(), info.height())
    };
    ensure!(width * height > 0, "it is too small for H.264");
    if (width, height) != (info.width(), info.height()) {
        console::warn(format!("H.264 takes no odd sizes, so it is cropped to {width}x{height}"));
    }
    let colorimetry = match (info.is_rgb(), pixels.is_rgb()) {
        (true, false) => "bt709".parse()?,
        _ => info.colorimetry(),
    };
    if info.is_interlaced() && codec == Codec::Vp9 {
        console::warn("VP9 cannot be interlaced, so what moves will show combs");
    }
    let muxer = match format {
        Format::Mp4 => "mp4mux",
        Format::Mov => "qtmux",
        Format::Webm => "webmmux",
        _ => "matroskamux",
    };
    Stage::new(&format!(
        "{SOURCE} ! videoconvert ! videoscale ! video/x-raw,format={},colorimetry=(string){colorimetry},\
         width={},height={},pixel-aspect-ratio={}/{} ! videocrop right={} bottom={} ! {} \
         ! {muxer} name=muxer ! filesink name=file",
        pixels.format(),
        info.width(),
        info.height(),
        info.par().numer(),
        info.par().denom(),
        info.width() - width,
        info.height() - height,
        codec.line(quality, colorimetry, &first.caps),
    ))
}

/// The size that holds whole chroma samples, in each field.
fn whole_blocks(info: &VideoInfo, pixels: VideoFormatInfo) -> (u32, u32) {
    let (columns, rows) = (pixels.w_sub()[1], pixels.h_sub()[1] + u32::from(info.is_interlaced()));
    (info.width() >> columns << columns, info.height() >> rows << rows)
}
