//! Decodes video files and cameras.

use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use gst::ClockTime;
use gst::prelude::*;

use crate::frame::{self, Frame, Frames};
use crate::input::{Container, Facts};
use crate::probe::{Probe, Track};
use crate::stage::{SINK, SOURCE, Stage};
use crate::tool::{self, Tool};
use crate::{cleanup, console, decodebin};

/// A stream whose first frame has been decoded.
pub struct Video {
    first: Frame,
    frames: Frames,
    duration: Option<ClockTime>,
    /// The file's, and the stream's.
    tags: [Option<gst::TagList>; 2],
    seen: Seen,
    /// The timestamp in the file that has the running time 0.
    origin: ClockTime,
    is_from_ffmpeg: bool,
}

/// What the demuxer came up with.
#[derive(Default, Clone)]
struct Seen {
    has_audio: bool,
    has_subtitles_or_chapters: bool,
}

pub fn camera(device: &Path) -> Result<(Frames, Facts)> {
    let stage = decoder("v4l2src name=source")?;
    let name = device.to_str().context("its name is not UTF-8")?;
    stage.element("source").set_property("device", name);
    live(stage)
}

fn live(stage: Stage) -> Result<(Frames, Facts)> {
    let camera = stage.element("source");
    let (frames, facts) = Video::start(stage)?.open(Path::new(""), None)?;
    cleanup::end_on_signal(&camera);
    Ok((frames, Facts { is_camera: true, container: None, ..facts }))
}

pub fn decode(path: &Path) -> Result<Video> {
    let stage = decoder("filesrc name=source")?;
    stage.set_file("source", path)?;
    Video::start(stage)
}

/// ffmpeg passes the frames on without loss: as they are if GStreamer would lay them out alike.
pub fn decode_with_ffmpeg(path: &Path, track: Track) -> Result<Video> {
    let codec = if track.is_plain_420() { "rawvideo" } else { "ffv1" };
    let formats = "format=yuv420p|yuv422p|yuv444p|yuva420p|yuv420p10le|yuv422p10le|yuv444p10le|\
                   yuva444p10le|gray|gray16le|bgr0|bgra|gbrp12le";
    let mut command = tool::ffmpeg();
    command.arg("-i").arg(tool::file(path)).args(["-map", "0:V:0", "-vsync", "passthrough"]);
    command.args(["-enc_time_base", "1:1000", "-vf", formats, "-c:v", codec]);
    command.args(["-f", "matroska", "-"]);
    let ffmpeg = Tool::start(command)?;
    let stage = decoder(&format!("fdsrc fd={}", ffmpeg.output.as_raw_fd()))?;
    let video = Video::start(stage).context("no frame of it can be decoded")?;
    let verdict = std::iter::once_with(|| ffmpeg.finish().err()).flatten().map(Err);
    Ok(Video { frames: Box::new(video.frames.chain(verdict)), is_from_ffmpeg: true, ..video })
}

fn decoder(source: &str) -> Result<Stage> {
    // The demuxers that wrap ffmpeg's can hang, so their files are left to ffmpeg itself.
    for factory in gst::Registry::get().features_by_plugin("libav") {
        if factory.name().starts_with("avdemux_") {
            factory.set_rank(gst::Rank::NONE);
        }
    }

    Stage::new(&format!("{source} ! decodebin name=decoder {SINK}"))
}

impl Video {
    fn start(stage: Stage) -> Result<Self> {
        let seen = Arc::default();
        let pad = stage.element("frames_out").sink_pads().remove(0);
        decode_first_video(&stage.element("decoder"), pad.clone(), Arc::clone(&seen));

        let (first, frames) = frame::peek(stage.frames(), "no frame of it can be decoded")?;
        let duration = pad.peer_query_duration::<ClockTime>().filter(|time| !time.is_zero());
        let tags = [gst::TagScope::Global, gst::TagScope::Stream].map(|scope| {
            let events = (0..).map_while(|index| pad.sticky_event::<gst::event::Tag>(index));
            events.map(|event| event.tag_owned()).find(|tags| tags.scope() == scope)
        });
        let mut seen = Seen::clone(&seen.lock().unwrap());
        seen.has_subtitles_or_chapters |= pad.sticky_event::<gst::event::Toc>(0).is_some();
        let segment = pad.sticky_event::<gst::event::Segment>(0);
        let origin = segment.and_then(|event| event.segment().downcast_ref::<ClockTime>()?.start());
        let origin = origin.unwrap_or_default();
        Ok(Self { first, frames, duration, tags, seen, origin, is_from_ffmpeg: false })
    }

