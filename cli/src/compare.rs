//! Puts each frame beside its filtered self.

use std::collections::VecDeque;
use std::sync::mpsc;

use anyhow::{Context, Result};

use crate::frame::{Frame, Frames};

pub fn side_by_side(
    frames: Frames,
    filter: impl FnOnce(Frames) -> Result<Frames>,
) -> Result<Frames> {
    let (sender, receiver) = mpsc::channel();
    let filtered = filter(Box::new(frames.inspect(move |frame| {
        if let Ok(frame) = frame {
            let _ = sender.send(frame.clone());
        }
    })))?;
    let mut originals = VecDeque::<Frame>::new();
    Ok(Box::new(filtered.map(move |after| {
        // They pair by time, as a filter may drop or add frames.
        let after = after?;
        originals.extend(receiver.try_iter());
        while originals.get(1).is_some_and(|next| next.time() <= after.time()) {
            originals.pop_front();
        }
        join(originals.front().context("the filter does not use the input")?, &after)
    })))
}

/// The original takes the result's format and height.
fn join(before: &Frame, after: &Frame) -> Result<Frame> {
    let (original, result) = (before.info()?, after.info()?);
    let scale = f64::from(result.height()) / f64::from(original.height());
    let aspect = (original.par() / result.par()).0;
    let scale = scale * f64::from(*aspect.numer()) / f64::from(*aspect.denom());
    // The halves must not share a chroma sample.
    let step = 1 << result.format_info().w_sub().iter().max().unwrap_or(&0);
    let left = ((f64::from(original.width()) * scale).round() as u32).max(1).next_multiple_of(step);
    let width = left + result.width();

    let mut caps = after.caps.clone();
    caps.make_mut().set("width", width as i32);
    let info = gst_video::VideoInfo::from_caps(&caps)?;
    let mut buffer = gst::Buffer::with_size(info.size())?;
    before.draw(buffer.make_mut(), &info, 0..left)?;
    after.draw(buffer.make_mut(), &info, left..width)?;
    let flags = after.buffer.flags();
    buffer.make_mut().set_flags(flags - gst::BufferFlags::TAG_MEMORY);
    Ok(Frame { buffer, caps }.at(after.time(), after.buffer.duration()))
}
