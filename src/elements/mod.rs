//! GStreamer only: the shared base, then one module per element.

mod base;

pub mod qlfsmooth;
