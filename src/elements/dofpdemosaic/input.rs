//! Finds the mosaic in a buffer, and says which property to set when caps, buffer and settings
//! disagree.

use gst_video::{VideoFormat, VideoInfo, VideoInterlaceMode, VideoMeta};

use super::Settings;
use super::caps::Mosaic;
use crate::elements::base::layout::{Layout, locate, visible_rect};
use crate::filters::dofp::{Output, PackedFrame, Packing, Sensor};
use crate::tiles::{Canvas, Coding, Component, Engine};

const SET_PACKING: &str =
    "set 'packing' to mono12p or mono12packed, as the camera's pixel format says";

pub struct Input {
    pub mosaic: &'static Mosaic,
    pub size: [usize; 2],
    interlacing: VideoInterlaceMode,
}

impl Input {
    pub fn new(caps: &gst::Caps) -> Option<Self> {
        let caps = caps.structure(0)?;
        let [width, height] = ["width", "height"].map(|field| caps.get::<i32>(field).ok());
        let interlacing = caps.get("interlace-mode").map(VideoInterlaceMode::from_string);
        Some(Self {
            mosaic: Mosaic::of(caps)?,
            size: [width? as usize, height? as usize],
            interlacing: interlacing.unwrap_or(VideoInterlaceMode::Progressive),
        })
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

    /// For samples that are not packed.
    pub fn layout(&self, buffer: &gst::BufferRef) -> Result<Layout, String> {
        let ([width, height], bytes) = (self.size, self.sample_bytes());
        let mut stride = (width * bytes).next_multiple_of(4);
        // Only `VideoFormat`s have a standard stride. Other mosaics come tight or padded.
        if self.mosaic.name != self.mosaic.container.to_str().as_str() {
            let usual = [width.next_multiple_of(4) * bytes, stride];
            stride = usual
                .into_iter()
                .find(|stride| stride * height == buffer.size())
                .unwrap_or(width * bytes);
        }
        let (strides, offsets) = ([stride as i32], [0]);
        let info = VideoInfo::builder(self.mosaic.container, width as u32, height as u32)
            .interlace_mode(self.interlacing)
            .stride(&strides)
            .offset(&offsets)
            .size(stride * height)
            .build();
        Layout::new(&info.map_err(|error| error.to_string())?, buffer).map_err(|cause| {
            let packed =
                packed_bytes(width * height)..=packed_bytes(width).next_multiple_of(4) * height;
            match bytes == 2 && packed.contains(&buffer.size()) {
                true => {
                    format!("{cause}. That is the size of packed 12-bit samples: {SET_PACKING}")
                }
                false => cause,
            }
        })
    }

    pub fn unpack(
        &self,
        engine: &Engine,
        packing: Packing,
        buffer: &gst::BufferRef,
        canvas: &mut Canvas,
    ) -> Result<(), String> {
        let ([width, height], size) = (self.size, buffer.size());
        let (row_bytes, least) = (packed_bytes(width), packed_bytes(width * height));
        let mismatch = |fault: &str| {
            format!(
                "Bad frame layout: {fault}. Expected {width}x{height} packed samples in {least} bytes; \
                 got {size} bytes"
            )
        };
        let visible = visible_rect(self.size, buffer)?;
        let (offset, stride) = match buffer.meta::<VideoMeta>() {
            Some(meta) => {
                let bytes = Component::planar(
                    [packed_bytes(visible.columns.end), visible.rows.end],
                    Coding::BYTE,
                );
                let plane =
                    locate([&bytes].into_iter(), 0, meta.stride()[0], meta.offset()[0], buffer);
                let plane = plane.map_err(|fault| mismatch(&format!("the plane {fault}")))?;
                (plane.bytes.start, Some(plane.stride))
            }
            None if size < least => return Err(mismatch("the buffer is too short")),
            None => {
                let padded = [row_bytes, width.div_ceil(2) * 3, row_bytes.next_multiple_of(4)];
                let stride = padded.into_iter().find(|stride| stride * height == size);
                if stride.is_none() && size >= 2 * width * height {
                    return Err(mismatch("the samples are not packed, so set 'packing' to none"));
                }
                (0, stride)
            }
        };
        let bytes = buffer.map_readable().map_err(|error| error.to_string())?;
        PackedFrame { bytes: &bytes[offset..], packing, width, stride, visible }
            .unpack(engine, canvas);
        Ok(())
    }
}

fn packed_bytes(samples: usize) -> usize {
    (3 * samples).div_ceil(2)
}
