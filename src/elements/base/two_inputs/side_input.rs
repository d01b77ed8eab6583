//! Picks the frame of a second input that goes with each frame of the first.

use std::ops::Range;
use std::time::{Duration, Instant};

use gst::{ClockTime, EventView};
use gst_base::AggregatorPad;
use gst_base::prelude::*;
use gst_video::VideoInfo;

use crate::elements::base::formats::video_info;

/// Timestamps that were rounded differently still match.
const SLACK: ClockTime = ClockTime::MSECOND;

#[derive(Default)]
pub struct SideInput {
    info: Option<VideoInfo>,
    held: Option<(VideoInfo, gst::Buffer)>,
    /// The segments that have been read to their end since the last flush.
    segments: u64,
}

/// Whether this is the empty buffer that an aggregator makes of a gap event.
pub fn is_gap(buffer: &gst::BufferRef) -> bool {
    buffer.size() == 0 && buffer.flags().contains(gst::BufferFlags::GAP)
}

/// A gap of no length at the start of a pad's segment, to queue behind SEGMENT_DONE. Unlike EOS,
/// it can be taken back when the next segment comes.
pub fn end_marker(pad: &AggregatorPad) -> Option<gst::Event> {
    let segment = pad.sticky_event::<gst::event::Segment>(0)?;
    Some(gst::event::Gap::new(
        segment.segment().downcast_ref::<ClockTime>()?.start()?,
        ClockTime::ZERO,
    ))
}

fn marks_end(buffer: &gst::BufferRef) -> bool {
    is_gap(buffer) && buffer.duration() == Some(ClockTime::ZERO)
}

impl SideInput {
    /// Returns whether the base class needs the event. Others, such as tags, must not go
    /// downstream.
    pub fn note(&mut self, event: &gst::Event) -> bool {
        match event.view() {
            EventView::Caps(caps) => self.info = video_info(caps.caps()).ok(),
            EventView::SegmentDone(_) => {
                self.segments += 1;
                return false;
            }
            EventView::StreamStart(_)
            | EventView::Segment(_)
            | EventView::Gap(_)
            | EventView::Eos(_)
            | EventView::FlushStart(_)
            | EventView::FlushStop(_) => {}
            _ => return false,
        }
        true
    }

    pub fn flush(&mut self, keep_picture: bool) {
        self.segments = 0;
        self.held = self.held.take().filter(|_| keep_picture);
    }

    pub fn picture(&self) -> Option<&(VideoInfo, gst::Buffer)> {
        self.held.as_ref()
    }

    /// Finds the picture for the next frame of `main`, which has played this many segments to
    /// their end. Returns false if a better one may yet come.
    pub fn follow(&mut self, pad: &AggregatorPad, main: &AggregatorPad, segments: u64) -> bool {
        if self.segments > segments {
            // The gap that marks the end stays queued, so the base class does not wait for more.
            return true;
        }
        let frame = main.peek_buffer().and_then(|buffer| running_span(main, &buffer));
        let is_looping = pad.segment().flags().contains(gst::SegmentFlags::SEGMENT);
        if self.segments < segments && is_looping && !pad.is_eos() {
            pad.drop_buffer();
            return false;
        }
        if self.segments == 0 {
            return self.catch_up(pad, frame);
        }
        // In a loop, each input's running time has grown by its own length, so the starts of the
        // segments are lined up.
        let [from, to] = [main, pad].map(|pad| {
            pad.segment().downcast::<ClockTime>().ok().and_then(|s| s.base()).unwrap_or_default()
        });
        let moved = |time: ClockTime| time.saturating_sub(from) + to;
        self.catch_up(pad, frame.map(|frame| moved(frame.start)..moved(frame.end)))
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
        let current = current && !marks_end(&next);
        if !due && !marks_end(&next) && self.held.is_some() {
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
