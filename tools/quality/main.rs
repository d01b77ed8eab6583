//! Runs the real elements over a folder of pictures and prints the tables of docs/quality.md.

#[path = "../../tests/reference/mod.rs"]
mod reference;
#[path = "../../tests/support/mod.rs"]
mod support;

mod accuracy;
mod camera;
mod denoising;
mod folders;
mod lowlight;
mod metrics;
mod pairs;
mod peers;
mod plot;
mod polarization;
mod video;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use folders::{entries, pictures};

const USAGE: &str = "Usage: quality FOLDER [video|plot|real|denoising|accuracy|polarization|lowlight|operators]
       quality PICTURE REFERENCE
FOLDER holds PNG or JPEG pictures, or any of: photos/, polarization/scenes/NAME/{0,45,90,135}.png,
lowlight/pairs/{low,high}/, video/clean/NAME/ with a clip's frames, noisy-photos/NAME_{real,mean}.png";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [first, second] = [0, 1].map(|i| arguments.get(i).map_or("", String::as_str));
    let data = Path::new(first);
    if data.is_file() && Path::new(second).is_file() {
        let scores =
            metrics::Scores::new(&support::Grid::open(first), &support::Grid::open(second));
        println!("PSNR {} SSIM {} MSE {} EPI {}", scores.psnr, scores.ssim, scores.mse, scores.epi);
        return ExitCode::SUCCESS;
    }
    let photos = [pictures(data), pictures(&data.join("photos"))].concat();
    let scenes = entries(&data.join("polarization/scenes"), Path::is_dir);
    let lit = pairs::lit(data);
    let pairs = pictures(&data.join("lowlight/pairs/low"));
    let clips = entries(&data.join("video/clean"), Path::is_dir);
    let noisy =
        entries(&data.join("noisy-photos"), |path| path.to_string_lossy().ends_with("_real.png"));
    let tables = [
        ("video", &clips, video::print as fn(&[PathBuf])),
        ("plot", &clips, plot::print),
        ("real", &noisy, video::print_photos),
        ("denoising", &photos, denoising::print),
        ("accuracy", &photos, accuracy::print),
        ("accuracy", &photos, accuracy::print_efforts),
        ("polarization", &scenes, polarization::print),
        ("lowlight", &pairs, lowlight::print),
        ("lowlight", &lit, lowlight::print_darkened),
        ("operators", &pairs, lowlight::print_operators),
    ];
    let wanted: Vec<_> = tables
        .iter()
        .filter(|(name, inputs, _)| name.starts_with(second) && !inputs.is_empty())
        .collect();
    if first.is_empty() || wanted.is_empty() {
        eprintln!("Nothing to measure in '{first}'.\n{USAGE}");
        return ExitCode::FAILURE;
    }
    for (_, inputs, print) in wanted {
        print(inputs);
        println!();
    }
    ExitCode::SUCCESS
}
