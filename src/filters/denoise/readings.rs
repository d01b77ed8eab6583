//! Three ways to read each coefficient's noise variance from a group of blocks.
//!
//! As in Colom, Lebrun, Buades and Morel, "Nonparametric Multiscale Blind Estimation of Intensity-
//! Frequency-Dependent Noise", it is taken from the blocks in which the other coefficients are
//! weakest.

use fearless_simd::f32x16;

use super::samples::Block;
use super::transform::AREA;
use crate::filters::stages::maths::quantile;
use crate::tiles::prelude::*;

/// The shares of a group that count as flat, and as fairly flat.
const FLAT: f32 = 0.22;
const FAIRLY_FLAT: f32 = 0.8;
/// A block with more than this many times the energy of the flat ones has an edge, which says
/// nothing of their texture.
const MOST_TEXTURE: f32 = 4.0;
/// Of fewer blocks, the flat ones are too few to go by.
const FEW: usize = 16;
/// Noise reads the same in both, and texture more in the second. The power of their ratio by which
/// a reading is taken on towards no texture at all.
const EXTRAPOLATION: f32 = 0.63;
/// The past has an error of its own where it has signal: this many variances of the noise, half of
/// which is reached at a signal of this many.
const PAST_ERROR: f32 = 1.24;
const PAST_SIGNAL: f32 = 1.0;
/// The share of a group whose past counts as flat, and the change, in medians of theirs, above
/// which something has moved in.
const FLAT_PAST: f32 = 0.35;
const MOVED: f32 = 3.0;

#[derive(Clone, Copy)]
pub enum Method<'a> {
    /// In this frame alone, where texture reads as noise.
    Flattest,
    /// In the change since the last frame, given the noise that is expected. It misses what a codec
    /// repeats.
    Stillest(&'a [f32; AREA]),
    /// In the change where the past is flat. That choice is blind to the new noise, which after a
    /// codec is strong in some blocks and gone in others.
    OnFlatPast,
}

/// `weights` say how much each coefficient counts against a block's being flat.
#[simd]
pub fn variances<S: Simd>(
    s: S,
    method: Method,
    group: &[&Block],
    weights: &[f32; AREA],
) -> [f32; AREA] {
    match method {
        Method::OnFlatPast => on_flat_past(s, group, parts(s, weights)),
        _ => of_the_weakest(s, method, group, parts(s, weights)),
    }
}

const PARTS: usize = AREA / 16;
type Parts<S> = [f32x16<S>; PARTS];

#[inline(always)]
fn parts<S: Simd>(s: S, values: &[f32; AREA]) -> Parts<S> {
    let mut parts = [f32x16::splat(s, 0.0); PARTS];
    for (part, values) in parts.iter_mut().zip(values.as_chunks::<16>().0) {
        *part = f32x16::from_slice(s, values);
    }
    parts
}

#[inline(always)]
fn energies<S: Simd>(s: S, method: Method, block: &Block) -> Parts<S> {
    let (mut energies, past) = (parts(s, &block.now), parts(s, &block.past));
    for (i, value) in energies.iter_mut().enumerate() {
        let change = (*value - past[i]) * (*value - past[i]);
        *value = match method {
            Method::Flattest => *value * *value,
            Method::OnFlatPast => change,
            Method::Stillest(expected) => {
                let (signal, noise) = (past[i] * past[i], parts(s, expected)[i] * PAST_SIGNAL);
                change * (signal + noise) / (signal * (1.0 + PAST_ERROR) + noise)
            }
        };
    }
    energies
}

#[inline(always)]
fn dot<S: Simd>(a: Parts<S>, b: Parts<S>) -> f32 {
    ((a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])).reduce_sum()
}

#[inline(always)]
fn means<S: Simd>(sums: Parts<S>, counts: Parts<S>) -> [f32; AREA] {
    let mut means = [0.0; AREA];
    for (i, means) in means.as_chunks_mut::<16>().0.iter_mut().enumerate() {
        (sums[i] / counts[i]).store_slice(means);
    }
    means
}

/// A coefficient has no say in whether its own block counts as weak, so pure noise reads true.
#[inline(always)]
fn of_the_weakest<S: Simd>(
    s: S,
    method: Method,
    group: &[&Block],
    weights: Parts<S>,
) -> [f32; AREA] {
    let (zero, mut scores) = (f32x16::splat(s, 0.0), Vec::with_capacity(group.len()));
    for block in group {
        scores.push(dot(energies(s, method, block), weights));
    }
    let [flat, fairly_flat] =
        [FLAT, FAIRLY_FLAT].map(|share| quantile(scores.iter().copied(), share));
    let fairly_flat = fairly_flat.min(MOST_TEXTURE * flat);
    let mut readings = [[0.0; AREA]; 2];
    for (reading, limit) in
        readings.iter_mut().zip([if group.len() < FEW { fairly_flat } else { flat }, fairly_flat])
    {
        let (mut sums, mut counts) = ([zero; PARTS], [zero; PARTS]);
        // An edge can lie in one coefficient alone, so that one has a limit too.
        for (block, &score) in group.iter().zip(&scores).filter(|(_, score)| **score <= 1.5 * limit)
        {
            for (i, energy) in energies(s, method, block).into_iter().enumerate() {
                let is_weak = (energy * weights[i]).simd_ge(score - limit);
                sums[i] += is_weak.select(energy, zero);
                counts[i] += is_weak.select(zero + 1.0, zero);
            }
        }
        *reading = means(sums, counts);
    }
    let [flat, fairly_flat] = readings;
    std::array::from_fn(|k| {
        flat[k] * (flat[k] / fairly_flat[k].max(1e-9)).min(1.5).powf(EXTRAPOLATION)
    })
}

#[inline(always)]
fn on_flat_past<S: Simd>(s: S, group: &[&Block], weights: Parts<S>) -> [f32; AREA] {
    let (zero, mut scores) = (f32x16::splat(s, 0.0), Vec::with_capacity(group.len()));
    for block in group {
        let mut past = parts(s, &block.past);
        for part in &mut past {
            *part *= *part;
        }
        scores.push([dot(past, weights), dot(energies(s, Method::OnFlatPast, block), weights)]);
    }
    let flat = quantile(scores.iter().map(|[past, _]| *past), FLAT_PAST);
    let usual =
        quantile(scores.iter().filter(|[past, _]| *past <= flat).map(|[_, change]| *change), 0.5);
    let (mut sums, mut count) = ([zero; PARTS], zero);
    for (block, _) in group
        .iter()
        .zip(&scores)
        .filter(|(_, [past, change])| *past <= flat && *change <= MOVED * usual)
    {
        for (sum, energy) in sums.iter_mut().zip(energies(s, Method::OnFlatPast, block)) {
            *sum += energy;
        }
        count += 1.0;
    }
    means(sums, [count; PARTS])
}
