use gst::prelude::*;
use gst_video::VideoFormat::{self, *};

use crate::assert_passes_through;
use crate::support::{FRAME, Grid, Rig, filter, filter_grey, info, pack, photo, unpack};

const SIZE: (usize, usize) = (320, 200);

fn scene(name: &str) -> Grid {
    Grid::luma(&photo(name)).crop(60, 60, SIZE.0, SIZE.1)
}

fn rig(properties: &str) -> Rig {
    Rig::with_info(&format!("videodenoise {properties}"), &info(Gray8, SIZE.0, SIZE.1))
}

fn run(rig: &mut Rig, frame: &Grid) -> Grid {
    rig.run(&info(Gray8, SIZE.0, SIZE.1), std::slice::from_ref(frame)).remove(0)
}

fn with_noise(frames: &[Grid], noise: f64) -> Vec<Grid> {
    (0..).zip(frames).map(|(seed, frame)| frame.noisy(noise, seed).rounded()).collect()
}

fn play(properties: &str, frames: &[Grid]) -> Vec<Grid> {
    let mut rig = rig(properties);
    frames.iter().map(|frame| run(&mut rig, frame)).collect()
}

/// Of the last frame.
fn psnr(properties: &str, clean: &[Grid], noise: f64) -> f64 {
    play(properties, &with_noise(clean, noise)).last().unwrap().psnr(clean.last().unwrap())
}

fn pan(speed: f64) -> Vec<Grid> {
    let wide = Grid::luma(&photo("coffee")).resized(1200, 800);
    let frame = |i: usize| {
        let left = (2.0 * speed * i as f64) as usize;
        wide.crop(left, 200 + left / 2, 2 * SIZE.0, 2 * SIZE.1).resized(SIZE.0, SIZE.1)
    };
    (0..10).map(frame).collect()
}

/// Noise that is as smooth as a demosaiced and compressed picture's.
fn coloured_noise(deviation: f64, seed: u64) -> Grid {
    let white = Grid::flat(SIZE.0, SIZE.1, 0.0).noisy(1.0, seed);
    let blur = |g: &Grid, (dx, dy)| {
        g.with(|x, y| g.at(x - dx, y - dy) + 2.0 * g.at(x, y) + g.at(x + dx, y + dy))
    };
    blur(&blur(&white, (1, 0)), (0, 1)).map(|v| v * deviation / 6.0)
}

#[test]
fn the_noise_is_measured_from_the_first_frame_and_steadily() {
    for noise in [2.0, 5.0, 10.0, 20.0] {
        let mut rig = rig("");
        let readings: Vec<f64> =
            with_noise(&vec![scene("coffee").map(|v| 50.0 + 0.6 * v); 16], noise)
                .iter()
                .map(|frame| {
                    (run(&mut rig, frame), rig.element.property::<f64>("current-noise") / noise).1
                })
                .collect();
        assert!((0.85..1.25).contains(&readings[0]), "{noise}: {readings:.2?}");
        assert!(readings[4..].iter().all(|r| (0.85..1.15).contains(r)), "{noise}: {readings:.2?}");
        assert!(
            readings[4..].windows(2).all(|r| (r[1] - r[0]).abs() < 0.03),
            "{noise}: {readings:.2?}"
        );
    }
}

#[test]
fn measuring_is_nearly_as_good_as_being_told() {
    for noise in [4.0, 15.0] {
        let [measured, told] =
            [String::new(), format!("noise={noise}")].map(|line| psnr(&line, &pan(1.0), noise));
        assert!(measured > told - 0.4, "{measured:.2} against {told:.2}");
    }
}

#[test]
fn a_still_beats_the_best_single_frame_filter() {
    let (clean, noisy) = (scene("chelsea"), scene("chelsea").noisy(10.0, 1).rounded());
    let ours = filter_grey("videodenoise", &noisy).psnr(&clean);
    assert!(
        ours > filter_grey("wgiflog weighting=variance radius=1 epsilon=0.0185", &noisy)
            .psnr(&clean)
            + 0.4
    );
}

