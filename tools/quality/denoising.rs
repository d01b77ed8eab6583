//! The smoothers on grey photos with Gaussian noise.

use std::path::PathBuf;

use crate::metrics::{Scores, TITLES, mean};
use crate::support::table::{header, row};
use crate::support::{Grid, filter_grey};

const NOISES: [f64; 3] = [5.0, 10.0, 15.0];

/// The settings to search, for each smoother.
fn candidates(noise: f64) -> [Vec<String>; 6] {
    let grid = |firsts: &[f64], seconds: &[f64], line: &dyn Fn(f64, f64) -> String| {
        firsts.iter().flat_map(|&a| seconds.iter().map(move |&b| line(a, b))).collect()
    };
    let guided = |weighting: &str| {
        grid(&[1.0, 2.0], &[1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0], &|radius, k| {
            let epsilon = k * (noise / 255.0).powi(2);
            format!("wgiflog weighting={weighting} radius={radius} epsilon={epsilon:.4}")
        })
    };
    [
        grid(&[1.0, 2.0, 5.0], &[0.4, 0.6, 0.8, 1.0, 1.4, 2.0], &|iterations, k| {
            format!("qlfsmooth iterations={iterations} limit={}", (k * noise).round())
        }),
        guided("log"),
        guided("variance"),
        guided("none"),
        grid(&[1.0, 2.0, 3.0], &[2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0], &|radius, k| {
            format!("gradientsmooth radius={radius} threshold={}", k * noise)
        }),
        grid(&[0.8, 1.0, 1.25, 1.5, 2.0], &[1.6, 1.8, 2.0, 2.2, 2.5, 3.0], &|space, k| {
            format!("bilateralsmooth sigma-space={space} sigma-range={}", (k * noise).round())
        }),
    ]
}

/// The line with the highest mean PSNR.
fn best(lines: Vec<String>, pairs: &[(Grid, Grid)]) -> String {
    let psnr =
        |line: &str| mean(pairs.iter().map(|(noisy, clean)| filter_grey(line, noisy).psnr(clean)));
    let scored = lines.into_iter().map(|line| (psnr(&line), line));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
}

fn with_noise(clean: &Grid, noise: f64) -> (Grid, Grid) {
    (clean.noisy(noise, 1).rounded(), clean.clone())
}

pub fn print(files: &[PathBuf]) {
    let photos: Vec<Grid> = files.iter().map(|file| Grid::luma(&Grid::open(file))).collect();
    println!("### Denoising: mean of {} photos, at the best settings\n", photos.len());
    header(["noise", "element"].into_iter().chain(TITLES));
    for noise in NOISES {
        let pairs: Vec<_> = photos.iter().map(|clean| with_noise(clean, noise)).collect();
        let print_row = |name: String, run: &dyn Fn(&Grid) -> Grid| {
            let scores = pairs
                .iter()
                .map(|(noisy, clean)| Scores::new(&[run(noisy)], std::slice::from_ref(clean)));
            row([noise.to_string(), name].into_iter().chain(Scores::mean(scores).cells()));
        };
        print_row("none".into(), &Grid::clone);
        for line in candidates(noise).map(|lines| best(lines, &pairs)) {
            print_row(format!("`{line}`"), &|noisy| filter_grey(&line, noisy));
        }
    }
    if let Some(index) =
        files.iter().position(|file| file.file_stem().is_some_and(|stem| stem == "cameraman"))
    {
        print_cameraman(&photos[index]);
    }
}

fn print_cameraman(clean: &Grid) {
    println!("\n### Cameraman: MSE, with that of Koga et al.'s Table 1 in brackets\n");
    header(["noise", "`gradientsmooth`", "`bilateralsmooth`", "`wgiflog weighting=variance`"]);
    let published = [(20, 15.3, 11.8), (41, 47.8, 34.1), (65, 86.6, 60.3)];
    for (noise, (threshold, gradient, bilateral)) in NOISES.into_iter().zip(published) {
        let pair = [with_noise(clean, noise)];
        let mse = |line: &str| filter_grey(line, &pair[0].0).mse(clean);
        let [_, _, variance, _, _, bilaterals] = candidates(noise);
        row([
            noise.to_string(),
            format!("{:.1} ({gradient})", mse(&format!("gradientsmooth threshold={threshold}"))),
            format!("{:.1} ({bilateral})", mse(&best(bilaterals, &pair))),
            format!("{:.1}", mse(&best(variance, &pair))),
        ]);
    }
}
