//! What ffprobe knows of a file and GStreamer does not.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::tool;

pub struct Probe(Value);

#[derive(Clone, Copy)]
pub struct Track<'a>(&'a Value);

impl Probe {
    /// It succeeds only where ffmpeg can go on to use the result.
    pub fn new(path: &Path) -> Result<Self> {
        let is_installed = tool::is_installed("ffmpeg") && tool::is_installed("ffprobe");
        ensure!(is_installed, "ffmpeg is not installed");
        let mut command = Command::new("ffprobe");
        command.args(["-v", "error", "-of", "json", "-show_streams", "-show_format"]);
        command.arg("-show_chapters").arg(tool::file(path)).stdin(Stdio::null());
        Ok(Self(serde_json::from_str(&String::from_utf8_lossy(&tool::run(command)?))?))
    }

    pub fn tracks(&self) -> impl Iterator<Item = Track<'_>> {
        self.0["streams"].as_array().into_iter().flatten().map(Track)
    }

    /// The one that gets filtered.
    pub fn video(&self) -> Option<Track<'_>> {
        self.tracks().find(|track| track.kind() == "video" && track.0["width"].as_u64() > Some(0))
    }

    pub fn has_chapters(&self) -> bool {
        self.0["chapters"].get(0).is_some()
    }

    /// Whether the file is of a kind for stills.
    pub fn is_picture(&self) -> bool {
        let kind = self.format();
        let brand = self.0["format"]["tags"]["major_brand"].as_str().unwrap_or_default();
        kind.ends_with("_pipe")
            || ["image2", "ico"].contains(&kind)
            || ["heic", "heix", "avif", "mif1"].contains(&brand)
    }

    /// In other formats the two start at different frames or give them different times, so ffmpeg's
    /// audio would be out of step with GStreamer's video.
    pub fn is_timed_as_in_gstreamer(&self) -> bool {
        self.format().starts_with("mov,")
            || self.format().starts_with("matroska,")
            || self.tracks().count() == 1
    }

    fn format(&self) -> &str {
        self.0["format"]["format_name"].as_str().unwrap_or_default()
    }

    pub fn duration(&self) -> Option<gst::ClockTime> {
        gst::ClockTime::try_from_seconds_f64(number(&self.0["format"]["duration"])?).ok()
    }

    /// Seconds to the video's first packet from where ffmpeg starts the file, when it reads the
    /// video and `others`. In broadcast formats that is the earliest of those tracks.
    pub fn video_delay<'a>(&self, others: impl Iterator<Item = Track<'a>>) -> f64 {
        let start = |track: Track| number(&track.0["start_time"]);
        let Some(own) = self.video().and_then(start) else { return 0.0 };
        let all = match self.format() {
            "mpegts" | "mpeg" | "ogg" => others.filter_map(start).reduce(f64::min),
            _ => number(&self.0["format"]["start_time"]),
        };
        all.map_or(0.0, |all| (own - all).max(0.0))
    }
}

impl<'a> Track<'a> {
    pub fn index(self) -> u64 {
        self.0["index"].as_u64().unwrap_or_default()
    }

    /// "video", "audio", "subtitle", "attachment", "data" or "cover".
    pub fn kind(self) -> &'a str {
        let is_cover = self.0["disposition"]["attached_pic"] == 1;
        if is_cover { "cover" } else { self.0["codec_type"].as_str().unwrap_or("data") }
    }

    pub fn codec(self) -> &'a str {
        self.0["codec_name"].as_str().unwrap_or("unknown")
    }

    pub fn channels(self) -> u64 {
        self.0["channels"].as_u64().unwrap_or(2)
    }

    /// In 8 bits, and of a size that needs no padding.
    pub fn is_plain_420(self) -> bool {
        let is_multiple = |side: &str, of| self.0[side].as_u64().is_some_and(|size| size % of == 0);
        self.0["pix_fmt"] == "yuv420p" && is_multiple("width", 8) && is_multiple("height", 8)
    }

    pub fn tag(self, name: &str) -> Option<&'a str> {
        self.0["tags"][name].as_str()
    }

    /// The value for GStreamer's orientation tag. Before 1.24, its MP4 demuxer knows no mirrors.
    pub fn orientation(self) -> Option<&'static str> {
        let sides = self.0["side_data_list"].as_array()?;
        let matrix = sides.iter().find_map(|side| side["displaymatrix"].as_str())?;
        let cells = matrix.split_whitespace().filter_map(|cell| cell.parse::<f64>().ok());
        let signs: Vec<_> =
            cells.map(|cell| if cell.abs() < 1000.0 { 0 } else { cell.signum() as i32 }).collect();
        match signs[..] {
            [0, 1, _, -1, 0, ..] => Some("rotate-90"),
            [-1, 0, _, 0, -1, ..] => Some("rotate-180"),
            [0, -1, _, 1, 0, ..] => Some("rotate-270"),
            [-1, 0, _, 0, 1, ..] => Some("flip-rotate-0"),
            [0, 1, _, 1, 0, ..] => Some("flip-rotate-90"),
            [1, 0, _, 0, -1, ..] => Some("flip-rotate-180"),
            [0, -1, _, -1, 0, ..] => Some("flip-rotate-270"),
            _ => None,
        }
    }
}

/// ffprobe writes times as strings.
fn number(value: &Value) -> Option<f64> {
    value.as_str()?.parse().ok()
}