#[test]
fn the_past_helps_at_any_speed_and_effort() {
    let losses = [0.0, 0.5, 3.5, 17.0].map(|speed| {
        let [alone, best, fast] =
            ["temporal=0", "effort=best", "effort=fast"].map(|line| psnr(line, &pan(speed), 10.0));
        assert!(
            best > alone + 1.5 && fast > alone + 0.5 && fast < best,
            "{speed}: {alone:.2} {best:.2} {fast:.2}"
        );
        best - fast
    });
    assert!(losses.iter().sum::<f64>() / 4.0 < 0.7, "{losses:.2?}");
}

#[test]
fn noise_that_is_coloured_or_grows_with_the_light_goes_too() {
    let clean = Grid::new(SIZE.0, SIZE.1, |x, _| 30.0 + 0.6 * x as f64);
    let coloured: Vec<Grid> =
        (0..8).map(|i| clean.zip(&coloured_noise(5.0, i), |v, n| v + n)).collect();
    let white = |seed| Grid::flat(SIZE.0, SIZE.1, 0.0).noisy(1.0, seed);
    let growing: Vec<Grid> =
        (0..8).map(|i| clean.zip(&white(i), |v, n| v + n * 0.5 * v.sqrt())).collect();
    for frames in [coloured, growing] {
        let output = play("", &frames).pop().unwrap();
        for left in [0, 120, 240] {
            let error =
                |grid: &Grid| grid.crop(left, 0, 80, 200).mse(&clean.crop(left, 0, 80, 200));
            assert!(
                error(&output) < 0.08 * error(&frames[7]),
                "{left}: {} of {}",
                error(&output),
                error(&frames[7])
            );
        }
    }
}

#[test]
fn colour_blotches_go() {
    for format in [I420, Y444] {
        let info = info(format, SIZE.0, SIZE.1);
        let mut rig = Rig::with_info("videodenoise", &info);
        let blotches = |seed| {
            coloured_noise(4.0, seed)
                .crop(0, 0, 160, 100)
                .resized(SIZE.0, SIZE.1)
                .map(|v| v + 128.0)
        };
        let outputs = [0, 1, 2, 3, 4, 5].map(|i| {
            rig.run(
                &info,
                &[Grid::flat(SIZE.0, SIZE.1, 40.0).noisy(3.0, i), blotches(i), blotches(9 + i)],
            )
        });
        let left = outputs[5][1].map(|v| (v - 128.0).powi(2)).mean().sqrt();
        assert!(left < 0.5, "{format}: {left}");
    }
}

#[test]
fn deep_samples_keep_their_precision() {
    let clean = Grid::new(SIZE.0, SIZE.1, |x, y| 60.0 + 100.0 * ((x / 16 + y / 16) % 2) as f64);
    let noisy = clean.noisy(5.0, 1).rounded();
    let deep = filter("videodenoise", Gray16Le, &[noisy.map(|v| (29500.0 + v) / 257.0)]).remove(0);
    let error = deep.map(|v| 257.0 * v - 29500.0).mse(&clean);
    assert!(
        error < 1.15 * filter_grey("videodenoise", &noisy).mse(&clean) && error < 0.35 * 25.0,
        "{error}"
    );
}

fn text_like(x: isize, y: isize) -> bool {
    let glyph = ((x.div_euclid(7) * 31 + y.div_euclid(14) * 17) % 23) as u32;
    y.rem_euclid(14) < 10
        && x.rem_euclid(7) < 5
        && (0x5a3c_96e1u32.rotate_left(glyph) >> (x.rem_euclid(7) + 5 * (y.rem_euclid(14) / 2))) & 1
            == 1
}

#[test]
fn drawn_video_and_scrolling_text_come_through() {
    let page = Grid::flat(SIZE.0, SIZE.1, 0.0);
    let frames: Vec<Grid> = (0..8)
        .map(|i| page.with(|x, y| if text_like(x, y + 3 * i) { 235.0 } else { 16.0 }))
        .collect();
    for (output, frame) in play("", &frames).iter().zip(&frames) {
        assert!(output.psnr(frame) > 50.0);
    }
}

