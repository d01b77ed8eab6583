//! The frames of a second input that wait to be used, and which goes with a frame of the first.

use std::collections::VecDeque;
use std::ops::Range;

use gst::ClockTime;

use crate::elements::base::picture::Picture;

/// Timestamps that were rounded differently still match.
const SLACK: ClockTime = ClockTime::MSECOND;
/// So many frames can always wait. More can while they span no more than the latency.
pub const QUEUED: usize = 2;

/// Whether this is the empty buffer that an aggregator makes of a gap event.
pub fn is_gap(buffer: &gst::BufferRef) -> bool {
    buffer.size() == 0 && buffer.flags().contains(gst::BufferFlags::GAP)
}

/// When a frame is shown.
pub struct Timing {
    /// In running time.
    pub span: Option<Range<ClockTime>>,
    /// The running time at which its segment starts.
    base: ClockTime,
    /// Whether that segment comes from a segment seek.
    loops: bool,
}

impl Timing {
    pub fn new(segment: &gst::Segment, pts: Option<ClockTime>, length: Option<ClockTime>) -> Self {
        let in_time = segment.downcast_ref::<ClockTime>();
        let span = in_time.zip(pts).map(|(segment, pts)| {
            let end = pts.saturating_add(length.unwrap_or_default());
            let (start, end) = segment.clip(pts, end).unwrap_or((Some(pts), Some(pts)));
            // What ends before the segment counts as over, and in reverse the end comes first.
            let [start, end] = [start, end].map(|t| segment.to_running_time(t).unwrap_or_default());
            start.min(end)..start.max(end)
        });
        let base = in_time.and_then(|segment| segment.base()).unwrap_or_default();
        Self { span, base, loops: segment.flags().contains(gst::SegmentFlags::SEGMENT) }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Flow {
    #[default]
    Running,
    Flushing,
    /// After SEGMENT_DONE.
    BetweenRounds,
    Ended,
}

/// The picture that was taken from the queue last.
#[derive(Default)]
enum Held {
    #[default]
    Nothing,
    /// It serves again only if the input ends without another, as a still does after a seek.
    FromBeforeFlush(Picture),
    Current(Picture),
}

struct Entry {
    /// None for a gap.
    picture: Option<Picture>,
    timing: Timing,
    round: u64,
}

#[derive(PartialEq)]
pub enum Search {
    /// The picture is the right one. If there is none, none will come.
    Over,
    /// A better picture may yet come.
    Open,
}

#[derive(Default)]
pub struct SecondInput {
    pub flow: Flow,
    /// The segments that have arrived whole since the last flush.
    pub round: u64,
    queue: VecDeque<Entry>,
    held: Held,
}

impl SecondInput {
    pub fn picture(&self) -> Option<&Picture> {
        match &self.held {
            Held::Current(picture) => Some(picture),
            _ => None,
        }
    }

    pub fn has_room(&self, latency: ClockTime) -> bool {
        let start = |entry: Option<&Entry>| Some(entry?.timing.span.as_ref()?.start);
        let ends = start(self.queue.front()).zip(start(self.queue.back()));
        let spanned = ends.map(|(first, last)| last.saturating_sub(first));
        self.queue.len() < QUEUED || spanned.is_some_and(|span| !span.is_zero() && span < latency)
    }

    pub fn enqueue(&mut self, mut picture: Option<Picture>, timing: Timing) {
        let queued = self.queue.iter().rev().find_map(|entry| entry.picture.as_ref());
        if let Some((picture, last)) = picture.as_mut().zip(queued.or(self.picture())) {
            picture.follow(last);
        }
        self.queue.push_back(Entry { picture, timing, round: self.round });
    }

    /// Skips what is left of the rounds that the first input has finished.
    pub fn skip_to_round(&mut self, round: u64) {
        self.queue.retain(|entry| entry.round >= round || !entry.timing.loops);
    }

    pub fn flush(&mut self) {
        let unused = self.queue.drain(..).find_map(|entry| entry.picture);
        let last = match std::mem::take(&mut self.held) {
            Held::Nothing => unused,
            Held::FromBeforeFlush(picture) | Held::Current(picture) => Some(picture),
        };
        (self.held, self.round) = (last.map_or(Held::Nothing, Held::FromBeforeFlush), 0);
    }

    /// Replaces every buffer by a copy, so that upstream gets its own back.
    pub fn return_buffers(&mut self) {
        let held = match &mut self.held {
            Held::Nothing => None,
            Held::FromBeforeFlush(picture) | Held::Current(picture) => Some(picture),
        };
        for Picture { buffer, .. } in
            self.queue.iter_mut().flat_map(|entry| &mut entry.picture).chain(held)
        {
            if let Ok(copy) = buffer.copy_deep() {
                *buffer = copy;
            }
        }
    }

    /// Moves on to the last picture that starts by the time `frame` does, in this `round` of the
    /// first input. The first picture also serves earlier times, and frames without a time pair up
    /// one to one.
    pub fn advance(&mut self, frame: &Timing, round: u64) -> Search {
        self.skip_to_round(round);
        while let Some(next) = self.queue.front().filter(|next| next.round <= round) {
            // In a loop, each input's running time has grown by its own length, so the starts of the
            // segments are lined up.
            let span_of = |Timing { span, base, .. }: &Timing| {
                let base = if next.round > 0 { *base } else { ClockTime::ZERO };
                span.as_ref().map(|s| s.start.saturating_sub(base)..s.end.saturating_sub(base))
            };
            let later = |time: ClockTime| time.saturating_add(SLACK);
            let (is_due, is_current, outlasts) = match span_of(frame).zip(span_of(&next.timing)) {
                Some((frame, span)) => (
                    span.start <= later(frame.start),
                    frame.start <= later(span.start) || later(frame.start) < span.end,
                    !frame.is_empty() && later(frame.end) < span.end,
                ),
                None => (true, true, false),
            };
            if !is_due && self.picture().is_some() {
                return Search::Over;
            }
            if let Some(picture) = next.picture.clone() {
                self.held = Held::Current(picture);
            }
            // While it stays queued, the next frame does not wait for its successor.
            if !outlasts || self.picture().is_none() {
                self.queue.pop_front();
            }
            if is_current && self.picture().is_some() {
                return Search::Over;
            }
        }
        if self.flow != Flow::Ended && self.round <= round {
            return Search::Open;
        }
        if let Held::FromBeforeFlush(picture) = &self.held {
            self.held = Held::Current(picture.clone());
        }
        Search::Over
    }
}
