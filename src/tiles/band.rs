//! A thread's rows of a frame, and the copies that keep filtering in place correct at the seams.

use std::ops::Range;

use super::frame::Component;
use super::pair::FramePair;
use super::spares;

/// A copy of some of a frame's bytes, in spare memory. The thread that made it should also drop it.
pub struct Saved(Vec<u8>);

impl Saved {
    pub fn new() -> Self {
        Self(spares::take().map_or_else(Vec::new, |bytes| *bytes))
    }
}

impl Drop for Saved {
    fn drop(&mut self) {
        self.0.clear();
        spares::put_back(Box::new(std::mem::take(&mut self.0)));
    }
}

/// Frame coordinates as those of a subsampled plane with `len` samples.
pub fn subsample(range: &Range<usize>, log2: u32, len: usize) -> Range<usize> {
    (range.start >> log2).min(len)..range.end.div_ceil(1 << log2).min(len)
}

/// The rows of one plane that a band may write, and copies of its neighbours' rows within reach.
struct PlaneRows<'a> {
    own: &'a mut [u8],
    /// The whole plane's input, if that lies elsewhere.
    source: Option<&'a [u8]>,
    rows: Range<usize>,
    stride: usize,
    /// The rows from `first` down to the band, then those below it, each `row_bytes` long.
    seams: &'a [u8],
    first: usize,
    row_bytes: usize,
}

pub struct Band<'a> {
    /// In frame coordinates.
    pub rows: Range<usize>,
    pub components: &'a [Component],
    planes: Vec<PlaneRows<'a>>,
}

impl<'a> Band<'a> {
    /// Cuts a frame into the given runs of rows. `copies` keeps the copied seams.
    pub fn split(
        FramePair { source, destination: frame }: &'a mut FramePair,
        runs: &[Range<usize>],
        reach: usize,
        copies: &'a mut Vec<Saved>,
    ) -> Vec<Self> {
        let components = &frame.components[..];
        let empty = |rows: &Range<usize>| Self { rows: rows.clone(), components, planes: vec![] };
        let mut bands: Vec<Self> = runs.iter().map(empty).collect();
        copies.resize_with(runs.len() * frame.planes.len(), Saved::new);
        let mut copies = copies.iter_mut();

        for (index, plane) in frame.planes.iter_mut().enumerate() {
            let residents = components.iter().filter(|c| c.plane == index);
            let row_bytes = residents.clone().map(|c| c.bytes(0..c.size[0]).end).max().unwrap_or(0);
            let (log2, height) = residents.fold((0, 0), |_, c| (c.subsampling[1], c.size[1]));
            let (stride, reach) = (plane.stride, reach.div_ceil(1 << log2));

            let copy_seams = |(run, saved): (_, &'a mut Saved)| {
                let rows = subsample(run, log2, height);
                let first = rows.start.saturating_sub(reach);
                for y in (first..rows.start).chain(rows.end..height.min(rows.end + reach)) {
                    saved.0.extend_from_slice(&plane.bytes[y * stride..][..row_bytes]);
                }
                PlaneRows {
                    own: &mut [],
                    source: source
                        .as_ref()
                        .and_then(|s| s.planes.get(index))
                        .map(|plane| plane.bytes),
                    rows,
                    stride,
                    seams: &saved.0,
                    first,
                    row_bytes,
                }
            };
            let parts: Vec<_> = runs.iter().zip(&mut copies).map(copy_seams).collect();

            let mut rest = &mut *plane.bytes;
            for (band, part) in bands.iter_mut().zip(parts) {
                let (own, below) = rest.split_at_mut(rest.len().min(part.rows.len() * stride));
                rest = below;
                band.planes.push(PlaneRows { own, ..part });
            }
        }
        bands
    }

    #[inline]
    pub fn row(&self, plane: usize, y: usize) -> &[u8] {
        let PlaneRows { own, source, rows, stride, seams, first, row_bytes } = &self.planes[plane];
        if let Some(source) = source {
            return &source[y * stride..];
        }
        if rows.contains(&y) {
            return &own[(y - rows.start) * stride..];
        }
        let index = if y < rows.start { y - first } else { y - first - rows.len() };
        &seams[index * row_bytes..]
    }

    #[inline]
    pub fn row_mut(&mut self, plane: usize, y: usize) -> &mut [u8] {
        let PlaneRows { own, rows, stride, .. } = &mut self.planes[plane];
        &mut own[(y - rows.start) * *stride..]
    }

    /// Copies these columns of the band's own rows.
    pub fn save_columns(&mut self, columns: &Range<usize>) -> Saved {
        let mut saved = Saved::new();
        self.visit_columns(columns, |bytes| saved.0.extend_from_slice(bytes));
        saved
    }

    /// Exchanges these columns with what was saved of them.
    pub fn swap_columns(&mut self, columns: &Range<usize>, saved: &mut Saved) {
        let mut at = 0;
        self.visit_columns(columns, |bytes| {
            bytes.swap_with_slice(&mut saved.0[at..at + bytes.len()]);
            at += bytes.len();
        });
    }

    fn visit_columns(&mut self, columns: &Range<usize>, mut visit: impl FnMut(&mut [u8])) {
        for (index, part) in self.planes.iter_mut().enumerate() {
            let residents = self.components.iter().filter(|c| c.plane == index);
            let spans = residents.map(|c| c.bytes(subsample(columns, c.subsampling[0], c.size[0])));
            let Some(span) = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else {
                continue;
            };
            for y in 0..part.rows.len() {
                visit(&mut part.own[y * part.stride..][span.clone()]);
            }
        }
    }
}
