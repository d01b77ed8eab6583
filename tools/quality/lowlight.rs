//! Brightening, on pairs of a dark and a well-lit photo of one scene.

use std::path::{Path, PathBuf};
use std::process::Command;

use gst_video::VideoFormat;

use crate::metrics::{Scores, TITLES, mean};
use crate::pairs::{self, DARKENING, Pair};
use crate::support::table::{header, row};
use crate::support::{Grid, filter, filter_grey};

const ALL: [usize; 2] = [0, 1];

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

/// The scores of every `step`th pair from `first` on. `run` gets a pair's index.
fn print_row(
    name: &str,
    pairs: &[Pair],
    [first, step]: [usize; 2],
    run: impl Fn(usize) -> Vec<Grid>,
) {
    let score = |i: usize| {
        let output = run(i);
        (Scores::new(&output, &pairs[i].lit), pairs[i].psnrs(&output)[1])
    };
    let (scores, matched): (Vec<_>, Vec<_>) = (first..pairs.len()).step_by(step).map(score).unzip();
    if !matched.is_empty() {
        row([name.to_owned()]
            .into_iter()
            .chain(Scores::mean(scores).cells())
            .chain([format!("{:.2}", mean(matched))]));
    }
}

/// The header, and the rows that any pairs get.
fn print_common(pairs: &[Pair]) {
    header(["method"].into_iter().chain(TITLES).chain(["PSNR at matched mean"]));
    let ours = |i: usize| filter("lowlightenhance", VideoFormat::Rgb, &pairs[i].dark);
    print_row("`lowlightenhance`", pairs, ALL, ours);
    print_row("first, third and so on", pairs, [0, 2], ours);
    print_row("the others", pairs, [1, 2], ours);
    print_row("none", pairs, ALL, |i| pairs[i].dark.to_vec());
    print_row("gamma 2.2", pairs, ALL, |i| {
        let raise = |v: f64| 255.0 * (v / 255.0).powf(1.0 / 2.2);
        pairs[i].dark.iter().map(|channel| channel.map(raise).rounded()).collect()
    });
    print_row("histogram equalisation", pairs, ALL, |i| equalise(&pairs[i].dark));
}

pub fn print(files: &[PathBuf]) {
    let pairs = &pairs::shot(files);
    println!("### Low light: mean of {} pairs, in RGB\n", pairs.len());
    print_common(pairs);
    print_row("ffmpeg `histeq`", pairs, ALL, |i| ffmpeg_histeq(&files[i]));
    print_row("GStreamer `retinex`", pairs, ALL, |i| {
        filter("retinex", VideoFormat::Rgb, &pairs[i].dark)
    });
}

pub fn print_darkened(files: &[PathBuf]) {
    let pairs = &pairs::darkened(files);
    println!(
        "### Low light: mean of {} colour pictures with 1/{DARKENING} of their light\n",
        pairs.len()
    );
    print_common(pairs);
}

/// Vaghela's experiment: the gain that matches the reference's mean, then ten iterations.
pub fn print_operators(files: &[PathBuf]) {
    let gained = |pair: Pair| {
        let (dark, lit) = (Grid::luma(&pair.dark), Grid::luma(&pair.lit));
        let gain = lit.mean() / dark.mean();
        (dark.map(|v| v * gain).rounded(), [lit])
    };
    let pairs: Vec<_> = pairs::shot(files).into_iter().map(gained).collect();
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
