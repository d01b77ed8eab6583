//! Descriptions of pixel memory: where each component's samples lie and how they are coded.

use std::ops::Range;

use super::lanes::FIXED_BITS;

/// How one sample is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coding {
    /// 1 or 2, or more for floats and where a whole pixel counts as one sample.
    pub bytes: usize,
    /// Significant bits.
    pub depth: u32,
    /// Unused bits below them.
    pub shift: u32,
    pub big_endian: bool,
}

impl Coding {
    pub const BYTE: Self = Self { bytes: 1, depth: 8, shift: 0, big_endian: false };
    pub const WORD: Self = Self { bytes: 2, depth: 16, shift: 0, big_endian: false };
    /// `i16` rows as a canvas holds them.
    pub const FIXED_POINT: Self =
        Self { depth: FIXED_BITS, big_endian: cfg!(target_endian = "big"), ..Self::WORD };

    /// Whether `i16` rows leave enough fractional bits.
    pub fn fits_fixed_point(self) -> bool {
        self.depth <= 10
    }

    /// The same, or the samples are such rows already.
    pub fn loads_as_fixed_point(self) -> bool {
        self.fits_fixed_point() || self.depth == FIXED_BITS
    }

    /// The code of the sample that `bytes` begins with.
    #[inline(always)]
    pub fn get(self, bytes: &[u8]) -> u16 {
        match self.bytes {
            1 => bytes[0].into(),
            _ if self.big_endian => u16::from_be_bytes([bytes[0], bytes[1]]),
            _ => u16::from_le_bytes([bytes[0], bytes[1]]) >> self.shift,
        }
    }

    #[inline(always)]
    pub fn set(self, bytes: &mut [u8], code: u16) {
        match self.bytes {
            1 => bytes[0] = code as u8,
            _ if self.big_endian => bytes[..2].copy_from_slice(&code.to_be_bytes()),
            _ => bytes[..2].copy_from_slice(&(code << self.shift).to_le_bytes()),
        }
    }

    pub fn full_scale(self) -> f32 {
        ((1u32 << self.depth) - 1) as f32
    }
}

/// One channel of a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Component {
    pub plane: usize,
    /// Bytes from the start of a row to its first sample.
    pub offset: usize,
    /// Bytes from one sample to the next.
    pub step: usize,
    pub coding: Coding,
    /// Samples across and down.
    pub size: [usize; 2],
    /// Log2 of the subsampling, across and down.
    pub subsampling: [u32; 2],
}

impl Component {
    /// A component that has the first plane to itself.
    pub fn planar(size: [usize; 2], coding: Coding) -> Self {
        Self { plane: 0, offset: 0, step: coding.bytes, coding, size, subsampling: [0; 2] }
    }

    /// Whether no other bytes lie between its samples.
    pub fn is_contiguous(&self) -> bool {
        self.step == self.coding.bytes
    }

    /// The bytes of a row from the first of these samples to the last.
    pub fn bytes(&self, columns: Range<usize>) -> Range<usize> {
        let start = self.offset + columns.start * self.step;
        match columns.len() {
            0 => 0..0,
            n => start..start + (n - 1) * self.step + self.coding.bytes,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    Grey,
    Yuv,
    Rgb,
}

/// What the codes mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour {
    pub model: Model,
    pub limited_range: bool,
    /// The shares of red, green and blue in luma.
    pub weights: [f32; 3],
}

impl Colour {
    pub const BT601: [f32; 3] = [0.299, 0.587, 0.114];
    pub const GREY: Self = Self { model: Model::Grey, limited_range: false, weights: Self::BT601 };

    pub fn is_chroma(&self, component: usize) -> bool {
        self.model == Model::Yuv && component > 0
    }

