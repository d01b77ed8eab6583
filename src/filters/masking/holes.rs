//! Samples that hold no data. They are filled from the known ones nearby, so that any filter can
//! run over them, and what they held has no effect.

use crate::tiles::{Coding, Component, Frame, Plane, View, ViewMut};

#[derive(Default)]
pub struct Holes {
    /// For each component, 1 where a sample is known and 0 in a hole.
    known: [Vec<u8>; 3],
    /// Whether a hole is a code of 0, which no known sample may then become.
    are_zeros: bool,
    layers: Vec<Layer>,
}

/// A component at half the size of the layer before.
#[derive(Default)]
struct Layer {
    width: usize,
    cells: Vec<Cell>,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    /// Of the known samples under it.
    sum: f32,
    count: f32,
    /// What a hole under it gets if it has no known neighbour.
    fill: f32,
    /// Whether it or a cell beside it has known samples.
    is_near: bool,
}

impl Holes {
    /// Finds the samples of code 0. Returns whether there are any.
    pub fn find_zeros(&mut self, frame: &View) -> bool {
        self.are_zeros = true;
        for (index, (known, component)) in self.known.iter_mut().zip(&frame.components).enumerate()
        {
            known.clear();
            for y in 0..component.size[1] {
                known.extend(frame.codes(index, y).map(|code| u8::from(code > 0)));
            }
        }
        self.known[..frame.components.len()].iter().any(|known| known.contains(&0))
    }

    /// Finds the samples of `frame` that only pixels of alpha 0 have. Returns whether there are
    /// any.
    pub fn find_transparent(&mut self, frame: &View, alpha: &View) -> bool {
        self.are_zeros = false;
        let ([pixels, others @ ..], [width, height]) = (&mut self.known, frame.size);
        pixels.clear();
        for y in 0..height {
            pixels.extend(alpha.codes(0, y).map(|code| u8::from(code > 0)));
        }
        for (known, Component { size, subsampling, .. }) in
            others.iter_mut().zip(&frame.components[1..])
        {
            if *subsampling == [0; 2] {
                known.clone_from(pixels);
                continue;
            }
            known.clear();
            known.resize(size[0] * size[1], 0);
            for (y, row) in pixels.chunks(width).enumerate().take(size[1] << subsampling[1]) {
                let shared = known[(y >> subsampling[1]) * size[0]..]
                    .iter_mut()
                    .zip(row.chunks(1 << subsampling[0]));
                shared.for_each(|(known, pixels)| *known |= pixels[0] | pixels[pixels.len() - 1]);
            }
        }
        pixels.contains(&0)
    }

