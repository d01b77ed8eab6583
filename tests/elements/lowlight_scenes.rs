//! What must not move the exposure of `lowlightenhance`, and what it must not bring out.

use gst_video::VideoFormat::Rgb;

use crate::reference::box_mean;
use crate::support::{Grid, Rig, info};

const SIZE: (usize, usize) = (480, 272);
/// The darkening that leaves no light.
const BLACK: f64 = f64::INFINITY;
type Picture = [Grid; 3];

/// Well-lit tinted patches, with `1 / darkening` of their light.
fn scene(darkening: f64) -> Picture {
    let greys = Grid::random(12, 8, 45..=200, 2);
    [0, 1, 2].map(|c| {
        let patches =
            greys.zip(&Grid::random(12, 8, 85..=115, 3 + c), |grey, tint| grey * tint / 100.0);
        Grid::new(SIZE.0 / 4, SIZE.1 / 4, |x, y| patches.at(x as isize / 10, y as isize * 2 / 17))
            .resized(SIZE.0, SIZE.1)
            .darkened(darkening)
    })
}

fn paint(picture: &Picture, value: impl Fn(usize, isize, isize, f64) -> f64) -> Picture {
    [0, 1, 2].map(|c| picture[c].with(|x, y| value(c, x, y, picture[c].at(x, y))))
}

fn noisy(picture: &Picture, noise: f64, seed: u64) -> Picture {
    [0, 1, 2].map(|c| picture[c].noisy(noise, 3 * seed + c as u64).rounded())
}

/// Whether a stroke of a line of letters, 12 pixels high, covers a pixel.
fn is_ink(x: isize, y: isize, [left, top, width]: [isize; 3]) -> bool {
    let (x, y) = (x - left, y - top);
    (0..width).contains(&x)
        && (0..12).contains(&y)
        && x % 10 < 7
        && (x % 10 % 5 < 2 || (y + x / 10) % 6 < 2)
}

fn play(frames: impl IntoIterator<Item = Picture>) -> Vec<Vec<Grid>> {
    let info = info(Rgb, SIZE.0, SIZE.1);
    let mut rig = Rig::with_info("lowlightenhance", &info);
    frames.into_iter().map(|frame| rig.run(&info, &frame)).collect()
}

fn still(picture: Picture) -> Vec<Grid> {
    play([picture]).remove(0)
}

fn mean(picture: &[Grid], [left, top, width, height]: [usize; 4]) -> f64 {
    picture.iter().map(|c| c.crop(left, top, width, height).mean()).sum::<f64>() / 3.0
}

fn means(pictures: &[Vec<Grid>], part: [usize; 4]) -> Vec<f64> {
    pictures.iter().map(|picture| mean(picture, part)).collect()
}

const MIDDLE: [usize; 4] = [170, 40, 140, 190];

#[test]
fn overlays_of_any_colour_leave_the_exposure_and_stay_legible() {
    let plain = noisy(&scene(105.0), 1.0, 0);
    let without = mean(&still(plain.clone()), MIDDLE);
    for colour in
        [[255.0; 3], [255.0, 255.0, 0.0], [0.0, 255.0, 0.0], [255.0, 0.0, 0.0], [150.0; 3]]
    {
        let is_text = |x, y| is_ink(x, y, [8, 8, 190]) || is_ink(x, y, [360, 250, 100]);
        let output = still(paint(&plain, |c, x, y, v| if is_text(x, y) { colour[c] } else { v }));
        assert!((mean(&output, MIDDLE) / without - 1.0).abs() < 0.1, "{colour:?}");
        let apart = output.iter().map(|c| (c.at(8, 12) - c.at(16, 12)).abs()).fold(0.0, f64::max);
        assert!(apart > 50.0, "{colour:?}: {apart}");
    }
}

#[test]
fn a_subtitle_leaves_its_bar_black_and_the_picture_alone() {
    let film =
        paint(&noisy(&scene(30.0), 1.0, 0), |_, _, y, v| v * f64::from((36..236).contains(&y)));
    let subtitled =
        paint(&film, |_, x, y, v| if is_ink(x, y, [110, 250, 260]) { 255.0 } else { v });
    let outputs = play(std::iter::repeat_n(film, 3).chain(std::iter::repeat_n(subtitled, 30)));
    assert!((mean(&outputs[32], MIDDLE) / mean(&outputs[2], MIDDLE) - 1.0).abs() < 0.03);
    assert!(mean(&outputs[32], [0, 238, 80, 8]) <= 2.0);
}

