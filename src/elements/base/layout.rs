//! Checks that a buffer holds the frame that its caps and metas describe, and finds it.
//!
//! `VideoFrame` is not used: it trusts a meta's strides and offsets, and ignores cropping.

use std::ops::Range;

use gst_video::prelude::*;
use gst_video::{VideoCropMeta, VideoFormat, VideoInfo, VideoInterlaceMode, VideoMeta};

use super::{formats, strides};
use crate::tiles::{Coding, Colour, Component, Frame, Plane, Rect};

/// How a stream's samples are stored, beyond what its `VideoInfo` says.
#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Standard,
    /// Samples like the format's own, but in rows of no standard stride.
    Mosaic,
    /// Two 12-bit samples in three bytes. The frame's component is then those bytes, from the
    /// stored picture's first on. A stride of 0 means that rows can begin inside a byte.
    Packed,
}

/// Where the visible picture lies in one buffer.
#[derive(PartialEq)]
pub struct Layout {
    /// The crop meta's rectangle, or the caps' size.
    pub visible: Rect,
    pub(super) format: VideoFormat,
    colour: Colour,
    components: Vec<Component>,
    /// Each plane's bytes in the buffer, from its first visible row to its last visible sample.
    pub(super) planes: Vec<Plane<Range<usize>>>,
    alpha: Option<(Component, Plane<Range<usize>>)>,
    /// 2 if the picture is interlaced, else 1.
    pub fields: usize,
}

/// The meta that describes the layout. Camera sources attach one with no planes to raw mosaics,
/// which says nothing.
pub fn video_meta(buffer: &gst::BufferRef) -> Option<gst::MetaRef<'_, VideoMeta>> {
    buffer.iter_meta::<VideoMeta>().find(|meta| meta.n_planes() > 0)
}

pub fn packed_bytes(samples: usize) -> usize {
    (3 * samples).div_ceil(2)
}

impl Layout {
    pub fn new(info: &VideoInfo, buffer: &gst::BufferRef) -> Result<Self, String> {
        Self::stored_as(Storage::Standard, info, buffer)
    }

    pub fn stored_as(
        storage: Storage,
        info: &VideoInfo,
        buffer: &gst::BufferRef,
    ) -> Result<Self, String> {
        let meta = video_meta(buffer);
        let mismatch = |fault: String| describe(&fault, storage, info, buffer);
        let (strides, offsets) = match &meta {
            // Cameras label raw mosaics, which have no `VideoFormat`, as encoded.
            Some(meta)
                if ![info.format(), VideoFormat::Encoded].contains(&meta.format())
                    || meta.n_planes() != info.n_planes() =>
            {
                return Err(mismatch(format!("the video meta says {}", meta.format())));
            }
            Some(meta) => (meta.stride().to_vec(), meta.offset()),
            None => (plain_strides(storage, info, buffer.size()).map_err(mismatch)?, info.offset()),
        };

        let visible = visible_rect(info, buffer)?;
        let size = [visible.columns.len(), visible.rows.len()];
        let fields = if is_interlaced(info, buffer) && size[1] > 1 { 2 } else { 1 };
        let place = |mut components: Vec<Component>, top: usize, strides: &[i32]| {
            let mut planes = locate_planes(&components, top, strides, offsets, buffer.size())?;
            let alpha = components
                .get(3)
                .map(|alpha| (Component { plane: 0, ..*alpha }, planes[alpha.plane].clone()));
            components.truncate(3);
            planes.truncate(3);
            let (visible, colour) = (visible.clone(), formats::colour(info));
            Ok(Self { visible, format: info.format(), colour, components, planes, alpha, fields })
        };
        let bytes =
            |samples, rows| vec![Component::planar([packed_bytes(samples), rows], Coding::BYTE)];
        match storage {
            Storage::Packed if meta.is_none() && strides == [0] => {
                let samples = (info.width() * info.height()) as usize;
                place(bytes(samples, 1), 0, &[i32::MAX]).map(|mut layout: Self| {
                    layout.planes[0].stride = 0;
                    layout
                })
            }
            Storage::Packed => place(bytes(visible.columns.end, visible.rows.end), 0, &strides),
            _ => {
                // Each field has chroma rows of its own, which can take one more than the frame
                // would. Not every producer stores that one.
                let place = |fields| {
                    let components = formats::components(info, visible.columns.start, size, fields);
                    place(components, visible.rows.start, &strides)
                };
                place(fields).or_else(|_: String| place(1))
            }
        }
        .map_err(mismatch)
    }

    /// Where the picture's alpha lies, if it has any.
    pub fn alpha(&self) -> Option<Self> {
        let (component, plane) = self.alpha.clone()?;
        let (visible, components, planes) = (self.visible.clone(), vec![component], vec![plane]);
        Some(Self {
            visible,
            format: self.format,
            colour: Colour::GREY,
            components,
            planes,
            alpha: None,
            fields: self.fields,
        })
    }

    pub fn size(&self) -> [usize; 2] {
        [self.visible.columns.len(), self.visible.rows.len()]
    }

    /// The picture, given the bytes of each of `planes`.
    pub(super) fn frame<B>(&self, bytes: impl Iterator<Item = B>) -> Frame<B> {
        let planes =
            bytes.zip(&self.planes).map(|(bytes, plane)| Plane { bytes, stride: plane.stride });
        Frame {
            size: self.size(),
            colour: self.colour,
            planes: planes.collect(),
            components: self.components.clone(),
        }
    }
}

