//! Rectangles of a frame, in its own layout: borrowed, or copied out.

use std::ops::Range;

use super::frame::{Component, Frame, Memory, Plane, Rect, View, ViewMut};

impl<B: Memory> Frame<B> {
    /// `rect` begins at whole chroma samples.
    pub fn cropped(mut self, rect: &Rect) -> Self {
        let mut tops = vec![0; self.planes.len()];
        for component in &mut self.components {
            let [columns, rows] = component.under(rect);
            component.offset += columns.start * component.step;
            component.size = [columns.len(), rows.len()];
            tops[component.plane] = rows.start;
        }
        let lower = |(Plane { bytes, stride }, top): (Plane<B>, usize)| Plane {
            bytes: bytes.skip(top * stride),
            stride,
        };
        let planes = self.planes.into_iter().zip(tops).map(lower).collect();
        Self { size: [rect.columns.len(), rect.rows.len()], planes, ..self }
    }
}

impl Component {
    /// The columns and rows of the samples that any pixel of `rect` has.
    pub fn under(&self, rect: &Rect) -> [Range<usize>; 2] {
        let along = |range: &Range<usize>, axis: usize| {
            let log2 = self.subsampling[axis];
            range.start >> log2..range.end.div_ceil(1 << log2).min(self.size[axis])
        };
        [along(&rect.columns, 0), along(&rect.rows, 1)]
    }
}

/// Memory for a copy of a frame, which is reused.
#[derive(Default)]
pub struct Excerpt(Vec<u8>);

impl Excerpt {
    /// A copy without the bytes beside the picture.
    pub fn copy_of(&mut self, source: &View) -> ViewMut<'_> {
        let extent = |plane: usize| {
            let residents = source.components.iter().filter(|c| c.plane == plane);
            residents.fold((usize::MAX, 0, 0), |(start, end, rows), c| {
                let bytes = c.bytes(0..c.size[0]);
                (
                    start.min(c.offset - c.offset % c.step),
                    end.max(bytes.end.next_multiple_of(c.step)),
                    rows.max(c.size[1]),
                )
            })
        };
        let extents: Vec<_> = (0..source.planes.len()).map(extent).collect();
        let shapes = extents.iter().map(|&(start, end, rows)| {
            let stride = end.saturating_sub(start);
            (stride * rows, stride)
        });
        let mut frame = self.shaped(source, shapes);
        for ((to, from), (start, ..)) in frame.planes.iter_mut().zip(&source.planes).zip(&extents) {
            for (to, from) in
                to.bytes.chunks_mut(to.stride.max(1)).zip(from.bytes.chunks(from.stride))
            {
                to.copy_from_slice(&from[*start..][..to.len()]);
            }
        }
        frame.components.iter_mut().for_each(|c| c.offset -= extents[c.plane].0);
        frame
    }

    /// A frame in the layout of `source`, with arbitrary contents.
    pub fn like(&mut self, source: &View) -> ViewMut<'_> {
        self.shaped(source, source.planes.iter().map(|plane| (plane.bytes.len(), plane.stride)))
    }

    /// `model` in planes of these lengths and strides.
    fn shaped(
        &mut self,
        model: &View,
        shapes: impl Iterator<Item = (usize, usize)> + Clone,
    ) -> ViewMut<'_> {
        let needed = shapes.clone().map(|(length, _)| length).sum();
        if self.0.len() < needed {
            self.0.resize(needed, 0);
        }
        let mut rest = &mut self.0[..];
        let plane = |(length, stride)| Plane {
            bytes: rest.split_off_mut(..length).expect("there is room"),
            stride,
        };
        let planes = shapes.map(plane).collect();
        Frame {
            size: model.size,
            colour: model.colour,
            planes,
            components: model.components.clone(),
        }
    }
}
