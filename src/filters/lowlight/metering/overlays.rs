//! Takes out of the scene what was not lit by it: text, logos, and black that is no rectangle.

use super::cells::Cells;
use crate::filters::lowlight::ycc::LEVEL;
use crate::filters::stages::maths::quantile;

/// A probe stands out if it is this many times as bright as most of the picture, plus this.
const STANDS_OUT: f32 = 2.5;
const STANDS_OUT_BY: f32 = 10.0 * LEVEL;
/// How many bright shapes can be overlays, and how large a share of the frame each. A night has
/// more lamps than that, or larger lit areas.
const MOST_OVERLAYS: usize = 4;
const LARGEST_OVERLAY: f32 = 0.08;
/// A lamp makes the cells next to it this many times as bright as those further off.
const GLOW: f32 = 1.5;
/// Cells with nothing in them are darker than this share of the picture's highlights, and than
/// this.
const EMPTY_SHARE: f32 = 0.04;
const EMPTY: f32 = 4.0 * LEVEL;

pub fn exclude(cells: &mut Cells) {
    let usual = quantile(cells.scene().map(|cell| cell.median), 0.8);
    let limit = STANDS_OUT * usual + STANDS_OUT_BY;
    let mut shapes = shapes(cells, |i| cells.all[i].is_scene && cells.all[i].peak > limit);
    let solid = |shape: &Vec<usize>| shape.iter().filter(|&&i| cells.all[i].median > limit).count();
    shapes.retain(|shape| {
        (solid(shape) as f32) < LARGEST_OVERLAY * cells.all.len() as f32 && solid(shape) > 0
    });
    shapes.retain(|shape| {
        frame_around(cells, shape, 1) <= GLOW * frame_around(cells, shape, 3) + LEVEL
    });
    shapes.sort_by_cached_key(|shape| std::cmp::Reverse(solid(shape)));
    for &i in shapes.iter().take(MOST_OVERLAYS).flatten() {
        cells.all[i].is_scene = false;
    }
    // Thin strokes, however many.
    for cell in cells.all.iter_mut().filter(|cell| cell.peak > limit && cell.median <= limit) {
        cell.is_scene = false;
    }

    let empty = (EMPTY_SHARE * quantile(cells.scene().map(|cell| cell.luma), 0.9))
        .clamp(0.05 * LEVEL, EMPTY);
    for cell in cells.all.iter_mut().filter(|cell| cell.luma < empty) {
        cell.is_scene = false;
    }
}

/// The connected sets of these cells. The gap between two words does not part them.
fn shapes(cells: &Cells, belongs: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
    let [width, height] = cells.size;
    let mut open: Vec<bool> = (0..cells.all.len()).map(belongs).collect();
    let mut shapes = Vec::new();
    for start in 0..open.len() {
        if !std::mem::take(&mut open[start]) {
            continue;
        }
        let (mut shape, mut next) = (vec![start], 0);
        while let Some(&i) = shape.get(next) {
            let (x, y) = (i % width, i / width);
            for y in y.saturating_sub(1)..height.min(y + 2) {
                let beside = (x.saturating_sub(2)..width.min(x + 3)).map(|x| y * width + x);
                shape.extend(beside.filter(|&i| std::mem::take(&mut open[i])));
            }
            next += 1;
        }
        shapes.push(shape);
    }
    shapes
}

/// The median luma of the cells at this distance from a shape's bounding box.
fn frame_around(cells: &Cells, shape: &[usize], distance: usize) -> f32 {
    let [width, height] = cells.size;
    let span = |of: &dyn Fn(usize) -> usize| {
        let (least, most) = shape
            .iter()
            .fold((usize::MAX, 0), |(least, most), &i| (of(i).min(least), of(i).max(most)));
        (least as isize - distance as isize, (most + distance) as isize)
    };
    let ((left, right), (top, bottom)) = (span(&|i| i % width), span(&|i| i / width));
    let outline = (left..=right)
        .flat_map(|x| [(x, top), (x, bottom)])
        .chain((top..=bottom).flat_map(|y| [(left, y), (right, y)]));
    let inside = outline
        .filter(|&(x, y)| (0..width as isize).contains(&x) && (0..height as isize).contains(&y));
    quantile(inside.map(|(x, y)| cells.all[y as usize * width + x as usize].luma), 0.5)
}
