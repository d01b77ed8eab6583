//! The noise of one plane by frequency and brightness, and how it follows from `readings`.

use std::array::from_fn;

use super::readings::{self, Method};
use super::samples::{Block, Samples};
use super::transform::{AREA, SIDE};
use crate::tiles::prelude::*;

/// The brightnesses at which the noise is kept. They are even in the root, so dense in the dark.
const KNOTS: usize = 33;
/// Blocks are read in groups of like brightness: about this share of them, and at least so many.
const GROUP_WIDTH: f32 = 0.11;
const LEAST_GROUP: usize = 48;
/// With a smaller share of blocks that can hold noise, the picture is taken as drawn and clean.
const LEAST_FILMED: f32 = 0.08;
/// How much more the lowest frequencies count in choosing flat blocks, since texture lives there.
const COARSE_WEIGHT: f32 = 3.2;

// Factors on the variances that each method reads, for their biases. The last is what clears
// compressed footage; higher starts to take texture with it.
const FLATTEST_FACTOR: f32 = 1.17;
const STILLEST_FACTOR: f32 = 1.1;
const FLAT_PAST_FACTOR: f32 = 0.9;
/// How far the change can take the variance below and above what the frame alone shows.
const LEAST_UNREPEATED: f32 = 0.26;
const MOST_UNSEEN: f32 = 1.58;

// A spectrum's rise is the logarithm of its middle variances over its finest ones.
/// Up to these rises, in a frame and in its change, the noise is white and the rest is texture.
const WHITE_RISE: f32 = 0.69;
const WHITE_RISE_OF_CHANGE: f32 = 0.45;
/// The most that the logarithm may grow for each step towards the lowest frequency: in white noise,
/// and for each unit of rise beyond that.
const WHITE_SLOPE: f32 = 0.01;
const COLOURED_SLOPE: f32 = 1.4;
/// So much more rise is that of a demosaiced or compressed picture.
const COLOURED_RISE: f32 = 1.5;
/// What a spectrum's rise gains if it ends in rounding, whose logarithm lies this far above the
/// floor.
const CUT_OFF_RISE: f32 = 1.5;
const ROUNDING: f32 = 1.5;
/// Such noise is not even from block to block, so it is taken as this many times what is read,
/// with a past and without.
const COLOURED_FACTOR: f32 = 1.4;
const FIRST_COLOURED_FACTOR: f32 = 1.8;
/// In the dark it is most uneven, since a codec drops it here and keeps it there. A further factor
/// on its variance up to the first brightness, which has faded out at the second.
const DARK_FACTOR: f32 = 3.0;
const DARK: [f32; 2] = [0.18, 0.32];

/// How far a group's variance may lie above and below the median of all. It may hold no flat block
/// at all, or only blocks that are partly clipped.
const MOST_ABOVE: f32 = 5.0;
const MOST_BELOW: f32 = 4.5;
/// Without a past to tell texture from noise, no group gets more than this many times the variance
/// of the cleanest one that is not dark.
const FIRST_SPREAD: f32 = 2.5;
/// The logarithm of a variance over its floor, from which rounding no longer shapes its spectrum.
const RESOLVED: f32 = 3.5;
/// The variance of a block's mean over that of the next coefficients, and how many times more the
/// change may show it to be in the dark.
const MEAN_FACTOR: f32 = 1.2;
const MOST_MEAN: f32 = 4.0;
/// The least share by which the model follows a reading, and what it adds for each factor of e
/// between them beyond their usual scatter, so that it keeps up when a camera changes its gain.
const STEADY_SHARE: f32 = 0.08;
const CATCHING_UP: f32 = 0.2;
const SCATTER: f32 = 0.35;

/// The variance of coefficient k at a brightness is `spectrum[k] * factor(brightness)`.
#[derive(Clone, Copy)]
pub struct Noise {
    /// Of orthonormal coefficients row by row, in the plane's codes, at the typical brightness.
    pub spectrum: [f32; AREA],
    factors: [f32; KNOTS],
    readings: u32,
}

/// The logarithms of variances.
type Logs = [f32; AREA];

impl Noise {
    pub fn white(deviation: f32) -> Self {
        Self { spectrum: [deviation * deviation; AREA], factors: [1.0; KNOTS], readings: 0 }
    }

    /// Of one sample at the typical brightness.
    pub fn deviation(&self) -> f32 {
        self.deviation_of_mean(0)
    }

    /// Of the mean of `2^log2` samples each way.
    pub fn deviation_of_mean(&self, log2: usize) -> f32 {
        let side = (SIDE >> log2).max(1);
        let sum: f32 = (0..side * side).map(|i| self.spectrum[i / side * SIDE + i % side]).sum();
        (sum / (side * side) as f32).sqrt() / (1 << log2) as f32
    }

