//! What ffprobe says of a file.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use gst::{ClockTime, Fraction};
use serde_json::Value;

use crate::cut::Cut;
use crate::frame;
use crate::layout::{self, Layout, Model};
use crate::tool::{self, Tool};

/// Lets ffprobe and ffmpeg search a recording that begins far from a key frame.
const SEARCH: [&str; 4] = ["-analyzeduration", "30M", "-probesize", "100M"];

#[derive(Clone)]
pub struct Probe {
    /// The options that open the file, which end in `-i` and its name.
    opening: Vec<OsString>,
    /// The file as a whole, which has a duration and tags as a track does.
    pub whole: Track,
    pub tracks: Vec<Track>,
    /// The track that is filtered, with its first frame's colours and side data.
    pub video: Track,
    pub layout: Layout,
    pub has_chapters: bool,
    /// The time of the video's first frame.
    pub start: ClockTime,
}

#[derive(Clone)]
pub struct Track(Value);

impl Probe {
    /// `path` is absolute. `demuxer` is for a format that ffmpeg might take for another.
    pub fn new(path: &Path, demuxer: Option<&str>) -> Result<Self> {
        tool::require_ffmpeg()?;
        let options = demuxer.into_iter().flat_map(|name| ["-f", name]).chain(SEARCH).chain(["-i"]);
        let opening: Vec<_> = options.map(OsString::from).chain([path.into()]).collect();
        let (file, frames) = std::thread::scope(|scope| {
            let first_frames = "-select_streams V:0 -read_intervals %+#2 -show_frames";
            let frames = scope.spawn(|| ask(first_frames, &opening));
            let file =
                ask("-show_streams -show_format -show_chapters -show_pixel_formats", &opening);
            (file, frames.join().expect("it does not panic").unwrap_or_default())
        });
        let file = file.context("it is damaged, or is no video or picture")?;
        let tracks: Vec<_> = list(&file["streams"]).cloned().map(Track).collect();
        // The first video is filtered, or the largest of an icon's pictures.
        let whole = Track(file["format"].clone());
        let videos =
            tracks.iter().filter(|track| track.kind() == "video" && track.size() != [0, 0]);
        let video = videos.rev().max_by_key(|track| whole.is(&["ico"]).then(|| track.size()));
        let mut video = video.context("it holds no video and no picture")?.clone();
        layout::check_size(video.size())?;

        // Only the frames know of HDR metadata in the bitstream, and of HLG as it is broadcast.
        let frame = &frames["frames"][0];
        for (key, value) in frame.as_object().into_iter().flatten() {
            if key.starts_with("color_") {
                video.0[key] = value.clone();
            }
        }
        let sides = list(&frame["side_data_list"]).chain(list(&video.0["side_data_list"]));
        video.0["side_data_list"] = sides.cloned().collect();

        let layout = video.layout(&file["pixel_formats"])?;
        let start = video.number("start_time").zip(whole.number("start_time"));
        let start = start.and_then(|(own, all)| ClockTime::try_from_seconds_f64(own - all).ok());
        let (has_chapters, start) = (file["chapters"].get(0).is_some(), start.unwrap_or_default());
        Ok(Self { opening, whole, tracks, video, layout, has_chapters, start })
    }

    pub fn is_picture(&self) -> bool {
        self.whole.text("format_name").ends_with("_pipe")
            || self.whole.is(&["image2", "ico", "fits"])
    }

    /// Whether an edit list hides more of a track than the packets that prime its decoder.
    pub fn hides_start_of(&self, track: &Track) -> bool {
        let first = format!("-select_streams {} -read_intervals %+#1 -show_packets", track.index());
        let is_early = |answer: Value| {
            number(&answer["packets"][0]["pts_time"]).is_some_and(|time| time < -0.05)
        };
        self.whole.is(&["mov"]) && ask(&first, &self.opening).is_ok_and(is_early)
    }

