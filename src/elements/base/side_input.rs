//! Picks the frame of a second input that goes with each frame of the first.

use gst::{ClockTime, EventView};
use gst_base::AggregatorPad;
use gst_base::prelude::*;
use gst_video::VideoInfo;

use super::controls::running_time;

/// Timestamps that were rounded differently still match.
const SLACK: ClockTime = ClockTime::MSECOND;

#[derive(Default)]
pub struct SideInput {
    info: Option<VideoInfo>,
    held: Option<(VideoInfo, gst::Buffer)>,
    pub ended: bool,
}

/// Whether this is the empty buffer that an aggregator makes of a gap event.
pub fn is_gap(buffer: &gst::BufferRef) -> bool {
    buffer.size() == 0 && buffer.flags().contains(gst::BufferFlags::GAP)
}

impl SideInput {
    /// Returns whether the base class needs the event. Others, such as tags, must not go downstream.
    pub fn note(&mut self, event: &gst::Event) -> bool {
        match event.view() {
            EventView::Caps(caps) => self.info = VideoInfo::from_caps(caps.caps()).ok(),
            EventView::FlushStop(_) => *self = Self { info: self.info.take(), ..Self::default() },
            EventView::Eos(_) => self.ended = true,
            EventView::StreamStart(_) => self.ended = false,
            EventView::FlushStart(_) | EventView::Segment(_) | EventView::Gap(_) => {}
            _ => return false,
        }
        true
    }

    pub fn picture(&self) -> Option<&(VideoInfo, gst::Buffer)> {
        self.held.as_ref()
    }

    /// Moves on to the last frame that starts by `now`; the first frame also serves earlier times,
    /// and frames without a time pair up one to one. Returns false if a better one may yet come.
    pub fn catch_up(&mut self, pad: &AggregatorPad, now: Option<ClockTime>) -> bool {
        let Some(next) = pad.peek_buffer() else {
            return pad.is_eos();
        };
        let segment = pad.segment();
        let (pts, duration) = (next.pts(), next.duration().unwrap_or_default());
        let times =
            [pts, pts.map(|pts| pts.saturating_add(duration))].map(|t| running_time(&segment, t));
        // In reverse playback a frame's end comes first.
        let (start, end) = (times.into_iter().flatten().min(), times.into_iter().flatten().max());
        let due = now.zip(start).is_none_or(|(now, start)| start <= now + SLACK);
        if !due && self.held.is_some() {
            return true;
        }
        pad.drop_buffer();
        if !is_gap(&next) {
            self.held = self.info.clone().map(|info| (info, next));
        }
        let current = now
            .zip(start.zip(end))
            .is_none_or(|(now, (start, end))| now <= start + SLACK || now + SLACK < end);
        current && self.held.is_some()
    }
}
