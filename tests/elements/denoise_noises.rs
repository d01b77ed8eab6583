//! Kinds of noise and of detail that real cameras deliver, and what a viewer expects of each.

use gst::prelude::*;
use gst_video::VideoFormat::{self, Gray8, Gray16Le, I420, I42012le, Y444};

use crate::support::{Grid, Rig, filter_grey, info, photo};

const SIZE: (usize, usize) = (400, 240);
const FRAMES: usize = 20;
/// The frames before this one are not scored.
const SETTLED: usize = 8;

/// A pan by fractions of a pixel, through a cubic that keeps the picture sharp.
fn pan_over(picture: &Grid, [dx, dy]: [f64; 2]) -> Vec<Grid> {
    let shifted = |grid: &Grid, shift: f64, (across, down): (isize, isize)| {
        let (whole, t) = (shift as isize, shift.fract());
        let u = 1.0 - t;
        let taps = [
            -0.75 * t * u * u,
            u * u * (3.0 - 2.0 * u) + 0.75 * t * t * u,
            t * t * (3.0 - 2.0 * t) + 0.75 * t * u * u,
            -0.75 * t * t * u,
        ];
        grid.with(|x, y| {
            (whole - 1..)
                .zip(taps)
                .map(|(i, tap)| tap * grid.at(x + i * across, y + i * down))
                .sum()
        })
    };
    let frame = |i: usize| shifted(&shifted(picture, dx * i as f64, (1, 0)), dy * i as f64, (0, 1));
    (0..FRAMES).map(|i| frame(i).crop(2, 2, SIZE.0, SIZE.1).rounded()).collect()
}

fn pan() -> Vec<Grid> {
    pan_over(
        &Grid::luma(&photo("coffee")).crop(60, 40, 500, 300).map(|v| 25.0 + 0.8 * v),
        [2.3, 0.8],
    )
}

fn pan_over_fur() -> Vec<Grid> {
    pan_over(&Grid::luma(&photo("chelsea")).map(|v| 25.0 + 0.8 * v), [1.3, 0.6])
}

fn white(seed: usize) -> Grid {
    Grid::flat(SIZE.0, SIZE.1, 0.0).noisy(1.0, seed as u64)
}

fn coarse(seed: usize) -> Grid {
    white(seed).crop(0, 0, SIZE.0 / 3, SIZE.1 / 3).resized(SIZE.0, SIZE.1)
}

/// `noise` gets a frame's number.
fn with(clean: &[Grid], noise: impl Fn(usize) -> Grid) -> Vec<Grid> {
    clean
        .iter()
        .enumerate()
        .map(|(i, frame)| frame.zip(&noise(i), |v, noise| v + noise).rounded())
        .collect()
}

fn with_white(clean: &[Grid], deviation: f64) -> Vec<Grid> {
    with(clean, |i| white(i).map(|v| deviation * v))
}

/// Each frame's luma, and `current-noise` after it.
fn play_in(format: VideoFormat, frames: &[Grid]) -> (Vec<Grid>, Vec<f64>) {
    let info = info(format, frames[0].width, frames[0].height);
    let mut rig = Rig::with_info("videodenoise", &info);
    let grey = frames[0].map(|_| 128.0);
    let run = |frame: &Grid| {
        let output = rig.run(&info, &[frame.clone(), grey.clone(), grey.clone()]).remove(0);
        (output, rig.element.property::<f64>("current-noise"))
    };
    frames.iter().map(run).unzip()
}

