//! Steers GStreamer's `decodebin`.

use gst::prelude::*;

use crate::settings;

/// `choose` is asked about each track as it leaves the demuxer, and again after each parser. It gets
/// the caps and their media type, and returns false to have the track put out as it is.
pub fn choose_tracks(
    decodebin: &gst::Element,
    choose: impl Fn(&gst::Caps, &str) -> bool + Send + Sync + 'static,
) {
    decodebin.connect("autoplug-continue", false, move |values| {
        let pad = values[1].get::<gst::GhostPad>().expect("decodebin's own pad").target();
        let caps: gst::Caps = values[2].get().expect("the pad's caps");
        let kind = caps.structure(0).map_or("", |caps| caps.name().as_str());
        let parent = pad.and_then(|pad| pad.parent_element());
        let is_file = parent.is_none_or(|parent| settings::kind(&parent) == "typefind");
        // A still is not for GStreamer, whose decoders lose its depth and profile. A camera's JPEGs
        // have a frame rate.
        let has_rate = caps.structure(0).is_some_and(|caps| caps.has_field("framerate"));
        let goes_on =
            if is_file { has_rate || !kind.starts_with("image/") } else { choose(&caps, kind) };
        Some(goes_on.to_value())
    });
}
