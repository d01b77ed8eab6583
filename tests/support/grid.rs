//! One channel of a picture, in plain `f64` levels from 0 to 255.

use std::path::Path;

#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f64>,
}

impl Grid {
    pub fn new(width: usize, height: usize, mut value: impl FnMut(usize, usize) -> f64) -> Self {
        let values = (0..width * height).map(|i| value(i % width, i / width)).collect();
        Self { width, height, values }
    }

    pub fn flat(width: usize, height: usize, value: f64) -> Self {
        Self::new(width, height, |_, _| value)
    }

    /// Whole levels, evenly spread over `range`.
    pub fn random(
        width: usize,
        height: usize,
        range: std::ops::RangeInclusive<u8>,
        seed: u64,
    ) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        Self::new(width, height, |_, _| rng.u8(range.clone()).into())
    }

    /// Red, green and blue, at the file's own precision.
    pub fn open(path: impl AsRef<Path>) -> [Self; 3] {
        let path = path.as_ref();
        let image =
            image::open(path).unwrap_or_else(|e| panic!("{}: {e}", path.display())).to_rgb16();
        let (width, height) = (image.width() as usize, image.height() as usize);
        [0, 1, 2].map(|c| {
            Self::new(width, height, |x, y| f64::from(image[(x as u32, y as u32)][c]) / 257.0)
        })
    }

    /// BT.601 luma, in whole levels.
    pub fn luma([r, g, b]: &[Self; 3]) -> Self {
        r.with(|x, y| (0.299 * r.at(x, y) + 0.587 * g.at(x, y) + 0.114 * b.at(x, y)).round())
    }

    /// Beyond the edge, the edge sample.
    pub fn at(&self, x: isize, y: isize) -> f64 {
        let x = x.clamp(0, self.width as isize - 1) as usize;
        let y = y.clamp(0, self.height as isize - 1) as usize;
        self.values[y * self.width + x]
    }

    /// Another grid of this size.
    pub fn with(&self, mut value: impl FnMut(isize, isize) -> f64) -> Self {
        Self::new(self.width, self.height, |x, y| value(x as isize, y as isize))
    }

    pub fn map(&self, mut f: impl FnMut(f64) -> f64) -> Self {
        self.with(|x, y| f(self.at(x, y)))
    }

    pub fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        assert_eq!((self.width, self.height), (other.width, other.height));
        self.with(|x, y| f(self.at(x, y), other.at(x, y)))
    }

    pub fn crop(&self, left: usize, top: usize, width: usize, height: usize) -> Self {
        Self::new(width, height, |x, y| self.at((left + x) as isize, (top + y) as isize))
    }

    pub fn inset(&self, border: usize) -> Self {
        self.crop(border, border, self.width - 2 * border, self.height - 2 * border)
    }

    /// Bilinear.
    pub fn resized(&self, width: usize, height: usize) -> Self {
        let source =
            |i: usize, to: usize, from: usize| (i as f64 + 0.5) * from as f64 / to as f64 - 0.5;
        Self::new(width, height, |x, y| {
            let (u, v) = (source(x, width, self.width), source(y, height, self.height));
            let (x, y, u, v) =
                (u.floor() as isize, v.floor() as isize, u - u.floor(), v - v.floor());
            let row = |y| self.at(x, y) * (1.0 - u) + self.at(x + 1, y) * u;
            row(y) * (1.0 - v) + row(y + 1) * v
        })
    }

    pub fn noisy(&self, sigma: f64, seed: u64) -> Self {
        // Without the fork, neighbouring seeds give correlated noise.
        let mut rng = fastrand::Rng::with_seed(seed).fork();
        self.map(|v| v + sigma * gaussian(&mut rng))
    }

    /// With `1 / factor` of its light, as a shorter exposure leaves it.
    pub fn darkened(&self, factor: f64) -> Self {
        self.map(|v| to_level(to_light(v) / factor))
    }

    pub fn clamped(&self) -> Self {
        self.map(|v| v.clamp(0.0, 255.0))
    }

    /// As eight bits would hold it.
    pub fn rounded(&self) -> Self {
        self.clamped().map(f64::round)
    }

    pub fn mean(&self) -> f64 {
        self.values.iter().sum::<f64>() / self.values.len() as f64
    }

    pub fn max(&self) -> f64 {
        self.values.iter().copied().fold(f64::MIN, f64::max)
    }

    pub fn max_difference(&self, other: &Self) -> f64 {
        self.zip(other, |a, b| (a - b).abs()).max()
    }

    pub fn mse(&self, other: &Self) -> f64 {
        self.zip(other, |a, b| (a - b).powi(2)).mean()
    }

    /// The mean squared difference between neighbours across.
    pub fn roughness(&self) -> f64 {
        self.mse(&self.with(|x, y| self.at(x + 1, y)))
    }

    pub fn psnr(&self, other: &Self) -> f64 {
        10.0 * (255.0f64.powi(2) / self.mse(other)).log10()
    }
}

/// sRGB levels to light from 0 to 1.
pub fn to_light(level: f64) -> f64 {
    let v = level / 255.0;
    if v <= 0.04045 { v / 12.92 } else { ((v + 0.055) / 1.055).powf(2.4) }
}

pub fn to_level(light: f64) -> f64 {
    255.0 * if light <= 0.0031308 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
}

/// A sample of the standard normal distribution.
pub fn gaussian(rng: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

/// `coffee` (600x400) or `chelsea` (448x300).
pub fn photo(name: &str) -> [Grid; 3] {
    Grid::open(format!("{}/assets/{name}.jpg", env!("CARGO_MANIFEST_DIR")))
}
