//! What has happened to the whole picture since the last frame: a scene cut, or a change of light.

use super::noise::Noise;
use super::samples::{Block, Samples};
use super::transform::SIDE;
use super::warp::Relighting;

/// The coefficients that carry a block's structure.
const COARSE: [usize; 9] = [1, 2, 3, 8, 9, 10, 16, 17, 24];
/// The energy from which those are structure, over that of the noise or of the flattest quarter of
/// the blocks, whichever is more.
const STRUCTURE: f32 = 6.0;
/// The correlation with its past from which a block has been found again.
const FOUND: f32 = 0.9;
/// It is a cut if at least this many and this share of the blocks have structure, and less than
/// this share of those is found.
const LEAST_BLOCKS: usize = 16;
const LEAST_STRUCTURED: f32 = 0.12;
const LEAST_FOUND: f32 = 0.25;

/// Correlation ignores the light, so a flash or a fade is no cut.
pub fn is_cut(samples: &Samples, noise: &Noise) -> bool {
    let variance: f32 = COARSE.iter().map(|&k| noise.spectrum[k]).sum();
    let dot = |a: &[f32], b: &[f32]| COARSE.iter().map(|&k| a[k] * b[k]).sum::<f32>();
    let mut energies: Vec<f32> =
        samples.blocks.iter().map(|block| dot(&block.now, &block.now)).collect();
    if energies.len() < LEAST_BLOCKS {
        return false;
    }
    let flattest = *energies.select_nth_unstable_by(samples.blocks.len() / 4, f32::total_cmp).1;
    let (mut structured, mut found) = (0, 0);
    for Block { brightness, now, past } in &samples.blocks {
        let (noise, energy) = (variance * noise.factor(*brightness), dot(now, now));
        if energy > STRUCTURE * noise.max(flattest) {
            structured += 1;
            found +=
                usize::from(dot(now, past) > FOUND * ((energy - noise) * dot(past, past)).sqrt());
        }
    }
    structured >= LEAST_BLOCKS.max((LEAST_STRUCTURED * samples.blocks.len() as f32) as usize)
        && (found as f32) < LEAST_FOUND * structured as f32
}

/// Fits a line to the change of the blocks' means, again and again without the worst, since those
/// belong to objects. A change that noise would explain is none.
pub fn relighting(samples: &Samples) -> Relighting {
    /// In mean errors: what is left out of the next fit.
    const OUTLIER: f32 = 2.5;
    /// In standard errors.
    const SIGNIFICANT: f32 = 6.0;
    let points = || {
        samples
            .blocks
            .iter()
            .map(|b| (b.past[0] / SIDE as f32, (b.now[0] - b.past[0]) / SIDE as f32))
    };
    if samples.blocks.len() < LEAST_BLOCKS {
        return Relighting::NONE;
    }
    let centre = points().map(|(x, _)| x).sum::<f32>() / samples.blocks.len() as f32;
    let (mut slope, mut shift, mut limit, mut evidence) = (0.0, 0.0, f32::MAX, 0.0);
    for _ in 0..4 {
        let [mut n, mut sx, mut sy, mut sxx, mut sxy, mut errors] = [1e-6f32; 6];
        for (x, y) in points().map(|(x, y)| (x - centre, y)) {
            let error = (y - shift - slope * x).abs();
            let weight = f32::from(error <= limit);
            (n, sx, sy, errors) =
                (n + weight, sx + weight * x, sy + weight * y, errors + weight * error);
            (sxx, sxy) = (sxx + weight * x * x, sxy + weight * x * y);
        }
        // The means of a flat picture differ only by noise, which must not pass for a slope.
        let (error, spread) = (errors / n, (sxx - sx * sx / n).max(0.0));
        slope = ((sxy - sx * sy / n) / (spread + 16.0 * n * error * error + 1.0)).clamp(-0.9, 0.9);
        shift = (sy - slope * sx) / n;
        limit = OUTLIER * error;
        evidence = (n * shift * shift + spread * slope * slope).sqrt() / (error + 1e-3);
    }
    match evidence > SIGNIFICANT {
        true => Relighting { gain: 1.0 + slope, offset: shift - slope * centre },
        false => Relighting::NONE,
    }
}
