//! Quality of service. `GstBaseTransform`'s own would drop a frame before its boxes are read, and an
//! aggregator has none.

use gst::ClockTime;
use gst::prelude::*;

use super::controls::stream_time;

#[derive(Default)]
pub struct Lateness {
    /// The running time up to which frames would reach the sink too late, and the rate that the sink
    /// reported with it.
    deadline: Option<(ClockTime, f64)>,
    processed: u64,
    dropped: u64,
    follows_drop: bool,
}

/// The decision to drop a frame.
pub struct Dropping {
    reason: &'static str,
    message: gst::Message,
}

impl Lateness {
    pub fn note(&mut self, report: &gst::event::Qos) {
        let (_, proportion, lateness, time) = report.get();
        let deadline = time.and_then(|time| time.nseconds().checked_add_signed(lateness));
        self.deadline =
            deadline.and_then(|time| ClockTime::try_from(time).ok().zip(Some(proportion)));
    }

    /// Drops a frame that `is_incomplete`, or is late while `qos` is on. A frame that stays is marked
    /// if it follows a drop.
    pub fn judge(
        &mut self,
        element: &gst::Element,
        segment: &gst::Segment,
        buffer: &mut gst::Buffer,
        is_incomplete: bool,
    ) -> Option<Dropping> {
        let now = segment.downcast_ref::<ClockTime>().and_then(|s| s.to_running_time(buffer.pts()));
        let late = now
            .zip(self.deadline)
            .and_then(|(now, (deadline, proportion))| {
                Some((deadline.checked_sub(now)?, proportion))
            })
            .filter(|_| element.property("qos"));
        let reason = match late {
            Some(_) => "it would reach the sink late",
            None if is_incomplete => "the second input has no picture yet",
            None => {
                self.processed += 1;
                if std::mem::take(&mut self.follows_drop) {
                    buffer.make_mut().set_flags(gst::BufferFlags::DISCONT);
                }
                return None;
            }
        };
        self.dropped += 1;
        self.follows_drop = true;
        let (jitter, proportion) = late.unwrap_or((ClockTime::ZERO, 1.0));
        let message = gst::message::Qos::builder(is_incomplete)
            .running_time(now)
            .stream_time(stream_time(segment, buffer))
            .timestamp(buffer.pts())
            .duration(buffer.duration())
            .values(jitter.nseconds() as i64, proportion, 1_000_000)
            .stats(self.processed.buffers(), self.dropped.buffers());
        Some(Dropping { reason, message: message.src(element).build() })
    }
}

impl Dropping {
    pub fn announce(self, element: &gst::Element, log: gst::DebugCategory) {
        gst::debug!(log, obj = element, "dropping a frame: {}", self.reason);
        let _ = element.post_message(self.message);
    }
}