    /// The code of black (or of no colour), and the number of codes in the nominal range.
    pub fn range(&self, component: usize, coding: Coding) -> (f32, f32) {
        let scale = (1 << (coding.depth - 8)) as f32;
        match (self.is_chroma(component), self.limited_range) {
            (false, false) => (0.0, coding.full_scale()),
            (false, true) => (16.0 * scale, 219.0 * scale),
            (true, false) => (128.0 * scale, coding.full_scale()),
            (true, true) => (128.0 * scale, 224.0 * scale),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rect<T = usize> {
    pub columns: Range<T>,
    pub rows: Range<T>,
}

impl<T: Copy + Ord> Rect<T> {
    pub fn overlaps(&self, other: &Self) -> bool {
        let meet = |a: &Range<T>, b: &Range<T>| a.start < b.end && b.start < a.end;
        meet(&self.columns, &other.columns) && meet(&self.rows, &other.rows)
    }

    /// The smallest that holds both.
    pub fn around(&self, other: &Self) -> Self {
        let span = |a: &Range<T>, b: &Range<T>| a.start.min(b.start)..a.end.max(b.end);
        Self { columns: span(&self.columns, &other.columns), rows: span(&self.rows, &other.rows) }
    }
}

/// Rows `stride` bytes apart. The last may end with its last sample.
#[derive(Clone, PartialEq)]
pub struct Plane<B> {
    pub bytes: B,
    pub stride: usize,
}

/// A picture in borrowed memory. Alpha and padding are not among its components.
#[derive(Clone)]
pub struct Frame<B> {
    pub size: [usize; 2],
    pub colour: Colour,
    pub planes: Vec<Plane<B>>,
    pub components: Vec<Component>,
}

pub type View<'a> = Frame<&'a [u8]>;
pub type ViewMut<'a> = Frame<&'a mut [u8]>;

impl<B> Frame<B> {
    /// A frame of one component.
    pub fn single(plane: Plane<B>, component: Component) -> Self {
        let component = Component { plane: 0, subsampling: [0; 2], ..component };
        Self {
            size: component.size,
            colour: Colour::GREY,
            planes: vec![plane],
            components: vec![component],
        }
    }

    /// A frame with no components, to [`join`](Self::join) others to.
    pub fn empty(size: [usize; 2]) -> Self {
        Self { size, colour: Colour::GREY, planes: Vec::new(), components: Vec::new() }
    }

    /// Appends the components of a frame that covers this one at `1 / 2^subsampling` of its size.
    pub fn join(mut self, other: Self, subsampling: [u32; 2]) -> Self {
        let first = self.planes.len();
        self.components.extend(other.components.iter().map(|component| Component {
            plane: first + component.plane,
            subsampling,
            ..*component
        }));
        self.planes.extend(other.planes);
        self
    }
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn row(&self, component: usize, y: usize) -> &'a [u8] {
        let plane = &self.planes[self.components[component].plane];
        &plane.bytes[y * plane.stride..]
    }

    /// One component, as a picture of its own.
    pub fn component(&self, index: usize) -> Self {
        let component = self.components[index];
        Self::single(self.planes[component.plane].clone(), component)
    }

    /// One sample, for sparse probing.
    #[inline(always)]
    pub fn code(&self, index: usize, x: usize, y: usize) -> u16 {
        let component = &self.components[index];
        component.coding.get(&self.row(index, y)[component.offset + x * component.step..])
    }

    /// The codes of one row.
    #[inline(always)]
    pub fn codes(&self, index: usize, y: usize) -> impl Iterator<Item = u16> + use<'a> {
        let component = self.components[index];
        let samples =
            self.row(index, y)[component.bytes(0..component.size[0])].chunks(component.step);
        samples.map(move |bytes| component.coding.get(bytes))
    }
}

impl ViewMut<'_> {
    #[inline(always)]
    pub fn row_mut(&mut self, component: usize, y: usize) -> &mut [u8] {
        let plane = &mut self.planes[self.components[component].plane];
        &mut plane.bytes[y * plane.stride..]
    }

    pub fn reborrow(&mut self) -> ViewMut<'_> {
        let planes = self.planes.iter_mut();
        Frame {
            size: self.size,
            colour: self.colour,
            planes: planes.map(|p| Plane { bytes: &mut *p.bytes, stride: p.stride }).collect(),
            components: self.components.clone(),
        }
    }

    pub fn view(&self) -> View<'_> {
        let planes = self.planes.iter().map(|p| Plane { bytes: &*p.bytes, stride: p.stride });
        let Self { size, colour, .. } = *self;
        Frame { size, colour, planes: planes.collect(), components: self.components.clone() }
    }
}

/// Borrowed bytes, shared or exclusive.
pub trait Memory: Sized {
    /// Drops up to `count` bytes from the front.
    fn skip(self, count: usize) -> Self;
}

impl Memory for &[u8] {
    fn skip(self, count: usize) -> Self {
        &self[count.min(self.len())..]
    }
}

impl Memory for &mut [u8] {
    fn skip(self, count: usize) -> Self {
        let count = count.min(self.len());
        &mut self[count..]
    }
}

impl<B: Memory> Frame<B> {
    /// Every `count`th row from row `index` on, as a picture of its own.
    pub fn field(mut self, index: usize, count: usize) -> Self {
        let thin = |size: &mut [usize; 2]| size[1] = size[1].saturating_sub(index).div_ceil(count);
        thin(&mut self.size);
        self.components.iter_mut().for_each(|component| thin(&mut component.size));
        let alternate = |Plane { bytes, stride }: Plane<B>| Plane {
            bytes: bytes.skip(index * stride),
            stride: count * stride,
        };
        Self { planes: self.planes.into_iter().map(alternate).collect(), ..self }
    }
}
