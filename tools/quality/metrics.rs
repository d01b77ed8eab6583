//! Scores of a picture against its reference.

use crate::support::Grid;

#[derive(Clone, Copy, Default)]
pub struct Scores {
    pub psnr: f64,
    pub ssim: f64,
    pub mse: f64,
    pub epi: f64,
}

pub const TITLES: [&str; 4] = ["PSNR", "SSIM", "MSE", "EPI"];

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

impl Scores {
    /// Of grey or of R, G and B. Edges are found in the luma.
    pub fn new(picture: &[Grid], reference: &[Grid]) -> Self {
        let pairs = || picture.iter().zip(reference);
        let mse = mean(pairs().map(|(a, b)| a.mse(b)));
        let [a, b] = [picture, reference].map(|channels| {
            canny(&channels.try_into().map_or_else(|_| channels[0].clone(), Grid::luma))
        });
        Self {
            psnr: 10.0 * (255.0f64.powi(2) / mse).log10(),
            ssim: mean(pairs().map(|(a, b)| ssim(a, b))),
            mse,
            epi: 2.0 * a.zip(&b, f64::min).mean() / (a.mean() + b.mean()).max(f64::MIN_POSITIVE),
        }
    }

    pub fn mean(all: impl IntoIterator<Item = Self>) -> Self {
        let all: Vec<Self> = all.into_iter().collect();
        let of = |field: fn(&Self) -> f64| mean(all.iter().map(field));
        Self { psnr: of(|s| s.psnr), ssim: of(|s| s.ssim), mse: of(|s| s.mse), epi: of(|s| s.epi) }
    }

    pub fn cells(self) -> [String; 4] {
        let Self { psnr, ssim, mse, epi } = self;
        [format!("{psnr:.2}"), format!("{ssim:.3}"), format!("{mse:.1}"), format!("{epi:.3}")]
    }
}

/// Wang et al.'s index over 7x7 uniform windows that lie inside the picture, with sample variances.
fn ssim(a: &Grid, b: &Grid) -> f64 {
    let window = |grid: &Grid| {
        let across = grid.with(|x, y| (-3..=3).map(|d| grid.at(x + d, y)).sum());
        grid.with(|x, y| (-3..=3).map(|d| across.at(x, y + d)).sum::<f64>() / 49.0).inset(3)
    };
    let [ma, mb] = [a, b].map(window);
    let [aa, bb, ab] = [(a, a), (b, b), (a, b)].map(|(p, q)| window(&p.zip(q, |p, q| p * q)));
    let (c1, c2, unbiased) = (2.55f64.powi(2), 7.65f64.powi(2), 49.0 / 48.0);
    let index = ma.with(|x, y| {
        let (ma, mb) = (ma.at(x, y), mb.at(x, y));
        let variances = unbiased * (aa.at(x, y) - ma * ma + bb.at(x, y) - mb * mb);
        let covariance = unbiased * (ab.at(x, y) - ma * mb);
        (2.0 * ma * mb + c1) * (2.0 * covariance + c2)
            / ((ma * ma + mb * mb + c1) * (variances + c2))
    });
    index.mean()
}

/// 1 on Canny's edges: Sobel gradients in the L1 norm, thresholds 100 and 200, no blur.
fn canny(grid: &Grid) -> Grid {
    let sobel = |dx: isize, dy: isize| {
        let side = |x, y| grid.at(x - dy, y - dx) + 2.0 * grid.at(x, y) + grid.at(x + dy, y + dx);
        grid.with(|x, y| side(x + dx, y + dy) - side(x - dx, y - dy))
    };
    let (gx, gy) = (sobel(1, 0), sobel(0, 1));
    let (width, height) = (grid.width as isize, grid.height as isize);
    let inside = |x, y| (0..width).contains(&x) && (0..height).contains(&y);
    let magnitude = |x, y| if inside(x, y) { gx.at(x, y).abs() + gy.at(x, y).abs() } else { 0.0 };
    let ridges = grid.with(|x, y| {
        let (here, (gx, gy)) = (magnitude(x, y), (gx.at(x, y), gy.at(x, y)));
        let (dx, dy) = match gy.abs().atan2(gx.abs()).to_degrees() {
            ..22.5 => (1, 0),
            67.5.. => (0, 1),
            _ => ((gx * gy).signum() as isize, 1),
        };
        let (before, after) = (magnitude(x - dx, y - dy), magnitude(x + dx, y + dy));
        let peak = here > before && (here > after || here == after && dx * dy == 0);
        if peak { here } else { 0.0 }
    });

    let mut edges = Grid::flat(grid.width, grid.height, 0.0);
    let everywhere = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
    let mut front: Vec<_> = everywhere.filter(|&(x, y)| ridges.at(x, y) > 200.0).collect();
    while let Some((x, y)) = front.pop() {
        if inside(x, y) && ridges.at(x, y) > 100.0 && edges.at(x, y) == 0.0 {
            edges.values[(y * width + x) as usize] = 1.0;
            front.extend((0..9).map(|i| (x + i % 3 - 1, y + i / 3 - 1)));
        }
    }
    edges
}
