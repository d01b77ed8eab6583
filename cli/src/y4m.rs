//! Reads and writes YUV4MPEG2, the stream of raw frames that encoders take from a pipe.

use std::io::{BufRead, ErrorKind, Read, Write};

use anyhow::{Context, Result, bail, ensure};
use gst::ClockTime;
use gst::prelude::*;
use gst_video::{VideoChromaSite, VideoColorRange, VideoFieldOrder, VideoInfo};

use crate::console;
use crate::frame::{self, Frame, Frames};
use crate::input::Facts;
use crate::layout::{self, Layout, Model};

pub const SIGNATURE: &str = "YUV4MPEG2";

/// Y4M's names for 8-bit 4:2:0, which differ in where the chroma lies.
const SITES: [(&str, VideoChromaSite); 3] = [
    ("420jpeg", VideoChromaSite::JPEG),
    ("420mpeg2", VideoChromaSite::MPEG2),
    ("420paldv", VideoChromaSite::COSITED),
];

/// The header's name for a layout, if Y4M has that layout.
pub fn name(layout: Layout) -> Option<String> {
    match (layout.model, layout.has_alpha, layout.bits) {
        (Model::Grey, false, 8) => Some("mono".into()),
        (Model::Grey, false, bits) => Some(format!("mono{bits}")),
        (Model::Yuv, false, 8) => Some(layout.chroma().into()),
        (Model::Yuv, false, bits) => Some(format!("{}p{bits}", layout.chroma())),
        (Model::Yuv, true, 8) if layout.chroma() == "444" => Some("444alpha".into()),
        _ => None,
    }
}

fn read_line(stream: &mut impl BufRead) -> Result<String> {
    let mut line = Vec::new();
    stream.take(4096).read_until(b'\n', &mut line)?;
    Ok(String::from_utf8_lossy(&line).into())
}

/// `length` is the stream's number of bytes, if it is known.
pub fn open(mut stream: impl BufRead + Send + 'static, length: u64) -> Result<(Frames, Facts)> {
    let header = read_line(&mut stream)?;
    let field =
        |key: &str| header.split_whitespace().skip(1).find_map(|word| word.strip_prefix(key));
    let pixels = |key| field(key)?.parse().ok().filter(|&count: &u32| count > 0);
    let ratio = |key| frame::ratio(field(key)?);
    let (width, height) = pixels("W").zip(pixels("H")).context("its header gives no size")?;
    layout::check_size([width, height])?;
    ensure!(field("I") != Some("m"), "Y4M that mixes interlaced and other frames is not read");
    let rate = ratio("F").unwrap_or(25.into());
    let colour = field("C").unwrap_or("420jpeg");
    let site = SITES.iter().find(|site| site.0 == colour).map(|site| site.1);
    let wanted = Some(site.map_or(colour, |_| "420").into());
    let layout = Layout::all().find(|&layout| name(layout) == wanted);
    let layout = layout.with_context(|| format!("its colour space, {colour}, is unknown"))?;

    let mut caps = frame::plain_caps(layout.format(), width, height)?;
    let tags = caps.make_mut();
    tags.set("framerate", rate);
    tags.set("pixel-aspect-ratio", ratio("A").unwrap_or(1.into()));
    tags.set("chroma-site", &*site.unwrap_or(VideoChromaSite::MPEG2).to_str());
    frame::set_field_order(tags, field("I").unwrap_or("p"));
    // Of the colour tags, Y4M has only the range. These are GStreamer's numbers for it.
    let range = field("XCOLORRANGE=").map_or(0, |range| if range == "FULL" { 1 } else { 2 });
    tags.set("colorimetry", format!("{range}:0:0:0"));

    let (frames, seconds) = (rate.numer() as u64, ClockTime::from_seconds(rate.denom() as u64));
    let time = move |index: u64| seconds.mul_div_round(index, frames).unwrap_or_default();
    let duration = Some(time(length / layout.frame_bytes(&VideoInfo::from_caps(&caps)?) as u64));
    let mut next = move |index| {
        let mark = read_line(&mut stream)?;
        if mark.is_empty() && index > 0 {
            return Ok(None);
        }
        let is_marked = mark.starts_with("FRAME") || "FRAME".starts_with(&mark);
        ensure!(is_marked, "frame {index} does not begin where the header says");
        let is_end = |error: &std::io::Error| error.kind() == ErrorKind::UnexpectedEof;
        match layout.read(&mut stream, caps.clone()) {
            Ok(frame) => frame.at(time(index), Some(time(1))).with_range_and_matrix().map(Some),
            Err(error) if !error.downcast_ref().is_some_and(is_end) => Err(error),
            Err(_) if index == 0 => bail!("it ends before its first frame is whole"),
            Err(_) => {
                console::warn(format!("it is cut short in frame {index}"));
                Ok(None)
            }
        }
    };
    let frames = frame::read_ahead(|| Ok((0..).map_while(move |index| next(index).transpose())));
    Ok((frames, Facts { duration: duration.filter(|all| !all.is_zero()), ..Facts::of(layout) }))
}

/// All frames are like `first`, and in `layout.format()`.
pub fn write(first: &Frame, frames: Frames, layout: Layout, mut to: impl Write) -> Result<()> {
    let info = first.info()?;
    let (rate, period) = (first.rate(), first.period());
    let scan = match first.field_order() {
        VideoFieldOrder::TopFieldFirst => "t",
        VideoFieldOrder::BottomFieldFirst => "b",
        _ => "p",
    };
    let mut colour = name(layout).context("Y4M cannot hold these frames")?;
    if colour == "420" {
        colour =
            SITES.iter().find(|site| site.1 == info.chroma_site()).unwrap_or(&SITES[0]).0.into();
    }
    if first.has_wide_gamut() {
        console::warn("Y4M has no wide-gamut or HDR colour tags, so give them to the encoder");
    }
    let is_full = info.colorimetry().range() == VideoColorRange::Range0_255;
    let [rate, shape] = [rate, info.par()].map(|own| format!("{}:{}", own.numer(), own.denom()));
    write!(to, "{SIGNATURE} W{} H{} F{rate} I{scan} A{shape}", info.width(), info.height())?;
    writeln!(to, " C{colour} XCOLORRANGE={}", if is_full { "FULL" } else { "LIMITED" })?;
    // The rate is steady, so a frame fills all the periods that it lasts, and at least one.
    let mut end = first.time();
    for frame in frames {
        let frame = frame?;
        let count = (frame.end() + period / 2).saturating_sub(end).nseconds() / period.nseconds();
        end += count.max(1) * period;
        if count > 1 || end > frame.end() + 2 * period {
            console::warn("its frames are uneven, and Y4M repeats or delays some to be steady");
        }
        for _ in 0..count.max(1) {
            to.write_all(b"FRAME\n")?;
            layout.write(&frame, &mut to)?;
        }
        to.flush()?;
    }
    Ok(())
}
