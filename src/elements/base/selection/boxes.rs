//! Finds a frame's boxes: in its metas, in recent frames, and in `rectangles`.

use gst_video::VideoRegionOfInterestMeta;

use crate::filters::masking::Area;

/// A box that shares this much of their union with a held one is the same object, moved.
const SAME_OBJECT: f64 = 0.5;
/// Timestamps are rounded, and the frame at the end of the hold still counts.
const SLACK_SECONDS: f64 = 1e-4;

/// None if it is empty.
fn area([x, y, width, height]: [i64; 4]) -> Option<Area> {
    (width > 0 && height > 0).then_some(Area { columns: x..x + width, rows: y..y + height })
}

pub fn parse(rectangles: &str) -> Result<Vec<Area>, String> {
    let one = |text: &str| {
        let numbers: Result<Vec<i32>, _> =
            text.split(',').map(|number| number.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[x, y, width, height]) if width >= 0 && height >= 0 => {
                Ok(area([x, y, width, height].map(i64::from)))
            }
            _ => Err(format!(
                "Bad rectangles: '{}' is not x,y,width,height in whole pixels, with no size below 0. \
                 Two boxes look like 10,20,64,48;100,20,64,48",
                text.trim()
            )),
        }
    };
    rectangles
        .split(';')
        .filter(|text| !text.trim().is_empty())
        .filter_map(|text| one(text).transpose())
        .collect()
}

/// The metas' boxes of these types, from the corner of the visible picture, which is at `origin`.
pub fn detected(buffer: &gst::BufferRef, labels: &str, origin: [usize; 2]) -> Vec<Area> {
    let labels: Vec<_> =
        labels.split(',').map(str::trim).filter(|label| !label.is_empty()).collect();
    let mut areas = Vec::new();
    let mut add = |label: Option<glib::Quark>, [x, y, width, height]: [i64; 4]| {
        if labels.is_empty() || label.is_some_and(|label| labels.contains(&label.as_str().as_str()))
        {
            areas.extend(area([x - origin[0] as i64, y - origin[1] as i64, width, height]));
        }
    };
    for meta in buffer.iter_meta::<VideoRegionOfInterestMeta>() {
        // Detectors store a corner beyond the left or the top edge as a wrapped number.
        let (x, y, width, height) = meta.rect();
        add(label_of(&meta), [(x as i32).into(), (y as i32).into(), width.into(), height.into()]);
    }
    #[cfg(feature = "analytics")]
    for meta in buffer.iter_meta::<gst_analytics::AnalyticsRelationMeta>() {
        use gst_analytics::prelude::*;
        for object in meta.iter::<gst_analytics::AnalyticsODMtd>() {
            if let Ok(place) = object.location() {
                add(object.obj_type(), [place.x, place.y, place.w, place.h].map(i64::from));
            }
        }
    }
    areas
}

/// The bindings' own getter cannot cope with a box of no type.
#[allow(unsafe_code)]
fn label_of(meta: &gst::MetaRef<VideoRegionOfInterestMeta>) -> Option<glib::Quark> {
    // SAFETY: the meta is borrowed, and its type is a quark or 0.
    unsafe { glib::translate::from_glib((*meta.as_ptr()).roi_type) }
}

/// Boxes, each with the seconds since it was last seen.
#[derive(Default)]
pub struct Held(Vec<(Area, f64)>);

impl Held {
    /// The boxes `seen` in a frame that comes `seconds` after the last, and those still held.
    pub fn update(&mut self, seen: Vec<Area>, seconds: f64, hold: f64) -> Vec<Area> {
        self.0.retain_mut(|(area, age)| {
            *age += seconds;
            *age <= hold + SLACK_SECONDS
                && hold > 0.0
                && !seen.iter().any(|new| overlap(area, new) >= SAME_OBJECT)
        });
        self.0.extend(seen.into_iter().map(|area| (area, 0.0)));
        self.0.iter().map(|(area, _)| area.clone()).collect()
    }
}

/// Intersection over union.
fn overlap(a: &Area, b: &Area) -> f64 {
    let shared = |a: &std::ops::Range<i64>, b: &std::ops::Range<i64>| {
        (a.end.min(b.end) - a.start.max(b.start)).max(0) as f64
    };
    let both = |a: &Area, b: &Area| shared(&a.columns, &b.columns) * shared(&a.rows, &b.rows);
    both(a, b) / (both(a, a) + both(b, b) - both(a, b))
}
