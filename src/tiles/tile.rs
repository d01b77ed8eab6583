//! What a kernel sees of a frame.

use std::ops::Range;

use fearless_simd::Simd;

use super::band::{Band, subsample};
use super::canvas::Floats;
use super::codec::Codec;
use super::cpu::Cpu;
use super::frame::{Component, Rect, View};
use super::lanes::Sample;
use super::primitives::{prefetch, prefetch_part};
use super::row::Row;

/// How many rows ahead to prefetch.
const AHEAD: usize = 2;

/// A row that a kernel will load soon, and asks for piece by piece while it computes.
#[derive(Clone, Copy, Default)]
pub struct Ahead<'a> {
    bytes: &'a [u8],
    step: usize,
}

impl Ahead<'_> {
    /// Asks for `count` samples from column `x` on.
    #[inline(always)]
    pub fn fetch<S: Simd>(self, s: S, x: usize, count: usize) {
        // Most pieces fit one cache line, and a loop for that one slows a light kernel.
        match count * self.step {
            0 => {}
            1..=64 => prefetch_part(s.level(), self.bytes, x * self.step, 1),
            length => prefetch_part(s.level(), self.bytes, x * self.step, length),
        }
    }
}

/// A strip of a band, with its halo.
///
/// Rows keep their numbers in the frame. Columns count from the left edge of the halo, which is a
/// multiple of 32 in the frame. A kernel treats both ends of a row as borders: where they are not,
/// the error stays inside the halo, which is never stored.
///
/// Storing a row destroys its input, so a kernel loads each row before it stores that row.
pub struct Tile<'a, 'b> {
    pub cpu: Cpu,
    /// What this tile produces, in frame coordinates.
    pub area: Rect,
    loaded: Range<usize>,
    height: usize,
    band: &'a mut Band<'b>,
    codec: Codec,
    /// Whether to fetch rows ahead of their loads.
    pub(super) prefetches: bool,
}

impl<'a, 'b> Tile<'a, 'b> {
    pub(super) fn new(
        cpu: Cpu,
        band: &'a mut Band<'b>,
        [width, height]: [usize; 2],
        columns: Range<usize>,
        halo: usize,
    ) -> Self {
        let loaded = columns.start.saturating_sub(halo)..width.min(columns.end + halo);
        let area = Rect { columns, rows: band.rows.clone() };
        Self { cpu, area, loaded, height, band, codec: Codec::default(), prefetches: false }
    }

    /// The rows to produce.
    pub fn rows(&self) -> Range<usize> {
        self.area.rows.clone()
    }

    /// The columns that are not halo.
    pub fn interior(&self) -> Range<usize> {
        self.area.columns.start - self.loaded.start..self.area.columns.end - self.loaded.start
    }

    /// The frame's column at which rows start.
    pub fn origin(&self) -> usize {
        self.loaded.start
    }

    pub fn width(&self) -> usize {
        self.loaded.len()
    }

    /// The width of a row and the height of the frame.
    pub fn size(&self) -> [usize; 2] {
        [self.width(), self.height]
    }

    /// [`size`](Self::size) for a subsampled component.
    pub fn size_of(&self, component: &Component) -> [usize; 2] {
        [self.columns_of(component).len(), component.size[1]]
    }

    /// [`rows`](Self::rows) for a subsampled component.
    pub fn rows_of(&self, component: &Component) -> Range<usize> {
        subsample(&self.area.rows, component.subsampling[1], component.size[1])
    }

    /// [`interior`](Self::interior) for a subsampled component.
    pub fn interior_of(&self, component: &Component) -> Range<usize> {
        subsample(&self.interior(), component.subsampling[0], self.columns_of(component).len())
    }

