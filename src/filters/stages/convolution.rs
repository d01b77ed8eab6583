//! Convolution with a symmetric kernel, one row at a time.

use std::array::from_fn;

use super::kernel::{Kernel, Taps};
use crate::tiles::prelude::*;

const MAX_RADIUS: usize = 64;
/// Up to this radius, a kernel of several terms is faster as a whole than term by term.
const SMALL: usize = 4;

/// One axis of a term, without its zeros.
struct Pass<T> {
    centre: T,
    pairs: Vec<(usize, T)>,
}

/// Across, down, and the row between the two.
type Term<T> = (Pass<T>, Pass<T>, Scratch<T>);

enum Plan<T: Sample> {
    Terms(Vec<Term<T>>),
    /// The weights by distance down of a kernel that is one sample wide, and short.
    Column([T; 3]),
    /// The weights by distance across and down, and a row for each distance across.
    Small([[T; SMALL + 1]; SMALL + 1], [Scratch<T>; SMALL + 1]),
}

/// A kernel at work on one tile.
pub struct Convolver<T: Sample> {
    plan: Plan<T>,
    radii: [usize; 2],
}

impl<T: Sample> Convolver<T> {
    pub fn new(kernel: &Kernel) -> Self {
        let pass = |taps: &Taps| {
            let pairs = taps.iter().enumerate().skip(1).filter(|(_, weight)| **weight != 0.0);
            let pairs = pairs.map(|(distance, &weight)| (distance, T::fraction(weight as f32)));
            Pass { centre: T::fraction(taps[0] as f32), pairs: pairs.collect() }
        };
        let term = |[across, down]: &[Taps; 2]| (pass(across), pass(down), Scratch::default());
        let plan = if let [0, ..=2] = kernel.radii() {
            Plan::Column(from_fn(|dy| T::fraction(kernel.at(0, dy) as f32)))
        } else if kernel.0.len() > 1 && kernel.reach() <= SMALL {
            let weights = from_fn(|dx| from_fn(|dy| T::fraction(kernel.at(dx, dy) as f32)));
            Plan::Small(weights, Default::default())
        } else {
            Plan::Terms(kernel.0.iter().map(term).collect())
        };
        Self { plan, radii: kernel.radii() }
    }

    /// The least reach of the ring that is convolved.
    pub fn reach(&self) -> [usize; 2] {
        [if let Plan::Small(..) = self.plan { SMALL } else { 0 }, self.radii[1]]
    }

    pub fn run<S: Simd>(&mut self, s: S, source: &Ring<T>, y: usize, out: &mut Row<T>) {
        let (width, [rx, ry]) = (source.width(), self.radii);
        let pair = |dy: usize| [-1, 1].map(|side| source.row(y, side * dy.min(ry) as isize));
        match &mut self.plan {
            Plan::Column(weights) => match ry {
                0 => convolve_column(s, [weights[0]], [pair(0)], width, out),
                _ => convolve_column(s, *weights, from_fn(pair), width, out),
            },
            Plan::Small(weights, columns) => {
                let (rows, columns) = (from_fn(pair), borrow_mut(columns));
                match rx.max(ry) {
                    ..=2 => convolve_small::<S, T, 3>(s, weights, rows, columns, width, out),
                    _ => convolve_small::<S, T, 5>(s, weights, rows, columns, width, out),
                }
            }
            Plan::Terms(terms) => {
                let mut rest = &mut terms[..];
                while let Some((_, first, _)) = rest.first() {
                    let distances = |pass: &Pass<T>| {
                        pass.pairs
                            .iter()
                            .map(|pair| pair.0)
                            .eq(first.pairs.iter().map(|pair| pair.0))
                    };
                    let alike =
                        rest.iter().take(3).take_while(|(_, down, _)| distances(down)).count();
                    let (some, later) = rest.split_at_mut(alike);
                    match alike {
                        1 => convolve_down::<S, T, 1>(s, some, pair, width),
                        2 => convolve_down::<S, T, 2>(s, some, pair, width),
                        _ => convolve_down::<S, T, 3>(s, some, pair, width),
                    }
                    rest = later;
                }
                terms.iter_mut().for_each(|(.., between)| source.extend(s, between, rx));
                convolve_across(s, terms, width, out);
            }
        }
    }
}

#[simd]
fn convolve_column<S: Simd, T: Sample, const N: usize>(
    s: S,
    weights: [T; N],
    rows: [[&Row<T>; 2]; N],
    width: usize,
    out: &mut Row<T>,
) {
    for x in steps::<S, T>(s, width) {
        let mut sum = T::scale(rows[0][0].get(s, x), splat(s, weights[0]));
        for dy in 1..N {
            sum += T::scale(rows[dy][0].get(s, x) + rows[dy][1].get(s, x), splat(s, weights[dy]));
        }
        out.set(s, x, sum);
    }
}

