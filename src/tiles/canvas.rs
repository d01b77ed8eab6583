//! Whole planes that a filter keeps between passes or frames.

use fearless_simd::prelude::*;

use super::cpu::InstructionSet;
use super::frame::{Coding, Component, Frame, Plane, View, ViewMut};
use super::primitives::{prefetch, prefetch_part};

/// A plane of 16-bit words, or of floats, that tiles read and write like any component. Its memory
/// is reused.
pub struct Canvas {
    words: Vec<u16>,
    /// The first of them that starts a cache line.
    start: usize,
    size: [usize; 2],
    depth: u32,
}

impl Default for Canvas {
    fn default() -> Self {
        Self { words: Vec::new(), start: 0, size: [0; 2], depth: 16 }
    }
}

impl Canvas {
    /// The code of 1.0 at a depth of 16 bits.
    pub const ONE: f32 = u16::MAX as f32;
    /// The depth at which `f32` rows are stored as they are, to be read as [`Floats`].
    pub const FLOAT: u32 = 32;
    /// Words in a cache line. Rows that are whole lines long also start on one.
    const LINE: usize = 32;

    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    pub fn coding(&self) -> Coding {
        let (depth, bytes) = (self.depth, if self.depth == Self::FLOAT { 4 } else { 2 });
        Coding { bytes, depth, shift: 0, big_endian: cfg!(target_endian = "big") }
    }

    fn stride(&self) -> usize {
        self.coding().bytes * self.size[0]
    }

    /// Contents survive only while the size stays the same.
    pub fn resized(&mut self, size: [usize; 2]) -> ViewMut<'_> {
        self.reshaped(size, 16)
    }

    /// Like [`resized`](Self::resized), for samples of another depth.
    pub fn reshaped(&mut self, size: [usize; 2], depth: u32) -> ViewMut<'_> {
        (self.size, self.depth) = (size, depth);
        // A line to align the start, and one for a vector that overshoots the end.
        let needed = self.stride() / 2 * size[1] + 2 * Self::LINE;
        if self.words.len() < needed {
            self.words = vec![0; needed];
            self.start = (self.words.as_ptr().addr() / 2).wrapping_neg() % Self::LINE;
        }
        self.view_mut()
    }

    pub fn view_mut(&mut self) -> ViewMut<'_> {
        let (stride, component) = (self.stride(), Component::planar(self.size, self.coding()));
        let bytes = bytemuck::cast_slice_mut(&mut self.words[self.start..]);
        Frame::single(Plane { bytes, stride }, component)
    }

    pub fn view(&self) -> View<'_> {
        let plane = Plane { bytes: bytemuck::cast_slice(self.words()), stride: self.stride() };
        Frame::single(plane, Component::planar(self.size, self.coding()))
    }

    /// For the tiles of a frame that is `2^log2` times as large each way.
    pub fn view_under(&self, log2: u32) -> View<'_> {
        let mut view = self.view();
        view.components[0].subsampling = [log2; 2];
        view
    }

    /// All rows, one after the other.
    #[inline(always)]
    pub fn words(&self) -> &[u16] {
        &self.words[self.start..]
    }

    pub fn words_mut(&mut self) -> &mut [u16] {
        &mut self.words[self.start..]
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[u16] {
        &self.words()[y * self.size[0]..][..self.size[0]]
    }

    /// Asks for those of `count` words from `start` on that exist.
    #[inline(always)]
    pub fn prefetch(&self, set: InstructionSet, start: usize, count: usize) {
        prefetch(
            set,
            bytemuck::cast_slice(self.words().get(start..start + count).unwrap_or_default()),
        );
    }

    /// One sample, from 0 to 1.
    #[inline]
    pub fn at(&self, x: usize, y: usize) -> f32 {
        f32::from(self.row(y)[x]) / self.coding().full_scale()
    }
}

/// A row of a canvas of floats. It is read in place: a copy would wait for memory with nothing else
/// to do.
#[derive(Clone, Copy, Default)]
pub struct Floats<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) stride: usize,
}

impl Floats<'_> {
    /// Also asks for the vector below.
    #[inline(always)]
    pub fn get<S: Simd>(self, s: S, x: usize) -> S::f32s {
        prefetch_part(s.level(), self.bytes, self.stride + 4 * x, 1);
        S::u8s::from_slice(s, &self.bytes[4 * x..][..S::u8s::LEN]).bitcast()
    }
}
