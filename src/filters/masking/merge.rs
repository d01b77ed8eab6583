//! Writes the chosen samples of a filtered copy back into the frame.

use std::ops::Range;

use super::coverage::{Coverage, FULL};
use crate::tiles::{View, ViewMut};

/// Columns of one weight, which is not 0.
type Run = (Range<usize>, u8);

/// A chroma sample is chosen as much as any of its pixels. Samples that are not `known` stay.
pub fn merge(result: &View, mut coverage: Coverage, known: Option<&View>, frame: &mut ViewMut) {
    let log2 = frame.components.last().map_or([0; 2], |component| component.subsampling);
    let (mut runs, mut chroma_runs, mut known_runs) = (Vec::new(), Vec::new(), Vec::new());
    let (mut upper, mut chroma, mut is_stale) = (Vec::new(), Vec::new(), true);
    // Packed RGB is copied pixel by pixel, all at once.
    let is_packed = frame.planes.len() == 1 && log2 == [0; 2] && known.is_none();
    for y in 0..frame.size[1] {
        let (weights, changed) = coverage.next_row();
        if changed {
            find_runs(weights, &mut runs);
        }
        let begins = y % (1 << log2[1]) == 0;
        let ends = (y + 1) % (1 << log2[1]) == 0 || y + 1 == frame.size[1];
        is_stale |= changed;
        if log2 != [0; 2] && is_stale {
            if begins {
                upper.clear();
                upper.extend_from_slice(weights);
            }
            if ends {
                upper
                    .iter_mut()
                    .zip(weights)
                    .for_each(|(upper, &lower)| *upper = lower.max(*upper));
                chroma.clear();
                chroma.extend(upper.as_chunks().0.iter().map(|&[a, b]: &[u8; 2]| a.max(b)));
                chroma.extend(upper.as_chunks::<2>().1);
                find_runs(&chroma, &mut chroma_runs);
                // The next pair of rows is like this one only if this one's are alike.
                is_stale = changed && !begins;
                upper.copy_from_slice(weights);
            }
        }
        for index in 0..frame.components.len() {
            let component = frame.components[index];
            let (runs, row) = match component.subsampling {
                [0, 0] => (&runs, y),
                _ if ends && y >> log2[1] < component.size[1] => (&chroma_runs, y >> log2[1]),
                _ => continue,
            };
            let runs = known.map_or(runs, |known| {
                keep_known(runs, known.row(index, row), &mut known_runs);
                &known_runs
            });
            // Then the bytes between its samples are chosen too, or are the same in both.
            let is_block = component.is_contiguous()
                || known.is_none() && (component.subsampling == [0; 2] || component.plane > 0);
            let (from, source) = (result.row(index, row), result.components[index]);
            let to = frame.row_mut(index, row);
            for (columns, weight) in runs {
                let (from, to) = (
                    &from[source.bytes(columns.clone())],
                    &mut to[component.bytes(columns.clone())],
                );
                if *weight == FULL && is_block {
                    // In packed pixels, the first component's block has all but the ends of the
                    // others.
                    let ends = component.coding.bytes;
                    if is_packed && index > 0 {
                        let last = to.len() - ends;
                        to[..ends].copy_from_slice(&from[..ends]);
                        to[last..].copy_from_slice(&from[last..]);
                    } else {
                        to.copy_from_slice(from);
                    }
                    continue;
                }
                let (coding, new, old) =
                    (component.coding, u32::from(*weight), u32::from(FULL - weight));
                for (to, from) in to.chunks_mut(component.step).zip(from.chunks(component.step)) {
                    let sum = new * u32::from(coding.get(from)) + old * u32::from(coding.get(to));
                    coding.set(to, ((sum + 127) / 255) as u16);
                }
            }
        }
    }
}

/// The number of leading bytes that equal the first.
fn run_length(bytes: &[u8]) -> usize {
    let whole =
        16 * bytes.as_chunks::<16>().0.iter().take_while(|chunk| **chunk == [bytes[0]; 16]).count();
    whole + bytes[whole..].iter().take_while(|&&byte| byte == bytes[0]).count()
}

fn find_runs(weights: &[u8], runs: &mut Vec<Run>) {
    runs.clear();
    let mut start = 0;
    while start < weights.len() {
        let end = start + run_length(&weights[start..]);
        runs.extend((weights[start] > 0).then_some((start..end, weights[start])));
        start = end;
    }
}

fn keep_known(runs: &[Run], known: &[u8], kept: &mut Vec<Run>) {
    kept.clear();
    for (columns, weight) in runs {
        let mut start = columns.start;
        while start < columns.end {
            let end = start + run_length(&known[start..columns.end]);
            kept.extend((known[start] > 0).then_some((start..end, *weight)));
            start = end;
        }
    }
}
