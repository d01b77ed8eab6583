//! Twelve-bit samples, two in three bytes.

use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    None,
    /// GenICam's: p0 = b0 | (b1 & 15) << 8, p1 = b1 >> 4 | b2 << 4.
    Mono12p,
    /// GigE Vision's: p0 = b0 << 4 | (b1 & 15), p1 = b2 << 4 | b1 >> 4.
    Mono12Packed,
}

pub struct PackedFrame<'a> {
    /// With a stride of 0, each row follows the last at once, in the middle of a byte if need be.
    pub plane: &'a Plane<&'a [u8]>,
    pub packing: Packing,
    /// The stored picture's.
    pub width: usize,
    pub visible: &'a Rect,
}

impl PackedFrame<'_> {
    pub fn unpack(&self, engine: &Engine, canvas: &mut Canvas) {
        let target = canvas.resized([self.visible.columns.len(), self.visible.rows.len()]);
        engine.fill(
            target,
            Work { reach: 0, cost: 0.2 },
            vectorized!(|s, tile| self.unpack_tile(s, tile)),
        );
    }

    #[simd]
    fn unpack_tile<S: Simd>(&self, s: S, tile: &mut Tile) {
        let (mut row, width) = (Scratch::<f32>::default(), tile.width());
        for y in tile.rows() {
            let (x, source_y) =
                (self.visible.columns.start + tile.origin(), self.visible.rows.start + y);
            let (start, sample) = match self.plane.stride {
                0 => (0, source_y * self.width + x),
                stride => (source_y * stride, x),
            };
            let (skipped, count) = (sample % 2, sample % 2 + width);
            let bytes = &self.plane.bytes[start + sample / 2 * 3..][..(3 * count).div_ceil(2)];
            let (triples, rest) = bytes.as_chunks();
            let pairs = row.span_mut(0..count + 1).as_chunks_mut().0;
            for (pair, &triple) in pairs.iter_mut().zip(triples) {
                *pair = self.pair(triple);
            }
            if let [b0, b1] = *rest {
                pairs[triples.len()] = self.pair([b0, b1, 0]);
            }
            if skipped > 0 {
                row.span_mut(0..count).copy_within(skipped.., 0);
            }
            tile.store(s, 0, y, &row);
        }
    }

    #[inline(always)]
    fn pair(&self, [b0, b1, b2]: [u8; 3]) -> [f32; 2] {
        let (b0, b1, b2) = (u16::from(b0), u16::from(b1), u16::from(b2));
        let first =
            if self.packing == Packing::Mono12p { b0 | (b1 & 15) << 8 } else { b0 << 4 | b1 & 15 };
        [first.into(), (b2 << 4 | b1 >> 4).into()]
    }
}
