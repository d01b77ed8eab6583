//! Walks the components of a frame that a filter is to change.

use crate::tiles::{Coding, ViewMut};

/// One component, as a picture of its own.
pub struct Channel<'a> {
    pub picture: ViewMut<'a>,
    pub index: usize,
    pub coding: Coding,
    pub subsampling: [u32; 2],
}

impl Channel<'_> {
    /// A radius in frame pixels as radii in this component's samples, across and down.
    pub fn radii(&self, radius: u32) -> [usize; 2] {
        self.subsampling.map(|log2| radius.div_ceil(1 << log2) as usize)
    }

    /// A length in frame pixels as lengths in this component's samples, across and down.
    pub fn lengths(&self, length: f64) -> [f64; 2] {
        self.subsampling.map(|log2| length / f64::from(1 << log2))
    }
}

/// Calls `filter` on grey, on R, G and B, or on luma and, with `chroma`, the chroma planes.
pub fn for_each_channel(frame: &mut ViewMut, chroma: bool, mut filter: impl FnMut(Channel)) {
    for index in 0..frame.components.len() {
        if chroma || !frame.colour.is_chroma(index) {
            let component = frame.components[index];
            let (coding, subsampling) = (component.coding, component.subsampling);
            filter(Channel { picture: frame.component(index), index, coding, subsampling });
        }
    }
}