    pub fn component(&self, index: usize) -> &'b Component {
        &self.band.components[index]
    }

    /// Loads a row of the frame being filtered.
    pub fn load<S: Simd, T: Sample>(&mut self, s: S, index: usize, y: usize, out: &mut Row<T>) {
        let component = self.component(index);
        let columns = self.columns_of(component);
        self.prefetch(index, y);
        let source = (component, self.band.row(component.plane, y));
        self.codec.decode(s, source, columns.start, out.span_mut(0..columns.len()));
    }

    /// [`bytes`](Self::bytes), for a kernel that reads on downwards.
    #[inline(always)]
    pub(super) fn stored(&self, index: usize, y: usize) -> &[u8] {
        self.prefetch(index, y);
        self.bytes(index, y)
    }

    /// The stored bytes of a row with its halo, from its first sample to its last.
    #[inline(always)]
    pub fn bytes(&self, index: usize, y: usize) -> &[u8] {
        let component = self.component(index);
        &self.band.row(component.plane, y)[component.bytes(self.columns_of(component))]
    }

    /// Asks for a row shortly below `y`.
    #[inline(always)]
    fn prefetch(&self, index: usize, y: usize) {
        let component = self.component(index);
        if self.prefetches && self.rows_of(component).contains(&(y + AHEAD)) {
            prefetch(self.cpu.instructions, self.bytes(index, y + AHEAD));
        }
    }

    /// The first component's row that loading `y + 1` will ask for. It is empty unless other bytes lie
    /// between the samples: such a row is so long that asking for all of it at once stalls.
    #[inline(always)]
    pub fn ahead(&self, y: usize) -> Ahead<'_> {
        let (component, y) = (self.component(0), y + 1 + AHEAD);
        if component.is_contiguous() || !self.rows_of(component).contains(&y) {
            return Ahead::default();
        }
        Ahead { bytes: self.bytes(0, y), step: component.step }
    }

    /// Keeps loads from asking again for what comes [`ahead`](Self::ahead). A light kernel feels that.
    pub fn rely_on_ahead(&mut self) {
        self.prefetches &= self.component(0).is_contiguous();
    }

    /// Loads the matching part of a row of another frame.
    pub fn read<S: Simd, T: Sample>(
        &mut self,
        s: S,
        (frame, index): (&View, usize),
        y: usize,
        out: &mut Row<T>,
    ) {
        let component = &frame.components[index];
        let columns = self.columns_of(component);
        if self.prefetches && y + AHEAD < component.size[1] {
            prefetch(
                self.cpu.instructions,
                &frame.row(index, y + AHEAD)[component.bytes(columns.clone())],
            );
        }
        let source = (component, frame.row(index, y));
        self.codec.decode(s, source, columns.start, out.span_mut(0..columns.len()));
    }

    /// The matching part of a row of a canvas of floats.
    #[inline(always)]
    pub fn floats<'v>(&self, (frame, index): (&View<'v>, usize), y: usize) -> Floats<'v> {
        let component = &frame.components[index];
        let start = component.bytes(self.columns_of(component)).start;
        Floats {
            bytes: &frame.row(index, y)[start..],
            stride: frame.planes[component.plane].stride,
        }
    }

    /// Rounds, clamps and stores the interior of a row.
    pub fn store<S: Simd, T: Sample>(&mut self, s: S, index: usize, y: usize, row: &Row<T>) {
        let component = self.component(index);
        let origin = self.columns_of(component).start;
        let columns = subsample(&self.area.columns, component.subsampling[0], component.size[0]);
        let values = row.span(columns.start - origin..columns.end - origin);
        let target = (component, self.band.row_mut(component.plane, y));
        self.codec.encode(s, target, columns.start, values);
    }

    /// The stored bytes of the interior of a row, from its first sample to its last.
    #[inline(always)]
    pub fn bytes_mut(&mut self, index: usize, y: usize) -> &mut [u8] {
        let component = self.component(index);
        let columns = subsample(&self.area.columns, component.subsampling[0], component.size[0]);
        &mut self.band.row_mut(component.plane, y)[component.bytes(columns)]
    }

    /// The same, holding the input even if that lies elsewhere.
    #[inline(always)]
    pub(super) fn input_mut(&mut self, index: usize, y: usize) -> &mut [u8] {
        let component = self.component(index);
        let columns = subsample(&self.area.columns, component.subsampling[0], component.size[0]);
        self.band.input_mut(component.plane, y, component.bytes(columns))
    }

    fn columns_of(&self, component: &Component) -> Range<usize> {
        subsample(&self.loaded, component.subsampling[0], component.size[0])
    }
}
