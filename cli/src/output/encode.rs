//! The one ffmpeg run that encodes the frames and adds the input's other tracks.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use gst::ClockTime;
use gst_video::{VideoColorRange, VideoFieldOrder, VideoInfo};

use crate::colour::Colour;
use crate::console;
use crate::frame::{Frame, Frames};
use crate::layout::{Layout, Model};
use crate::output::destination::DRAFT;
use crate::output::tracks::Tracks;
use crate::output::{Codec, Format, Output, matroska};
use crate::tool::{self, Tool};

/// The encoder's clock ticks at least this often in a second.
const TICKS: u64 = 90_000;

/// Makes `DRAFT` in `folder`. All frames are like `first`, and in `layout.format()`.
pub fn run(
    first: &Frame,
    frames: Frames,
    layout: Layout,
    tracks: Option<Tracks>,
    output: &Output,
    folder: &Path,
) -> Result<()> {
    tool::require_ffmpeg()?;
    let source = output.input.source.as_ref();
    let colour = Colour::of_result(first.info()?.colorimetry(), source.map(Colour::of));
    let projection = source.and_then(|source| source.video.side("projection"));
    let can_wrap = output.format != Format::Mov && !output.options.compare;
    let is_sphere = can_wrap && projection.is_some_and(|name| name == "equirectangular");
    if projection.is_some() && !is_sphere {
        console::warn("its 360-degree projection is left out, so it will play flat");
    }

    let delay = tracks.as_ref().map_or(0.0, |tracks| tracks.delay(first).seconds_f64());
    let mut command = tool::ffmpeg("error");
    command.args(["-f", "matroska", "-itsoffset", &delay.to_string(), "-i", "-"]);
    tracks.inspect(|tracks| tracks.add_to(&mut command, first));
    command.args(video_options(first, layout, colour, output)?.split(' '));
    let (stdin, pipe) = std::io::pipe()?;
    tool::widen(&pipe);
    command.args(["-f", &output.format.muxer(), DRAFT]).current_dir(folder).stdin(stdin);

    let mut ffmpeg = Tool::start(command)?;
    let header = matroska::header(first, layout, colour, is_sphere)?;
    let sent = send(&header, first, frames, layout, BufWriter::new(pipe));
    // If ffmpeg has failed, its reason says more than the broken pipe does.
    if sent.as_ref().err().is_none_or(|error| error.is::<std::io::Error>())
        && let Some(complaint) = ffmpeg.finish()?.complaints.first()
    {
        console::warn(format!("ffmpeg says: {complaint}"));
    }
    sent
}

/// ffmpeg's options for the video track, with a warning of each loss.
fn video_options(first: &Frame, own: Layout, colour: Colour, output: &Output) -> Result<String> {
    let codec = output.options.codec.unwrap_or(Codec::usual(output.format, own.has_alpha));
    let (info, layout, name) = (first.info()?, codec.layout(own, output.format), codec.name());
    output.warn_of_losses(layout.bits, layout.has_alpha);
    let has_fields = first.field_order() != VideoFieldOrder::Unknown;
    let is_interlaced = has_fields && codec.can_interlace();
    if has_fields && !is_interlaced {
        console::warn(format!("{name} cannot be interlaced, so what moves will show combs"));
    }
    let mut filters = conversion(own, layout, &info);
    // These two need whole chroma samples, in each field.
    let [across, down] = [layout.subsampling[0], layout.subsampling[1] + u32::from(is_interlaced)];
    let (width, height) = (info.width() >> across << across, info.height() >> down << down);
    if matches!(codec, Codec::H264 | Codec::Hevc)
        && (width, height) != (info.width(), info.height())
    {
        ensure!(width * height > 0, "it is too small for {name}");
        console::warn(format!("{name} takes no odd sizes, so it is cropped to {width}x{height}"));
        filters = format!("crop={width}:{height}:0:0,{filters}");
    }
    let quality = output.quality(!matches!(codec, Codec::Ffv1 | Codec::Prores));
    let encoder = codec.options(quality, layout, colour);
    let flags = if is_interlaced { "+ilme+ildct" } else { "-ildct" };
    let ticks = TICKS.next_multiple_of(first.rate().numer() as u64);
    // MP4 gets a projection only with `unofficial`.
    Ok(format!(
        "-filter:v {filters} -c:v {encoder} -flags:v {flags} -fps_mode passthrough \
         -enc_time_base:v 1/{ticks} -strict unofficial"
    ))
}

/// ffmpeg's filters from the pipe's layout to the encoder's.
fn conversion(from: Layout, to: Layout, info: &VideoInfo) -> String {
    let name = match (to.model, to.has_alpha, to.bits) {
        (Model::Rgb, true, 8) => "bgra".into(),
        (Model::Rgb, false, 8) => "bgr0".into(),
        (Model::Rgb, true, bits) => format!("gbrap{bits}le"),
        (Model::Rgb, false, bits) => format!("gbrp{bits}le"),
        _ => to.name(),
    };
    let range = if info.colorimetry().range() == VideoColorRange::Range0_255 { "pc" } else { "tv" };
    // The same range on both sides keeps the codes as they are. To ffmpeg, grey has the full one.
    let (scale, tags) = match (from.model, to.model, range) {
        (Model::Rgb, Model::Yuv, _) => {
            ("out_color_matrix=bt709:out_range=tv", "tv:colorspace=bt709")
        }
        (Model::Yuv, _, "tv") => ("in_range=tv:out_range=tv", range),
        _ => ("in_range=pc:out_range=pc", range),
    };
    format!("scale={scale}:interl=-1,format={name},setparams=range={tags}")
}

/// Writes the header and the frames to ffmpeg, with times that count from the first.
fn send(
    header: &[u8],
    first: &Frame,
    frames: Frames,
    layout: Layout,
    mut pipe: impl Write,
) -> Result<()> {
    pipe.write_all(header)?;
    let (mut earliest, mut last) = (ClockTime::ZERO, first.clone());
    for frame in frames {
        last = frame?;
        // Encoders drop or refuse a frame that is no later than the one before.
        let time = last.time().saturating_sub(first.time()).max(earliest);
        matroska::write(&last, time, layout, &mut pipe)?;
        earliest = time + 2 * ClockTime::SECOND / TICKS;
    }
    // The last frame gets one period, so one that is held for much longer is sent again. It takes
    // three to outlast the reordering of frames, which MP4's length does not count.
    let [end, period] = [last.end().saturating_sub(first.time()), first.period()];
    if end > earliest + 3 * period + ClockTime::SECOND / 2 {
        (1..=3)
            .rev()
            .try_for_each(|i| matroska::write(&last, end - i * period, layout, &mut pipe))?;
    }
    Ok(())
}