    #[inline(always)]
    pub fn factor(&self, brightness: f32) -> f32 {
        let place = brightness.clamp(0.0, 0.9999).sqrt() * (KNOTS - 1) as f32;
        let knot = place as usize;
        self.factors[knot] + (self.factors[knot + 1] - self.factors[knot]) * (place - knot as f32)
    }

    /// The least and the largest factor.
    pub fn extremes(&self) -> [f32; 2] {
        [
            self.factors.into_iter().fold(f32::MAX, f32::min),
            self.factors.into_iter().fold(0.0, f32::max),
        ]
    }

    /// Moves towards what `samples` show. `floor` is the least variance that their codes resolve.
    pub fn learn(&mut self, cpu: Cpu, samples: &Samples, has_past: bool, floor: f32) {
        let mut blocks: Vec<&Block> = samples.blocks.iter().collect();
        let reading = if blocks.len() as f32 <= LEAST_FILMED * samples.tried as f32 {
            Self::white(floor.sqrt())
        } else {
            blocks.sort_by(|a, b| a.brightness.total_cmp(&b.brightness));
            let groups = group(&blocks);
            // Flat blocks are chosen by the spectrum, so the first reading is only a start.
            let guess = if self.readings == 0 {
                Self::white(1.0).read(cpu, &groups, false, floor)
            } else {
                *self
            };
            guess.read(cpu, &groups, has_past, floor)
        };
        let gap = 2.0 * (reading.deviation() / self.deviation()).ln().abs();
        // The first reading has no past, and so gives way to the second.
        let share = (1.0 / (1.5 * self.readings as f32 - 0.5).max(1.0))
            .max(STEADY_SHARE + CATCHING_UP * (gap - SCATTER).max(0.0));
        let follow =
            |own: f32, new: f32| if share >= 1.0 { new } else { own * (new / own).powf(share) };
        self.spectrum = from_fn(|k| follow(self.spectrum[k], reading.spectrum[k]));
        self.factors = from_fn(|i| follow(self.factors[i], reading.factors[i]));
        self.readings = self.readings.saturating_add(1);
    }

    fn read(&self, cpu: Cpu, groups: &[&[&Block]], has_past: bool, floor: f32) -> Self {
        let brightness = |group: &[&Block]| group[group.len() / 2].brightness;
        let weights = from_fn(|k| {
            if k == 0 { 0.0 } else { (1.0 + COARSE_WEIGHT / ring(k) as f32) / self.spectrum[k] }
        });
        let read = |method: for<'a> fn(&'a Logs) -> Method<'a>,
                    factor: f32,
                    white_rise: f32|
         -> Vec<Logs> {
            let logs = groups.iter().map(|group| {
                let expected =
                    self.spectrum.map(|variance| variance * self.factor(brightness(group)));
                let variances =
                    dispatch!(cpu, |s| readings::variances(s, method(&expected), group, &weights));
                variances.map(|variance| (factor * variance).max(floor).ln())
            });
            let (levels, spectrum) = separate(&logs.collect::<Vec<_>>(), floor);
            let spectrum = without_texture(spectrum, white_rise, floor);
            levels.iter().map(|level| spectrum.map(|shape| shape + level)).collect()
        };

        let mut logs = read(|_| Method::Flattest, FLATTEST_FACTOR, WHITE_RISE);
        let colouring = ((fine_and_rise(&logs[logs.len() / 2], floor).1 - WHITE_RISE)
            / COLOURED_RISE)
            .clamp(0.0, 1.0);
        let boost = colouring * if has_past { COLOURED_FACTOR } else { FIRST_COLOURED_FACTOR }.ln();
        let mut revise = |other: Vec<Logs>, rule: &dyn Fn(f32) -> f32| {
            for (log, other) in logs.as_flattened_mut().iter_mut().zip(other.as_flattened()) {
                *log += rule(other - *log);
            }
        };
        if has_past {
            let (least, most) = (LEAST_UNREPEATED.ln(), MOST_UNSEEN.ln());
            revise(
                read(|expected| Method::Stillest(expected), STILLEST_FACTOR, WHITE_RISE_OF_CHANGE),
                &|more| more.clamp(least, most),
            );
        }
        if has_past && colouring > 0.0 {
            revise(read(|_| Method::OnFlatPast, FLAT_PAST_FACTOR, WHITE_RISE_OF_CHANGE), &|more| {
                colouring * (more - boost).max(0.0)
            });
        }
        let (mut levels, spectrum) = separate(&logs, floor);
        if !has_past {
            let lit = groups.iter().zip(&levels).filter(|(group, _)| brightness(group) > DARK[0]);
            let most = lit.map(|(_, level)| level + FIRST_SPREAD.ln()).fold(f32::MAX, f32::min);
            levels.iter_mut().for_each(|level| *level = level.min(most));
        }
        let mut spectrum = spectrum.map(|log| (log + boost).exp().max(floor));
        let beside_mean = MEAN_FACTOR * 0.5 * (spectrum[1] + spectrum[SIDE]);
        spectrum[0] = spectrum[0].clamp(
            beside_mean,
            beside_mean
                * if has_past {
                    MOST_MEAN.powf(colouring * darkness(brightness(groups[groups.len() / 2])))
                } else {
                    1.0
                },
        );

