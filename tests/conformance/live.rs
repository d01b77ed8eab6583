use gst::ClockTime;
use gst_controller::prelude::*;
use gst_video::VideoFormat::*;

use crate::subject::{
    Subject, describes_input, dim_frame, dim_picture, extreme_values, numeric_range,
};
use crate::support::{FRAME, finish};

const SOURCE: &str =
    "videotestsrc num-buffers=60 ! video/x-raw,format=GRAY8,width=320,height=240,framerate=30/1";

/// All on one running element, so every change is a live one.
pub fn properties_read_back_and_work_at_their_limits(subject: &Subject) {
    for format in [Nv12, Gray16Le] {
        let info = subject.info(format, 41, 23);
        let mut rig = subject.rig("", &info);
        for spec in subject.properties() {
            let name = spec.name();
            assert!(
                spec.flags()
                    .contains(gst::PARAM_FLAG_CONTROLLABLE | gst::PARAM_FLAG_MUTABLE_PLAYING)
            );
            let read = |element: &gst::Element| element.property_value(name).serialize().unwrap();
            assert_eq!(read(&rig.element), spec.default_value().serialize().unwrap(), "{name}");
            for text in extreme_values(&spec) {
                let value = glib::Value::deserialize_with_pspec(&text, &spec).unwrap();
                rig.element.set_property_from_value(name, &value);
                assert_eq!(read(&rig.element), value.serialize().unwrap(), "{name}");
                if !describes_input(&spec) {
                    let output = rig.run(&info, &dim_picture(&info, 1));
                    assert!(output[0].max() > 0.0, "{name}={text} gives black");
                }
            }
            rig.element.set_property_from_value(name, spec.default_value());
        }
    }
}

/// A frame gets the value for its own time, and looks as if that had been set by hand.
pub fn controller_drives_properties(subject: &Subject) {
    let info = subject.info(Gray8, 32, 32);
    for spec in subject.properties().iter().filter(|spec| spec.value_type() == f64::static_type()) {
        let (least, most) = numeric_range(spec).unwrap();
        let (mut driven, mut by_hand) = (subject.rig("", &info), subject.rig("", &info));
        let source = gst_controller::InterpolationControlSource::new();
        source.set_mode(gst_controller::InterpolationMode::Linear);
        source.set(ClockTime::ZERO, 0.0);
        source.set(4 * FRAME, 1.0);
        let binding =
            gst_controller::DirectControlBinding::new(&driven.element, spec.name(), &source);
        driven.element.add_control_binding(&binding).unwrap();
        for frame in 0..5 {
            let picture = dim_picture(&info, frame);
            let output = driven.run(&info, &picture);
            let value: f64 = driven.element.property(spec.name());
            assert!(
                (value - (least + (most - least) * frame as f64 / 4.0)).abs() < 1e-6,
                "{}",
                spec.name()
            );
            by_hand.element.set_property(spec.name(), value);
            assert!(output == by_hand.run(&info, &picture), "{}", spec.name());
        }
    }
}

pub fn flush_forgets_the_past(subject: &Subject) {
    let info = subject.info(I420, 64, 48);
    let mut rig = subject.rig("", &info);
    let first = rig.run(&info, &dim_picture(&info, 1));
    let mut brighter = dim_picture(&info, 2);
    brighter[0] = brighter[0].map(|v| v + 5.0);
    rig.run(&info, &brighter);
    rig.flush();
    assert!(rig.run(&info, &dim_picture(&info, 1)) == first);
}

pub fn a_new_frame_rate_keeps_the_past(subject: &Subject) {
    let info = subject.info(I420, 64, 48);
    let (mut steady, mut switched) = (subject.rig("", &info), subject.rig("", &info));
    for frame in 0..6 {
        if frame == 4 {
            let mut caps = info.to_caps().unwrap();
            caps.make_mut().set("framerate", gst::Fraction::new(25, 1));
            switched.set_caps(&caps);
        }
        let mut picture = dim_picture(&info, 1);
        picture[0] = picture[0].noisy(3.0, frame).map(|v| v + frame as f64);
        assert!(switched.run(&info, &picture) == steady.run(&info, &picture), "frame {frame}");
    }
}

pub fn seeks(subject: &Subject) {
    let pipeline = subject.pipeline(&SOURCE.replace("num-buffers=60", ""), "appsink name=out");
    let sink = pipeline.by_name("out").and_downcast::<gst_app::AppSink>().unwrap();
    pipeline.set_state(gst::State::Paused).unwrap();
    for seconds in [None, Some(5), Some(1), Some(3)] {
        if let Some(seconds) = seconds {
            pipeline.seek_simple(gst::SeekFlags::FLUSH, ClockTime::from_seconds(seconds)).unwrap();
        }
        let sample = sink.try_pull_preroll(20 * ClockTime::SECOND).expect("no frame after a seek");
        let (pts, segment) = (sample.buffer().unwrap().pts(), sample.segment().unwrap());
        assert_eq!(pts, Some(ClockTime::from_seconds(seconds.unwrap_or(0))));
        assert_eq!(
            segment.downcast_ref::<ClockTime>().unwrap().to_running_time(pts),
            Some(ClockTime::ZERO)
        );
    }
    pipeline.set_state(gst::State::Null).unwrap();
}

pub fn late_frames_are_dropped(subject: &Subject) {
    let info = subject.info(Gray8, 16, 16);
    for qos in [true, false] {
        let mut rig = subject.rig(&format!("qos={qos}"), &info);
        rig.process(dim_frame(&info, 0));
        let late = gst::event::Qos::new(
            gst::QOSType::Underflow,
            2.0,
            5 * FRAME.nseconds() as i64 / 2,
            ClockTime::ZERO,
        );
        rig.harness.push_upstream_event(late);
        for frame in [1, 20] {
            let mut buffer = dim_frame(&info, 0);
            buffer.make_mut().set_pts(FRAME * frame);
            rig.push(buffer).unwrap();
        }
        let next = rig.harness.pull().unwrap();
        assert_eq!(next.pts(), Some(FRAME * if qos { 20 } else { 1 }));
        assert_eq!(next.flags().contains(gst::BufferFlags::DISCONT), qos);
        let message = rig.bus.pop_filtered(&[gst::MessageType::Qos]);
        assert_eq!(message.is_some(), qos);
        if let Some(gst::MessageView::Qos(report)) = message.as_ref().map(|message| message.view())
        {
            assert_eq!((report.get().1, report.get().2), (Some(FRAME), Some(FRAME)));
            assert_eq!((report.values().1, report.stats().1.value()), (2.0, 1));
        }
    }
}

pub fn sixteen_pipelines_finish(subject: &Subject) {
    let source = SOURCE.replace("60", "8").replace("320,height=240", "800,height=600");
    let pipelines = [(); 16].map(|()| subject.pipeline(&source, "fakesink"));
    pipelines.iter().for_each(|pipeline| _ = pipeline.set_state(gst::State::Playing).unwrap());
    pipelines.iter().for_each(|pipeline| finish(pipeline).unwrap());
    let workers = crate::isolated::thread_names()
        .iter()
        .filter(|name| name.starts_with("edgeaware-"))
        .count();
    assert!(
        workers <= std::thread::available_parallelism().unwrap().get(),
        "{workers} pool threads"
    );
}
