use gst::ClockTime;
use gst::prelude::*;
use gst_video::VideoFormat::Gray8;
use gst_video::VideoInfo;

use crate::support::{Grid, Rig, filter_grey, info, pack, photo, unpack};

const SIZE: (usize, usize) = (320, 200);

fn scene(name: &str) -> Grid {
    Grid::luma(&photo(name)).resized(SIZE.0, SIZE.1)
}

fn tenth(grid: &Grid) -> Grid {
    grid.map(|v| v / 10.0)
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
    let room = tenth(&scene("coffee"));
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
fn a_cut_settles_at_once_and_leaves_no_ghost() {
    let before = tenth(&scene("chelsea"));
    for after in [
        scene("coffee").map(|v| v / 5.0),
        tenth(&scene("coffee")),
        scene("chelsea").map(|v| v / 2.0),
    ] {
        let frames = std::iter::repeat_n(before.clone(), 8).chain([after.clone()]);
        assert!(play("", 1.0, frames)[8] == filter_grey("lowlightenhance", &after.noisy(1.0, 8)));
    }
}

#[test]
fn temporal_steadies_a_still_scene() {
    for noise in [0.7, 1.5, 4.0] {
        let flicker = |properties| {
            let frames =
                play(properties, noise, std::iter::repeat_n(scene("chelsea").map(|v| v / 6.0), 14));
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
fn temporal_costs_nothing_on_a_pan() {
    for (name, speed, noise) in [
        ("coffee", 1, 1.0),
        ("coffee", 4, 2.0),
        ("chelsea", 1, 3.0),
        ("chelsea", 2, 1.5),
        ("chelsea", 8, 3.0),
    ] {
        let wide = tenth(&Grid::luma(&photo(name)));
        let frames: Vec<Grid> = (0..12).map(|i| wide.crop(speed * i, 60, SIZE.0, SIZE.1)).collect();
        let [with, without] = scores(noise, &frames, |_, grid| grid.clone());
        assert!(
            with > without - 0.2,
            "{name} at {speed} px, noise {noise}: {with:.2} against {without:.2}"
        );
    }
}

#[test]
fn a_moving_object_leaves_no_trail() {
    let room = tenth(&scene("chelsea"));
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
        assert!(with > without - 0.2, "contrast {contrast}: {with:.2} against {without:.2}");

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

/// The share of a change of light that the gain has followed after `seconds`.
fn adapted(properties: &str, fps: u64, seconds: f64, stamped: bool) -> f64 {
    crate::support::init();
    let rate = if stamped { 0 } else { fps as i32 };
    let info =
        VideoInfo::builder(Gray8, SIZE.0 as u32, SIZE.1 as u32).fps((rate, 1)).build().unwrap();
    let [dim, brighter] =
        [10.0, 6.0].map(|factor| pack(&info, &[scene("chelsea").map(|v| v / factor)]));
    let stops_after = |properties: &str, frames: u64| {
        let mut rig = Rig::with_info(&format!("lowlightenhance {properties}"), &info);
        for i in 0..=frames {
            let mut buffer = if i == 0 { dim.copy() } else { brighter.copy() };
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
    let [dim, brighter] = [10.0, 6.0].map(|factor| [scene("chelsea").map(|v| v / factor)]);
    let fresh = [filter_grey("lowlightenhance", &brighter[0])];
    for event in ["drop", "caps", "jump"] {
        let mut rig = Rig::with_info("lowlightenhance", &info);
        rig.run(&info, &dim);
        let mut buffer = pack(&info, &brighter);
        match event {
            "caps" => rig.set_caps(
                &VideoInfo::builder(Gray8, 320, 200)
                    .fps((25, 1))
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
