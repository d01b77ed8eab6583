//! Where a filtered frame goes: into its own buffer if that is writable, or else into a pooled one.

use gst::BufferCopyFlags;
use gst::prelude::*;
use gst_video::VideoMeta;

use super::layout::{Layout, video_meta};
use crate::tiles::{FramePair, ViewMut};

pub struct Output {
    log: gst::DebugCategory,
    pool: Option<Pool>,
}

impl Output {
    pub fn new(log: gst::DebugCategory) -> Self {
        Self { log, pool: None }
    }

    /// Has `filter` change the picture, or each of its fields. If that cannot be done in place,
    /// `buffer` is replaced by one of the same layout.
    pub fn write(
        &mut self,
        element: &gst::Element,
        layout: &Layout,
        buffer: &mut gst::Buffer,
        mut filter: impl FnMut(usize, FramePair),
    ) -> Result<(), String> {
        let mut each_field = |mut frames: FramePair| {
            if layout.fields == 1 {
                return filter(0, frames);
            }
            // The rows of one field lie between the other's, where a filter would copy over them.
            frames.copy_except(&[]);
            for field in 0..layout.fields {
                filter(field, frames.destination.reborrow().field(field, layout.fields).into());
            }
        };
        let in_place = |frame: ViewMut| each_field(frame.into());
        let reason = match buffer.get_mut().filter(|buffer| buffer.is_all_memory_writable()) {
            Some(buffer) => match layout.write(buffer, in_place) {
                Ok(()) => return Ok(()),
                Err(_) => "its memory is read-only",
            },
            None => "others still hold it",
        };
        gst::debug!(self.log, obj = element, "filtering a frame into a copy: {reason}");
        let mut target = self.like(element, buffer, layout)?;
        layout.read(buffer, |source| {
            let fill =
                |destination: ViewMut| each_field(FramePair { source: Some(source), destination });
            layout.write(target.make_mut(), fill)
        })??;
        *buffer = target;
        Ok(())
    }

    /// A buffer with everything of `model` but the planes of its picture.
    fn like(
        &mut self,
        element: &gst::Element,
        model: &gst::BufferRef,
        layout: &Layout,
    ) -> Result<gst::Buffer, String> {
        let failed = |error: glib::BoolError| format!("No buffer for the filtered frame: {error}");
        let pool = match &mut self.pool {
            Some(pool) if pool.size == model.size() => pool,
            other => {
                gst::info!(self.log, obj = element, "pool: buffers of {} bytes", model.size());
                other.insert(Pool::new(model.size()).map_err(failed)?)
            }
        };
        let buffer = pool.buffers.acquire_buffer(None);
        let mut buffer = buffer.map_err(|flow| failed(glib::bool_error!("{flow}")))?;
        let target = buffer.make_mut();
        let details = BufferCopyFlags::FLAGS | BufferCopyFlags::TIMESTAMPS | BufferCopyFlags::META;
        model.copy_into(target, details, ..).map_err(failed)?;
        // Metas that describe memory are copied only along with it.
        if let Some(meta) = video_meta(model).filter(|_| video_meta(target).is_none()) {
            let size = (meta.width(), meta.height());
            VideoMeta::add_full(
                target,
                meta.video_frame_flags(),
                layout.format,
                size.0,
                size.1,
                meta.offset(),
                meta.stride(),
            )
            .map_err(failed)?;
        }

        let mut spans: Vec<_> = layout.planes.iter().map(|plane| plane.bytes.clone()).collect();
        spans.sort_by_key(|span| span.start);
        let (mut bytes, mut start) = (target.map_writable().map_err(failed)?, 0);
        for span in spans.into_iter().chain(std::iter::once(model.size()..0)) {
            if start < span.start {
                model
                    .copy_to_slice(start, &mut bytes[start..span.start])
                    .map_err(|_| "The frame's memory cannot be read")?;
            }
            start = span.end;
        }
        drop(bytes);
        Ok(buffer)
    }
}

struct Pool {
    buffers: gst::BufferPool,
    size: usize,
}

impl Pool {
    fn new(size: usize) -> Result<Self, glib::BoolError> {
        let buffers = gst::BufferPool::new();
        let mut config = buffers.config();
        config.set_params(
            None,
            size.try_into().map_err(|_| glib::bool_error!("over 4 GiB"))?,
            0,
            0,
        );
        let aligned = gst::AllocationParams::new(gst::MemoryFlags::empty(), 63, 0, 0);
        config.set_allocator(None::<&gst::Allocator>, Some(&aligned));
        buffers.set_config(config)?;
        buffers.set_active(true)?;
        Ok(Self { buffers, size })
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let _ = self.buffers.set_active(false);
    }
}
