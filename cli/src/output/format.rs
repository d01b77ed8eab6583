//! The formats that can be written.

use std::path::Path;

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Mp4,
    Mov,
    Mkv,
    Webm,
    Png,
    #[value(alias = "jpeg")]
    Jpg,
    Webp,
    #[value(alias = "tiff")]
    Tif,
    Y4m,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        Self::from_str(path.extension()?.to_str()?, true).ok()
    }

    pub fn extension(self) -> String {
        self.to_possible_value().expect("none is skipped").get_name().into()
    }

    pub fn list(formats: &[Self]) -> String {
        formats.iter().map(|format| format.extension()).collect::<Vec<_>>().join(", ")
    }

    /// ffmpeg's name for a video format.
    pub fn muxer(self) -> String {
        if self == Self::Mkv { "matroska".into() } else { self.extension() }
    }

    pub fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpg | Self::Webp | Self::Tif)
    }
}
