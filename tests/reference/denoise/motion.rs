//! Finding where each 16x16 block was in the previous picture, and fetching it from there.

use std::f64::consts::PI;

use super::noise::Noise;
use super::{Tuning, mean};
use crate::support::Grid;

/// Motion vectors, in pixels of the full size.
pub struct Field {
    axes: [Grid; 2],
    /// Of a block, in such pixels.
    side: isize,
}

/// From the coarsest layer of the pyramids down. The fast search leaves out the finest.
pub fn search(
    t: &Tuning,
    [frames, previous]: [&[Grid]; 2],
    (noise, age): (&Noise, usize),
    last: Option<&Field>,
    is_fast: bool,
) -> Field {
    let [gain, offset] = matching_light(&frames[3], &previous[3]);
    let mut parent: Option<Field> = None;
    for layer in (usize::from(is_fast)..4).rev() {
        let (frame, scale) = (frames[layer].map(|v| gain * v + offset).clamped(), 1 << layer);
        // Only the full size has a previous picture that is merged, from about `age` frames.
        let variance = noise.read_variance(scale as usize)
            * (1.0 + if layer == 0 { 1.0 / age.min(10) as f64 } else { 1.0 });
        let (side, zeros) =
            (16 * scale, Grid::flat(frame.width.div_ceil(16), frame.height.div_ceil(16), 0.0));
        let mut axes = [zeros.clone(), zeros];
        for index in 0..axes[0].values.len() {
            let (column, row) =
                ((index % axes[0].width) as isize, (index / axes[0].width) as isize);
            let from = |field: Option<&Field>, column: isize, row: isize| {
                let vector = field.map_or([0.0; 2], |field| {
                    field.at(side * column + side / 2, side * row + side / 2)
                });
                vector.map(|v| (v / scale as f64 + 0.5).floor() as isize)
            };
            // The parent's vector, those of the parent's nearest neighbours, and the last frame's.
            let (parent, beside) =
                (parent.as_ref(), |i: isize| if i % 2 == 0 { i - 1 } else { i + 1 });
            let mut candidates = vec![
                from(parent, column, row),
                [0; 2],
                from(parent, beside(column), row),
                from(parent, column, beside(row)),
                from(last, column, row),
            ];
            if parent.is_none() {
                candidates.extend((0..49).map(|i| [2 * (i % 7) - 6, 2 * (i / 7) - 6]));
            }
            let fair = if parent.is_some() { t.fair_match } else { 0.0 };
            let inside =
                |index: isize, length: usize| (16 * index).min(length as isize - 16).max(0);
            let corner = [inside(column, frame.width), inside(row, frame.height)];
            let vector = Matcher { t, frame: &frame, previous: &previous[layer], corner, variance }
                .best(&candidates, fair);
            (0..2).for_each(|axis| {
                axes[axis].values[index] = (16.0 * scale as f64 * vector[axis]).round() / 16.0
            });
        }
        parent = Some(Field { axes, side });
    }
    parent.unwrap()
}

/// After a flash, the gain and offset that give the frame the previous picture's mean and contrast.
fn matching_light(frame: &Grid, previous: &Grid) -> [f64; 2] {
    let [(new, new_spread), (old, old_spread)] = [frame, previous].map(|picture| {
        let some = Grid::new(picture.width.div_ceil(2), picture.height.div_ceil(4), |x, y| {
            picture.at(2 * x as isize, 4 * y as isize)
        });
        let mean = some.mean();
        (mean, some.map(|v| (v - mean).abs()).mean() + 1e-3)
    });
    let gain = (old_spread / new_spread).min(2.0);
    if (new - old).abs() > 0.2 * new_spread { [gain, old - gain * new] } else { [1.0, 0.0] }
}

struct Matcher<'a> {
    t: &'a Tuning,
    frame: &'a Grid,
    previous: &'a Grid,
    corner: [isize; 2],
    variance: f64,
}

