//! The base of the elements that filter one stream in place with the help of a second.
//!
//! The stream on `sink` sets the pace, and keeps its caps, segment and timestamps.

mod endings;
mod events;
mod identity;
mod lateness;
mod seeking;
mod side_input;

use std::sync::Mutex;
use std::time::Duration;

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{ClockTime, FlowError, FlowSuccess};
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use gst_base::{AGGREGATOR_FLOW_NEED_DATA, AggregatorPad};
use gst_video::VideoInfo;

use super::controls::{Controls, lock, stream_time};
use super::layout::Layout;
use super::output::Output;
use super::selection::Selection;
use super::{Aggregator, Registered, allocation, formats, refuse};
use crate::filters::masking::Reach;
use crate::tiles::{Engine, Picture, View};
use endings::{Endings, drop_queued};
use identity::Identity;
use lateness::Lateness;
use seeking::Seeking;
use side_input::{SideInput, is_gap, running_span, wait_until};

/// How long the second input may take to be linked, or in a live pipeline to deliver its first
/// frame.
const PATIENCE: Duration = Duration::from_secs(3);

/// An element's filter. The value is memory that it reuses.
pub trait Filter: Registered + Default + Send {
    const SIDE_PAD: &'static str;
    /// An optional second input is a request pad.
    const SIDE_IS_OPTIONAL: bool;

    fn is_neutral(settings: &Self::Settings) -> bool;

    fn reach(settings: &Self::Settings) -> Reach;

    fn apply(
        &mut self,
        engine: &Engine,
        settings: &Self::Settings,
        side: Option<&View>,
        picture: &mut Picture,
    );
}

