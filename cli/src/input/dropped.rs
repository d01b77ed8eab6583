//! Recovers the frame that ffmpeg drops where MPEG-1, -2 or -4 video changes its size or shape.
//!
//! Those decoders hold each reference frame back until the next one, so that B-frames can be shown
//! first, and a change resets them without giving it out. A second run skips the B-frames, and so
//! holds nothing back. The runs are compared by their frames' pixels and shapes, because they guess
//! different times where a file has few. Times only decide between frames that look the same.

use std::collections::VecDeque;

use anyhow::Result;

use crate::console;
use crate::frame::Frame;
use crate::input::decoder::Decoder;

/// How many of the second run's frames are searched for the main run's next reference frame.
const WINDOW: usize = 4;

#[derive(Default)]
pub struct Dropped {
    second_run: Option<Decoder>,
    /// The second run's next frames, each with its pixels.
    window: VecDeque<(Frame, Vec<u8>)>,
    /// The pixels of the main run's last reference frame.
    shown: Vec<u8>,
    /// How many reference frames went by before the second run began.
    passed: usize,
    has_b_frames: bool,
}

impl Dropped {
    /// `main` has just given its first frame.
    pub fn new(main: &Decoder) -> Self {
        Self { passed: usize::from(!main.is_at_b_frame), ..Self::default() }
    }

    /// The frame that is missing between `before` and `after`, which `main` has just given.
    pub fn between(
        &mut self,
        before: &Frame,
        after: &Frame,
        main: &Decoder,
    ) -> Result<Option<Frame>> {
        let shape =
            |frame: &Frame| frame.info().ok().map(|info| (info.width(), info.height(), info.par()));
        let has_changed = || shape(before) != shape(after);
        self.has_b_frames |= main.is_at_b_frame;
        match main.probe.video.text("codec_name") {
            _ if main.is_at_b_frame => return Ok(None),
            "mpeg1video" | "mpeg2video" => {}
            // MPEG-4 drops a frame only at a change of size, so the second run can wait for one.
            "mpeg4" if self.second_run.is_some() || has_changed() => {}
            _ => {
                self.passed += 1;
                return Ok(None);
            }
        }
        self.fill_window(main)?;
        let own = main.probe.layout.pixels(after)?;
        let is_same = |(frame, pixels): &(Frame, _)| *pixels == own && shape(frame) == shape(after);
        // A format with an index hides a change of shape, but its times tell still frames apart.
        let is_simultaneous =
            |frame: &Frame| main.probe.has_index() && frame.time() == after.time();
        let by_time = self.window.iter().position(|next| is_same(next) && is_simultaneous(&next.0));
        // A damaged frame is not found if the two runs have concealed its errors differently.
        let position = by_time.or_else(|| self.window.iter().position(is_same)).unwrap_or(0);
        let skipped = self.window.drain(..position).next_back();
        self.window.pop_front();
        // The start of interlacing can reset a decoder too. In a still scene, that drop is noticed
        // by pixels only when the picture next changes, and the lost copy would then come too late.
        let shown = std::mem::replace(&mut self.shown, own);
        let dropped =
            skipped.filter(|(_, pixels)| by_time.is_some() || *pixels != shown || has_changed());
        // Neither run has the B-frames that refer to a frame from before the reset.
        if dropped.is_some() && self.has_b_frames {
            console::warn("a few frames may be missing where its size or shape changes");
        }
        Ok(dropped.map(|(frame, _)| frame.at(before.end(), before.buffer.duration())))
    }

    fn fill_window(&mut self, main: &Decoder) -> Result<()> {
        let run = match &mut self.second_run {
            Some(run) => run,
            none => {
                let options = "-skip_frame bidir -flags low_delay";
                let mut run = Decoder::start(main.probe.clone(), main.cut, options)?;
                (0..self.passed).try_for_each(|_| run.read().map(drop))?;
                none.insert(run)
            }
        };
        while self.window.len() < WINDOW
            && let Some(frame) = run.read()?
        {
            self.window.push_back((frame.clone(), main.probe.layout.pixels(&frame)?));
        }
        Ok(())
    }
}
