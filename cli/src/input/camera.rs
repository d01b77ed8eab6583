//! Reads a camera, with GStreamer.

use std::path::Path;

use anyhow::{Context, Result};
use gst::prelude::*;

use crate::cleanup;
use crate::frame::{self, Frames};
use crate::input::Facts;
use crate::layout::Layout;
use crate::stage::{SINK, Stage};

pub fn open(device: &Path) -> Result<(Frames, Facts)> {
    let stage = Stage::new(&format!("v4l2src name=source ! decodebin ! {SINK}"))?;
    let name = device.to_str().context("its name is not UTF-8")?;
    stage.element("source").set_property("device", name);
    start(stage)
}

fn start(stage: Stage) -> Result<(Frames, Facts)> {
    let camera = stage.element("source");
    let (first, frames) = frame::peek(stage.frames(), "it gives no frame")?;
    cleanup::end_on_signal(&camera);
    Ok((frames, Facts { is_camera: true, ..Facts::of(Layout::of(first.info()?.format())) }))
}

#[test]
fn ctrl_c_ends_an_mjpeg_cameras_frames_and_not_the_program() {
    gst::init().unwrap();
    cleanup::watch_signals().unwrap();
    let line = format!("videotestsrc is-live=true name=source ! jpegenc ! decodebin ! {SINK}");
    let (mut frames, facts) = start(Stage::new(&line).unwrap()).unwrap();
    assert!(facts.is_camera && frames.nth(2).unwrap().is_ok());
    signal_hook::low_level::raise(signal_hook::consts::SIGINT).unwrap();
    assert!(frames.take(300).map(Result::unwrap).count() < 300);
}
