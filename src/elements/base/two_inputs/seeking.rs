//! Seeks for an element with two inputs, of which the second may be a still picture.
//!
//! An aggregator flushes only once every pad has. A second input that has ended, and that a seek
//! does not restart, therefore gets a copy of the first one's flush and keeps its picture.

use std::sync::Mutex;
use std::time::Duration;

use gst::prelude::*;
use gst::{EventType, Seqnum};
use gst_base::AggregatorPad;

use super::side_input::wait_until;
use crate::elements::base::controls::lock;

#[derive(Default)]
struct State {
    flushed_main: Option<Seqnum>,
    flushed_side: Option<Seqnum>,
    asking_side: bool,
    copying: bool,
    /// The second input has sent EOS or SEGMENT_DONE, and nothing since.
    side_has_ended: bool,
}

#[derive(Default)]
pub struct Seeking(Mutex<State>);

/// What became of a seek.
#[derive(PartialEq)]
pub enum Sought {
    Both,
    /// The second input stays where it ended.
    MainOnly,
    Neither,
}

impl Seeking {
    /// Sends a seek to both inputs. It fails if the second can neither follow nor be held.
    pub fn seek(&self, main: &AggregatorPad, side: &AggregatorPad, event: gst::Event) -> Sought {
        lock(&self.0).asking_side = true;
        let side_follows = side.push_event(event.clone());
        lock(&self.0).asking_side = false;
        // Inputs that share a source have both been moved by now.
        let main_has_followed = lock(&self.0).flushed_main == Some(event.seqnum());
        // A still picture's end can come a moment after the first output frame.
        let can_hold = || wait_until(Duration::from_millis(500), || lock(&self.0).side_has_ended);
        match main_has_followed || (side_follows || can_hold()) && main.push_event(event) {
            false => Sought::Neither,
            true if side_follows || main_has_followed => Sought::Both,
            true => Sought::MainOnly,
        }
    }

    pub fn reset(&self) {
        *lock(&self.0) = State::default();
    }

    pub fn note_side_event(&self, event: &gst::Event) {
        let mut state = lock(&self.0);
        match event.type_() {
            EventType::FlushStart => state.flushed_side = Some(event.seqnum()),
            EventType::Eos | EventType::SegmentDone => state.side_has_ended = true,
            EventType::FlushStop | EventType::StreamStart | EventType::Segment => {
                state.side_has_ended = false;
            }
            _ => {}
        }
    }

    /// Whether the second input needs a copy of this flush event of the first.
    pub fn needs_copy(&self, event: &gst::Event) -> bool {
        let (mut state, seqnum) = (lock(&self.0), Some(event.seqnum()));
        if event.type_() == EventType::FlushStart {
            state.flushed_main = seqnum;
            state.copying =
                !state.asking_side && state.flushed_side != seqnum && state.side_has_ended;
        }
        state.copying
    }
}
