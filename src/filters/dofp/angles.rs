//! The four angles of one colour: interpolated, then denoised with their mean as the guide.
//!
//! The denoiser is linear in what it filters, so it takes only what the output needs: the mean, one
//! angle, all four, or the mean with S1 and S2.

use super::interpolate::Interpolator;
use super::{Cell, Output, Sensor, Settings};
use crate::filters::stages::edge_weights::Regulariser;
use crate::filters::stages::local_model::{self, LocalModel};
use crate::filters::stages::moments::Span;
use crate::filters::stages::resample::{halve_pair, rows_under};
use crate::tiles::prelude::*;

enum Model<'a> {
    Mean(LocalModel<'a, 2, 2>),
    One(LocalModel<'a, 4, 2>),
    /// S1 and S2 take the places of the first two angles.
    Stokes(LocalModel<'a, 6, 6>),
    All(LocalModel<'a, 10, 8>),
}

/// The rows that a model is fitted to.
struct Samples {
    size: [usize; 2],
    log2: u32,
    full_scale: f32,
    /// The model's inputs are the angles from this one on.
    first: usize,
    to_stokes: bool,
    /// Kept until the model is evaluated on them.
    means: Ring<f32>,
    /// Of the last even and the last odd row.
    angles: [[Scratch<f32>; 4]; 2],
    halved: [Scratch<f32>; 5],
}

pub struct Angles<'a> {
    cell: Cell,
    interpolator: Interpolator,
    denoiser: Option<(Model<'a>, Samples)>,
    results: [Scratch<f32>; 4],
}

impl<'a> Angles<'a> {
    pub fn new(
        settings: &Settings,
        sensor: &Sensor,
        regulariser: Option<&'a Regulariser>,
        size: [usize; 2],
    ) -> Self {
        let span = Span::of(Coding { depth: sensor.depth, ..Coding::WORD });
        let radii = [settings.radius as usize; 2];
        let denoiser = regulariser.map(|regulariser| {
            let (angle, spans) = (settings.output.angle(), [span; 2]);
            let model = match settings.output {
                _ if angle.is_some() => {
                    Model::One(LocalModel::new(size, radii, spans, regulariser))
                }
                Output::Intensity => Model::Mean(LocalModel::new(size, radii, spans, regulariser)),
                Output::Quad | Output::Angles => {
                    Model::All(LocalModel::new(size, radii, spans, regulariser))
                }
                _ => {
                    let differences = Span { centre: 0.0, extent: 2.0 * span.extent, ..span };
                    Model::Stokes(LocalModel::new(size, radii, [span, differences], regulariser))
                }
            };
            let samples = Samples {
                size,
                log2: regulariser.log2,
                full_scale: span.full_scale,
                first: angle.unwrap_or(0),
                to_stokes: matches!(model, Model::Stokes(_)),
                means: Ring::new(size, [1, 0]).keeping(local_model::reach(radii, regulariser.log2)),
                angles: Default::default(),
                halved: Default::default(),
            };
            (model, samples)
        });
        Self {
            cell: sensor.cell,
            interpolator: Interpolator::new(settings.method, size, f32::level(sensor.depth)),
            denoiser,
            results: Default::default(),
        }
    }

    /// Makes row `y` ready, having `load` supply rows of the mosaic.
    pub fn advance<S: Simd>(
        &mut self,
        s: S,
        tile: &mut Tile,
        y: usize,
        mut load: impl FnMut(&mut Tile, usize, &mut Row<f32>),
    ) {
        let mut interpolate = |tile: &mut Tile, y, angles: &mut [Scratch<f32>; 4]| {
            let out = angles.get_disjoint_mut(self.cell.around_row(y));
            let out = out.expect("a cell has each angle once").map(|row| &mut **row);
            self.interpolator.row(s, y, |y, row| load(tile, y, row), out);
        };
        let Some((model, samples)) = &mut self.denoiser else {
            return interpolate(tile, y, &mut self.results);
        };
        let job = (tile, y, interpolate, &mut self.results);
        match model {
            Model::Mean(model) => samples.denoise(s, model, job),
            Model::One(model) => samples.denoise(s, model, job),
            Model::All(model) => samples.denoise(s, model, job),
            Model::Stokes(model) => samples.denoise(s, model, job),
        }
    }

    /// Whether the first three [`rows`](Self::rows) are the mean, S1 and S2 instead.
    pub fn gives_stokes(&self) -> bool {
        self.denoiser.as_ref().is_some_and(|(_, samples)| samples.to_stokes)
    }

    /// I0, I45, I90 and I135 of the row that is ready, as far as the output needs them.
    pub fn rows(&self) -> [&Row<f32>; 4] {
        match self.denoiser {
            Some((Model::Mean(_) | Model::One(_), _)) => [&*self.results[0]; 4],
            _ => borrow(&self.results),
        }
    }
}

impl Samples {
    fn denoise<S: Simd, const M: usize, const F: usize>(
        &mut self,
        s: S,
        model: &mut LocalModel<M, F>,
        (tile, y, mut interpolate, results): (
            &mut Tile,
            usize,
            impl FnMut(&mut Tile, usize, &mut [Scratch<f32>; 4]),
            &mut [Scratch<f32>; 4],
        ),
    ) {
        let Self { size: [width, height], log2, full_scale, first, to_stokes, .. } = *self;
        model.advance(s, tile, y, |tile, y, moments| {
            let rows = if log2 == 0 { [y; 2] } else { rows_under(y, height) };
            for y in rows {
                self.means.advance(s, y, |y, [mean]| {
                    let angles = &mut self.angles[y % 2];
                    interpolate(tile, y, angles);
                    prepare(s, borrow_mut(angles), mean, full_scale, to_stokes, width);
                });
            }
            let plane = |i: usize, y: usize| match i {
                0 => self.means.row(y, 0),
                _ => &*self.angles[y % 2][(first + i - 1) % 4],
            };
            if log2 == 0 {
                return moments.push(s, &[0, 1, 2, 3, 4].map(|i| plane(i, y)));
            }
            // Each angle has only a quarter of the samples, so halving it loses next to nothing.
            for (i, halved) in self.halved[..M / 2].iter_mut().enumerate() {
                halve_pair(s, rows.map(|y| plane(i, y)), width, halved);
            }
            moments.push(s, &borrow(&self.halved));
        });
        for (i, result) in results.iter_mut().enumerate().take(F / 2) {
            model.evaluate(s, (i, y), self.means.row(y, 0), Ahead::default(), result);
        }
    }
}

/// Clamps the angles, since the denoiser's fixed point has no room for an interpolator's overshoot,
/// and gives their mean.
#[simd]
fn prepare<S: Simd>(
    s: S,
    mut rows: [&mut Row<f32>; 4],
    mean: &mut Row<f32>,
    full_scale: f32,
    to_stokes: bool,
    width: usize,
) {
    for x in steps::<S, f32>(s, width) {
        let mut angles = [splat(s, 0.0f32); 4];
        for (angle, row) in angles.iter_mut().zip(&rows) {
            *angle = row.get(s, x).max(0.0).min(full_scale);
        }
        let [i0, i45, i90, i135] = angles;
        mean.set(s, x, ((i0 + i45) + (i90 + i135)) * 0.25);
        if to_stokes {
            rows[0].set(s, x, i0 - i90);
            rows[1].set(s, x, i45 - i135);
        } else {
            rows.iter_mut().zip(angles).for_each(
                #[inline(always)]
                |(row, angle)| row.set(s, x, angle),
            );
        }
    }
    rows.into_iter().for_each(|row| row.repeat_last(width));
}
