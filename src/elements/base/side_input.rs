//! Picks the frame of a second input that goes with each frame of the first.

use std::ops::Range;
use std::time::{Duration, Instant};

use gst::{ClockTime, EventView};
use gst_base::AggregatorPad;
use gst_base::prelude::*;
use gst_video::VideoInfo;

/// Timestamps that were rounded differently still match.
const SLACK: ClockTime = ClockTime::MSECOND;

#[derive(Default)]
pub struct SideInput {
    info: Option<VideoInfo>,
    held: Option<(VideoInfo, gst::Buffer)>,
}

/// Whether this is the empty buffer that an aggregator makes of a gap event.
pub fn is_gap(buffer: &gst::BufferRef) -> bool {
    buffer.size() == 0 && buffer.flags().contains(gst::BufferFlags::GAP)
}

impl SideInput {
    /// Returns whether the base class needs the event. Others, such as tags, must not go
    /// downstream.
    pub fn note(&mut self, event: &gst::Event) -> bool {
        match event.view() {
            EventView::Caps(caps) => self.info = VideoInfo::from_caps(caps.caps()).ok(),
            EventView::FlushStop(_) => self.held = None,
            EventView::StreamStart(_)
            | EventView::Segment(_)
            | EventView::Gap(_)
            | EventView::Eos(_)
            | EventView::FlushStart(_) => {}
            _ => return false,
        }
        true
    }

    pub fn picture(&self) -> Option<&(VideoInfo, gst::Buffer)> {
        self.held.as_ref()
    }

    /// Moves on to the last frame that starts by the time `frame` does; the first also serves
    /// earlier times, and frames without a time pair up one to one. Returns false if a better one
    /// may yet come.
    pub fn catch_up(&mut self, pad: &AggregatorPad, frame: Option<Range<ClockTime>>) -> bool {
        let Some(next) = pad.peek_buffer() else {
            return pad.is_eos();
        };
        let (due, current, outlasts) = match frame.zip(running_span(pad, &next)) {
            Some((frame, span)) => (
                span.start <= frame.start + SLACK,
                frame.start <= span.start + SLACK || frame.start + SLACK < span.end,
                !frame.is_empty() && frame.end + SLACK < span.end,
            ),
            None => (true, true, false),
        };
        if !due && self.held.is_some() {
            return true;
        }
        if !is_gap(&next) {
            self.held = self.info.clone().map(|info| (info, next));
        }
        // While it stays queued, the base class does not wait for its successor.
        if !outlasts || self.held.is_none() {
            pad.drop_buffer();
        }
        current && self.held.is_some()
    }
}

/// When a frame is shown, on the clock that the inputs are matched by.
pub fn running_span(pad: &AggregatorPad, buffer: &gst::BufferRef) -> Option<Range<ClockTime>> {
    let (segment, pts) = (pad.segment().downcast::<ClockTime>().ok()?, buffer.pts()?);
    let (start, end) = segment
        .clip(pts, pts.saturating_add(buffer.duration().unwrap_or_default()))
        .unwrap_or((Some(pts), Some(pts)));
    // What ends before the segment counts as over, and in reverse playback the end comes first.
    let [start, end] = [start, end].map(|time| segment.to_running_time(time).unwrap_or_default());
    Some(start.min(end)..start.max(end))
}

/// Returns whether `condition` came true in time. For changes of a pad that nothing signals.
pub fn wait_until(patience: Duration, condition: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !condition() {
        if start.elapsed() > patience {
            return false;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    true
}
