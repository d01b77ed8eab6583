//! What must not move the exposure of `lowlightenhance`, and what it must not bring out.

use gst_video::VideoFormat::Rgb;

use crate::support::{Grid, Rig, info};

const SIZE: (usize, usize) = (480, 272);
type Picture = [Grid; 3];

/// Well-lit tinted patches, times `light`.
fn scene(light: f64) -> Picture {
    let greys = Grid::random(12, 8, 45..=200, 2);
    [0, 1, 2].map(|c| {
        let patches =
            greys.zip(&Grid::random(12, 8, 85..=115, 3 + c), |grey, tint| grey * tint / 100.0);
        Grid::new(SIZE.0 / 4, SIZE.1 / 4, |x, y| {
            light * patches.at(x as isize / 10, y as isize * 2 / 17)
        })
        .resized(SIZE.0, SIZE.1)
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

const MIDDLE: [usize; 4] = [170, 40, 140, 190];

#[test]
fn overlays_of_any_colour_leave_the_exposure_and_stay_legible() {
    let plain = noisy(&scene(0.05), 1.0, 0);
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
        paint(&noisy(&scene(0.15), 1.0, 0), |_, _, y, v| v * f64::from((36..236).contains(&y)));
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
        let black = noisy(&scene(0.0).map(|c| c.map(|_| level)), noise, 1);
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
    let outputs = play((0..50).map(|i| scene((f64::from(i - 5) / 29.0).clamp(0.0, 1.0))));
    let all = [0, 0, SIZE.0, SIZE.1];
    assert!(outputs.iter().all(|output| mean(output, all) <= 1.15 * mean(&scene(1.0), all)));
}

#[test]
fn a_beacon_does_not_black_out_the_rest() {
    let dark = paint(&scene(0.15), |_, x, y, v| {
        if (400..440).contains(&x) && (100..140).contains(&y) { 70.0 } else { v }
    });
    let flash = paint(&dark, |_, x, _, v| v * (1.0 + 2.5 * x as f64 / 480.0));
    let outputs =
        play((0..30).map(|i| noisy(if matches!(i % 10, 5 | 6) { &flash } else { &dark }, 1.0, i)));
    let unlit = || outputs[10..].iter().map(|output| mean(output, [0, 0, 30, SIZE.1]));
    assert!(unlit().fold(255.0, f64::min) >= 0.85 * unlit().fold(0.0, f64::max));
}

#[test]
fn credits_get_no_glow() {
    let is_text = |x, y: isize| (20..250).contains(&y) && is_ink(x, y % 24, [110, 0, 200]);
    let output = still(paint(&scene(0.0), |_, x, y, _| 255.0 * f64::from(is_text(x, y))));
    assert!(
        output.iter().all(|c| c.with(|x, y| f64::from(!is_text(x, y)) * c.at(x, y)).max() <= 16.0)
    );
}

#[test]
fn hot_pixels_do_not_grow_into_spots() {
    let frames = |heat: f64| {
        play((0..5).map(move |seed| {
            paint(&noisy(&scene(0.06), 1.0, seed), |c, x, y, v| {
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
    let [clean, swamped, capped] = [(0.04, 0.7), (0.04, 12.0), (0.0, 3.0)].map(|(light, noise)| {
        mean(&play((0..3).map(|seed| noisy(&scene(light), noise, seed)))[2], MIDDLE)
    });
    assert!(clean > 90.0 && swamped < 0.6 * clean && capped < 10.0, "{clean} {swamped} {capped}");
}

#[test]
fn drawn_colour_bars_are_brightened_whole_and_stay_sharp() {
    let snow = Grid::random(SIZE.0, SIZE.1, 0..=25, 1);
    let bars = paint(&scene(0.0), |c, x, y, _| match x > 360 && y > 204 {
        true => snow.at(x, y),
        false => 25.0 * f64::from((7 - x as i32 / 69) >> [1, 2, 0][c] & 1),
    });
    let output = still(bars);
    assert!(output[2].at(450, 100) > 100.0 && output[0].at(380, 100) > 100.0);
    assert!(output[0].at(135, 100) > 100.0 && output[0].at(141, 100) < 15.0);
}

/// As from a camera under sodium lamps, through a codec: smooth noise on lifted, bluish blacks.
#[test]
fn lifted_blacks_come_out_neither_foggy_nor_purple() {
    let grain =
        |seed| Grid::flat(SIZE.0 / 4, SIZE.1 / 4, 0.0).noisy(0.8, seed).resized(SIZE.0, SIZE.1);
    let noise = [0, 1, 2].map(grain);
    let lit = |c: usize, y: isize, v: f64| if y < 100 { 0.0 } else { v * [1.3, 0.9, 0.4][c] };
    let output = still(paint(&scene(0.13), |c, x, y, v| {
        [3.0, 3.0, 6.0][c] + lit(c, y, v) + noise[c].at(x, y)
    }));
    let [red, green, blue] = [0, 1, 2].map(|c| output[c].crop(0, 0, SIZE.0, 90).mean());
    assert!(
        green < 0.2 * mean(&output, [0, 110, SIZE.0, 160]) && blue - red.min(green) < 10.0,
        "{red} {green} {blue}"
    );
}
