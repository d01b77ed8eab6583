//! Puts each frame beside its filtered self.

use std::collections::VecDeque;
use std::sync::mpsc;

use anyhow::{Context, Result};
use gst_video::prelude::*;
use gst_video::{VideoFrameRef, VideoInfo};

use crate::frame::{Frame, Frames};

pub fn side_by_side(frames: Frames, filter: impl FnOnce(Frames) -> Frames) -> Frames {
    let (sender, receiver) = mpsc::channel();
    let filtered = filter(Box::new(frames.inspect(move |frame| {
        if let Ok(frame) = frame {
            let _ = sender.send(frame.clone());
        }
    })));
    let mut originals = VecDeque::<Frame>::new();
    Box::new(filtered.map(move |after| {
        // They pair by time, as a filter may drop or add frames.
        let after = after?;
        originals.extend(receiver.try_iter());
        while originals.get(1).is_some_and(|next| next.time() <= after.time()) {
            originals.pop_front();
        }
        join(originals.front().context("the filter does not use the input")?, &after)
    }))
}

/// Both get square pixels, and the result's format and height.
fn join(before: &Frame, after: &Frame) -> Result<Frame> {
    let result = after.info()?;
    let layout = result.format_info();
    // Some formats pack several pixels into a word.
    let format = if layout.is_complex() { layout.unpack_format() } else { layout.format() };
    let caps = |width: u32| {
        let mut caps = after.caps.clone();
        caps.make_mut().set("format", format.to_str());
        caps.make_mut().set("width", width as i32);
        caps.make_mut().set("pixel-aspect-ratio", gst::Fraction::new(1, 1));
        caps
    };
    // The halves must not share a chroma sample.
    let step = 1 << layout.w_sub().iter().max().unwrap_or(&0);
    let scale = f64::from(result.height()) / f64::from(before.info()?.height());
    let left = (f64::from(before.shown_width()?) * scale).round().max(1.0) as u32;
    let (left, right) = (left.next_multiple_of(step), after.shown_width()?);

    let both = caps(left + right);
    let info = VideoInfo::from_caps(&both)?;
    let mut buffer = gst::Buffer::with_size(info.size())?;
    let mut canvas = VideoFrameRef::from_buffer_ref_writable(buffer.make_mut(), &info)?;
    paste(&before.converted_to(caps(left))?, &mut canvas, 0)?;
    paste(&after.converted_to(caps(right))?, &mut canvas, left)?;
    drop(canvas);
    // They hold the order of the fields.
    buffer.make_mut().set_video_flags(after.buffer.video_flags());
    Ok(Frame { buffer, caps: both }.at(after.time(), after.buffer.duration()))
}

/// GStreamer's converter can do this too, but garbles 16-bit RGBA when it does.
fn paste(part: &Frame, canvas: &mut VideoFrameRef<&mut gst::BufferRef>, column: u32) -> Result<()> {
    let part = VideoFrameRef::from_buffer_ref_readable(part.buffer.as_ref(), &part.info()?)?;
    let layout = part.format_info();
    for plane in 0..part.n_planes() {
        let component = layout.plane().iter().position(|&own| own == plane).unwrap_or(0);
        let bytes = |width| {
            layout.scale_width(component as u8, width) as usize
                * layout.pixel_stride()[component] as usize
        };
        let (start, length) = (bytes(column), bytes(part.width()));
        let [from, to] =
            [part.plane_stride(), canvas.plane_stride()].map(|all| all[plane as usize] as usize);
        let rows = canvas.plane_data_mut(plane)?.chunks_mut(to);
        for (row, own) in rows.zip(part.plane_data(plane)?.chunks(from)) {
            row[start..][..length].copy_from_slice(&own[..length]);
        }
    }
    Ok(())
}
