//! Steers GStreamer's `decodebin`.

use gst::prelude::*;

use crate::settings;

/// `choose` is asked about each track as it leaves the demuxer, and again after each parser. It gets
/// the pad, the caps and their media type, and returns false to have the track put out as it is.
pub fn choose_tracks(
    decodebin: &gst::Element,
    choose: impl Fn(&gst::Pad, &gst::Caps, &str) -> bool + Send + Sync + 'static,
) {
    decodebin.connect("autoplug-continue", false, move |values| {
        let pad = values[1].get::<gst::GhostPad>().expect("decodebin's own pad").target();
        let caps: gst::Caps = values[2].get().expect("the pad's caps");
        let kind = caps.structure(0).map_or("", |caps| caps.name().as_str());
        let is_track = |pad: &gst::Pad| {
            pad.parent_element().is_some_and(|parent| settings::kind(&parent) != "typefind")
        };
        let goes_on = match pad.filter(is_track) {
            Some(pad) => choose(&pad, &caps, kind),
            // A still is not for GStreamer, whose decoders lose its depth and profile.
            None => !kind.starts_with("image/"),
        };
        Some(goes_on.to_value())
    });
}
