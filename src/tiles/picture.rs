//! A frame to filter, whose input may still lie in another buffer.

use std::ops::Deref;

use super::frame::{Coding, Component, Frame, Plane, View, ViewMut};

/// A shared buffer cannot be filtered in place, and copying it first would double a cheap filter's
/// cost. So a plane is copied only if a kernel does not write all of it.
pub struct Picture<'a> {
    pub(super) frame: ViewMut<'a>,
    /// For each plane that has not been filled yet, its input, in the same layout.
    pub(super) sources: Vec<Option<&'a [u8]>>,
    /// If the frame has holes: components like its own that are 0 in them and 1 elsewhere. The
    /// holes have been filled from their surroundings, so only statistics need to mind them.
    pub known: Option<View<'a>>,
}

impl<'a> From<ViewMut<'a>> for Picture<'a> {
    fn from(frame: ViewMut<'a>) -> Self {
        Self { sources: vec![None; frame.planes.len()], frame, known: None }
    }
}

impl<'a> Deref for Picture<'a> {
    type Target = ViewMut<'a>;

    fn deref(&self) -> &ViewMut<'a> {
        &self.frame
    }
}

impl<'a> Picture<'a> {
    /// `frame` is to become `source`, filtered.
    pub fn from_source(frame: ViewMut<'a>, source: &View<'a>) -> Self {
        Self {
            sources: source.planes.iter().map(|plane| Some(plane.bytes)).collect(),
            frame,
            known: None,
        }
    }

    pub fn reborrow(&mut self) -> Picture<'_> {
        Picture { frame: self.frame.reborrow(), sources: self.sources.clone(), known: None }
    }

    /// Appends the components of a frame that a kernel fills along with this one.
    pub fn join(mut self, other: ViewMut<'a>, subsampling: [u32; 2]) -> Self {
        self.sources.extend(other.planes.iter().map(|_| None));
        Self { frame: self.frame.join(other, subsampling), ..self }
    }

    /// The samples as they are now.
    pub fn view(&self) -> View<'_> {
        let mut view = self.frame.view();
        for (plane, source) in view.planes.iter_mut().zip(&self.sources) {
            plane.bytes = source.unwrap_or(plane.bytes);
        }
        view
    }

    /// The frame, with every plane filled.
    pub fn settled(&mut self) -> ViewMut<'_> {
        (0..self.sources.len()).for_each(|plane| self.settle(plane));
        self.frame.reborrow()
    }

    /// The frame, for a kernel that stores every sample and loads none.
    pub fn overwritten(&mut self) -> ViewMut<'_> {
        for component in self.frame.components.clone() {
            self.claim(&component);
        }
        self.frame.reborrow()
    }

    /// Some samples of one plane as a picture of their own, for a kernel that stores them all.
    pub fn part(&mut self, component: Component) -> Picture<'_> {
        let sources = vec![self.claim(&component)];
        let Plane { bytes, stride } = &mut self.frame.planes[component.plane];
        Picture {
            frame: Frame::single(Plane { bytes: &mut **bytes, stride: *stride }, component),
            sources,
            known: None,
        }
    }

    /// The sets of these components that lie in the bytes of one pixel: each as a component whose
    /// samples are whole pixels, and with a bit for each byte of a pixel that is one of them.
    pub fn pixels_of(&self, indices: impl Iterator<Item = usize>) -> Vec<(Component, u8)> {
        let mut sets: Vec<(Component, u8)> = Vec::new();
        for component in indices.map(|index| self.frame.components[index]) {
            let Component { offset, step, coding, .. } = component;
            let pixel = Component {
                offset: offset - offset % step,
                coding: Coding { bytes: step, ..coding },
                ..component
            };
            let bits = ((1u16 << coding.bytes) - 1) as u8 * (1 << (offset % step));
            match sets.iter_mut().find(|(set, _)| {
                (set.plane, set.offset, set.step) == (pixel.plane, pixel.offset, step)
            }) {
                Some((_, known)) => *known |= bits,
                None => sets.push((pixel, bits)),
            }
        }
        sets
    }

    fn settle(&mut self, plane: usize) {
        if let Some(source) = self.sources[plane].take() {
            self.frame.planes[plane].bytes.copy_from_slice(source);
        }
    }

    /// Fills all of a component's plane but its own samples, and returns the source of those. If
    /// other bytes lie between them, it fills them too.
    fn claim(&mut self, component: &Component) -> Option<&'a [u8]> {
        if component.step != component.coding.bytes {
            self.settle(component.plane);
        }
        let source = self.sources[component.plane].take()?;
        let (own, Plane { bytes, stride }) =
            (component.bytes(0..component.size[0]), &mut self.frame.planes[component.plane]);
        if own.len() < *stride {
            for (row, source) in bytes.chunks_mut(*stride).zip(source.chunks(*stride)) {
                row[..own.start].copy_from_slice(&source[..own.start]);
                row[own.end..].copy_from_slice(&source[own.end..]);
            }
        }
        Some(source)
    }
}
