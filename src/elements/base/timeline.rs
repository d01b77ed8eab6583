//! The time from one frame to the next, for filters that have a past.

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

    /// The same, or none after a jump.
    pub fn advance(&mut self, now: Option<ClockTime>, fps: gst::Fraction) -> Option<f32> {
        let seconds = self.step(now, fps);
        (seconds <= JUMP_SECONDS.max(JUMP_FRAMES * frame_seconds(fps))).then_some(seconds)
    }
}

fn frame_seconds(fps: gst::Fraction) -> f32 {
    if fps.numer() > 0 { fps.denom() as f32 / fps.numer() as f32 } else { 1.0 / 30.0 }
}
