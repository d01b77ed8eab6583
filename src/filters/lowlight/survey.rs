//! The first pass, which only reads the frame: statistics of every cell of 4x4 pixels.

use super::super::qlf::isotropic;
use super::super::stages::luma;
use super::super::stages::resample::shrink;
use super::steady::history_unit;
use super::ycc::Ycc;
use crate::tiles::prelude::*;

pub const CELL_LOG2: u32 = 2;
pub const CELL: usize = 1 << CELL_LOG2;

/// A canvas holds chroma with this added.
pub const NEUTRAL: f32 = 32768.0 / Canvas::ONE;

/// Cells across and down in a block over which noise is measured.
pub const BLOCK: usize = 4;

/// Roughness is measured on every so many rows of blocks, which leaves about sixteen.
pub fn roughness_stride(cell_rows: usize) -> usize {
    (cell_rows / BLOCK / 16).max(1)
}

#[derive(Default)]
pub struct Cells {
    pub luma: Canvas,
    /// The mean magnitude of the Laplacian, on the rows that [`roughness_stride`] picks.
    pub roughness: Canvas,
    /// The root mean square change since the last frame, with a shift of the whole cell weighted
    /// up, since noise averages out of that and motion does not.
    pub change: Canvas,
    pub chroma: [Canvas; 2],
}

impl Cells {
    pub fn survey(&mut self, engine: &Engine, view: &View, history: Option<&Canvas>) {
        let size = view.size.map(|length| length.div_ceil(CELL));
        let [cb, cr] = &mut self.chroma;
        let canvases = [&mut self.luma, &mut self.roughness, &mut self.change, cb, cr];
        let mut target = Frame::empty(view.size);
        for canvas in canvases {
            target = target.join(canvas.resized(size), [CELL_LOG2; 2]);
        }
        let history = history.map(Canvas::view);
        let kernel = vectorized!(|s, tile| {
            survey_luma(s, view, history.as_ref(), tile);
            survey_chroma(s, view, tile);
        });
        engine.fill(target, Work { reach: 1, cost: 0.3 }, kernel);
    }
}

const LUMA: usize = 0;
const ROUGHNESS: usize = 1;
const CHANGE: usize = 2;
const CHROMA: usize = 3;

#[simd]
fn survey_luma<S: Simd>(s: S, view: &View, past: Option<&View>, tile: &mut Tile) {
    let (ycc, [width, height]) = (Ycc::new(view), tile.size());
    let (mut lumas, mut olds) = (<[Scratch<f32>; CELL]>::default(), <[Scratch<f32>; 2]>::default());
    let (a, b): (&mut Row<f32>, &mut Row<f32>) = (&mut Scratch::default(), &mut Scratch::default());
    // Rows stay in codes, and only what is stored is scaled.
    let ((black, range), unit) = (ycc.ranges[0], history_unit(view.components[0].coding));
    let rough_rows = roughness_stride(height.div_ceil(CELL));
    for cell in tile.rows_of(tile.component(LUMA)) {
        // The middle two rows stand for the cell, because this pass is bound by memory.
        let rough = (cell / BLOCK).is_multiple_of(rough_rows);
        let row = |i: usize| (CELL * cell + i).min(height - 1);
        for i in if rough { 0..CELL } else { 1..3 } {
            luma::fetch(s, &view.colour, width, &mut lumas[i], [a, b], |c, out| {
                tile.read(s, (view, c), row(i), out)
            });
            lumas[i].replicate(s, width, 1);
        }

        let [r0, r1, r2, r3] = borrow(&lumas);
        for x in steps::<S, f32>(s, width) {
            a.set(s, x, r1.get(s, x) + r2.get(s, x) - 2.0 * black);
        }
        shrink(s, a, width, CELL_LOG2, Canvas::ONE / (8.0 * range));
        tile.store(s, LUMA, cell, a);

        if rough {
            let twelfth = splat(s, 1.0f32 / 12.0);
            for x in steps::<S, f32>(s, width) {
                let upper = isotropic(s, [r0, r1, r2], x, twelfth);
                a.set(s, x, upper.abs() + isotropic(s, [r1, r2, r3], x, twelfth).abs());
            }
            shrink(s, a, width, CELL_LOG2, Canvas::ONE / (8.0 * range));
            tile.store(s, ROUGHNESS, cell, a);
        }

        if let Some(past) = past {
            (1..).zip(&mut olds).for_each(|(i, old)| tile.read(s, (past, 0), row(i), old));
            let [old1, old2] = borrow(&olds);
            for x in steps::<S, f32>(s, width) {
                let upper = r1.get(s, x) - old1.get(s, x) * (1.0 / unit);
                let lower = r2.get(s, x) - old2.get(s, x) * (1.0 / unit);
                a.set(s, x, upper + lower);
                b.set(s, x, upper * upper + lower * lower);
            }
            // Scaled so that white noise reads the same in both.
            shrink(s, a, width, CELL_LOG2, 0.125f32.sqrt());
            shrink(s, b, width, CELL_LOG2, 0.125);
            for x in steps::<S, f32>(s, width.div_ceil(CELL)) {
                let energy = (a.get(s, x) * a.get(s, x) + b.get(s, x) * 2.0) * (1.0 / 3.0);
                a.set(s, x, energy.sqrt() * (Canvas::ONE / range));
            }
            tile.store(s, CHANGE, cell, a);
        }
    }
}

#[simd]
fn survey_chroma<S: Simd>(s: S, view: &View, tile: &mut Tile) {
    let (ycc, cells) = (Ycc::new(view), tile.width().div_ceil(CELL));
    let components = match ycc.model {
        Model::Grey => return,
        Model::Yuv => 1..3,
        Model::Rgb => 0..3,
    };
    let [width, height] = tile.size_of(&view.components[2]);
    let [across, down] = view.components[2].subsampling.map(|log2| CELL_LOG2 - log2);
    let mut means: [Scratch<f32>; 3] = Default::default();
    let (a, b): (&mut Row<f32>, &mut Row<f32>) = (&mut Scratch::default(), &mut Scratch::default());
    for cell in tile.rows_of(tile.component(CHROMA)) {
        for component in components.clone() {
            let sum = &mut *means[component];
            tile.read(s, (view, component), (cell << down).min(height - 1), sum);
            for i in 1..1 << down {
                tile.read(s, (view, component), ((cell << down) + i).min(height - 1), a);
                for x in steps::<S, f32>(s, width) {
                    sum.set(s, x, sum.get(s, x) + a.get(s, x));
                }
            }
            shrink(s, sum, width, across, 1.0 / (1 << (across + down)) as f32);
        }
        for x in steps::<S, f32>(s, cells) {
            let [cb, cr] = ycc.chroma(s, borrow(&means), x);
            a.set(s, x, (cb + NEUTRAL) * Canvas::ONE);
            b.set(s, x, (cr + NEUTRAL) * Canvas::ONE);
        }
        tile.store(s, CHROMA, cell, a);
        tile.store(s, CHROMA + 1, cell, b);
    }
}
