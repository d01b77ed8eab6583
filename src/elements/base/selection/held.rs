//! Keeps boxes after they were last seen, and their number within bounds.

use std::ops::Range;

use crate::filters::masking::Area;
use crate::tiles::Rect;

/// A box that shares this much of their union with a held one is the same object, moved.
const SAME_OBJECT: f64 = 0.5;
/// Timestamps are rounded, and the frame at the end of the hold still counts.
const SLACK_SECONDS: f64 = 1e-4;
/// More boxes than this grid has cells are joined by the cell of their centre. That bounds the work
/// of matching and of drawing them.
const GRID: usize = 32;
const MOST_BOXES: usize = GRID * GRID;

#[derive(Clone)]
struct Sighting {
    area: Area,
    /// The seconds since then.
    age: f64,
    /// Then it stands for several objects, so no new box takes its place.
    is_joined: bool,
}

impl From<Area> for Sighting {
    fn from(area: Area) -> Self {
        Self { area, age: 0.0, is_joined: false }
    }
}

#[derive(Default)]
pub struct Held(Vec<Sighting>);

impl Held {
    /// Takes in the boxes `seen` in a `picture` that comes `seconds` after the last.
    pub fn update(&mut self, seen: Vec<Area>, seconds: f64, hold: f64, picture: &Rect) {
        let has_moved =
            |old: &Area| seen.len() <= MOST_BOXES && seen.iter().any(|new| is_same(old, new));
        self.0.retain_mut(|old| {
            old.age += seconds;
            hold > 0.0
                && old.age <= hold + SLACK_SECONDS
                && (old.is_joined || !has_moved(&old.area))
        });
        self.0.extend(seen.into_iter().map(Sighting::from));
        limit(&mut self.0, picture);
    }

    /// The boxes that count now, with these others.
    pub fn along_with(&self, others: impl Iterator<Item = Area>, picture: &Rect) -> Vec<Area> {
        let mut all = self.0.iter().cloned().chain(others.map(Sighting::from)).collect();
        limit(&mut all, picture);
        all.iter().map(|sighting| sighting.area.clone()).collect()
    }
}

fn limit(sightings: &mut Vec<Sighting>, picture: &Rect) {
    if sightings.len() <= MOST_BOXES {
        return;
    }
    let cell = |own: &Range<i64>, whole: &Range<usize>| {
        let centre = (own.start + own.end) / 2 - whole.start as i64;
        (centre * GRID as i64 / whole.len() as i64).clamp(0, GRID as i64 - 1) as usize
    };
    let mut cells: Vec<Option<Sighting>> = vec![None; MOST_BOXES];
    for new in sightings.drain(..) {
        let Area { columns, rows } = &new.area;
        match &mut cells[GRID * cell(rows, &picture.rows) + cell(columns, &picture.columns)] {
            Some(Sighting { area, age, is_joined }) => {
                (*area, *age, *is_joined) = (area.around(&new.area), age.min(new.age), true)
            }
            empty => *empty = Some(new),
        }
    }
    sightings.extend(cells.into_iter().flatten());
}

/// By intersection over union.
fn is_same(a: &Area, b: &Area) -> bool {
    let shared = |a: &Range<i64>, b: &Range<i64>| (a.end.min(b.end) - a.start.max(b.start)).max(0);
    let both = |a: &Area, b: &Area| {
        shared(&a.columns, &b.columns) as f64 * shared(&a.rows, &b.rows) as f64
    };
    let common = both(a, b);
    common > 0.0 && common >= SAME_OBJECT * (both(a, a) + both(b, b) - common)
}
