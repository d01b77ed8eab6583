//! The first pass, which only reads the frame: statistics of every cell of 4x4 pixels.

use super::super::qlf::isotropic;
use super::super::stages::resample::shrink;
use super::ycc::{Ycc, borrow};
use crate::tiles::prelude::*;

pub const CELL_LOG2: u32 = 2;
pub const CELL: usize = 1 << CELL_LOG2;

/// A canvas holds chroma with this added.
pub const NEUTRAL: f32 = 32768.0 / Canvas::ONE;

/// The history canvas leaves room for noise below black and codes above white.
pub mod history {
    use crate::tiles::prelude::*;

    const BLACK: f32 = 8192.0;
    const RANGE: f32 = 49152.0;

    #[inline(always)]
    pub fn encode<S: Simd>(luma: S::f32s) -> S::f32s {
        luma * RANGE + BLACK
    }

    #[inline(always)]
    pub fn decode<S: Simd>(code: S::f32s) -> S::f32s {
        (code - BLACK) * (1.0 / RANGE)
    }
}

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
    let mut codes: [Scratch<f32>; 3] = Default::default();
    let [mut lumas, mut olds] = <[[Scratch<f32>; CELL]; 2]>::default();
    let (a, b): (&mut Row<f32>, &mut Row<f32>) = (&mut Scratch::default(), &mut Scratch::default());
    // Rows stay in codes, and only what is stored is scaled.
    let (black, range) = ycc.ranges[0];
    let rough_rows = roughness_stride(height.div_ceil(CELL));
    for cell in tile.rows_of(tile.component(LUMA)) {
        for (i, (luma, old)) in lumas.iter_mut().zip(&mut olds).enumerate() {
            let y = (CELL * cell + i).min(height - 1);
            if ycc.model == Model::Rgb {
                (0..3).for_each(|c| tile.read(s, (view, c), y, &mut codes[c]));
                let (codes, luma) = (borrow(&codes), &mut **luma);
                for x in steps::<S, f32>(s, width) {
                    luma.set(s, x, ycc.luma_code(s, codes, x));
                }
            } else {
                tile.read(s, (view, 0), y, luma);
            }
            luma.replicate(s, width, 1);
            // Every second row tells motion well enough, and this is bound by memory.
            past.filter(|_| i % 2 == 0).inspect(|past| tile.read(s, (past, 0), y, old));
        }

        let rows @ [r0, r1, r2, r3] = borrow(&lumas);
        for x in steps::<S, f32>(s, width) {
            a.set(
                s,
                x,
                (r0.get(s, x) + r1.get(s, x)) + (r2.get(s, x) + r3.get(s, x)) - 4.0 * black,
            );
        }
        shrink(s, a, width, CELL_LOG2, Canvas::ONE / (16.0 * range));
        tile.store(s, LUMA, cell, a);

        if (cell / BLOCK).is_multiple_of(rough_rows) {
            let twelfth = splat(s, 1.0f32 / 12.0);
            for x in steps::<S, f32>(s, width) {
                let upper = isotropic(s, [r0, r1, r2], x, twelfth);
                a.set(s, x, upper.abs() + isotropic(s, [r1, r2, r3], x, twelfth).abs());
            }
            shrink(s, a, width, CELL_LOG2, Canvas::ONE / (8.0 * range));
            tile.store(s, ROUGHNESS, cell, a);
        }

        if past.is_some() {
            let olds = borrow(&olds);
            for x in steps::<S, f32>(s, width) {
                let (mut sum, mut squares) = (splat(s, 0.0f32), splat(s, 0.0f32));
                for (new, old) in rows.into_iter().zip(olds).step_by(2) {
                    let change =
                        ycc.decode::<S>(0, new.get(s, x)) - history::decode::<S>(old.get(s, x));
                    (sum, squares) = (sum + change, squares + change * change);
                }
                a.set(s, x, sum);
                b.set(s, x, squares);
            }
            // Scaled so that white noise reads the same in both.
            shrink(s, a, width, CELL_LOG2, 0.125f32.sqrt());
            shrink(s, b, width, CELL_LOG2, 0.125);
            for x in steps::<S, f32>(s, width.div_ceil(CELL)) {
                let energy = (a.get(s, x) * a.get(s, x) + b.get(s, x) * 2.0) * (1.0 / 3.0);
                a.set(s, x, energy.sqrt() * Canvas::ONE);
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
