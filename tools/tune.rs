//! Fits the denoiser's numbers on the first half of a folder of clips, and reports the other half.

// The numbers are no part of the plugin's interface, so its maths is built in here once more.
#[allow(dead_code, unused_imports)]
#[path = "../src/filters/mod.rs"]
mod filters;
#[allow(dead_code, unused_imports)]
#[path = "../src/tiles/mod.rs"]
mod tiles;

#[allow(dead_code)]
#[path = "quality/camera.rs"]
mod camera;
#[path = "quality/folders.rs"]
mod folders;
#[path = "../tests/support/mod.rs"]
mod support;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use rayon::prelude::*;

use camera::{Clip, Condition};
use filters::denoise::{Denoiser, Settings, Tuning};
use support::table::{header, row};
use tiles::{Coding, Component, Cpu, Engine, Frame, Model, Plane};

const USAGE: &str = "Usage: tune FOLDER [TRIALS]
FOLDER, or its video/clean, holds two or more folders, each with the frames of a clean clip.";
const TRIALS: usize = 400;

/// What each of `camera::CONDITIONS` counts for, and its chroma beside its luma. A clean clip moves
/// by several dB where a noisy one moves by a tenth.
const WEIGHTS: [f64; 7] = [1.5, 1.0, 1.0, 0.07, 0.01, 0.5, 0.3];
const CHROMA_WEIGHT: f64 = 0.2;
/// In dB: the cost of changing a number by a factor of e. It holds those that the clips say little
/// of.
const RESTRAINT: f64 = 0.02;

/// Planes of bytes, with their sizes.
type Picture = Vec<(Vec<u8>, [usize; 2])>;

/// A clip in one condition.
struct Case {
    condition: usize,
    noisy: Vec<Picture>,
    clean: Vec<Picture>,
}

fn cases(folders: &[PathBuf]) -> Vec<Case> {
    let bytes = |clip: Clip| -> Vec<Picture> {
        let plane = |grid: &support::Grid| {
            (grid.values.iter().map(|&v| v as u8).collect(), [grid.width, grid.height])
        };
        clip.frames.iter().map(|frame| frame.iter().map(plane).collect()).collect()
    };
    let of_clip = |folder: &PathBuf| {
        let frames = camera::open(folder);
        let case = |(condition, Condition { make, .. }): (usize, &Condition)| {
            let (noisy, clean) = make(&frames);
            Case { condition, noisy: bytes(noisy), clean: bytes(clean) }
        };
        camera::CONDITIONS.iter().enumerate().map(case).collect::<Vec<_>>()
    };
    folders.par_iter().flat_map(of_clip).collect()
}

impl Case {
    /// The mean PSNR of its frames' luma, and of their chroma if they have any.
    fn score(&self, engine: &Engine, tuning: Tuning) -> Vec<f64> {
        let (mut denoiser, mut scores) =
            (Denoiser::with_tuning(tuning), vec![0.0; self.clean[0].len().min(2)]);
        for (mut picture, clean) in self.noisy.iter().cloned().zip(&self.clean) {
            let mut frame = Frame::empty(picture[0].1);
            frame.colour.model = if picture.len() > 1 { Model::Yuv } else { Model::Grey };
            for (index, (bytes, size)) in picture.iter_mut().enumerate() {
                let plane = Frame::single(
                    Plane { bytes: &mut bytes[..], stride: size[0] },
                    Component::planar(*size, Coding::BYTE),
                );
                frame = frame.join(plane, [u32::from(index > 0); 2]);
            }
            denoiser.apply(engine, &Settings::default(), &mut frame.into());
            for (score, planes) in scores.iter_mut().zip([0..1, 1..3]) {
                let (mut squares, mut count) = (0, 0);
                for ((ours, _), (clean, _)) in picture[planes.clone()].iter().zip(&clean[planes]) {
                    squares += ours
                        .iter()
                        .zip(clean)
                        .map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2))
                        .sum::<u64>();
                    count += ours.len();
                }
                let error = (squares as f64 / count as f64).max(1e-3);
                *score += 10.0 * (255.0 * 255.0 / error).log10() / self.clean.len() as f64;
            }
        }
        scores
    }
}

