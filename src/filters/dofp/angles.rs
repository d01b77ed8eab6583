//! The four angles of one colour: interpolated, then denoised with their mean as the guide.

use super::interpolate::Interpolator;
use super::{Cell, Sensor, Settings};
use crate::filters::stages::edge_weights::Regulariser;
use crate::filters::stages::local_model::{LocalModel, OTHER_GUIDE, Span};
use crate::tiles::prelude::*;

const MEAN: usize = 4;

pub struct Angles<'a> {
    cell: Cell,
    full_scale: f32,
    interpolator: Interpolator,
    /// The angles in order, then their mean if there is a denoiser.
    planes: Ring<f32, 5>,
    /// Each with its output. Only the angles that the output uses have one.
    denoisers: [Option<(LocalModel<'a, OTHER_GUIDE>, Scratch<f32>)>; 4],
}

impl<'a> Angles<'a> {
    pub fn new(
        settings: &Settings,
        sensor: &Sensor,
        regulariser: Option<&'a Regulariser>,
        size: [usize; 2],
    ) -> Self {
        let span = Span::of(Coding { depth: sensor.depth, ..Coding::WORD });
        let radius = regulariser.map_or(0, |_| settings.radius as usize);
        let denoiser = |angle| {
            let regulariser = regulariser.filter(|_| settings.uses(angle))?;
            Some((LocalModel::new(size, [radius; 2], [span; 2], regulariser), Scratch::default()))
        };
        Self {
            cell: sensor.cell,
            full_scale: span.full_scale,
            interpolator: Interpolator::new(settings.method, size, f32::level(sensor.depth)),
            planes: Ring::new(size, [0, 2 * radius]),
            denoisers: [0, 1, 2, 3].map(denoiser),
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
        let denoising = self.denoisers.iter().any(Option::is_some);
        self.planes.advance(s, y, |y, rows| {
            let out =
                rows.get_disjoint_mut(self.cell.around_row(y)).expect("a cell has each angle once");
            self.interpolator.row(s, y, |y, row| load(tile, y, row), out.map(|row| &mut **row));
            if denoising {
                clamp_and_average(s, borrow_mut(rows), self.full_scale, tile.width());
            }
        });
        for (angle, denoiser) in self.denoisers.iter_mut().enumerate() {
            let Some((model, out)) = denoiser else { continue };
            let pair = |y| [MEAN, angle].map(|plane| self.planes.rows(y, 0)[plane]);
            model.advance(s, tile, y, |_, y, moments| {
                let [guide, input] = pair(y);
                moments.push(s, guide, input);
            });
            model.evaluate(s, pair(y), 0.0, out);
        }
    }

    /// I0, I45, I90 and I135 of the row that is ready.
    pub fn rows(&self, y: usize) -> [&Row<f32>; 4] {
        let plain = self.planes.rows(y, 0);
        [0, 1, 2, 3]
            .map(|angle| self.denoisers[angle].as_ref().map_or(plain[angle], |(_, out)| out))
    }
}

/// The denoiser's fixed point has no room for an interpolator's overshoot.
#[simd]
fn clamp_and_average<S: Simd>(s: S, mut rows: [&mut Row<f32>; 5], full_scale: f32, width: usize) {
    for x in steps::<S, f32>(s, width) {
        let mut sum = splat(s, 0.0f32);
        for row in &mut rows[..MEAN] {
            let value = row.get(s, x).max(0.0).min(full_scale);
            row.set(s, x, value);
            sum += value;
        }
        rows[MEAN].set(s, x, sum * 0.25);
    }
}
