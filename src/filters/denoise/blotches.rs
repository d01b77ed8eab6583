//! Noise that is wider than a block, as colour noise and coarse grain are: the same shrinking at a
//! quarter of the size, whose result is enlarged again. That can be repeated on the small plane.

use super::Job;
use super::filter::History;
use super::merge::Strengths;
use super::noise::Noise;
use super::number::{Number, with_number};
use super::planes::Scaling;
use super::pyramid::halve_into;
use super::spectrum::ring;
use super::sweep::Sweep;
use super::transform::{AREA, SIDE};
use crate::filters::stages::resample::{QUARTERS, quadruple};
use crate::tiles::prelude::*;

const LOG2: u32 = 2;

#[derive(Default)]
pub struct Blotches {
    /// The plane at a quarter of its size, and what its sweep keeps, which is that unshrunk.
    small: Canvas,
    before: History,
    /// Faint blotches would be lost in rounding, so a plane of fewer bits waits here.
    unrounded: Canvas,
    /// For the blotches of `small`.
    wider: Option<Box<Self>>,
}

impl Blotches {
    /// Runs the `fine` sweep, and removes the blotches that it leaves. There is a pass for each
    /// of the [`factors`] on the usual strength, until one is not above 0.
    pub fn run(
        &mut self,
        job: &Job,
        fine: Sweep,
        factors: &[f32],
        mut output: FramePair,
        next: &mut History,
    ) {
        let (engine, scaling, plane) = (job.engine, job.scaling, output.destination.components[0]);
        let factor = factors.first().copied().unwrap_or(0.0);
        if factor <= 0.0 || fine.strengths.spatial == 0.0 {
            return fine.run(engine, output, next);
        }
        let Self { small, before, unrounded, wider } = self;
        let unrounded = if plane.coding.depth == scaling.depth {
            fine.run(engine, output.reborrow(), next);
            None
        } else {
            let input = fine.input.clone().or(Some(output.input()));
            let sweep = Sweep { input, ..fine.clone() };
            sweep.run(engine, unrounded.reshaped(plane.size, scaling.depth).into(), next);
            Some(unrounded.view())
        };
        let output = output.destination;
        let large = unrounded.clone().unwrap_or(output.view());
        halve_into(engine, scaling, &large, LOG2, std::slice::from_mut(small));
        with_small_sweep(job, &fine, factor, &next.residuals, |sweep| {
            let wider = wider.get_or_insert_default();
            wider.run(job, sweep, &factors[1..], small.view_mut().into(), before);
        });
        let Strengths { deviations, spatial, .. } = fine.strengths;
        let of_means = factor * spatial * deviations[0] / SIDE as f32;
        let seam = job.tuning.seam_height * of_means / fine.grids.len() as f32;
        let layers = [&before.merged, &*small];
        let kernel = vectorized!(|s, tile| with_number!(scaling.depth, |T| {
            rebuild::<_, T>(s, scaling, layers, seam, unrounded.as_ref(), tile)
        }));
        engine.update(output, Work { reach: 0, cost: 0.25 }, kernel);
    }
}

/// Colour always has blotches, and more and wider ones where a codec hides noise. Luma has them as
/// far as its noise is coarse, and strong enough to show.
pub fn factors(Job { tuning, scaling, .. }: &Job, noise: &Noise, is_chroma: bool) -> [f32; 2] {
    if is_chroma {
        return [1.0 + tuning.codec_blotches * noise.hidden, tuning.codec_tints * noise.hidden];
    }
    let faint = (tuning.faint_mottling * scaling.level()).powi(2);
    let plain = tuning.mottling * noise.variance_of_mean(0) / AREA as f32;
    [1.0 - plain.max(faint) / noise.variance_of_mean(SIDE.ilog2() as usize), 0.0]
}

