//! What has happened to the whole picture since the last frame: a scene cut, or a change of light.

use super::noise::Noise;
use super::samples::Block;
use super::transform::{AREA, SIDE};
use super::tuning::Tuning;
use crate::filters::stages::maths::quantile;
use crate::tiles::prelude::*;

/// Fewer blocks say nothing of the whole picture.
const LEAST_BLOCKS: usize = 16;
/// The coefficients that carry a block's structure.
const COARSE: [usize; 9] = [1, 2, 3, 8, 9, 10, 16, 17, 24];

/// It is a cut if enough blocks have structure, and few of those are found in the previous picture.
/// Correlation ignores the light, so a flash or a fade is none.
pub fn is_cut(blocks: &[Block], noise: &Noise, t: &Tuning) -> bool {
    // Over the tables' factor, or the noisier parts would pass for structure that is never found.
    let products = |block: &Block| {
        let scale = (-noise.log_factor(block)).exp();
        let sums = COARSE.iter().fold([0.0; 3], |[energy, shared, previous], &k| {
            let (new, old) = (block.previous[k] + block.change[k], block.previous[k]);
            [energy + new * new, shared + new * old, previous + old * old]
        });
        sums.map(|sum| scale * sum)
    };
    // With what a codec hides, or its mottling would pass for such structure too.
    let noise: f32 = COARSE.iter().map(|&k| noise.spectrum[k]).sum();
    let mut all: Vec<_> = blocks.iter().filter(|block| block.is_filmed).map(products).collect();
    let flattest = quantile(all.iter().map(|[energy, ..]| *energy), 0.25);
    let enough = (t.structured_share * all.len() as f32).max(LEAST_BLOCKS as f32);
    all.retain(|[energy, ..]| *energy > t.structure * noise.max(flattest));
    let is_found = |[energy, shared, previous]: &&[f32; 3]| {
        *shared > t.found_correlation * ((energy - noise) * previous).sqrt()
    };
    all.len() as f32 >= enough
        && (all.iter().filter(is_found).count() as f32) < t.found_share * all.len() as f32
}

/// Whether two small pictures show one scene, in whatever light: from each sample to the next, they
/// mostly step the same way. Steps count up to a `level`, so that a bar's edge decides nothing.
pub fn is_same_view(before: &Canvas, after: &Canvas, level: f32) -> bool {
    let [width, height] = after.size();
    let step = |picture: &Canvas, from: usize, to: usize| {
        f32::from(picture.words()[to]) - f32::from(picture.words()[from])
    };
    let (mut same, mut opposite) = (0.0, 0.0);
    for apart in [1, width] {
        for to in apart..width * height {
            let (a, b) = (step(before, to - apart, to), step(after, to - apart, to));
            *if a * b > 0.0 { &mut same } else { &mut opposite } += a.abs().min(b.abs()).min(level);
        }
    }
    same > 3.0 * opposite
}

/// The gain and offset that take one picture's light to another's.
#[derive(Clone, Copy)]
pub struct Relighting {
    pub gain: f32,
    pub offset: f32,
}

impl Relighting {
    /// It stays between black and `white`.
    #[simd]
    pub fn apply<S: Simd, T: Sample>(self, s: S, row: &mut Row<T>, width: usize, white: f32) {
        let (slope, offset) = (splat(s, T::fraction(self.gain - 1.0)), T::from_f32(self.offset));
        for x in steps::<S, T>(s, width) {
            let relit = row.get(s, x) + T::scale(row.get(s, x), slope) + offset;
            row.set(s, x, relit.max(T::default()).min(T::from_f32(white)));
        }
    }

    /// From the means and the contrasts alone, for when the motion is not yet known. None if the
    /// mean has moved by too little to be told from motion.
    pub fn by_moments(from: &Canvas, to: &Canvas) -> Option<Self> {
        /// In mean deviations of the picture.
        const LEAST_STEP: f32 = 0.2;
        let [(from, from_spread), (to, to_spread)] = [from, to].map(|picture| {
            let samples =
                || (0..picture.size()[1]).step_by(4).flat_map(|y| picture.row(y).iter().step_by(2));
            let count = samples().count() as u64;
            let mean = samples().map(|&v| u64::from(v)).sum::<u64>() / count;
            let spread = samples().map(|&v| mean.abs_diff(v.into())).sum::<u64>() / count;
            (mean as f32, spread as f32 + 1.0)
        });
        let gain = (to_spread / from_spread).min(2.0);
        ((from - to).abs() > LEAST_STEP * from_spread)
            .then_some(Self { gain, offset: to - gain * from })
    }
}

/// Finds the change of light since the previous picture, and applies it to the blocks of that.
pub fn relight(blocks: &mut [Block]) -> Option<Relighting> {
    let mean = |block: &Block| [block.previous[0] / SIDE as f32, block.change[0] / SIDE as f32];
    let points: Vec<_> = blocks.iter().filter(|block| block.is_filmed).map(mean).collect();
    let relighting @ Relighting { gain, offset } = fit_line(&points)?;
    for block in blocks {
        for k in 0..AREA {
            let more =
                (gain - 1.0) * block.previous[k] + if k == 0 { SIDE as f32 * offset } else { 0.0 };
            (block.previous[k], block.change[k]) =
                (block.previous[k] + more, block.change[k] - more);
        }
    }
    Some(relighting)
}

/// Fits a line to the change of the blocks' means, again and again without the worst, since those
/// belong to objects. A change that noise would explain is none.
fn fit_line(points: &[[f32; 2]]) -> Option<Relighting> {
    /// In mean errors: what is left out of the next fit.
    const OUTLIER: f32 = 2.5;
    /// In standard errors: the change from which it starts to count. From twice that, it counts in
    /// full.
    const SIGNIFICANT: f32 = 4.0;
    if points.len() < LEAST_BLOCKS {
        return None;
    }
    let centre = points.iter().map(|[x, _]| x).sum::<f32>() / points.len() as f32;
    let (mut slope, mut shift, mut limit, mut evidence) = (0.0, 0.0, f32::MAX, 0.0);
    for _ in 0..4 {
        let [mut n, mut sx, mut sy, mut sxx, mut sxy, mut errors] = [1e-6f32; 6];
        for (x, y) in points.iter().map(|[x, y]| (x - centre, y)) {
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
    let share = (evidence / SIGNIFICANT - 1.0).min(1.0);
    (share > 0.0).then_some(Relighting {
        gain: 1.0 + share * slope,
        offset: share * (shift - slope * centre),
    })
}
