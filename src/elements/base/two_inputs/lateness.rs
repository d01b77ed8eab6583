//! Quality of service for an aggregator, which unlike `GstBaseTransform` has none of its own.

use gst::ClockTime;
use gst::prelude::*;

#[derive(Default)]
pub struct Lateness {
    /// The running time up to which frames would reach the sink too late.
    deadline: Option<ClockTime>,
    processed: u64,
    dropped: u64,
    follows_drop: bool,
}

impl Lateness {
    pub fn note(&mut self, report: &gst::event::Qos) {
        let (_, _, lateness, time) = report.get();
        self.deadline = time
            .and_then(|time| time.nseconds().checked_add_signed(lateness))
            .map(ClockTime::from_nseconds);
    }

    /// The message that announces the drop, if this frame is late. A frame that is not late is
    /// marked if it follows a drop.
    pub fn judge(
        &mut self,
        element: &gst::Element,
        buffer: &mut gst::Buffer,
        now: Option<ClockTime>,
    ) -> Option<gst::Message> {
        let Some((now, deadline)) =
            now.zip(self.deadline).filter(|(now, deadline)| now <= deadline)
        else {
            self.processed += 1;
            if std::mem::take(&mut self.follows_drop) {
                buffer.make_mut().set_flags(gst::BufferFlags::DISCONT);
            }
            return None;
        };
        self.dropped += 1;
        self.follows_drop = true;
        let message = gst::message::Qos::builder(false)
            .running_time(now)
            .timestamp(buffer.pts())
            .duration(buffer.duration())
            .values((deadline - now).nseconds() as i64, 1.0, 1_000_000)
            .stats(self.processed.buffers(), self.dropped.buffers());
        Some(message.src(element).build())
    }
}