    /// For the frame whose holes were found.
    pub fn mask(&self, frame: &View) -> View<'_> {
        self.known.iter().zip(&frame.components).fold(
            Frame::empty(frame.size),
            |all, (known, component)| {
                let plane = Plane { bytes: &known[..], stride: component.size[0] };
                all.join(
                    Frame::single(plane, Component::planar(component.size, Coding::BYTE)),
                    component.subsampling,
                )
            },
        )
    }

    /// Gives each hole the mean of its known neighbours, at the finest scale that has any.
    pub fn fill(&mut self, frame: &mut ViewMut) {
        for index in 0..frame.components.len() {
            if self.known[index].contains(&0) {
                let count = self.sum_up(&frame.view(), index);
                self.spread(count);
                self.fill_samples(frame, index);
            }
        }
    }

    /// Keeps filtered samples from turning into holes.
    pub fn keep_apart(&self, frame: &mut ViewMut) {
        for (index, component) in
            frame.components.clone().iter().enumerate().filter(|_| self.are_zeros)
        {
            for y in 0..component.size[1] {
                for sample in frame.row_mut(index, y)[component.bytes(0..component.size[0])]
                    .chunks_mut(component.step)
                {
                    if component.coding.get(sample) == 0 {
                        component.coding.set(sample, 1);
                    }
                }
            }
        }
    }

    /// Fills the layers' sums and counts, up to a single cell. Returns how many layers that takes.
    fn sum_up(&mut self, frame: &View, index: usize) -> usize {
        let [width, height] = frame.components[index].size;
        let count = width.max(height).next_power_of_two().ilog2().max(1) as usize;
        self.layers.resize_with(self.layers.len().max(count), Layer::default);
        for (layer, log2) in self.layers.iter_mut().zip(1..=count) {
            layer.width = width.div_ceil(1 << log2);
            layer.cells.clear();
            layer.cells.resize(layer.width * height.div_ceil(1 << log2), Cell::default());
        }
        let first = &mut self.layers[0];
        for (y, known) in self.known[index].chunks(width).enumerate() {
            let cells = &mut first.cells[y / 2 * first.width..];
            for (x, (code, &known)) in frame.codes(index, y).zip(known).enumerate() {
                cells[x / 2].sum += f32::from(code * u16::from(known));
                cells[x / 2].count += f32::from(known);
            }
        }
        for finer in 0..count - 1 {
            let [fine, coarse] =
                self.layers.get_disjoint_mut([finer, finer + 1]).expect("two layers");
            for (y, row) in fine.cells.chunks(fine.width).enumerate() {
                for (cell, pair) in
                    coarse.cells[y / 2 * coarse.width..].iter_mut().zip(row.chunks(2))
                {
                    pair.iter().for_each(|part| {
                        (cell.sum, cell.count) = (cell.sum + part.sum, cell.count + part.count)
                    });
                }
            }
        }
        count
    }

    /// Gives every cell its `fill`, from the coarsest layer down.
    fn spread(&mut self, count: usize) {
        let top = &mut self.layers[count - 1].cells[0];
        (top.fill, top.is_near) = (top.sum / top.count.max(1.0), true);
        for finer in (0..count - 1).rev() {
            let [fine, coarse] =
                self.layers.get_disjoint_mut([finer, finer + 1]).expect("two layers");
            let size = [fine.width, fine.cells.len() / fine.width];
            for (x, y) in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y))) {
                let (own, parent) =
                    (fine.cells[y * size[0] + x], coarse.cells[y / 2 * coarse.width + x / 2]);
                let mean = if own.count > 0.0 {
                    Some(own.sum / own.count)
                } else {
                    let cell = |x, y| fine.cells[y * size[0] + x];
                    parent
                        .is_near
                        .then(|| {
                            mean_around([x, y], size, |x, y| (cell(x, y).sum, cell(x, y).count))
                        })
                        .flatten()
                };
                let cell = &mut fine.cells[y * size[0] + x];
                (cell.fill, cell.is_near) = (mean.unwrap_or(parent.fill), mean.is_some());
            }
        }
    }

    fn fill_samples(&self, frame: &mut ViewMut, index: usize) {
        let (Component { size, offset, step, coding, plane, .. }, first) =
            (frame.components[index], &self.layers[0]);
        let (known, Plane { bytes, stride }) = (&self.known[index], &mut frame.planes[plane]);
        let place = |x: usize, y: usize| y * *stride + offset + x * step;
        for (y, row) in known.chunks(size[0]).enumerate().filter(|(_, row)| row.contains(&0)) {
            for x in (0..size[0]).filter(|&x| row[x] == 0) {
                let parent = first.cells[y / 2 * first.width + x / 2];
                let sample = |x, y| {
                    let weight = f32::from(known[y * size[0] + x]);
                    (weight * f32::from(coding.get(&bytes[place(x, y)..])), weight)
                };
                let mean = parent.is_near.then(|| mean_around([x, y], size, sample)).flatten();
                coding.set(&mut bytes[place(x, y)..], (mean.unwrap_or(parent.fill) + 0.5) as u16);
            }
        }
    }
}

/// Over the 3x3 places around one, each of which gives a sum and a count.
#[inline(always)]
fn mean_around(
    [x, y]: [usize; 2],
    size: [usize; 2],
    at: impl Fn(usize, usize) -> (f32, f32),
) -> Option<f32> {
    let (mut sum, mut count) = (0.0, 0.0);
    for y in y.saturating_sub(1)..size[1].min(y + 2) {
        for x in x.saturating_sub(1)..size[0].min(x + 2) {
            let (more, of) = at(x, y);
            (sum, count) = (sum + more, count + of);
        }
    }
    (count > 0.0).then(|| sum / count)
}
