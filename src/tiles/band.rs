//! A thread's rows of a frame, and the copies that keep filtering in place correct at the seams.

use std::ops::Range;

use super::frame::Component;
use super::pair::FramePair;
use super::{pool, spares};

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

/// Where a band lies in one plane.
struct Cut {
    rows: Range<usize>,
    /// Those and its neighbours' rows within reach.
    reached: Range<usize>,
    row_bytes: usize,
}

impl Cut {
    fn new(components: &[Component], plane: usize, run: &Range<usize>, reach: usize) -> Self {
        let residents = components.iter().filter(|c| c.plane == plane);
        let row_bytes = residents.clone().map(|c| c.bytes(0..c.size[0]).end).max().unwrap_or(0);
        let (log2, height) = residents.fold((0, 0), |_, c| (c.subsampling[1], c.size[1]));
        let (rows, reach) = (subsample(run, log2, height), reach.div_ceil(1 << log2));
        let reached = rows.start.saturating_sub(reach)..height.min(rows.end + reach);
        Self { rows, reached, row_bytes }
    }
}

/// The rows of one plane that a band may write, and copies of its neighbours' rows within reach.
struct PlaneRows<'a> {
    cut: Cut,
    own: &'a mut [u8],
    /// The whole plane's input, if that lies elsewhere.
    source: Option<&'a [u8]>,
    stride: usize,
    /// The reached rows above the band, then those below it, without padding.
    seams: &'a [u8],
}

pub struct Band<'a> {
    /// In frame coordinates.
    pub rows: Range<usize>,
    pub components: &'a [Component],
    planes: Vec<PlaneRows<'a>>,
}

impl<'a> Band<'a> {
    /// Cuts a frame into the given runs of rows. So many `workers` copy the seams into `copies`.
    pub fn split(
        FramePair { source, destination: frame }: &'a mut FramePair,
        runs: &[Range<usize>],
        (reach, workers): (usize, usize),
        copies: &'a mut Vec<Saved>,
    ) -> Vec<Self> {
        let (components, count) = (&frame.components[..], frame.planes.len());
        let cuts = |run| (0..count).map(move |plane| Cut::new(components, plane, run, reach));
        copies.resize_with(runs.len() * count, Saved::new);
        if reach > 0 {
            let by_band = runs.iter().zip(copies.chunks_mut(count)).collect();
            pool::map(by_band, workers, |(run, copies)| {
                for ((cut, plane), saved) in cuts(run).zip(&frame.planes).zip(copies) {
                    let Cut { rows, reached, row_bytes } = cut;
                    for y in (reached.start..rows.start).chain(rows.end..reached.end) {
                        saved.0.extend_from_slice(&plane.bytes[y * plane.stride..][..row_bytes]);
                    }
                }
            });
        }

        let mut rests: Vec<_> =
            frame.planes.iter_mut().map(|p| (&mut *p.bytes, p.stride)).collect();
        let mut copies = copies.iter();
        let band = |run| {
            let planes = cuts(run).zip(&mut rests).zip(&mut copies).enumerate();
            let planes = planes.map(|(index, ((cut, (rest, stride)), saved))| {
                let length = rest.len().min(cut.rows.len() * *stride);
                PlaneRows {
                    own: rest.split_off_mut(..length).expect("it is that long"),
                    source: source.as_ref().and_then(|s| s.planes.get(index)).map(|p| p.bytes),
                    stride: *stride,
                    seams: &saved.0,
                    cut,
                }
            });
            Self { rows: run.clone(), components, planes: planes.collect() }
        };
        runs.iter().map(band).collect()
    }

    #[inline]
    pub fn row(&self, plane: usize, y: usize) -> &[u8] {
        let PlaneRows { cut, own, source, stride, seams } = &self.planes[plane];
        let Cut { rows, reached: Range { start: first, .. }, row_bytes } = cut;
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
        let PlaneRows { cut, own, stride, .. } = &mut self.planes[plane];
        &mut own[(y - cut.rows.start) * *stride..]
    }

    /// These bytes of a row of the destination, after copying the source's if there is one.
    #[inline]
    pub fn input_mut(&mut self, plane: usize, y: usize, bytes: Range<usize>) -> &mut [u8] {
        let PlaneRows { source, stride, .. } = self.planes[plane];
        let own = &mut self.row_mut(plane, y)[bytes.clone()];
        source.inspect(|source| own.copy_from_slice(&source[y * stride..][bytes]));
        own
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
            for y in 0..part.cut.rows.len() {
                visit(&mut part.own[y * part.stride..][span.clone()]);
            }
        }
    }
}
