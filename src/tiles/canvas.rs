//! Whole planes that a filter keeps between passes or frames.

use super::frame::{Coding, Component, Frame, Plane, View, ViewMut};

/// A 16-bit plane that tiles read and write like any component. Its memory is reused.
#[derive(Default)]
pub struct Canvas {
    bytes: Vec<u8>,
    size: [usize; 2],
}

impl Canvas {
    /// The code of 1.0.
    pub const ONE: f32 = u16::MAX as f32;

    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// Contents survive only while the size stays the same.
    pub fn resized(&mut self, size: [usize; 2]) -> ViewMut<'_> {
        let needed = 2 * size[0] * size[1];
        if self.bytes.len() < needed {
            self.bytes = vec![0; needed];
        }
        self.size = size;
        let plane = Plane { bytes: &mut self.bytes[..], stride: 2 * size[0] };
        Frame::single(plane, Component::planar(size, Coding::WORD))
    }

    pub fn view(&self) -> View<'_> {
        let plane = Plane { bytes: &self.bytes[..], stride: 2 * self.size[0] };
        Frame::single(plane, Component::planar(self.size, Coding::WORD))
    }

    /// For the tiles of a frame that is `2^log2` times as large each way.
    pub fn view_under(&self, log2: u32) -> View<'_> {
        let mut view = self.view();
        view.components[0].subsampling = [log2; 2];
        view
    }

    /// One sample, from 0 to 1.
    pub fn at(&self, x: usize, y: usize) -> f32 {
        let code = self.bytes.as_chunks().0[y * self.size[0] + x];
        f32::from(u16::from_le_bytes(code)) / Self::ONE
    }
}
