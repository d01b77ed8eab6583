//! What an element keeps from frame to frame to save time must never show.

use gst::prelude::*;
use gst_video::VideoFormat::{Gray8, Gray16Le, I420, Yuy2};
use gst_video::{
    VideoBufferFlags, VideoCropMeta, VideoFrameFlags, VideoInfo, VideoInterlaceMode, VideoMeta,
    prelude::*,
};

use crate::selection::with_boxes;
use crate::subject::{Subject, bytes, describes_input, dim_frame, extreme_values};
use crate::support::{Grid, Rig, info, pack};

/// With a still on the second input, if there is one.
fn rig(subject: &Subject, properties: &str, frame: &VideoInfo, still_size: usize) -> Rig {
    let mut rig = Rig::new(&format!("{} {properties}", subject.name));
    if let Some(pad) = subject.second_pad() {
        let still = [Grid::random(still_size, still_size, 0..=255, 1)];
        rig = rig.with_still(&pad, &info(Gray8, still_size, still_size), &still);
    }
    rig.set_caps(&frame.to_caps().unwrap());
    rig
}

pub fn a_changed_setting_counts_at_once(subject: &Subject) {
    let (info, mut rng) = (subject.info(I420, 40, 40), fastrand::Rng::with_seed(1));
    let has_past = subject.element().find_property("temporal").is_some();
    let (mut running, mut specs) = (rig(subject, "", &info, 40), subject.properties());
    specs.retain(|spec| !describes_input(spec) && !spec.name().starts_with("region"));
    for step in 0..150 {
        let spec = rng.choice(&specs).unwrap();
        match rng.bool() {
            true => running.element.set_property_from_value(spec.name(), spec.default_value()),
            false => {
                let value = rng.choice(extreme_values(spec)).unwrap();
                running.element.set_property_from_str(spec.name(), &value);
            }
        }
        if has_past {
            running.flush();
        }
        let mut fresh = rig(subject, "", &info, 40);
        for name in specs.iter().map(|spec| spec.name()) {
            fresh.element.set_property_from_value(name, &running.element.property_value(name));
        }
        let [kept, new] = [&mut running, &mut fresh].map(|rig| rig.process(dim_frame(&info, 1)));
        assert!(bytes(&kept) == bytes(&new), "step {step}: {}", spec.name());
    }
}

pub fn the_same_memory_in_another_layout_is_another_picture(subject: &Subject) {
    let (frame, stored) = (info(Gray8, 32, 32), info(Gray8, 64, 32));
    let both = pack(&stored, &[Grid::random(64, 32, 0..=255, 1)]);
    let start = || {
        let mut rig = Rig::new(&subject.name).with_side(&subject.second_pad().unwrap(), &stored);
        rig.set_caps(&frame.to_caps().unwrap());
        rig
    };
    let filter = |rig: &mut Rig, (left, width)| {
        let mut part = both.copy();
        VideoCropMeta::add(part.make_mut(), (left, 0, width, 32));
        rig.side.as_mut().unwrap().push(part).unwrap();
        bytes(&rig.exchange(dim_frame(&frame, 1)))
    };
    let mut running = start();
    for crop in [(0, 32), (0, 32), (32, 32), (0, 16), (0, 16), (16, 16), (0, 32)] {
        assert!(filter(&mut running, crop) == filter(&mut start(), crop), "{crop:?}");
    }
}

pub fn a_still_serves_moving_boxes_holes_and_fields(subject: &Subject) {
    let frame = VideoInfo::builder(I420, 96, 96).interlace_mode(VideoInterlaceMode::Mixed);
    let frame = frame.fps((30, 1)).build().unwrap();
    let by_parts = if subject.name == "jointsmooth" { "weighting=none" } else { "radius=3" };
    for (own, still_size) in [("", 96), ("", 20), (by_parts, 96)] {
        let start =
            || rig(subject, &format!("{own} regions=inside holes=zero"), &frame, still_size);
        let mut running = start();
        for step in 0..12 {
            let input = || {
                let mut buffer = dim_frame(&frame, 1);
                if step % 4 == 2 {
                    buffer.make_mut().copy_from_slice(100 * step as usize, &[0; 900]).unwrap();
                }
                if step / 3 % 2 == 1 {
                    buffer.make_mut().set_video_flags(VideoBufferFlags::INTERLACED);
                }
                with_boxes(buffer, &[("a", [2 * step, 4, 9, 9]), ("b", [70, 80 - step, 12, 9])])
            };
            let (kept, new) = (running.process(input()), start().process(input()));
            assert!(bytes(&kept) == bytes(&new), "{own} {still_size}: frame {step}");
        }
    }
}

