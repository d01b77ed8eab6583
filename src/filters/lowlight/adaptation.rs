//! The exposure over time: it glides after what the last frames asked for, flashes aside.

use std::collections::VecDeque;

use super::exposure::Exposure;
use super::histogram::Histogram;
use super::metering::Meter;
use super::tuning::{LEVEL, Tuning};

/// The most frames that are kept, whatever their timestamps say.
const MOST_RECENT: usize = 63;
/// In stops: the largest change of a cell that is told from a larger one.
const MOST_CHANGE: f32 = 4.0;

/// The share of the gain that a rise of the light can take at once. The rest glides, so that
/// passthrough is reached softly.
const MOST_MET: f32 = 0.98;

/// The state within one scene.
pub struct Adaptation {
    /// What the last frames asked for, with their ages in seconds. The newest is last.
    recent: VecDeque<(f32, Exposure)>,
    pub glided: Exposure,
    /// The log2 of each cell's brightness, as it glides and in the last frame.
    cells: Vec<f32>,
    newest: Vec<f32>,
}

fn logs(meter: &Meter) -> impl Iterator<Item = f32> {
    meter.brightness.iter().map(|code| (code + 0.5 * LEVEL).log2())
}

/// The share of a way that so many stops cover, or 0 unless both are positive.
fn covered(stops: f32, way: f32) -> f32 {
    if way > 0.0 { (stops / way).clamp(0.0, 1.0) } else { 0.0 }
}

impl Adaptation {
    /// Fully adapted to a scene's first frame.
    pub fn new(meter: &Meter, wanted: Exposure) -> Self {
        Self {
            recent: [(0.0, wanted)].into(),
            glided: wanted,
            cells: logs(meter).collect(),
            newest: Vec::new(),
        }
    }

    /// Whether it has come to rest with no gain.
    pub fn is_idle(&self) -> bool {
        self.glided.stops <= 0.0 && self.recent.iter().all(|(_, wanted)| wanted.stops <= 0.0)
    }

    /// The exposure of a frame that comes `seconds` after the last, and asks for `wanted`.
    pub fn follow(
        &mut self,
        t: &Tuning,
        meter: &Meter,
        wanted: Exposure,
        [seconds, adaptation_time]: [f32; 2],
    ) -> Exposure {
        if adaptation_time == 0.0 {
            *self = Self::new(meter, wanted);
            return wanted;
        }
        let span = t.flash_time.min(adaptation_time);
        let goal = self.goal(t, wanted, seconds, span);
        let [rise, fall] = self.shared_change(t, meter);
        let share = 1.0 - (-seconds / adaptation_time).exp();
        let [way, whole_way] = [goal, wanted].map(|to| to.stops - self.glided.stops);
        // How far the goal has followed this frame.
        let followed = 1.0 - covered((whole_way - way).abs(), whole_way.abs());

        // Light that reaches only a part of the picture moves the rest slowly. If all of it goes
        // dark, the exposure leaps.
        let glide = share * covered(t.most_glide + rise + fall, way.abs());
        let leap = followed * covered(fall - t.glided_fall, t.glided_fall);
        self.glided = self.glided.towards(goal, glide.max(leap));
        for (cell, new) in self.cells.iter_mut().zip(&self.newest) {
            *cell += (followed * share).max(leap) * (new - *cell);
        }

        // Light that reaches all of it would burn it out. It may be a flash, so this is not kept.
        let met = (rise * rise / (rise + t.half_met_rise)).min(MOST_MET * self.glided.stops);
        self.glided.towards(wanted, covered(met, self.glided.stops - wanted.stops))
    }

    /// A high quantile of what the frames of the last `span` seconds asked for.
    fn goal(&mut self, t: &Tuning, wanted: Exposure, seconds: f32, span: f32) -> Exposure {
        self.recent.iter_mut().for_each(|(age, _)| *age += seconds);
        self.recent.retain(|(age, _)| *age < span + 0.01 * seconds);
        self.recent.drain(..(self.recent.len() + 1).saturating_sub(MOST_RECENT));
        self.recent.push_back((0.0, wanted));
        let mut sorted: Vec<_> = self.recent.iter().map(|&(_, wanted)| wanted).collect();
        sorted.sort_by(|a, b| a.stops.total_cmp(&b.stops));
        sorted[(t.flash_share * sorted.len() as f32) as usize]
    }

    /// The stops by which nearly all cells are above their glided selves, and below.
    fn shared_change(&mut self, t: &Tuning, meter: &Meter) -> [f32; 2] {
        self.newest.clear();
        self.newest.extend(logs(meter));
        let mut changes = Histogram::new();
        for ((glided, new), &weight) in self.cells.iter().zip(&self.newest).zip(&meter.weights) {
            // Bins are even in the root, so fine for small changes.
            let change = new - glided;
            changes.add(
                0.5 + 0.5 * (change / MOST_CHANGE).abs().sqrt().copysign(change),
                weight,
                [change],
            );
        }
        [changes.quantile(t.exceptions).max(0.0), (-changes.quantile(1.0 - t.exceptions)).max(0.0)]
    }
}
