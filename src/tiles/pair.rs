//! What a filter reads, and where it writes.

use super::frame::{Component, Frame, Plane, View, ViewMut};

/// A shared buffer cannot be filtered in place, and copying it first would double a cheap filter's
/// cost. So the source may be another frame. A filter then has to fill all of the destination: what
/// it does not compute, it takes over with [`copy_except`](Self::copy_except).
pub struct FramePair<'a> {
    /// In the layout of the destination. None if the destination holds the input itself.
    pub source: Option<View<'a>>,
    pub destination: ViewMut<'a>,
}

impl<'a> From<ViewMut<'a>> for FramePair<'a> {
    fn from(destination: ViewMut<'a>) -> Self {
        Self { source: None, destination }
    }
}

impl FramePair<'_> {
    /// The source, wherever it lies.
    pub fn input(&self) -> View<'_> {
        self.source.clone().unwrap_or_else(|| self.destination.view())
    }

    pub fn reborrow(&mut self) -> FramePair<'_> {
        FramePair { source: self.source.clone(), destination: self.destination.reborrow() }
    }

    /// Copies the source but for the samples of `computed`. A plane in which other bytes lie between
    /// those samples is copied whole.
    pub fn copy_except(&mut self, computed: &[Component]) {
        let Some(source) = &self.source else { return };
        let planes = self.destination.planes.iter_mut().zip(&source.planes);
        for (index, (to, from)) in planes.enumerate() {
            let Some(component) = computed.iter().find(|c| c.plane == index && c.is_contiguous())
            else {
                to.bytes.copy_from_slice(from.bytes);
                continue;
            };
            let own = component.bytes(0..component.size[0]);
            if own.len() < to.stride {
                for (to, from) in to.bytes.chunks_mut(to.stride).zip(from.bytes.chunks(to.stride)) {
                    to[..own.start].copy_from_slice(&from[..own.start]);
                    to[own.end..].copy_from_slice(&from[own.end..]);
                }
            }
        }
    }

    /// One of the components that were given to [`copy_except`](Self::copy_except), as a pair of its
    /// own. If its plane was copied whole, it is filtered in place.
    pub fn component(&mut self, component: Component) -> FramePair<'_> {
        let source = self.source.as_ref().filter(|_| component.is_contiguous());
        let Plane { bytes, stride } = &mut self.destination.planes[component.plane];
        FramePair {
            source: source.map(|s| Frame::single(s.planes[component.plane].clone(), component)),
            destination: Frame::single(Plane { bytes: &mut **bytes, stride: *stride }, component),
        }
    }
}
