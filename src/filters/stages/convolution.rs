//! Convolution with a symmetric kernel that is a sum of separable terms.

use crate::tiles::prelude::*;

const MAX_RADIUS: usize = 64;

/// One axis of a term: the weights at distances 0, 1, 2...
pub type Taps = Vec<f64>;

/// Terms of taps across and down.
pub struct Kernel(pub Vec<[Taps; 2]>);

fn total(taps: &[f64]) -> f64 {
    2.0 * taps.iter().sum::<f64>() - taps[0]
}

fn sampled(radius: usize, f: impl Fn(f64) -> f64) -> Taps {
    (0..=radius).map(|distance| f(distance as f64)).collect()
}

impl Kernel {
    /// Of unit sum, out to 3 sigma.
    pub fn gaussian(sigmas: [f64; 2]) -> Self {
        let taps = |sigma: f64| {
            let bell =
                sampled((3.0 * sigma).ceil() as usize, |d| (-0.5 * (d / sigma).powi(2)).exp());
            bell.iter().map(|weight| weight / total(&bell)).collect()
        };
        Self(vec![sigmas.map(taps)])
    }

    /// -sigma^2 times the Laplacian of a Gaussian, less its mean.
    pub fn laplacian_of_gaussian(sigmas: [f64; 2], radii: [usize; 2]) -> Self {
        let axis = |i: usize| {
            let (sigma, radius) = (sigmas[i], radii[i]);
            let area = sigma * std::f64::consts::TAU.sqrt();
            let bell = |d: f64| (-0.5 * (d / sigma).powi(2)).exp() / area;
            (sampled(radius, bell), sampled(radius, |d| (1.0 - (d / sigma).powi(2)) * bell(d)))
        };
        let ((bell_x, curve_x), (bell_y, curve_y)) = (axis(0), axis(1));
        let sum = total(&curve_x) * total(&bell_y) + total(&bell_x) * total(&curve_y);
        let [width, height] = radii.map(|radius| (2 * radius + 1) as f64);
        let mean = [sampled(radii[0], |_| -sum / width), sampled(radii[1], |_| 1.0 / height)];
        Self(vec![[curve_x, bell_y], [bell_x, curve_y], mean])
    }

    /// Any symmetric kernel, from the rows of its lower right quadrant.
    pub fn from_quadrant(rows: Vec<Taps>) -> Self {
        let pair_of_rows = |dy: usize| sampled(dy, |d| f64::from(d == dy as f64));
        Self(rows.into_iter().enumerate().map(|(dy, row)| [row, pair_of_rows(dy)]).collect())
    }

    pub fn radii(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.0.iter().map(|term| term[axis].len() - 1).max().unwrap_or(0))
    }

    pub fn reach(&self) -> usize {
        self.radii().into_iter().max().unwrap_or(0)
    }

    /// The multiplications per pixel.
    pub fn tap_count(&self) -> usize {
        self.0.iter().flatten().flatten().filter(|&&weight| weight != 0.0).count()
    }
}

/// One axis of a term, without its zeros.
struct Pass<T> {
    centre: T,
    pairs: Vec<(usize, T)>,
}

/// A kernel at work on one tile.
pub struct Convolver<T: Sample> {
    /// Across, down, and the row between the two.
    terms: Vec<(Pass<T>, Pass<T>, Scratch<T>)>,
    radii: [usize; 2],
}

impl<T: Sample> Convolver<T> {
    pub fn new(kernel: &Kernel) -> Self {
        let pass = |taps: &Taps| {
            let pairs = taps.iter().enumerate().skip(1).filter(|(_, weight)| **weight != 0.0);
            let pairs = pairs.map(|(distance, &weight)| (distance, T::fraction(weight as f32)));
            Pass { centre: T::fraction(taps[0] as f32), pairs: pairs.collect() }
        };
        let term = |[across, down]: &[Taps; 2]| (pass(across), pass(down), Scratch::default());
        Self { terms: kernel.0.iter().map(term).collect(), radii: kernel.radii() }
    }

    /// Convolves around row `y` of a ring that reaches far enough down; it needs no reach across.
    pub fn run<S: Simd>(&mut self, s: S, source: &Ring<T>, y: usize, out: &mut Row<T>) {
        let mut rows = [[source.row(y, 0); 2]; MAX_RADIUS + 1];
        for (dy, pair) in (0..).zip(&mut rows).take(self.radii[1] + 1).skip(1) {
            *pair = [source.row(y, -dy), source.row(y, dy)];
        }
        for (_, down, between) in &mut self.terms {
            convolve_down(s, down, &rows, source.width(), between);
            source.extend(s, between, self.radii[0]);
        }
        convolve_across(s, &self.terms, source.width(), out);
    }
}

#[simd]
fn convolve_down<S: Simd, T: Sample>(
    s: S,
    pass: &Pass<T>,
    rows: &[[&Row<T>; 2]; MAX_RADIUS + 1],
    width: usize,
    out: &mut Row<T>,
) {
    let centre = splat(s, pass.centre);
    for block in blocks::<S, T>(s, width) {
        let mut sums = [centre; 4];
        for (sum, x) in sums.iter_mut().zip(block) {
            *sum = T::scale(rows[0][0].get(s, x), centre);
        }
        for &(dy, weight) in &pass.pairs {
            let ([above, below], weight) = (rows[dy], splat(s, weight));
            for (sum, x) in sums.iter_mut().zip(block) {
                *sum = T::add_scaled(*sum, above.get(s, x) + below.get(s, x), weight);
            }
        }
        for (sum, x) in sums.into_iter().zip(block) {
            out.set(s, x, sum);
        }
    }
}

#[simd]
fn convolve_across<S: Simd, T: Sample>(
    s: S,
    terms: &[(Pass<T>, Pass<T>, Scratch<T>)],
    width: usize,
    out: &mut Row<T>,
) {
    for block in blocks::<S, T>(s, width) {
        let mut sums = [splat(s, T::default()); 4];
        for (pass, _, row) in terms {
            let (row, centre) = (&**row, splat(s, pass.centre));
            for (sum, x) in sums.iter_mut().zip(block) {
                *sum = T::add_scaled(*sum, row.get(s, x), centre);
            }
            for &(dx, weight) in &pass.pairs {
                // The bound lets the compiler drop the index checks.
                let (dx, weight) = (dx.min(MAX_RADIUS) as isize, splat(s, weight));
                for (sum, x) in sums.iter_mut().zip(block) {
                    *sum =
                        T::add_scaled(*sum, row.beside(s, x, -dx) + row.beside(s, x, dx), weight);
                }
            }
        }
        for (sum, x) in sums.into_iter().zip(block) {
            out.set(s, x, sum);
        }
    }
}
