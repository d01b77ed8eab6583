//! Each filter's definition in plain `f64`, sharing no code with the kernels. Values are levels.

// The tests and the quality tool each use a part.
#![allow(dead_code)]

#[macro_use]
#[path = "../../src/filters/tuning.rs"]
mod tuning;

pub mod denoise;
pub mod lowlight;

use crate::support::{Grid, to_level, to_light};

/// Every offset of a box.
fn offsets(rx: isize, ry: isize) -> impl Iterator<Item = (isize, isize)> + Clone {
    (-ry..=ry).flat_map(move |dy| (-rx..=rx).map(move |dx| (dx, dy)))
}

fn convolve(picture: &Grid, radius: isize, kernel: impl Fn(f64, f64) -> f64) -> Grid {
    let taps: Vec<_> =
        offsets(radius, radius).map(|(dx, dy)| (dx, dy, kernel(dx as f64, dy as f64))).collect();
    picture
        .with(|x, y| taps.iter().map(|&(dx, dy, weight)| weight * picture.at(x + dx, y + dy)).sum())
}

fn sum_over(radius: isize, kernel: impl Fn(f64, f64) -> f64) -> f64 {
    offsets(radius, radius).map(|(dx, dy)| kernel(dx as f64, dy as f64)).sum()
}

pub fn box_mean(picture: &Grid, [rx, ry]: [isize; 2]) -> Grid {
    let across = picture.with(|x, y| (-rx..=rx).map(|dx| picture.at(x + dx, y)).sum());
    let area = ((2 * rx + 1) * (2 * ry + 1)) as f64;
    picture.with(|x, y| (-ry..=ry).map(|dy| across.at(x, y + dy)).sum::<f64>() / area)
}

fn block_differences(p: &Grid, x: isize, y: isize) -> [f64; 4] {
    [(-1, -1), (1, -1), (1, 1), (-1, 1)].map(|(dx, dy)| {
        let block = p.at(x, y) + p.at(x + dx, y) + p.at(x, y + dy) + p.at(x + dx, y + dy);
        (block - 4.0 * p.at(x, y)) / 3.0
    })
}

pub fn quarter(picture: &Grid) -> Grid {
    let least = |best: f64, d: f64| if d.abs() < best.abs() { d } else { best };
    picture.with(|x, y| block_differences(picture, x, y).into_iter().fold(f64::INFINITY, least))
}

pub fn isotropic(picture: &Grid) -> Grid {
    picture.with(|x, y| block_differences(picture, x, y).iter().sum::<f64>() / 4.0)
}

pub fn diffuse(picture: &Grid, operator: fn(&Grid) -> Grid, iterations: usize, step: f64) -> Grid {
    (0..iterations).fold(picture.clone(), |u, _| u.zip(&operator(&u), |u, d| u + step * d))
}

/// With the kernel's mean subtracted.
fn laplacian_of_gaussian(picture: &Grid, sigma: f64, radius: isize) -> Grid {
    let kernel = |x: f64, y: f64| {
        let t = (x * x + y * y) / (2.0 * sigma * sigma);
        (t - 1.0) * (-t).exp() / (std::f64::consts::PI * sigma.powi(4))
    };
    let mean = sum_over(radius, kernel) / sum_over(radius, |_, _| 1.0);
    convolve(picture, radius, |x, y| kernel(x, y) - mean)
}

pub fn high_pass(picture: &Grid, method: &str, sigma: f64) -> Grid {
    let less = |times: f64, other: Grid| picture.zip(&other, |u, other| times * u - other);
    match method {
        "laplacian4" => less(4.0, convolve(picture, 1, |x, y| f64::from(x.abs() + y.abs() == 1.0))),
        "laplacian8" => less(9.0, convolve(picture, 1, |_, _| 1.0)),
        "log" => laplacian_of_gaussian(picture, sigma, (4.0 * sigma).ceil() as isize)
            .map(|v| -sigma * sigma * v),
        "unsharp" => {
            let bell = |x: f64, y: f64| (-(x * x + y * y) / (2.0 * sigma * sigma)).exp();
            let radius = (3.0 * sigma).ceil() as isize;
            let total = sum_over(radius, bell);
            less(1.0, convolve(picture, radius, |x, y| bell(x, y) / total))
        }
        _ => panic!("no method {method}"),
    }
}

pub fn gradient(p: &Grid, operator: &str) -> Grid {
    if operator == "roberts" {
        return p.with(|x, y| {
            (p.at(x, y) - p.at(x + 1, y + 1)).hypot(p.at(x + 1, y) - p.at(x, y + 1)) / 2f64.sqrt()
        });
    }
    let across = convolve(p, 1, |x, y| x * (2.0 - y.abs()) / 4.0);
    across.zip(&convolve(p, 1, |x, y| y * (2.0 - x.abs()) / 4.0), f64::hypot)
}

