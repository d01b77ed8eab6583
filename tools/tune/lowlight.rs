//! Fits the low-light model on every other pair of a dark and a well-lit picture.

use rayon::prelude::*;

use crate::filters::lowlight::{LowLight, Settings, Tuning};
use crate::fit::{fit, frame, picture, print_numbers};
use crate::pairs::Pair;
use crate::support::table::{header, row};
use crate::tiles::{Engine, Model};

/// What the plain PSNR and that at matched mean count for: of pairs that were shot, whose exposure
/// is a guess, and of those that were darkened.
const WEIGHTS: [[f64; 2]; 2] = [[0.15, 0.35], [0.35, 0.15]];

fn score(engine: &Engine, tuning: Tuning, pair: &Pair) -> [f64; 2] {
    let (mut filter, settings) = (LowLight::with_tuning(tuning), Settings::default());
    let mut planes = picture(&pair.dark);
    let frame = frame(&mut planes, Model::Rgb);
    if filter.meter(engine, &settings, 0, &frame.view(), None) {
        filter.apply(engine, &settings, (0, 0.0), frame.into(), None);
    }
    let grids = planes.iter().zip(&pair.dark).map(|((bytes, _), grid)| {
        grid.with(|x, y| bytes[y as usize * grid.width + x as usize].into())
    });
    pair.psnrs(&grids.collect::<Vec<_>>())
}

/// The means over each set's pairs, from `first` on in steps of two. They are 0 if it has none.
fn scores(engine: &Engine, sets: &[Vec<Pair>; 2], first: usize, tuning: Tuning) -> [[f64; 2]; 2] {
    sets.each_ref().map(|pairs| {
        let half = pairs.par_iter().skip(first).step_by(2);
        let all: Vec<_> = half.map(|pair| score(engine, tuning, pair)).collect();
        [0, 1].map(|i| all.iter().map(|scores| scores[i] / all.len() as f64).sum())
    })
}

fn overall(scores: [[f64; 2]; 2]) -> f64 {
    scores.as_flattened().iter().zip(WEIGHTS.as_flattened()).map(|(score, w)| score * w).sum()
}

/// `sets` are the pairs that were shot, and those that were darkened.
pub fn tune(engine: &Engine, sets: [Vec<Pair>; 2], trials: usize) {
    eprintln!(
        "Fitting low light on half of {} pairs, in {trials} trials",
        sets[0].len() + sets[1].len()
    );
    let mut fitted =
        fit(Tuning::fitted, trials, |tuning| overall(scores(engine, &sets, 0, tuning)));
    header(["PSNR, plain / at matched mean", "shot", "darkened", "overall"]);
    for (first, half) in ["fitted half", "other half"].into_iter().enumerate() {
        for (when, tuning) in [("before", Tuning::default()), ("after", fitted)] {
            let scores = scores(engine, &sets, first, tuning);
            let [shot, darkened] =
                scores.map(|[plain, matched]| format!("{plain:.2} / {matched:.2}"));
            row([format!("{half}, {when}"), shot, darkened, format!("{:.3}", overall(scores))]);
        }
    }
    print_numbers("lowlight", fitted.fitted());
}