/// `fine` has left the shares of the noise that are in `residuals`.
fn with_small_sweep(
    job: &Job,
    fine: &Sweep,
    factor: f32,
    residuals: &Canvas,
    run: impl FnOnce(Sweep),
) {
    let (t, of_means) = (fine.tuning, fine.strengths.deviations[0] / (1 << LOG2) as f32);
    let cells = |[first, row]: [usize; 2], [deviations, ..]: [&mut [f32]; 3]| {
        // Each cell here covers four each way, of which one in the middle stands for all.
        let middle =
            |place: usize, axis: usize| ((place << LOG2) + 2).min(residuals.size()[axis] - 1);
        let (row, start) = (middle(row, 1), middle(first, 0));
        let mut own = Scratch::default();
        let own = own.span_mut(0..middle(first + deviations.len() - 1, 0) + 1 - start);
        (fine.cells)([start, row], [own, &mut [], &mut []]);
        for (column, deviation) in (first..).map(|column| middle(column, 0)).zip(deviations) {
            *deviation =
                own[column - start] * (residuals.at(column, row) + t.blotch_residual).sqrt();
        }
    };
    let sweep = Sweep {
        input: None,
        scaling: fine.scaling,
        merges: false,
        prediction: None,
        cells: &cells,
        strengths: Strengths {
            deviations: std::array::from_fn(|k| {
                factor * t.blotch_noise * of_means / (1.0 + ring(k) as f32 / t.blotch_ring)
            }),
            speck_height: None,
            ..fine.strengths
        },
        grids: job.settings.effort.grids(true, 0),
        merged_grids: 0,
        tuning: t,
    };
    run(sweep);
}

/// Takes `input`, or the tile itself, from what it was at a quarter of the size to what it is now,
/// both enlarged linearly. The steps between blocks are finer than those, and would be left as a
/// lattice, so what is finer loses up to a `seam`.
#[simd]
fn rebuild<S: Simd, T: Number>(
    s: S,
    scaling: Scaling,
    layers: [&Canvas; 2],
    seam: f32,
    input: Option<&View>,
    tile: &mut Tile,
) {
    let ([width, height], first) = (layers[0].size(), tile.origin() / 4);
    let (count, depth) = (tile.width().div_ceil(4), scaling.depth);
    let [least, most] = [-seam, seam].map(|seam| splat(s, T::from_f32(seam)));
    let mut widened = Ring::<T, 2>::new([tile.width(), height], [0, 1]);
    let [narrow, row]: [&mut Row<T>; 2] = [&mut Scratch::default(), &mut Scratch::default()];
    for y in tile.rows() {
        widened.advance(
            s,
            y / 4,
            #[inline(always)]
            |y, wide| {
                for (layer, wide) in layers.iter().zip(wide) {
                    let (codes, sample) = (layer.row(y), |code| T::from_code(code, depth));
                    for (out, &code) in narrow.span_mut(0..count).iter_mut().zip(&codes[first..]) {
                        *out = sample(code);
                    }
                    *narrow.sample(-1) = sample(codes[first.saturating_sub(1)]);
                    *narrow.sample(count as isize) = sample(codes[(first + count).min(width - 1)]);
                    quadruple(s, narrow, count, wide);
                }
            },
        );
        let (side, share) = QUARTERS[y % 4];
        let ([was, is], [was_beside, is_beside]) =
            (widened.rows(y / 4, 0), widened.rows(y / 4, side));
        let share = splat(s, T::fraction(share));
        scaling.load(s, tile, input, y, row);
        let ahead = tile.ahead(y);
        for x in steps::<S, T>(s, tile.width()) {
            ahead.fetch(s, x, Vector::<T, S>::LEN);
            let before = was.get(s, x) + T::scale(was_beside.get(s, x) - was.get(s, x), share);
            let after = is.get(s, x) + T::scale(is_beside.get(s, x) - is.get(s, x), share);
            let detail = row.get(s, x) - before;
            row.set(s, x, after + detail - detail.max(least).min(most));
        }
        scaling.store(s, tile, 0, y, row);
    }
}
