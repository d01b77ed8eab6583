//! `dofpdemosaic` on scenes that were shot once per angle.

use std::path::PathBuf;

use crate::metrics::mean;
use crate::support::Grid;
use crate::support::mosaic::{SONY, colour_mosaic, demosaic, mosaic};
use crate::support::table::{header, row};

const BORDER: usize = 8;

/// The four angles, for each of red, green and blue.
type Scene = [Vec<Grid>; 3];

fn dolp(angles: &[Grid]) -> Grid {
    angles[0].with(|x, y| {
        let [i0, i45, i90, i135] = [0, 1, 2, 3].map(|angle| angles[angle].at(x, y));
        let s0 = (i0 + i45 + i90 + i135) / 2.0;
        if s0 > 0.0 { 255.0 * ((i0 - i90).hypot(i45 - i135) / s0).min(1.0) } else { 0.0 }
    })
}

fn psnr(picture: &Grid, truth: &Grid) -> f64 {
    picture.inset(BORDER).psnr(&truth.inset(BORDER))
}

fn mono(scenes: &[Scene], properties: &str, noise: f64) -> String {
    let score = |[_, truth, _]: &Scene| {
        let run = |output| {
            demosaic(
                &format!("{properties} output={output}"),
                &mosaic(truth, SONY).noisy(noise, 1),
                None,
            )
        };
        let angles = mean(run("angles").iter().zip(truth).map(|(angle, truth)| psnr(angle, truth)));
        [angles, psnr(&run("dolp")[0], &dolp(truth))]
    };
    let scores: Vec<_> = scenes.iter().map(score).collect();
    let [angles, dolp] = [0, 1].map(|i| mean(scores.iter().map(|score| score[i])));
    format!("{angles:.2} / {dolp:.2}")
}

fn colour(scenes: &[Scene], properties: &str) -> String {
    let score = |scene: &Scene| {
        let raw = colour_mosaic(&scene.each_ref().map(|angles| mosaic(angles, SONY)), "rggb");
        let scores = demosaic(properties, &raw, Some("rggb")).into_iter().zip(scene).map(
            |(ours, angles)| {
                let truth = ours.with(|x, y| mean(angles.iter().map(|angle| angle.at(x, y))));
                psnr(&ours, &truth)
            },
        );
        mean(scores)
    };
    format!("{:.2}", mean(scenes.iter().filter(|[red, green, _]| red != green).map(score)))
}

pub fn print(folders: &[PathBuf]) {
    let open = |folder: &PathBuf| {
        let shots = [0, 45, 90, 135].map(|angle| Grid::open(folder.join(format!("{angle}.png"))));
        [0, 1, 2].map(|colour| shots.iter().map(|shot| shot[colour].clone()).collect())
    };
    let scenes: Vec<Scene> = folders.iter().map(open).collect();
    println!("### Polarization: mean PSNR of {} scenes, four angles / DoLP\n", scenes.len());
    header(["`dofpdemosaic`", "clean", "noise of 2 levels", "colour sensor, `intensity`"]);
    let methods = [
        "bilinear",
        "correlation",
        "difference",
        "adaptive",
        "difference epsilon=0.0001",
        "adaptive epsilon=0.0001",
    ];
    for properties in methods.map(|method| format!("method={method}")) {
        let [clean, noisy] = [0.0, 2.0].map(|noise| mono(&scenes, &properties, noise));
        row([format!("`{properties}`"), clean, noisy, colour(&scenes, &properties)]);
    }
}
