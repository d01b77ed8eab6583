//! Checks that a buffer holds the frame that its caps and metas describe, and maps it.
//!
//! `VideoFrame` is not used: it trusts a meta's strides and offsets, and ignores cropping.

use std::ops::Range;

use gst_video::prelude::*;
use gst_video::{VideoCropMeta, VideoFormat, VideoInfo, VideoInterlaceMode, VideoMeta};

use super::formats;
use crate::tiles::{Colour, Component, Frame, Plane, Rect, View, ViewMut};

/// Where the visible picture lies in one buffer.
pub struct Layout {
    size: [usize; 2],
    colour: Colour,
    components: Vec<Component>,
    /// Each plane's bytes in the buffer, from its first visible row to its last visible sample.
    planes: Vec<Plane<Range<usize>>>,
    /// 2 if the picture is interlaced, else 1.
    pub fields: usize,
}

/// The part of the stored picture that is shown: the crop meta's rectangle, or the caps' size.
pub fn visible_rect(size: [usize; 2], buffer: &gst::BufferRef) -> Result<Rect, String> {
    let meta = buffer.meta::<VideoMeta>();
    let stored = meta.map_or(size, |meta| [meta.width() as usize, meta.height() as usize]);
    let crop = buffer.meta::<VideoCropMeta>().map(|crop| <[u32; 4]>::from(crop.rect()));
    let [x, y, width, height] = match crop.filter(|&[.., width, height]| width > 0 && height > 0) {
        Some(rect) => rect.map(|n| n as usize),
        None => [0, 0, size[0], size[1]],
    };
    if x.saturating_add(width) > stored[0] || y.saturating_add(height) > stored[1] {
        return Err(format!(
            "Bad frame layout: expected a picture that holds {width}x{height} at {x},{y}, \
             got one of {}x{}",
            stored[0], stored[1]
        ));
    }
    Ok(Rect { columns: x..x + width, rows: y..y + height })
}

impl Layout {
    pub fn new(info: &VideoInfo, buffer: &gst::BufferRef) -> Result<Self, String> {
        let meta = buffer.meta::<VideoMeta>();
        let (strides, offsets) = match &meta {
            Some(meta) => (meta.stride(), meta.offset()),
            None => (info.stride(), info.offset()),
        };
        let mismatch = |fault: &str| {
            format!(
                "Bad frame layout: {fault}. Expected {} {}x{}, by default {} bytes with strides {:?} \
                 and offsets {:?}; got {} bytes with strides {strides:?} and offsets {offsets:?}",
                info.format(),
                info.width(),
                info.height(),
                info.size(),
                info.stride(),
                info.offset(),
                buffer.size(),
            )
        };
        // Cameras label raw mosaics, which have no `VideoFormat`, as encoded.
        let format = meta.as_ref().map_or(info.format(), |meta| meta.format());
        if format != info.format() && format != VideoFormat::Encoded
            || strides.len() != info.n_planes() as usize
        {
            return Err(mismatch(&format!("the video meta says {format}")));
        }
        if meta.is_none() && buffer.size() < info.size() {
            return Err(mismatch("the buffer is too short"));
        }

        let rect = visible_rect([info.width() as usize, info.height() as usize], buffer)?;
        let size = [rect.columns.len(), rect.rows.len()];
        let mut components = formats::components(info, rect.columns.start, size);
        let planes = (0..strides.len()).map(|index| {
            let residents = components.iter().filter(|component| component.plane == index);
            let plane = locate(residents, rect.rows.start, strides[index], offsets[index], buffer);
            plane.map_err(|fault| mismatch(&format!("plane {index} {fault}")))
        });
        let mut planes = planes.collect::<Result<Vec<_>, _>>()?;
        let mut spans: Vec<_> = planes.iter().map(|plane| &plane.bytes).collect();
        spans.sort_by_key(|span| span.start);
        if spans.windows(2).any(|pair| pair[0].end > pair[1].start) {
            return Err(mismatch("planes overlap"));
        }

        components.truncate(3);
        planes.truncate(3);
        let flagged = buffer.video_flags().contains(gst_video::VideoBufferFlags::INTERLACED);
        let interlaced = match info.interlace_mode() {
            VideoInterlaceMode::Interleaved => true,
            VideoInterlaceMode::Mixed => flagged,
            _ => false,
        };
        let fields = if interlaced && size[1] > 1 { 2 } else { 1 };
        Ok(Self { size, colour: formats::colour(info), components, planes, fields })
    }

    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    pub fn read<R>(
        &self,
        buffer: &gst::BufferRef,
        read: impl FnOnce(View) -> R,
    ) -> Result<R, String> {
        let map = |plane: &Plane<Range<usize>>| {
            let (memories, skip) = buffer.find_memory(plane.bytes.clone())?;
            Some((buffer.map_range_readable(memories).ok()?, skip..skip + plane.bytes.len()))
        };
        let maps: Option<Vec<_>> = self.planes.iter().map(map).collect();
        let maps = maps.ok_or("The frame's memory cannot be mapped for reading")?;
        Ok(read(self.frame(maps.iter().map(|(map, bytes)| &map[bytes.clone()]))))
    }