    /// Starts ffprobe on the video track, for an answer that is read as it comes.
    pub fn start_on_video(&self, what: &str) -> Result<Tool> {
        // Of bare DV, ffprobe describes the frame that it read last, so it must not read ahead.
        let search = if self.whole.is(&["dv"]) { "-nofind_stream_info" } else { "" };
        let what = format!("{search} -select_streams {} {what}", self.video.index());
        Tool::start(ffprobe(&what, &self.opening))
    }

    /// Whether the format has an index of key frames. In the others a seek may land too late, so
    /// ffmpeg reads them from their beginning.
    pub fn has_index(&self) -> bool {
        self.whole.is(&["mov", "matroska", "mxf"])
    }

    /// The time in the file that is 0 on ffmpeg's clock.
    pub fn origin(&self, cut: Cut) -> ClockTime {
        if self.has_index() { cut.start } else { ClockTime::ZERO }
    }

    /// The options that keep an output of ffmpeg to the cut.
    pub fn trim(&self, cut: Cut) -> impl Iterator<Item = String> {
        let start = (!cut.start.is_zero()).then(|| ("-ss", cut.start - self.origin(cut)));
        let options = start.into_iter().chain(cut.duration.map(|duration| ("-t", duration)));
        options.flat_map(|(option, time)| [option.into(), time.seconds_f64().to_string()])
    }

    /// Adds the file to an ffmpeg command as its last input, which has the number `input`.
    pub fn add_to(&self, command: &mut Command, input: usize, cut: Cut) {
        if !self.origin(cut).is_zero() {
            let [seek, lead] =
                [cut.lead_in(), cut.start - cut.lead_in()].map(ClockTime::seconds_f64);
            command.args(format!("-noaccurate_seek -ss {seek} -itsoffset -{lead}").split(' '));
        }
        if self.whole.is(&["image2"]) {
            command.args(["-pattern_type", "none"]);
        }
        command.args(&self.opening);
        // In broadcast formats, the tracks that ffmpeg reads decide where time begins, and how a
        // jump of the clock is mended. So every run reads them all, into an output that is dropped.
        if self.whole.is(&["mpegts", "mpeg", "ogg", "dhav"]) {
            let others = self.tracks.iter().filter(|track| track.is_readable());
            for track in [&self.video].into_iter().chain(others) {
                command.args(["-map", &format!("{input}:{}", track.index())]);
            }
            command.args(self.trim(cut)).args(["-copyinkf", "-c", "copy", "-f", "null", "-"]);
        }
    }
}

fn ffprobe(what: &str, opening: &[OsString]) -> Command {
    let mut command = tool::logging("ffprobe", "error");
    command.args(["-pattern_type", "none"]).args(what.split_whitespace()).args(opening);
    command
}

fn ask(what: &str, opening: &[OsString]) -> Result<Value> {
    let answer = tool::run(ffprobe(&format!("-of json {what}"), opening))?;
    // For a size that is too large for ffmpeg, it reports none.
    for complaint in &answer.complaints {
        let size = complaint.strip_prefix("Picture size ").and_then(|rest| rest.split_once(' '));
        let Some((width, height)) = size.and_then(|(size, _)| size.split_once('x')) else {
            continue;
        };
        layout::check_size([width.parse()?, height.parse()?])?;
    }
    Ok(serde_json::from_str(&String::from_utf8_lossy(&answer.output))?)
}

impl Track {
    /// The nearest layout that holds the video's frames without loss.
    fn layout(&self, formats: &Value) -> Result<Layout> {
        let name = self.text("pix_fmt");
        let format = list(formats).find(|format| format["name"] == name);
        let format = format.with_context(|| format!("ffmpeg cannot decode its {self}"))?;
        let flag = |name: &str| format["flags"][name] == 1;
        let has_alpha = flag("alpha") || self.has_webm_alpha();
        let is_rgb = flag("rgb") || flag("palette") || name.starts_with("xyz");
        let halved = |key: &str| u32::from(format[key].as_u64() > Some(0));
        let (across, down) = (halved("log2_chroma_w"), halved("log2_chroma_h"));
        let model = match format["nb_components"].as_u64() {
            Some(1) if !is_rgb => Model::Grey,
            Some(3 | 4) if !is_rgb => Model::Yuv,
            _ => Model::Rgb,
        };
        let bits = format["components"][0]["bit_depth"].as_u64().unwrap_or(8).clamp(8, 16) as u32;
        Ok(Layout { model, has_alpha, bits, subsampling: [across, across * down] })
    }

