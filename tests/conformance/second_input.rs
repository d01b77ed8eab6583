//! A second input may have any size and any pace, and never makes an element hang.

use std::sync::mpsc;
use std::time::Duration;

use gst::prelude::*;
use gst::{ClockTime, MessageType, SeekFlags, State};
use gst_video::VideoFormat::*;

use crate::subject::{Subject, bytes, dim_frame, dim_picture};
use crate::support::{FRAME, Grid, Rig, finish, info, text};

const CAPS: &str = "video/x-raw,format=GRAY8,width=64,height=48";
const LONG: ClockTime = ClockTime::from_seconds(60);

fn pad(subject: &Subject) -> String {
    subject.second_pad().unwrap()
}

fn launch(line: &str) -> gst::Pipeline {
    gst::parse::launch(line).unwrap().downcast().unwrap()
}

/// A 30 fps stream through the element `e`, and the times of the frames that come out.
fn with_second(
    subject: &Subject,
    main: &str,
    second: &str,
) -> (gst::Pipeline, mpsc::Receiver<ClockTime>) {
    let link =
        if second.is_empty() { String::new() } else { format!("{second} ! e.{}", pad(subject)) };
    let pipeline = launch(&format!(
        "videotestsrc {main} ! {CAPS},framerate=30/1 ! {} name=e qos=false ! fakesink name=out {link}",
        subject.name
    ));
    let (sender, receiver) = mpsc::channel();
    let sink = pipeline.by_name("out").unwrap().static_pad("sink").unwrap();
    sink.add_probe(gst::PadProbeType::BUFFER, move |_, probe| {
        let _ = sender.send(probe.buffer().unwrap().pts().unwrap());
        gst::PadProbeReturn::Ok
    });
    (pipeline, receiver)
}

/// Twelve frames. Returns the times of those that come out, or the error.
fn play(subject: &Subject, main: &str, second: &str) -> Result<Vec<ClockTime>, String> {
    let (pipeline, times) = with_second(subject, &format!("num-buffers=12 {main}"), second);
    finish(&pipeline).map(|()| times.try_iter().collect())
}

/// The second pad, requested if need be.
fn second_pad(subject: &Subject, element: &gst::Element) -> gst::Pad {
    let name = pad(subject);
    element.static_pad(&name).or_else(|| element.request_pad_simple(&name)).unwrap()
}

fn next_message(pipeline: &gst::Pipeline, kinds: &[MessageType]) -> gst::Message {
    let kinds = [kinds, &[MessageType::Error]].concat();
    let message = pipeline.bus().unwrap().timed_pop_filtered(LONG, &kinds).expect("it hangs");
    assert_ne!(message.type_(), MessageType::Error, "{message:?}");
    message
}

pub fn every_frame_comes_out_whatever_its_pace(subject: &Subject) {
    for (frames, rate) in [(1, "0/1"), (-1, "7/1"), (3, "30/1"), (-1, "30/1"), (-1, "200/1")] {
        let second = format!("videotestsrc num-buffers={frames} ! {CAPS},framerate={rate}");
        let expected: Vec<_> = (0..12).map(|i| ClockTime::SECOND * i / 30).collect();
        assert_eq!(play(subject, "", &second).unwrap(), expected, "{frames} at {rate}");
    }
}

pub fn a_live_stream_goes_on_with_its_last_picture(subject: &Subject) {
    let info = info(Gray8, 16, 16);
    let mut rig = Rig::new(&subject.name).with_side(&pad(subject), &info);
    rig.set_caps(&info.to_caps().unwrap());
    let mut picture = dim_frame(&info, 0);
    picture.make_mut().set_pts(ClockTime::ZERO);
    rig.side.as_mut().unwrap().push(picture).unwrap();
    let first = bytes(&rig.process(dim_frame(&info, 1)));
    rig.send(dim_frame(&info, 1));
    rig.harness.wait_for_clock_id_waits(1, 60).unwrap();
    assert!(rig.harness.try_pull().is_none(), "it did not wait until the frame was due");
    rig.harness.crank_single_clock_wait().unwrap();
    assert!(bytes(&rig.harness.pull().unwrap()) == first);
}

