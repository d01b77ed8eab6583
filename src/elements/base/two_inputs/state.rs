//! All that the threads of an element with two inputs share: one state, under one lock.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use gst::prelude::*;
use gst::{ClockTime, FlowError, FlowSuccess};

use super::pairing::{Flow, Search, SecondInput, Timing};
use super::queries::live_latency;
use crate::elements::base::controls::lock;
use crate::elements::base::picture::Picture;
use crate::elements::base::processor::Partner;

/// How long a frame waits for the second input before the app is warned.
const PATIENCE: Duration = Duration::from_secs(3);
/// Live sources do not start together. For this long, frames wait for a first picture instead of
/// being dropped.
const HEAD_START: ClockTime = ClockTime::from_mseconds(500);
/// A still picture's end can come this long after the first output frame.
const STILL_ENDS_WITHIN: Duration = Duration::from_millis(500);

/// What becomes of the first input's frames.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Output {
    #[default]
    Running,
    Flushing,
    /// Both inputs get this as their flow return.
    Refused(FlowError),
    Ended,
}

/// The frames of the first input are not finding their partners.
struct Waiting {
    since: Instant,
    /// On the pipeline's clock.
    head_start_ends: Option<ClockTime>,
}

#[derive(Default)]
pub struct State {
    pub output: Output,
    /// The segments that the first input has played to their end since its last flush.
    pub round: u64,
    /// Its latest stream-start event, and the number of its latest flush.
    pub stream_start: Option<gst::Event>,
    pub flush: Option<gst::Seqnum>,
    /// None while there is no such pad.
    pub second: Option<SecondInput>,
    /// Flushing seeks under way. One input then has its new position before the other.
    pub seeks: usize,
    pub is_playing: bool,
    waiting: Option<Waiting>,
    has_warned: bool,
    /// A wait on the pipeline's clock, which any change ends.
    alarm: Option<gst::SingleShotClockId>,
}

impl State {
    fn is_seeking(&self) -> bool {
        self.seeks > 0 || self.output == Output::Flushing
    }

    pub fn restart(&mut self, output: Output) {
        (self.output, self.round, self.waiting) = (output, 0, None);
    }

    pub fn stop(&mut self) {
        *self = Self { second: self.second.take(), ..Self::default() };
    }

    /// Finds what goes with a frame of the first input. None if the frame has to wait.
    fn find_partner(&mut self, frame: &Timing, is_overdue: bool) -> Option<Waited> {
        let second = match &mut self.second {
            _ if self.output == Output::Flushing => return Some(Waited::Interrupted),
            None => return Some(Waited::For(Partner::NotNeeded)),
            Some(_) if self.seeks > 0 => return None,
            Some(second) => second,
        };
        let is_over = second.advance(frame, self.round) == Search::Over;
        match second.picture().cloned() {
            Some(picture) if is_over || is_overdue => {
                self.waiting = None;
                Some(Waited::For(Partner::Picture(picture)))
            }
            None if is_over => Some(Waited::InVain),
            None if is_overdue => Some(Waited::For(Partner::Missing)),
            _ => None,
        }
    }

    /// Whether frames are waiting, and the app has yet to hear of it.
    pub fn take_warning(&mut self) -> bool {
        self.waiting.is_some() && !std::mem::replace(&mut self.has_warned, true)
    }
}

/// How a wait for a frame's partner ends.
pub enum Waited {
    For(Partner),
    /// It is taking long. Warn, and wait again.
    Long,
    /// The second input has ended without a picture.
    InVain,
    Interrupted,
}

