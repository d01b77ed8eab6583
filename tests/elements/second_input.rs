//! How the elements with two inputs pair their frames, as `bokehblur` shows it by its masks.

use gst::ClockTime;
use gst::prelude::*;
use gst_video::VideoFormat::{Gray8, I420, P01010le};

use crate::support::{FRAME, Grid, Rig, info, pack, unpack};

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
fn a_small_mask_is_white_in_its_own_range() {
    let (frame, picture) = (info(Gray8, 90, 50), [Grid::random(90, 50, 0..=255, 1)]);
    for (format, white) in [(Gray8, 255.0), (I420, 235.0), (P01010le, 940.0 * 255.0 / 1023.0)] {
        let mask = vec![Grid::flat(16, 16, white); 3];
        let mut rig =
            Rig::new("bokehblur radius=64").with_still("depth", &info(format, 16, 16), &mask);
        rig.set_caps(&frame.to_caps().unwrap());
        assert!(rig.run(&frame, &picture) == picture, "{format}");
    }
}

#[test]
fn boxes_count_on_frames_that_a_slow_mask_costs() {
    let (info, picture) = (info(Gray8, 16, 16), [Grid::random(16, 16, 0..=255, 1)]);
    let mut rig = Rig::new("bokehblur regions=inside region-hold=1").with_side("depth", &info);
    rig.set_caps(&info.to_caps().unwrap());
    let mut first = pack(&info, &picture);
    gst_video::VideoRegionOfInterestMeta::add(first.make_mut(), "face", (2, 2, 8, 8));
    rig.send(first);
    rig.harness.crank_single_clock_wait().unwrap();
    rig.bus.timed_pop_filtered(20 * ClockTime::SECOND, &[gst::MessageType::Qos]).unwrap();
    rig.side.as_mut().unwrap().push(pack(&info, &[Grid::flat(16, 16, 0.0)])).unwrap();
    assert!(rig.run(&info, &picture) != picture);
    assert_eq!(rig.harness.buffers_received(), 1);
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