#[test]
fn imperfect_bars_do_not_brighten_a_well_lit_picture() {
    for (level, noise, logo, bars) in [
        (0.0, 0.0, 50, 160..320),
        (1.0, 0.0, 0, 160..320),
        (3.0, 1.5, 0, 160..320),
        (2.0, 0.0, 0, 0..310),
    ] {
        let black = noisy(&scene(BLACK).map(|c| c.map(|_| level)), noise, 1);
        let upright = paint(&scene(1.0), |c, x, y, v| {
            match (bars.contains(&x), is_ink(x, y, [410, 18, logo])) {
                (true, _) => v.round(),
                (_, true) => 255.0,
                _ => black[c].at(x, y),
            }
        });
        assert!(
            mean(&still(upright.clone()), MIDDLE) - mean(&upright, MIDDLE) <= 5.0,
            "{level} {noise}"
        );
    }
}

#[test]
fn a_fade_in_does_not_overshoot() {
    let outputs =
        play((0..50).map(|i| {
            paint(&scene(1.0), |_, _, _, v| v * (f64::from(i - 5) / 29.0).clamp(0.0, 1.0))
        }));
    let all = [0, 0, SIZE.0, SIZE.1];
    assert!(outputs.iter().all(|output| mean(output, all) <= 1.15 * mean(&scene(1.0), all)));
}

#[test]
fn a_beacon_does_not_black_out_the_rest() {
    let dark = paint(&scene(30.0), |_, x, y, v| {
        if (400..440).contains(&x) && (100..140).contains(&y) { 70.0 } else { v }
    });
    let flash = paint(&dark, |_, x, _, v| v * (1.0 + 2.5 * x as f64 / 480.0));
    let outputs =
        play((0..30).map(|i| noisy(if matches!(i % 10, 5 | 6) { &flash } else { &dark }, 1.0, i)));
    let [least, most] = span(&means(&outputs[10..], [0, 0, 30, SIZE.1]));
    assert!(least >= 0.85 * most);
}

#[test]
fn credits_get_no_glow() {
    let is_text = |x, y: isize| (20..250).contains(&y) && is_ink(x, y % 24, [110, 0, 200]);
    let output = still(paint(&scene(BLACK), |_, x, y, _| 255.0 * f64::from(is_text(x, y))));
    assert!(
        output.iter().all(|c| c.with(|x, y| f64::from(!is_text(x, y)) * c.at(x, y)).max() <= 16.0)
    );
}

#[test]
fn hot_pixels_do_not_grow_into_spots() {
    let frames = |heat: f64| {
        play((0..5).map(move |seed| {
            paint(&noisy(&scene(85.0), 1.0, seed), |c, x, y, v| {
                v + heat * f64::from((x % 40, y % 34) == (20, 17) && c == (x / 40 % 3) as usize)
            })
        }))
    };
    let (hot, plain) = (frames(150.0).remove(4), frames(0.0).remove(4));
    let spoilt = (0..3)
        .map(|c| hot[c].zip(&plain[c], |a, b| f64::from((a - b).abs() > 20.0)).mean())
        .fold(0.0, f64::max);
    assert!(spoilt * 40.0 * 34.0 <= 1.5, "{} pixels for each", spoilt * 40.0 * 34.0);
}

#[test]
fn the_gain_stops_where_noise_would_swamp_the_picture() {
    let [clean, swamped, capped] =
        [(130.0, 0.7), (130.0, 12.0), (BLACK, 3.0)].map(|(darkening, noise)| {
            mean(&play((0..3).map(|seed| noisy(&scene(darkening), noise, seed)))[2], MIDDLE)
        });
    assert!(clean > 90.0 && swamped < 0.6 * clean && capped < 10.0, "{clean} {swamped} {capped}");
}

