//! Rows of a frame's own bytes, for kernels that are fastest without widening them.
//!
//! A pixel of up to four bytes is one sample here, so a packed format is read and written once for
//! all its channels. A kernel finds a byte's neighbours a pixel's width away.

use fearless_simd::prelude::*;

use super::row::{CAPACITY, MARGIN, MAX_WIDTH, Row};
use super::tile::Tile;

/// The memory of a row of 32-bit lanes holds a tile's row of the widest pixels.
pub type ByteRow = Row<i32>;

const MOST_BYTES: usize = 4 * MAX_WIDTH;
/// The furthest that a kernel may look to either side, in bytes.
const BYTE_REACH: isize = 256;

impl ByteRow {
    /// The vector `dx` bytes to the right of byte `x`.
    #[inline(always)]
    pub fn bytes<S: Simd>(&self, s: S, x: usize, dx: isize) -> S::u8s {
        let all: &[u8; 4 * CAPACITY] =
            bytemuck::cast_slice(&self.0).try_into().expect("it is that long");
        // The bounds let the compiler drop the index checks.
        let start =
            (4 * MARGIN + x.min(MOST_BYTES)).wrapping_add_signed(dx.clamp(-BYTE_REACH, BYTE_REACH));
        S::u8s::from_slice(s, &all[start..start + S::u8s::LEN])
    }

    /// Stores any vector in the place of the bytes from `x` on.
    #[inline(always)]
    pub fn set_bytes<S: Simd>(&mut self, x: usize, v: S::u8s) {
        let start = 4 * MARGIN + x.min(MOST_BYTES);
        v.store_slice(&mut bytemuck::cast_slice_mut(&mut self.0)[start..start + S::u8s::LEN]);
    }

    #[inline(always)]
    fn all_bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0[MARGIN..])
    }

    /// Of a row of `count` bytes, `step` to a pixel.
    #[inline(always)]
    fn repeat_edge_pixels(&mut self, count: usize, step: usize, reach: usize) {
        let (before, row) = bytemuck::cast_slice_mut::<_, u8>(&mut self.0).split_at_mut(4 * MARGIN);
        let (row, after) = row.split_at_mut(count);
        let (first, last) = (&row[..step], &row[count - step..]);
        for (to, from) in before.iter_mut().rev().take(reach * step).zip(first.iter().rev().cycle())
        {
            *to = *from;
        }
        for (to, from) in after.iter_mut().take(reach * step).zip(last.iter().cycle()) {
            *to = *from;
        }
    }
}

/// The bytes at which the vectors that cover `count` bytes start.
#[inline(always)]
pub fn byte_steps<S: Simd>(_: S, count: usize) -> impl Iterator<Item = usize> {
    (0..count.min(MOST_BYTES).div_ceil(S::u8s::LEN)).map(|i| i * S::u8s::LEN)
}

impl Tile<'_, '_> {
    /// The bytes in a pixel of the first component.
    pub fn pixel_bytes(&self) -> usize {
        self.component(0).step
    }

    /// Loads a row of the first component, and repeats its edge pixels `reach` times.
    #[inline(always)]
    pub fn load_bytes<S: Simd>(&self, s: S, y: usize, reach: usize, out: &mut ByteRow) {
        let (source, step, lanes) = (self.stored(0, y), self.pixel_bytes(), S::u8s::LEN);
        let row = out.all_bytes_mut();
        if source.len() < lanes {
            row[..source.len()].copy_from_slice(source);
        } else {
            for (to, from) in row.chunks_exact_mut(lanes).zip(source.chunks_exact(lanes)) {
                S::u8s::from_slice(s, from).store_slice(to);
            }
            let last = source.len() - lanes;
            S::u8s::from_slice(s, &source[last..]).store_slice(&mut row[last..][..lanes]);
        }
        out.repeat_edge_pixels(source.len(), step, reach);
    }

    /// The same for only the even or the odd bytes.
    #[inline(always)]
    pub fn load_alternate(&self, parity: u32, y: usize, reach: usize, out: &mut ByteRow) {
        let (pairs, _) = self.stored(0, y).as_chunks();
        for (byte, &pair) in out.all_bytes_mut().iter_mut().zip(pairs) {
            *byte = (u16::from_le_bytes(pair) >> (8 * parity)) as u8;
        }
        out.repeat_edge_pixels(pairs.len(), self.pixel_bytes() / 2, reach);
    }

    /// Stores the interior of such a row between the input's other bytes.
    #[inline(always)]
    pub fn store_alternate(&mut self, parity: u32, y: usize, row: &ByteRow) {
        let start = self.interior().start * self.pixel_bytes() / 2;
        let (pairs, _) = self.input_mut(0, y).as_chunks_mut();
        for (pair, &byte) in
            pairs.iter_mut().zip(&bytemuck::cast_slice::<_, u8>(&row.0[MARGIN..])[start..])
        {
            let others = u16::from_le_bytes(*pair) & (0xff00 >> (8 * parity));
            *pair = (others | u16::from(byte) << (8 * parity)).to_le_bytes();
        }
    }

    /// Stores the interior of a row of the first component, from the vectors that `bytes` gives for
    /// places in a loaded row.
    #[inline(always)]
    pub fn store_bytes<S: Simd>(&mut self, y: usize, mut bytes: impl FnMut(usize) -> S::u8s) {
        let (start, lanes) = (self.interior().start * self.pixel_bytes(), S::u8s::LEN);
        let mut vectors = self.bytes_mut(0, y).chunks_exact_mut(lanes);
        let end = start + vectors.len() * lanes;
        for (i, out) in vectors.by_ref().enumerate() {
            bytes(start + i * lanes).store_slice(out);
        }
        let rest = vectors.into_remainder();
        if !rest.is_empty() {
            store_part::<S>(bytes(end), rest);
        }
    }
}

#[cold]
#[inline(always)]
fn store_part<S: Simd>(v: S::u8s, out: &mut [u8]) {
    let mut whole = [0; 64];
    v.store_slice(&mut whole[..S::u8s::LEN]);
    out.copy_from_slice(&whole[..out.len()]);
}

/// Says which bytes of a row belong to the channels that a kernel is to change.
pub struct Channels {
    /// All ones or all zeros for each byte, from the start of a pixel on.
    pattern: [u8; 64 + 4],
    step: usize,
    all: bool,
    /// 0 or 1, if they are all the even or all the odd bytes, as in YUY2.
    pub parity: Option<u32>,
}

impl Channels {
    /// `bits` has one for each byte of a pixel.
    pub fn new(step: usize, bits: u8) -> Self {
        let pattern =
            std::array::from_fn(|i| if bits >> (i % step) & 1 == 1 { u8::MAX } else { 0 });
        let are_alternate = |parity: &u32| (0b0101 << parity) % (1 << step) == bits;
        let parity = (0..2).find(are_alternate).filter(|_| step.is_multiple_of(2));
        Self { pattern, step, all: bits.count_ones() as usize == step, parity }
    }

    /// `new` for those channels and `old` for the others, in the vector at byte `x`.
    #[inline(always)]
    pub fn blend<S: Simd>(&self, x: usize, new: S::u8s, old: S::u8s) -> S::u8s {
        if self.all {
            return new;
        }
        let phase = if self.step == 3 { x % 3 } else { 0 };
        let mask = S::u8s::from_slice(new.token(), &self.pattern[phase..][..S::u8s::LEN]);
        new & mask | old & !mask
    }
}
