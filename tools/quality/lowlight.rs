//! Brightening, on pairs of a dark and a well-lit photo of one scene.

use std::path::{Path, PathBuf};
use std::process::Command;

use gst_video::VideoFormat;

use crate::metrics::{Scores, TITLES, mean};
use crate::support::table::{header, row};
use crate::support::{Grid, filter, filter_grey};

struct Pair {
    file: PathBuf,
    dark: [Grid; 3],
    lit: [Grid; 3],
}

/// Equalises the luma and keeps the colour differences.
fn equalise(rgb: &[Grid; 3]) -> Vec<Grid> {
    let luma = Grid::luma(rgb);
    let mut sorted = luma.values.clone();
    sorted.sort_by(f64::total_cmp);
    let shift = luma.map(|v| {
        255.0 * sorted.partition_point(|&other| other <= v) as f64 / sorted.len() as f64 - v
    });
    rgb.iter().map(|channel| channel.zip(&shift, |v, shift| v + shift).rounded()).collect()
}

fn ffmpeg_histeq(file: &Path) -> Vec<Grid> {
    let output = tempfile::Builder::new().suffix(".png").tempfile().unwrap();
    let mut command = Command::new("ffmpeg");
    command
        .args(["-v", "error", "-nostdin", "-y", "-i"])
        .arg(file)
        .args(["-vf", "histeq"])
        .arg(output.path());
    assert!(command.status().expect("ffmpeg is missing; `make quality` installs it").success());
    Grid::open(output.path()).into()
}

fn open(files: &[PathBuf]) -> Vec<Pair> {
    let open = |file: &PathBuf| {
        let lit = file.parent().unwrap().with_file_name("high").join(file.file_name().unwrap());
        Pair { file: file.clone(), dark: Grid::open(file), lit: Grid::open(lit) }
    };
    files.iter().map(open).collect()
}

pub fn print(files: &[PathBuf]) {
    let pairs = open(files);
    println!("### Low light: mean of {} pairs, in RGB\n", pairs.len());
    header(["method"].into_iter().chain(TITLES).chain(["PSNR at matched mean"]));
    let print_part = |name: &str, (first, step), run: &dyn Fn(&Pair) -> Vec<Grid>| {
        let brightness = |picture: &[Grid]| mean(picture.iter().map(Grid::mean));
        let score = |pair: &Pair| {
            let output = run(pair);
            let gain = brightness(&pair.lit) / brightness(&output);
            let error = |(ours, lit): (&Grid, &Grid)| ours.map(|v| v * gain).rounded().mse(lit);
            let matched =
                10.0 * (255.0 * 255.0 / mean(output.iter().zip(&pair.lit).map(error))).log10();
            (Scores::new(&output, &pair.lit), matched)
        };
        let (scores, matched): (Vec<_>, Vec<_>) =
            pairs.iter().skip(first).step_by(step).map(score).unzip();
        row([name.to_owned()]
            .into_iter()
            .chain(Scores::mean(scores).cells())
            .chain([format!("{:.2}", mean(matched))]));
    };
    let print_row = |name: &str, run: &dyn Fn(&Pair) -> Vec<Grid>| print_part(name, (0, 1), run);
    let ours = |pair: &Pair| filter("lowlightenhance", VideoFormat::Rgb, &pair.dark);
    print_row("`lowlightenhance`", &ours);
    print_part("first, third and so on", (0, 2), &ours);
    print_part("the others", (1, 2), &ours);
    print_row("none", &|pair| pair.dark.to_vec());
    print_row("gamma 2.2", &|pair| {
        pair.dark.iter().map(|c| c.map(|v| 255.0 * (v / 255.0).powf(1.0 / 2.2)).rounded()).collect()
    });
    print_row("histogram equalisation", &|pair| equalise(&pair.dark));
    print_row("ffmpeg `histeq`", &|pair| ffmpeg_histeq(&pair.file));
    print_row("GStreamer `retinex`", &|pair| filter("retinex", VideoFormat::Rgb, &pair.dark));
}

/// Vaghela's experiment: the gain that matches the reference's mean, then ten iterations.
pub fn print_operators(files: &[PathBuf]) {
    let gained = |pair: Pair| {
        let (dark, lit) = (Grid::luma(&pair.dark), Grid::luma(&pair.lit));
        let gain = lit.mean() / dark.mean();
        (dark.map(|v| v * gain).rounded(), [lit])
    };
    let pairs: Vec<_> = open(files).into_iter().map(gained).collect();
    println!("### Gain, then `qlfsmooth`: PSNR / SSIM / EPI of the luma\n");
    header(["`step`", "`quarter`", "`isotropic`"]);
    for step in (0..=10).map(|tenths| f64::from(tenths) / 10.0) {
        let cells = ["quarter", "isotropic"].map(|operator| {
            let line = format!("qlfsmooth operator={operator} step={step}");
            let scores =
                pairs.iter().map(|(gained, lit)| Scores::new(&[filter_grey(&line, gained)], lit));
            let [psnr, ssim, _, epi] = Scores::mean(scores).cells();
            format!("{psnr} / {ssim} / {epi}")
        });
        row([step.to_string()].into_iter().chain(cells));
    }
}