#[test]
fn drawn_colour_bars_are_brightened_whole_and_stay_sharp() {
    let snow = Grid::random(SIZE.0, SIZE.1, 0..=25, 1);
    let bars = paint(&scene(BLACK), |c, x, y, _| match x > 360 && y > 204 {
        true => snow.at(x, y),
        false => 25.0 * f64::from((7 - x as i32 / 69) >> [1, 2, 0][c] & 1),
    });
    let output = still(bars);
    assert!(output[2].at(450, 100) > 100.0 && output[0].at(380, 100) > 100.0);
    assert!(output[0].at(135, 100) > 100.0 && output[0].at(141, 100) < 15.0);
}

fn span(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap())
}

#[test]
fn a_lit_face_in_a_dark_room_keeps_its_contrast_and_colour() {
    let distance =
        |x: isize, y: isize| ((x as f64 - 240.0) / 45.0).hypot((y as f64 - 136.0) / 60.0);
    let room = paint(&scene(65.0), |c, x, y, v| {
        let skin =
            150.0 + 25.0 * (x as f64 / 7.0).sin() * (y as f64 / 9.0).sin() + 0.4 * (240 - x) as f64;
        v + (skin * [1.15, 0.95, 0.8][c] - v) * (10.0 * (1.05 - distance(x, y))).clamp(0.0, 1.0)
    });
    let output = still(noisy(&room, 1.0, 0));
    let face = |channel: &Grid| channel.crop(214, 100, 52, 72);
    let contrast = |face: Grid| face.mse(&Grid::flat(face.width, face.height, face.mean())).sqrt();
    let redness = |rgb: &[Grid]| face(&rgb[0]).mean() - face(&rgb[2]).mean();
    let kept =
        [contrast(face(&output[1])) / contrast(face(&room[1])), redness(&output) / redness(&room)];
    assert!(kept[0] >= 0.5 && kept[1] >= 0.75, "{kept:?}");
    assert!(mean(&output, [0, 0, 150, SIZE.1]) > 4.0 * mean(&room, [0, 0, 150, SIZE.1]));
}

#[test]
fn the_sky_behind_fireworks_stays_black() {
    let show = (0..60).map(|i| {
        let ([left, top], age) =
            ([[300.0, 120.0], [240.0, 150.0], [350.0, 110.0]][i / 20], (i % 20) as f64);
        let (mut sparks, mut rng) =
            (Grid::flat(SIZE.0, SIZE.1, 0.0), fastrand::Rng::with_seed(i as u64 / 20));
        for _ in 0..200 {
            let ((down, across), speed) =
                ((std::f64::consts::TAU * rng.f64()).sin_cos(), 0.3 + 0.7 * rng.f64());
            for reach in (3.0 * age + 10.0) as usize..(4.0 * age + 40.0) as usize {
                let [x, y] = [(left, across), (top, down)]
                    .map(|(at, way)| (at + way * speed * reach as f64) as usize);
                sparks.values[y * SIZE.0 + x] = ((16.0 - age) / 6.0).clamp(0.0, 1.0);
            }
        }
        let glowing = sparks.zip(&box_mean(&sparks, [8, 8]), |spark, glow| spark + 0.3 * glow);
        noisy(&[255.0, 200.0, 120.0].map(|tint| glowing.map(|v| 3.0 + tint * v)), 1.0, i as u64)
    });
    let [least, most] = span(&means(&play(show), [0, 0, 80, SIZE.1]));
    assert!(most <= 45.0 && most - least <= 10.0, "{least} to {most}");
}

#[test]
fn a_walker_on_a_black_road_is_brightened_whole() {
    let night = paint(&scene(30.0), |_, x, y, v| match (x, y) {
        (300..330, 110..240) => 16.0,
        (_, 170..) => 2.0,
        _ => v,
    });
    let output = still(noisy(&night, 1.0, 0));
    let [above, below] = [150, 175].map(|top| mean(&output, [305, top, 20, 15]));
    assert!((0.9..1.1).contains(&(below / above)) && above >= 32.0, "{above} {below}");
}

#[test]
fn a_dark_wall_is_steady() {
    for (darkening, noise) in [(65.0, 1.0), (40.0, 3.0)] {
        let room = paint(&scene(darkening), |_, x, _, v| if x < 90 { 5.0 } else { v });
        let wall = means(&play((0..24).map(|seed| noisy(&room, noise, seed))), [0, 0, 80, SIZE.1]);
        assert!(wall.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= 3.0), "{wall:?}");
    }
}
