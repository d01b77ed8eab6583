use gst::ClockTime;
use gst::prelude::*;
use gst_video::VideoFormat::Gray8;
use gst_video::VideoInfo;

use crate::support::{Grid, Rig, filter_grey, info, pack, photo, to_level, to_light, unpack};

const SIZE: (usize, usize) = (320, 200);

fn scene(name: &str) -> Grid {
    Grid::luma(&photo(name)).resized(SIZE.0, SIZE.1)
}

fn dark(grid: &Grid) -> Grid {
    grid.darkened(50.0)
}

/// Each frame with fresh noise of this strength, at 30 fps.
fn play(properties: &str, noise: f64, frames: impl IntoIterator<Item = Grid>) -> Vec<Grid> {
    let info = info(Gray8, SIZE.0, SIZE.1);
    let mut rig = Rig::with_info(&format!("lowlightenhance {properties}"), &info);
    (0..)
        .zip(frames)
        .map(|(seed, frame)| rig.run(&info, &[frame.noisy(noise, seed)]).remove(0))
        .collect()
}

#[test]
fn a_blinking_lamp_does_not_move_the_rest() {
    let room = dark(&scene("coffee"));
    // A long bright tail puts the scene between a room and a night, where metering is touchiest.
    let touchy = room.with(|x, y| if y > 192 { x as f64 / 2.5 } else { room.at(x, y) });
    for room in [room, touchy] {
        let lit = room.with(|x, y| {
            if (101..117).contains(&x) && (21..37).contains(&y) { 255.0 } else { room.at(x, y) }
        });
        for phase in [0, 1] {
            let frames = (0..75)
                .map(|i| if (i * 4 / 30 + phase) % 2 == 0 { room.clone() } else { lit.clone() });
            let means: Vec<f64> = play("", 1.0, frames)
                .iter()
                .map(|frame| frame.crop(0, 50, 320, 150).mean())
                .collect();
            let swing = means.iter().copied().fold(0.0, f64::max)
                - means.iter().copied().fold(255.0, f64::min);
            assert!(swing <= 3.0, "{swing}");
        }
    }
}

#[test]
fn a_slow_fade_into_passthrough_has_no_step() {
    let lit = scene("chelsea").map(|v| 1.15 * v);
    let frames: Vec<Grid> =
        (0..330).map(|i| lit.map(|v| v * (0.1f64 * 1.012f64.powi(i)).min(1.0))).collect();
    let outputs = play("", 0.7, frames.clone());
    for (i, pair) in outputs.windows(2).enumerate() {
        let rise = frames[i + 1].mean() - frames[i].mean();
        assert!(
            (-1.0..rise + 1.0).contains(&(pair[1].mean() - pair[0].mean())),
            "a step of {} at frame {i}",
            pair[1].mean() - pair[0].mean()
        );
    }
    let changes: Vec<f64> = (0..)
        .zip(&outputs)
        .map(|(i, out)| out.max_difference(&frames[i].noisy(0.7, i as u64).rounded()))
        .collect();
    let last_filtered = changes.iter().rposition(|&change| change > 0.0).unwrap();
    assert!(last_filtered < 320 && changes[last_filtered] <= 1.0, "{last_filtered}");
}

#[test]
fn a_cut_settles_at_once_and_leaves_no_ghost_with_denoising_or_without() {
    for properties in ["", "temporal=0", "denoise=0 temporal=0"] {
        for [before, after] in [[50.0, 20.0], [50.0, 50.0], [10.0, 100.0], [1.0, 50.0], [50.0, 1.0]]
        {
            let after = scene("coffee").darkened(after);
            let frames =
                std::iter::repeat_n(scene("chelsea").darkened(before), 8).chain([after.clone()]);
            let fresh = filter_grey(&format!("lowlightenhance {properties}"), &after.noisy(1.0, 8));
            assert!(play(properties, 1.0, frames)[8] == fresh, "'{properties}' from 1/{before}");
        }
    }
}

/// Each frame's mean, of a photo under the share of its full light that `light` gives a pixel.
fn levels_under(frames: usize, rows: usize, light: impl Fn(usize, f64, f64) -> f64) -> Vec<f64> {
    let lit = scene("coffee").map(to_light);
    let frame = |i| lit.with(|x, y| to_level(lit.at(x, y) * light(i, x as f64, y as f64)));
    play("", 1.0, (0..frames).map(frame))
        .iter()
        .map(|out| out.crop(0, 0, SIZE.0, rows).mean())
        .collect()
}

#[test]
fn lights_that_go_on_or_off_are_met_within_a_few_frames() {
    let levels =
        levels_under(50, SIZE.1, |i, _, _| if (10..40).contains(&i) { 0.3 } else { 0.015 });
    assert!(
        levels[10..40].iter().all(|level| (level / levels[39] - 1.0).abs() < 0.15),
        "{levels:.0?}"
    );
    assert!(
        levels[44..].iter().all(|level| (level / levels[9] - 1.0).abs() < 0.15),
        "{levels:.0?}"
    );
}

