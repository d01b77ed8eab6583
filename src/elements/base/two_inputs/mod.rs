//! The frame processor as a `GstAggregator`, for the elements that have a second input.
//!
//! The stream on `sink` sets the pace, and keeps its caps, segment and timestamps. The base class
//! queues that stream only, and takes the second pad for ended. It would otherwise wait for that pad
//! before each frame and each flush, which a still picture or a slow model cannot serve.

mod events;
mod pairing;
mod queries;
mod second_pad;
mod state;

use std::sync::Arc;

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{FlowError, FlowSuccess};
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use gst_base::{AGGREGATOR_FLOW_NEED_DATA, AggregatorPad};

use super::controls::Controls;
use super::processor::{Outcome, Processor};
use super::{Aggregator, Filter, formats, refuse, warn};
use pairing::{Timing, is_gap};
use queries::{answer_caps, ask_for_held_buffers};
use state::{Output, Shared, State, Waited};

pub trait HasSecondInput: Filter {
    const SECOND_PAD: &'static str;
    const SECOND_PRESENCE: gst::PadPresence;
}

#[derive(Default)]
pub struct TwoInputs<F: HasSecondInput> {
    processor: Processor<F>,
    shared: Arc<Shared>,
}

impl<F: HasSecondInput> TwoInputs<F>
where
    Self: Aggregator,
{
    pub fn templates() -> Vec<gst::PadTemplate> {
        use gst::{PadDirection::*, PadPresence::*};
        let template = |(name, direction, presence)| {
            let (caps, pad_type) = (formats::caps(), AggregatorPad::static_type());
            gst::PadTemplate::with_gtype(name, direction, presence, &caps, pad_type)
                .expect("valid names")
        };
        let second = (F::SECOND_PAD, Sink, F::SECOND_PRESENCE);
        [("sink", Sink, Always), second, ("src", Src, Always)].map(template).into()
    }

    pub fn set_up(&self) {
        let (templates, shared) = (&F::class().templates, self.shared.clone());
        let main: AggregatorPad = gst::PadBuilder::from_template(&templates[0]).build();
        main.add_probe(gst::PadProbeType::BUFFER, move |_, probe| {
            let Output::Refused(flow) = shared.read().output else {
                return gst::PadProbeReturn::Ok;
            };
            probe.flow_res = Err(flow);
            gst::PadProbeReturn::Handled
        });
        self.obj().add_pad(&main).expect("it is the first");
        if F::SECOND_PRESENCE == gst::PadPresence::Always {
            self.request_new_pad(&templates[1], None, None);
        }
        self.keep_stream_identity();
    }

    pub fn controls(&self) -> &Controls<F> {
        &self.processor.controls
    }

    fn main_pad(&self) -> AggregatorPad {
        self.obj().static_pad("sink").and_downcast().expect("set_up added it")
    }

    fn second_pad(&self) -> Option<AggregatorPad> {
        self.obj().static_pad(F::SECOND_PAD).and_downcast()
    }

    /// Tells the base class that the second pad has ended. It forgets that at a flush and a stop.
    fn hide(&self, second: &AggregatorPad) {
        self.parent_sink_event(second, gst::event::Eos::new());
    }

    fn warn_of_wait(&self, consequence: &str) {
        let is_linked = self.second_pad().is_some_and(|pad| pad.is_linked());
        let fault = if is_linked { "is slow to send a picture" } else { "is not linked" };
        warn(&*self.obj(), &format!("The '{}' pad {fault}: {consequence}", F::SECOND_PAD));
    }

    fn push_frame(
        &self,
        main: &AggregatorPad,
        mut buffer: gst::Buffer,
    ) -> Result<FlowSuccess, FlowError> {
        let (element, segment) = (self.obj(), main.segment());
        let timing = Timing::new(&segment, buffer.pts(), buffer.duration());
        let partner = loop {
            match self.shared.partner(element.upcast_ref(), &timing) {
                Waited::For(partner) => break partner,
                Waited::Long => self.warn_of_wait("no frame goes out until one comes"),
                Waited::InVain => {
                    let name = F::SECOND_PAD;
                    let cause = format!("No picture on the '{name}' pad: it ended without one");
                    return Err(refuse(&*element, &cause));
                }
                Waited::Interrupted => return Ok(FlowSuccess::Ok),
            }
        };
        if is_gap(&buffer) {
            // An empty list sends pending events.
            element.finish_buffer_list(gst::BufferList::new())?;
            if let Some(pts) = buffer.pts() {
                element.src_pad().push_event(gst::event::Gap::new(pts, buffer.duration()));
            }
            return Ok(FlowSuccess::Ok);
        }
        match self.processor.process(element.upcast_ref(), &segment, &mut buffer, partner) {
            Ok(Outcome::Dropped) => Ok(FlowSuccess::Ok),
            Ok(_) => element.finish_buffer(buffer),
            Err(cause) => Err(refuse(&*element, &cause)),
        }
    }

    fn close_output(&self, how: Output) {
        self.shared.update(|state| {
            if state.output != Output::Flushing {
                state.output = how;
            }
        });
    }
}

