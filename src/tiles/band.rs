//! A thread's share of a frame, and the copies that keep filtering in place correct at the seams.

use std::cell::RefCell;
use std::ops::Range;

use super::frame::Component;
use super::picture::Picture;

thread_local!(static FREE: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) });

/// Bytes on loan from the free list of the thread that made them, which must also drop them.
pub struct Stash(Vec<u8>);

impl Stash {
    pub fn new() -> Self {
        let mut bytes = FREE.with_borrow_mut(Vec::pop).unwrap_or_default();
        bytes.clear();
        Self(bytes)
    }
}

impl Drop for Stash {
    fn drop(&mut self) {
        FREE.with_borrow_mut(|free| free.push(std::mem::take(&mut self.0)));
    }
}

/// Frame coordinates as those of a subsampled plane with `len` samples.
pub fn subsample(range: &Range<usize>, log2: u32, len: usize) -> Range<usize> {
    (range.start >> log2).min(len)..range.end.div_ceil(1 << log2).min(len)
}

/// The rows of one plane that a band may write, and copies of its neighbours' rows within reach.
struct Share<'a> {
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
    shares: Vec<Share<'a>>,
}

impl<'a> Band<'a> {
    /// Cuts a frame into the given runs of rows. `stashes` keeps the copied seams.
    pub fn split(
        Picture { frame, sources, .. }: &'a mut Picture,
        runs: &[Range<usize>],
        reach: usize,
        stashes: &'a mut Vec<Stash>,
    ) -> Vec<Self> {
        let components = &frame.components[..];
        let empty = |rows: &Range<usize>| Self { rows: rows.clone(), components, shares: vec![] };
        let mut bands: Vec<Self> = runs.iter().map(empty).collect();
        stashes.resize_with(runs.len() * frame.planes.len(), Stash::new);
        let mut stashes = stashes.iter_mut();

        for (index, plane) in frame.planes.iter_mut().enumerate() {
            let residents = components.iter().filter(|c| c.plane == index);
            let row_bytes = residents.clone().map(|c| c.bytes(0..c.size[0]).end).max().unwrap_or(0);
            let (log2, height) = residents.fold((0, 0), |_, c| (c.subsampling[1], c.size[1]));
            let (stride, reach) = (plane.stride, reach.div_ceil(1 << log2));

            let copy_seams = |(run, stash): (_, &'a mut Stash)| {
                let rows = subsample(run, log2, height);
                let first = rows.start.saturating_sub(reach);
                for y in (first..rows.start).chain(rows.end..height.min(rows.end + reach)) {
                    stash.0.extend_from_slice(&plane.bytes[y * stride..][..row_bytes]);
                }
                Share {
                    own: &mut [],
                    source: sources[index],
                    rows,
                    stride,
                    seams: &stash.0,
                    first,
                    row_bytes,
                }
            };
            let shares: Vec<_> = runs.iter().zip(&mut stashes).map(copy_seams).collect();

            let mut rest = &mut *plane.bytes;
            for (band, share) in bands.iter_mut().zip(shares) {
                let (own, below) = rest.split_at_mut(rest.len().min(share.rows.len() * stride));
                rest = below;
                band.shares.push(Share { own, ..share });
            }
        }
        bands
    }

    #[inline]
    pub fn row(&self, plane: usize, y: usize) -> &[u8] {
        let Share { own, source, rows, stride, seams, first, row_bytes } = &self.shares[plane];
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
        let Share { own, rows, stride, .. } = &mut self.shares[plane];
        &mut own[(y - rows.start) * *stride..]
    }

    /// Copies these columns of the band's own rows.
    pub fn save_columns(&mut self, columns: &Range<usize>) -> Stash {
        let mut stash = Stash::new();
        self.visit_columns(columns, |bytes| stash.0.extend_from_slice(bytes));
        stash
    }

    /// Exchanges these columns with what was saved of them.
    pub fn swap_columns(&mut self, columns: &Range<usize>, stash: &mut Stash) {
        let mut at = 0;
        self.visit_columns(columns, |bytes| {
            bytes.swap_with_slice(&mut stash.0[at..at + bytes.len()]);
            at += bytes.len();
        });
    }

    fn visit_columns(&mut self, columns: &Range<usize>, mut visit: impl FnMut(&mut [u8])) {
        for (index, share) in self.shares.iter_mut().enumerate() {
            let residents = self.components.iter().filter(|c| c.plane == index);
            let spans = residents.map(|c| c.bytes(subsample(columns, c.subsampling[0], c.size[0])));
            let Some(span) = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else {
                continue;
            };
            for y in 0..share.rows.len() {
                visit(&mut share.own[y * share.stride..][span.clone()]);
            }
        }
    }
}