#[test]
fn lightning_leaves_the_exposure_as_it_was() {
    for flash in [&[60.0, 15.0][..], &[80.0, 50.0, 20.0, 10.0, 4.0], &[50.0, 0.0, 0.0, 70.0, 20.0]]
    {
        let levels = levels_under(30, SIZE.1, |i, _, y| {
            let strength = i.checked_sub(10).and_then(|i| flash.get(i)).unwrap_or(&0.0);
            (1.0 + strength * (1.0 - y / 250.0)) / 60.0
        });
        let after = &levels[10 + flash.len()..];
        assert!(after.iter().all(|level| (level / levels[9] - 1.0).abs() < 0.1), "{levels:.0?}");
    }
}

#[test]
fn headlights_move_the_rest_slowly_whether_they_pass_or_come_on() {
    let passing = |i: usize, x: f64, y: f64| {
        (-((x + 200.0 - 10.0 * i as f64) / 70.0).powi(2) - ((y - 150.0) / 35.0).powi(2)).exp()
    };
    let sudden = |i: usize, _: f64, y: f64| {
        f64::from((10..45).contains(&i)) * (y / 30.0 - 2.0).clamp(0.0, 0.8)
    };
    for lamp in [&passing as &dyn Fn(usize, f64, f64) -> f64, &sudden] {
        let levels = levels_under(70, 30, |i, x, y| 0.025 + lamp(i, x, y));
        assert!(
            levels.windows(2).all(|pair| (pair[1] / pair[0] - 1.0).abs() <= 0.03),
            "{levels:.0?}"
        );
    }
}

#[test]
fn something_dark_that_enters_a_well_lit_scene_moves_the_rest_slowly() {
    for (name, speed) in [("coffee", 20), ("coffee", 220), ("chelsea", 50), ("chelsea", 220)] {
        let lit = scene(name).map(|v| 1.15 * v);
        let shaded = lit.darkened(30.0);
        let frames = (0..40usize).map(|i| {
            let edge = (speed * i.saturating_sub(5)).min(220) as isize;
            lit.with(|x, y| if x < edge { &shaded } else { &lit }.at(x, y))
        });
        let outputs = play("", 1.0, frames);
        assert!(outputs[5] == lit.noisy(1.0, 5).rounded(), "{name} does not pass through");
        let levels: Vec<f64> =
            outputs.iter().map(|out| out.crop(260, 0, 60, SIZE.1).mean()).collect();
        assert!(
            levels.windows(2).all(|pair| (pair[1] / pair[0] - 1.0).abs() <= 0.03)
                && levels[39] > 1.1 * levels[0],
            "{name} at {speed} px: {levels:.0?}"
        );
    }
}

#[test]
fn dusk_does_not_get_brighter() {
    for name in ["coffee", "chelsea"] {
        let frames = (0..60).map(|i| scene(name).darkened(1.08f64.powi(i)));
        let levels: Vec<f64> =
            play("adaptation-time=0.05", 1.0, frames).iter().map(Grid::mean).collect();
        let rise = |i: usize| levels[i] - levels[..=i].iter().copied().fold(255.0, f64::min);
        assert!((0..60).all(|i| rise(i) <= 10.0) && levels[59] >= 40.0, "{levels:.0?}");
    }
}

#[test]
fn temporal_steadies_a_still_scene() {
    for noise in [0.7, 1.5, 4.0] {
        let flicker = |properties| {
            let frames =
                play(properties, noise, std::iter::repeat_n(scene("chelsea").darkened(25.0), 14));
            frames[8..].windows(2).map(|pair| pair[0].mse(&pair[1])).sum::<f64>().sqrt()
        };
        let [off, default, most] = ["temporal=0", "", "temporal=1"].map(flicker);
        assert!(off > 1.7 * default && default > most, "noise {noise}: {off} {default} {most}");
    }
}

/// The PSNR of part of the last frames against the noiseless result, with and without `temporal`.
fn scores(noise: f64, frames: &[Grid], part: impl Fn(usize, &Grid) -> Grid) -> [f64; 2] {
    let info = info(gst_video::VideoFormat::Gray16Le, SIZE.0, SIZE.1);
    let mut rig = Rig::with_info("lowlightenhance gain=8 temporal=0 denoise=0", &info);
    let clean: Vec<Grid> =
        frames.iter().map(|frame| rig.run(&info, std::slice::from_ref(frame)).remove(0)).collect();
    ["gain=8", "gain=8 temporal=0"].map(|properties| {
        let outputs = play(properties, noise, frames.to_vec());
        // Less the mean, since the black level follows the noise.
        let centred = |i, grid: &Grid| {
            let (part, mean) = (part(i, grid), grid.mean());
            part.map(|v| v - mean)
        };
        (4..frames.len()).map(|i| centred(i, &outputs[i]).psnr(&centred(i, &clean[i]))).sum::<f64>()
            / (frames.len() - 4) as f64
    })
}