    /// Whether the file is in one of these formats.
    fn is(&self, formats: &[&str]) -> bool {
        self.text("format_name").split(',').any(|name| formats.contains(&name))
    }

    fn size(&self) -> [u32; 2] {
        ["width", "height"].map(|side| self.number(side).unwrap_or(0.0) as u32)
    }

    pub fn index(&self) -> u64 {
        self.0["index"].as_u64().unwrap_or_default()
    }

    pub fn text(&self, key: &str) -> &str {
        self.0[key].as_str().unwrap_or("unknown")
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        number(&self.0[key])
    }

    pub fn time(&self, key: &str) -> Option<ClockTime> {
        ClockTime::try_from_seconds_f64(self.number(key)?).ok()
    }

    /// "video", "audio", "subtitle", "attachment", "data" or "cover".
    pub fn kind(&self) -> &str {
        if self.0["disposition"]["attached_pic"] == 1 { "cover" } else { self.text("codec_type") }
    }

    /// Whether this is audio or subtitles that ffmpeg knows, and has found data of.
    pub fn is_readable(&self) -> bool {
        let has_sound =
            self.number("channels") > Some(0.0) && self.number("sample_rate") > Some(0.0);
        self.text("codec_name") != "unknown" && (has_sound || self.kind() == "subtitle")
    }

    pub fn tags(&self) -> impl Iterator<Item = (&String, &str)> {
        let tags = self.0["tags"].as_object().into_iter().flatten();
        tags.filter_map(|(key, value)| Some((key, value.as_str()?)))
    }

    pub fn tag(&self, name: &str) -> Option<&str> {
        self.tags().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// A value from any of the track's side data.
    pub fn side(&self, key: &str) -> Option<&Value> {
        list(&self.0["side_data_list"]).find_map(|side| side.get(key))
    }

    pub fn has_profile(&self) -> bool {
        list(&self.0["side_data_list"]).any(|side| side["side_data_type"] == "ICC profile")
    }

    /// WebM keeps transparency beside the frames, where only libvpx's decoders look for it.
    pub fn has_webm_alpha(&self) -> bool {
        self.tag("alpha_mode") == Some("1") && ["vp8", "vp9"].contains(&self.text("codec_name"))
    }

    /// The frame rate, or 0 if it is unknown. ffprobe's nominal rate may be that of the fields, or
    /// a multiple of several rates, and then the mean is used.
    pub fn rate(&self) -> Fraction {
        let [nominal, mean] = ["r_frame_rate", "avg_frame_rate"].map(|key| self.number(key));
        let is_off =
            |(nominal, mean): (f64, f64)| nominal > 121.0 || (nominal / mean - 2.0).abs() < 0.02;
        let text = self.text(if nominal.zip(mean).is_some_and(is_off) {
            "avg_frame_rate"
        } else {
            "r_frame_rate"
        });
        match frame::ratio(text).map(Fraction::into) {
            // Where it finds no rate, ffprobe gives that of the clock.
            None | Some((1000 | 90_000.., 1)) => 0.into(),
            Some((frames, seconds)) => Fraction::new(frames, seconds),
        }
    }
}

impl std::fmt::Display for Track {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} track {} ({})", self.kind(), self.index(), self.text("codec_name"))
    }
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// ffprobe writes most numbers as strings, and some of those as fractions.
pub fn number(value: &Value) -> Option<f64> {
    let Some(text) = value.as_str() else { return value.as_f64() };
    let (over, under) = text.split_once('/').unwrap_or((text, "1"));
    Some(over.parse::<f64>().ok()? / under.parse::<f64>().ok()?).filter(|ratio| ratio.is_finite())
}
