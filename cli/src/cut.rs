//! `--start` and `--duration`: the part of a video that is filtered.

use anyhow::{Context, Result, ensure};
use gst::ClockTime;

use crate::frame::Frames;

/// The filter sees this much before the start, so that the first frame is as good as the others.
const LEAD_IN: ClockTime = ClockTime::SECOND;
/// Matroska rounds times to milliseconds, so a frame that is this early counts as on time.
const ROUNDING: ClockTime = ClockTime::from_useconds(500);
/// A frame from before the start belongs to the part if it stays on screen this long after it.
const HELD: ClockTime = ClockTime::from_mseconds(100);

#[derive(Clone, Copy, clap::Args)]
pub struct Cut {
    /// Begin at this time, in seconds or as [HH:]MM:SS. A picture is of the frame there
    #[arg(long, value_name = "TIME", value_parser = parse, default_value = "0")]
    pub start: ClockTime,

    /// End after this time
    #[arg(long, value_name = "TIME", value_parser = parse)]
    pub duration: Option<ClockTime>,
}

fn parse(text: &str) -> Result<ClockTime> {
    let add = |sum: f64, part: &str| Some(60.0 * sum + part.parse::<f64>().ok()?);
    let seconds = text.split(':').try_fold(0.0, add).filter(|_| !text.contains('-'));
    let seconds = seconds.context("a time is seconds or [HH:]MM:SS, such as 90.5 or 1:30.5")?;
    ensure!(seconds < 1e9, "a time must be under a billion seconds");
    Ok(ClockTime::from_useconds((1e6 * seconds).round() as u64))
}

impl Cut {
    /// The time from which the filter needs frames.
    pub fn lead_in(self) -> ClockTime {
        self.start.saturating_sub(LEAD_IN)
    }

    /// The frames that the filter gets. For a picture, they end with the one at the start.
    pub fn before_filter(self, mut frames: Frames, is_for_picture: bool) -> Frames {
        let end = self.duration.map_or(ClockTime::MAX, |duration| self.start + duration);
        let mut is_over = false;
        let mut next = move || {
            while !is_over && let Some(frame) = frames.next().transpose()? {
                let is_held = frame.end() > self.start + HELD;
                let time = if is_held { frame.time().max(self.start) } else { frame.time() };
                let has_started = time + ROUNDING >= self.start;
                is_over = has_started && is_for_picture || frame.end() + ROUNDING >= end;
                if frame.end() >= self.lead_in() && time + ROUNDING < end {
                    let duration = frame.end().min(end).saturating_sub(time);
                    return Ok(Some(frame.at(time, Some(duration))));
                }
            }
            Ok(None)
        };
        Box::new(std::iter::from_fn(move || next().transpose()))
    }

    /// Drops the lead-in, and counts times from the start.
    pub fn after_filter(self, frames: Frames) -> Frames {
        Box::new(frames.filter_map(move |frame| {
            let Ok(frame) = frame else { return Some(frame) };
            let (time, duration) = (frame.time(), frame.buffer.duration());
            (time + ROUNDING >= self.start)
                .then(|| Ok(frame.at(time.saturating_sub(self.start), duration)))
        }))
    }
}