impl Matcher<'_> {
    /// The mean of a term over the block, in variances of the noise.
    fn mean(&self, term: impl Fn(isize, isize) -> f64) -> f64 {
        mean((0..256).map(|i| term(self.corner[0] + i % 16, self.corner[1] + i / 16)))
            / self.variance
    }

    fn cost(&self, [dx, dy]: [isize; 2]) -> f64 {
        self.mean(|x, y| (self.frame.at(x, y) - self.previous.at(x + dx, y + dy)).powi(2))
    }

    /// The first candidate is the prediction, which is taken as it is if its cost is good, and
    /// refined without a look at the others if that is `fair`.
    fn best(&self, candidates: &[[isize; 2]], fair: f32) -> [f64; 2] {
        let (t, predicted) = (self.t, candidates[0]);
        let (vector, cost) = if self.cost(predicted) < t.good_match.into() {
            (predicted.map(|v| v as f64), self.cost(predicted))
        } else if self.cost(predicted) < fair.into() {
            self.refined(predicted, 2)
        } else {
            let costs = candidates.iter().map(|&vector| (self.cost(vector), vector));
            self.refined(costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1, 2)
        };
        // A still scene must not be interpolated again and again.
        if self.cost([0; 2]) - cost <= t.zero_bias.into() { [0.0; 2] } else { vector }
    }

    /// Newton's step to the lowest point of a paraboloid through the costs, and the cost there.
    /// From far off, it starts again up to `retries` times.
    fn refined(&self, centre @ [dx, dy]: [isize; 2], retries: usize) -> ([f64; 2], f64) {
        let cost = self.cost(centre);
        let sides = [[1, 0], [0, 1]]
            .map(|[x, y]| [self.cost([dx - x, dy - y]), self.cost([dx + x, dy + y])]);
        let [gx, gy] = sides.map(|[before, after]| (before - after) / 2.0);
        let [hx, hy] = sides.map(|[before, after]| (before + after - 2.0 * cost).max(0.0));
        let at = |x: isize, y: isize| self.previous.at(x + dx, y + dy);
        let mixed =
            self.mean(|x, y| (at(x + 1, y) - at(x - 1, y)) * (at(x, y + 1) - at(x, y - 1)) / 2.0);
        let hxy = mixed.clamp(-(hx * hy).sqrt(), (hx * hy).sqrt());
        let [hx, hy] = [hx, hy].map(|curvature| curvature + f64::from(self.t.damping));

        let determinant = (hx * hy - hxy * hxy).max(0.1 * hx * hy);
        let step @ [x, y] =
            [gx * hy - gy * hxy, gy * hx - gx * hxy].map(|v| (v / determinant).clamp(-1.0, 1.0));
        if x.abs().max(y.abs()) > 0.75 && retries > 0 {
            return self.refined(
                [0, 1].map(|axis| centre[axis] + step[axis].round() as isize),
                retries - 1,
            );
        }
        // A fraction of a pixel must be worth its interpolation.
        let vector = [0, 1].map(|axis| {
            let (step, whole) = (step[axis], step[axis].round());
            let gain = [hx, hy][axis] / 2.0 * (step - whole).powi(2);
            centre[axis] as f64 + if gain > self.t.whole_bias.into() { step } else { whole }
        });
        (vector, cost - gx * x - gy * y + (hx * x * x + hy * y * y) / 2.0 + hxy * x * y)
    }
}

impl Field {
    pub fn at(&self, x: isize, y: isize) -> [f64; 2] {
        self.axes.each_ref().map(|axis| axis.at(x.div_euclid(self.side), y.div_euclid(self.side)))
    }

    /// That of a sample of a plane with `scale` pixels to the sample, in such samples.
    pub fn in_plane(&self, x: isize, y: isize, scale: [usize; 2]) -> [f64; 2] {
        let vector = self.at(x * scale[0] as isize, y * scale[1] as isize);
        [0, 1].map(|axis| (32.0 * vector[axis] / scale[axis] as f64).floor() / 32.0)
    }

    /// Moves each 16x16 samples by the vector at their corner. If it `is_fine`, a block reaches
    /// four rows further up and down, and cross-fades with the next.
    pub fn warp(&self, t: &Tuning, picture: &Grid, scale: [usize; 2], is_fine: bool) -> Grid {
        let block = |column: usize, row: usize| {
            Shift::new(t, self.in_plane(16 * column as isize, 16 * row as isize, scale), is_fine)
        };
        let across = picture.width.div_ceil(16);
        let shifts: Vec<Vec<Shift>> = (0..=picture.height.div_ceil(16))
            .map(|row| (0..across).map(|column| block(column, row)).collect())
            .collect();
        picture.with(|x, y| {
            let by_row =
                |row: isize| shifts[row.max(0) as usize][x as usize / 16].fetch(picture, x, y);
            let (row, share) = ((y + 4) / 16, (((y + 4) % 16) as f64 + 0.5) / 8.0);
            match is_fine {
                true if share < 1.0 => share * by_row(row) + (1.0 - share) * by_row(row - 1),
                _ => by_row(y / 16),
            }
        })
    }
}

/// Interpolates by a windowed sinc: six steps or four and their weights, across and down.
pub struct Shift([Vec<(isize, f64)>; 2]);

impl Shift {
    pub fn new(t: &Tuning, vector: [f64; 2], is_fine: bool) -> Self {
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let reach = if is_fine { 3 } else { 2 };
        let window = f64::from(t.sinc_window) - (3 - reach) as f64;
        Self(vector.map(|shift| {
            let steps = (1 - reach..=reach).map(|i| shift.floor() as isize + i);
            let weight =
                |step: isize| sinc(step as f64 - shift) * sinc((step as f64 - shift) / window);
            let sum: f64 = steps.clone().map(weight).sum();
            steps.map(|step| (step, weight(step) / sum)).collect()
        }))
    }

    pub fn fetch(&self, picture: &Grid, x: isize, y: isize) -> f64 {
        let [across, down] = &self.0;
        let row = |y: isize| {
            across.iter().map(|(dx, weight)| weight * picture.at(x + dx, y)).sum::<f64>()
        };
        down.iter().map(|(dy, weight)| weight * row(y + dy)).sum()
    }
}