#[test]
fn bars_and_overlays_stay_and_do_not_move_the_estimate() {
    let frames = with_noise(&vec![scene("coffee"); 6], 8.0);
    let dressed: Vec<Grid> = frames
        .iter()
        .map(|frame| {
            frame.with(|x, y| {
                if !(40..160).contains(&y) {
                    255.0 * f64::from(y > 180 && text_like(x, y))
                } else {
                    frame.at(x, y)
                }
            })
        })
        .collect();
    let [plain, barred] = [&frames, &dressed].map(|frames| {
        let mut rig = rig("");
        let last =
            frames.iter().map(|frame| run(&mut rig, frame)).collect::<Vec<_>>().pop().unwrap();
        (last, rig.element.property::<f64>("current-noise"))
    });
    assert!((barred.1 / plain.1 - 1.0).abs() < 0.1, "{} {}", barred.1, plain.1);
    assert_eq!(barred.0.crop(0, 0, 320, 32).max(), 0.0);
    assert!(barred.0.crop(0, 180, 320, 20).psnr(&dressed[0].crop(0, 180, 320, 20)) > 35.0);
}

#[test]
fn a_cut_ends_the_history() {
    let mut frames = with_noise(&vec![scene("chelsea"); 7], 6.0);
    frames.push(scene("coffee").noisy(6.0, 9).rounded());
    assert!(play("", &frames)[7] == filter_grey("videodenoise", &frames[7]));
}

#[test]
fn a_flash_or_a_fade_leaves_no_lag_and_no_burst_of_noise() {
    let flash = |i: usize| if i == 8 { 1.7 } else { 1.0 };
    let fade = |i: usize| 1.0 - 0.012 * i as f64;
    for light in [flash, fade] {
        let clean: Vec<Grid> =
            (0..14).map(|i| scene("coffee").map(|v| 20.0 + 0.5 * v * light(i))).collect();
        let noisy = with_noise(&clean, 6.0);
        let (outputs, alone) = (play("", &noisy), play("temporal=0", &noisy));
        for i in 5..14 {
            // A flash multiplies what noise the past has left, so that helps less.
            let most = if light(i) > 1.0 { 1.0 } else { 0.85 };
            assert!(
                (outputs[i].mean() - clean[i].mean()).abs() < 0.25,
                "frame {i}: {}",
                outputs[i].mean() - clean[i].mean()
            );
            assert!(
                outputs[i].mse(&clean[i]) < most * alone[i].mse(&clean[i]),
                "frame {i}: {} {}",
                outputs[i].mse(&clean[i]),
                alone[i].mse(&clean[i])
            );
        }
    }
}

#[test]
fn a_small_fast_object_stays_and_leaves_no_trail() {
    let background = Grid::flat(SIZE.0, SIZE.1, 90.0);
    for (side, contrast) in [(2, 120.0), (3, 60.0), (6, 30.0), (4, -60.0)] {
        let left = |i: usize| 20 + 23 * i;
        let frame = |i| {
            background.with(|x, y| {
                90.0 + contrast
                    * f64::from(
                        (left(i)..left(i) + side).contains(&(x as usize))
                            && (99..99 + side as isize).contains(&y),
                    )
            })
        };
        let outputs = play("", &with_noise(&(0..12).map(frame).collect::<Vec<_>>(), 5.0));
        let share = |frame: usize, place: usize| {
            (outputs[frame].crop(left(place), 99, side, side).mean() - 90.0) / contrast
        };
        let mean = |back: usize| (4..12).map(|i| share(i, i - back)).sum::<f64>() / 8.0;
        assert!(
            mean(0) > 0.75 && (mean(1) * contrast).abs() < 2.5,
            "{side} px: {} {}",
            mean(0),
            mean(1)
        );
    }
}

