//! Walks the components of a frame that a filter is to change.

use crate::tiles::{Channels, Coding, Picture, View};

/// One component, as a picture of its own.
pub struct Channel<'a> {
    pub picture: Picture<'a>,
    pub index: usize,
    /// Its part of [`Picture::known`].
    pub known: Option<View<'a>>,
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
pub fn for_each_channel(frame: &mut Picture, chroma: bool, filter: impl FnMut(Channel)) {
    for_channels_where(frame, chroma, |_| true, filter);
}

/// The same for those whose subsampling is `wanted`. `filter` must store every one that it gets.
pub fn for_channels_where(
    frame: &mut Picture,
    chroma: bool,
    wanted: impl Fn([u32; 2]) -> bool,
    mut filter: impl FnMut(Channel),
) {
    for index in 0..frame.components.len() {
        if (chroma || !frame.colour.is_chroma(index)) && wanted(frame.components[index].subsampling)
        {
            let component = frame.components[index];
            let (coding, subsampling) = (component.coding, component.subsampling);
            let known = frame.known.as_ref().map(|known| known.component(index));
            filter(Channel { picture: frame.part(component), index, known, coding, subsampling });
        }
    }
}

/// The same for kernels that work on 8-bit samples as they are: one call for all the channels that
/// lie in the bytes of one pixel.
pub fn for_each_pixel_set(
    frame: &mut Picture,
    chroma: bool,
    mut filter: impl FnMut(Channel, &Channels),
) {
    let wanted =
        (0..frame.components.len()).filter(|&index| chroma || !frame.colour.is_chroma(index));
    for (index, (pixel, bits)) in frame.pixels_of(wanted).into_iter().enumerate() {
        let (coding, subsampling) = (Coding::BYTE, pixel.subsampling);
        filter(
            Channel { picture: frame.part(pixel), index, known: None, coding, subsampling },
            &Channels::new(pixel.step, bits),
        );
    }
}
