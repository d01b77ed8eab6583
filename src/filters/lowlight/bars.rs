//! Finds letterbox and pillarbox bars, which are neither metered nor lifted.

use super::ycc::Ycc;
use crate::tiles::{Rect, View};

const PROBES: usize = 48;
/// Mean lumas. A bar ends abruptly, within a codec's ringing; a crushed shadow does not.
const BLACK: f32 = 0.1 / 255.0;
const PICTURE: f32 = 0.6 / 255.0;
const RINGING: usize = 8;

pub fn active_area(view: &View) -> Rect {
    let (ycc, [width, height]) = (Ycc::new(view), view.size);
    let mean = |span: &std::ops::Range<usize>, luma: &dyn Fn(usize) -> f32| {
        let probes =
            (0..PROBES).map(|i| luma(span.start + (2 * i + 1) * span.len() / (2 * PROBES)));
        probes.sum::<f32>() / PROBES as f32
    };
    let rows = between_bars(height, |y| mean(&(0..width), &|x| ycc.luma_at(view, x, y)));
    let columns = between_bars(width, |x| mean(&rows, &|y| ycc.luma_at(view, x, y)));
    Rect { columns, rows }
}

fn between_bars(len: usize, mean: impl Fn(usize) -> f32) -> std::ops::Range<usize> {
    let thickness = |mean: &dyn Fn(usize) -> f32| {
        let end = (0..len / 2).find(|&i| mean(i) > BLACK)?;
        (end..len.min(end + RINGING)).any(|i| mean(i) > PICTURE).then_some(end)
    };
    thickness(&mean).unwrap_or(0)..len - thickness(&|i| mean(len - 1 - i)).unwrap_or(0)
}