#[derive(Clone, Copy)]
pub enum Weighting {
    Log,
    Variance,
    None,
}

/// `epsilon` / Gamma, for a guide from 0 to 1 whose samples are `scale` pixels wide.
fn regulariser(g: &Grid, scale: isize, epsilon: f64, weighting: Weighting) -> Grid {
    let e = match weighting {
        Weighting::Log => {
            let response = laplacian_of_gaussian(g, 1.5 / scale as f64, 4 / scale).map(f64::abs);
            let floor = (0.01 * response.max()).max(1e-12);
            response.map(|v| v + floor)
        }
        Weighting::Variance => {
            box_mean(&g.map(|v| v * v), [1; 2]).zip(&box_mean(g, [1; 2]), |a, b| a - b * b + 1e-6)
        }
        Weighting::None => g.map(|_| 1.0),
    };
    let mean_inverse = e.map(f64::recip).mean();
    e.map(|e| epsilon / (e * mean_inverse))
}

/// The means of a and of b, from G, p, G G and G p.
fn mean_fits(moments: [Grid; 4], regulariser: &Grid, mean: impl Fn(&Grid) -> Grid) -> [Grid; 2] {
    let [g, p, gg, gp] = moments.each_ref().map(&mean);
    let a = g.with(|x, y| {
        let below = gg.at(x, y) - g.at(x, y).powi(2) + regulariser.at(x, y);
        if below > 1e-13 { (gp.at(x, y) - g.at(x, y) * p.at(x, y)) / below } else { 0.0 }
    });
    [mean(&a), mean(&g.with(|x, y| p.at(x, y) - a.at(x, y) * g.at(x, y)))]
}

fn moments(input: &Grid, guide: &Grid) -> [Grid; 4] {
    let (p, g) = (input.map(|v| v / 255.0), guide.map(|v| v / 255.0));
    let (gg, gp) = (g.map(|g| g * g), g.zip(&p, |g, p| g * p));
    [g, p, gg, gp]
}

fn evaluate([a, b]: [Grid; 2], guide: &Grid) -> Grid {
    guide.with(|x, y| a.at(x, y) * guide.at(x, y) + 255.0 * b.at(x, y))
}

pub fn guided(
    input: &Grid,
    guide: &Grid,
    radii: [isize; 2],
    epsilon: f64,
    weighting: Weighting,
) -> Grid {
    let moments = moments(input, guide);
    let regulariser = regulariser(&moments[0], 1, epsilon, weighting);
    evaluate(mean_fits(moments, &regulariser, |plane| box_mean(plane, radii)), guide)
}

fn halved(p: &Grid) -> Grid {
    Grid::new(p.width.div_ceil(2), p.height.div_ceil(2), |x, y| {
        let (x, y) = (2 * x as isize, 2 * y as isize);
        (p.at(x, y) + p.at(x + 1, y) + p.at(x, y + 1) + p.at(x + 1, y + 1)) / 4.0
    })
}

/// Fits halved moments in boxes of half the radii, and evaluates the fits enlarged linearly.
fn from_half_size(moments: [Grid; 4], regulariser: &Grid, radii: [isize; 2], guide: &Grid) -> Grid {
    let mean = |plane: &Grid| {
        let weight = |d: isize, axis: usize| if d == 0 && radii[axis] == 2 { 3.0 } else { 1.0 };
        let taps = offsets(radii[0] / 2, radii[1] / 2);
        let taps = taps.map(|(dx, dy)| (dx, dy, weight(dx, 0) * weight(dy, 1)));
        let total: f64 = taps.clone().map(|tap| tap.2).sum();
        plane
            .with(|x, y| taps.clone().map(|(dx, dy, w)| w / total * plane.at(x + dx, y + dy)).sum())
    };
    let enlarged = |small: Grid| {
        let sources = |i: isize| [(i / 2, 0.75), (i / 2 + 2 * (i % 2) - 1, 0.25)];
        let row = |x, (y, v): (isize, f64)| sources(x).map(|(x, u)| u * v * small.at(x, y));
        guide.with(|x, y| sources(y).into_iter().flat_map(|source| row(x, source)).sum())
    };
    evaluate(mean_fits(moments, regulariser, mean).map(enlarged), guide)
}

/// `effort=fast`, for radii of at least 2.
pub fn guided_fast(
    input: &Grid,
    guide: &Grid,
    radii: [isize; 2],
    epsilon: f64,
    weighting: Weighting,
) -> Grid {
    let moments = moments(input, guide).each_ref().map(halved);
    let regulariser = regulariser(&moments[0], 2, epsilon, weighting);
    from_half_size(moments, &regulariser, radii, guide)
}

