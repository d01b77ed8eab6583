//! A field of motion vectors.

use super::matcher::BLOCK;
use crate::tiles::prelude::*;

/// Vectors count in steps of a pixel of the full size over this.
pub const SUBPIXELS: i32 = 16;

/// Across and down.
pub type MotionVector = [i16; 2];

/// For each block, where its content was in the last frame.
#[derive(Default)]
pub struct Vectors {
    canvas: Canvas,
    /// The log2 of a block's side, in pixels of the full size.
    log2: u32,
}

/// The vectors along a row of pixels of the full size.
#[derive(Clone, Copy)]
pub struct VectorRow<'a> {
    vectors: &'a [MotionVector],
    log2: u32,
}

impl Vectors {
    /// Makes room for the blocks of a layer, as a frame of its size in which a vector is one
    /// sample.
    pub fn cover(&mut self, size: [usize; 2], layer: usize) -> ViewMut<'_> {
        let blocks = size.map(|length| length.div_ceil(BLOCK));
        self.log2 = BLOCK.ilog2() + layer as u32;
        let mut vectors = self.canvas.resized([2 * blocks[0], blocks[1]]);
        vectors.components[0] =
            Component::planar(blocks, Coding { bytes: size_of::<MotionVector>(), ..Coding::WORD });
        Frame::empty(size).join(vectors, [BLOCK.ilog2(); 2])
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> VectorRow<'_> {
        let row = self.canvas.row((y >> self.log2).min(self.canvas.size()[1] - 1));
        VectorRow { vectors: bytemuck::cast_slice(row), log2: self.log2 }
    }
}

impl VectorRow<'_> {
    /// Multiplies by `factor` those `values` that move. They belong to runs of `2^log2` pixels, from
    /// the `first` on, which starts a block if there are several.
    #[inline(always)]
    pub fn scale_moving(self, first: usize, log2: u32, factor: f32, values: &mut [f32]) {
        let shift = self.log2 - log2;
        let factors = self.vectors[first >> shift..].iter().map(|&vector| {
            std::hint::select_unpredictable(bytemuck::cast::<_, u32>(vector) != 0, factor, 1.0)
        });
        let scale = |(run, factor): (&mut [f32], f32)| run.iter_mut().for_each(|v| *v *= factor);
        let last = factors.clone().nth(values.len() >> shift).unwrap_or(1.0);
        let (runs, rest) = values.split_at_mut(values.len() >> shift << shift);
        // A constant length lets the compiler vectorise.
        match shift {
            0 => runs.chunks_exact_mut(1).zip(factors).for_each(scale),
            1 => runs.chunks_exact_mut(2).zip(factors).for_each(scale),
            2 => runs.chunks_exact_mut(4).zip(factors).for_each(scale),
            _ => unreachable!("no block is wider than four cells"),
        }
        scale((rest, last));
    }

    #[inline(always)]
    pub fn at(self, x: usize) -> [i32; 2] {
        let [dx, dy] = self.vectors[(x >> self.log2).min(self.vectors.len() - 1)];
        [dx.into(), dy.into()]
    }
}
