//! Gives the output the first input's stream-id and group-id, where an aggregator makes up its own.

use std::sync::{Arc, Mutex};

use gst::prelude::*;

use crate::elements::base::controls::lock;

/// The first input's latest stream-start event.
#[derive(Default)]
pub struct Identity(Arc<Mutex<Option<gst::Event>>>);

impl Identity {
    pub fn guard(&self, src: &gst::Pad) {
        let wanted = self.0.clone();
        src.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |src, probe| {
            let Some(start) = probe.event().filter(|e| e.type_() == gst::EventType::StreamStart)
            else {
                return gst::PadProbeReturn::Ok;
            };
            let Some(wanted) = lock(&wanted).clone().filter(|e| e.seqnum() != start.seqnum())
            else {
                return gst::PadProbeReturn::Ok;
            };
            // Once stored, it goes out in this one's place.
            let _ = src.store_sticky_event(&wanted);
            gst::PadProbeReturn::Handled
        });
    }

    /// Has `start` go out before whatever comes next.
    pub fn adopt(&self, src: &gst::Pad, start: &gst::Event) {
        *lock(&self.0) = Some(start.clone());
        let _ = src.store_sticky_event(start);
    }
}