    pub fn open(self, path: &Path, probe: Option<Probe>) -> Result<(Frames, Facts)> {
        let tagged =
            self.tags.iter().flatten().find_map(|tags| tags.get::<gst::tags::ImageOrientation>());
        let tagged = tagged.as_ref().map(|tag| tag.get());
        let probed = probe.as_ref().and_then(|probe| probe.video()?.orientation());
        // ffmpeg has turned its frames already.
        let orientation = probed.or(tagged).filter(|_| !self.is_from_ffmpeg);
        let duration = probe.as_ref().and_then(Probe::duration).or(self.duration);
        let frames = warn_if_cut_short(self.frames, self.origin, duration.unwrap_or_default());
        let frames = turn_upright(frames, orientation)?;

        let (info, seen) = (self.first.info()?, self.seen);
        let skipped = probe.as_ref().filter(|_| self.is_from_ffmpeg).map_or(0.0, |probe| {
            (self.origin + self.first.time()).seconds_f64() - probe.video_delay(std::iter::empty())
        });
        let mut tags = self.tags[0].clone();
        if let Some(tags) = &mut tags {
            tags.make_mut().remove::<gst::tags::ImageOrientation>();
        }
        let facts = Facts {
            duration,
            bits: info.comp_depth(0),
            has_alpha: info.has_alpha(),
            tags,
            container: Some(Container {
                path: path.into(),
                probe,
                skipped,
                has_audio: seen.has_audio,
                has_subtitles_or_chapters: seen.has_subtitles_or_chapters,
            }),
            ..Facts::default()
        };
        Ok((frames, facts))
    }
}

/// Other tracks are not decoded, so a bad one does no harm.
fn decode_first_video(decoder: &gst::Element, sink: gst::Pad, seen: Arc<Mutex<Seen>>) {
    decodebin::choose_tracks(decoder, move |_, kind| {
        let is = |starts: &[&str]| starts.iter().any(|start| kind.starts_with(start));
        let mut seen = seen.lock().unwrap();
        seen.has_audio |= is(&["audio/"]);
        seen.has_subtitles_or_chapters |=
            is(&["text/", "subpicture/", "application/x-ass", "application/x-ssa"]);
        is(&["video/", "image/"])
    });
    let linked = sink.clone();
    decoder.connect_pad_added(move |_, pad| {
        // It fails for all but the first raw video.
        let _ = pad.link(&sink);
    });
    decoder.connect_no_more_pads(move |decoder| {
        if !linked.is_linked() {
            gst::element_error!(
                decoder,
                gst::StreamError::Decode,
                ("GStreamer finds no video in it.")
            );
        }
    });
}

/// Demuxers take a file that is cut short for a shorter one. `duration` counts from `origin`.
fn warn_if_cut_short(mut frames: Frames, origin: ClockTime, duration: ClockTime) -> Frames {
    let mut end = origin;
    Box::new(std::iter::from_fn(move || {
        let frame = frames.next();
        match &frame {
            Some(Ok(frame)) => {
                end = origin + frame.time() + frame.buffer.duration().unwrap_or_default()
            }
            None if end + ClockTime::SECOND / 2 + duration / 50 < duration => {
                let (end, all) = (end.seconds_f64(), duration.seconds_f64());
                console::warn(format!("its frames end after {end:.1} of {all:.1} seconds"));
            }
            _ => {}
        }
        frame
    }))
}

/// The pixels are turned, since not every container has a tag for it, and the face detector knows
/// upright faces only.
fn turn_upright(frames: Frames, orientation: Option<&str>) -> Result<Frames> {
    let direction = match orientation {
        Some("rotate-90") => "90r",
        Some("rotate-180") => "180",
        Some("rotate-270") => "90l",
        Some("flip-rotate-0") => "horiz",
        Some("flip-rotate-90") => "ul-lr",
        Some("flip-rotate-180") => "vert",
        Some("flip-rotate-270") => "ur-ll",
        _ => return Ok(frames),
    };
    let line = format!("{SOURCE} ! videoconvert ! videoflip video-direction={direction} ! {SINK}");
    Ok(Stage::new(&line)?.through(frames))
}

#[test]
fn ctrl_c_ends_an_mjpeg_cameras_frames_and_not_the_program() {
    gst::init().unwrap();
    cleanup::watch_signals().unwrap();
    let (mut frames, facts) =
        live(decoder("videotestsrc is-live=true name=source ! jpegenc").unwrap()).unwrap();
    assert!(facts.is_camera && frames.nth(2).unwrap().is_ok());
    signal_hook::low_level::raise(signal_hook::consts::SIGINT).unwrap();
    assert!(frames.take(300).map(Result::unwrap).count() < 300);
}