#[test]
fn hot_pixels_go_and_leave_no_trail_on_a_pan() {
    let is_hot = |x: isize, y: isize| x % 50 == 25 && y % 50 == 25;
    let clean: Vec<Grid> = pan(2.0).iter().map(|frame| frame.map(|v| 20.0 + 0.25 * v)).collect();
    let plain = with_noise(&clean, 3.0);
    let hot: Vec<Grid> = plain
        .iter()
        .map(|frame| frame.with(|x, y| if is_hot(x, y) { 255.0 } else { frame.at(x, y) }))
        .collect();
    assert!(play("", &hot)[9].max_difference(&play("", &plain)[9]) < 12.0);
}

#[test]
fn history_survives_a_dropped_frame_but_not_a_jump_or_new_caps() {
    let (info, frames) = (info(Gray8, SIZE.0, SIZE.1), with_noise(&pan(0.0), 8.0));
    let fresh = [filter_grey("videodenoise", &frames[9])];
    for (event, frame) in [("drop", 7), ("jump", 900), ("caps", 6)] {
        let mut rig = rig("");
        frames[..6].iter().for_each(|frame| _ = run(&mut rig, frame));
        if event == "caps" {
            let mut caps = info.to_caps().unwrap();
            caps.make_mut().set("pixel-aspect-ratio", gst::Fraction::new(2, 1));
            rig.set_caps(&caps);
        }
        let mut buffer = pack(&info, &frames[9..]);
        buffer.make_mut().set_pts(FRAME * frame);
        buffer.make_mut().set_flags(gst::BufferFlags::DISCONT);
        assert_eq!(unpack(&info, &rig.exchange(buffer)) == fresh, event != "drop", "{event}");
    }
}

#[test]
fn each_property_moves_the_picture_its_way() {
    assert_passes_through("videodenoise strength=0");
    let frames = with_noise(&vec![scene("chelsea"); 10], 8.0);
    let grain = ["strength=0.4", "strength=0.7", "", "strength=2"]
        .map(|line| play(line, &frames)[9].roughness());
    assert!(grain.windows(2).all(|pair| pair[1] < 0.9 * pair[0]), "{grain:?}");
    let flicker = ["temporal=0", "temporal=0.2", "", "temporal=1"].map(|line| {
        let outputs = play(line, &frames);
        outputs[9].mse(&outputs[8])
    });
    assert!(flicker.windows(2).all(|pair| pair[1] < pair[0]), "{flicker:?}");
    assert!(play("temporal=0", &frames)[9] == filter_grey("videodenoise temporal=0", &frames[9]));

    let picture = [0, 1, 2].map(|seed| Grid::flat(64, 64, 120.0).noisy(6.0, seed).rounded());
    let output = filter("videodenoise chroma-strength=0", VideoFormat::Y444, &picture);
    assert!(output[0] != picture[0] && output[1..] == picture[1..]);
}

#[test]
fn colour_that_is_left_alone_is_copied_from_a_shared_buffer() {
    let planes = [0, 1, 2].map(|seed| Grid::flat(70, 22, 120.0).noisy(8.0, seed));
    for format in [VideoFormat::I420, VideoFormat::Nv12, VideoFormat::Yuy2] {
        let info = info(format, 70, 22);
        let (mut rig, kept) =
            (Rig::with_info("videodenoise chroma-strength=0", &info), pack(&info, &planes));
        let (input, output) = (unpack(&info, &kept), unpack(&info, &rig.process(kept.clone())));
        assert!(output[0] != input[0] && output[1..] == input[1..], "{format}");
    }
}

#[test]
fn vanishing_settings_change_nothing() {
    let frames = with_noise(&pan(1.0), 8.0);
    for format in [Gray8, Gray16Le] {
        for line in
            ["strength=1e-50", "strength=1e-40", "strength=2e-6", "noise=1e-50", "noise=1e-5"]
        {
            let info = info(format, SIZE.0, SIZE.1);
            let mut rig = Rig::with_info(&format!("videodenoise {line}"), &info);
            for frame in &frames[..3] {
                // A shared buffer, whose copy starts out empty.
                let input = pack(&info, std::slice::from_ref(frame));
                let output = unpack(&info, &rig.process(input.clone())).remove(0);
                assert!(output.max_difference(frame) < 0.1, "{format} {line}");
            }
        }
    }
}