        let places: Vec<f32> =
            groups.iter().map(|group| brightness(group).sqrt() * (KNOTS - 1) as f32).collect();
        let factors = from_fn(|knot| {
            let above = places.partition_point(|&place| place < knot as f32).min(places.len() - 1);
            let below = above.saturating_sub(1);
            let share = ((knot as f32 - places[below]) / (places[above] - places[below]).max(1e-6))
                .clamp(0.0, 1.0);
            let darkness = darkness((knot as f32 / (KNOTS - 1) as f32).powi(2));
            (levels[below]
                + (levels[above] - levels[below]) * share
                + colouring * darkness * DARK_FACTOR.ln())
            .exp()
        });
        Self { spectrum, factors, readings: 0 }
    }
}

/// Cuts blocks in order of brightness into groups that are even partly in number and partly in
/// brightness, so that a small lit part of a dark picture gets its own.
fn group<'a>(blocks: &'a [&'a Block]) -> Vec<&'a [&'a Block]> {
    let root = |i: usize| blocks[i].brightness.sqrt();
    let (darkest, span) = (root(0), (root(blocks.len() - 1) - root(0)).max(1e-6));
    let place = |i: usize| 0.5 * (i as f32 / blocks.len() as f32 + (root(i) - darkest) / span);
    let (mut groups, mut start) = (Vec::new(), 0);
    for end in LEAST_GROUP..blocks.len().saturating_sub(LEAST_GROUP) {
        if end - start >= LEAST_GROUP && place(end) - place(start) >= GROUP_WIDTH {
            groups.push(&blocks[start..end]);
            start = end;
        }
    }
    groups.push(&blocks[start..]);
    groups
}

fn darkness(brightness: f32) -> f32 {
    ((DARK[1] - brightness) / (DARK[1] - DARK[0])).clamp(0.0, 1.0)
}

/// The frequency of a coefficient, as the sum of its indices.
fn ring(k: usize) -> usize {
    k / SIDE + k % SIDE
}

/// A spectrum's mean at the finest frequencies, and its rise. Where there is nothing but rounding,
/// a codec has cut it off, which counts as a rise too.
fn fine_and_rise(logs: &Logs, floor: f32) -> (f32, f32) {
    let mean = |rings: std::ops::Range<usize>| {
        let inside = || (0..AREA).filter(|&k| rings.contains(&ring(k)));
        inside().map(|k| logs[k]).sum::<f32>() / inside().count() as f32
    };
    let fine = mean(10..15);
    (fine, mean(5..8) - fine + CUT_OFF_RISE * (1.0 + ROUNDING + floor.ln() - fine).clamp(0.0, 1.0))
}

/// Noise that is stronger at low frequencies falls off steeply towards the finest ones. Whatever
/// rises more than that foretells is texture.
fn without_texture(logs: Logs, white_rise: f32, floor: f32) -> Logs {
    let (fine, rise) = fine_and_rise(&logs, floor);
    let slope = WHITE_SLOPE + COLOURED_SLOPE * (rise - white_rise).max(0.0);
    from_fn(|k| {
        logs[k].clamp(fine.min(logs[k] + 0.5), fine + slope * (13 - ring(k).min(12)) as f32)
    })
}

/// Splits the groups' readings into a level for each, whose median is 0, and one spectrum. A group
/// whose noise is near `floor` has lost its shape to rounding, and has little say in that.
fn separate(groups: &[Logs], floor: f32) -> (Vec<f32>, Logs) {
    let means: Vec<f32> =
        groups.iter().map(|group| group[1..].iter().sum::<f32>() / (AREA - 1) as f32).collect();
    let mut sorted = means.clone();
    sorted.sort_by(f32::total_cmp);
    let median = sorted[(sorted.len() - 1) / 2];
    let says: Vec<f32> =
        means.iter().map(|mean| (mean - floor.ln()).clamp(0.1, RESOLVED).powi(2)).collect();
    let spectrum = from_fn(|k| {
        let shapes = groups
            .iter()
            .zip(&means)
            .zip(&says)
            .map(|((group, mean), say)| say * (group[k] - mean));
        median + shapes.sum::<f32>() / says.iter().sum::<f32>()
    });
    let most = MOST_ABOVE.ln() + (floor.ln() + RESOLVED - median).max(0.0);
    (means.iter().map(|mean| (mean - median).clamp(-MOST_BELOW.ln(), most)).collect(), spectrum)
}
