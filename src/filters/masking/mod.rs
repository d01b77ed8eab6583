//! Confines any filter to regions of a frame, and keeps holes out of it.
//!
//! The filter works on a copy of each part that matters, with as much around it as it can reach.
//! The chosen samples are then merged back.

mod coverage;
mod holes;
mod merge;

pub use coverage::{Area, Regions};
pub use holes::Holes;

use super::Second;
use crate::tiles::{Excerpt, FramePair, Rect, View};
use coverage::Coverage;

/// What a pixel's result depends on.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// The pixels up to this far away, in subsampled planes too.
    Within(usize),
    Frame,
    /// Past frames too, so the filter has to see every frame.
    Stream,
}

/// What a filter works on.
pub struct Operands<'a> {
    pub frames: FramePair<'a>,
    /// If the frame has holes: components like its own that are 0 in them and 1 elsewhere. The holes
    /// have been filled from their surroundings, so only statistics need to mind them.
    pub mask: Option<View<'a>>,
    pub second: Option<Second<'a>>,
}

/// With more boxes, or parts that cover more of the frame, one part serves them all.
const MOST_PARTS: usize = 64;
const MOST_SHARE: f32 = 0.7;

#[derive(Default)]
pub struct Masking {
    copy: Excerpt,
}

impl Masking {
    /// Has `filter` change what `regions` chooses of a frame, or all of it.
    pub fn apply(
        &mut self,
        (regions, mut holes): (Option<&Regions>, Option<&mut Holes>),
        reach: Reach,
        mut frames: FramePair,
        second: Option<Second>,
        mut filter: impl FnMut(Operands),
    ) {
        if regions.is_none() && holes.is_none() {
            return filter(Operands { frames, mask: None, second });
        }
        frames.copy_except(&[]);
        let mut frame = frames.destination;
        let whole = Rect { columns: 0..frame.size[0], rows: 0..frame.size[1] };
        let parts = match (regions, reach) {
            (Some(regions), Reach::Within(reach)) if regions.inside && holes.is_none() => {
                parts(regions, reach, &whole)
            }
            _ => vec![whole.clone()],
        };
        for part in &parts {
            let second = second.clone().map(|second| second.under(part));
            let input = frame.view().cropped(part);
            let (source, mut result) = match *part == whole && holes.is_none() {
                true => (Some(input.clone()), self.copy.like(&input)),
                false => (None, self.copy.copy_of(&input)),
            };
            if let Some(holes) = &mut holes {
                holes.fill(&mut result);
            }
            let (holes, mask) = (holes.as_deref(), holes.as_ref().map(|holes| holes.mask(&input)));
            let frames = FramePair { source, destination: result.reborrow() };
            filter(Operands { frames, mask: mask.clone(), second });
            holes.inspect(|holes| holes.keep_apart(&mut result));
            merge::merge(
                &result.view(),
                Coverage::new(regions, part),
                mask.as_ref(),
                &mut frame.reborrow().cropped(part),
            );
        }
    }
}

/// Rectangles that do not overlap, and hold every chosen pixel with all that it depends on.
fn parts(regions: &Regions, reach: usize, whole: &Rect) -> Vec<Rect> {
    let grown = regions.areas.iter().filter_map(|area| {
        area.within(regions.feather, whole)?;
        let Rect { columns, rows } = area.within(regions.feather + reach + 1, whole)?;
        // So that subsampled planes, halved once more, stay on the frame's grid.
        let align = |range: std::ops::Range<usize>, end: usize| {
            range.start & !3..range.end.next_multiple_of(4).min(end)
        };
        Some(Rect { columns: align(columns, whole.columns.end), rows: align(rows, whole.rows.end) })
    });
    let mut parts: Vec<Rect> = Vec::new();
    if regions.areas.len() > MOST_PARTS {
        parts.extend(grown.reduce(|a, b| a.around(&b)));
    } else {
        for mut rect in grown {
            while let Some(index) = parts.iter().position(|part| part.overlaps(&rect)) {
                rect = rect.around(&parts.swap_remove(index));
            }
            parts.push(rect);
        }
    }
    let area = |rect: &Rect| (rect.columns.len() * rect.rows.len()) as f32;
    if parts.iter().map(area).sum::<f32>() > MOST_SHARE * area(whole) {
        vec![whole.clone()]
    } else {
        parts
    }
}
