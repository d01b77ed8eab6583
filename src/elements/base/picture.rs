//! A frame of a second input.

use std::sync::atomic::{AtomicU64, Ordering};

use gst_video::VideoInfo;

use super::layout::Layout;

#[derive(Clone)]
pub struct Picture {
    pub info: VideoInfo,
    pub buffer: gst::Buffer,
    /// Two have the same only if they show the same, so what is derived from one can be kept.
    pub id: u64,
}

impl Picture {
    pub fn new(info: VideoInfo, buffer: gst::Buffer) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { info, buffer, id: NEXT.fetch_add(1, Ordering::Relaxed) }
    }

    pub fn layout(&self) -> Result<Layout, String> {
        Layout::new(&self.info, &self.buffer)
    }

    /// Takes the id of the `last` one if it is the same memory, as `imagefreeze` and `videorate` send
    /// it. Nobody can have written to that, since `last` still holds it.
    pub fn follow(&mut self, last: &Self) {
        let [own, lasts] = [&*self, last].map(|p| p.buffer.iter_memories().map(|m| m.as_ptr()));
        if own.eq(lasts) && self.layout() == last.layout() {
            self.id = last.id;
        }
    }
}
