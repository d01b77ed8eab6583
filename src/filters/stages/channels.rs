//! Walks the components of a frame that a filter is to change, and copies the others.

use crate::tiles::{Channels, Coding, Component, FramePair};

/// One component, as a picture of its own.
pub struct Channel<'a> {
    pub frames: FramePair<'a>,
    pub index: usize,
    pub coding: Coding,
    pub subsampling: [u32; 2],
}

impl Channel<'_> {
    /// A radius in frame pixels as radii in this component's samples, across and down.
    pub fn radii(&self, radius: u32) -> [usize; 2] {
        radii(radius, self.subsampling)
    }

    /// A length in frame pixels as lengths in this component's samples, across and down.
    pub fn lengths(&self, length: f64) -> [f64; 2] {
        self.subsampling.map(|log2| length / f64::from(1 << log2))
    }
}

pub fn radii(radius: u32, subsampling: [u32; 2]) -> [usize; 2] {
    subsampling.map(|log2| radius.div_ceil(1 << log2) as usize)
}

/// Grey, or R, G and B, or luma and, with `chroma`, the chroma planes.
pub fn chosen(frames: &FramePair, chroma: bool) -> Vec<Component> {
    let frame = &frames.destination;
    let count = if chroma || !frame.colour.is_chroma(1) { frame.components.len() } else { 1 };
    frame.components[..count].to_vec()
}

/// Calls `filter` on each of the [`chosen`] components. It must store every sample.
pub fn for_each_channel(mut frames: FramePair, chroma: bool, mut filter: impl FnMut(Channel)) {
    let components = chosen(&frames, chroma);
    frames.copy_except(&components);
    for (index, component) in components.into_iter().enumerate() {
        let Component { coding, subsampling, .. } = component;
        filter(Channel { frames: frames.component(component), index, coding, subsampling });
    }
}

/// The same for kernels that work on 8-bit samples as they are: one call for all the channels that
/// lie in the bytes of one pixel.
pub fn for_each_pixel_set(
    mut frames: FramePair,
    chroma: bool,
    mut filter: impl FnMut(Channel, &Channels),
) {
    let (pixels, bits): (Vec<_>, Vec<_>) = pixel_sets(&chosen(&frames, chroma)).into_iter().unzip();
    frames.copy_except(&pixels);
    for (index, (pixel, bits)) in pixels.iter().copied().zip(bits).enumerate() {
        let mut frames = frames.component(pixel);
        // In YUY2 the chroma's pixels hold the luma's, which have been filtered by now.
        if pixels[..index].iter().any(|earlier| earlier.plane == pixel.plane) {
            frames.source = None;
        }
        let (coding, subsampling) = (Coding::BYTE, pixel.subsampling);
        filter(Channel { frames, index, coding, subsampling }, &Channels::new(pixel.step, bits));
    }
}

/// The sets of these components that lie in the bytes of one pixel: each as a component whose
/// samples are whole pixels, and with a bit for each byte of a pixel that is one of them.
fn pixel_sets(components: &[Component]) -> Vec<(Component, u8)> {
    let mut sets: Vec<(Component, u8)> = Vec::new();
    for &component in components {
        let Component { offset, step, coding, .. } = component;
        let coding = Coding { bytes: step, ..coding };
        let pixel = Component { offset: offset - offset % step, coding, ..component };
        let (place, bit) = (|c: &Component| (c.plane, c.offset, c.step), 1 << (offset % step));
        match sets.iter_mut().find(|(set, _)| place(set) == place(&pixel)) {
            Some((_, bits)) => *bits |= bit,
            None => sets.push((pixel, bit)),
        }
    }
    sets
}
