//! How the elements with two inputs pair their frames, and that they never hang.

use gst::prelude::*;
use gst::{ClockTime, SeekFlags, State};
use gst_video::VideoFormat::Gray8;

use crate::support::{FRAME, Grid, Rig, finish, info, init, pack, unpack};

const CAPS: &str = "video/x-raw,format=GRAY8,width=64,height=48";
const ELEMENTS: [(&str, &str); 2] = [("jointsmooth", "guide"), ("bokehblur", "depth")];

fn launch(line: &str) -> gst::Pipeline {
    init();
    gst::parse::launch(line).unwrap().downcast().unwrap()
}

/// Twelve frames at 30 fps, with the second input from `side`. Returns their times or the error.
fn play((element, pad): (&str, &str), main: &str, side: &str) -> Result<Vec<ClockTime>, String> {
    let side = if side.is_empty() { String::new() } else { format!("{side} ! e.{pad}") };
    let line = format!(
        "videotestsrc num-buffers=12 {main} ! {CAPS},framerate=30/1 ! {element} name=e qos=false ! fakesink name=out {side}"
    );
    let pipeline = launch(&line);
    let (sender, receiver) = std::sync::mpsc::channel();
    pipeline.by_name("out").unwrap().sink_pads()[0].add_probe(
        gst::PadProbeType::BUFFER,
        move |_, probe| {
            sender.send(probe.buffer().unwrap().pts().unwrap()).unwrap();
            gst::PadProbeReturn::Ok
        },
    );
    finish(&pipeline).map(|()| receiver.try_iter().collect())
}

#[test]
fn every_frame_comes_out_whatever_the_second_inputs_pace() {
    for element in ELEMENTS {
        for (frames, rate) in [(1, "0/1"), (-1, "7/1"), (3, "30/1"), (-1, "30/1"), (-1, "200/1")] {
            let times = play(
                element,
                "",
                &format!("videotestsrc num-buffers={frames} ! {CAPS},framerate={rate}"),
            )
            .unwrap();
            assert_eq!(
                times,
                (0..12).map(|i| ClockTime::SECOND * i / 30).collect::<Vec<_>>(),
                "{frames} at {rate}"
            );
        }
    }
}

#[test]
fn a_live_stream_does_not_wait_for_a_slow_second_input() {
    for element in ELEMENTS {
        // Its first frame comes at once, and the next is dropped like all the others.
        let stalls = format!(
            "videotestsrc is-live=true ! {CAPS},framerate=30/1 ! videorate drop-only=true ! {CAPS},framerate=1/600"
        );
        assert_eq!(play(element, "is-live=true", &stalls).unwrap().len(), 12);
    }
}

#[test]
fn frames_are_matched_by_running_time() {
    let (info, picture) = (info(Gray8, 16, 16), [Grid::random(16, 16, 0..=255, 1)]);
    let mut rig = Rig::new("bokehblur").with_side("depth", &info);
    rig.set_caps(&info.to_caps().unwrap());
    let mut side = rig.side.take().unwrap();
    let mut segment = gst::FormattedSegment::<ClockTime>::new();
    segment.set_start(100 * ClockTime::SECOND);
    side.push_event(gst::event::Segment::new(&segment));
    let masks = [(0, 255.0), (3, 0.0), (5, 255.0)].map(|(frame, level)| {
        let mut mask = pack(&info, &[Grid::flat(16, 16, level)]);
        mask.make_mut().set_pts(100 * ClockTime::SECOND + FRAME * frame);
        mask
    });
    let pad = side.srcpad().unwrap();
    let feeder = std::thread::spawn(move || {
        masks.into_iter().for_each(|mask| _ = pad.push(mask));
        pad.push_event(gst::event::Eos::new());
    });
    let sharp: Vec<bool> = (0..7).map(|_| rig.run(&info, &picture) == picture).collect();
    feeder.join().unwrap();
    assert_eq!(sharp, [true, true, true, false, false, true, true]);
}

#[test]
fn a_frame_that_lasts_serves_without_waiting_for_the_next() {
    let (info, picture) = (info(Gray8, 16, 16), [Grid::random(16, 16, 0..=255, 1)]);
    let mut rig = Rig::new("bokehblur").with_side("depth", &info);
    rig.set_caps(&info.to_caps().unwrap());
    for (i, level) in (0..).zip([255.0, 0.0, 255.0]) {
        let mut mask = pack(&info, &[Grid::flat(16, 16, level)]);
        mask.make_mut().set_pts(FRAME * 3 * i);
        mask.make_mut().set_duration(FRAME * 3);
        rig.side.as_mut().unwrap().push(mask).unwrap();
        assert!((0..3).all(|_| (rig.run(&info, &picture) == picture) == (level > 0.0)));
    }
}

