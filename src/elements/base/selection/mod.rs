//! Which pixels of a frame are filtered: its regions, less its holes.

mod boxes;
mod held;
mod settings;

pub use settings::{Holes, Regions, Settings, properties};

use super::layout::Layout;
use crate::filters::Second;
use crate::filters::masking::{self, Area, Masking, Operands, Reach};
use crate::tiles::{FramePair, Rect};
use held::Held;
use settings::{HoleKind, Side};

/// One stream's state.
#[derive(Default)]
pub struct Selection {
    held: Held,
    /// `rectangles` and its boxes.
    fixed: (String, Vec<Area>),
    /// Of the frame in hand. None chooses all of it.
    regions: Option<masking::Regions>,
    fields: usize,
    /// For each field, and whether it has any.
    holes: [(masking::Holes, bool); 2],
    masking: Masking,
}

impl Selection {
    /// Takes in the boxes of a frame that comes `seconds` after the last.
    pub fn find_boxes(
        &mut self,
        settings: &Settings,
        layout: &Layout,
        buffer: &gst::BufferRef,
        seconds: f32,
        warn: impl FnMut(&'static str),
    ) -> Result<(), String> {
        if self.fixed.0 != settings.rectangles {
            self.fixed = (settings.rectangles.clone(), boxes::parse(&settings.rectangles)?);
        }
        (self.regions, self.fields) = (None, layout.fields);
        if settings.regions == Side::None {
            self.forget();
            return Ok(());
        }
        let (seen, visible) = (boxes::detected(buffer, &settings.labels, warn), &layout.visible);
        let is_unreadable = seen.is_none();
        self.held.update(seen.unwrap_or_default(), seconds.into(), settings.hold, visible);
        if is_unreadable {
            return Ok(());
        }
        // Metas count from the corner of the stored picture, and all else from that of the visible one.
        let origin = [visible.columns.start, visible.rows.start].map(|n| n as i64);
        let fixed = self.fixed.1.iter().map(|area| area.moved(origin));
        let mut areas = self.held.along_with(fixed, visible);
        let (feather, [width, height]) = (settings.feather as usize, layout.size());
        areas.retain_mut(|area| {
            *area = area.moved(origin.map(|n| -n));
            for range in [&mut area.columns, &mut area.rows] {
                let more = (settings.margin * (range.end - range.start) as f64).round() as i64;
                *range = range.start - more..range.end + more;
            }
            area.within(feather, &Rect { columns: 0..width, rows: 0..height }).is_some()
        });
        let (inside, is_empty) = (settings.regions == Side::Inside, areas.is_empty());
        self.regions =
            (inside || !is_empty).then_some(masking::Regions { areas, inside, feather, pitch: 1 });
        Ok(())
    }

    /// Whether a filter of this reach has nothing to do in the frame.
    pub fn spares_all(&self, reach: Reach) -> bool {
        reach != Reach::Stream && self.regions.as_ref().is_some_and(|r| r.areas.is_empty())
    }

    /// Returns whether the frame has holes.
    pub fn find_holes(
        &mut self,
        settings: &Settings,
        layout: &Layout,
        buffer: &gst::BufferRef,
    ) -> Result<bool, String> {
        self.holes.iter_mut().for_each(|(_, found)| *found = false);
        let mut search = |find: &dyn Fn(&mut masking::Holes, usize) -> bool| {
            let fields = self.holes[..layout.fields].iter_mut().enumerate();
            fields.fold(false, |any, (field, (holes, found))| {
                *found = find(holes, field);
                any | *found
            })
        };
        match (settings.holes, layout.alpha()) {
            (HoleKind::Zero, _) => layout.read(buffer, |frame| {
                search(&|holes, field| holes.find_zeros(&frame.clone().field(field, layout.fields)))
            }),
            (HoleKind::Transparent, Some(alpha)) => layout.read(buffer, |frame| {
                alpha.read(buffer, |alpha| {
                    search(&|holes, field| {
                        holes.find_transparent(
                            &frame.clone().field(field, layout.fields),
                            &alpha.clone().field(field, layout.fields),
                        )
                    })
                })
            })?,
            _ => Ok(false),
        }
    }

    /// Has `filter` change what is selected of the frame, or of one of its fields.
    pub fn apply(
        &mut self,
        reach: Reach,
        field: usize,
        frames: FramePair,
        second: Option<Second>,
        filter: impl FnMut(Operands),
    ) {
        let thinned = self
            .regions
            .as_ref()
            .filter(|_| self.fields > 1)
            .map(|regions| regions.of_field(field, self.fields));
        let (holes, found) = &mut self.holes[field];
        self.masking.apply(
            (thinned.as_ref().or(self.regions.as_ref()), found.then_some(holes)),
            reach,
            frames,
            second,
            filter,
        );
    }

    /// Forgets the held boxes.
    pub fn forget(&mut self) {
        self.held = Held::default();
    }
}
