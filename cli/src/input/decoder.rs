//! One run of ffmpeg that decodes a video.
//!
//! The raw frames come on its stdout. Before each, its `showinfo` filter logs the frame's time,
//! size, field order and type to stderr.

use std::io::BufRead;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Context, Result};
use gst::ClockTime;
use gst_video::VideoColorRange;
use regex::Regex;

use crate::colour::Colour;
use crate::console;
use crate::cut::Cut;
use crate::frame::{self, Frame};
use crate::input::aspect::Aspect;
use crate::layout::Model;
use crate::probe::Probe;
use crate::tool::{self, Tool};

/// Another thread's message can be on the same line, so the pattern is not anchored.
static FRAME: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"n: *\d+ pts: *(\S+) pts_time:.* sar:(\S+) s:(\d+)x(\d+) i:([PTB]).*? type:(.)";
    Regex::new(pattern).expect("a valid pattern")
});

/// Side data that raw frames cannot carry: a part of its name in the log, and what users call it.
const LOST: [(&str, &str); 4] = [
    ("closed captions", "closed captions are"),
    ("dolby vision", "Dolby Vision metadata is"),
    ("hdr10+", "HDR10+ metadata is"),
    ("stereo", "3D layout is"),
];

pub struct Decoder {
    ffmpeg: Tool,
    pub probe: Probe,
    pub cut: Cut,
    /// The options of ffmpeg's decoder.
    options: &'static str,
    aspect: Aspect,
    caps: gst::Caps,
    /// Where the last frame ended. The next one begins there if it has no time of its own.
    end: ClockTime,
    /// Whether the last frame was a B-frame.
    pub is_at_b_frame: bool,
    /// The name of the `showinfo` filter, until the log has shown it. The lines before that quote
    /// the file's name and tags, which must not pass for lines about frames.
    mark: String,
    /// ffmpeg's first complaint.
    pub damage: Option<String>,
}

impl Decoder {
    pub fn start(probe: Probe, cut: Cut, options: &'static str) -> Result<Self> {
        let (video, layout, colour) = (&probe.video, probe.layout, Colour::of(&probe));
        let mut command = tool::ffmpeg("info");
        if video.has_webm_alpha() {
            let is_vp8 = video.text("codec_name") == "vp8";
            command.args(["-c:v", if is_vp8 { "libvpx" } else { "libvpx-vp9" }]);
        }
        probe.add_to(command.args(options.split_whitespace()), 0, Cut { duration: None, ..cut });
        // The same range on both sides keeps the codes as they are.
        let is_full = layout.model != Model::Yuv || colour.range == VideoColorRange::Range0_255;
        let range = if is_full { "pc" } else { "tv" };
        let (name, mark) = (layout.name(), format!("frames{}", glib::random_int()));
        command.args(["-map", &format!("0:{}", video.index()), "-vf"]).arg(format!(
            "scale=in_range={range}:out_range={range},format={name},settb=1/1000000000,\
             showinfo@{mark}=checksum=0"
        ));
        // Without its tags, the output adds no text of the file's to the log.
        let output =
            "-map_metadata -1 -map_chapters -1 -noautoscale -fps_mode passthrough -f rawvideo -";
        command.args(output.split(' '));

        let mut caps = frame::plain_caps(layout.format(), 1, 1)?;
        caps.make_mut().set("framerate", video.rate());
        caps.make_mut().set("colorimetry", colour.colorimetry().to_string());
        let site = match video.text("chroma_location") {
            "center" => "jpeg",
            "topleft" => "cosited",
            _ => "mpeg2",
        };
        caps.make_mut().set("chroma-site", site);
        let (ffmpeg, aspect) = (Tool::start(command)?, Aspect::new(&probe)?);
        let (end, is_at_b_frame, damage) = Default::default();
        Ok(Self { ffmpeg, probe, cut, options, aspect, caps, end, is_at_b_frame, mark, damage })
    }

    /// The next frame, which lasts for one period of the frame rate.
    pub fn read(&mut self) -> Result<Option<Frame>> {
        if self.ffmpeg.output.fill_buf()?.is_empty() {
            let complaint = self.ffmpeg.finish()?.complaints.into_iter().next();
            self.damage = self.damage.take().or(complaint);
            return Ok(None);
        }
        let line = self.line_of_frame()?;
        let [pts, aspect, width, height, scan, kind] =
            FRAME.captures(&line).expect("it matches").extract().1;
        let caps = self.caps.make_mut();
        caps.set("width", width.parse::<i32>()?);
        caps.set("height", height.parse::<i32>()?);
        let aspect = self.aspect.next(&self.probe, self.options)?.or(frame::ratio(aspect));
        caps.set("pixel-aspect-ratio", aspect.unwrap_or(1.into()));
        // Later progressive frames count as interlaced, as each change would reset the filter.
        frame::set_field_order(caps, scan);
        let frame = self.probe.layout.read(&mut self.ffmpeg.output, self.caps.clone());
        let frame = frame.or_else(|error| self.ffmpeg.finish().and(Err(error)))?;

        let (video, start, origin) =
            (&self.probe.video, self.probe.start, self.probe.origin(self.cut));
        let time = pts.parse().map(|pts| origin.nseconds().saturating_add_signed(pts));
        let mut time = time.map_or(self.end, ClockTime::from_nseconds);
        let period = frame.period();
        // Matroska rounds times to milliseconds, which would make a steady rate uneven.
        if video.text("time_base") == "1/1000" && video.rate().numer() > 0 {
            let count = (time.saturating_sub(start) + period / 2).nseconds() / period.nseconds();
            let steady = start + count * period;
            time = if time.absdiff(steady) <= ClockTime::MSECOND { steady } else { time };
        }
        // After a seek, decoders complain of references to earlier frames.
        self.damage.take_if(|_| time + ClockTime::SECOND / 2 < self.cut.start);
        (self.end, self.is_at_b_frame) = (time + period, kind == "B");
        frame.at(time, Some(period)).with_range_and_matrix().map(Some)
    }

    /// Reads the log up to the line about a frame whose bytes have begun to arrive.
    fn line_of_frame(&mut self) -> Result<String> {
        loop {
            let line = self.ffmpeg.log.recv_timeout(Duration::from_secs(60));
            let line =
                line.context("this version of ffmpeg does not list the frames as expected")?;
            if let Some(complaint) = tool::complaint(&line) {
                self.damage.get_or_insert(complaint.into());
            }
            if !line.contains(&self.mark) {
                continue;
            }
            self.mark.clear();
            if FRAME.is_match(&line) {
                return Ok(line);
            } else if let Some((_, side)) = line.to_lowercase().split_once("side data - ") {
                let lost = LOST.iter().filter(|(name, _)| side.contains(name));
                lost.for_each(|(_, what)| console::warn(format!("its {what} left out")));
            }
        }
    }
}
