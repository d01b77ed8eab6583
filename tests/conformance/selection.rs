//! Regions and holes.

use gst::prelude::*;
use gst_video::VideoFormat::{self, *};
use gst_video::{VideoCropMeta, VideoInfo, VideoInterlaceMode, VideoRegionOfInterestMeta};

use crate::subject::{Subject, bytes, dim_frame, dim_picture, restride, with_meta};
use crate::support::{FRAME, Grid, Rig, info, pack, unpack};

/// x, y, width and height.
pub type Area = [i32; 4];

pub fn holds([left, top, width, height]: Area, x: usize, y: usize) -> bool {
    (left..left + width).contains(&(x as i32)) && (top..top + height).contains(&(y as i32))
}

pub fn with_boxes(mut buffer: gst::Buffer, boxes: &[(&str, Area)]) -> gst::Buffer {
    for &(label, area) in boxes {
        VideoRegionOfInterestMeta::add(buffer.make_mut(), label, area.map(|n| n as u32).into());
    }
    buffer
}

/// `filtered` in the samples of which any pixel is chosen, and `plain` in the others.
pub fn mixed(
    info: &VideoInfo,
    [plain, filtered]: [&[Grid]; 2],
    chosen: impl Fn(usize, usize) -> bool,
) -> Vec<Grid> {
    let fields = if info.is_interlaced() && info.height() > 1 { 2 } else { 1 };
    let channel = |c: usize| {
        let (across, down) =
            (1 << info.format_info().w_sub()[c], 1 << info.format_info().h_sub()[c]);
        plain[c].with(|x, y| {
            let (column, row) = (x as usize, y as usize);
            let mut rows = (0..down)
                .map(|i| (row / fields * down + i) * fields + row % fields)
                .filter(|&y| y < info.height() as usize);
            let is_chosen = rows.any(|y| {
                (column * across..(info.width() as usize).min((column + 1) * across))
                    .any(|x| chosen(x, y))
            });
            if is_chosen { filtered[c].at(x, y) } else { plain[c].at(x, y) }
        })
    };
    (0..plain.len()).map(channel).collect()
}

/// Settings under which an element works by parts of the frame, or by another method.
fn variants(subject: &Subject) -> Vec<&'static str> {
    let has = |name: &str| subject.element().find_property(name).is_some();
    let mut variants = vec![""];
    variants.extend(has("weighting").then_some("weighting=none radius=3"));
    variants.extend(has("weighting").then_some("weighting=none radius=3 effort=fast"));
    variants.extend(has("sigma").then_some("method=log sigma=1.3 chroma=true threshold=9"));
    variants.extend(has("weak").then_some("radius=5"));
    variants.extend((has("weighting") && has("method")).then_some("method=bilateral"));
    variants
}

pub fn chosen_pixels_are_as_in_a_whole_frame_and_others_stay(subject: &Subject) {
    let (formats, variants) = (subject.formats(), variants(subject));
    for (seed, &format) in
        (0..).zip(formats.iter().chain(&[I420, Nv12, Yuy2, Uyvy, Bgrx, Gray8, I420, Yuy2]))
    {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (width, height) = (rng.i32(150..260), 4 * rng.i32(20..36) + i32::from(seed % 4 == 1));
        let mode = if seed % 4 == 3 {
            VideoInterlaceMode::Interleaved
        } else {
            VideoInterlaceMode::Progressive
        };
        let info = VideoInfo::builder(format, width as u32, height as u32)
            .fps((30, 1))
            .interlace_mode(mode)
            .build()
            .unwrap();
        let mut area =
            |_| [rng.i32(-20..width + 5), rng.i32(-20..height + 5), rng.i32(0..40), rng.i32(0..30)];
        let areas: Vec<Area> = (0..[1, 2, 3, 5, 90][seed as usize % 5]).map(&mut area).collect();
        let (fixed, detected) = areas.split_at(areas.len() / 2);
        let rectangles: String =
            fixed.iter().map(|[x, y, w, h]| format!("{x},{y},{w},{h};")).collect();
        let (side, own) =
            (if seed % 3 == 2 { "outside" } else { "inside" }, rng.choice(&variants).unwrap());
        let stored = restride(&info, |natural| natural + 8 * (seed % 2) as i32, 0);
        let (mut whole, mut part) = (
            subject.rig(own, &info),
            subject.rig(&format!("{own} regions={side} rectangles=\"{rectangles}\""), &info),
        );
        for frame in 0..2 {
            let input = with_meta(&stored, &dim_picture(&info, 2 * seed + frame), 7);
            let (plain, filtered) =
                (unpack(&stored, &input), unpack(&stored, &whole.process(input.clone())));
            let boxes: Vec<_> = detected.iter().map(|&area| ("thing", area)).collect();
            let output = unpack(&stored, &part.process(with_boxes(input, &boxes)));
            let chosen = |x, y| areas.iter().any(|&area| holds(area, x, y)) == (side == "inside");
            assert!(
                output == mixed(&info, [&plain, &filtered], chosen),
                "seed {seed}: {format} {side} {own}"
            );
        }
    }
}

