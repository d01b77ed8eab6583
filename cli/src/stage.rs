//! A GStreamer pipeline that takes its frames from an iterator, or is one.
//!
//! A camera, the filter, a conversion and the window are a stage each. So each runs on its own
//! thread, and can be set up from the first frame of the one before.

use anyhow::{Result, anyhow, ensure};
use gst::prelude::*;
use gst::{ClockTime, MessageView};
use gst_app::{AppSink, AppSrc, AppSrcCallbacks};
use gst_video::VideoInfo;

use crate::console;
use crate::frame::{Frame, Frames};

pub const SOURCE: &str = "appsrc name=frames_in format=time";
pub const SINK: &str = "appsink name=frames_out caps=video/x-raw sync=false max-buffers=2 \
                        enable-last-sample=false";

/// How long an error can go unseen while no frame comes.
const POLL: ClockTime = ClockTime::from_mseconds(20);

pub struct Stage {
    pipeline: gst::Pipeline,
}

/// Fails with the name of Debian's package if an element is not installed.
pub fn require(element: &str) -> Result<()> {
    let package = match element {
        "facedetect" => "gstreamer1.0-opencv and opencv-data",
        _ => "gstreamer1.0-plugins-base and gstreamer1.0-plugins-good",
    };
    let is_installed = gst::ElementFactory::find(element).is_some();
    ensure!(is_installed, "GStreamer's {element} is not installed; Debian has it in {package}");
    Ok(())
}

impl Stage {
    pub fn new(line: &str) -> Result<Self> {
        let (mut context, flags) = (gst::ParseContext::new(), gst::ParseFlags::FATAL_ERRORS);
        let pipeline = gst::parse::launch_full(line, Some(&mut context), flags);
        context.missing_elements().iter().try_for_each(|element| require(element))?;
        Ok(Self { pipeline: pipeline?.downcast().expect("a line of several elements") })
    }

    pub fn pipeline(&self) -> &gst::Pipeline {
        &self.pipeline
    }

    pub fn element(&self, name: &str) -> gst::Element {
        self.pipeline.by_name(name).expect("the line names it")
    }

    pub fn bus(&self) -> gst::Bus {
        self.pipeline.bus().expect("a pipeline has one")
    }

    /// An error among the frames becomes this stage's.
    pub fn feed(&self, name: &str, mut frames: Frames) {
        // Both calls fail only while the stage is being stopped.
        let next = move |source: &AppSrc, _| match frames.next() {
            Some(Ok(frame)) => {
                source.set_caps(Some(&frame.caps));
                let _ = source.push_buffer(frame.buffer);
            }
            Some(Err(error)) => gst::element_error!(source, gst::CoreError::Failed, ("{error:#}")),
            None => _ = source.end_of_stream(),
        };
        let source: AppSrc = self.element(name).downcast().expect("an appsrc");
        source.set_callbacks(AppSrcCallbacks::builder().need_data(next).build());
    }

    /// For a line from `SOURCE` to `SINK`.
    pub fn through(self, frames: Frames) -> Frames {
        self.feed("frames_in", frames);
        self.frames()
    }

    /// For a line that starts with `SOURCE`.
    pub fn consume(&self, frames: Frames) -> Result<()> {
        self.feed("frames_in", frames);
        self.start()?;
        while !self.check(POLL)? {}
        self.pipeline.set_state(gst::State::Null)?;
        Ok(())
    }

    /// For a line that ends in `SINK`. It starts when the first frame is asked for.
    pub fn frames(self) -> Frames {
        let sink: AppSink = self.element("frames_out").downcast().expect("an appsink");
        let (mut is_started, mut end) = (false, ClockTime::ZERO);
        let mut next = move || {
            if !std::mem::replace(&mut is_started, true) {
                self.start()?;
            }
            loop {
                let sample = sink.try_pull_sample(POLL);
                let is_over = sample.is_none() && sink.is_eos();
                self.check(ClockTime::ZERO)?;
                if let Some(frame) = sample.and_then(|sample| to_frame(&sample, end)) {
                    end = frame.end();
                    return frame.with_range_and_matrix().map(Some);
                } else if is_over {
                    return Ok(None);
                }
            }
        };
        Box::new(std::iter::from_fn(move || next().transpose()))
    }

    fn start(&self) -> Result<()> {
        if let Err(failure) = self.pipeline.set_state(gst::State::Playing) {
            // The bus has the cause.
            self.check(ClockTime::ZERO)?;
            return Err(failure.into());
        }
        Ok(())
    }

    /// Shows the warnings on the bus and fails on an error. Returns true at the end of the stream.
    fn check(&self, patience: ClockTime) -> Result<bool> {
        while let Some(message) = self.bus().timed_pop(patience) {
            match message.view() {
                MessageView::Error(error) => return Err(explain(error)),
                MessageView::Warning(warning) => console::warn(warning.error()),
                MessageView::Eos(_) => return Ok(true),
                _ => {}
            }
        }
        Ok(false)
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}

/// A sample's frame, at its running time, or at `expected` if an element has dropped its timestamp.
fn to_frame(sample: &gst::Sample, expected: ClockTime) -> Option<Frame> {
    let frame = Frame { buffer: sample.buffer_owned()?, caps: sample.caps_owned()? };
    let time = sample.segment()?.downcast_ref::<ClockTime>()?.to_running_time(frame.buffer.pts());
    let duration = frame.buffer.duration().unwrap_or(frame.period());
    Some(frame.at(time.unwrap_or(expected), Some(duration)))
}

/// "Internal data stream error" helps nobody, so this says which frames were refused.
fn explain(error: &gst::message::Error) -> anyhow::Error {
    let flow = error.details().and_then(|details| details.get::<i32>("flow-return").ok());
    let source = error.src().and_then(|source| source.downcast_ref::<AppSrc>());
    let info = source.and_then(AppSrc::caps).and_then(|caps| VideoInfo::from_caps(&caps).ok());
    match info.filter(|_| flow == Some(gst::FlowReturn::NotNegotiated as i32)) {
        Some(info) => anyhow!(
            "the elements cannot agree on frames of {}x{} in {}: that size may be beyond one of \
             them, or two may need a videoconvert between them",
            info.width(),
            info.height(),
            info.format()
        ),
        None => error.error().into(),
    }
}

#[test]
fn frames_without_timestamps_follow_each_other() {
    gst::init().unwrap();
    let line =
        format!("videotestsrc num-buffers=3 name=source ! video/x-raw,framerate=10/1 ! {SINK}");
    let stage = Stage::new(&line).unwrap();
    let pad = stage.element("source").static_pad("src").unwrap();
    pad.add_probe(gst::PadProbeType::BUFFER, |_, info| {
        info.buffer_mut().unwrap().make_mut().set_pts(None);
        gst::PadProbeReturn::Ok
    });
    let times: Vec<_> = stage.frames().map(|frame| frame.unwrap().time().mseconds()).collect();
    assert_eq!(times, [0, 100, 200]);
}
