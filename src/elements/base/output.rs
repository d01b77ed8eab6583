//! Where a filtered frame goes: into its own buffer, or from a shared one into a pooled one.

use std::sync::Mutex;

use gst::BufferCopyFlags;
use gst::prelude::*;
use gst_video::{VideoFormat, VideoMeta};

use super::controls::lock;
use super::layout::{Layout, video_meta};
use crate::tiles::Picture;

/// A pool, and the size of its buffers.
#[derive(Default)]
pub struct Output(Mutex<Option<(gst::BufferPool, usize)>>);

impl Output {
    /// Has `filter` change the picture, or each of its fields. A decoder that keeps the frame as a
    /// reference, or a `tee`, gets it replaced by one of the same layout.
    pub fn write(
        &self,
        layout: &Layout,
        buffer: &mut gst::Buffer,
        mut filter: impl FnMut(usize, &mut Picture),
    ) -> Result<(), String> {
        let is_read_only = buffer
            .iter_memories()
            .any(|memory| memory.flags().contains(gst::MemoryFlags::READONLY));
        let is_shared = !buffer.is_writable() || !buffer.is_all_memory_writable() || is_read_only;
        // The rows of one field lie between the other's, and a meta of no format cannot be made
        // anew.
        let needs_copy = layout.fields > 1
            || video_meta(buffer).is_some_and(|meta| meta.format() == VideoFormat::Encoded);
        if !is_shared || needs_copy {
            return layout.write_fields(buffer.make_mut(), |field, frame| {
                filter(field, &mut frame.reborrow().into())
            });
        }
        let mut target = self.like(buffer, layout)?;
        layout.read(buffer, |source| {
            layout.write(target.make_mut(), |frame| {
                let mut picture = Picture::from_source(frame, &source);
                filter(0, &mut picture);
                picture.settled();
            })
        })??;
        *buffer = target;
        Ok(())
    }

    pub fn release(&self) {
        if let Some((pool, _)) = lock(&self.0).take() {
            let _ = pool.set_active(false);
        }
    }

    /// A buffer with everything of `model` but the planes of its picture.
    fn like(&self, model: &gst::BufferRef, layout: &Layout) -> Result<gst::Buffer, String> {
        let failed = |error: glib::BoolError| format!("No buffer for the filtered frame: {error}");
        let mut buffer = self.acquire(model.size()).map_err(failed)?;
        let target = buffer.make_mut();
        let details = BufferCopyFlags::FLAGS | BufferCopyFlags::TIMESTAMPS | BufferCopyFlags::META;
        model.copy_into(target, details, ..).map_err(failed)?;
        // Metas that describe memory are copied only along with it.
        if let Some(meta) = video_meta(model).filter(|_| video_meta(target).is_none()) {
            let size = (meta.width(), meta.height());
            VideoMeta::add_full(
                target,
                meta.video_frame_flags(),
                meta.format(),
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

    fn acquire(&self, size: usize) -> Result<gst::Buffer, glib::BoolError> {
        if lock(&self.0).as_ref().is_none_or(|&(_, pooled)| pooled != size) {
            self.release();
            let pool = gst::BufferPool::new();
            let mut config = pool.config();
            config.set_params(
                None,
                size.try_into().map_err(|_| glib::bool_error!("over 4 GiB"))?,
                0,
                0,
            );
            config.set_allocator(
                None::<&gst::Allocator>,
                Some(&gst::AllocationParams::new(gst::MemoryFlags::empty(), 63, 0, 0)),
            );
            pool.set_config(config)?;
            pool.set_active(true)?;
            *lock(&self.0) = Some((pool, size));
        }
        let pool = lock(&self.0).as_ref().map(|(pool, _)| pool.clone());
        pool.and_then(|pool| pool.acquire_buffer(None).ok())
            .ok_or_else(|| glib::bool_error!("the pool gives none"))
    }
}
