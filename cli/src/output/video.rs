//! Encodes the frames, and has the input's other tracks added.

use std::path::Path;

use anyhow::Result;
use gst::prelude::*;
use gst_video::{VideoFormat, VideoFormatInfo, VideoInfo};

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
    // GStreamer writes no transparent WebM, so ffmpeg makes that from a lossless draft.
    let is_recoded = format == Format::Webm && has_alpha && tool::is_installed("ffmpeg");
    let draft_format = if is_recoded { Format::Mkv } else { format };
    let codec = Codec::new(draft_format, has_alpha);
    let quality = quality_for(is_recoded || matches!(codec, Codec::H264 | Codec::Vp9), quality);
    let stage = encoder(first, facts, draft_format, codec, quality)?;

    // ffmpeg copies tracks more faithfully than GStreamer's muxers, which know fewer codecs, lose
    // titles, and drop the packet that primes an audio decoder.
    let tracks = Tracks::new(facts, format);
    if tracks.is_empty() && !is_recoded {
        stage.set_file("file", path)?;
        let muxer = stage.element("muxer");
        if let Some((tags, muxer)) =
            facts.tags.as_ref().zip(muxer.dynamic_cast_ref::<gst::TagSetter>())
        {
            muxer.merge_tags(tags, gst::TagMergeMode::Keep);
        }
        if let Some(container) = facts.container.as_ref().filter(|file| file.probe.is_none()) {
            audio::add(&stage, container, format)?;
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
    let video = match is_recoded {
        true => format!(
            "libvpx-vp9 -vf scale=out_color_matrix=bt709:out_range=tv -colorspace bt709 \
             -pix_fmt yuva420p -b:v 0 -crf {} -cpu-used 5 -row-mt 1 -vsync passthrough",
            encoder::vp9_level(quality)
        ),
        false => "copy".into(),
    };
    if is_recoded {
        warn_of_losses(facts, 8, true);
    }
    tracks.add(&draft, &video, path)
}

/// A stream whose size changes is fitted into that of its first frame.
fn encoder(
    first: &Frame,
    facts: &Facts,
    format: Format,
    codec: Codec,
    quality: u8,
) -> Result<Stage> {
    let info = first.info()?;
    let pixels = codec.pixel_format(&info, format);
    let layout = VideoFormatInfo::from_format(pixels);
    warn_of_losses(facts, layout.depth()[0], layout.has_alpha());

    let (width, height) = if codec == Codec::H264 {
        whole_blocks(&info, pixels)
    } else {
        (info.width(), info.height())
    };
    if (width, height) != (info.width(), info.height()) {
        console::warn(format!("H.264 takes no odd sizes, so it is cropped to {width}x{height}"));
    }
    let colorimetry = match (info.is_yuv(), layout.is_yuv()) {
        (false, true) => "bt709".into(),
        _ => info.colorimetry().to_string(),
    };
    let muxer = match format {
        Format::Mp4 => "mp4mux",
        Format::Mov => "qtmux",
        Format::Webm => "webmmux",
        _ => "matroskamux",
    };
    Stage::new(&format!(
        "{SOURCE} ! videoconvert ! videoscale ! video/x-raw,format={pixels},colorimetry=(string){colorimetry},\
         width={},height={},pixel-aspect-ratio={}/{} ! videocrop right={} bottom={} ! {} \
         ! {muxer} name=muxer ! filesink name=file",
        info.width(),
        info.height(),
        info.par().numer(),
        info.par().denom(),
        info.width() - width,
        info.height() - height,
        codec.line(quality, &first.caps),
    ))
}

/// The size that holds whole chroma samples, in each field.
fn whole_blocks(info: &VideoInfo, pixels: VideoFormat) -> (u32, u32) {
    let layout = VideoFormatInfo::from_format(pixels);
    let (columns, rows) = (layout.w_sub()[1], layout.h_sub()[1] + u32::from(info.is_interlaced()));
    (info.width() >> columns << columns, info.height() >> rows << rows)
}
