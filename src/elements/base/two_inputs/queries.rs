//! Answers to the queries that both inputs get.

use gst::ClockTime;
use gst::prelude::*;
use gst_base::AggregatorPad;

use super::pairing::QUEUED;
use crate::elements::base::allocation;

pub fn own_latency(element: &gst_base::Aggregator) -> ClockTime {
    element.property::<Option<ClockTime>>("latency").unwrap_or_default()
}

/// On either input, one frame is in use while others are queued.
pub fn ask_for_held_buffers(element: &gst_base::Aggregator, query: &mut gst::query::Allocation) {
    allocation::ask_for_more(query, 1 + QUEUED as u32, own_latency(element));
}

/// Answers with what both the element and the peer of its other pad can take.
pub fn answer_caps(other: &AggregatorPad, query: &mut gst::query::Caps) -> bool {
    let ours = match query.filter() {
        Some(filter) => {
            filter.intersect_with_mode(&other.pad_template_caps(), gst::CapsIntersectMode::First)
        }
        None => other.pad_template_caps(),
    };
    query.set_result(&other.peer_query_caps(Some(&ours)));
    true
}
