//! Fits the denoiser on the first half of some clips, with simulated noise.

use std::path::PathBuf;

use rayon::prelude::*;

use crate::camera::{self, Clip, Condition};
use crate::filters::denoise::{Denoiser, Settings, Tuning};
use crate::fit::{Picture, fit, frame, picture, print_numbers};
use crate::support::table::{header, row};
use crate::tiles::{Engine, Model};

/// What each of `camera::CONDITIONS` counts for, and its chroma beside its luma. A clean clip moves
/// by several dB where a noisy one moves by a tenth.
const WEIGHTS: [f64; 7] = [1.5, 1.0, 1.0, 0.07, 0.01, 0.5, 0.3];
const CHROMA_WEIGHT: f64 = 0.2;

/// A clip in one condition.
struct Case {
    condition: usize,
    noisy: Vec<Picture>,
    clean: Vec<Picture>,
}

fn cases(folders: &[PathBuf]) -> Vec<Case> {
    let bytes = |clip: Clip| clip.frames.iter().map(|frame| picture(frame)).collect();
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
            let model = if picture.len() > 1 { Model::Yuv } else { Model::Grey };
            denoiser.apply(engine, &Settings::default(), frame(&mut picture, model).into(), None);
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

pub fn tune(engine: &Engine, clips: &[PathBuf], trials: usize) {
    let (first, second) = clips.split_at(clips.len().div_ceil(2));
    let halves = [("fitted half", cases(first)), ("other half", cases(second))];
    eprintln!(
        "Fitting the denoiser on {} of {} clips, in {trials} trials",
        first.len(),
        clips.len()
    );
    let mut fitted =
        fit(Tuning::fitted, trials, |tuning| overall(&scores(engine, &halves[0].1, tuning)));

    header(
        ["PSNR of luma / chroma"]
            .into_iter()
            .chain(camera::CONDITIONS.map(|condition| condition.name))
            .chain(["overall"]),
    );
    for (half, cases) in &halves {
        for (when, tuning) in [("before", Tuning::default()), ("after", fitted)] {
            let scores = scores(engine, cases, tuning);
            let cell = |planes: &Vec<f64>| {
                planes.iter().map(|score| format!("{score:.2}")).collect::<Vec<_>>().join(" / ")
            };
            row([format!("{half}, {when}")]
                .into_iter()
                .chain(scores.iter().map(cell))
                .chain([format!("{:.3}", overall(&scores))]));
        }
    }
    print_numbers("denoise", fitted.fitted());
}
