//! From boxes to how much of the filtered picture each pixel gets.

use std::ops::Range;

use crate::tiles::Rect;

/// The weight of a pixel that is wholly filtered.
pub const FULL: u8 = u8::MAX;

/// A box that is not empty, and may lie outside the frame.
pub type Area = Rect<i64>;

impl Area {
    pub fn moved(&self, [dx, dy]: [i64; 2]) -> Self {
        let Self { columns, rows } = self;
        Self { columns: columns.start + dx..columns.end + dx, rows: rows.start + dy..rows.end + dy }
    }

    /// What lies in `rect` of it, grown by `more` on every side.
    pub fn within(&self, more: usize, rect: &Rect) -> Option<Rect> {
        let clip = |own: &Range<i64>, limits: &Range<usize>| {
            let inside = |n: i64| n.clamp(limits.start as i64, limits.end as i64) as usize;
            Some(inside(own.start - more as i64)..inside(own.end + more as i64))
                .filter(|range| !range.is_empty())
        };
        Some(Rect {
            columns: clip(&self.columns, &rect.columns)?,
            rows: clip(&self.rows, &rect.rows)?,
        })
    }
}

#[derive(Clone)]
pub struct Regions {
    pub areas: Vec<Area>,
    /// Whether the boxes are filtered, or everything else.
    pub inside: bool,
    /// The pixels around each box over which its share falls to nothing.
    pub feather: usize,
    /// Frame rows from one row of the picture to the next: 2 in a field.
    pub pitch: usize,
}

impl Regions {
    /// The same in the rows of one field.
    pub fn of_field(&self, index: usize, count: usize) -> Self {
        let row = |y: i64| (y - index as i64 + count as i64 - 1).div_euclid(count as i64);
        let thin = |area: &Area| Area {
            columns: area.columns.clone(),
            rows: row(area.rows.start)..row(area.rows.end),
        };
        let areas = self
            .areas
            .iter()
            .map(thin)
            .filter(|area| !area.rows.is_empty() || self.feather > 0)
            .collect();
        Self { areas, pitch: count, ..*self }
    }
}

