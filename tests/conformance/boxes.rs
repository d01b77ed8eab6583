//! No box stays unfiltered without a word on the bus.

use gst::MessageType::{Qos, Warning};
use gst_video::VideoFormat::{Gray8, Gray16Le, P016Le};
use gst_video::VideoInfo;

use crate::selection::{Area, holds, mixed, with_boxes};
use crate::subject::{Subject, bytes, dim_frame, dim_picture};
use crate::support::{FRAME, Grid, Rig, info, pack, unpack};

const FACE: Area = [20, 12, 30, 24];

fn with_face(buffer: gst::Buffer) -> gst::Buffer {
    with_boxes(buffer, &[("face", FACE)])
}

/// Whether the next frame, which has no metas, is changed.
fn still_filters(rig: &mut Rig, info: &VideoInfo) -> bool {
    bytes(&rig.process(dim_frame(info, 9))) != bytes(&dim_frame(info, 9))
}

pub fn boxes_on_a_late_frame_count(subject: &Subject) {
    let info = info(Gray8, 96, 64);
    let mut rig = subject.rig("regions=inside region-hold=1", &info);
    assert!(!still_filters(&mut rig, &info));
    let lateness = FRAME.nseconds() as i64 / 2;
    rig.harness.push_upstream_event(gst::event::Qos::new(
        gst::QOSType::Underflow,
        1.0,
        lateness,
        FRAME,
    ));
    rig.send(with_face(dim_frame(&info, 1)));
    assert!(still_filters(&mut rig, &info));
    assert!(rig.bus.pop_filtered(&[Qos]).is_some() && rig.harness.buffers_received() == 2);
}

pub fn held_boxes_last_as_long_as_the_size(subject: &Subject) {
    let first = info(Gray8, 96, 64);
    let mut rig = subject.rig("regions=inside region-hold=60", &first);
    rig.process(with_face(dim_frame(&first, 0)));
    let slower = VideoInfo::builder(Gray8, 96, 64).fps((25, 1)).build().unwrap();
    for (info, is_held) in
        [(slower, true), (info(Gray16Le, 96, 64), true), (info(Gray8, 64, 48), false)]
    {
        rig.set_caps(&info.to_caps().unwrap());
        assert_eq!(still_filters(&mut rig, &info), is_held, "{info:?}");
    }
}

/// Each route has the factor by which it enlarges.
pub fn a_box_over_the_corner_survives_converters(subject: &Subject) {
    let convert = "videoconvert dither=none ! capsfilter caps=video/x-raw,format=GRAY16_LE";
    let scale = |factor: f64| {
        let [width, height] = [120.0, 80.0].map(|length: f64| (factor * length).round());
        format!("videoscale ! capsfilter caps=video/x-raw,width={width},height={height}")
    };
    let routes = [
        ("identity".to_owned(), 1.0),
        (convert.to_owned(), 1.0),
        (scale(2.0), 2.0),
        (scale(0.7), 0.7),
        (format!("{convert} ! {}", scale(1.3)), 1.3),
    ];
    let given = info(Gray8, 120, 80);
    for (route, factor) in routes {
        let mut upstream = Rig::with_info(&route, &given);
        let frame =
            upstream.process(with_boxes(dim_frame(&given, 0), &[("face", [-10, -6, 50, 40])]));
        let info = upstream.output_info();
        let (mut whole, mut part) = (subject.rig("", &info), subject.rig("regions=inside", &info));
        for _ in 0..2 {
            let [whole, part] =
                [&mut whole, &mut part].map(|rig| unpack(&info, &rig.process(frame.clone())));
            let (plain, scaled) = (unpack(&info, &frame), |n: i32| (factor * f64::from(n)) as i32);
            let (visible, most) = ([0, 0, scaled(40), scaled(34)], [0, 0, scaled(51), scaled(41)]);
            assert!(part == mixed(&info, [&part, &whole], |x, y| holds(visible, x, y)), "{route}");
            assert!(part == mixed(&info, [&plain, &part], |x, y| holds(most, x, y)), "{route}");
        }
        let warnings: Vec<_> = std::iter::from_fn(|| part.message(Warning)).collect();
        assert_eq!(warnings.len(), usize::from(route != "identity"), "{route}: {warnings:?}");
    }
}

pub fn too_many_boxes_are_joined_and_none_is_dropped(subject: &Subject) {
    let (info, mut rng) = (info(Gray8, 256, 192), fastrand::Rng::with_seed(1));
    let mut whole = subject.rig("", &info);
    let mut part = subject.rig("regions=inside region-hold=0.11", &info);
    let mut seen: Vec<Vec<Area>> = Vec::new();
    for (seed, count) in (0..).zip([3000, 700, 700, 1, 0, 0, 0, 0]) {
        // No two of these overlap by half, so none is taken for another that has moved.
        let place = |_| [2 * rng.i32(0..96), 2 * rng.i32(0..96), 2, 2];
        seen.push((0..count).map(place).collect());
        let boxes: Vec<_> = seen[seed as usize].iter().map(|&area| ("thing", area)).collect();
        let plain = dim_picture(&info, seed);
        let output = unpack(&info, &part.process(with_boxes(pack(&info, &plain), &boxes)));
        let filtered = whole.run(&info, &plain);
        for &[left, top, ..] in seen.iter().rev().take(4).flatten() {
            let under = |grids: &[Grid]| grids[0].crop(left as usize, top as usize, 2, 2);
            assert!(under(&output) == under(&filtered), "frame {seed}: {left},{top}");
        }
        assert!(
            output == mixed(&info, [&plain, &output], |x, _| x < 192 && seed < 7),
            "frame {seed}"
        );
    }
}

