//! An element's current property values, and the snapshot of them that one frame works with.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use gst::prelude::*;

use super::Registered;
use super::properties::Values;
use crate::tiles::{Cpu, Engine, shared_time};

/// Ignores poisoning: a panic has already stopped the stream, and the app may still read
/// properties and shut the element down.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Controls<E: Registered> {
    values: Mutex<Values<E::Settings>>,
    cpu: Result<Cpu, String>,
}

impl<E: Registered> Default for Controls<E> {
    fn default() -> Self {
        Self { values: Mutex::default(), cpu: Cpu::select() }
    }
}

impl<E: Registered> Controls<E> {
    pub fn set(&self, spec: &glib::ParamSpec, value: &glib::Value) {
        E::class().properties.access(spec, &mut lock(&self.values), Some(value));
    }

    pub fn get(&self, spec: &glib::ParamSpec) -> glib::Value {
        E::class().properties.access(spec, &mut lock(&self.values), None)
    }

    pub fn with_settings<R>(&self, access: impl FnOnce(&mut E::Settings) -> R) -> R {
        access(&mut lock(&self.values).settings)
    }

    /// Reports the instruction set, or why none can be chosen.
    pub fn start(&self, element: &impl IsA<gst::Element>) -> Result<(), gst::ErrorMessage> {
        let settings_error = |cause| gst::error_msg!(gst::LibraryError::Settings, ("{cause}"));
        let cpu = self.cpu.as_ref().map_err(settings_error)?;
        gst::info!(E::class().log, obj = element.as_ref(), "instruction set: {}", cpu.name);
        Ok(())
    }

    /// Brings controlled properties to a frame's stream time, then copies all values at once.
    pub fn for_frame(
        &self,
        element: &impl IsA<gst::Object>,
        segment: &gst::Segment,
        buffer: &gst::BufferRef,
    ) -> (Values<E::Settings>, Engine) {
        if let Some(time) = stream_time(segment, buffer) {
            // This fails before a control source's first point, where the old value is right.
            let _ = element.sync_values(time);
        }
        let values = lock(&self.values).clone();
        let cpu = *self.cpu.as_ref().expect("start has checked it");
        let engine = Engine { cpu, threads: values.threads as usize };
        (values, engine)
    }

    /// Logs how long the work on a frame takes.
    pub fn timed<R>(&self, element: &gst::Element, work: impl FnOnce() -> R) -> R {
        let (start, shared) = (Instant::now(), shared_time());
        let result = work();
        let all = start.elapsed();
        let [all, serial] = [all, all - (shared_time() - shared)].map(|t| 1e3 * t.as_secs_f64());
        gst::log!(E::class().log, obj = element, "time: {all:.4} ms, {serial:.4} on one thread");
        result
    }
}

/// Where a frame lies in its stream.
pub fn stream_time(segment: &gst::Segment, buffer: &gst::BufferRef) -> Option<gst::ClockTime> {
    segment.downcast_ref::<gst::ClockTime>()?.to_stream_time(buffer.pts())
}