pub fn an_end_without_a_picture_is_an_error(subject: &Subject) {
    for live in ["", "is-live=true"] {
        let second = format!("videotestsrc num-buffers=0 ! {CAPS}");
        let error = play(subject, live, &second).unwrap_err();
        assert!(error.contains(&format!("'{}' pad: it ended", pad(subject))), "{error}");
    }
}

pub fn a_late_link_gets_one_warning_and_is_waited_for(subject: &Subject) {
    let (pipeline, times) = with_second(subject, "num-buffers=12", "");
    let target = second_pad(subject, &pipeline.by_name("e").unwrap());
    let start = std::time::Instant::now();
    pipeline.set_state(State::Playing).unwrap();
    let warning = text(&next_message(&pipeline, &[MessageType::Warning]));
    assert!(warning.contains("not linked") && start.elapsed() >= Duration::from_secs(3));
    assert!(times.try_recv().is_err());

    let late = gst::parse::bin_from_description(
        "videotestsrc ! capsfilter caps=video/x-raw,format=GRAY8",
        true,
    )
    .unwrap();
    pipeline.add(&late).unwrap();
    late.static_pad("src").unwrap().link(&target).unwrap();
    late.sync_state_with_parent().unwrap();
    let end = next_message(&pipeline, &[MessageType::Warning, MessageType::Eos]);
    pipeline.set_state(State::Null).unwrap();
    assert_eq!((end.type_(), times.try_iter().count()), (MessageType::Eos, 12));
}

pub fn live_frames_are_dropped_and_reported_until_a_picture_comes(subject: &Subject) {
    let model = format!("videotestsrc is-live=true ! {CAPS} ! valve name=model drop=true");
    let (pipeline, times) = with_second(subject, "is-live=true", &model);
    // While it loads, it does not say what its latency is either.
    let model = pipeline.by_name("model").unwrap();
    model.src_pads()[0].add_probe(gst::PadProbeType::QUERY_UPSTREAM, |pad, probe| {
        let is_loading = pad.parent().unwrap().property("drop");
        match probe.query().unwrap().view() {
            gst::QueryView::Latency(_) if is_loading => gst::PadProbeReturn::Drop,
            _ => gst::PadProbeReturn::Ok,
        }
    });
    pipeline.set_state(State::Playing).unwrap();
    let kinds = [MessageType::Qos, MessageType::Warning, MessageType::Eos];
    let until = |last| {
        let all = std::iter::repeat_with(|| next_message(&pipeline, &kinds).type_());
        all.take_while(|&kind| kind != last).collect::<Vec<_>>()
    };
    let before = until(MessageType::Warning);
    assert!(!before.is_empty() && times.try_recv().is_err());
    model.set_property("drop", false);
    times.recv_timeout(LONG.into()).expect("no frame comes out");
    // A source takes EOS only once its thread is free, and that needs the sink to play.
    pipeline.state(LONG).0.unwrap();
    pipeline.send_event(gst::event::Eos::new());
    assert!(!until(MessageType::Eos).contains(&MessageType::Warning));
    pipeline.set_state(State::Null).unwrap();
}

pub fn a_live_stream_that_never_gets_a_picture_says_so(subject: &Subject) {
    let silent = format!("videotestsrc is-live=true ! {CAPS} ! valve drop=true");
    let (pipeline, times) = with_second(subject, "is-live=true num-buffers=12", &silent);
    pipeline.set_state(State::Playing).unwrap();
    let kinds = [MessageType::Qos, MessageType::Warning, MessageType::Eos];
    let all = std::iter::repeat_with(|| next_message(&pipeline, &kinds).type_());
    let said: Vec<_> = all.take_while(|&kind| kind != MessageType::Eos).collect();
    pipeline.set_state(State::Null).unwrap();
    let count = |kind| said.iter().filter(|&&said| said == kind).count();
    assert_eq!((count(MessageType::Qos), count(MessageType::Warning)), (12, 1));
    assert!(times.try_recv().is_err());
}

pub fn a_wait_ends_at_a_stop_or_a_flush(subject: &Subject) {
    let info = info(Gray8, 16, 16);
    let mut rig = Rig::new(&subject.name).with_side(&pad(subject), &info);
    rig.set_caps(&info.to_caps().unwrap());
    for _ in 0..2 {
        rig.send(dim_frame(&info, 0));
        rig.harness.wait_for_clock_id_waits(1, 60).unwrap();
        rig.flush();
    }
    rig.send(dim_frame(&info, 0));
    rig.harness.wait_for_clock_id_waits(1, 60).unwrap();
    rig.element.set_state(State::Null).unwrap();
    assert!(rig.harness.try_pull().is_none());
}

