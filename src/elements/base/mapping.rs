//! Maps the picture that a [`Layout`] has found.

use std::ops::Range;

use gst_video::VideoMeta;

use super::layout::Layout;
use crate::tiles::{Plane, View, ViewMut};

impl Layout {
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

    /// Fails before it calls `write` if any of the memory cannot be written to.
    pub fn write<R>(
        &self,
        buffer: &mut gst::BufferRef,
        write: impl FnOnce(ViewMut) -> R,
    ) -> Result<R, String> {
        // Downstream cannot map a frame that has a meta with no planes.
        if let Some(meta) = buffer.meta_mut::<VideoMeta>().filter(|meta| meta.n_planes() == 0) {
            let _ = meta.remove();
        }
        let unmappable =
            |error| format!("The frame's memory cannot be mapped for writing: {error}");
        let scattered = |plane: &Plane<Range<usize>>| {
            buffer.find_memory(plane.bytes.clone()).is_none_or(|(memories, _)| memories.len() > 1)
        };
        // Mapping through the buffer is what merges memories.
        if self.planes.iter().any(scattered) {
            buffer.map_writable().map_err(unmappable)?;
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
}
