//! The base of the elements that filter one stream in place with the help of a second.
//!
//! The stream on `sink` sets the pace, and keeps its caps, segment and timestamps.

use std::sync::Mutex;
use std::time::Duration;

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{ClockTime, EventView, FlowError, FlowSuccess};
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use gst_base::{AGGREGATOR_FLOW_NEED_DATA, AggregatorPad};
use gst_video::VideoInfo;

use super::controls::{Controls, lock};
use super::lateness::Lateness;
use super::layout::Layout;
use super::seeking::Seeking;
use super::side_input::{SideInput, is_gap, running_span, wait_until};
use super::{Aggregator, Registered, formats, refuse};
use crate::tiles::{Engine, View, ViewMut};

/// How long the second input may take to be linked, or in a live pipeline to deliver its first
/// frame.
const PATIENCE: Duration = Duration::from_secs(3);

/// An element's filter. The value is memory that it reuses.
pub trait Filter: Registered + Default + Send {
    const SIDE_PAD: &'static str;
    /// An optional second input is a request pad.
    const SIDE_IS_OPTIONAL: bool;

    fn is_neutral(settings: &Self::Settings) -> bool;

    fn apply(
        &mut self,
        engine: &Engine,
        settings: &Self::Settings,
        side: Option<&View>,
        picture: &mut ViewMut,
    );
}

#[derive(Default)]
pub struct TwoInputs<F: Filter> {
    pub controls: Controls<F>,
    stream: Mutex<Option<(VideoInfo, F)>>,
    side: Mutex<SideInput>,
    seeking: Seeking,
    lateness: Mutex<Lateness>,
}

impl<F: Filter> TwoInputs<F>
where
    Self: Aggregator,
{
    pub fn templates() -> Vec<gst::PadTemplate> {
        use gst::{PadDirection::*, PadPresence::*};
        let side = (F::SIDE_PAD, Sink, if F::SIDE_IS_OPTIONAL { Request } else { Always });
        let template = |(name, direction, presence)| {
            let (caps, pad_type) = (formats::caps(), AggregatorPad::static_type());
            gst::PadTemplate::with_gtype(name, direction, presence, &caps, pad_type)
                .expect("valid names")
        };
        [("sink", Sink, Always), side, ("src", Src, Always)].map(template).into()
    }

    pub fn set_up(&self) {
        for template in &F::class().templates {
            if template.direction() == gst::PadDirection::Sink
                && template.presence() == gst::PadPresence::Always
            {
                self.obj().add_pad(&new_pad(template)).expect("pad names are unique");
            }
        }
        let frames = gst::PadProbeType::BUFFER | gst::PadProbeType::BUFFER_LIST;
        self.main_pad().add_probe(frames, |pad, _| {
            if let Some(element) = pad.parent().and_downcast::<<Self as ObjectSubclass>::Type>() {
                Self::from_obj(&element).await_link(pad);
            }
            gst::PadProbeReturn::Ok
        });
    }

    /// Ends a second input that stays unlinked, which the base class would wait for for ever.
    /// A demuxer may link it a moment after the first has started.
    fn await_link(&self, main: &AggregatorPad) {
        let Some(side) = self.side_pad() else { return };
        let stopping = || main.pad_flags().contains(gst::PadFlags::FLUSHING);
        if !wait_until(PATIENCE, || side.is_linked() || side.is_eos() || stopping()) {
            self.parent_sink_event(&side, gst::event::Eos::new());
        }
    }

    fn main_pad(&self) -> AggregatorPad {
        self.obj().static_pad("sink").and_downcast().expect("set_up added it")
    }

    fn side_pad(&self) -> Option<AggregatorPad> {
        self.obj().static_pad(F::SIDE_PAD).and_downcast()
    }

    fn filter(
        &self,
        buffer: &mut gst::Buffer,
        side: Option<&(VideoInfo, gst::Buffer)>,
    ) -> Result<(), String> {
        let (settings, engine) =
            self.controls.for_frame(&*self.obj(), &self.main_pad().segment(), buffer);
        let mut stream = lock(&self.stream);
        let (info, filter) = stream.as_mut().ok_or("A frame arrived before its caps")?;
        let layout = Layout::new(info, buffer)?;
        let mut apply = |side: Option<View>| {
            if F::is_neutral(&settings) {
                return Ok(());
            }
            layout.write_fields(buffer.make_mut(), |field, picture| {
                let side = side.clone().map(|side| side.field(field, layout.fields));
                filter.apply(&engine, &settings, side.as_ref(), picture);
            })
        };
        let Some((side_info, side_buffer)) = side else {
            return apply(None);
        };
        let name = F::SIDE_PAD;
        let side_layout =
            Layout::new(side_info, side_buffer).map_err(|cause| format!("On '{name}': {cause}"))?;
        let ([width, height], [side_width, side_height]) = (layout.size(), side_layout.size());
        if layout.size() != side_layout.size() {
            return Err(format!(
                "The sizes differ: 'sink' is {width}x{height} and '{name}' is {side_width}x{side_height}"
            ));
        }
        side_layout.read(side_buffer, |side| apply(Some(side)))?
    }

    /// Passes on to the second input what the base class waits for it to have too.
    fn share_event(&self, side: &AggregatorPad, event: &gst::Event) {
        use gst::EventType::{Eos, FlushStart, FlushStop};
        if matches!(event.type_(), FlushStart | FlushStop) && self.seeking.needs_copy(side, event) {
            lock(&self.side).catch_up(side, None);
            self.parent_sink_event(side, event.clone());
            if event.type_() == FlushStop {
                self.parent_sink_event(side, gst::event::Eos::new());
            }
        } else if event.type_() == Eos {
            // The output ends with the first input, even if the second has stalled.
            self.parent_sink_event(side, event.clone());
        }
    }
}