    /// Memory that is shared or read-only is replaced by a copy first.
    pub fn write<R>(
        &self,
        buffer: &mut gst::BufferRef,
        write: impl FnOnce(ViewMut) -> R,
    ) -> Result<R, String> {
        let unmappable =
            |error| format!("The frame's memory cannot be mapped for writing: {error}");
        let scattered = |plane: &Plane<Range<usize>>| {
            buffer.find_memory(plane.bytes.clone()).is_none_or(|(memories, _)| memories.len() > 1)
        };
        // Mapping through the buffer is what merges memories and makes them exclusive.
        if self.planes.iter().any(scattered) {
            buffer.map_writable().map_err(unmappable)?;
        }
        for index in 0..buffer.n_memory() {
            buffer.map_range_writable(index..=index).map_err(unmappable)?;
        }
        let memories = buffer.iter_memories_mut().map_err(unmappable)?;
        let maps: Result<Vec<_>, _> = memories.map(|memory| memory.map_writable()).collect();
        let mut maps = maps.map_err(unmappable)?;

        let mut planes: Vec<&mut [u8]> = self.planes.iter().map(|_| &mut [][..]).collect();
        let mut order: Vec<_> =
            self.planes.iter().map(|plane| &plane.bytes).zip(&mut planes).collect();
        order.sort_by_key(|(span, _)| span.start);
        let mut memories = maps.iter_mut().map(|map| map.as_mut_slice());
        let (mut rest, mut position) = (&mut [][..], 0);
        for (span, plane) in order {
            while position + rest.len() < span.end {
                position += rest.len();
                rest = memories.next().expect("the planes lie inside the buffer");
            }
            (*plane, rest) = rest[span.start - position..].split_at_mut(span.len());
            position = span.end;
        }
        Ok(write(self.frame(planes.into_iter())))
    }

    /// Calls `write` on the whole picture, or on each of its fields, with the field's number.
    pub fn write_fields(
        &self,
        buffer: &mut gst::BufferRef,
        mut write: impl FnMut(usize, &mut ViewMut),
    ) -> Result<(), String> {
        self.write(buffer, |mut frame| {
            for field in 0..self.fields {
                write(field, &mut frame.reborrow().field(field, self.fields));
            }
        })
    }

    fn frame<B>(&self, bytes: impl Iterator<Item = B>) -> Frame<B> {
        let planes =
            bytes.zip(&self.planes).map(|(bytes, plane)| Plane { bytes, stride: plane.stride });
        Frame {
            size: self.size,
            colour: self.colour,
            planes: planes.collect(),
            components: self.components.clone(),
        }
    }
}

/// The bytes that a plane's components occupy from frame row `top` on, or what is wrong with them.
pub fn locate<'a>(
    residents: impl Iterator<Item = &'a Component>,
    top: usize,
    stride: i32,
    offset: usize,
    buffer: &gst::BufferRef,
) -> Result<Plane<Range<usize>>, String> {
    let widest = residents.max_by_key(|component| component.bytes(0..component.size[0]).end);
    let widest = widest.expect("every plane has a component");
    let row_bytes = widest.bytes(0..widest.size[0]).end.next_multiple_of(widest.step);
    let stride = usize::try_from(stride).map_err(|_| "has a negative stride")?;
    if stride < row_bytes {
        return Err(format!("has a stride below its rows' {row_bytes} bytes"));
    }
    let row = |y: usize| offset.saturating_add(y.saturating_mul(stride));
    let top = top >> widest.subsampling[1];
    let end = row(top + widest.size[1] - 1).saturating_add(row_bytes);
    if end > buffer.size() {
        return Err(format!("ends outside the buffer, at byte {end}"));
    }
    Ok(Plane { bytes: row(top)..end, stride })
}
