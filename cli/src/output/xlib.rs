//! Keeps a fault in GStreamer's `ximagesink` from ending the program.
//!
//! In 1.22.0 it asks for input events with a mask that is not initialised. X refuses some masks, and
//! Xlib exits on any error. All that a refusal loses is news of touch screens being plugged in.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::OnceLock;

use x11_dl::xlib::{BadValue, Display, XErrorEvent, Xlib};

const FIRST_EXTENSION: u8 = 128;
const XI_SELECT_EVENTS: u8 = 46;

type Handler = unsafe extern "C" fn(*mut Display, *mut XErrorEvent) -> c_int;

static USUAL: OnceLock<Option<Handler>> = OnceLock::new();

/// Call it before a sink opens the display. It does nothing where there is no Xlib.
pub fn survive_bad_event_masks() {
    // SAFETY: `handle` makes no requests, and the library stays loaded.
    USUAL.get_or_init(|| unsafe { (Xlib::open().ok()?.XSetErrorHandler)(Some(handle)) });
}

unsafe extern "C" fn handle(display: *mut Display, event: *mut XErrorEvent) -> c_int {
    // SAFETY: Xlib passes a valid event.
    let XErrorEvent { error_code, request_code, minor_code, .. } = unsafe { *event };
    let is_bad_mask =
        error_code == BadValue && request_code >= FIRST_EXTENSION && minor_code == XI_SELECT_EVENTS;
    match USUAL.get() {
        // SAFETY: these are the arguments that Xlib would have given it.
        Some(Some(usual)) if !is_bad_mask => unsafe { usual(display, event) },
        _ => 0,
    }
}
