//! Follows a recording that changes its pixel aspect ratio, as broadcasts do between 4:3 and 16:9.
//!
//! From version 6.1 on, ffmpeg gives later frames the first one's ratio, but ffprobe still reports
//! their own. One run of it lists the key frames, which is quick. If their ratio changes, a second
//! run lists every frame, and its lines are paired with the decoder's frames in order.

use std::io::BufRead;

use anyhow::Result;
use gst::Fraction;

use crate::frame;
use crate::probe::Probe;
use crate::tool::Tool;

/// The codecs of broadcasts and camcorders, in which each key frame can state a new ratio.
const CODECS: [&str; 6] = ["mpeg1video", "mpeg2video", "mpeg4", "h264", "hevc", "dvvideo"];

pub enum Aspect {
    /// The first frame's ratio holds for all frames.
    Steady,
    /// One key frame is read for each of the decoder's frames, so a change is seen before it comes.
    /// `passed` counts those frames.
    Searching { key_frames: Ratios, first: Option<Fraction>, passed: usize },
    /// The ratio changes somewhere, so each frame's own is read.
    Changing { frames: Ratios },
}

impl Aspect {
    pub fn new(probe: &Probe) -> Result<Self> {
        // The formats with an index state one ratio for the whole track, and players follow that.
        if probe.has_index() || !CODECS.contains(&probe.video.text("codec_name")) {
            return Ok(Self::Steady);
        }
        // Without `low_delay`, an MPEG decoder drops the key frame before each change.
        let key_frames = Ratios::start(probe, "-skip_frame nokey -flags low_delay")?;
        Ok(Self::Searching { key_frames, first: None, passed: 0 })
    }

    /// The ratio of the decoder's next frame, if ffmpeg's may be wrong. ffprobe gets the decoder's
    /// `options`, so that both give the same frames.
    pub fn next(&mut self, probe: &Probe, options: &str) -> Result<Option<Fraction>> {
        if let Self::Searching { key_frames, first, passed } = self {
            match key_frames.read()? {
                None => *self = Self::Steady,
                Some(ratio) if ratio == *first.get_or_insert(ratio) => *passed += 1,
                Some(_) => {
                    let mut frames = Ratios::start(probe, options)?;
                    (0..*passed).try_for_each(|_| frames.read().map(drop))?;
                    *self = Self::Changing { frames };
                }
            }
        }
        if let Self::Changing { frames } = self { frames.read() } else { Ok(None) }
    }
}

/// A run of ffprobe that lists the ratio of each frame that it decodes.
pub struct Ratios(Tool);

impl Ratios {
    fn start(probe: &Probe, options: &str) -> Result<Self> {
        let what =
            format!("{options} -skip_loop_filter all -show_entries frame=sample_aspect_ratio");
        probe.start_on_video(&what).map(Self)
    }

    fn read(&mut self) -> Result<Option<Fraction>> {
        for line in (&mut self.0.output).lines() {
            if let Some(ratio) = line?.strip_prefix("sample_aspect_ratio=") {
                return Ok(Some(frame::ratio(ratio).unwrap_or(1.into())));
            }
        }
        self.0.finish().map(|_| None)
    }
}