/// Gives the rows of one part of a picture, from the top.
pub struct Coverage<'a> {
    regions: Option<&'a Regions>,
    part: &'a Rect,
    y: usize,
    /// Boxes and the pixels that they touch: those still to come, topmost last, and those that
    /// reach this row, from the left.
    waiting: Vec<(&'a Area, Rect)>,
    active: Vec<(&'a Area, Rect)>,
    weights: Vec<u8>,
    /// For a feather: those boxes again, from the rightmost end, and the weights unrounded.
    by_end: Vec<&'a Area>,
    soft: Vec<f32>,
}

impl<'a> Coverage<'a> {
    /// Without regions, everything is chosen.
    pub fn new(regions: Option<&'a Regions>, part: &'a Rect) -> Self {
        let touching = |regions: &'a Regions| {
            regions
                .areas
                .iter()
                .filter_map(|area| Some((area, area.within(regions.feather, part)?)))
        };
        let mut waiting: Vec<_> = regions.into_iter().flat_map(touching).collect();
        waiting.sort_unstable_by_key(|(_, rect)| std::cmp::Reverse(rect.rows.start));
        let (active, weights, by_end, soft) = Default::default();
        Self { regions, part, y: part.rows.start, waiting, active, weights, by_end, soft }
    }

    /// The next rows that are alike, counted from the part's top, and their weights.
    pub fn next_rows(&mut self) -> Option<(Range<usize>, &[u8])> {
        let (y, count, Range { start: top, end: bottom }) =
            (self.y, self.active.len(), self.part.rows.clone());
        if y == bottom {
            return None;
        }
        self.active.retain(|(_, rect)| y < rect.rows.end);
        let mut changed = self.active.len() < count;
        while let Some(entry) = self.waiting.pop_if(|(_, rect)| rect.rows.start <= y) {
            let place =
                self.active.partition_point(|(area, _)| area.columns.start < entry.0.columns.start);
            self.active.insert(place, entry);
            changed = true;
        }
        if changed && self.regions.is_some_and(|regions| regions.feather > 0) {
            self.by_end = self.active.iter().map(|&(area, _)| area).collect();
            self.by_end.sort_unstable_by_key(|area| std::cmp::Reverse(area.columns.end));
        }
        // Above and below a box, its feather differs in every row.
        let ends = self.active.iter().map(|(Area { rows, .. }, _)| {
            if rows.contains(&(y as i64)) { rows.end as usize } else { y + 1 }
        });
        let next_start = self.waiting.last().map(|(_, rect)| rect.rows.start);
        self.y = ends.chain(next_start).fold(bottom, usize::min);
        self.draw(y as i64);
        Some((y - top..self.y - top, &self.weights))
    }

    fn draw(&mut self, y: i64) {
        let Self { weights, part, active, .. } = self;
        weights.clear();
        weights.resize(part.columns.len(), if self.regions.is_some() { 0 } else { FULL });
        let Some(regions) = self.regions else { return };
        let (left, width) = (part.columns.start as i64, weights.len() as i64);
        let local = |x: i64| (x - left).clamp(0, width) as usize;
        // Each pixel is drawn once, however many boxes hold it.
        let mut drawn = 0;
        for (area, _) in active.iter().filter(|(area, _)| area.rows.contains(&y)) {
            let (start, end) = (local(area.columns.start).max(drawn), local(area.columns.end));
            if start < end {
                weights[start..end].fill(FULL);
                drawn = end;
            }
        }
        if regions.feather > 0 {
            self.draw_feather(regions, y);
        }
        if !regions.inside {
            self.weights.iter_mut().for_each(|weight| *weight = FULL - *weight);
        }
    }

    /// A pixel takes the largest weight that any box gives it.
    fn draw_feather(&mut self, regions: &Regions, y: i64) {
        let Self { weights, part, active, by_end, soft, .. } = self;
        let (left, width) = (part.columns.start as i64, weights.len() as i64);
        let local = |x: i64| (x - left).clamp(0, width) as usize;
        let slope = 1.0 / (regions.feather + 1) as f32;
        let share = |distance: i64| (1.0 - slope * distance as f32).max(0.0);
        let peak = |Area { rows, .. }: &Area| {
            let away = (rows.start - y).max(y + 1 - rows.end).max(0);
            f32::from(FULL) * share(away * regions.pitch as i64)
        };
        soft.clear();
        soft.extend(weights.iter().map(|&weight| f32::from(weight)));
        for (area, _) in active.iter().filter(|(area, _)| !area.rows.contains(&y)) {
            let (peak, columns) = (peak(area), local(area.columns.start)..local(area.columns.end));
            soft[columns].iter_mut().for_each(|weight| *weight = peak.max(*weight));
        }
        // Ramps that reach further are drawn first. Where one of those is as high as this one, it stays
        // so, and this one can stop. So a wide feather costs little more for many boxes than for few.
        let raise = |weight: &mut f32, own: f32| (own > *weight).then(|| *weight = own);
        for area in by_end.iter() {
            let (peak, end) = (peak(area), local(area.columns.end));
            let mut ramp = soft[end..].iter_mut().zip(left + end as i64 + 1 - area.columns.end..);
            ramp.try_for_each(|(weight, distance)| raise(weight, peak * share(distance)));
        }
        for (area, _) in active.iter() {
            let (peak, start) = (peak(area), local(area.columns.start));
            let distances = area.columns.start + 1 - left - start as i64..;
            let mut ramp = soft[..start].iter_mut().rev().zip(distances);
            ramp.try_for_each(|(weight, distance)| raise(weight, peak * share(distance)));
        }
        weights.iter_mut().zip(soft).for_each(|(weight, soft)| *weight = (*soft + 0.5) as u8);
    }
}
