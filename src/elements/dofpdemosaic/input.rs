//! Finds the mosaic in a buffer, and says which property to set when caps, buffer and settings
//! disagree.

use gst_video::{VideoFormat, VideoInfo, VideoInterlaceMode};

use super::Settings;
use super::caps::Mosaic;
use crate::elements::base::layout::{Layout, Storage, packed_bytes, video_meta};
use crate::filters::dofp::{Output, Packing, Sensor};

const SET_PACKING: &str =
    "set 'packing' to mono12p or mono12packed, as the camera's pixel format says";

pub struct Input {
    pub mosaic: &'static Mosaic,
    pub size: [usize; 2],
    /// Of the grey format whose samples are stored the same way.
    info: VideoInfo,
}

impl Input {
    pub fn new(caps: &gst::Caps) -> Option<Self> {
        let caps = caps.structure(0)?;
        let [width, height] = ["width", "height"].map(|field| caps.get::<i32>(field).ok());
        let (mosaic, width, height) = (Mosaic::of(caps)?, width?, height?);
        let interlacing = caps.get("interlace-mode").map(VideoInterlaceMode::from_string);
        let info = VideoInfo::builder(mosaic.container, width as u32, height as u32)
            .interlace_mode(interlacing.unwrap_or(VideoInterlaceMode::Progressive));
        Some(Self { mosaic, size: [width as usize, height as usize], info: info.build().ok()? })
    }

    fn sample_bytes(&self) -> usize {
        if self.mosaic.container == VideoFormat::Gray8 { 1 } else { 2 }
    }

    pub fn sensor(&self, settings: &Settings) -> Result<Sensor, String> {
        let Settings { layout, bit_depth, packing, .. } = settings;
        let Mosaic { name, bayer, packed, .. } = self.mosaic;
        let cell = layout.parse().map_err(|()| {
            format!("Bad 'layout' \"{layout}\": give 0, 45, 90 and 135 once each, such as \"90,45,135,0\"")
        })?;
        if bayer.is_some() && settings.filter.output == Output::Angles {
            return Err(
                "A colour sensor cannot give angles: set 'output' to quad, or to one angle".into(),
            );
        }
        let (room, natural) = match packing {
            Packing::None if *packed => {
                return Err(format!("Format {name} is packed: {SET_PACKING}"));
            }
            Packing::None => (8 * self.sample_bytes() as u32, self.mosaic.depth),
            _ if self.sample_bytes() == 2 => (12, 12),
            _ => return Err(format!("Format {name} has 8-bit samples: set 'packing' to none")),
        };
        let depth = if *bit_depth == 0 { natural } else { *bit_depth };
        if !(8..=room).contains(&depth) {
            return Err(format!("Bad 'bit-depth' {depth}: this input takes 0, or 8 to {room}"));
        }
        Ok(Sensor { cell, bayer: *bayer, depth })
    }

    pub fn layout(&self, packing: Packing, buffer: &gst::BufferRef) -> Result<Layout, String> {
        let ([width, height], size) = (self.size, buffer.size());
        let storage = match packing {
            Packing::None if self.mosaic.name == self.info.name() => Storage::Standard,
            Packing::None => Storage::Mosaic,
            _ if video_meta(buffer).is_none()
                && size > packed_bytes(width).next_multiple_of(4) * height
                && [2 * width * height, self.info.size()].contains(&size) =>
            {
                return Err(format!(
                    "{size} bytes hold {width}x{height} samples that are not packed: set 'packing' to none"
                ));
            }
            _ => Storage::Packed,
        };
        Layout::stored_as(storage, &self.info, buffer).map_err(|cause| {
            let packed =
                packed_bytes(width * height)..=packed_bytes(width).next_multiple_of(4) * height;
            match storage != Storage::Packed && self.sample_bytes() == 2 && packed.contains(&size) {
                true => {
                    format!("{cause}. That is the size of packed 12-bit samples: {SET_PACKING}")
                }
                false => cause,
            }
        })
    }
}