#[derive(Default)]
pub struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    pub fn read(&self) -> impl std::ops::Deref<Target = State> {
        lock(&self.state)
    }

    /// Changes the state, and wakes whoever waits.
    pub fn update<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let mut state = lock(&self.state);
        self.wake(&mut state);
        change(&mut state)
    }

    /// Waits for what goes with a frame of the first input: live until the frame is due, and otherwise
    /// for as long as it takes.
    pub fn partner(&self, element: &gst_base::Aggregator, frame: &Timing) -> Waited {
        if let Some(waited) = self.update(|state| state.find_partner(frame, false)) {
            return waited;
        }
        let mut is_overdue = false;
        loop {
            // This may ask upstream, so not under the lock.
            let latency = live_latency(element);
            let mut guard = lock(&self.state);
            let state = &mut *guard;
            // The search makes room in the queue.
            self.changed.notify_all();
            if let Some(waited) = state.find_partner(frame, is_overdue) {
                return waited;
            }

            // A seek is no fault of the input, and in a pause it may just be held up by a sink.
            let has_picture = state.second.as_ref().is_some_and(|s| s.picture().is_some());
            if state.seeks > 0 || has_picture && !state.is_playing {
                state.waiting = None;
                drop(self.wait(guard, None));
                continue;
            }
            let waiting = Waiting { since: Instant::now(), head_start_ends: None };
            let waiting = state.waiting.get_or_insert(waiting);
            let patience = PATIENCE.saturating_sub(waiting.since.elapsed());
            if patience.is_zero() && !std::mem::replace(&mut state.has_warned, true) {
                return Waited::Long;
            }
            let Some((latency, clock)) = latency.zip(element.clock()).filter(|_| state.is_playing)
            else {
                let timeout = (!state.has_warned).then_some(patience);
                drop(self.wait(guard, timeout));
                continue;
            };
            let start = frame.span.as_ref().map(|span| span.start);
            let parts = [element.base_time(), start, Some(latency)].into_iter().flatten();
            let mut due = parts.fold(ClockTime::ZERO, ClockTime::saturating_add);
            if !has_picture {
                due = due.max(*waiting.head_start_ends.get_or_insert(clock.time() + HEAD_START));
            }
            let alarm = state.alarm.insert(clock.new_single_shot_id(due)).clone();
            drop(guard);
            is_overdue = alarm.wait().0 != Err(gst::ClockError::Unscheduled);
        }
    }

    /// Queues a frame or a gap of the second input, once there is room.
    pub fn deliver(
        &self,
        picture: Option<Picture>,
        timing: Timing,
        latency: ClockTime,
    ) -> Result<FlowSuccess, FlowError> {
        let mut guard = lock(&self.state);
        loop {
            let (is_seeking, State { output, round, second, .. }) =
                (guard.is_seeking(), &mut *guard);
            let second = second.as_mut().filter(|second| second.flow != Flow::Flushing);
            let second = second.ok_or(FlowError::Flushing)?;
            match *output {
                _ if is_seeking => {}
                Output::Refused(flow) => return Err(flow),
                Output::Ended => return Err(FlowError::Eos),
                _ => second.skip_to_round(*round),
            }
            if second.has_room(latency) {
                second.enqueue(picture, timing);
                self.wake(&mut guard);
                return Ok(FlowSuccess::Ok);
            }
            guard = self.wait(guard, None);
        }
    }

    /// For a second input that cannot seek. Returns whether it has ended, and so can keep its picture.
    pub fn hold_second(&self) -> bool {
        let runs = |state: &mut State| {
            state.second.as_ref().is_some_and(|s| matches!(s.flow, Flow::Running | Flow::Flushing))
        };
        let waited = self.changed.wait_timeout_while(lock(&self.state), STILL_ENDS_WITHIN, runs);
        let (mut state, result) = waited.unwrap_or_else(PoisonError::into_inner);
        if let Some(second) = state.second.as_mut().filter(|_| !result.timed_out()) {
            second.flow = Flow::Ended;
        }
        !result.timed_out()
    }

    fn wake(&self, state: &mut State) {
        state.alarm.take().inspect(|alarm| alarm.unschedule());
        self.changed.notify_all();
    }

    fn wait<'a>(
        &self,
        guard: MutexGuard<'a, State>,
        timeout: Option<Duration>,
    ) -> MutexGuard<'a, State> {
        match timeout {
            Some(timeout) => {
                self.changed.wait_timeout(guard, timeout).unwrap_or_else(PoisonError::into_inner).0
            }
            None => self.changed.wait(guard).unwrap_or_else(PoisonError::into_inner),
        }
    }
}
