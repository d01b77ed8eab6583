//! `videodenoise` against its reference, on frames with motion, several bands and several tiles.

use gst::prelude::*;
use gst_video::VideoFormat::{self, *};

use crate::reference::denoise::Denoiser;
use crate::support::{Grid, Rig, info, pack, photo, unpack};

/// A pan by fractions of a pixel, with a part that moves the other way. It has a sensor's noise,
/// hot pixels, a flash in frame 3, a repeat in frame 5 and a cut in frame 7.
fn film((width, height): (usize, usize)) -> Vec<Vec<Grid>> {
    let scenes = ["coffee", "chelsea"].map(photo);
    let frame = |i: usize| {
        let i = if i == 5 { 4 } else { i };
        let channel = |c: usize| {
            let (scene, light) = (&scenes[i / 7][c], if i == 3 { 0.85 } else { 0.6 });
            let clean = Grid::new(width, height, |x, y| {
                let is_object = (100..160).contains(&(x % 400)) && y > height / 3;
                let shift = i as f64 * if is_object { -4.3 } else { 1.7 };
                let (u, v) = (
                    (x % 800).abs_diff(400) as f64 + shift + 20.0,
                    y as f64 + 0.6 * i as f64 + 90.0,
                );
                let row = |y: isize| {
                    scene.at(u as isize, y) * (1.0 - u.fract())
                        + scene.at(u as isize + 1, y) * u.fract()
                };
                20.0 + light
                    * (row(v as isize) * (1.0 - v.fract()) + row(v as isize + 1) * v.fract())
            });
            let noise = clean.map(|_| 0.0).noisy(1.0, (3 * i + c) as u64);
            let noisy = clean.zip(&noise, |v, noise| v + noise * (2.0 + 0.4 * v.sqrt()));
            noisy.with(|x, y| if (x % 97, y % 53) == (40, 20) { 255.0 } else { noisy.at(x, y) })
        };
        (0..3).map(channel).collect()
    };
    (0..9).map(frame).collect()
}

/// The film without its fine frequencies. In little light, that is how a codec leaves it. In full
/// light, the noise is strong enough for the luma's second pass.
fn coarse(film: &[Vec<Grid>], light: f64) -> Vec<Vec<Grid>> {
    let enlarged = |plane: &Grid| {
        let small = plane.crop(0, 0, plane.width / 3, plane.height / 3);
        small.map(|v| 16.0 + light * v).resized(plane.width, plane.height)
    };
    film.iter().map(|frame| frame.iter().map(enlarged).collect()).collect()
}

/// By full-range BT.601, which RGB of this size gets.
fn through_luma_and_chroma(rgb: &[Grid], filter: impl FnOnce(&[Grid]) -> Vec<Grid>) -> Vec<Grid> {
    let [red, green, blue] = [0.299, 0.587, 0.114];
    let luma = rgb[0]
        .with(|x, y| red * rgb[0].at(x, y) + green * rgb[1].at(x, y) + blue * rgb[2].at(x, y));
    let chroma = |c: usize, share: f64| {
        rgb[c].zip(&luma, |v, luma| 128.0 + (v - luma) / (2.0 - 2.0 * share))
    };
    let out = filter(&[luma.clone(), chroma(2, blue), chroma(0, red)]);
    let colour = |c: usize, share: f64| {
        out[c].zip(&out[0], |v, luma| luma + (v - 128.0) * (2.0 - 2.0 * share))
    };
    let (r, b) = (colour(2, red), colour(1, blue));
    let g = r.with(|x, y| (out[0].at(x, y) - red * r.at(x, y) - blue * b.at(x, y)) / green);
    vec![r, g, b]
}

fn median(mut line: Grid) -> f64 {
    let middle = line.values.len() / 2;
    *line.values.select_nth_unstable_by(middle, f64::total_cmp).1
}

fn compare(format: VideoFormat, film: &[Vec<Grid>], effort: &str) {
    let info = info(format, film[0][0].width, film[0][0].height);
    let code = 255.0 / f64::from((1u32 << info.comp_depth(0)) - 1);
    let mut rig = Rig::with_info(&format!("videodenoise effort={effort} n-threads=3"), &info);
    let mut reference = Denoiser::new(code, effort == "fast");
    for (i, frame) in film.iter().enumerate() {
        let input = unpack(&info, &pack(&info, frame));
        let exact = match info.is_rgb() {
            true => through_luma_and_chroma(&input, |planes| reference.next(planes)),
            false => reference.next(&input),
        };
        let case = format!("{format} {effort}, frame {i}");
        for (c, (ours, exact)) in rig.run(&info, frame).iter().zip(&exact).enumerate() {
            let case = format!("{case}, component {c}");
            // Beyond rounding, in levels, where about six are removed. Any loss of precision sends
            // a few motion vectors another way, but a first frame has none.
            let errors = ours.zip(&exact.clamped(), |a, b| ((a - b).abs() - code / 2.0).max(0.0));
            let (mean, worst) = (errors.mean(), errors.max());
            assert!(
                mean < 0.1 && (reference.has_followed_motion() || worst < 0.7),
                "{case}: {mean:.3} on average, {worst:.2} at worst"
            );
            let lines = (0..errors.width).map(|x| errors.crop(x, 0, 1, errors.height));
            let seam = lines
                .chain((0..errors.height).map(|y| errors.crop(0, y, errors.width, 1)))
                .map(median)
                .fold(0.0, f64::max);
            assert!(seam < 0.25, "{case}: a line is off by {seam:.2}");
        }
        let noise = rig.element.property::<f64>("current-noise") / reference.noise();
        assert!((noise - 1.0).abs() < 0.02, "{case}: {noise:.3} times the noise");
    }
}

/// Run by the test below.
#[test]
#[ignore]
fn on_this_instruction_set() {
    // So tall that the blocks under one stray vector fill less than half of a column.
    let (wide, small) = (film((2102, 134)), film((254, 150)));
    compare(I420, &wide, "best");
    compare(Gray16Le, &wide, "best");
    compare(Y444, &coarse(&small, 0.15), "best");
    compare(Gray8, &coarse(&small, 0.9), "best");
    for (format, effort) in
        [(Nv12, "fast"), (Y210, "best"), (I42012le, "best"), (Gray16Be, "fast"), (Rgb, "best")]
    {
        compare(format, &small, effort);
    }
}

#[test]
fn every_instruction_set_and_depth_follows_the_reference() {
    crate::run_on_every_instruction_set("denoise_reference::on_this_instruction_set");
}
