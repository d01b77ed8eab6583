//! A camera's frames, dumped into a file with no header.

use std::fs::File;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use gst_video::VideoFormat;

use crate::console;
use crate::frame::{Frame, Frames, PERIOD};
use crate::input::Facts;

#[derive(Clone, Copy)]
pub struct Layout {
    width: u16,
    height: u16,
    format: VideoFormat,
}

impl std::str::FromStr for Layout {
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

impl Layout {
    pub fn open(self, mut file: File) -> Result<(Frames, Facts)> {
        let bits = if self.format == VideoFormat::Gray8 { 8 } else { 16 };
        let size = u64::from(self.width) * u64::from(self.height) * u64::from(bits / 8);
        let length = file.metadata()?.len();
        let (count, spare) = (length / size, length % size);
        ensure!(count > 0, "it is shorter than one frame of that size");
        if spare > 0 {
            console::warn(format!(
                "{spare} bytes are left after its last frame: is the size right?"
            ));
        }
        let mut rows = vec![0; size as usize];
        let frames = (0..count).map(move |index| {
            file.read_exact(&mut rows)?;
            let frame =
                Frame::from_rows(self.format, self.width.into(), self.height.into(), &rows)?;
            Ok(frame.at(index * PERIOD, Some(PERIOD)))
        });
        let duration = Some(count * PERIOD);
        Ok((Box::new(frames), Facts { is_still: count == 1, duration, bits, ..Facts::default() }))
    }
}
