//! Plays the frames.

use anyhow::{Result, ensure};
use gst::ClockTime;
use gst::prelude::*;

use crate::frame::{Frame, Frames};
use crate::input::Facts;
use crate::output::{STILL_SECONDS, xlib};
use crate::settings;
use crate::stage::{SOURCE, Stage};

/// A sink notices that its window was closed only when it gets a frame.
const STILL_RATE: u64 = 5;

/// A still stays until its window is closed. `sink` may have none, so there it ends by itself.
pub fn show(first: Frame, mut frames: Frames, facts: &Facts, sink: Option<&str>) -> Result<()> {
    if facts.is_still {
        let count = sink.map_or(usize::MAX, |_| (STILL_SECONDS * STILL_RATE) as usize);
        let repeats = first.repeated(ClockTime::SECOND / STILL_RATE).take(count).skip(1);
        frames = Box::new(frames.chain(repeats));
    }
    // DirectFB crashes where there is no display.
    if let Some(factory) = gst::ElementFactory::find("dfbvideosink") {
        factory.set_rank(gst::Rank::NONE);
    }
    xlib::survive_bad_event_masks();
    // A sink that kept time would drop nearly every frame of a filter that is too slow.
    let pace = if facts.is_camera { "" } else { "! clocksync sync-to-first=true" };
    let line = match sink {
        Some(sink) => format!("{SOURCE} ! videoconvert ! videoscale ! {sink}"),
        None => format!(
            "{SOURCE} {pace} ! videoconvert ! videoscale ! autovideosink name=window sync=false"
        ),
    };
    let stage = Stage::new(&line)?;
    if let Some(window) = stage.pipeline().by_name("window").and_downcast::<gst::Bin>() {
        let is_open = window.set_state(gst::State::Ready).is_ok()
            && window.children().iter().all(|sink| !settings::kind(sink).starts_with("fake"));
        ensure!(is_open, "there is no display to show it on; name an output with -o");
    }
    let is_closed = |error: &anyhow::Error| {
        error
            .downcast_ref::<glib::Error>()
            .is_some_and(|error| error.matches(gst::ResourceError::NotFound))
    };
    stage.consume(frames).or_else(|error| if is_closed(&error) { Ok(()) } else { Err(error) })
}