/// For each condition, the mean of [`Case::score`] over the clips.
fn scores(engine: &Engine, cases: &[Case], tuning: Tuning) -> Vec<Vec<f64>> {
    let all: Vec<_> = cases.par_iter().map(|case| case.score(engine, tuning)).collect();
    let (mut means, clips) = (vec![Vec::new(); WEIGHTS.len()], cases.len() / WEIGHTS.len());
    for (case, scores) in cases.iter().zip(all) {
        means[case.condition].resize(scores.len(), 0.0);
        means[case.condition]
            .iter_mut()
            .zip(scores)
            .for_each(|(mean, score)| *mean += score / clips as f64);
    }
    means
}

fn overall(scores: &[Vec<f64>]) -> f64 {
    let weighted = scores
        .iter()
        .zip(WEIGHTS)
        .flat_map(|(planes, weight)| planes.iter().zip([weight, CHROMA_WEIGHT * weight]));
    let (sum, weights) = weighted.fold((0.0, 0.0), |(sum, weights), (score, weight)| {
        (sum + weight * score, weights + weight)
    });
    sum / weights
}

/// Today's numbers, each times e to the power of its step.
fn stepped(steps: &[f64]) -> Tuning {
    let mut tuning = Tuning::default();
    tuning
        .fitted()
        .into_iter()
        .zip(steps)
        .for_each(|((_, number), step)| *number *= step.exp() as f32);
    tuning
}

fn fit(engine: &Engine, cases: &[Case], trials: usize) -> Tuning {
    let loss = |steps: &[f64], _: &mut ()| {
        RESTRAINT * steps.iter().map(|step| step * step).sum::<f64>()
            - overall(&scores(engine, cases, stepped(steps)))
    };
    type Constraint = fn(&[f64], &mut ()) -> f64;
    let (count, no_constraints) = (Tuning::default().fitted().len(), Vec::<Constraint>::new());
    let (start, bounds, first_step) =
        (vec![0.0; count], vec![(-1.0, 1.0); count], cobyla::RhoBeg::All(0.15));
    // Even when it gives up, it returns the best that it has found.
    let (Ok((_, steps, _)) | Err((_, steps, _))) =
        cobyla::minimize(loss, &start, &bounds, &no_constraints, (), trials, first_step, None);
    stepped(&steps)
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let data = Path::new(arguments.first().map_or("", String::as_str));
    let clips_in =
        |folder: &Path| folders::entries(folder, |path| !folders::pictures(path).is_empty());
    let clips = Some(clips_in(&data.join("video/clean")))
        .filter(|clips| !clips.is_empty())
        .unwrap_or_else(|| clips_in(data));
    let trials = arguments
        .get(1)
        .map_or(Some(TRIALS), |count| count.parse().ok().filter(|&count| count > 0));
    let (Some(trials), 2..) = (trials, clips.len()) else {
        eprintln!("Nothing to fit in '{}'.\n{USAGE}", data.display());
        return ExitCode::FAILURE;
    };
    let engine = match Cpu::select() {
        Ok(cpu) => Engine { cpu, threads: 1 },
        Err(cause) => {
            eprintln!("{cause}");
            return ExitCode::FAILURE;
        }
    };

    let (first, second) = clips.split_at(clips.len().div_ceil(2));
    let halves = [("fitted half", cases(first)), ("other half", cases(second))];
    eprintln!("Fitting on {} of {} clips, in {trials} trials", first.len(), clips.len());
    let mut fitted = fit(&engine, &halves[0].1, trials);

    header(
        ["PSNR of luma / chroma"]
            .into_iter()
            .chain(camera::CONDITIONS.map(|condition| condition.name))
            .chain(["overall"]),
    );
    for (half, cases) in &halves {
        for (when, tuning) in [("before", Tuning::default()), ("after", fitted)] {
            let scores = scores(&engine, cases, tuning);
            let cell = |planes: &Vec<f64>| {
                planes.iter().map(|score| format!("{score:.2}")).collect::<Vec<_>>().join(" / ")
            };
            row([format!("{half}, {when}")]
                .into_iter()
                .chain(scores.iter().map(cell))
                .chain([format!("{:.3}", overall(&scores))]));
        }
    }
    println!("\nFor src/filters/denoise/tuning.rs:\n");
    fitted.fitted().into_iter().for_each(|(name, number)| println!("{name} = {number:.3};"));
    ExitCode::SUCCESS
}
