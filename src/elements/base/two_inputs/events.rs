//! The events of an element with two inputs. Each is seen twice: when it arrives, and when the
//! frames before it have gone out.

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{EventType, EventView, FlowError, FlowSuccess};
use gst_base::AggregatorPad;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;

use super::endings::drop_queued;
use super::seeking::Sought;
use super::side_input::end_marker;
use super::{Filter, TwoInputs};
use crate::elements::base::Aggregator;
use crate::elements::base::controls::lock;
use crate::elements::base::formats::video_info;

impl<F: Filter> TwoInputs<F>
where
    Self: Aggregator,
{
    /// Flushes are dealt with here, since not every base class passes them on to `sink_event`.
    pub(super) fn main_event_arrives(
        &self,
        main: &AggregatorPad,
        event: gst::Event,
    ) -> Result<FlowSuccess, FlowError> {
        let kind = event.type_();
        match kind {
            EventType::FlushStop => self.endings.reset(),
            EventType::StreamStart => _ = self.endings.set_output_ended(false),
            _ => {}
        }
        if matches!(kind, EventType::FlushStart | EventType::FlushStop)
            && let Some(side) = self.side_pad()
            && self.seeking.needs_copy(&event)
        {
            lock(&self.side).catch_up(&side, None);
            self.parent_sink_event_pre_queue(&side, event.clone())?;
            if kind == EventType::FlushStop {
                lock(&self.side).flush(true);
                self.parent_sink_event(&side, gst::event::Eos::new());
            }
        }
        self.parent_sink_event_pre_queue(main, event)
    }

    pub(super) fn side_event_arrives(
        &self,
        side: &AggregatorPad,
        event: gst::Event,
    ) -> Result<FlowSuccess, FlowError> {
        self.seeking.note_side_event(&event);
        self.endings.note_side_event(&event);
        let kind = event.type_();
        if kind == EventType::FlushStop {
            lock(&self.side).flush(false);
        }
        let flow = self.parent_sink_event_pre_queue(side, event)?;
        if kind != EventType::SegmentDone {
            return Ok(flow);
        }
        self.parent_sink_event_pre_queue(
            side,
            end_marker(side).unwrap_or_else(gst::event::Eos::new),
        )
    }

    pub(super) fn main_event_is_due(&self, main: &AggregatorPad, event: gst::Event) -> bool {
        let element = self.obj();
        match event.view() {
            EventView::StreamStart(_) => {
                self.identity.adopt(element.src_pad().upcast_ref(), &event)
            }
            EventView::Caps(caps) => {
                let Ok(info) = video_info(caps.caps()) else { return false };
                *lock(&self.stream) = Some((info, Default::default(), F::default()));
                element.set_src_caps(&caps.caps_owned());
            }
            EventView::Segment(segment) => element.update_segment(segment.segment()),
            // The base class drops tags. Stored, they go out in order before the next frame.
            EventView::Tag(_) => return element.src_pad().store_sticky_event(&event).is_ok(),
            EventView::SegmentDone(_) => {
                self.endings.count_main_segment();
                if let Some(side) = self.side_pad().filter(|side| self.endings.side_lags(side)) {
                    drop_queued(&side);
                }
            }
            EventView::Eos(_) => {
                // The output ends with the first input, even if the second has stalled.
                self.side_pad().inspect(|side| _ = self.parent_sink_event(side, event.clone()));
            }
            _ => {}
        }
        self.parent_sink_event(main, event)
    }

    pub(super) fn upstream_event(&self, event: gst::Event) -> bool {
        if let EventView::Qos(report) = event.view() {
            lock(&self.lateness).note(report);
        }
        let (EventView::Seek(_), Some(side)) = (event.view(), self.side_pad()) else {
            return self.main_pad().push_event(event);
        };
        let sought = self.seeking.seek(&self.main_pad(), &side, event);
        if sought == Sought::MainOnly {
            self.parent_sink_event(&side, gst::event::Eos::new());
        }
        sought != Sought::Neither
    }
}
