//! `lowlightenhance` against its reference, on frames with several bands and several tiles.

use gst::prelude::*;
use gst_video::VideoFormat::{self, *};

use crate::reference::denoise::Denoiser;
use crate::reference::lowlight::{Picture, enhance};
use crate::support::{Grid, Rig, info, pack, photo, to_level, to_light, unpack};

/// BT.601, which frames of these heights get.
const MATRIX: [f64; 3] = [0.299, 0.587, 0.114];

/// A photo over and over, with `1 / darkening` of its light but for a pool of lamplight.
fn night((width, height): (usize, usize), darkening: f64, pool: f64, noise: f64) -> [Grid; 3] {
    let lit = photo("coffee");
    [0, 1, 2].map(|c| {
        let light = |x: usize, y: usize| {
            let lamp = (-((x as f64 - 150.0).hypot(y as f64 - 60.0) / pool).powi(4)).exp();
            let level = lit[c].at((x % 1000).abs_diff(500) as isize, y as isize + 90);
            to_light(level) * lamp.max(1.0 / darkening)
        };
        Grid::new(width, height, light).map(to_level).noisy(noise, c as u64)
    })
}

fn luma_and_chroma(rgb: &[Grid]) -> [Grid; 3] {
    let luma = rgb[0].with(|x, y| (0..3).map(|c| MATRIX[c] * rgb[c].at(x, y)).sum());
    let chroma = |c: usize| rgb[c].zip(&luma, |v, luma| (v - luma) / (2.0 - 2.0 * MATRIX[c]));
    [luma.clone(), chroma(2), chroma(0)]
}

fn compare(format: VideoFormat, scene: &[Grid; 3], gain: f64) {
    let info = info(format, scene[0].width, scene[0].height);
    let code = 255.0 / f64::from((1u32 << info.comp_depth(0)) - 1);
    // In levels: each plane's black or neutral, and its range.
    let unit = code * f64::from(1u32 << (info.comp_depth(0) - 8));
    let ranges = match info.is_yuv() {
        true => [(16.0, 219.0), (128.0, 224.0), (128.0, 224.0)].map(|(a, b)| (a * unit, b * unit)),
        false => [(0.0, 255.0); 3],
    };
    let stored = |(c, plane): (usize, &Grid)| {
        let size = [info.comp_width(c as u8), info.comp_height(c as u8)].map(|n| n as usize);
        plane.resized(size[0], size[1]).map(|v| ranges[c].0 + v / 255.0 * ranges[c].1)
    };
    let frame: Vec<Grid> = match info.is_rgb() {
        true => scene.to_vec(),
        false => luma_and_chroma(scene)
            .iter()
            .take(info.n_components() as usize)
            .enumerate()
            .map(stored)
            .collect(),
    };
    let planes = |channels: Vec<Grid>| match channels.len() {
        1 => [channels[0].clone(), channels[0].map(|_| 0.0), channels[0].map(|_| 0.0)],
        _ if info.is_rgb() => luma_and_chroma(&channels),
        _ => channels.try_into().unwrap(),
    };

    let input = planes(unpack(&info, &pack(&info, &frame)));
    let mut denoiser = Denoiser::new(code, true);
    denoiser.next(&input[..1]);
    let picture = Picture {
        planes: [0, 1, 2].map(|c| input[c].map(|v| (v - ranges[c].0) / ranges[c].1)),
        matrix: MATRIX,
    };
    let (exact, exact_gain) =
        enhance(&picture, denoiser.noise() / ranges[0].1, (gain > 0.0).then_some(gain));

    let line = format!("lowlightenhance denoise=0 temporal=0 n-threads=3 gain={gain}");
    let mut rig = Rig::with_info(&line, &info);
    let ours = planes(rig.run(&info, &frame));
    let case = format!("{format} at a gain of {exact_gain:.2}");
    let ratio = rig.element.property::<f64>("current-gain") / exact_gain;
    assert!(exact_gain > 1.5 && (ratio - 1.0).abs() < 0.003, "{case}: {ratio:.4} times that");
    for c in 0..3 {
        // Beyond rounding, in levels.
        let errors = ours[c].zip(&exact[c], |ours, exact| {
            ((ours - ranges[c].0 - exact * ranges[c].1).abs() - code / 2.0).max(0.0)
        });
        let (mean, worst) = (errors.mean(), errors.max());
        assert!(
            mean < 0.02 && worst < 0.5,
            "{case}, plane {c}: {mean:.3} on average, {worst:.2} at worst"
        );
    }
}

/// Run by the test below.
#[test]
#[ignore]
fn on_this_instruction_set() {
    let (wide, small) = ((2102, 134), (255, 151));
    compare(I420, &night(wide, 40.0, 50.0, 0.5), 0.0);
    compare(Gray16Le, &night(wide, 400.0, 1.0, 0.1), 0.0);
    compare(Nv12, &night(small, 30.0, 30.0, 1.0), 6.0);
    // So noisy that the gain stops short.
    compare(Gray8, &night(small, 60.0, 1.0, 4.0), 0.0);
    for format in [Nv12, Y210, Y444, I42012le, Rgb, Rgba64Le] {
        compare(format, &night(small, 25.0, 30.0, 0.5), 0.0);
    }
}

#[test]
fn every_instruction_set_and_sampling_follows_the_reference() {
    crate::run_on_every_instruction_set("lowlight_reference::on_this_instruction_set");
}