fn play(frames: &[Grid]) -> Vec<Grid> {
    play_in(Gray8, frames).0
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.collect();
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean PSNR once the filter has settled, where `mask` is 1.
fn score_in(outputs: &[Grid], clean: &[Grid], mask: &Grid) -> f64 {
    let masked = |grid: &Grid| grid.zip(mask, |v, mask| v * mask);
    let psnr = |(output, clean): (&Grid, &Grid)| masked(output).psnr(&masked(clean)).min(80.0);
    mean(outputs.iter().zip(clean).skip(SETTLED).map(psnr)) + 10.0 * mask.mean().log10()
}

fn score(outputs: &[Grid], clean: &[Grid]) -> f64 {
    score_in(outputs, clean, &clean[0].map(|_| 1.0))
}

#[test]
fn noisier_corners_come_out_as_if_the_noise_were_even() {
    let clean = pan();
    let radius =
        clean[0].with(|x, y| (x as f64 - 200.0).hypot(y as f64 - 120.0) / 200f64.hypot(120.0));
    let deviation = radius.map(|r| 4.0 + 8.0 * r * r);
    let shaded = play(&with(&clean, |i| white(i).zip(&deviation, |v, deviation| v * deviation)));
    for region in [radius.map(|r| f64::from(r < 0.3)), radius.map(|r| f64::from(r > 0.75))] {
        let variance =
            deviation.zip(&region, |deviation, inside| deviation * deviation * inside).mean()
                / region.mean();
        let even = play(&with_white(&clean, variance.sqrt()));
        let loss = score_in(&even, &clean, &region) - score_in(&shaded, &clean, &region);
        assert!(loss <= 2.0, "{loss:.1} dB");
    }
}

#[test]
fn noise_that_grows_with_the_light_goes_from_the_lit_parts_too() {
    fn glow(x: usize, y: usize, radius: f64) -> f64 {
        25.0 + 160.0 * (-((x as f64 - 200.0).hypot(y as f64 - 120.0) / radius).powi(2)).exp()
    }
    let scenes = [
        ("a lamp", Grid::new(SIZE.0, SIZE.1, |x, y| glow(x, y, 105.0))),
        ("a small lamp", Grid::new(SIZE.0, SIZE.1, |x, y| glow(x, y, 50.0))),
        ("a ramp", Grid::new(SIZE.0, SIZE.1, |x, _| 20.0 + 0.5 * x as f64)),
    ];
    for (name, clean) in scenes {
        let clean = vec![clean; FRAMES];
        let noisy = with(&clean, |i| white(i).zip(&clean[i], |v, light| v * light / 14.0));
        let gain = score(&play(&noisy), &clean) - score(&noisy, &clean);
        assert!(gain > 10.0, "{name}: {gain:.1} dB");
    }
}

#[test]
fn noise_of_whole_rows_or_columns_is_halved() {
    let clean = pan();
    for (across, down) in [(0, 1), (1, 0)] {
        let noisy = with(&clean, |i| {
            let (grain, stripes) = (white(i), white(100 + i));
            grain.with(|x, y| 5.0 * grain.at(x, y) + 3.0 * stripes.at(across * x, down * y))
        });
        let banding = |frames: &[Grid]| {
            let of_frame = |(frame, clean): (&Grid, &Grid)| {
                let error = frame.zip(clean, |a, b| a - b);
                let line = |i| {
                    if down == 1 {
                        error.crop(0, i, SIZE.0, 1)
                    } else {
                        error.crop(i, 0, 1, SIZE.1)
                    }
                };
                mean((0..SIZE.1).map(|i| line(i).mean().powi(2)))
            };
            mean(frames.iter().zip(&clean).skip(SETTLED).map(of_frame)).sqrt()
        };
        let (before, after) = (banding(&noisy), banding(&play(&noisy)));
        assert!(after <= 0.5 * before, "{across},{down}: {before:.2} to {after:.2}");
    }
}

#[test]
fn a_fixed_pattern_fares_no_worse_in_video_than_in_stills() {
    for clean in [pan(), pan_over_fur(), vec![pan().remove(0); FRAMES]] {
        for [fresh, fixed] in [[3.0, 8.0], [4.0, 5.0], [3.0, 3.0]] {
            let pattern = white(99).map(|v| fixed * v);
            let noisy = with(&clean, |i| white(i).zip(&pattern, |new, fixed| fresh * new + fixed));
            let stills: Vec<_> =
                noisy.iter().map(|frame| filter_grey("videodenoise", frame)).collect();
            let (moving, still) = (score(&play(&noisy), &clean), score(&stills, &clean));
            assert!(moving >= still - 1.0, "{fixed}: {moving:.1} against {still:.1}");
        }
    }
}

#[test]
fn a_motionless_scene_full_of_texture_is_cleaned_and_keeps_it() {
    for fine in [0.0, 6.0] {
        let lawn = white(98).zip(&coarse(99), |white, coarse| 128.0 + fine * white + 30.0 * coarse);
        let clean = vec![lawn.rounded(); FRAMES];
        let noisy = with_white(&clean, 3.0);
        // The mean of nine frames would gain 9.5 dB.
        let gain = score(&play(&noisy), &clean) - score(&noisy, &clean);
        assert!(gain > 5.0, "{fine}: {gain:.1} dB");
    }
}

#[test]
fn stripes_or_a_mesh_that_fill_the_picture_are_no_fixed_pattern() {
    let textures: [fn(usize, usize) -> usize; 2] = [|x, y| (x + y) / 9, |x, y| x / 6 + y / 6];
    for texture in textures {
        let frame =
            |i: usize| Grid::new(SIZE.0, SIZE.1, |x, y| [20.0, 235.0][texture(x + 3 * i, y) % 2]);
        let clean: Vec<Grid> = (0..FRAMES).map(frame).collect();
        let noisy = with_white(&clean, 4.0);
        // With no flat part to read the noise in, little is removed, but nothing may be harmed.
        let loss = score(&noisy, &clean) - score(&play(&noisy), &clean);
        assert!(loss < 0.5, "{loss:.1} dB");
    }
}

#[test]
fn a_texture_that_fills_a_still_is_not_erased_as_noise() {
    let code = Grid::flat(SIZE.0, SIZE.1, 0.0).noisy(1.0, 7);
    type Texture<'a> = &'a dyn Fn(usize, usize) -> bool;
    let textures: [(&str, Texture); 5] = [
        ("upright stripes", &|x, _| x % 4 < 2),
        ("slanted stripes", &|x, y| (x + y) % 18 < 9),
        ("a checkerboard", &|x, y| (x % 12 < 6) == (y % 12 < 6)),
        ("a mesh", &|x, y| x % 7 == 0 || y % 7 == 0),
        ("a matrix code", &|x, y| code.at(x as isize / 4, y as isize / 4) > 0.0),
    ];
    for (name, is_bright) in textures {
        let clean = [Grid::new(SIZE.0, SIZE.1, |x, y| if is_bright(x, y) { 235.0 } else { 20.0 })];
        // Noise of 8 is 30 dB. Taken for noise, these come out at 7 to 20.
        let psnr = play(&with_white(&clean, 8.0))[0].psnr(&clean[0]);
        assert!(psnr > 27.0, "{name}: {psnr:.1} dB");
    }
}

#[test]
fn a_gradient_gets_no_lattice() {
    let clean = Grid::new(SIZE.0, SIZE.1, |_, y| 60.0 + 0.25 * y as f64);
    let outputs = play(&with_white(&vec![clean.clone(); 14], 10.0));
    let error = |x, y| mean(outputs[SETTLED..].iter().map(|out| out.at(x, y) - clean.at(x, y)));
    // What all blocks have in common. Noise alone leaves about 0.04 levels of it.
    let lattice = Grid::new(8, 8, |x, y| {
        let blocks = (1..29).flat_map(|row| (1..49).map(move |column| (column, row)));
        mean(blocks.map(|(column, row)| error(8 * column + x as isize, 8 * row + y as isize)))
    });
    let deviation = lattice.map(|v| (v - lattice.mean()).powi(2)).mean().sqrt();
    assert!(deviation < 0.085, "{deviation:.3} levels");
}

#[test]
fn frames_that_are_repeated_or_nearly_so_cost_nothing() {
    let clean = pan();
    let noisy = with_white(&clean, 8.0);
    let once = score(&play(&noisy), &clean);
    for coding_noise in [0.0, 0.5] {
        let repeats = with(&noisy, |i| white(100 + i).map(|v| coding_noise * v));
        let twice = play(
            &noisy
                .iter()
                .zip(repeats)
                .flat_map(|(frame, repeat)| [frame.clone(), repeat])
                .collect::<Vec<_>>(),
        );
        for first in 0..2 {
            let repeated =
                score(&twice.iter().skip(first).step_by(2).cloned().collect::<Vec<_>>(), &clean);
            assert!(repeated >= once - 0.3, "{coding_noise}: {repeated:.1} against {once:.1}");
        }
    }
}

#[test]
fn a_frozen_picture_holds_still_and_stays_clean() {
    let clean = pan();
    let mut frames = with_white(&clean, 8.0);
    frames.extend(vec![frames[FRAMES - 1].clone(); 60]);
    let outputs = play(&frames);
    let (last_new, frozen) = (&outputs[FRAMES - 1], &outputs[FRAMES..]);
    assert!(frozen.windows(2).all(|pair| pair[0].mse(&pair[1]) < 0.2));
    let loss = last_new.psnr(&clean[FRAMES - 1]) - frozen[59].psnr(&clean[FRAMES - 1]);
    assert!(loss < 0.5, "{loss:.2} dB");
}

#[test]
fn coarse_grain_goes_whether_pixels_are_interpolated_or_repeated() {
    let small: Vec<Grid> = pan()
        .iter()
        .map(|frame| Grid::new(133, 80, |x, y| frame.crop(3 * x, 3 * y, 3, 3).mean()))
        .collect();
    let grainy: Vec<Grid> =
        (0..).zip(&small).map(|(seed, frame)| frame.noisy(12.0, seed).rounded()).collect();
    let enlargers: [fn(&Grid) -> Grid; 2] = [
        |frame| frame.resized(399, 240).rounded(),
        |frame| Grid::new(399, 240, |x, y| frame.at(x as isize / 3, y as isize / 3)),
    ];
    for enlarge in enlargers {
        let [clean, noisy] =
            [&small, &grainy].map(|frames| frames.iter().map(enlarge).collect::<Vec<_>>());
        let gain = score(&play(&noisy), &clean) - score(&noisy, &clean);
        assert!(gain >= 3.0, "{gain:.1} dB");
    }
}

/// A plain wall or a night sky shows every trace of noise that is left.
#[test]
fn a_plain_area_is_not_left_mottled() {
    let clean = vec![Grid::flat(SIZE.0, SIZE.1, 100.0); 30];
    for (name, noise, most) in
        [("white", white as fn(usize) -> Grid, 0.085), ("coarse", coarse, 0.2)]
    {
        let noisy = with(&clean, |i| noise(i).map(|v| 6.0 * v));
        let left = mean(play(&noisy)[20..].iter().map(|output| output.mse(&clean[0])));
        let left = (left / noisy[0].mse(&clean[0])).sqrt();
        assert!(left < most, "{left:.3} of the {name} noise is left");
    }
}

/// As a camera's white balance does. The step is far below the noise, even of a block's mean.
#[test]
fn a_colour_that_drifts_is_followed_within_a_few_frames() {
    const STEP: f64 = 0.3;
    let info = info(I420, SIZE.0, SIZE.1);
    let mut rig = Rig::with_info("videodenoise", &info);
    let lags: Vec<f64> = (0..40)
        .map(|i| {
            let clean = [100.0, 120.0 + STEP * i as f64, 128.0];
            let noisy = [0, 1, 2].map(|c| white(3 * i + c).map(|v| clean[c] + 8.0 * v));
            (clean[1] - rig.run(&info, &noisy)[1].mean()) / STEP
        })
        .collect();
    assert!(lags.iter().all(|lag| *lag < 3.0), "{lags:.1?} frames");
}

#[test]
fn faint_stars_come_out_of_the_noise() {
    let (mut stars, mut rng) = (Grid::flat(SIZE.0, SIZE.1, 0.0), fastrand::Rng::with_seed(3));
    for i in 0..100 {
        let place = rng.usize(8..SIZE.1 - 8) * SIZE.0 + rng.usize(8..SIZE.0 - 8);
        stars.values[place..=place + i % 2].fill(1.0);
    }
    let outputs = play(&with_white(&vec![stars.map(|star| 40.0 + 15.0 * star); 48], 5.0));
    let over = |mask: f64, term: fn(f64) -> f64| {
        let values =
            outputs[40..].iter().flat_map(|output| output.values.iter().zip(&stars.values));
        mean(values.filter(|(_, star)| **star == mask).map(|(v, _)| term(v - 40.0)))
    };
    let (kept, left) = (over(1.0, |v| v) / 15.0, over(0.0, |v| v * v).sqrt());
    assert!(kept >= 0.6 && left <= 2.0, "{kept:.2} of the stars, and {left:.1} of the noise");
}

/// Among these are frames with equal sums of many kinds, and changes that halving hides.
#[test]
fn a_thin_line_is_where_it_is_now() {
    for (was, is) in [(38, 395), (38, 39), (5, 7), (200, 8)] {
        for is_upright in [true, false] {
            let (width, height) = if is_upright { (400, 32) } else { (32, 400) };
            let frame = |line: usize| {
                Grid::new(width, height, |x, y| {
                    if line == [y, x][usize::from(is_upright)] { 220.0 } else { 30.0 }
                })
            };
            let error = play(&[frame(was), frame(is)])[1].max_difference(&frame(is));
            assert!(error <= 2.0, "from {was} to {is}: {error}");
        }
    }
}

#[test]
fn full_contrast_is_followed_as_well_in_deep_samples() {
    let blots = Grid::flat(50, 30, 0.0)
        .noisy(1.0, 2)
        .resized(500, 300)
        .map(|v| if v > 0.0 { 250.0 } else { 5.0 });
    let clean = pan_over(&blots, [3.0, 2.0]);
    let noisy = with_white(&clean, 10.0);
    let shallow = score(&play(&noisy), &clean);
    for format in [Gray16Le, I42012le] {
        let deep = score(&play_in(format, &noisy).0, &clean);
        assert!(deep >= shallow - 0.3, "{format}: {deep:.1} against {shallow:.1}");
    }
}

#[test]
fn clean_texture_that_fills_a_moving_picture_stays_sharp() {
    let at_size = |size: usize, seed| {
        Grid::flat(500 / size, 300 / size, 0.0).noisy(18.0, seed).resized(500, 300)
    };
    let foliage =
        [2, 4, 10].into_iter().zip(1..).fold(Grid::flat(500, 300, 120.0), |sum, (size, seed)| {
            sum.zip(&at_size(size, seed), |a, b| a + b)
        });
    for picture in [foliage, Grid::luma(&photo("chelsea"))] {
        let clean = pan_over(&picture, [1.3, 0.6]);
        let kept = score(&play(&clean), &clean);
        assert!(kept >= 42.0, "{kept:.1} dB");
    }
}

#[test]
fn the_estimate_does_not_drift_in_a_long_stream() {
    let clean = pan_over_fur();
    let info = info(Gray8, SIZE.0, SIZE.1);
    let mut rig = Rig::with_info("videodenoise", &info);
    let mut there_and_back = || {
        let frames = clean.iter().chain(clean[1..FRAMES - 1].iter().rev());
        mean(frames.map(|frame| rig.run(&info, std::slice::from_ref(frame))[0].mse(frame)))
    };
    let errors = [(); 30].map(|()| there_and_back());
    assert!(errors.iter().all(|error| *error < 1.0), "{errors:.2?}");
}

#[test]
fn a_motionless_scene_keeps_getting_cleaner() {
    let clean = vec![pan().remove(0); 30];
    let outputs = play(&with_white(&clean, 10.0));
    let [first, early, late] = [0, 8, 29].map(|i| outputs[i].psnr(&clean[i]));
    assert!(early > first + 4.0 && late > early + 1.0, "{first:.1} {early:.1} {late:.1}");
}

#[test]
fn the_estimate_follows_a_jump_in_gain_or_a_cut_within_three_frames() {
    let (before, other) = (pan(), pan_over(&Grid::luma(&photo("chelsea")), [0.7, 0.3]));
    for (from, to) in [(3.0, 12.0), (12.0, 3.0), (5.0, 8.0), (8.0, 5.0), (20.0, 4.0)] {
        for (event, after) in [("gain", &before), ("cut", &other)] {
            let clean = [&before[..10], &after[10..]].concat();
            let readings = play_in(
                Gray8,
                &with(&clean, |i| white(i).map(|v| v * if i < 10 { from } else { to })),
            )
            .1;
            let is_right = |reading: &f64| (0.8..1.2).contains(&(reading / to));
            assert!(
                readings[12..].iter().all(is_right),
                "{event} from {from} to {to}: {:.1?}",
                &readings[9..]
            );
        }
    }
}

/// It is as dark and as smooth as a codec's, but even, and nothing of it is hidden.
#[test]
fn a_dark_sensors_noise_is_read_as_it_is() {
    let clean: Vec<Grid> = pan().iter().map(|frame| frame.map(|v| 12.0 + 0.1 * v)).collect();
    let demosaiced = |i: usize| {
        let white = white(i);
        let around = |x, y| {
            white.at(x - 1, y) + white.at(x + 1, y) + white.at(x, y - 1) + white.at(x, y + 1)
        };
        white.with(|x, y| 1.6 * (4.0 * white.at(x, y) + around(x, y)) / 20f64.sqrt())
    };
    let readings = play_in(Gray8, &with(&clean, demosaiced)).1;
    assert!(readings[SETTLED..].iter().all(|noise| (1.3..2.0).contains(noise)), "{readings:.1?}");
}

/// A codec cuts the fine frequencies off, and copies a part of the noise from frame to frame.
#[test]
fn a_codecs_mottling_goes_although_it_lasts() {
    let clean = vec![Grid::new(SIZE.0, SIZE.1, |x, _| 24.0 + 0.03 * x as f64); FRAMES];
    let lasting = coarse(FRAMES);
    let outputs = play(&with(&clean, |i| coarse(i).zip(&lasting, |new, old| 2.0 * new + old)));
    let left = outputs[FRAMES - 1].mse(&clean[0]) / lasting.map(|v| v * v).mean();
    assert!(left < 0.5, "{left:.2} of what lasts is left");
}

#[test]
fn faint_mottling_that_is_wider_than_a_block_goes_too() {
    let clean = vec![Grid::flat(SIZE.0, SIZE.1, 26.0); FRAMES];
    let wide = white(FRAMES).crop(0, 0, SIZE.0 / 8, SIZE.1 / 8).resized(SIZE.0, SIZE.1);
    let wide = wide.map(|v| 0.7 * v);
    let outputs = play(&with(&clean, |i| coarse(i).zip(&wide, |new, old| 2.0 * new + old)));
    let left = outputs[FRAMES - 1].mse(&clean[0]) / wide.map(|v| v * v).mean();
    assert!(left < 0.5, "{left:.2} of it is left");
}

/// A codec copies much of each frame's noise from the last, so at first the frames hardly differ.
#[test]
fn a_codecs_noise_does_not_flare_up_after_the_first_frame() {
    let clean = vec![Grid::new(SIZE.0, SIZE.1, |x, _| 30.0 + 0.03 * x as f64); FRAMES];
    for (copied, most) in [(0.6f64, 1.0), (0.8, 1.5)] {
        let mut noises = vec![coarse(0)];
        for i in 1..FRAMES {
            let fresh = (1.0 - copied * copied).sqrt();
            noises.push(noises[i - 1].zip(&coarse(i), |old, new| copied * old + fresh * new));
        }
        let outputs = play(&with(&clean, |i| noises[i].map(|v| 4.0 * v)));
        let errors: Vec<f64> = outputs.iter().map(|output| output.mse(&clean[0])).collect();
        assert!(errors.iter().all(|error| *error <= most * errors[0]), "{copied}: {errors:.2?}");
    }
}

/// What becomes of a dark picture's `blue` difference, under coarse noise in every plane.
fn blue_after_coarse_noise(effort: &str, blue: &Grid) -> Grid {
    let info = info(Y444, SIZE.0, SIZE.1);
    let clean = [blue.map(|_| 30.0), blue.clone(), blue.map(|_| 128.0)];
    let frame = |i: usize| {
        [0, 1, 2].map(|c| clean[c].zip(&coarse(3 * i + c), |v, noise| v + 4.0 * noise).rounded())
    };
    let mut rig = Rig::with_info(&format!("videodenoise effort={effort}"), &info);
    let mut outputs: Vec<_> = (0..SETTLED).map(|i| rig.run(&info, &frame(i))).collect();
    outputs.remove(SETTLED - 1).remove(1)
}

#[test]
fn wide_tints_go_with_a_codecs_noise() {
    let tints = white(99).crop(0, 0, SIZE.0 / 24, SIZE.1 / 24).resized(SIZE.0, SIZE.1);
    for effort in ["best", "fast"] {
        let blue = blue_after_coarse_noise(effort, &tints.map(|v| 120.0 + 1.5 * v));
        let left = blue.mse(&blue.map(|_| 120.0)) / tints.map(|v| (1.5 * v).powi(2)).mean();
        assert!(left < 0.08, "{effort}: {left:.2} of them is left");
    }
}

#[test]
fn no_edges_of_blocks_are_left_where_coarse_noise_was() {
    let ramp = Grid::new(SIZE.0, SIZE.1, |x, _| 100.0 + 0.12 * x as f64);
    for effort in ["best", "fast"] {
        let blue = blue_after_coarse_noise(effort, &ramp);
        let steps = blue.with(|x, y| (blue.at(x, y) - blue.at(x - 1, y)).abs());
        let [edges, inside] = [8, 2].map(|first| {
            mean((first..SIZE.0).step_by(8).map(|x| steps.crop(x, 0, 1, SIZE.1).mean()))
        });
        assert!(edges < 1.5 * inside, "{effort}: {edges:.3} at the edges, {inside:.3} inside");
    }
}

/// An encoder and a decoder of I420.
fn h264(quantizer: u32) -> Rig {
    let line = format!(
        "x264enc tune=zerolatency threads=1 pass=quant quantizer={quantizer} \
         ! avdec_h264 max-threads=1"
    );
    Rig::with_info(&line, &info(I420, SIZE.0, SIZE.1))
}

fn through_h264(frames: Vec<Grid>, quantizer: u32) -> Vec<Grid> {
    let (info, grey) = (info(I420, SIZE.0, SIZE.1), Grid::flat(SIZE.0, SIZE.1, 128.0));
    let mut codec = h264(quantizer);
    let code = |frame| codec.run(&info, &[frame, grey.clone(), grey.clone()]).remove(0);
    frames.into_iter().map(code).collect()
}

/// Such as hands and faces at night.
#[test]
fn small_colours_keep_their_strength_in_dark_h264() {
    let info = info(I420, SIZE.0, SIZE.1);
    let (mut codec, mut rig) = (h264(20), Rig::with_info("videodenoise", &info));
    let kept = |i: usize| {
        let spots = |scale: usize| {
            let is_spot = |x, y| (scale * x + 2 * i) % 70 >= 62 && scale * y % 70 >= 54;
            Grid::new(SIZE.0, SIZE.1, |x, y| f64::from(is_spot(x, y)))
        };
        let planes = [(0, 1, 30.0, 15.0), (1, 2, 128.0, -5.0), (2, 2, 128.0, 12.0)];
        let planes = planes.map(|(c, scale, ground, spot)| {
            spots(scale).zip(&coarse(3 * i + c), |v, noise| ground + spot * v + noise)
        });
        let spots = spots(2).crop(0, 0, SIZE.0 / 2, SIZE.1 / 2);
        let redness = |planes: &[Grid]| planes[2].zip(&spots, |v, spot| (v - 128.0) * spot).mean();
        let coded = codec.run(&info, &planes);
        redness(&rig.run(&info, &coded)) / redness(&coded)
    };
    let kept = mean((0..FRAMES).map(kept));
    assert!(kept > 0.8, "{kept:.2} of it is kept");
}

/// The codec has already taken most of the noise, and what detail it has left is faint.
#[test]
fn dark_h264_is_not_made_worse() {
    for name in ["coffee", "chelsea"] {
        let clean = pan_over(&Grid::luma(&photo(name)).map(|v| 16.0 + 0.15 * v), [1.3, 0.6]);
        for (deviation, quantizer) in [(0.0, 18), (1.0, 23), (2.0, 23)] {
            let coded = through_h264(with_white(&clean, deviation), quantizer);
            let loss = score(&coded, &clean) - score(&play(&coded), &clean);
            assert!(loss < 0.1, "{name}, noise of {deviation}: {loss:.2} dB");
        }
    }
}

/// On a plain, dark ground, where a codec is taken to hide the most.
#[test]
fn faint_detail_that_goes_from_a_codecs_noise_leaves_no_lasting_ghost() {
    let detail = Grid::new(SIZE.0, SIZE.1, |x, y| {
        let is_inside = x.abs_diff(200) < 48 && y.abs_diff(120) < 48;
        f64::from(is_inside) * (x as f64 / 1.7).sin() * (y as f64 / 2.3).sin()
    });
    let share = |frame: &Grid| frame.zip(&detail, |v, detail| v * detail).mean();
    for height in [3.0, 4.0, 6.0] {
        let clean: Vec<Grid> =
            (0..14).map(|i| detail.map(|v| 26.0 + if i < 12 { height * v } else { 0.0 })).collect();
        let outputs = play(&with(&clean, |i| coarse(i).map(|v| 2.0 * v)));
        let ghost = share(&outputs[13].map(|v| v - 26.0)) / (height * share(&detail));
        assert!(ghost < 0.1, "{ghost:.2} of {height} levels");
    }
}

/// It is as faint as the noise, so only averaging along its motion keeps any of it.
#[test]
fn a_faint_object_is_followed_through_a_codecs_noise() {
    for speed in [1, 3, 5] {
        let object = |i: usize| {
            Grid::new(SIZE.0, SIZE.1, |x, y| {
                let x = x.wrapping_sub(40 + speed * i);
                let is_inside = x < 120 && y.abs_diff(120) < 60;
                f64::from(is_inside) * (x as f64 / 2.9).sin() * (y as f64 / 3.7).sin()
            })
        };
        let clean: Vec<Grid> = (0..FRAMES).map(|i| object(i).map(|v| 26.0 + 4.0 * v)).collect();
        let outputs = play(&with(&clean, |i| coarse(i).map(|v| 2.0 * v)));
        let share = |frames: &[Grid], i: usize| {
            frames[i].zip(&object(i), |v, object| (v - 26.0) * object).mean()
        };
        let kept = mean((SETTLED..FRAMES).map(|i| share(&outputs, i) / share(&clean, i)));
        assert!(kept > 0.5, "{kept:.2} of it is kept at {speed} pixels a frame");
    }
}

#[test]
fn the_noise_of_a_lit_part_is_no_scene_cut() {
    let clean = Grid::new(SIZE.0, SIZE.1, |x, _| if x < 260 { 30.0 } else { 130.0 });
    let deviation = clean.map(|v| v / 13.0);
    let clean = vec![clean; FRAMES];
    let outputs = play(&with(&clean, |i| white(i).zip(&deviation, |v, deviation| v * deviation)));
    // After a cut, a frame has only itself to go by.
    let errors: Vec<f64> = outputs.iter().map(|output| output.mse(&clean[0])).collect();
    assert!(errors[SETTLED..].iter().all(|error| *error < 0.5 * errors[0]), "{errors:.1?}");
}
