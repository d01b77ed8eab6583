//! What an element gives the frame processor.

use gst_video::VideoInfo;

use super::Registered;
use super::controls::Controls;
use crate::filters::masking::{Operands, Reach};
use crate::tiles::{Engine, View};

/// An element's filter. The value is its past and the memory that it reuses.
pub trait Filter: Registered + Default + Send {
    /// Whether [`meter`](Self::meter) is called. Mapping a frame once more can be costly.
    const METERS: bool = false;

    /// Whether these settings change nothing.
    fn is_neutral(settings: &Self::Settings) -> bool;

    fn reach(settings: &Self::Settings) -> Reach;

    /// A warning, if such a stream has to pass through unchanged.
    fn objection(_: &VideoInfo) -> Option<&'static str> {
        None
    }

    /// Measures the frame, or field number `field`. Returns false if it needs no change.
    fn meter(&mut self, _: &Context<Self>, _field: usize, _: &View, _mask: Option<&View>) -> bool {
        true
    }

    /// Filters the frame, or field number `field`.
    fn apply(&mut self, context: &Context<Self>, field: usize, operands: Operands);

    /// Publishes what was measured of a frame, also of one that was not filtered.
    fn report(&mut self, _: &Context<Self>) {}

    /// Makes the next frame the first of a new stream.
    fn forget(&mut self) {}
}

/// What is known of the frame in hand.
pub struct Context<'a, F: Filter> {
    pub settings: &'a F::Settings,
    pub engine: Engine,
    /// Since the last frame that was not dropped.
    pub seconds: f32,
    pub element: &'a gst::Element,
    pub controls: &'a Controls<F>,
}