impl<F: HasSecondInput> ElementImpl for TwoInputs<F>
where
    Self: Aggregator,
{
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        Some(&F::class().metadata)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        &F::class().templates
    }

    /// Not by `create_new_pad`, whose binding keeps a reference to the pad for ever.
    fn request_new_pad(
        &self,
        template: &gst::PadTemplate,
        _: Option<&str>,
        _: Option<&gst::Caps>,
    ) -> Option<gst::Pad> {
        if self.second_pad().is_some() {
            return None;
        }
        let pad = second_pad::new(template, &self.shared, F::class().log);
        self.hide(&pad);
        self.obj().add_pad(&pad).ok()?;
        Some(pad.upcast())
    }

    fn release_pad(&self, pad: &gst::Pad) {
        // This also waits for the pad's streaming thread to leave.
        let _ = pad.set_active(false);
        self.parent_release_pad(pad);
        self.shared.update(|state| state.second = None);
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        self.shared.update(|state| state.is_playing = transition.next() == gst::State::Playing);
        self.parent_change_state(transition)
    }
}

impl<F: HasSecondInput> AggregatorImpl for TwoInputs<F>
where
    Self: Aggregator,
{
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.second_pad().inspect(|second| self.hide(second));
        self.controls().start(&*self.obj())
    }

    fn src_activate(&self, _: gst::PadMode, is_active: bool) -> Result<(), gst::LoggableError> {
        let output = if is_active { Output::Running } else { Output::Flushing };
        self.shared.update(|state| state.restart(output));
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        self.shared.update(State::stop);
        self.processor.stop();
        Ok(())
    }

    fn flush(&self) -> Result<FlowSuccess, FlowError> {
        self.processor.flush(self.obj().upcast_ref());
        Ok(FlowSuccess::Ok)
    }

    /// The output's caps are set with the input's.
    fn negotiate(&self) -> bool {
        true
    }

    fn sink_event_pre_queue(
        &self,
        main: &AggregatorPad,
        event: gst::Event,
    ) -> Result<FlowSuccess, FlowError> {
        self.event_arrives(main, event)
    }

    fn sink_event(&self, main: &AggregatorPad, event: gst::Event) -> bool {
        self.event_is_due(main, event)
    }

    fn src_event(&self, event: gst::Event) -> bool {
        self.upstream_event(event)
    }

    /// After EOS, a query would wait in a queue that nobody reads.
    fn sink_query_pre_queue(&self, main: &AggregatorPad, query: &mut gst::QueryRef) -> bool {
        let is_stuck = query.is_serialized() && main.pad_flags().contains(gst::PadFlags::EOS);
        !is_stuck && self.parent_sink_query_pre_queue(main, query)
    }

    fn sink_query(&self, main: &AggregatorPad, query: &mut gst::QueryRef) -> bool {
        match query.view_mut() {
            gst::QueryViewMut::Caps(query) => answer_caps(self.obj().src_pad(), query),
            gst::QueryViewMut::Allocation(query) => {
                self.obj().src_pad().peer_query(query);
                ask_for_held_buffers(self.obj().upcast_ref(), query);
                true
            }
            _ => self.parent_sink_query(main, query),
        }
    }

    fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        match query.view_mut() {
            gst::QueryViewMut::Caps(query) => answer_caps(&self.main_pad(), query),
            gst::QueryViewMut::Latency(_) => {
                let is_answered = self.parent_src_query(query);
                // A frame that waits may have a new deadline.
                self.shared.update(|_| is_answered)
            }
            _ => self.main_pad().peer_query(query),
        }
    }

    fn aggregate(&self, _: bool) -> Result<FlowSuccess, FlowError> {
        let main = self.main_pad();
        let Some(buffer) = main.pop_buffer() else {
            if !main.is_eos() {
                return Err(AGGREGATOR_FLOW_NEED_DATA);
            }
            if self.shared.update(State::take_warning) {
                self.warn_of_wait("the stream has ended, and its frames were dropped");
            }
            self.close_output(Output::Ended);
            return Err(FlowError::Eos);
        };
        if matches!(self.shared.read().output, Output::Refused(_)) {
            return Ok(FlowSuccess::Ok);
        }
        let flow = self.push_frame(&main, buffer);
        match flow {
            Ok(_) | Err(FlowError::Flushing) => return flow,
            Err(refusal) => self.close_output(Output::Refused(refusal)),
        }
        // As in a queue, the end then comes from upstream. From 1.24 on, a base class that stopped
        // here would leave the input's thread blocked.
        if flow == Err(FlowError::Eos) { Ok(FlowSuccess::Ok) } else { flow }
    }
}
