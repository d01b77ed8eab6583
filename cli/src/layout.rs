//! Raw frames outside GStreamer: in ffmpeg's pipes, Y4M streams, dumps and decoded pictures.
//!
//! Their rows have no padding. Grey and YUV have one plane for each component, and RGB is packed
//! RGBA. A sample of more than 8 bits takes two bytes, the low one first.

use std::io::{Read, Write};

use anyhow::{Result, ensure};
use gst_video::prelude::*;
use gst_video::{VideoFormat, VideoFormatInfo, VideoFrameRef, VideoInfo};

use crate::frame::Frame;

/// The largest width and height that the elements take.
pub const MAX_SIZE: u32 = 16384;

pub fn check_size([width, height]: [u32; 2]) -> Result<()> {
    ensure!(
        width.max(height) <= MAX_SIZE,
        "its size of {width}x{height} is over the limit of {MAX_SIZE} pixels each way"
    );
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Model {
    Grey,
    Yuv,
    Rgb,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Layout {
    pub model: Model,
    pub has_alpha: bool,
    pub bits: u32,
    /// How often the chroma's width and its height are halved.
    pub subsampling: [u32; 2],
}

impl Layout {
    pub fn of(format: VideoFormat) -> Self {
        let info = VideoFormatInfo::from_format(format);
        let (model, subsampling) = match (info.is_gray(), info.is_yuv()) {
            (true, _) => (Model::Grey, [0, 0]),
            (_, true) => (Model::Yuv, [info.w_sub()[1].min(1), info.h_sub()[1].min(1)]),
            _ => (Model::Rgb, [0, 0]),
        };
        Self { model, has_alpha: info.has_alpha(), bits: info.depth()[0].max(8), subsampling }
    }

    /// The layouts that a Y4M header may name, and some more.
    pub fn all() -> impl Iterator<Item = Self> {
        use VideoFormat::{Ayuv, Gray8, I420, Y42b, Y444};
        let dv = Self { subsampling: [2, 0], ..Self::of(I420) };
        let shallow = [Gray8, I420, Y42b, Y444, Ayuv].map(Self::of).into_iter();
        shallow.flat_map(|own| [8, 9, 10, 12, 14, 16].map(|bits| Self { bits, ..own })).chain([dv])
    }

    /// The smallest GStreamer format that holds these frames without loss.
    pub fn format(self) -> VideoFormat {
        use VideoFormat::*;
        #[rustfmt::skip]
        let formats = [
            Gray8, Gray16Le, Rgba, Rgba64Le, I420, Y42b, Y444, A420, Ayuv, I42010le, I42210le,
            Y44410le, A44410le, I42012le, I42212le, Y44412le, P016Le, Y44416le, Ayuv64,
        ];
        let model =
            if self.has_alpha && self.model == Model::Grey { Model::Rgb } else { self.model };
        let holds = |format: &VideoFormat| {
            let own = Self::of(*format);
            let is_as_fine = (0..2).all(|axis| own.subsampling[axis] <= self.subsampling[axis]);
            let has_room = own.bits >= self.bits.min(16) && (own.has_alpha || !self.has_alpha);
            own.model == model && is_as_fine && has_room
        };
        formats.into_iter().find(holds).expect("each model has a format of 16 bits")
    }

    /// The subsampling as it is usually written, such as "420".
    pub fn chroma(self) -> &'static str {
        match self.subsampling {
            [0, _] => "444",
            [1, 0] => "422",
            [1, _] => "420",
            _ => "411",
        }
    }

    /// ffmpeg's name for the layout.
    pub fn name(self) -> String {
        let depth = if self.bits > 8 { format!("{}le", self.bits) } else { String::new() };
        match self.model {
            Model::Grey => format!("gray{depth}"),
            Model::Yuv if self.has_alpha => format!("yuva{}p{depth}", self.chroma()),
            Model::Yuv => format!("yuv{}p{depth}", self.chroma()),
            Model::Rgb => if self.bits > 8 { "rgba64le" } else { "rgba" }.into(),
        }
    }

    /// Reads one frame. The caps must be in `self.format()`.
    pub fn read(self, from: &mut impl Read, caps: gst::Caps) -> Result<Frame> {
        let info = VideoInfo::from_caps(&caps)?;
        let mut bytes =
            gst::Buffer::with_size(info.size())?.into_mapped_buffer_writable().expect("it is new");
        for plane in self.planes(&info) {
            let data = &mut bytes[info.offset()[plane.index]..];
            if plane.is_alike {
                let mut rows = data.chunks_mut(plane.stride).take(plane.rows);
                rows.try_for_each(|row| from.read_exact(&mut row[..plane.row_bytes]))?;
            } else {
                let mut raw = vec![0; plane.rows * plane.row_bytes];
                from.read_exact(&mut raw)?;
                for (outside, inside) in plane.offsets(&info) {
                    self.copy_sample(&raw[outside..], &mut data[inside..], info.comp_depth(0));
                }
            }
        }
        Ok(Frame { buffer: bytes.into_buffer(), caps })
    }

    /// Writes one frame, which must be in `self.format()`.
    pub fn write(self, frame: &Frame, to: &mut impl Write) -> Result<()> {
        let frame = VideoFrameRef::from_buffer_ref_readable(&frame.buffer, &frame.info()?)?;
        let own = Self::of(frame.format());
        for plane in self.planes(frame.info()) {
            let data = frame.plane_data(plane.index as u32)?;
            if plane.is_alike {
                let mut rows = data.chunks(plane.stride).take(plane.rows);
                rows.try_for_each(|row| to.write_all(&row[..plane.row_bytes]))?;
            } else {
                let mut raw = vec![0; plane.rows * plane.row_bytes];
                for (outside, inside) in plane.offsets(frame.info()) {
                    own.copy_sample(&data[inside..], &mut raw[outside..], self.bits);
                }
                to.write_all(&raw)?;
            }
        }
        Ok(())
    }

    /// The bytes that `write` gives for a frame.
    pub fn pixels(self, frame: &Frame) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.write(frame, &mut bytes).map(|()| bytes)
    }

    pub fn frame_bytes(self, info: &VideoInfo) -> usize {
        self.planes(info).map(|plane| plane.rows * plane.row_bytes).sum()
    }

    /// Copies one of this layout's samples, and gives it a depth of `bits`.
    fn copy_sample(self, from: &[u8], to: &mut [u8], bits: u32) {
        if bits == 8 {
            return to[0] = from[0];
        }
        // More bits add finer steps to YUV, but stretch grey to the new white.
        let range = |bits: u32| (1 << bits) - u32::from(self.model == Model::Grey);
        let code = u32::from(u16::from_le_bytes([from[0], from[1]])) * range(bits);
        let code = ((code + range(self.bits) / 2) / range(self.bits)).min((1 << bits) - 1);
        to[..2].copy_from_slice(&code.to_le_bytes()[..2]);
    }

    fn planes(self, info: &VideoInfo) -> impl Iterator<Item = Plane> {
        let (own, is_rgb) = (Self::of(info.format()), self.model == Model::Rgb);
        (0..if is_rgb { 1 } else { info.n_components() as u8 }).map(move |component| {
            let halvings = if matches!(component, 1 | 2) { self.subsampling } else { [0, 0] };
            let pixel_bytes = own.bits.div_ceil(8) * if is_rgb { 4 } else { 1 };
            let mut stride = info.comp_stride(component) as usize;
            let mut rows = info.height().div_ceil(1 << halvings[1]) as usize;
            let mut row_bytes = (info.width().div_ceil(1 << halvings[0]) * pixel_bytes) as usize;
            let is_alike = is_rgb || self == own && info.n_planes() == info.n_components();
            // As one long row, a plane bypasses the stream's buffer.
            if is_alike && stride == row_bytes {
                (stride, row_bytes, rows) = (rows * stride, rows * stride, 1);
            }
            Plane {
                component,
                index: info.comp_plane(component) as usize,
                stride,
                rows,
                row_bytes,
                is_alike,
            }
        })
    }
}

/// One plane outside GStreamer, and the component of a frame that holds it.
struct Plane {
    component: u8,
    /// The number and the stride of the component's plane in the frame.
    index: usize,
    stride: usize,
    rows: usize,
    row_bytes: usize,
    /// Whether the frame's rows are the same bytes.
    is_alike: bool,
}

impl Plane {
    /// Each sample's offset outside and inside the frame, whose finer chroma may repeat it.
    fn offsets(&self, info: &VideoInfo) -> impl Iterator<Item = (usize, usize)> {
        let (component, bytes) = (self.component, info.comp_depth(0).div_ceil(8) as usize);
        let (width, step) = (info.comp_width(component) as usize, info.comp_pstride(component));
        let across = width.div_ceil(self.row_bytes / bytes);
        // GStreamer gives the offset of V in P016 as 1, not 2.
        let start = (info.comp_poffset(component) as usize).next_multiple_of(bytes);
        let height = info.comp_height(component) as usize;
        (0..height).flat_map(move |y| {
            let outside = y / height.div_ceil(self.rows) * self.row_bytes;
            let inside = start + y * self.stride;
            (0..width).map(move |x| (outside + x / across * bytes, inside + x * step as usize))
        })
    }
}
