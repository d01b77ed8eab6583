//! The pad of the second input. What arrives on it goes into the shared state, and never through the
//! aggregator or downstream.

use std::sync::Arc;

use gst::prelude::*;
use gst::{ClockTime, EventView, FlowError, FlowSuccess, QueryViewMut};
use gst_base::prelude::*;
use gst_base::{Aggregator, AggregatorPad};

use super::pairing::{Flow, SecondInput, Timing, is_gap};
use super::queries::{ask_for_held_buffers, own_latency};
use super::state::Shared;
use crate::elements::base::picture::Picture;
use crate::elements::base::{allocation, formats};

pub fn new(
    template: &gst::PadTemplate,
    shared: &Arc<Shared>,
    log: gst::DebugCategory,
) -> AggregatorPad {
    shared.update(|state| state.second = Some(SecondInput::default()));
    let [for_chain, for_event, for_query, for_mode] = [(); 4].map(|()| shared.clone());
    gst::PadBuilder::<AggregatorPad>::from_template(template)
        .chain_function(move |pad, _, buffer| chain(&for_chain, pad, buffer))
        .event_full_function(move |pad, _, event| {
            if let EventView::Caps(caps) = event.view() {
                gst::info!(log, obj = pad, "caps: {}", caps.caps());
            }
            take_event(&for_event, pad, &event)
        })
        .query_function(move |pad, parent, query| answer(&for_query, pad, parent, query))
        .activatemode_function(move |_, _, _, is_active| {
            change(&for_mode, |second| {
                *second = SecondInput::default();
                second.flow = if is_active { Flow::Running } else { Flow::Flushing };
            });
            Ok(())
        })
        .build()
}

fn change(shared: &Shared, change: impl FnOnce(&mut SecondInput)) {
    shared.update(|state| state.second.as_mut().map(change));
}

fn chain(
    shared: &Shared,
    pad: &AggregatorPad,
    buffer: gst::Buffer,
) -> Result<FlowSuccess, FlowError> {
    let info = pad.current_caps().and_then(|caps| formats::video_info(&caps).ok());
    let picture = Picture::new(info.ok_or(FlowError::NotNegotiated)?, buffer.clone());
    deliver(shared, pad, (!is_gap(&buffer)).then_some(picture), (buffer.pts(), buffer.duration()))?;
    if pad.property("emit-signals") {
        pad.emit_by_name::<()>("buffer-consumed", &[&buffer]);
    }
    Ok(FlowSuccess::Ok)
}

fn deliver(
    shared: &Shared,
    pad: &AggregatorPad,
    picture: Option<Picture>,
    (pts, duration): (Option<ClockTime>, Option<ClockTime>),
) -> Result<FlowSuccess, FlowError> {
    let element = pad.parent().and_downcast::<Aggregator>().ok_or(FlowError::Flushing)?;
    let segment = pad.sticky_event::<gst::event::Segment>(0);
    let segment = segment.map_or_else(gst::Segment::new, |event| event.segment().clone());
    let latency = element.latency().unwrap_or_else(|| own_latency(&element));
    shared.deliver(picture, Timing::new(&segment, pts, duration), latency)
}

fn take_event(
    shared: &Shared,
    pad: &AggregatorPad,
    event: &gst::Event,
) -> Result<FlowSuccess, FlowError> {
    if let EventView::Gap(gap) = event.view() {
        let (pts, duration) = gap.get();
        return deliver(shared, pad, None, (Some(pts), duration));
    }
    change(shared, |second| {
        second.flow = match event.view() {
            EventView::FlushStart(_) => {
                second.flush();
                Flow::Flushing
            }
            EventView::FlushStop(_) => {
                second.flush();
                Flow::Running
            }
            _ if second.flow == Flow::Flushing => Flow::Flushing,
            EventView::StreamStart(_) | EventView::Segment(_) => Flow::Running,
            EventView::SegmentDone(_) => {
                second.round += 1;
                Flow::BetweenRounds
            }
            EventView::Eos(_) => Flow::Ended,
            _ => second.flow,
        }
    });
    Ok(FlowSuccess::Ok)
}

fn answer(
    shared: &Shared,
    pad: &AggregatorPad,
    parent: Option<&gst::Object>,
    query: &mut gst::QueryRef,
) -> bool {
    match (query.view_mut(), parent.and_then(|parent| parent.downcast_ref::<Aggregator>())) {
        (QueryViewMut::Allocation(query), Some(element)) => {
            allocation::offer_any_layout(query);
            ask_for_held_buffers(element, query);
        }
        (QueryViewMut::Drain(_), _) => change(shared, SecondInput::return_buffers),
        _ => return gst::Pad::query_default(pad, parent, query),
    }
    true
}
