//! Has the encoding ffmpeg carry an input's audio, subtitles, attachments, chapters and tags over.

use std::process::Command;

use gst::ClockTime;
use gst_video::{ValidVideoTimeCode, VideoTimeCode, VideoTimeCodeFlags};

use crate::cut::Cut;
use crate::frame::Frame;
use crate::output::{Format, Output};
use crate::probe::{Probe, Track};
use crate::{console, tool};

const COPY: &str = "copy";

pub struct Tracks<'a> {
    source: &'a Probe,
    output: &'a Output<'a>,
    /// Each with its encoder.
    carried: Vec<(&'a Track, &'static str)>,
}

impl<'a> Tracks<'a> {
    /// Chooses the tracks, and warns of each that is converted or left out.
    pub fn new(source: &'a Probe, output: &'a Output) -> Self {
        // ffmpeg makes MP4's tracks of chapter titles and of timecode anew.
        let is_other = |track: &&Track| {
            let holds_chapters = source.has_chapters && track.text("codec_name") == "bin_data";
            let holds_timecode = track.text("codec_tag_string") == "tmcd";
            track.index() != source.video.index() && !holds_chapters && !holds_timecode
        };
        let (format, mut carried) = (output.format.extension(), Vec::new());
        for track in source.tracks.iter().filter(is_other) {
            let mut encoders =
                encoders(track, output.format, output.input.is_anonymous).into_iter();
            let Some(encoder) = encoders.find(|name| works(source, track, name, output.format))
            else {
                console::warn(format!("{track} cannot be carried into {format}, and is left out"));
                continue;
            };
            if encoder != COPY {
                let codec = encoder.trim_start_matches("lib");
                console::warn(format!(
                    "{track} is converted to {codec}, as {format} cannot hold it"
                ));
            }
            carried.push((track, encoder));
        }
        Self { source, output, carried }
    }

    /// The time of the first frame on ffmpeg's clock. A video with no other track starts at once.
    pub fn delay(&self, first: &Frame) -> ClockTime {
        let cut = self.output.options.cut;
        let own = if self.carried.is_empty() { ClockTime::ZERO } else { first.time() };
        cut.start - self.source.origin(cut) + own
    }

    /// Adds the input after the frames' pipe, and maps the tracks of both.
    pub fn add_to(&self, command: &mut Command, first: &Frame) {
        let cut = self.output.options.cut;
        self.source.add_to(command, 1, cut);
        command.args(self.source.trim(cut)).args(["-map", "0:0", "-map_chapters", "1"]);
        for (number, (track, encoder)) in (1..).zip(&self.carried) {
            add_track(command, 1, number, track, encoder);
        }
        self.add_tags(command, first);
    }

    fn add_tags(&self, command: &mut Command, first: &Frame) {
        let Probe { video, whole, tracks, .. } = self.source;
        // These stay when the other tags are dropped.
        let all = std::iter::once(video).chain(self.carried.iter().map(|(track, _)| *track));
        for (number, track) in all.enumerate() {
            for (name, value) in ["language", "title"].map(|name| (name, track.tag(name))) {
                let Some(value) = value else { continue };
                command.args([format!("-metadata:s:{number}"), format!("{name}={value}")]);
            }
        }
        if self.output.input.is_anonymous {
            command.args(["-map_metadata:g", "-1", "-map_metadata:s", "-1"]);
            return;
        }
        command.args(["-map_metadata", "1"]);
        // MP4 has a table of its own for phones' tags, such as com.apple.quicktime.model.
        // The old file's brands would end up in it too.
        if whole.tags().any(|(name, _)| name.contains('.')) {
            let brands =
                "-metadata major_brand= -metadata minor_version= -metadata compatible_brands=";
            command.args(["-movflags", "use_metadata_tags"]).args(brands.split(' '));
        }
        if let Some(code) = tracks.iter().chain([whole]).find_map(|track| track.tag("timecode")) {
            let start = self.output.options.cut.start;
            let skipped = (start + first.time()).saturating_sub(self.source.start);
            let moved = advance(code, skipped, first).filter(|_| !start.is_zero());
            command.args(["-metadata", &format!("timecode={}", moved.as_deref().unwrap_or(code))]);
        }
    }
}