#[test]
fn temporal_cleans_a_pan() {
    for (name, speed, noise) in [
        ("coffee", 1, 1.0),
        ("coffee", 4, 2.0),
        ("chelsea", 1, 3.0),
        ("chelsea", 2, 1.5),
        ("chelsea", 8, 3.0),
    ] {
        let wide = dark(&Grid::luma(&photo(name)));
        let frames: Vec<Grid> = (0..12).map(|i| wide.crop(speed * i, 60, SIZE.0, SIZE.1)).collect();
        let [with, without] = scores(noise, &frames, |_, grid| grid.clone());
        assert!(
            with > without + 2.0,
            "{name} at {speed} px, noise {noise}: {with:.2} against {without:.2}"
        );
    }
}

#[test]
fn a_moving_object_leaves_no_trail() {
    let room = dark(&scene("chelsea"));
    for (contrast, noise) in [(4.0, 1.5), (25.0, 1.5), (-6.0, 2.0)] {
        let left = |i: usize| 40 + 6 * i;
        let frame = |i| {
            room.with(|x, y| {
                room.at(x, y)
                    + contrast
                        * f64::from(
                            (left(i)..left(i) + 30).contains(&(x as usize))
                                && (80..120).contains(&y),
                        )
            })
        };
        let frames: Vec<Grid> = (0..16).map(frame).collect();
        let [with, without] = scores(noise, &frames, |i, grid| grid.crop(left(i) - 20, 76, 70, 48));
        assert!(with > without + 0.5, "contrast {contrast}: {with:.2} against {without:.2}");

        // A trail is what is left of the object where it has just been.
        let (outputs, empty) =
            (play("gain=8", noise, frames), play("gain=8", noise, vec![room.clone(); 16]));
        let added = |back: usize, width: usize| {
            let mean =
                |i: usize, frames: &[Grid]| frames[i].crop(left(i) - back, 84, width, 32).mean();
            (4..16).map(|i| mean(i, &outputs) - mean(i, &empty)).sum::<f64>()
        };
        let share = added(6, 6) / added(0, 30);
        assert!(share.abs() < 0.05, "contrast {contrast}: a trail of {share:.3}");
    }
}

/// The share of a fall of the light that the gain has followed after `seconds`.
fn adapted(properties: &str, fps: u64, seconds: f64, stamped: bool) -> f64 {
    crate::support::init();
    let rate = if stamped { 0 } else { fps as i32 };
    let info =
        VideoInfo::builder(Gray8, SIZE.0 as u32, SIZE.1 as u32).fps((rate, 1)).build().unwrap();
    let [dim, darker] =
        [25.0, 45.0].map(|factor| pack(&info, &[scene("chelsea").darkened(factor)]));
    let stops_after = |properties: &str, frames: u64| {
        let mut rig = Rig::with_info(&format!("lowlightenhance {properties}"), &info);
        for i in 0..=frames {
            let mut buffer = if i == 0 { dim.copy() } else { darker.copy() };
            buffer.make_mut().set_pts(stamped.then_some(ClockTime::SECOND * i / fps));
            assert!(unpack(&info, &rig.exchange(buffer))[0].mean() > 80.0);
        }
        rig.element.property::<f64>("current-gain").log2()
    };
    let (start, end) = (stops_after("", 0), stops_after("adaptation-time=0", 1));
    (stops_after(properties, (seconds * fps as f64).round() as u64) - start) / (end - start)
}

#[test]
fn adaptation_takes_the_same_time_at_any_rate_and_without_timestamps() {
    for (fps, stamped) in [(15, true), (60, true), (15, false), (60, false)] {
        let share = adapted("adaptation-time=0.4", fps, 0.4, stamped);
        assert!((share - 0.63).abs() < 0.02, "{fps} fps: {share}");
    }
}

#[test]
fn new_caps_and_jumps_start_afresh_and_a_dropped_frame_does_not() {
    let info = info(Gray8, SIZE.0, SIZE.1);
    let [dim, brighter] = [50.0, 25.0].map(|factor| [scene("chelsea").darkened(factor)]);
    let fresh = [filter_grey("lowlightenhance", &brighter[0])];
    for event in ["drop", "caps", "jump"] {
        let mut rig = Rig::with_info("lowlightenhance", &info);
        rig.run(&info, &dim);
        let mut buffer = pack(&info, &brighter);
        match event {
            "caps" => rig.set_caps(
                &VideoInfo::builder(Gray8, 320, 200)
                    .fps((30, 1))
                    .par((2, 1))
                    .build()
                    .unwrap()
                    .to_caps()
                    .unwrap(),
            ),
            _ => buffer.make_mut().set_flags(gst::BufferFlags::DISCONT),
        }
        buffer.make_mut().set_pts(crate::support::FRAME * if event == "jump" { 900 } else { 2 });
        assert_eq!(unpack(&info, &rig.exchange(buffer)) == fresh, event != "drop");
    }
}
