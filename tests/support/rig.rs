//! An element in a gst-check harness, with a bus.

use gst::prelude::*;
use gst_check::Harness;
use gst_video::{VideoFormat, VideoInfo};

use super::{Grid, info, pack, unpack};

/// The duration of a frame at 30 fps.
pub const FRAME: gst::ClockTime = gst::ClockTime::from_nseconds(33_333_333);

pub fn init() {
    init_with(|| gstedgeaware::plugin_register_static().unwrap());
}

/// Only a process's first call has an effect.
pub fn init_with(register: impl FnOnce()) {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        gst::init().unwrap();
        register();
    });
}

pub struct Rig {
    /// On the second input. Unless a test feeds it, it gets a copy of every frame.
    pub side: Option<Harness>,
    pub harness: Harness,
    pub element: gst::Element,
    pub bus: gst::Bus,
    echo: bool,
    frames: u64,
}

impl Rig {
    /// `description` is an element and its properties, as on a gst-launch line.
    pub fn new(description: &str) -> Self {
        init();
        let element = match description.contains('!') {
            true => gst::parse::bin_from_description(description, true).map(Cast::upcast),
            false => gst::parse::launch(description),
        };
        let element = element.unwrap_or_else(|e| panic!("{description}: {e}"));
        let bus = gst::Bus::new();
        element.set_bus(Some(&bus));
        let harness = Harness::with_element(&element, Some("sink"), Some("src"));
        let second = element.sink_pads().into_iter().find(|pad| pad.name() != "sink");
        let side = second.map(|pad| Harness::with_element(&element, Some(&pad.name()), None));
        let mut rig = Self { side, harness, element, bus, echo: true, frames: 0 };
        rig.harness.play();
        rig
    }

    pub fn with_info(description: &str, info: &VideoInfo) -> Self {
        let mut rig = Self::new(description);
        rig.set_caps(&info.to_caps().unwrap());
        rig
    }

    /// Gives the second input, named `pad`, caps of its own. The test then feeds it.
    pub fn with_side(mut self, pad: &str, info: &VideoInfo) -> Self {
        let request = || Harness::with_element(&self.element, Some(pad), None);
        self.side.get_or_insert_with(request).set_src_caps(info.to_caps().unwrap());
        self.echo = false;
        self
    }

    /// Gives the second input one picture and ends it.
    pub fn with_still(self, pad: &str, info: &VideoInfo, channels: &[Grid]) -> Self {
        let mut rig = self.with_side(pad, info);
        let side = rig.side.as_mut().unwrap();
        side.push(pack(info, channels)).unwrap();
        side.push_event(gst::event::Eos::new());
        rig
    }

    pub fn set_caps(&mut self, caps: &gst::Caps) {
        self.inputs().for_each(|input| input.set_src_caps(caps.clone()));
    }

    /// The harnesses that carry the stream under test.
    pub fn inputs(&mut self) -> impl Iterator<Item = &mut Harness> {
        let echo = self.side.as_mut().filter(|_| self.echo);
        echo.into_iter().chain([&mut self.harness])
    }

    /// Pushes a buffer as it is.
    pub fn push(&mut self, buffer: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        if let Some(side) = self.side.as_mut().filter(|_| self.echo) {
            let mut copy = buffer.copy_deep().unwrap();
            copy.make_mut().unset_flags(gst::BufferFlags::GAP);
            side.push(copy)?;
        }
        self.harness.push(buffer)
    }

    /// Filters a buffer as it is.
    pub fn exchange(&mut self, buffer: gst::Buffer) -> gst::Buffer {
        let flow = self.push(buffer);
        assert!(flow.is_ok(), "{flow:?}: {:?}", self.message(gst::MessageType::Error));
        let output = self.harness.pull();
        output.unwrap_or_else(|_| panic!("no output: {:?}", self.message(gst::MessageType::Error)))
    }

    /// Filters the next frame of a 30 fps stream.
    pub fn process(&mut self, buffer: gst::Buffer) -> gst::Buffer {
        let buffer = self.stamp(buffer);
        self.exchange(buffer)
    }

    /// Pushes that frame, and does not wait for it to come out.
    pub fn send(&mut self, buffer: gst::Buffer) {
        let buffer = self.stamp(buffer);
        self.push(buffer).unwrap();
    }

    fn stamp(&mut self, mut buffer: gst::Buffer) -> gst::Buffer {
        buffer.make_mut().set_pts(FRAME * self.frames);
        buffer.make_mut().set_duration(FRAME);
        self.frames += 1;
        buffer
    }

    /// Filters the next frame, from and to grids.
    pub fn run(&mut self, info: &VideoInfo, channels: &[Grid]) -> Vec<Grid> {
        let output = self.process(pack(info, channels));
        unpack(&self.output_info(), &output)
    }

    pub fn output_info(&self) -> VideoInfo {
        VideoInfo::from_caps(&self.harness.sinkpad().unwrap().current_caps().unwrap()).unwrap()
    }

    /// Pushes a buffer that must be refused, and returns the text of the error on the bus.
    pub fn refusal(&mut self, buffer: gst::Buffer) -> String {
        let _ = self.push(buffer);
        let error =
            self.bus.timed_pop_filtered(20 * gst::ClockTime::SECOND, &[gst::MessageType::Error]);
        assert!(self.harness.try_pull().is_none(), "a refused frame came out");
        text(&error.expect("no error on the bus"))
    }

    /// The text of the next error or warning that is already on the bus.
    pub fn message(&self, kind: gst::MessageType) -> Option<String> {
        self.bus.pop_filtered(&[kind]).map(|message| text(&message))
    }

    pub fn flush(&mut self) {
        let segment = gst::FormattedSegment::<gst::ClockTime>::new();
        let seqnum = gst::Seqnum::next();
        for event in [
            gst::event::FlushStart::builder().seqnum(seqnum).build(),
            gst::event::FlushStop::builder(true).seqnum(seqnum).build(),
            gst::event::Segment::new(&segment),
        ] {
            self.inputs().for_each(|input| assert!(input.push_event(event.clone())));
        }
        self.frames = 0;
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        // Queued messages hold the element, which holds the bus.
        self.bus.set_flushing(true);
    }
}

pub fn text(message: &gst::Message) -> String {
    match message.view() {
        gst::MessageView::Error(error) => error.error().to_string(),
        gst::MessageView::Warning(warning) => warning.error().to_string(),
        _ => format!("{message:?}"),
    }
}

/// One still picture through one element.
pub fn filter(description: &str, format: VideoFormat, channels: &[Grid]) -> Vec<Grid> {
    let info = info(format, channels[0].width, channels[0].height);
    Rig::with_info(description, &info).run(&info, channels)
}

pub fn filter_grey(description: &str, picture: &Grid) -> Grid {
    filter(description, VideoFormat::Gray8, std::slice::from_ref(picture)).remove(0)
}

/// Plays a pipeline to its end and stops it. Returns the text of an error.
pub fn finish(pipeline: &gst::Pipeline) -> Result<(), String> {
    // A failure to start is on the bus too.
    let _ = pipeline.set_state(gst::State::Playing);
    let ends = [gst::MessageType::Eos, gst::MessageType::Error];
    let end = pipeline.bus().unwrap().timed_pop_filtered(120 * gst::ClockTime::SECOND, &ends);
    pipeline.set_state(gst::State::Null).unwrap();
    let end = end.expect("the pipeline hangs");
    if end.type_() == gst::MessageType::Eos { Ok(()) } else { Err(text(&end)) }
}