#[derive(Default)]
pub struct TwoInputs<F: Filter> {
    pub controls: Controls<F>,
    output: Output,
    stream: Mutex<Option<(VideoInfo, Selection, F)>>,
    side: Mutex<SideInput>,
    seeking: Seeking,
    endings: Endings,
    identity: Identity,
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
                self.obj().add_pad(&Self::new_pad(template)).expect("pad names are unique");
            }
        }
        self.identity.guard(self.obj().src_pad().upcast_ref());
    }

    fn new_pad(template: &gst::PadTemplate) -> AggregatorPad {
        let pad: AggregatorPad = gst::PadBuilder::from_template(template).build();
        pad.add_probe(gst::PadProbeType::BUFFER, |pad, probe| {
            let element = pad.parent().and_downcast::<<Self as ObjectSubclass>::Type>();
            let Some(this) = element.as_ref().map(Self::from_obj) else {
                return gst::PadProbeReturn::Ok;
            };
            let is_main = *pad == this.main_pad();
            if let Some(flow) = this.endings.turn_away(pad, is_main) {
                probe.flow_res = flow;
                return gst::PadProbeReturn::Handled;
            }
            if is_main {
                this.await_link(pad);
            }
            gst::PadProbeReturn::Ok
        });
        pad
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
        let segment = self.main_pad().segment();
        let (settings, engine) = self.controls.for_frame(&*self.obj(), &segment, buffer);
        let mut stream = lock(&self.stream);
        let (info, selection, filter) = stream.as_mut().ok_or("A frame arrived before its caps")?;
        let layout = Layout::new(info, buffer)?;
        let (time, wanted, reach) =
            (stream_time(&segment, buffer), self.controls.selection(), F::reach(&settings));
        let is_selected = selection.follow(&wanted, (info, &layout, buffer), time, reach)?;
        let mut apply = |side: Option<View>| {
            if F::is_neutral(&settings) || !is_selected {
                return Ok(());
            }
            selection.find_holes(&wanted, &layout, buffer)?;
            self.output.write(&layout, buffer, |field, picture| {
                let side = side.clone().map(|side| side.field(field, layout.fields));
                selection.apply(reach, (field, side.as_ref()), picture, |side, picture| {
                    filter.apply(&engine, &settings, side, picture)
                });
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

    /// Puts out the next frame, if its partner is known or the wait for it is over.
    fn next_frame(&self, timeout: bool) -> Result<FlowSuccess, FlowError> {
        let main = self.main_pad();
        let Some(span) = main.peek_buffer().map(|buffer| running_span(&main, &buffer)) else {
            return Err(if main.is_eos() { FlowError::Eos } else { AGGREGATOR_FLOW_NEED_DATA });
        };
        let (now, mut picture) = (span.map(|span| span.start), None);
        if let Some(pad) = self.side_pad() {
            let mut side = lock(&self.side);
            let settled = side.follow(&pad, &main, self.endings.main_segments());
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

    /// Ends the output once no input is blocked any more. From 1.24 on, the base class does not
    /// see to that.
    fn end_output(&self) -> FlowError {
        let mut settled = self.endings.set_output_ended(true);
        for pad in [Some(self.main_pad()), self.side_pad()].into_iter().flatten() {
            settled &= !drop_queued(&pad);
            self.parent_sink_event(&pad, gst::event::Eos::new());
        }
        if settled { FlowError::Eos } else { AGGREGATOR_FLOW_NEED_DATA }
    }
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
        self.output.release();
        *lock(&self.lateness) = Lateness::default();
        *lock(&self.side) = SideInput::default();
        self.seeking.reset();
        self.endings.reset();
        Ok(())
    }

    fn flush(&self) -> Result<FlowSuccess, FlowError> {
        *lock(&self.lateness) = Lateness::default();
        if let Some((_, selection, _)) = &mut *lock(&self.stream) {
            selection.flush();
        }
        Ok(FlowSuccess::Ok)
    }

    fn create_new_pad(
        &self,
        template: &gst::PadTemplate,
        _: Option<&str>,
        _: Option<&gst::Caps>,
    ) -> Option<AggregatorPad> {
        self.side_pad().is_none().then(|| Self::new_pad(template))
    }

    /// The output's caps are set with the input's.
    fn negotiate(&self) -> bool {
        true
    }

    fn sink_event_pre_queue(
        &self,
        pad: &AggregatorPad,
        event: gst::Event,
    ) -> Result<FlowSuccess, FlowError> {
        match *pad == self.main_pad() {
            true => self.main_event_arrives(pad, event),
            false => self.side_event_arrives(pad, event),
        }
    }

    fn sink_event(&self, pad: &AggregatorPad, event: gst::Event) -> bool {
        if *pad == self.main_pad() {
            return self.main_event_is_due(pad, event);
        }
        let for_the_base = lock(&self.side).note(&event);
        !for_the_base || self.parent_sink_event(pad, event)
    }

    fn src_event(&self, event: gst::Event) -> bool {
        self.upstream_event(event)
    }

    /// Queries that would wait in a queue that nobody reads any more are answered at once.
    fn sink_query_pre_queue(&self, pad: &AggregatorPad, query: &mut gst::QueryRef) -> bool {
        let is_main = *pad == self.main_pad();
        match query.view_mut() {
            gst::QueryViewMut::Allocation(query) if !is_main => {
                allocation::offer_any_layout(query);
                true
            }
            gst::QueryViewMut::Drain(_) if !is_main => true,
            _ => {
                let is_stuck = query.is_serialized() && self.endings.output_has_ended();
                !is_stuck && self.parent_sink_query_pre_queue(pad, query)
            }
        }
    }

    fn sink_query(&self, pad: &AggregatorPad, query: &mut gst::QueryRef) -> bool {
        let is_main = *pad == self.main_pad();
        match query.view_mut() {
            gst::QueryViewMut::Caps(query) if is_main => answer_caps(self.obj().src_pad(), query),
            gst::QueryViewMut::Allocation(_) if is_main => self.obj().src_pad().peer_query(query),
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
        match self.endings.output_has_ended() {
            true => Err(FlowError::Eos),
            false => self.next_frame(timeout),
        }
        .map_err(|flow| if flow == FlowError::Eos { self.end_output() } else { flow })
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
