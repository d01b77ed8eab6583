//! The four angles of one colour: interpolated, then denoised with their mean as the guide.
//!
//! The denoiser is linear in what it filters, so it takes only what the output needs: the mean, one
//! angle, all four, or the mean with S1 and S2, from which four angles are then made that agree.

use super::interpolate::Interpolator;
use super::{Cell, Output, Sensor, Settings};
use crate::filters::stages::edge_weights::Regulariser;
use crate::filters::stages::local_model::{LocalModel, Span};
use crate::tiles::prelude::*;

const MEAN: usize = 4;

enum Denoiser<'a> {
    Mean(LocalModel<'a, 2, 2>),
    One(usize, LocalModel<'a, 4, 2>),
    /// S1 and S2 take the places of the first two angles.
    Stokes(LocalModel<'a, 6, 6>),
    All(LocalModel<'a, 10, 8>),
}

pub struct Angles<'a> {
    cell: Cell,
    full_scale: f32,
    interpolator: Interpolator,
    /// The angles in order, then their mean if there is a denoiser.
    planes: Ring<f32, 5>,
    denoiser: Option<Denoiser<'a>>,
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
        let radii = [regulariser.map_or(0, |_| settings.radius as usize); 2];
        let denoiser =
            regulariser.map(|regulariser| match (settings.output, settings.output.angle()) {
                (_, Some(angle)) => {
                    Denoiser::One(angle, LocalModel::new(size, radii, [span; 2], regulariser))
                }
                (Output::Intensity, _) => {
                    Denoiser::Mean(LocalModel::new(size, radii, [span; 2], regulariser))
                }
                (Output::Quad | Output::Angles, _) => {
                    Denoiser::All(LocalModel::new(size, radii, [span; 2], regulariser))
                }
                _ => {
                    let differences = Span { centre: 0.0, extent: 2.0 * span.extent, ..span };
                    Denoiser::Stokes(LocalModel::new(size, radii, [span, differences], regulariser))
                }
            });
        Self {
            cell: sensor.cell,
            full_scale: span.full_scale,
            interpolator: Interpolator::new(settings.method, size, f32::level(sensor.depth)),
            planes: Ring::new(size, [0, 2 * radii[1]]),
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
        self.planes.advance(s, y, |y, rows| {
            let out =
                rows.get_disjoint_mut(self.cell.around_row(y)).expect("a cell has each angle once");
            self.interpolator.row(s, y, |y, row| load(tile, y, row), out.map(|row| &mut **row));
            if let Some(denoiser) = &self.denoiser {
                let to_stokes = matches!(denoiser, Denoiser::Stokes(_));
                prepare(s, borrow_mut(rows), self.full_scale, to_stokes, tile.width());
            }
        });
        let job = (&self.planes, y, &mut self.results);
        match &mut self.denoiser {
            None => {}
            Some(Denoiser::Mean(model)) => denoise(s, tile, model, &[MEAN], job),
            Some(Denoiser::One(angle, model)) => denoise(s, tile, model, &[MEAN, *angle], job),
            Some(Denoiser::All(model)) => denoise(s, tile, model, &[MEAN, 0, 1, 2, 3], job),
            Some(Denoiser::Stokes(model)) => {
                denoise(s, tile, model, &[MEAN, 0, 1], job);
                from_stokes(s, borrow_mut(&mut self.results), tile.width());
            }
        }
    }

    /// I0, I45, I90 and I135 of the row that is ready, as far as the output needs them.
    pub fn rows(&self, y: usize) -> [&Row<f32>; 4] {
        match self.denoiser {
            None => [0, 1, 2, 3].map(|angle| self.planes.rows(y, 0)[angle]),
            Some(Denoiser::Mean(_) | Denoiser::One(..)) => [&*self.results[0]; 4],
            Some(_) => borrow(&self.results),
        }
    }
}

/// `inputs` are planes of the ring, of which the first is the guide.
fn denoise<S: Simd, const M: usize, const F: usize>(
    s: S,
    tile: &mut Tile,
    model: &mut LocalModel<M, F>,
    inputs: &[usize],
    (planes, y, results): (&Ring<f32, 5>, usize, &mut [Scratch<f32>; 4]),
) {
    model.advance(s, tile, y, |_, y, moments| {
        let rows = planes.rows(y, 0);
        moments.push(s, &[0, 1, 2, 3, 4].map(|i| rows[inputs[i % inputs.len()]]));
    });
    for (i, result) in results.iter_mut().enumerate().take(F / 2) {
        model.evaluate(s, i, [planes.rows(y, 0)[MEAN]; 2], 0.0, result);
    }
}

/// Clamps the angles, since the denoiser's fixed point has no room for an interpolator's overshoot,
/// and adds their mean.
#[simd]
fn prepare<S: Simd>(
    s: S,
    mut rows: [&mut Row<f32>; 5],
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
        rows[MEAN].set(s, x, ((i0 + i45) + (i90 + i135)) * 0.25);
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
}

/// Replaces the mean, S1 and S2 by the four angles.
#[simd]
fn from_stokes<S: Simd>(s: S, rows: [&mut Row<f32>; 4], width: usize) {
    for x in steps::<S, f32>(s, width) {
        let (mean, s1, s2) = (rows[0].get(s, x), rows[1].get(s, x) * 0.5, rows[2].get(s, x) * 0.5);
        for (i, angle) in [mean + s1, mean + s2, mean - s1, mean - s2].into_iter().enumerate() {
            rows[i].set(s, x, angle);
        }
    }
}
