//! Writes the filtered frames to a file, or shows them.

mod audio;
mod encoder;
mod format;
mod picture;
mod tracks;
mod video;
pub mod window;
mod xlib;

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result};

pub use self::format::Format;
use crate::cleanup::{self, Scratch};
use crate::console;
use crate::frame::{Frame, Frames};
use crate::input::Facts;

/// High enough that the encoder adds less than the denoiser leaves: see docs/command.md.
const DEFAULT_QUALITY: u8 = 95;

/// How long a still lasts as a video.
const STILL_SECONDS: u64 = 10;

/// The file is made in a scratch folder beside `path`, and gets its name when it is whole.
/// `frames` starts with `first`.
pub fn save(
    first: &Frame,
    frames: Frames,
    facts: &Facts,
    path: &Path,
    format: Format,
    quality: Option<u8>,
) -> Result<()> {
    // A link keeps leading to the file, and a pipe or a device gets a copy.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let is_stream = path.exists() && !path.is_file();
    let beside = target.ancestors().skip(1).find(|folder| folder.exists()).filter(|_| !is_stream);
    let scratch = Scratch::new(beside.unwrap_or(&std::env::temp_dir()))?;
    let result = scratch.path().join("result");

    if format.is_picture() {
        // A fault that shows only at the end of the stream must not be missed.
        frames.take(2).try_for_each(|frame| frame.map(drop))?;
        picture::write(first, facts, &result, format, quality)?;
    } else {
        video::write(first, frames, facts, &result, format, quality)?;
    }

    let published = match is_stream {
        true => File::create(path)
            .and_then(|mut stream| std::io::copy(&mut File::open(&result)?, &mut stream).map(drop)),
        false => cleanup::uninterrupted(|| rename(&result, &target)),
    };
    published.with_context(|| format!("cannot write {}", path.display()))
}

fn rename(result: &Path, target: &Path) -> std::io::Result<()> {
    if let Ok(older) = target.metadata() {
        // Some file systems have no permissions to set.
        let _ = fs::set_permissions(result, older.permissions());
    }
    target.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::rename(result, target)
}

/// Whether the filter or the format is the cause.
fn warn_of_losses(facts: &Facts, bits: u32, has_alpha: bool) {
    if bits < facts.bits {
        console::warn(format!("the result has a depth of {bits} bits, not {}", facts.bits));
    }
    if facts.has_alpha && !has_alpha {
        console::warn("the result has no transparency");
    }
}

/// Returns the quality to use.
fn quality_for(is_lossy: bool, asked: Option<u8>) -> u8 {
    if !is_lossy && asked.is_some() {
        console::warn("--quality has no effect on this format");
    }
    asked.unwrap_or(DEFAULT_QUALITY)
}
