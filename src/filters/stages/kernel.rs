//! Symmetric convolution kernels, as sums of separable terms.

/// One axis of a term: the weights at distances 0, 1, 2...
pub type Taps = Vec<f64>;

/// Terms of taps across and down.
pub struct Kernel(pub Vec<[Taps; 2]>);

/// Each singular value is several times the next, so these are plenty.
const POWER_ITERATIONS: usize = 6;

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

    /// The fewest separable terms that leave an error whose squares add up to at most the square of
    /// `tolerance`, if they take fewer multiplications. They are the kernel's singular vectors.
    pub fn separated(self, tolerance: f64) -> Self {
        let [columns, rows] = self.radii().map(|radius| radius + 1);
        let mut rest: Vec<Taps> =
            (0..rows).map(|dy| (0..columns).map(|dx| self.at(dx, dy)).collect()).collect();
        let dot =
            |a: &[f64], b: &[f64]| total(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Taps>());
        let mut terms = Vec::new();
        while total(&rest.iter().map(|row| dot(row, row)).collect::<Taps>()) > tolerance * tolerance
        {
            if (terms.len() + 1) * (columns + rows) >= self.tap_count() {
                return self;
            }
            let (mut across, mut down) = (Taps::new(), vec![1.0; rows]);
            for _ in 0..POWER_ITERATIONS {
                let column = |dx: usize| rest.iter().map(|row| row[dx]).collect::<Taps>();
                across =
                    (0..columns).map(|dx| dot(&column(dx), &down) / dot(&down, &down)).collect();
                down = rest.iter().map(|row| dot(row, &across) / dot(&across, &across)).collect();
            }
            for (row, factor) in rest.iter_mut().zip(&down) {
                row.iter_mut().zip(&across).for_each(|(weight, tap)| *weight -= factor * tap);
            }
            terms.push([across, down]);
        }
        Self(terms)
    }

    /// The same kernel times a factor.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.0.iter_mut().flat_map(|[across, _]| across).for_each(|tap| *tap *= factor);
        self
    }

    /// The weight at a distance across and down.
    pub fn at(&self, dx: usize, dy: usize) -> f64 {
        self.0.iter().filter_map(|[across, down]| Some(across.get(dx)? * down.get(dy)?)).sum()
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