/// From a decoder that refuses a seek, from a parser that follows it and then has nothing to send,
/// and a video for comparison.
pub fn a_still_survives_seeks(subject: &Subject) {
    let folder = tempfile::tempdir().unwrap();
    let file = format!("location=\"{}/still.png\"", folder.path().display());
    finish(&launch(&format!("videotestsrc num-buffers=1 ! {CAPS} ! pngenc ! filesink {file}")))
        .unwrap();
    for second in [
        format!("filesrc {file} ! pngdec"),
        // With the `identity`, a request pad is there from the start.
        format!("filesrc {file} ! decodebin ! identity"),
        format!("videotestsrc ! {CAPS},framerate=5/1"),
    ] {
        let pipeline = launch(&format!(
            "videotestsrc pattern=checkers-2 ! {CAPS} ! {} name=e ! appsink name=out {second} ! e.{}",
            subject.name,
            pad(subject)
        ));
        let sink = pipeline.by_name("out").and_downcast::<gst_app::AppSink>().unwrap();
        pipeline.set_state(State::Paused).unwrap();
        let first = sink.try_pull_preroll(LONG).unwrap();
        for seconds in [4, 2] {
            pipeline.seek_simple(SeekFlags::FLUSH, ClockTime::from_seconds(seconds)).unwrap();
            let sample = sink.try_pull_preroll(LONG).expect("no frame after the seek");
            assert_eq!(sample.buffer().unwrap().pts(), Some(ClockTime::from_seconds(seconds)));
            let is_alike = bytes(sample.buffer().unwrap()) == bytes(first.buffer().unwrap());
            assert!(is_alike || second.starts_with("videotestsrc"), "{second}");
        }
        pipeline.set_state(State::Null).unwrap();
    }
}

/// Also from the end, and while frames flow: no frame may meet a picture from the other position.
pub fn seeks_keep_the_pairs(subject: &Subject) {
    let folder = tempfile::tempdir().unwrap();
    let [main, second] = ["snow", "ball"].map(|pattern| {
        let file = format!("location=\"{}/{pattern}.mkv\"", folder.path().display());
        let source =
            format!("videotestsrc pattern={pattern} num-buffers=20 ! {CAPS},framerate=10/1");
        finish(&launch(&format!("{source} ! matroskamux ! filesink {file}"))).unwrap();
        format!("filesrc {file} ! matroskademux ! identity")
    });
    let pipeline = launch(&format!(
        "{main} ! {} name=e ! appsink name=out sync=false {second} ! e.{}",
        subject.name,
        pad(subject)
    ));
    let sink = pipeline.by_name("out").and_downcast::<gst_app::AppSink>().unwrap();
    let rest = || -> Vec<_> {
        std::iter::from_fn(|| sink.try_pull_sample(LONG))
            .map(|s| bytes(s.buffer().unwrap()))
            .collect()
    };
    pipeline.set_state(State::Playing).unwrap();
    let all = rest();
    assert_eq!(all.len(), 20);
    for frame in [12, 0, 5, 19, 3] {
        for frame in [1, frame] {
            let flags = SeekFlags::FLUSH | SeekFlags::ACCURATE;
            pipeline.seek_simple(flags, ClockTime::from_mseconds(100 * frame)).unwrap();
            pipeline.state(LONG).0.unwrap();
        }
        let places: Vec<_> =
            rest().iter().map(|got| all.iter().position(|own| own == got)).collect();
        assert_eq!(places, (frame as usize..20).map(Some).collect::<Vec<_>>());
    }
    pipeline.set_state(State::Null).unwrap();
}

