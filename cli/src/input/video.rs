//! A video's frames, each of which lasts until the next one.

use std::path::Path;

use anyhow::{Context, Result};
use gst::ClockTime;

use crate::console;
use crate::cut::Cut;
use crate::frame::{Frame, Frames};
use crate::input::Facts;
use crate::input::decoder::Decoder;
use crate::input::dropped::Dropped;
use crate::probe::Probe;

pub fn open(path: &Path, demuxer: Option<&str>, cut: Cut) -> Result<(Frames, Facts)> {
    let probe = Probe::new(path, demuxer)?;
    if probe.video.has_profile() {
        console::warn("its colour profile is left out");
    }
    let mut decoder = Decoder::start(probe.clone(), cut, "")?;
    // The frames that have been read ahead. The next one is at the end.
    let mut ahead = vec![decoder.read()?.context("no frame of it can be decoded")?];
    let (mut dropped, mut count) = (Dropped::new(&decoder), 0);
    let mut step = move || {
        let Some(frame) = ahead.pop() else { return Ok(None) };
        if ahead.is_empty()
            && let Some(next) = decoder.read()?
        {
            let between = dropped.between(&frame, &next, &decoder)?;
            ahead.extend([next].into_iter().chain(between));
        }
        if let Some(reason) = &decoder.damage {
            console::warn(format!("it is damaged, so frames may be wrong or missing: {reason}"));
        }
        count += 1;
        let end = ahead.last().map_or_else(|| end_of_last(&frame, count, &decoder), Frame::time);
        let time = frame.time();
        Ok(Some(frame.at(time, Some(end.saturating_sub(time)))))
    };
    let (layout, is_still, duration) =
        (probe.layout, probe.is_picture(), probe.whole.time("duration"));
    let facts = Facts { is_still, duration, source: Some(probe), ..Facts::of(layout) };
    Ok((Box::new(std::iter::from_fn(move || step().transpose())), facts))
}

/// A track that lasts longer than its `count` frames is either cut short or holds its last frame.
fn end_of_last(last: &Frame, count: u64, decoder: &Decoder) -> ClockTime {
    let Probe { ref video, start, .. } = decoder.probe;
    let end = video.time("duration").map_or(last.end(), |all| start + all);
    let listed = video.number("nb_frames");
    let are_missing = decoder.cut.start.is_zero() && listed > Some(count as f64);
    if decoder.damage.is_none() && !are_missing && listed.is_some() {
        return end.max(last.end());
    }
    if last.end() + ClockTime::SECOND / 2 + end / 50 < end {
        let (last, all) = (last.end().seconds_f64(), end.seconds_f64());
        console::warn(format!("its frames end after {last:.1} of {all:.1} seconds"));
    }
    last.end()
}
