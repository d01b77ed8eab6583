//! A camera's frames, dumped into a file with no header.

use std::fs::File;
use std::io::BufReader;

use anyhow::{Context, Result, bail, ensure};
use gst_video::VideoFormat;

use crate::console;
use crate::frame::{self, Frames, PERIOD};
use crate::input::Facts;
use crate::layout::{self, Layout};

#[derive(Clone, Copy)]
pub struct Geometry {
    width: u32,
    height: u32,
    format: VideoFormat,
}

impl std::str::FromStr for Geometry {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (size, format) = text.split_once(':').unwrap_or((text, "gray8"));
        let format = match format.to_lowercase().replace('_', "-").as_str() {
            "gray8" => VideoFormat::Gray8,
            "gray16-le" => VideoFormat::Gray16Le,
            "gray16-be" => VideoFormat::Gray16Be,
            _ => bail!("the format must be gray8, gray16-le or gray16-be"),
        };
        let pixels = |text: &str| text.parse().ok().filter(|&count| count > 0);
        let size =
            size.split_once('x').and_then(|(width, height)| pixels(width).zip(pixels(height)));
        let (width, height) = size.context("the size is no number of pixels, such as 2448x2048")?;
        Ok(Self { width, height, format })
    }
}

impl Geometry {
    pub fn open(self, file: File) -> Result<(Frames, Facts)> {
        layout::check_size([self.width, self.height])?;
        let (layout, caps) =
            (Layout::of(self.format), frame::plain_caps(self.format, self.width, self.height)?);
        let (length, size) =
            (file.metadata()?.len(), u64::from(self.width * self.height * (layout.bits / 8)));
        let (count, spare) = (length / size, length % size);
        ensure!(count > 0, "it is shorter than one frame of that size");
        if spare > 0 {
            console::warn(format!("{spare} bytes follow its last frame: is the size right?"));
        }
        let mut file = BufReader::new(file);
        let frames = (0..count)
            .map(move |i| Ok(layout.read(&mut file, caps.clone())?.at(i * PERIOD, Some(PERIOD))));
        let (is_still, duration) = (count == 1, Some(count * PERIOD));
        Ok((Box::new(frames), Facts { is_still, duration, ..Facts::of(layout) }))
    }
}