/// Convolves down with each of the kernel's `N` distinct columns, then adds the results shifted.
/// That takes more multiplications than separable terms, but far fewer unaligned loads.
#[simd]
fn convolve_small<S: Simd, T: Sample, const N: usize>(
    s: S,
    weights: &[[T; SMALL + 1]; SMALL + 1],
    rows: [[&Row<T>; 2]; SMALL + 1],
    columns: [&mut Row<T>; SMALL + 1],
    width: usize,
    out: &mut Row<T>,
) {
    /// Short enough for the columns to stay in the L1 cache.
    const PIECE: usize = 384;
    let (weights, lanes) = (*weights, Vector::<T, S>::LEN);
    for start in steps::<S, T>(s, width).step_by(PIECE / lanes) {
        let piece = (width - start).min(PIECE);
        let back = -(lanes as isize);
        for x in steps::<S, T>(s, piece + 2 * lanes) {
            let mut pairs = [rows[0][0].beside(s, start + x, back); N];
            for dy in 1..N {
                pairs[dy] =
                    rows[dy][0].beside(s, start + x, back) + rows[dy][1].beside(s, start + x, back);
            }
            for dx in 0..N {
                let mut sum = T::scale(pairs[0], splat(s, weights[dx][0]));
                for dy in 1..N {
                    sum += T::scale(pairs[dy], splat(s, weights[dx][dy]));
                }
                columns[dx].set_beside(s, x, back, sum);
            }
        }
        for x in steps::<S, T>(s, piece) {
            let mut sum = columns[0].get(s, x);
            for (dx, column) in (1..).zip(&columns[1..N]) {
                sum += column.beside(s, x, -dx) + column.beside(s, x, dx);
            }
            out.set(s, start + x, sum);
        }
    }
}

/// `N` terms with the same distances at once, because the rows come from beyond the L1 cache.
#[simd]
fn convolve_down<'a, S: Simd, T: Sample, const N: usize>(
    s: S,
    terms: &mut [Term<T>],
    rows: impl Fn(usize) -> [&'a Row<T>; 2],
    width: usize,
) {
    let terms: &mut [Term<T>; N] = terms.try_into().expect("there are so many");
    let tap = |(i, &(dy, _)): (usize, &(usize, T))| (rows(dy), from_fn(|n| terms[n].1.pairs[i].1));
    let taps: Vec<(_, [T; N])> = terms[0].1.pairs.iter().enumerate().map(tap).collect();
    let [middle, _] = rows(0);
    let centres: [T; N] = from_fn(|n| terms[n].1.centre);
    let mut outs = terms.each_mut().map(|(.., between)| &mut **between);
    for block in blocks::<S, T>(s, width) {
        let mut sums = [[splat(s, T::default()); N]; 4];
        for (sums, x) in sums.iter_mut().zip(block) {
            for (sum, centre) in sums.iter_mut().zip(centres) {
                *sum = T::scale(middle.get(s, x), splat(s, centre));
            }
        }
        for &([above, below], weights) in &taps {
            for (sums, x) in sums.iter_mut().zip(block) {
                let pair = above.get(s, x) + below.get(s, x);
                for (sum, weight) in sums.iter_mut().zip(weights) {
                    *sum += T::scale(pair, splat(s, weight));
                }
            }
        }
        for (sums, x) in sums.into_iter().zip(block) {
            for (out, sum) in outs.iter_mut().zip(sums) {
                out.set(s, x, sum);
            }
        }
    }
}

#[simd]
fn convolve_across<S: Simd, T: Sample>(s: S, terms: &[Term<T>], width: usize, out: &mut Row<T>) {
    for block in blocks::<S, T>(s, width) {
        let mut sums = [splat(s, T::default()); 4];
        for (pass, _, row) in terms {
            let (row, centre) = (&**row, splat(s, pass.centre));
            for (sum, x) in sums.iter_mut().zip(block) {
                *sum += T::scale(row.get(s, x), centre);
            }
            for &(dx, weight) in &pass.pairs {
                // The bound lets the compiler drop the index checks.
                let (dx, weight) = (dx.min(MAX_RADIUS) as isize, splat(s, weight));
                for (sum, x) in sums.iter_mut().zip(block) {
                    *sum += T::scale(row.beside(s, x, -dx) + row.beside(s, x, dx), weight);
                }
            }
        }
        for (sum, x) in sums.into_iter().zip(block) {
            out.set(s, x, sum);
        }
    }
}