/// A plane that is interpolated from `mosaic`, denoised with a radius of at least 2.
pub fn denoise_angle(
    plane: &Grid,
    guide: &Grid,
    mosaic: &Grid,
    radius: isize,
    epsilon: f64,
) -> Grid {
    let edges = halved(mosaic).map(|v| v / 255.0);
    let regulariser = regulariser(&edges, 2, epsilon / 2.0, Weighting::Log);
    from_half_size(moments(&halved(plane), &halved(guide)), &regulariser, [radius; 2], guide)
}

pub fn bilateral(input: &Grid, guide: &Grid, sigma_space: f64, sigma_range: f64) -> Grid {
    let r = (2.0 * sigma_space).ceil() as isize;
    input.with(|x, y| {
        let (mut sum, mut weights) = (0.0, 0.0);
        for (dx, dy) in offsets(r, r).filter(|(dx, dy)| dx * dx + dy * dy <= r * r) {
            let distance = (dx as f64).hypot(dy as f64) / sigma_space;
            let difference = (guide.at(x + dx, y + dy) - guide.at(x, y)) / sigma_range;
            let weight = (-(distance * distance + difference * difference) / 2.0).exp();
            sum += weight * input.at(x + dx, y + dy);
            weights += weight;
        }
        sum / weights
    })
}

/// Koga et al.'s method as published: Poisson's equation in every window, by relaxation.
pub fn poisson_windows(p: &Grid, radius: isize, threshold: f64, strong: f64, weak: f64) -> Grid {
    let field = |x, y| {
        let (gx, gy) = (p.at(x, y) - p.at(x - 1, y), p.at(x, y) - p.at(x, y - 1));
        let factor = if gx * gx + gy * gy >= threshold * threshold { strong } else { weak };
        (factor * gx, factor * gy)
    };
    let divergence =
        p.with(|x, y| field(x + 1, y).0 - field(x, y).0 + field(x, y + 1).1 - field(x, y).1);
    let side = 2 * radius + 1;
    let index = |dx: isize, dy: isize| ((dy + radius) * side + dx + radius) as usize;
    let over_relaxation = 2.0 / (1.0 + (std::f64::consts::PI / (2 * radius) as f64).sin());
    let interior = offsets(radius - 1, radius - 1);
    let (width, height) = (p.width as isize, p.height as isize);
    let mut sums = p.map(|_| 0.0);
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        let mut u: Vec<f64> =
            offsets(radius, radius).map(|(dx, dy)| p.at(x + dx, y + dy)).collect();
        for _ in 0..8 * radius {
            for (dx, dy) in interior.clone() {
                let around = u[index(dx - 1, dy)]
                    + u[index(dx + 1, dy)]
                    + u[index(dx, dy - 1)]
                    + u[index(dx, dy + 1)];
                let solved = (around - divergence.at(x + dx, y + dy)) / 4.0;
                u[index(dx, dy)] += over_relaxation * (solved - u[index(dx, dy)]);
            }
        }
        for (dx, dy) in interior.clone() {
            if (0..width).contains(&(x + dx)) && (0..height).contains(&(y + dy)) {
                sums.values[((y + dy) * width + x + dx) as usize] += u[index(dx, dy)];
            }
        }
    }
    sums.map(|sum| sum / (2 * radius - 1).pow(2) as f64)
}

pub fn disc_blur(picture: &Grid, radius: isize) -> Grid {
    let disc = |x: f64, y: f64| f64::from(x * x + y * y <= (radius * radius) as f64);
    let area = sum_over(radius, disc);
    convolve(&picture.map(to_light), radius, |x, y| disc(x, y) / area).map(to_level)
}

/// One angle of a mosaic whose sites are at `site` in the 2x2 cell: G + bilinear(mosaic - G), where
/// G is the mosaic's blur, or without `difference` nothing. The border mirrors.
pub fn interpolate_angle(mosaic: &Grid, site: (isize, isize), difference: bool) -> Grid {
    let mirror = |i: usize, len: usize| {
        (len as isize - 1) - ((len as isize - 1) - (i as isize - 2).abs()).abs()
    };
    let (width, height) = (mosaic.width, mosaic.height);
    let padded =
        Grid::new(width + 4, height + 4, |x, y| mosaic.at(mirror(x, width), mirror(y, height)));
    let tent = |x: f64, y: f64| (2.0 - x.abs()) * (2.0 - y.abs()) / 4.0;
    let g = convolve(&padded, 1, |x, y| f64::from(difference) * tent(x, y) / 4.0);
    let sparse = g.with(|x, y| f64::from((x % 2, y % 2) == site) * (padded.at(x, y) - g.at(x, y)));
    g.zip(&convolve(&sparse, 1, tent), |g, d| g + d).inset(2)
}