/// A frame's metas, and the boxes that are to be filtered in it.
type Frame<'a> = (&'a [(&'a str, Area)], &'a [Area]);

fn assert_chooses(subject: &Subject, properties: &str, frames: &[Frame]) {
    let info = info(Gray8, 96, 64);
    let (mut whole, mut part) =
        (subject.rig("", &info), subject.rig(&format!("regions=inside {properties}"), &info));
    for (seed, (boxes, expected)) in (0..).zip(frames) {
        let plain = dim_picture(&info, seed);
        let output = unpack(&info, &part.process(with_boxes(pack(&info, &plain), boxes)));
        let chosen = |x, y| expected.iter().any(|&area| holds(area, x, y));
        assert!(
            output == mixed(&info, [&plain, &whole.run(&info, &plain)], chosen),
            "{properties}: frame {seed}"
        );
    }
}

pub fn labels_margin_and_hold_choose_the_boxes(subject: &Subject) {
    let (face, car, plate) = ([10, 10, 20, 10], [50, 30, 21, 21], [70, 3, 9, 5]);
    let all = [("face", face), ("car", car), ("number plate", plate)];
    assert_chooses(subject, "region-labels=\"face, number plate\"", &[(&all, &[face, plate])]);
    assert_chooses(subject, "region-labels=dog rectangles=1,2,3,4", &[(&all, &[[1, 2, 3, 4]])]);
    assert_chooses(subject, "region-margin=0.2", &[(&all[..1], &[[6, 8, 28, 14]])]);
    let moved = [12, 10, 20, 10];
    let held: [Frame; 5] = [
        (&all[..2], &[face, car]),
        (&[("face", moved)], &[moved, car]),
        (&[], &[moved, car]),
        (&[], &[moved]),
        (&[], &[]),
    ];
    assert_chooses(subject, "region-hold=0.07", &held);
    assert_chooses(subject, "", &[(&all[..1], &[face]), (&[], &[])]);
}

pub fn a_flush_ends_the_hold(subject: &Subject) {
    let info = info(Gray8, 64, 48);
    let mut rig = subject.rig("regions=inside region-hold=60", &info);
    rig.process(with_boxes(dim_frame(&info, 0), &[("face", [4, 4, 30, 30])]));
    let mut later = dim_frame(&info, 1);
    later.make_mut().set_pts(FRAME * 300);
    assert!(bytes(&rig.exchange(later)) != bytes(&dim_frame(&info, 1)));
    rig.flush();
    assert!(bytes(&rig.process(dim_frame(&info, 2))) == bytes(&dim_frame(&info, 2)));
}

pub fn a_feather_blends_outside_the_box_once(subject: &Subject) {
    let info = info(Gray16Le, 96, 64);
    let plain = dim_picture(&info, 3);
    let whole = subject.filter("", &info, &plain).remove(0);
    for side in ["inside", "outside"] {
        let line =
            format!("regions={side} region-feather=7 rectangles=30,20,20,15;30,20,20,15;32,22,5,5");
        let expected = whole.with(|x, y| {
            let ramp = |distance: isize| (1.0 - distance.max(0) as f64 / 8.0).max(0.0);
            let near = ramp((30 - x).max(x - 49)) * ramp((20 - y).max(y - 34));
            let share = if side == "inside" { near } else { 1.0 - near };
            plain[0].at(x, y) + share * (whole.at(x, y) - plain[0].at(x, y))
        });
        let allowed = 0.005 + whole.max_difference(&plain[0]) / 500.0;
        assert!(
            subject.filter(&line, &info, &plain)[0].max_difference(&expected) <= allowed,
            "{side}"
        );
    }
}

/// A meta's box is in the stored frame, and a rectangle in the visible picture.
pub fn boxes_follow_a_crop_meta(subject: &Subject) {
    let (stored, visible) = (info(I420, 120, 80), info(I420, 90, 60));
    let run = |properties: &str| {
        let mut buffer = with_boxes(
            with_meta(&stored, &dim_picture(&stored, 4), 0),
            &[("face", [4, 30, 31, 9])],
        );
        VideoCropMeta::add(buffer.make_mut(), (10, 6, 90, 60));
        unpack(&stored, &subject.rig(properties, &visible).process(buffer))
    };
    let plain = unpack(&stored, &dim_frame(&stored, 4));
    let chosen = |x, y| holds([4, 30, 31, 9], x, y) || holds([80, 56, 40, 40], x, y);
    assert!(
        run("regions=inside rectangles=70,50,40,40") == mixed(&stored, [&plain, &run("")], chosen)
    );
}

pub fn malformed_rectangles_are_an_error(subject: &Subject) {
    let info = info(Gray8, 32, 32);
    for text in
        ["1,2,3", "1,2,3,4,5", "a,b,c,d", "1,2,-3,4", "1,2,3,4;5", "1.5,2,3,4", "1,2,3,99999999999"]
    {
        let mut rig = subject.rig("regions=inside", &info);
        rig.element.set_property("rectangles", text);
        assert!(rig.refusal(dim_frame(&info, 0)).contains("Bad rectangles"), "{text}");
    }
}

pub fn wild_boxes_are_clipped(subject: &Subject) {
    let huge = [0, 0, -1, -1];
    assert_chooses(subject, "region-margin=10", &[(&[("all", huge)], &[[0, 0, 96, 64]])]);
    assert_chooses(subject, "", &[(&[("far", [i32::MAX, i32::MIN, i32::MAX, 5])], &[])]);
}

fn is_hole(x: isize, y: isize) -> bool {
    x < 40 || (y / 2 * 7 + x / 2 * 3) % 23 == 0 || (60..80).contains(&x) && (20..36).contains(&y)
}

/// The second input is another picture, which has no holes.
fn rig_with_plain_guide(subject: &Subject, properties: &str, format: VideoFormat) -> Rig {
    let mut rig = Rig::new(&format!("{} {properties}", subject.name));
    if let Some(pad) = subject.second_pad() {
        rig = rig.with_still(&pad, &info(Gray8, 120, 64), &[Grid::flat(120, 64, 100.0)]);
    }
    rig.set_caps(&info(format, 120, 64).to_caps().unwrap());
    rig
}

pub fn what_is_transparent_stays_and_has_no_effect(subject: &Subject) {
    for format in subject.formats().into_iter().filter(|&format| info(format, 2, 2).has_alpha()) {
        let info = info(format, 120, 64);
        let [dark, bright] = [0.0, 255.0].map(|hidden| {
            let mut rig = rig_with_plain_guide(subject, "holes=transparent", format);
            [0, 1].map(|seed| {
                let mut picture = unpack(&info, &dim_frame(&info, seed));
                for (c, channel) in picture.iter_mut().enumerate() {
                    let step = (120 / channel.width) as isize;
                    *channel = channel.with(|x, y| match (c, is_hole(step * x, step * y)) {
                        (3, hole) => {
                            if hole {
                                0.0
                            } else {
                                channel.at(x, y).max(1.0)
                            }
                        }
                        (_, true) => hidden,
                        _ => channel.at(x, y),
                    });
                }
                let output = rig.run(&info, &picture);
                let visible = |x, y| !is_hole(x as isize, y as isize);
                assert!(
                    output != picture && output == mixed(&info, [&picture, &output], visible),
                    "{format}"
                );
                mixed(&info, [&unpack(&info, &dim_frame(&info, 0)), &output], visible)
            })
        });
        assert!(dark == bright, "{format}");
    }
}

pub fn zeros_stay_and_pull_nothing_down(subject: &Subject) {
    for format in [Gray8, Gray16Le, Gray16Be] {
        let (info, flat) = (info(format, 120, 64), Grid::flat(120, 64, 30.0));
        let run = |properties, picture: Grid| {
            rig_with_plain_guide(subject, properties, format).run(&info, &[picture]).remove(0)
        };
        let punch =
            |picture: &Grid| picture.with(|x, y| f64::from(!is_hole(x, y)) * picture.at(x, y));
        assert!(
            run("holes=zero", punch(&flat)).max_difference(&punch(&run("", flat))) <= 0.01,
            "{format}"
        );
        let output =
            run("holes=zero", punch(&Grid::random(120, 64, 0..=1, 1).map(|v| 1.0 + 99.0 * v)));
        assert!(
            (0..64).all(|y| (0..120).all(|x| (output.at(x, y) == 0.0) == is_hole(x, y))),
            "{format}"
        );
    }
}

/// Away from the holes, a picture that lies among them comes out as it does alone.
pub fn holes_are_not_metered(subject: &Subject) {
    let picture = Grid::new(192, 128, |x, y| 15.0 + 12.0 * ((x / 24 + y / 16) % 3) as f64)
        .noisy(2.0, 1)
        .rounded();
    let among = Grid::new(384, 256, |x, y| {
        f64::from(x < 192 && y < 128) * picture.at(x as isize, y as isize)
    });
    let [alone, among] = [&picture, &among].map(|grid| {
        let info = info(Gray8, grid.width, grid.height);
        let mut rig = Rig::new(&format!("{} holes=zero", subject.name));
        if let Some(pad) = subject.second_pad() {
            rig = rig.with_still(&pad, &info, &[grid.with(|x, y| picture.at(x, y))]);
        }
        rig.set_caps(&info.to_caps().unwrap());
        rig.run(&info, std::slice::from_ref(grid))[0].crop(0, 0, 160, 96)
    });
    let change = alone.mse(&picture.crop(0, 0, 160, 96));
    assert!(among.mse(&alone) <= 0.02 * change, "{} of {change}", among.mse(&alone));
}
