//! The events of the first input, and those that travel upstream.

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{EventType, EventView, FlowError, FlowSuccess};
use gst_base::AggregatorPad;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;

use super::state::{Output, State};
use super::{HasSecondInput, TwoInputs};
use crate::elements::base::Aggregator;

/// A new stream may be taken where the last was not.
fn reopen(state: &mut State) {
    if state.output != Output::Flushing {
        state.output = Output::Running;
    }
}

impl<F: HasSecondInput> TwoInputs<F>
where
    Self: Aggregator,
{
    /// Gives the output the first input's stream-id and group-id, where an aggregator makes up its own.
    pub(super) fn keep_stream_identity(&self) {
        let shared = self.shared.clone();
        self.obj().src_pad().add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |src, probe| {
            let start = probe.event().filter(|event| event.type_() == EventType::StreamStart);
            let wanted = start.and_then(|start| {
                shared.read().stream_start.clone().filter(|own| own.seqnum() != start.seqnum())
            });
            let Some(wanted) = wanted else { return gst::PadProbeReturn::Ok };
            // Once stored, it goes out in this one's place.
            let _ = src.store_sticky_event(&wanted);
            gst::PadProbeReturn::Handled
        });
    }

    /// Before the event is queued. An aggregator flushes only once all its pads have, so the second
    /// gets a copy.
    pub(super) fn event_arrives(
        &self,
        main: &AggregatorPad,
        event: gst::Event,
    ) -> Result<FlowSuccess, FlowError> {
        let kind = event.type_();
        self.shared.update(|state| match kind {
            EventType::FlushStart => {
                (state.output, state.flush) = (Output::Flushing, Some(event.seqnum()))
            }
            EventType::FlushStop => state.restart(Output::Running),
            EventType::StreamStart => reopen(state),
            EventType::Segment if state.output == Output::Refused(FlowError::Eos) => reopen(state),
            _ => {}
        });
        if !matches!(kind, EventType::FlushStart | EventType::FlushStop) {
            return self.parent_sink_event_pre_queue(main, event);
        }
        let copy_to = |second: &AggregatorPad| {
            self.parent_sink_event(second, event.clone());
            self.hide(second);
        };
        let second = self.second_pad().inspect(copy_to);
        let flow = self.parent_sink_event_pre_queue(main, event.clone());
        // It may just have been requested.
        self.second_pad().filter(|now| Some(now) != second.as_ref()).inspect(copy_to);
        flow
    }

    /// When the frames before it have gone out.
    pub(super) fn event_is_due(&self, main: &AggregatorPad, event: gst::Event) -> bool {
        let element = self.obj();
        match event.view() {
            EventView::StreamStart(_) => {
                self.shared.update(|state| {
                    reopen(state);
                    state.stream_start = Some(event.clone());
                });
                let _ = element.src_pad().store_sticky_event(&event);
            }
            EventView::Caps(caps) => {
                if self.processor.set_caps(element.upcast_ref(), caps.caps()).is_err() {
                    return false;
                }
                element.set_src_caps(&caps.caps_owned());
            }
            EventView::Segment(segment) => element.update_segment(segment.segment()),
            // The base class drops tags. Stored, they go out in order before the next frame.
            EventView::Tag(_) => return element.src_pad().store_sticky_event(&event).is_ok(),
            EventView::SegmentDone(_) => self.shared.update(|state| state.round += 1),
            _ => {}
        }
        self.parent_sink_event(main, event)
    }

    pub(super) fn upstream_event(&self, event: gst::Event) -> bool {
        match (event.view(), self.second_pad()) {
            (EventView::Qos(report), _) => self.processor.note_qos(report),
            (EventView::Seek(seek), Some(second)) => {
                // Only a flush frees the streaming threads while no frames are paired.
                let seeks = usize::from(seek.get().1.contains(gst::SeekFlags::FLUSH));
                self.shared.update(|state| state.seeks += seeks);
                let is_done = self.seek(&second, event);
                self.shared.update(|state| state.seeks = state.seeks.saturating_sub(seeks));
                return is_done;
            }
            _ => {}
        }
        self.main_pad().push_event(event)
    }

    /// Fails if the second input can neither follow nor be held.
    fn seek(&self, second: &AggregatorPad, event: gst::Event) -> bool {
        let second_follows = second.push_event(event.clone());
        // Inputs that share a source have both been moved by now.
        let main_has_followed = self.shared.read().flush == Some(event.seqnum());
        main_has_followed
            || (second_follows || self.shared.hold_second()) && self.main_pad().push_event(event)
    }
}
