//! Which pixels of a frame are filtered: its regions, less its holes.

mod boxes;
mod settings;

pub use settings::{Holes, Regions, Settings, properties};

use gst::ClockTime;
use gst_video::VideoInfo;

use super::layout::Layout;
use super::timeline::Timeline;
use crate::filters::masking::{self, Area, Masking, Reach};
use crate::tiles::{Picture, Rect, View};
use boxes::Held;
use settings::{HoleKind, Side};

/// One stream's state.
#[derive(Default)]
pub struct Selection {
    timeline: Timeline,
    held: Held,
    /// `rectangles` and its boxes.
    fixed: (String, Vec<Area>),
    /// Of the frame in hand.
    regions: Option<masking::Regions>,
    fields: usize,
    /// For each field, and whether it has any.
    holes: [(masking::Holes, bool); 2],
    masking: Masking,
}

impl Selection {
    /// Takes in a frame. Returns whether a filter of this reach has anything to do in it.
    pub fn follow(
        &mut self,
        settings: &Settings,
        (info, layout, buffer): (&VideoInfo, &Layout, &gst::BufferRef),
        time: Option<ClockTime>,
        reach: Reach,
    ) -> Result<bool, String> {
        let seconds = self.timeline.step(time, info.fps());
        if self.fixed.0 != settings.rectangles {
            self.fixed = (settings.rectangles.clone(), boxes::parse(&settings.rectangles)?);
        }
        (self.regions, self.fields) = (None, layout.fields);
        if settings.regions == Side::None {
            self.flush();
            return Ok(true);
        }
        let origin = [layout.visible.columns.start, layout.visible.rows.start];
        let mut areas = self.held.update(
            boxes::detected(buffer, &settings.labels, origin),
            seconds.into(),
            settings.hold,
        );
        areas.extend_from_slice(&self.fixed.1);
        let (feather, [width, height]) = (settings.feather as usize, layout.size());
        areas.retain_mut(|area| {
            for range in [&mut area.columns, &mut area.rows] {
                let more = (settings.margin * (range.end - range.start) as f64).round() as i64;
                *range = range.start - more..range.end + more;
            }
            area.within(feather, &Rect { columns: 0..width, rows: 0..height }).is_some()
        });
        let (inside, is_empty) = (settings.regions == Side::Inside, areas.is_empty());
        self.regions =
            (inside || !is_empty).then_some(masking::Regions { areas, inside, feather, pitch: 1 });
        Ok(!(inside && is_empty) || reach == Reach::Stream)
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
        (field, side): (usize, Option<&View>),
        picture: &mut Picture,
        filter: impl FnMut(Option<&View>, &mut Picture),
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
            side,
            picture,
            filter,
        );
    }

    /// Forgets the held boxes.
    pub fn flush(&mut self) {
        self.held = Held::default();
    }
}
