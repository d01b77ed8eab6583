//! Confines any filter to regions of a frame, and keeps holes out of it.
//!
//! The filter works on a copy of each part that matters, with as much around it as it can reach.
//! The chosen samples are then merged back.

mod coverage;
mod holes;
mod merge;

pub use coverage::{Area, Regions};
pub use holes::Holes;

use crate::tiles::{Excerpt, Picture, Rect, View};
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

/// With more boxes, or parts that cover more of the frame, one part serves them all.
const MOST_PARTS: usize = 64;
const MOST_SHARE: f32 = 0.7;

#[derive(Default)]
pub struct Masking {
    copy: Excerpt,
}

impl Masking {
    /// Has `filter` change what `regions` chooses of `picture`, or all of it. `filter` gets the
    /// matching part of `side`.
    pub fn apply(
        &mut self,
        (regions, mut holes): (Option<&Regions>, Option<&mut Holes>),
        reach: Reach,
        side: Option<&View>,
        picture: &mut Picture,
        mut filter: impl FnMut(Option<&View>, &mut Picture),
    ) {
        if regions.is_none() && holes.is_none() {
            return filter(side, picture);
        }
        let whole = Rect { columns: 0..picture.size[0], rows: 0..picture.size[1] };
        let parts = match (regions, reach) {
            (Some(regions), Reach::Within(reach)) if regions.inside && holes.is_none() => {
                parts(regions, reach, &whole)
            }
            _ => vec![whole.clone()],
        };
        let mut frame = picture.settled();
        for part in &parts {
            let side = side.map(|side| side.clone().cropped(part));
            let source = frame.view().cropped(part);
            let result = if let Some(holes) = &mut holes {
                let mut copy = self.copy.copy_of(&source);
                holes.fill(&mut copy);
                let mut picture = Picture::from(copy.reborrow());
                picture.known = Some(holes.known(&source));
                filter(side.as_ref(), &mut picture);
                holes.keep_apart(&mut copy);
                copy
            } else if *part == whole {
                let mut picture = self.copy.like(&source);
                filter(side.as_ref(), &mut picture);
                picture.settled();
                self.copy.last(&source)
            } else {
                let mut copy = self.copy.copy_of(&source);
                filter(side.as_ref(), &mut copy.reborrow().into());
                copy
            };
            let known = holes.as_ref().map(|holes| holes.known(&source));
            merge::merge(
                &result.view(),
                Coverage::new(regions, part),
                known.as_ref(),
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
        let even = |range: std::ops::Range<usize>, end: usize| {
            range.start & !1..range.end.next_multiple_of(2).min(end)
        };
        Some(Rect { columns: even(columns, whole.columns.end), rows: even(rows, whole.rows.end) })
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
