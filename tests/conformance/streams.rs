//! How streams begin, end and loop.

use std::sync::mpsc;
use std::time::Duration;

use gst::prelude::*;
use gst::{ClockTime, EventView, SeekFlags};
use gst_video::VideoFormat::Gray8;

use crate::subject::{Subject, dim_frame};
use crate::support::finish;

const CAPS: &str = "video/x-raw,format=GRAY8,width=64,height=48,framerate=30/1";

pub fn stream_identity_survives(subject: &Subject) {
    let info = subject.info(Gray8, 16, 16);
    let mut rig = subject.rig("", &info);
    let first = rig.harness.srcpad().unwrap().stream_id().unwrap().to_string();
    rig.process(dim_frame(&info, 0));
    let group = gst::GroupId::next();
    rig.harness.push_event(gst::event::StreamStart::builder("next").group_id(group).build());
    rig.process(dim_frame(&info, 0));
    let starts: Vec<_> = std::iter::from_fn(|| rig.harness.try_pull_event())
        .filter_map(|event| match event.view() {
            EventView::StreamStart(start) => Some((start.stream_id().to_owned(), start.group_id())),
            _ => None,
        })
        .collect();
    assert_eq!((starts.len(), &starts[0].0), (2, &first));
    assert_eq!(starts[1], ("next".to_owned(), Some(group)));
    assert_eq!(rig.element.static_pad("src").unwrap().stream_id().unwrap(), "next");
}

/// Whether the first input or the sink ends first, a branch that shares a source with an input
/// ends too.
pub fn an_early_end_blocks_no_input(subject: &Subject) {
    let long = format!("videotestsrc num-buffers=300 ! {CAPS}");
    finish(&subject.pipeline(&long, "identity eos-after=5 ! fakesink t. ! queue ! fakesink"))
        .unwrap();
    if let Some(pad) = subject.second_pad() {
        let line = format!(
            "videotestsrc num-buffers=5 ! {CAPS} ! {} name=e ! fakesink \
             {long} ! tee name=t ! queue ! e.{pad} t. ! queue ! fakesink",
            subject.name
        );
        finish(&gst::parse::launch(&line).unwrap().downcast().unwrap()).unwrap();
    }
}

/// Gapless looping, with a second input that is a still, shorter, as long, or longer.
pub fn segments_loop(subject: &Subject) {
    let folder = tempfile::tempdir().unwrap();
    let launch =
        |line: &str| gst::parse::launch(line).unwrap().downcast::<gst::Pipeline>().unwrap();
    let clip = |frames: usize| {
        let file = format!("location=\"{}/{frames}.mkv\"", folder.path().display());
        let source = format!("videotestsrc pattern=ball num-buffers={frames} ! {CAPS}");
        finish(&launch(&format!("{source} ! matroskamux ! filesink {file}"))).unwrap();
        format!("filesrc {file} ! matroskademux ! queue max-size-buffers=2")
    };
    let sides = match subject.second_pad() {
        Some(pad) => [1, 5, 12, 30].map(|frames| format!("{} ! e.{pad}", clip(frames))).to_vec(),
        None => vec![String::new()],
    };
    for side in sides {
        let pipeline =
            launch(&format!("{} ! {} name=e ! fakesink name=out {side}", clip(12), subject.name));
        pipeline.set_state(gst::State::Paused).unwrap();
        pipeline.state(20 * ClockTime::SECOND).0.unwrap();
        // Each frame's bytes, and none at the end of a segment.
        let (sender, receiver) = mpsc::channel();
        let kinds = gst::PadProbeType::BUFFER | gst::PadProbeType::EVENT_DOWNSTREAM;
        pipeline.by_name("out").unwrap().sink_pads()[0].add_probe(kinds, move |_, probe| {
            if probe.event().is_none_or(|event| event.type_() == gst::EventType::SegmentDone) {
                let _ = sender.send(probe.buffer().map(|frame| crate::subject::bytes(frame)));
            }
            gst::PadProbeReturn::Ok
        });
        let rounds = [SeekFlags::FLUSH, SeekFlags::empty(), SeekFlags::empty()].map(|flush| {
            pipeline.seek_simple(flush | SeekFlags::SEGMENT, ClockTime::ZERO).unwrap();
            pipeline.set_state(gst::State::Playing).unwrap();
            let done = [gst::MessageType::SegmentDone];
            let message = pipeline.bus().unwrap().timed_pop_filtered(20 * ClockTime::SECOND, &done);
            assert!(message.is_some(), "the segment never ends with '{side}'");
            std::iter::from_fn(|| receiver.recv_timeout(Duration::from_secs(20)).unwrap())
                .collect::<Vec<_>>()
        });
        pipeline.set_state(gst::State::Null).unwrap();
        assert!(rounds.iter().all(|frames| frames.len() == 12), "{side}");
        assert!(side.is_empty() || rounds.iter().all(|frames| *frames == rounds[0]), "{side}");
    }
}
