//! What sampled blocks say of the whole scene.

use super::blocks::{Block, places};
use super::noise::{Noise, Sample, Samples};
use super::{Tuning, mean, quantile};

/// A cut: enough blocks have structure, and few of them are like their previous ones.
pub fn is_cut(t: &Tuning, samples: &Samples, noise: &Noise) -> bool {
    let coarse = || places().filter(|(u, v)| (1..=3).contains(&(u + v)));
    let dot = |a: &Block, b: &Block| coarse().map(|(u, v)| a.at(u, v) * b.at(u, v)).sum::<f64>();
    // As if the noise were the same everywhere.
    let evened = |sample: &Sample| {
        let deviation = noise.factor(sample.brightness, sample.distance).sqrt();
        [sample.frame, sample.previous].map(|block| block.map(|k| k / deviation))
    };
    let blocks: Vec<[Block; 2]> = samples.filmed.iter().map(evened).collect();
    let noise: f64 = coarse().map(|(u, v)| noise.spectrum.at(u, v)).sum();
    let flattest = quantile(blocks.iter().map(|[new, _]| dot(new, new)), 0.25);
    let (mut structured, mut found) = (0.0, 0.0);
    for [new, old] in &blocks {
        if dot(new, new) > f64::from(t.structure) * noise.max(flattest) {
            let correlation = dot(new, old) / ((dot(new, new) - noise) * dot(old, old)).sqrt();
            (structured, found) =
                (structured + 1.0, found + f32::from(correlation > t.found_correlation.into()));
        }
    }
    structured >= (t.structured_share * samples.filmed.len() as f32).max(16.0)
        && found < t.found_share * structured
}

/// The gain and offset from the previous picture's light to the frame's: a line through the change
/// of the blocks' means, fitted again and again without those that moving objects throw off.
pub fn light(samples: &Samples) -> [f64; 2] {
    let all: Vec<[f64; 2]> = samples
        .filmed
        .iter()
        .map(|sample| [sample.previous.at(0, 0) / 8.0, sample.change.at(0, 0) / 8.0])
        .collect();
    let centre = mean(all.iter().map(|[x, _]| *x));
    let (mut slope, mut shift, mut limit, mut evidence) = (0.0, 0.0, f64::MAX, 0.0);
    for _ in 0..4 {
        let error = |[x, y]: [f64; 2]| (y - shift - slope * (x - centre)).abs();
        let points: Vec<[f64; 2]> =
            all.iter().copied().filter(|&point| error(point) <= limit).collect();
        let average =
            |term: &dyn Fn([f64; 2]) -> f64| mean(points.iter().map(|&point| term(point)));
        let (error, mean_x, mean_y) = (average(&error), average(&|[x, _]| x), average(&|[_, y]| y));
        let spread = average(&|[x, _]| (x - mean_x).powi(2));
        // In a flat picture, noise must not pass for a slope.
        slope = (average(&|[x, y]| (x - mean_x) * (y - mean_y)) / (spread + 16.0 * error * error))
            .clamp(-0.9, 0.9);
        (shift, limit) = (mean_y - slope * (mean_x - centre), 2.5 * error);
        evidence = (points.len() as f64 * (shift * shift + spread * slope * slope)).sqrt() / error;
    }
    // In standard errors, a change starts to count at 4 and counts in full at 8.
    let share = (evidence / 4.0 - 1.0).clamp(0.0, 1.0);
    if all.len() < 16 {
        [1.0, 0.0]
    } else {
        [1.0 + share * slope, share * (shift - slope * centre)]
    }
}