fn is_interlaced(info: &VideoInfo, buffer: &gst::BufferRef) -> bool {
    match info.interlace_mode() {
        VideoInterlaceMode::Interleaved => true,
        VideoInterlaceMode::Mixed => {
            buffer.video_flags().contains(gst_video::VideoBufferFlags::INTERLACED)
        }
        _ => false,
    }
}

fn visible_rect(info: &VideoInfo, buffer: &gst::BufferRef) -> Result<Rect, String> {
    let size = [info.width(), info.height()];
    let stored = video_meta(buffer).map_or(size, |meta| [meta.width(), meta.height()]);
    let crop = buffer.meta::<VideoCropMeta>().map(|crop| <[u32; 4]>::from(crop.rect()));
    let crop = crop.filter(|&[.., width, height]| width > 0 && height > 0);
    let [x, y, width, height] = crop.unwrap_or([0, 0, size[0], size[1]]);
    if x.saturating_add(width) > stored[0] || y.saturating_add(height) > stored[1] {
        return Err(format!(
            "Bad frame layout: expected a picture that holds {width}x{height} at {x},{y}, \
             got one of {}x{}",
            stored[0], stored[1]
        ));
    }
    let span = |start: u32, length: u32| start as usize..start as usize + length as usize;
    Ok(Rect { columns: span(x, width), rows: span(y, height) })
}

/// The strides of a buffer of `size` bytes that has no video meta.
fn plain_strides(storage: Storage, info: &VideoInfo, size: usize) -> Result<Vec<i32>, String> {
    let (width, height) = (info.width() as usize, info.height() as usize);
    let unit = info.comp_pstride(0) as usize;
    let stride = match storage {
        Storage::Standard if size < info.size() => return Err("the buffer is too short".into()),
        Storage::Standard => return Ok(info.stride().to_vec()),
        Storage::Mosaic => strides::infer(size, width * unit, height, unit)?,
        Storage::Packed
            if (packed_bytes(width * height)..packed_bytes(width) * height).contains(&size) =>
        {
            0
        }
        Storage::Packed => strides::infer(size, packed_bytes(width), height, 1)?,
    };
    Ok(vec![i32::try_from(stride).map_err(|_| "the buffer is too long")?])
}

/// A fault, with the layout that was expected and the one that came.
fn describe(fault: &str, storage: Storage, info: &VideoInfo, buffer: &gst::BufferRef) -> String {
    let (width, height) = (info.width() as usize, info.height() as usize);
    let mosaic = |kind: &str, bytes: usize| {
        format!("{width}x{height} {kind} samples, at least {bytes} bytes")
    };
    let expected = match storage {
        Storage::Standard => format!(
            "{} {width}x{height}, by default {} bytes with strides {:?} and offsets {:?}",
            info.format(),
            info.size(),
            info.stride(),
            info.offset()
        ),
        Storage::Mosaic if info.comp_pstride(0) == 1 => mosaic("one-byte", width * height),
        Storage::Mosaic => mosaic("two-byte", 2 * width * height),
        Storage::Packed => mosaic("packed", packed_bytes(width * height)),
    };
    let meta = video_meta(buffer)
        .map(|meta| format!(" with strides {:?} and offsets {:?}", meta.stride(), meta.offset()));
    let (size, meta) = (buffer.size(), meta.unwrap_or_default());
    format!("Bad frame layout: {fault}. Expected {expected}; got {size} bytes{meta}")
}

/// The bytes that each plane's components occupy from frame row `top` on, in a buffer of `size`.
fn locate_planes(
    components: &[Component],
    top: usize,
    strides: &[i32],
    offsets: &[usize],
    size: usize,
) -> Result<Vec<Plane<Range<usize>>>, String> {
    let locate = |index: usize| {
        let residents = components.iter().filter(|component| component.plane == index);
        let widest = residents.max_by_key(|component| component.bytes(0..component.size[0]).end);
        let widest = widest.expect("every plane has a component");
        let row_bytes = widest.bytes(0..widest.size[0]).end.next_multiple_of(widest.step);
        let stride = usize::try_from(strides[index])
            .map_err(|_| format!("plane {index} has a negative stride"))?;
        if stride < row_bytes {
            return Err(format!("plane {index} has a stride below its rows' {row_bytes} bytes"));
        }
        let row = |y: usize| offsets[index].saturating_add(y.saturating_mul(stride));
        let top = top >> widest.subsampling[1];
        let end = row(top + widest.size[1] - 1).saturating_add(row_bytes);
        if end > size {
            return Err(format!("plane {index} ends outside the buffer, at byte {end}"));
        }
        Ok(Plane { bytes: row(top)..end, stride })
    };
    let planes = (0..strides.len()).map(locate).collect::<Result<Vec<_>, _>>()?;
    let mut spans: Vec<_> = planes.iter().map(|plane| &plane.bytes).collect();
    spans.sort_by_key(|span| span.start);
    if spans.windows(2).any(|pair| pair[0].end > pair[1].start) {
        return Err("planes overlap".into());
    }
    Ok(planes)
}
