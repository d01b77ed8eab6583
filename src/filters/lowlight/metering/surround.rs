//! Finds letterbox and pillarbox bars, which are neither metered nor brightened.
//!
//! A bar is dark, even along its length, and ends in a straight step up. It may be noisy and may
//! hold text, so lines are judged by their darker half.

use std::ops::Range;

use crate::filters::lowlight::ycc::{LEVEL, Ycc};
use crate::tiles::{Rect, View};

const PROBES: usize = 48;
/// Lines are looked at this far apart until one differs.
const STRIDE: usize = 4;
/// Limited-range black in a full-range picture is still a bar.
const BRIGHTEST_BAR: f32 = 18.0 * LEVEL;
/// How far a line may lie from the bar's level: this, plus this many deviations of its noise.
const EVEN: f32 = 0.3 * LEVEL;
const EVEN_NOISE: f32 = 0.6;
/// The picture beside a bar is at least this many times as bright, plus this, within a codec's
/// ringing of this many lines. A crushed shadow ends more softly.
const STEP_RATIO: f32 = 1.8;
const STEP: f32 = 0.6 * LEVEL;
const RINGING: usize = 6;
/// The share of that step that one line takes. A lens draws no edge so sharp across a whole frame.
const ABRUPT: f32 = 0.45;
/// The least share of the picture that is left each way.
const LEAST_PICTURE: f32 = 0.2;

pub fn active_area(view: &View) -> Rect {
    let (ycc, [width, height]) = (Ycc::new(view), view.size);
    // Deep red or blue has little luma too, and is no bar.
    let strongest = |x, y| {
        let luma = ycc.grey_at(view, x, y);
        if luma > BRIGHTEST_BAR {
            luma
        } else {
            ycc.rgb_at(view, x, y).into_iter().fold(luma, f32::max)
        }
    };
    let rows = |columns: &Range<usize>| between_bars(height, columns, |y, x| strongest(x, y));
    let between_rows = rows(&(0..width));
    let columns = between_bars(width, &between_rows, strongest);
    // Wide bars at the sides hide those above and below.
    Rect { rows: if columns.len() < width { rows(&columns) } else { between_rows }, columns }
}

/// `luma` takes the number of a line, and a place along it.
fn between_bars(
    lines: usize,
    along: &Range<usize>,
    luma: impl Fn(usize, usize) -> f32,
) -> Range<usize> {
    let probes = |line: usize| {
        std::array::from_fn(|i| luma(line, along.start + (2 * i + 1) * along.len() / (2 * PROBES)))
    };
    let most = lines - (LEAST_PICTURE * lines as f32).ceil() as usize;
    let first = thickness(most, probes).unwrap_or(0);
    first..lines - thickness(most - first, |i| probes(lines - 1 - i)).unwrap_or(0)
}

/// The mean of those just below the median.
fn level(mut probes: [f32; PROBES]) -> f32 {
    let (darker, ..) = probes.select_nth_unstable_by(PROBES * 7 / 12, f32::total_cmp);
    let (_, _, middle) = darker.select_nth_unstable_by(PROBES / 4, f32::total_cmp);
    middle.iter().sum::<f32>() / middle.len() as f32
}

/// Of a bar at the start, if one ends within `most` lines.
fn thickness(most: usize, probes: impl Fn(usize) -> [f32; PROBES]) -> Option<usize> {
    if most <= RINGING {
        return None;
    }
    let outermost = probes(0);
    let bar = level(outermost);
    if bar > BRIGHTEST_BAR {
        return None;
    }
    // From across the lines, so that a picture's shading along them is not taken for noise.
    let inner = probes(2);
    let noise =
        1.5 * level(std::array::from_fn(|i| (outermost[i] - inner[i]).abs().min(4.0 * LEVEL)));
    let slack = EVEN + EVEN_NOISE * noise;
    if level(outermost.map(|luma| (luma - bar).abs())) > 1.5 * slack {
        return None;
    }
    let is_picture = |line: usize| level(probes(line)) > bar + slack;
    let inside =
        (STRIDE..most).step_by(STRIDE).find(|&line| is_picture(line) && is_picture(line + 1))?;
    let end = (inside - STRIDE + 1..=inside).rev().take_while(|&line| is_picture(line)).last()?;
    let levels: Vec<f32> =
        (end - 1..=end + RINGING).map(|line| level(probes(line.min(most)))).collect();
    let step = levels[RINGING + 1] - bar;
    let is_step = levels[RINGING + 1] > STEP_RATIO * bar.max(0.0) + STEP + slack
        && levels.windows(2).any(|pair| pair[1] - pair[0] > ABRUPT * step);
    (is_step && unevenness(end, &probes) <= EVEN + EVEN_NOISE * noise / 2.0).then_some(end)
}

/// The range of the levels of a bar's sections, but for the brightest, which a logo may fill.
fn unevenness(thickness: usize, probes: impl Fn(usize) -> [f32; PROBES]) -> f32 {
    const SECTIONS: usize = 8;
    let lines: [_; SECTIONS] = std::array::from_fn(|i| probes(i * thickness / SECTIONS));
    let section = |i: usize| {
        level(std::array::from_fn(|k| lines[k % SECTIONS][i * PROBES / SECTIONS + k / SECTIONS]))
    };
    let mut levels: [f32; SECTIONS] = std::array::from_fn(section);
    levels.sort_by(f32::total_cmp);
    levels[SECTIONS - 3] - levels[0]
}