fn new_pad(template: &gst::PadTemplate) -> AggregatorPad {
    gst::PadBuilder::from_template(template).build()
}

impl<F: Filter> ElementImpl for TwoInputs<F>
where
    Self: Aggregator,
{
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        Some(&F::class().metadata)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        &F::class().templates
    }

    fn release_pad(&self, pad: &gst::Pad) {
        self.parent_release_pad(pad);
        *lock(&self.side) = SideInput::default();
    }
}

impl<F: Filter> AggregatorImpl for TwoInputs<F>
where
    Self: Aggregator,
{
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.controls.start()
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.stream) = None;
        *lock(&self.lateness) = Lateness::default();
        *lock(&self.side) = SideInput::default();
        Ok(())
    }

    fn flush(&self) -> Result<FlowSuccess, FlowError> {
        *lock(&self.lateness) = Lateness::default();
        Ok(FlowSuccess::Ok)
    }

    fn create_new_pad(
        &self,
        template: &gst::PadTemplate,
        _: Option<&str>,
        _: Option<&gst::Caps>,
    ) -> Option<AggregatorPad> {
        self.side_pad().is_none().then(|| new_pad(template))
    }

    /// The output's caps are set with the input's.
    fn negotiate(&self) -> bool {
        true
    }

    fn sink_event(&self, pad: &AggregatorPad, event: gst::Event) -> bool {
        if *pad != self.main_pad() {
            self.seeking.note_side_event(&event);
            let for_the_base = lock(&self.side).note(&event);
            return !for_the_base || self.parent_sink_event(pad, event);
        }
        match event.view() {
            EventView::Caps(caps) => {
                let Ok(info) = VideoInfo::from_caps(caps.caps()) else { return false };
                *lock(&self.stream) = Some((info, F::default()));
                self.obj().set_src_caps(&caps.caps_owned());
            }
            EventView::Segment(segment) => self.obj().update_segment(segment.segment()),
            // The base class drops tags. Stored, they go out in order before the next frame.
            EventView::Tag(_) => return self.obj().src_pad().store_sticky_event(&event).is_ok(),
            _ => {}
        }
        if let Some(side) = self.side_pad() {
            self.share_event(&side, &event);
        }
        self.parent_sink_event(pad, event)
    }

    fn src_event(&self, event: gst::Event) -> bool {
        if let EventView::Qos(report) = event.view() {
            lock(&self.lateness).note(report);
        }
        let (EventView::Seek(_), Some(side)) = (event.view(), self.side_pad()) else {
            return self.main_pad().push_event(event);
        };
        self.seeking.seek(&self.main_pad(), &side, event)
    }

    fn sink_query(&self, pad: &AggregatorPad, query: &mut gst::QueryRef) -> bool {
        let is_main = *pad == self.main_pad();
        match query.view_mut() {
            gst::QueryViewMut::Caps(query) if is_main => answer_caps(self.obj().src_pad(), query),
            gst::QueryViewMut::Allocation(_) if is_main => self.obj().src_pad().peer_query(query),
            gst::QueryViewMut::Allocation(query) => {
                query.add_allocation_meta::<gst_video::VideoMeta>(None);
                true
            }
            _ => self.parent_sink_query(pad, query),
        }
    }

    fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        match query.view_mut() {
            gst::QueryViewMut::Caps(query) => answer_caps(&self.main_pad(), query),
            gst::QueryViewMut::Latency(_) => self.parent_src_query(query),
            _ => self.main_pad().peer_query(query),
        }
    }

    /// In a live pipeline, when to stop waiting for the second input.
    fn next_time(&self) -> Option<ClockTime> {
        let main = self.main_pad();
        let due = running_span(&main, main.peek_buffer()?.as_ref()).unwrap_or_default().start;
        let side = self.side_pad()?;
        let has_picture = side.has_buffer() || lock(&self.side).picture().is_some();
        Some(if has_picture { due } else { due + ClockTime::try_from(PATIENCE).ok()? })
    }

    fn aggregate(&self, timeout: bool) -> Result<FlowSuccess, FlowError> {
        let main = self.main_pad();
        let Some(span) = main.peek_buffer().map(|buffer| running_span(&main, &buffer)) else {
            return Err(if main.is_eos() { FlowError::Eos } else { AGGREGATOR_FLOW_NEED_DATA });
        };
        let (now, mut picture) = (span.as_ref().map(|span| span.start), None);
        if let Some(pad) = self.side_pad() {
            let mut side = lock(&self.side);
            let settled = side.catch_up(&pad, span);
            if !settled && (!timeout || pad.has_buffer()) {
                return Err(AGGREGATOR_FLOW_NEED_DATA);
            }
            picture = side.picture().cloned();
            drop(side);
            if picture.is_none() {
                let why = match (pad.is_linked(), pad.is_eos()) {
                    (false, _) => "it is not linked",
                    (true, true) => "it ended without one",
                    (true, false) => "none came in time",
                };
                return Err(refuse(
                    &*self.obj(),
                    &format!("No picture on the '{}' pad: {why}", F::SIDE_PAD),
                ));
            }
        }
        let mut buffer = main.pop_buffer().ok_or(AGGREGATOR_FLOW_NEED_DATA)?;
        if !is_gap(&buffer) {
            let late = lock(&self.lateness).judge(
                self.obj().upcast_ref(),
                &mut buffer,
                now.filter(|_| self.controls.qos()),
            );
            if let Some(message) = late {
                self.post_message(message);
                return Ok(FlowSuccess::Ok);
            }
            self.filter(&mut buffer, picture.as_ref())
                .map_err(|cause| refuse(&*self.obj(), &cause))?;
            return self.obj().finish_buffer(buffer);
        }
        // The base class turned a gap event into this buffer. An empty list sends pending events.
        self.obj().finish_buffer_list(gst::BufferList::new())?;
        if let Some(pts) = buffer.pts() {
            self.obj().src_pad().push_event(gst::event::Gap::new(pts, buffer.duration()));
        }
        Ok(FlowSuccess::Ok)
    }
}

/// Answers with what both the element and the peer of its other pad can take.
fn answer_caps(other: &AggregatorPad, query: &mut gst::query::Caps) -> bool {
    let ours = match query.filter() {
        Some(filter) => {
            filter.intersect_with_mode(&other.pad_template_caps(), gst::CapsIntersectMode::First)
        }
        None => other.pad_template_caps(),
    };
    query.set_result(&other.peer_query_caps(Some(&ours)));
    true
}