#[test]
fn frames_without_times_pair_up_in_order() {
    let (info, picture) = (info(Gray8, 16, 16), [Grid::random(16, 16, 0..=255, 1)]);
    let mut rig = Rig::new("bokehblur").with_side("depth", &info);
    rig.set_caps(&info.to_caps().unwrap());
    for level in [255.0, 0.0, 255.0] {
        rig.side.as_mut().unwrap().push(pack(&info, &[Grid::flat(16, 16, level)])).unwrap();
        assert_eq!(unpack(&info, &rig.exchange(pack(&info, &picture))) == picture, level > 0.0);
    }
}

#[test]
fn a_missing_second_input_is_an_error() {
    assert!(play(ELEMENTS[0], "", "").unwrap_err().contains("'guide' pad: it is not linked"));
    for element in ELEMENTS {
        let error = play(element, "", &format!("videotestsrc num-buffers=0 ! {CAPS}")).unwrap_err();
        assert!(error.contains(&format!("'{}' pad: it ended", element.1)), "{error}");
    }
}

#[test]
fn the_second_input_may_be_linked_late() {
    let pipeline =
        launch(&format!("videotestsrc num-buffers=3 ! {CAPS} ! jointsmooth name=e ! fakesink"));
    pipeline.set_state(State::Playing).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(200));
    let late =
        gst::parse::bin_from_description(&format!("videotestsrc ! capsfilter caps={CAPS}"), true)
            .unwrap();
    pipeline.add(&late).unwrap();
    late.link(&pipeline.by_name("e").unwrap()).unwrap();
    late.sync_state_with_parent().unwrap();
    finish(&pipeline).unwrap();
}

#[test]
fn a_silent_live_second_input_is_an_error() {
    let silent = format!("videotestsrc is-live=true ! {CAPS} ! identity drop-probability=1");
    let error = play(ELEMENTS[0], "is-live=true", &silent).unwrap_err();
    assert!(error.contains("No picture on the 'guide' pad"), "{error}");
}

#[test]
fn a_wrong_size_is_an_error_that_names_both() {
    for element in ELEMENTS {
        let error = play(element, "", "videotestsrc ! video/x-raw,width=32,height=20").unwrap_err();
        assert!(error.contains("64x48") && error.contains("32x20"), "{error}");
    }
}

#[test]
fn a_still_picture_survives_seeks() {
    for (element, pad) in ELEMENTS {
        let still = format!(
            "filesrc location=\"{}/assets/chelsea.jpg\" ! jpegdec",
            env!("CARGO_MANIFEST_DIR")
        );
        for side in
            [still.as_str(), "videotestsrc ! video/x-raw,width=448,height=300,framerate=5/1"]
        {
            let pipeline = launch(&format!(
                "videotestsrc ! video/x-raw,width=448,height=300 ! {element} name=e ! appsink name=out {side} ! e.{pad}"
            ));
            let sink = pipeline.by_name("out").and_downcast::<gst_app::AppSink>().unwrap();
            pipeline.set_state(State::Paused).unwrap();
            sink.try_pull_preroll(20 * ClockTime::SECOND).unwrap();
            for seconds in [4, 2] {
                pipeline.seek_simple(SeekFlags::FLUSH, ClockTime::from_seconds(seconds)).unwrap();
                let sample =
                    sink.try_pull_preroll(20 * ClockTime::SECOND).expect("no frame after the seek");
                assert_eq!(sample.buffer().unwrap().pts(), Some(ClockTime::from_seconds(seconds)));
            }
            pipeline.set_state(State::Null).unwrap();
        }
    }
}

#[test]
fn latency_is_the_inputs_plus_the_property() {
    let mut rig = Rig::with_info("jointsmooth latency=7000000", &info(Gray8, 16, 16));
    rig.harness.set_upstream_latency(20 * ClockTime::MSECOND);
    rig.side.as_mut().unwrap().set_upstream_latency(30 * ClockTime::MSECOND);
    assert_eq!(rig.harness.query_latency(), Some(37 * ClockTime::MSECOND));
}

#[test]
fn gaps_stay_gaps() {
    let info = info(Gray8, 16, 16);
    let mut rig = Rig::with_info("bokehblur", &info);
    rig.harness.push_event(gst::event::Gap::new(ClockTime::ZERO, FRAME));
    assert_eq!(rig.process(pack(&info, &[Grid::flat(16, 16, 9.0)])).size(), info.size());
    let events: Vec<_> =
        std::iter::from_fn(|| rig.harness.try_pull_event()).map(|event| event.type_()).collect();
    use gst::EventType::*;
    assert_eq!(events, [StreamStart, Caps, Segment, Gap]);
}

#[test]
fn the_depth_pad_can_be_released_while_playing() {
    let (info, picture) = (info(Gray8, 16, 16), [Grid::random(16, 16, 0..=255, 1)]);
    let mut rig = Rig::new("bokehblur").with_still("depth", &info, &[Grid::flat(16, 16, 255.0)]);
    rig.set_caps(&info.to_caps().unwrap());
    assert!(rig.run(&info, &picture) == picture);
    rig.element.release_request_pad(&rig.element.static_pad("depth").unwrap());
    assert!(rig.run(&info, &picture) != picture);
}