/// Some of what follows from a still is kept only once it has served 16 whole pictures.
pub fn a_still_that_stays_long_gives_what_a_new_one_does(subject: &Subject) {
    if subject.name != "jointsmooth" {
        let changes = ["radius=3", "aperture=square", "focus=0.2", "regions=inside", "holes=zero"];
        return stays_long(subject, "", &changes);
    }
    stays_long(
        subject,
        "",
        &[
            "epsilon=0.02",
            "radius=3",
            "weighting=variance",
            "effort=fast",
            "radius=2",
            "weighting=none",
            "regions=inside",
            "effort=best",
            "holes=zero",
            "weighting=log",
        ],
    );
    let changes = ["sigma-range=60", "sigma-space=2.5", "sigma-space=0.5", "regions=inside"];
    stays_long(subject, "method=bilateral", &changes);
}

/// From the `first` properties on, the still changes once, and then one property after another.
fn stays_long(subject: &Subject, first: &str, changes: &[&str]) {
    // The last is cut into two tiles.
    for (format, width, height) in [(I420, 75, 43), (Yuy2, 64, 32), (Gray16Le, 2090, 5)] {
        let (frame, side) = (info(format, width, height), info(Gray8, 8, 4));
        let stills = [1, 2].map(|seed| pack(&side, &[Grid::random(8, 4, 0..=255, seed)]));
        let start = |properties: &str| {
            let line = format!("{} n-threads=3 {properties}", subject.name);
            let mut rig = Rig::new(&line).with_side(&subject.second_pad().unwrap(), &side);
            rig.set_caps(&frame.to_caps().unwrap());
            rig
        };
        let picture = dim_frame(&frame, 1);
        let filter = |rig: &mut Rig, still: usize, step: usize| {
            let mut input = picture.copy_deep().unwrap();
            // Holes that stay just long enough, and then grow.
            input.make_mut().copy_from_slice(width, &vec![0; step / 18 * 20]).unwrap();
            let area = [width * 3 / 5 + step % 5, height / 2, width, height].map(|n| n as i32);
            rig.side.as_mut().unwrap().push(stills[still].copy()).unwrap();
            bytes(&rig.exchange(with_boxes(input, &[("a", area)])))
        };
        let (mut running, mut properties) = (start(first), first.to_owned());
        for (round, change) in ["", ""].iter().chain(changes).enumerate() {
            if let Some((name, value)) = change.split_once('=') {
                running.element.set_property_from_str(name, value);
                properties += &format!(" {change}");
            }
            let (still, last) = (round.min(1), if properties.contains("inside") { 89 } else { 17 });
            for step in 0..=last {
                let kept = filter(&mut running, still, step);
                if step == 0 || step == last {
                    let new = filter(&mut start(&properties), still, step);
                    assert!(kept == new, "{format} {properties}: round {round}, frame {step}");
                }
            }
        }
    }
}

/// Stored like a progressive frame, the second field of I420 can lack its last row of chroma.
pub fn a_still_that_stays_long_serves_fields_of_any_height(subject: &Subject) {
    let variants: &[&str] = match subject.name.as_str() {
        "jointsmooth" => &["", "effort=fast", "method=bilateral sigma-range=80"],
        _ => &[""],
    };
    for (height, properties) in (1..=11).flat_map(|n| variants.iter().map(move |&own| (n, own))) {
        let (width, stored) =
            (2 * height - 1, info(I420, 2 * height as usize - 1, height as usize));
        let frame = VideoInfo::builder(I420, width, height).fps((30, 1));
        let frame = frame.interlace_mode(VideoInterlaceMode::Interleaved).build().unwrap();
        for layout in [&frame, &stored] {
            let mut input = dim_frame(layout, 1);
            let (flags, offsets, strides) =
                (VideoFrameFlags::empty(), layout.offset(), layout.stride());
            VideoMeta::add_full(input.make_mut(), flags, I420, width, height, offsets, strides)
                .unwrap();
            let mut rig = rig(subject, properties, &frame, 7);
            let [first, .., last] =
                [(); 34].map(|()| bytes(&rig.process(input.copy_deep().unwrap())));
            assert!(first == last, "{properties}: height {height}, {offsets:?}");
        }
    }
}
