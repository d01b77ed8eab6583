//! Queries of latency, buffers and caps.

use gst::ClockTime;
use gst::prelude::*;
use gst_base::AggregatorPad;
use gst_base::prelude::*;

use super::pairing::QUEUED;
use crate::elements::base::allocation;

pub fn own_latency(element: &gst_base::Aggregator) -> ClockTime {
    element.property::<Option<ClockTime>>("latency").unwrap_or_default()
}

/// None unless the pipeline is live. The base class cannot tell while the second input gives no
/// answer, as one that is still starting may not, so then the first is asked alone.
pub fn live_latency(element: &gst_base::Aggregator) -> Option<ClockTime> {
    element.latency().or_else(|| {
        let mut query = gst::query::Latency::new();
        let is_answered = element.static_pad("sink")?.peer_query(&mut query);
        let (is_live, least, _) = query.result();
        (is_answered && is_live).then(|| least.saturating_add(own_latency(element)))
    })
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
