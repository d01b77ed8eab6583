//! Fits the numbers of the denoiser and of the low-light model on half of a folder's pictures, and
//! reports the other half.

// The numbers are no part of the plugin's interface, so its maths is built in here once more.
#[allow(dead_code, unused_imports)]
#[path = "../../src/filters/mod.rs"]
mod filters;
#[allow(dead_code, unused_imports)]
#[path = "../../src/tiles/mod.rs"]
mod tiles;

#[allow(dead_code)]
#[path = "../quality/camera.rs"]
mod camera;
#[path = "../quality/folders.rs"]
mod folders;
#[path = "../quality/pairs.rs"]
mod pairs;
#[path = "../../tests/support/mod.rs"]
mod support;

mod denoise;
mod fit;
mod lowlight;

use std::path::Path;
use std::process::ExitCode;

use tiles::{Cpu, Engine};

const USAGE: &str = "Usage: tune FOLDER [TRIALS] [denoise|lowlight]
For the denoiser FOLDER, or its video/clean, holds two or more folders, each with the frames of a clean clip.
For low light it holds two or more pairs in lowlight/pairs/{low,high}/, and may hold well-lit photos/.";
const TRIALS: usize = 400;

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let folder = arguments.next().unwrap_or_default();
    let data = Path::new(&folder);
    let (mut trials, mut only) = (TRIALS, String::new());
    for argument in arguments {
        match argument.parse() {
            Ok(count @ 1..) => trials = count,
            _ => only = argument,
        }
    }
    let clips_in =
        |folder: &Path| folders::entries(folder, |path| !folders::pictures(path).is_empty());
    let clips = Some(clips_in(&data.join("video/clean")))
        .filter(|clips| !clips.is_empty())
        .unwrap_or_else(|| clips_in(data));
    let shot = folders::pictures(&data.join("lowlight/pairs/low"));
    let [fits_denoiser, fits_lowlight] = [("denoise", &clips), ("lowlight", &shot)]
        .map(|(name, inputs)| name.starts_with(&only) && inputs.len() >= 2);
    if !fits_denoiser && !fits_lowlight {
        eprintln!("Nothing to fit in '{folder}'.\n{USAGE}");
        return ExitCode::FAILURE;
    }
    let engine = match Cpu::select() {
        Ok(cpu) => Engine { cpu, threads: 1 },
        Err(cause) => {
            eprintln!("{cause}");
            return ExitCode::FAILURE;
        }
    };
    if fits_denoiser {
        denoise::tune(&engine, &clips, trials);
    }
    if fits_lowlight {
        lowlight::tune(&engine, [pairs::shot(&shot), pairs::darkened(&pairs::lit(data))], trials);
    }
    ExitCode::SUCCESS
}