/// A chroma sample takes the largest share of its pixels.
pub fn overlapping_feathers_give_the_largest_share(subject: &Subject) {
    let (info, [width, height]) = (info(P016Le, 121, 71), [121, 71]);
    let plain = unpack(&info, &dim_frame(&info, 3));
    let whole = subject.filter("", &info, &plain);
    for (seed, (count, feather)) in (0..).zip([(3, 200), (12, 30), (60, 9), (60, 60), (9, 2)]) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let area = |_| [rng.isize(-30..140), rng.isize(-30..90), rng.isize(1..12), rng.isize(1..9)];
        let areas: Vec<[isize; 4]> = (0..count).map(area).collect();
        let share = |x: isize, y: isize| {
            let ramp =
                |distance: isize| (1.0 - distance.max(0) as f64 / (feather as f64 + 1.0)).max(0.0);
            let near = |&[left, top, width, height]: &[isize; 4]| {
                ramp((left - x).max(x + 1 - left - width))
                    * ramp((top - y).max(y + 1 - top - height))
            };
            areas.iter().map(near).fold(0.0, f64::max)
        };
        let rectangles: String =
            areas.iter().map(|[x, y, w, h]| format!("{x},{y},{w},{h};")).collect();
        let line = format!("regions=inside region-feather={feather} rectangles=\"{rectangles}\"");
        let output = subject.filter(&line, &info, &plain);
        for (c, side) in [1, 2, 2].into_iter().enumerate() {
            let expected = whole[c].with(|x, y| {
                let pixels = (0..side * side).map(|i| (side * x + i % side, side * y + i / side));
                let shares = pixels.map(|(x, y)| share(x.min(width - 1), y.min(height - 1)));
                let old = plain[c].at(x, y);
                old + shares.fold(0.0, f64::max) * (whole[c].at(x, y) - old)
            });
            let allowed = 0.005 + whole[c].max_difference(&plain[c]) / 500.0;
            assert!(output[c].max_difference(&expected) <= allowed, "component {c}: {line}");
        }
    }
}

/// Adds an empty meta under the names that GStreamer's analytics library registers.
#[cfg(not(feature = "analytics"))]
#[allow(unsafe_code)]
fn with_analytics_meta(mut buffer: gst::Buffer) -> gst::Buffer {
    use gst::ffi::*;
    use std::ptr::{null, null_mut};
    static ONCE: std::sync::Once = std::sync::Once::new();
    extern "C" fn init(_: *mut GstMeta, _: glib::ffi::gpointer, _: *mut GstBuffer) -> i32 {
        1
    }
    let name = c"GstAnalyticsRelationMeta".as_ptr();
    // SAFETY: the names are static, the list of tags ends with NULL, and the buffer is writable.
    unsafe {
        ONCE.call_once(|| {
            let api = c"GstAnalyticsRelationMetaAPI".as_ptr();
            let api = gst_meta_api_type_register(api, [null()].as_mut_ptr());
            gst_meta_register(api, name, size_of::<GstMeta>(), Some(init), None, None);
        });
        gst_buffer_add_meta(buffer.make_mut().as_mut_ptr(), gst_meta_get_info(name), null_mut());
    }
    buffer
}

/// This build cannot read them. It says so once, and filters what they may have meant.
#[cfg(not(feature = "analytics"))]
pub fn detected_objects_are_not_missed(subject: &Subject) {
    let info = info(Gray8, 96, 64);
    let frame = |seed| with_analytics_meta(dim_frame(&info, seed));
    for side in ["inside", "outside"] {
        let (mut whole, mut part) =
            (subject.rig("", &info), subject.rig(&format!("regions={side}"), &info));
        assert!(bytes(&part.process(frame(0))) == bytes(&whole.process(frame(0))));
        let (plain, filtered) = (unpack(&info, &frame(1)), unpack(&info, &whole.process(frame(1))));
        let chosen = |x, y| holds(FACE, x, y) == (side == "inside");
        assert!(
            unpack(&info, &part.process(with_face(frame(1))))
                == mixed(&info, [&plain, &filtered], chosen)
        );
        assert!(part.message(Warning).unwrap().contains("'analytics' feature"));
        assert_eq!((part.message(Warning), whole.message(Warning)), (None, None));
    }
}

#[cfg(feature = "analytics")]
pub fn detected_objects_are_not_missed(subject: &Subject) {
    use gst_analytics::prelude::*;
    let (info, face) = (info(Gray8, 96, 64), [-3, 10, 30, 20]);
    let plain = dim_picture(&info, 5);
    let mut buffer = pack(&info, &plain);
    let mut meta = gst_analytics::AnalyticsRelationMeta::add(buffer.make_mut());
    for (label, [x, y, width, height]) in [("face", face), ("car", [50, 30, 20, 20])] {
        meta.add_od_mtd(glib::Quark::from_str(label), x, y, width, height, 0.9).unwrap();
    }
    let output =
        unpack(&info, &subject.rig("regions=inside region-labels=face", &info).process(buffer));
    assert!(
        output
            == mixed(&info, [&plain, &subject.filter("", &info, &plain)], |x, y| holds(face, x, y))
    );
}
