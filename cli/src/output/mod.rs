//! Writes the filtered frames to a file, or shows them.

mod codec;
mod destination;
mod encode;
mod format;
mod matroska;
mod picture;
mod tracks;
mod video;
pub mod window;
mod xlib;

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

pub use self::codec::Codec;
use self::destination::Destination;
pub use self::format::Format;
use crate::arguments::Options;
use crate::console;
use crate::frame::{Frame, Frames};
use crate::input::Facts;

/// High enough that the encoder adds less than the denoiser leaves: see docs/command.md.
const DEFAULT_QUALITY: u8 = 95;

/// How long a still lasts as a video.
const STILL_SECONDS: u64 = 10;

/// The file that is to be made of an input.
pub struct Output<'a> {
    pub path: &'a Path,
    pub format: Format,
    pub input: &'a Facts,
    pub options: &'a Options,
}

impl Output<'_> {
    /// `frames` starts with `first`.
    pub fn save(&self, first: &Frame, frames: Frames) -> Result<()> {
        let failure = || format!("cannot write {}", self.path.display());
        let destination = Destination::new(self.path).with_context(failure)?;
        if self.format.is_picture() {
            // A fault that shows only at the end of the stream must not be missed.
            frames.take(2).try_for_each(|frame| frame.map(drop))?;
            let bytes = picture::encode(first, self)?;
            destination.writer()?.write_all(&bytes).with_context(failure)?;
        } else {
            video::write(first, frames, self, &destination)?;
        }
        destination.publish(self.input.access.as_ref()).with_context(failure)
    }

    /// Warns if the result has less than the input, whether the filter or the format is the cause.
    fn warn_of_losses(&self, bits: u32, has_alpha: bool) {
        let own = self.input.layout;
        if bits < own.bits {
            console::warn(format!("the result has a depth of {bits} bits, not {}", own.bits));
        }
        if own.has_alpha && !has_alpha {
            console::warn("the result has no transparency");
        }
    }

    /// Returns the quality to use.
    fn quality(&self, has_effect: bool) -> u8 {
        if !has_effect && self.options.quality.is_some() {
            console::warn("--quality has no effect on this format");
        }
        self.options.quality.unwrap_or(DEFAULT_QUALITY)
    }
}
