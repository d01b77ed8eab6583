//! What becomes of frames that are still to come when the first input has ended, or has reached
//! the end of a segment. Left in their pad's queue they would block their thread, and with it
//! every branch that is teed from there.

use std::sync::Mutex;

use gst::prelude::*;
use gst::{EventType, FlowError, FlowSuccess};
use gst_base::AggregatorPad;
use gst_base::prelude::*;

use crate::elements::base::controls::lock;

#[derive(Default)]
struct State {
    output_has_ended: bool,
    /// Since the last flush: the segments that have been played to their end on the first input,
    /// and those that have arrived whole on the second.
    main_segments: u64,
    side_segments: u64,
}

#[derive(Default)]
pub struct Endings(Mutex<State>);

impl Endings {
    pub fn reset(&self) {
        *lock(&self.0) = State::default();
    }

    /// Returns whether the output had ended already.
    pub fn set_output_ended(&self, ended: bool) -> bool {
        std::mem::replace(&mut lock(&self.0).output_has_ended, ended)
    }

    pub fn output_has_ended(&self) -> bool {
        lock(&self.0).output_has_ended
    }

    pub fn main_segments(&self) -> u64 {
        lock(&self.0).main_segments
    }

    pub fn count_main_segment(&self) {
        lock(&self.0).main_segments += 1;
    }

    pub fn note_side_event(&self, event: &gst::Event) {
        if event.type_() == EventType::SegmentDone {
            lock(&self.0).side_segments += 1;
        }
    }

    /// Whether the second input is still in a segment that the first has finished. A looping app
    /// does not go on until both have.
    pub fn side_lags(&self, side: &AggregatorPad) -> bool {
        let segment = side.sticky_event::<gst::event::Segment>(0);
        let state = lock(&self.0);
        state.side_segments < state.main_segments
            && segment
                .is_some_and(|event| event.segment().flags().contains(gst::SegmentFlags::SEGMENT))
    }

    /// The answer to a frame that is not to be queued.
    pub fn turn_away(
        &self,
        pad: &AggregatorPad,
        is_main: bool,
    ) -> Option<Result<FlowSuccess, FlowError>> {
        if self.output_has_ended() {
            return Some(Err(FlowError::Eos));
        }
        (!is_main && self.side_lags(pad)).then_some(Ok(FlowSuccess::Ok))
    }
}

/// Returns whether there was anything to drop.
pub fn drop_queued(pad: &AggregatorPad) -> bool {
    std::iter::from_fn(|| pad.pop_buffer()).count() > 0
}