/// A tent that is two old or two new samples wide, whichever is more.
fn stretched(grid: &Grid, width: usize, height: usize) -> Grid {
    let weights = |old: usize, new: usize, i: usize| {
        let (ratio, place) = (old as f64 / new as f64, (i as f64 + 0.5) / new as f64);
        let tent = |j| 1.0 - (j as f64 + 0.5 - place * old as f64).abs() / ratio.max(1.0);
        (0..old as isize)
            .map(|j| (j, tent(j)))
            .filter(|&(_, weight)| weight > 0.0)
            .collect::<Vec<_>>()
    };
    Grid::new(width, height, |x, y| {
        let (across, mut sum, mut total) = (weights(grid.width, width, x), 0.0, 0.0);
        for (row, v) in weights(grid.height, height, y) {
            for &(column, u) in &across {
                (sum, total) = (sum + u * v * grid.at(column, row), total + u * v);
            }
        }
        sum / total
    })
}

pub fn any_size_is_stretched_over_the_frame(subject: &Subject) {
    let boxes = "regions=inside rectangles=40,20,30,10";
    for (format, [width, height], [frame_width, frame_height], properties) in [
        (Gray8, [32, 32], [100, 60], ""),
        (Rgb, [7, 150], [100, 60], boxes),
        (Gray16Be, [333, 1], [100, 60], ""),
        (Gbr10le, [1, 1], [100, 60], ""),
        (Gray8, [2500, 9], [2100, 12], "n-threads=3"),
    ] {
        let (frame, second) = (info(I420, frame_width, frame_height), info(format, width, height));
        let (small, picture) =
            (Grid::random(width, height, 0..=3, 1).map(|v| 85.0 * v), dim_picture(&frame, 0));
        let large = stretched(&small, frame_width, frame_height);
        let [got, expected] = [(second, small), (info(Gray16Le, frame_width, frame_height), large)]
            .map(|(info, grid)| {
                let rig = Rig::new(&format!("{} {properties}", subject.name));
                let mut rig = rig.with_still(&pad(subject), &info, &vec![grid; 3]);
                rig.set_caps(&frame.to_caps().unwrap());
                rig.run(&frame, &picture).remove(0)
            });
        assert!(
            got.mse(&expected) < 0.005 * expected.mse(&picture[0]).max(1.0),
            "{format} {width}x{height}"
        );
    }
}

/// A source that owns just the buffers that it is asked for never runs dry, and gets them back when
/// it drains.
pub fn held_buffers_are_asked_for(subject: &Subject) {
    let info = info(Gray8, 16, 16);
    let caps = info.to_caps().unwrap();
    let mut rig = Rig::new(&subject.name).with_side(&pad(subject), &info);
    rig.set_caps(&caps);
    let [_, asked] = [&rig.harness, rig.side.as_ref().unwrap()].map(|input| {
        let mut query = gst::query::Allocation::new(Some(&caps), true);
        assert!(input.srcpad().unwrap().peer_query(&mut query));
        let asked = query.allocation_pools().next().unwrap().2;
        assert!(asked > 0);
        asked
    });
    let pool = gst::BufferPool::new();
    let mut config = pool.config();
    config.set_params(Some(&caps), info.size() as u32, asked, asked);
    pool.set_config(config).unwrap();
    pool.set_active(true).unwrap();
    let at_once = gst::BufferPoolAcquireParams::with_flags(gst::BufferPoolAcquireFlags::DONTWAIT);
    let acquire = || pool.acquire_buffer(Some(&at_once)).expect("the pool is empty");
    for frame in 0..8 {
        let mut picture = acquire();
        picture.make_mut().copy_from_slice(0, &vec![9; info.size()]).unwrap();
        picture.make_mut().set_pts(FRAME * frame);
        rig.side.as_mut().unwrap().push(picture).unwrap();
        if frame > 0 {
            rig.process(dim_frame(&info, 0));
        }
    }
    assert!(rig.side.as_ref().unwrap().srcpad().unwrap().peer_query(&mut gst::query::Drain::new()));
    drop((0..asked).map(|_| acquire()).collect::<Vec<_>>());
    rig.process(dim_frame(&info, 0));
    pool.set_active(false).unwrap();
}

pub fn pads_are_freed(subject: &Subject) {
    let element = subject.element();
    let pad = second_pad(subject, &element);
    let weak = pad.downgrade();
    if pad.pad_template().unwrap().presence() == gst::PadPresence::Request {
        element.release_request_pad(&pad);
    } else {
        drop(element);
    }
    drop(pad);
    assert!(weak.upgrade().is_none());
}
