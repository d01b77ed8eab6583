//! Recovers the frame that ffmpeg drops where MPEG-1, -2 or -4 video changes its size or shape.
//!
//! Those decoders hold each reference frame back until the next one, so that B-frames can be shown
//! first, and a change resets them without giving it out. A second run, which skips the B-frames and
//! so holds nothing back, has that frame. It starts only if there is a change.

use anyhow::Result;

use crate::console;
use crate::frame::Frame;
use crate::input::decoder::Decoder;

const CODECS: [&str; 3] = ["mpeg1video", "mpeg2video", "mpeg4"];

/// A frame's width and height, and the shape of its pixels.
type Shape = (u32, u32, gst::Fraction);

#[derive(Default)]
pub struct Dropped {
    references: Option<Decoder>,
    /// The last frame that `references` has given.
    latest: Option<Frame>,
}

impl Dropped {
    /// The frame that is missing between two successive frames of `main`, if there is one.
    pub fn between(
        &mut self,
        before: &Frame,
        after: &Frame,
        main: &Decoder,
    ) -> Result<Option<Frame>> {
        let change = [shape(before)?, shape(after)?];
        if change[0] == change[1] || !CODECS.contains(&main.probe.video.text("codec_name")) {
            return Ok(None);
        }
        let bytes = |frame| {
            let mut bytes = Vec::new();
            main.probe.layout.write(frame, &mut bytes).map(|()| bytes)
        };
        let has_gap_after = |frame: &Frame| after.time() > frame.end() + frame.period() * 3 / 4;
        // Some versions and streams drop nothing. Then `before` is that reference frame itself.
        let held = match self.last_reference(change, main)? {
            Some(held) if has_gap_after(before) || bytes(&held)? != bytes(before)? => {
                Some(held.at(before.end(), before.buffer.duration()))
            }
            _ => None,
        };
        // Neither run has the B-frames that refer to a frame from before the reset.
        if has_gap_after(held.as_ref().unwrap_or(before)) {
            console::warn("frames are missing where its size or shape changes");
        }
        Ok(held)
    }

    /// The last reference frame before the next change between these shapes. A time would not find
    /// it, as the two runs guess different times where a file has none.
    fn last_reference(&mut self, change: [Shape; 2], main: &Decoder) -> Result<Option<Frame>> {
        let options = ["-skip_frame", "bidir", "-flags", "low_delay"];
        let references = match &mut self.references {
            Some(running) => running,
            none => none.insert(Decoder::start(main.probe.clone(), main.cut, &options)?),
        };
        while let Some(next) = references.read()? {
            let Some(last) = self.latest.replace(next.clone()) else { continue };
            if [shape(&last)?, shape(&next)?] == change {
                return Ok(Some(last));
            }
        }
        Ok(None)
    }
}

fn shape(frame: &Frame) -> Result<Shape> {
    frame.info().map(|info| (info.width(), info.height(), info.par()))
}
