//! Writes the chosen samples of a filtered copy back into the frame.

use std::ops::Range;

use super::coverage::{Coverage, FULL};
use crate::tiles::{Component, View, ViewMut};

/// Columns of one weight, which is not 0.
type Run = (Range<usize>, u8);

/// A chroma sample is chosen as much as any of its pixels. Samples that are not `known` stay.
pub fn merge(result: &View, mut coverage: Coverage, known: Option<&View>, frame: &mut ViewMut) {
    let (count, height) = (frame.components.len(), frame.size[1]);
    let full_size = frame.components.iter().take_while(|c| c.subsampling == [0; 2]).count();
    let pitch = 1 << frame.components[count - 1].subsampling[1];
    let mut writer = Writer { result, known, frame, runs: Vec::new(), known_runs: Vec::new() };
    let (mut above, mut halved) = (Vec::new(), Vec::new());
    while let Some((rows, weights)) = coverage.next_rows() {
        writer.write(0..full_size, rows.clone(), weights);
        if full_size == count {
            continue;
        }
        let mut write_chroma = |rows: Range<usize>, weights: &[u8]| {
            if !rows.is_empty() {
                let (pairs, last) = weights.as_chunks();
                halved.clear();
                halved.extend(pairs.iter().map(|&[a, b]: &[u8; 2]| a.max(b)));
                halved.extend(last);
                writer.write(full_size..count, rows, &halved);
            }
        };
        // A chroma row that these rows share with those above has waited for them.
        let start = rows.start.div_ceil(pitch);
        if rows.start % pitch > 0 {
            above.iter_mut().zip(weights).for_each(|(above, &own)| *above = own.max(*above));
            write_chroma(start - 1..start, &above);
        }
        let end = if rows.end == height { height.div_ceil(pitch) } else { rows.end / pitch };
        write_chroma(start..end, weights);
        if rows.end % pitch > 0 {
            weights.clone_into(&mut above);
        }
    }
}

struct Writer<'a, 'b> {
    result: &'a View<'a>,
    known: Option<&'a View<'a>>,
    frame: &'a mut ViewMut<'b>,
    runs: Vec<Run>,
    known_runs: Vec<Run>,
}

impl Writer<'_, '_> {
    /// Merges these rows of components of one size.
    fn write(&mut self, indices: Range<usize>, rows: Range<usize>, weights: &[u8]) {
        let Self { result, known, frame, runs, known_runs } = self;
        find_runs(weights, runs);
        for index in indices.clone() {
            let (source, target) = (result.components[index], frame.components[index]);
            let in_plane = |i: &usize| frame.components[*i].plane == target.plane;
            let first = (0..index).find(in_plane).unwrap_or(index);
            // Then the bytes between its samples are chosen too, or are the same in both. The first
            // component of a plane copies them for all.
            let is_block = target.is_contiguous() || known.is_none() && indices.contains(&first);
            let offsets = indices.clone().filter(in_plane).map(|i| frame.components[i].offset);
            let before = target.offset - offsets.clone().fold(target.offset, usize::min);
            let after = offsets.fold(target.offset, usize::max) - target.offset;
            let block = |bytes: Range<usize>| bytes.start - before..bytes.end + after;
            let (from, to) = (&result.planes[source.plane], &mut frame.planes[target.plane]);
            for y in rows.start..rows.end.min(target.size[1]) {
                let runs = known.map_or(&*runs, |known| {
                    keep_known(runs, known.row(index, y), known_runs);
                    known_runs
                });
                let (from, to) = (&from.bytes[y * from.stride..], &mut to.bytes[y * to.stride..]);
                for (columns, weight) in runs {
                    let (new, old) = (source.bytes(columns.clone()), target.bytes(columns.clone()));
                    if *weight < FULL || !is_block {
                        blend(target, columns.len(), *weight, &from[new], &mut to[old]);
                    } else if index == first {
                        to[block(old)].copy_from_slice(&from[block(new)]);
                    }
                }
            }
        }
    }
}

/// Mixes the first `count` samples of `from` into `to`.
fn blend(component: Component, count: usize, weight: u8, from: &[u8], to: &mut [u8]) {
    let (coding, new, old) = (component.coding, u32::from(weight), u32::from(FULL - weight));
    for at in (0..count).map(|i| i * component.step) {
        let (from, to) = (&from[at..], &mut to[at..]);
        let sum = new * u32::from(coding.get(from)) + old * u32::from(coding.get(to));
        coding.set(to, ((sum + 127) / 255) as u16);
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
