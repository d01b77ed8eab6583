//! Opens whatever the user names, as upright frames.

mod picture;
pub mod raw;
mod video;

use std::fs::File;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use gst::ClockTime;

use crate::cleanup::Scratch;
use crate::frame::Frames;
use crate::probe::Probe;

/// What an input has besides its frames.
#[derive(Default)]
pub struct Facts {
    pub is_still: bool,
    pub is_camera: bool,
    pub duration: Option<ClockTime>,
    pub bits: u32,
    pub has_alpha: bool,
    pub is_grey: bool,
    pub profile: Option<Vec<u8>>,
    pub exif: Option<Vec<u8>>,
    pub tags: Option<gst::TagList>,
    pub is_anonymous: bool,
    pub container: Option<Container>,
    /// Holds the copy of a pipe.
    _spool: Option<Scratch>,
}

/// A file that may have more tracks than the video.
pub struct Container {
    pub path: PathBuf,
    /// There is none without ffmpeg.
    pub probe: Option<Probe>,
    /// Seconds from the video's first packet to its first frame: a recording can start between
    /// key frames.
    pub skipped: f64,
    /// What GStreamer saw.
    pub has_audio: bool,
    pub has_subtitles_or_chapters: bool,
}

impl Facts {
    /// All of them go: makers' own tags hold places too, and Exif holds a sharp thumbnail.
    pub fn drop_tags(&mut self) {
        (self.exif, self.tags, self.is_anonymous) = (None, None, true);
    }
}

pub fn open(path: &Path, raw: Option<raw::Layout>) -> Result<(Frames, Facts)> {
    ensure!(path.try_exists().unwrap_or(true), "there is no file {}", path.display());
    open_existing(path, raw).with_context(|| format!("cannot read {}", path.display()))
}

fn open_existing(path: &Path, raw: Option<raw::Layout>) -> Result<(Frames, Facts)> {
    let kind = path.metadata()?.file_type();
    ensure!(!kind.is_dir(), "it is a folder");
    if kind.is_char_device() {
        return video::camera(path);
    }
    let mut file = File::open(path)?;
    if kind.is_file() {
        ensure!(file.metadata()?.len() > 0, "it is empty");
        let path = path.canonicalize()?;
        return raw.map_or_else(|| open_file(&path), |layout| layout.open(file));
    }
    // A pipe can be read only once, and only in order.
    let spool = Scratch::new(&std::env::temp_dir())?;
    let copy = spool.path().join("input");
    std::io::copy(&mut file, &mut File::create(&copy)?)?;
    let (frames, facts) = open_existing(&copy, raw)?;
    Ok((frames, Facts { _spool: Some(spool), ..facts }))
}

/// Goes by what the file holds, not by its name.
fn open_file(path: &Path) -> Result<(Frames, Facts)> {
    if let Some(opened) = picture::open(path)? {
        return Ok(opened);
    }
    let (decoded, probe) = std::thread::scope(|scope| {
        let probe = scope.spawn(|| Probe::new(path));
        (video::decode(path), probe.join().expect("it does not panic"))
    });
    match (decoded, probe) {
        (Ok(video), Err(_)) => video.open(path, None),
        (Ok(video), Ok(probe)) if probe.is_timed_as_in_gstreamer() => video.open(path, Some(probe)),
        (_, Ok(probe)) if !probe.is_picture() => {
            let track = probe.video().context("it holds no video and no picture")?;
            video::decode_with_ffmpeg(path, track)?.open(path, Some(probe))
        }
        _ => picture::open_with_tools(path),
    }
}
