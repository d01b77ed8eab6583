//! Carries an input's audio, subtitles, attachments, chapters and tags over with ffmpeg.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::input::{Container, Facts};
use crate::output::Format;
use crate::probe::{Probe, Track};
use crate::{console, tool};

const COPY: &str = "copy";

pub struct Tracks<'a> {
    source: Option<(&'a Container, &'a Probe)>,
    format: Format,
    is_anonymous: bool,
    /// Each with the encoders to try, the best first.
    carried: Vec<(Track<'a>, Vec<&'static str>)>,
}

impl<'a> Tracks<'a> {
    pub fn new(facts: &'a Facts, format: Format) -> Self {
        let source = facts.container.as_ref().and_then(|file| Some((file, file.probe.as_ref()?)));
        let mut carried = Vec::new();
        if let Some((_, probe)) = source {
            let filtered = probe.video().map(Track::index);
            // MP4 keeps its chapters' titles in a track.
            let holds_chapters =
                |track: &Track| probe.has_chapters() && track.codec() == "bin_data";
            for track in
                probe.tracks().filter(|t| Some(t.index()) != filtered && !holds_chapters(t))
            {
                match encoders(track, format, facts.is_anonymous) {
                    encoders if encoders.is_empty() => warn_left_out(track, format),
                    encoders => carried.push((track, encoders)),
                }
            }
        }
        Self { source, format, is_anonymous: facts.is_anonymous, carried }
    }

    pub fn is_empty(&self) -> bool {
        self.carried.is_empty() && !self.source.is_some_and(|(_, probe)| probe.has_chapters())
    }

    /// Joins them with the draft, whose video starts at 0. `video` is its encoder and options.
    pub fn add(&self, draft: &Path, video: &str, result: &Path) -> Result<()> {
        let mut chosen: Vec<_> = self.carried.iter().map(|(track, all)| (*track, all[0])).collect();
        if self.mux(draft, video, &chosen, result).is_err() {
            chosen = self.working(draft, video);
            self.mux(draft, video, &chosen, result)?;
        }
        for (track, encoder) in chosen.into_iter().filter(|(_, encoder)| *encoder != COPY) {
            let (name, format) = (describe(track), self.format.extension());
            let codec = encoder.trim_start_matches("lib");
            console::warn(format!("{name} is converted to {codec}, as {format} cannot hold it"));
        }
        Ok(())
    }

    /// Only trying tells a broken track, or a codec that this ffmpeg cannot write. The trials are
    /// not stored, so that a full disk is not taken for either.
    fn working(&self, draft: &Path, video: &str) -> Vec<(Track<'a>, &'static str)> {
        let works = |track, encoder| {
            self.mux(draft, video, &[(track, encoder)], Path::new("/dev/null")).is_ok()
        };
        let choose = |(track, encoders): &(Track<'a>, Vec<&'static str>)| {
            let encoder = encoders.iter().find(|encoder| works(*track, encoder));
            if encoder.is_none() {
                warn_left_out(*track, self.format);
            }
            Some((*track, *encoder?))
        };
        self.carried.iter().filter_map(choose).collect()
    }

    fn mux(
        &self,
        draft: &Path,
        video: &str,
        tracks: &[(Track, &str)],
        result: &Path,
    ) -> Result<()> {
        let mut command = tool::ffmpeg();
        if let Some((file, probe)) = self.source {
            let delay = probe.video_delay(tracks.iter().map(|&(track, _)| track));
            let delay = delay + file.skipped;
            command.args(["-itsoffset", &format!("{delay:.6}"), "-i"]).arg(tool::file(draft));
            command.arg("-i").arg(tool::file(&file.path));
            // ffmpeg has to read the old video too, or it would start the file with the audio.
            command.args("-map 1:V:0 -c copy -f null - -map_chapters 1".split(' '));
            command.args(match self.is_anonymous {
                true => &["-map_metadata:g", "-1", "-map_metadata:s", "-1"][..],
                false => &["-map_metadata", "1"],
            });
        } else {
            command.arg("-i").arg(tool::file(draft));
        }
        command.args(["-map", "0:v", "-c:v"]).args(video.split_whitespace());
        for (number, &(track, encoder)) in (1..).zip(tracks) {
            add_track(&mut command, number, track, encoder);
        }
        let muxer =
            if self.format == Format::Mkv { "matroska".into() } else { self.format.extension() };
        command.args(["-f", &muxer]).arg(tool::file(result));
        tool::run(command).map(drop)
    }
}

fn add_track(command: &mut Command, number: usize, track: Track, encoder: &str) {
    command.args(["-map", &format!("1:{}", track.index()), &format!("-c:{number}"), encoder]);
    if ["aac", "libopus"].contains(&encoder) {
        command.args([format!("-b:{number}"), format!("{}k", 96 * track.channels())]);
    }
    if encoder == "libopus" {
        // It knows only one layout for each number of channels.
        let layouts = "aformat=channel_layouts=mono|stereo|quad|5.0|5.1|7.1";
        command.args([&format!("-filter:{number}"), layouts]);
    }
    // These stay when the other tags are dropped.
    for (name, value) in ["language", "title"].map(|name| (name, track.tag(name))) {
        if let Some(value) = value {
            command.args([format!("-metadata:s:{number}"), format!("{name}={value}")]);
        }
    }
}

/// ffmpeg would put more into an MP4 than players take.
fn encoders(track: Track, format: Format, is_anonymous: bool) -> Vec<&'static str> {
    let codec = track.codec();
    let is = |codecs: &str| codecs.split(' ').any(|name| name == codec);
    let (is_taken, other) = match (track.kind(), format) {
        ("audio", Format::Mkv) => (codec != "unknown", "flac"),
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

fn describe(track: Track) -> String {
    format!("{} track {} ({})", track.kind(), track.index(), track.codec())
}

fn warn_left_out(track: Track, format: Format) {
    let (name, format) = (describe(track), format.extension());
    console::warn(format!("{name} cannot be carried over into {format}, and is left out"));
}