/// The timecode that follows `text` by `time`, at the frame's rate.
fn advance(text: &str, time: ClockTime, frame: &Frame) -> Option<String> {
    let (mut code, mut flags) = (text.parse::<VideoTimeCode>().ok()?, VideoTimeCodeFlags::empty());
    flags.set(VideoTimeCodeFlags::DROP_FRAME, text.contains(';'));
    code.set_fps(frame.rate());
    code.set_flags(flags);
    let mut code = ValidVideoTimeCode::try_from(code).ok()?;
    code.add_frames((time.seconds_f64() / frame.period().seconds_f64()).round() as i64);
    Some(code.to_string())
}

/// Only a trial tells a broken track, or a codec that this ffmpeg cannot put into the format. It is
/// not stored, so that a full disk is not taken for either.
fn works(source: &Probe, track: &Track, encoder: &str, format: Format) -> bool {
    // Matroska has no edit lists, so a copy would bring out the sound that a trim has hidden.
    if encoder == COPY
        && matches!(format, Format::Mkv | Format::Webm)
        && source.hides_start_of(track)
    {
        return false;
    }
    // The most usual track needs no trial, which saves a start of ffmpeg.
    let is_usual = encoder == COPY && track.text("codec_name") == "aac";
    let mut command = tool::ffmpeg("error");
    let cut = Cut { start: ClockTime::ZERO, duration: Some(100 * ClockTime::MSECOND) };
    source.add_to(&mut command, 0, cut);
    add_track(&mut command, 0, 0, track, encoder);
    command.args(source.trim(cut)).args(["-f", &format.muxer(), "/dev/null"]);
    track.kind() == "attachment" || track.is_readable() && (is_usual || tool::run(command).is_ok())
}

fn add_track(command: &mut Command, input: usize, number: usize, track: &Track, encoder: &str) {
    command.args(["-map", &format!("{input}:{}", track.index()), &format!("-c:{number}"), encoder]);
    if ["aac", "libopus"].contains(&encoder) {
        let bit_rate = 96e3 * track.number("channels").unwrap_or(2.0);
        // Opus, and the players of AAC, know only the usual layouts.
        let layouts = "aformat=channel_layouts=mono|stereo|5.0|5.1|7.1";
        command.args(format!("-b:{number} {bit_rate} -filter:{number} {layouts}").split(' '));
    } else if track.kind() == "subtitle" {
        // A subtitle from before a cut would move all the others.
        command.args([&format!("-bsf:{number}"), r"noise=drop=lt(pts\,0)"]);
    }
}

/// The encoders to try, the best first. ffmpeg would put more into an MP4 than players take.
fn encoders(track: &Track, format: Format, is_anonymous: bool) -> Vec<&'static str> {
    let codec = track.text("codec_name");
    let is = |codecs: &str| codecs.split(' ').any(|name| name == codec);
    let (is_taken, other) = match (track.kind(), format) {
        (_, Format::Y4m) => return Vec::new(),
        ("audio", Format::Mkv) => (true, "flac"),
        ("audio", Format::Webm) => (is("opus vorbis"), "libopus"),
        ("audio", Format::Mp4) => (is("aac mp3 mp2 ac3 eac3 alac opus flac dts"), "aac"),
        ("audio", _) => (is("aac mp3 mp2 ac3 eac3 alac") || codec.starts_with("pcm_"), "aac"),
        ("subtitle", Format::Mkv) => (codec != "mov_text", "srt"),
        ("subtitle", Format::Webm) => (codec == "webvtt", "webvtt"),
        ("subtitle", _) => (codec == "mov_text", "mov_text"),
        // Fonts for the subtitles, as a rule, but it could be anything.
        ("attachment", Format::Mkv) if !is_anonymous => return vec![COPY],
        _ => return Vec::new(),
    };
    is_taken.then_some(COPY).into_iter().chain([other]).collect()
}
