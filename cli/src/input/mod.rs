//! Opens whatever the user names, as upright frames.

mod animation;
mod aspect;
mod camera;
mod decoder;
mod dropped;
mod jpeg;
mod jxl;
mod picture;
pub mod raw;
mod signature;
mod video;

use std::fs::{self, File};
use std::io::{BufReader, Cursor, IsTerminal, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use self::signature::Reader;
use crate::cleanup::Scratch;
use crate::cut::Cut;
use crate::frame::Frames;
use crate::layout::Layout;
use crate::metadata::Metadata;
use crate::probe::Probe;
use crate::{tool, y4m};

/// What an input has besides its frames.
pub struct Facts {
    pub is_still: bool,
    pub is_camera: bool,
    pub duration: Option<gst::ClockTime>,
    /// The input's own channels and depth. Its frames may have more of both.
    pub layout: Layout,
    pub metadata: Metadata,
    pub is_anonymous: bool,
    /// The file, if ffmpeg reads it. It may have more tracks than the video.
    pub source: Option<Probe>,
    /// The owner and the mode, if the input is a regular file.
    pub access: Option<fs::Metadata>,
    /// Holds the copy of a pipe.
    pub _spool: Option<Scratch>,
}

impl Facts {
    /// For a video that has nothing but its frames.
    pub fn of(layout: Layout) -> Self {
        let (is_still, is_camera, is_anonymous, metadata, duration) = Default::default();
        let (source, access, _spool) = Default::default();
        Self {
            is_still,
            is_camera,
            duration,
            layout,
            metadata,
            is_anonymous,
            source,
            access,
            _spool,
        }
    }

    /// All of them go, as makers' own tags hold places too.
    pub fn drop_tags(&mut self) {
        (self.metadata.exif, self.metadata.xmp, self.is_anonymous) = (None, None, true);
    }
}

pub fn open(path: &Path, raw: Option<raw::Geometry>, cut: Cut) -> Result<(Frames, Facts)> {
    let is_missing = path != "-" && !path.try_exists().unwrap_or(true);
    ensure!(!is_missing, "there is no file {}", path.display());
    open_existing(path, raw, cut).with_context(|| format!("cannot read {}", path.display()))
}

fn open_existing(path: &Path, raw: Option<raw::Geometry>, cut: Cut) -> Result<(Frames, Facts)> {
    let mut file = match path == "-" {
        true => std::io::stdin().as_fd().try_clone_to_owned()?.into(),
        false if path.metadata()?.file_type().is_char_device() => return camera::open(path),
        false => File::open(path)?,
    };
    let (access, mut head) = (file.metadata()?, Vec::new());
    ensure!(!access.is_dir(), "it is a folder");
    ensure!(!file.is_terminal(), "it is a terminal");
    (&mut file).take(signature::HEAD_BYTES).read_to_end(&mut head)?;
    ensure!(!head.is_empty(), "it is empty");

    let (frames, facts) = if raw.is_none() && head.starts_with(y4m::SIGNATURE.as_bytes()) {
        tool::widen(&file);
        y4m::open(BufReader::new(Cursor::new(head).chain(file)), access.len())?
    } else if path == "-" || !access.is_file() {
        // The other readers seek, or open the file again.
        let spool = Scratch::new(&std::env::temp_dir())?;
        let copy = spool.path().join("input");
        std::io::copy(&mut head.chain(file), &mut File::create(&copy)?)?;
        let (frames, facts) = open_existing(&copy, raw, cut)?;
        (frames, Facts { _spool: Some(spool), ..facts })
    } else if let Some(geometry) = raw {
        file.rewind()?;
        geometry.open(file)?
    } else {
        match signature::reader(head, file)? {
            Reader::BuiltIn(format) => picture::open(path, format)?,
            Reader::JpegXl => jxl::open(&fs::read(path)?)?,
            Reader::ImageMagick => picture::convert(&fs::read(path)?, false)?,
            Reader::Ffmpeg(demuxer) => video::open(&path.canonicalize()?, demuxer, cut)?,
            Reader::RawDeveloper => bail!("{}", picture::RAW_PHOTO),
        }
    };
    Ok((frames, Facts { access: access.is_file().then_some(access), ..facts }))
}
