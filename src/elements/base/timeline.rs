//! The time from one frame to the next, for held boxes and for filters that have a past.

use gst::ClockTime;

/// A longer wait than both of these is a jump to another place in the stream. A shorter one is a
/// few dropped frames, whatever their DISCONT flag says.
const JUMP_SECONDS: f32 = 1.0;
const JUMP_FRAMES: f32 = 8.0;

#[derive(Default)]
pub struct Timeline {
    last: Option<ClockTime>,
}

impl Timeline {
    /// The seconds since the last frame: by the timestamps, or else by the frame rate, or else at
    /// 30 fps.
    pub fn step(&mut self, now: Option<ClockTime>, fps: gst::Fraction) -> f32 {
        match now.zip(std::mem::replace(&mut self.last, now)) {
            Some((now, last)) if now != last => (now.max(last) - now.min(last)).seconds_f32(),
            _ => frame_seconds(fps),
        }
    }
}

pub fn is_jump(seconds: f32, fps: gst::Fraction) -> bool {
    seconds > JUMP_SECONDS.max(JUMP_FRAMES * frame_seconds(fps))
}

fn frame_seconds(fps: gst::Fraction) -> f32 {
    if fps.numer() > 0 { fps.denom() as f32 / fps.numer() as f32 } else { 1.0 / 30.0 }
}
