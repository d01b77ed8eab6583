//! `dofpdemosaic`'s methods and outputs, and changing between them.

use gst::prelude::*;
use gst_video::VideoFormat::*;

use crate::detail;
use crate::dofp_inputs::{METHODS, angle_error, light};
use crate::reference::{Weighting, denoise_angle, guided, interpolate_angle};
use crate::support::mosaic::{SONY, colour_mosaic, demosaic, mosaic};
use crate::support::{Grid, Rig, finish, info, init, pack};

const OUTPUTS: [&str; 15] = [
    "intensity",
    "i0",
    "i45",
    "i90",
    "i135",
    "s1",
    "s2",
    "dolp",
    "aolp",
    "color",
    "polarizer",
    "deglare",
    "specular",
    "quad",
    "angles",
];
/// Of I0, I45, I90 and I135 in the default layout.
const SITES: [(isize, isize); 4] = [(1, 1), (1, 0), (0, 0), (0, 1)];

/// A photo under polarization that turns across it.
fn scene() -> Vec<Grid> {
    let photo = detail();
    let behind = |angle: f64| {
        photo.with(|x, y| {
            0.7 * photo.at(x, y) * (1.0 + 0.3 * (2.0 * (angle - (x + y) as f64).to_radians()).cos())
        })
    };
    [0.0, 45.0, 90.0, 135.0].map(behind).into()
}

fn mean_psnr(angles: &[Grid], truth: &[Grid]) -> f64 {
    angles.iter().zip(truth).map(|(a, b)| a.psnr(b)).sum::<f64>() / 4.0
}

#[test]
fn angle_and_degree_come_back_around_every_axis() {
    for degrees in
        [0.0, 0.5, 44.5, 45.0, 45.5, 89.5, 90.0, 90.5, 134.5, 135.0, 135.5, 179.5, 22.5, 67.0]
    {
        for (dolp, method) in
            [0.05, 0.5, 1.0].into_iter().flat_map(|dolp| METHODS.map(|method| (dolp, method)))
        {
            let raw = mosaic(&light((19, 11), 120.0, dolp, degrees), SONY);
            let output =
                |name| demosaic(&format!("method={method} output={name}"), &raw, None).remove(0);
            assert!(angle_error(&output("aolp"), degrees) < 0.2, "{degrees} {dolp} {method}");
            assert!(
                output("dolp").map(|v| (v / 255.0 - dolp).abs()).max() < 0.005,
                "{degrees} {dolp} {method}"
            );
        }
    }
}

#[test]
fn every_output_follows_its_formula() {
    let raw = mosaic(&scene(), SONY).rounded();
    for (method, difference) in [("bilinear", false), ("difference", true)] {
        let planes = SITES.map(|site| interpolate_angle(&raw, site, difference));
        let exact = |output: &str, channel: usize| {
            raw.with(|x, y| {
                let angles @ [i0, i45, i90, i135] = planes.each_ref().map(|plane| plane.at(x, y));
                let (s0, s1, s2) = ((i0 + i45 + i90 + i135) / 2.0, i0 - i90, i45 - i135);
                let (dolp, hue) = (
                    (2.0 * s1.hypot(s2) / s0).min(1.0),
                    s2.atan2(s1).to_degrees().rem_euclid(360.0),
                );
                let k = ([5.0, 3.0, 1.0, 0.0][channel] + hue / 60.0) % 6.0;
                match output {
                    "intensity" => s0 / 2.0,
                    "s1" => (255.0 + s1) / 2.0,
                    "s2" => (255.0 + s2) / 2.0,
                    "dolp" => 255.0 * dolp,
                    "aolp" => 255.0 * hue / 360.0,
                    "color" if channel == 3 => 255.0,
                    "color" => s0 / 2.0 * (1.0 - dolp * k.min(4.0 - k).clamp(0.0, 1.0)),
                    "polarizer" => (s0 + s1 * 0.5 + s2 * 0.75f64.sqrt()) / 2.0,
                    "deglare" => (s0 - s1.hypot(s2)) / 2.0,
                    "specular" => s1.hypot(s2),
                    "angles" => angles[channel],
                    single => angles[single[1..].parse::<usize>().unwrap() / 45],
                }
            })
        };
        for output in OUTPUTS {
            let mut channels = demosaic(
                &format!("method={method} output={output} angle=30 dolp-gain=2"),
                &raw,
                None,
            );
            if output == "quad" {
                channels =
                    (0..4).map(|i| channels[0].crop(i % 2 * 150, i / 2 * 110, 150, 110)).collect();
            }
            for (c, channel) in channels.iter().enumerate() {
                let error = channel.max_difference(
                    &exact(if output == "quad" { "angles" } else { output }, c).clamped(),
                );
                assert!(error < 0.005, "{method} {output} {c}: {error}");
            }
        }
    }
}

#[test]
fn measured_samples_pass_through_and_methods_rank() {
    let (truth, raw) = (scene(), mosaic(&scene(), SONY));
    let scores = METHODS.map(|method| {
        let angles = demosaic(&format!("method={method} output=angles"), &raw, None);
        assert!(mosaic(&angles, SONY).max_difference(&raw) < 0.002, "{method}");
        mean_psnr(&angles, &truth)
    });
    assert!(scores.windows(2).all(|pair| pair[1] > pair[0] + 0.3), "{scores:?}");
}

#[test]
fn the_denoiser_is_the_weighted_guided_filter() {
    let truth: Vec<_> = scene().iter().map(|angle| angle.crop(0, 0, 149, 109)).collect();
    let raw = mosaic(&truth, SONY).noisy(3.0, 1).rounded();
    let planes = SITES.map(|site| interpolate_angle(&raw, site, true).clamped());
    let guide = raw.with(|x, y| planes.iter().map(|plane| plane.at(x, y)).sum::<f64>() / 4.0);
    for radius in [1, 2, 3, 7] {
        let at_full_size = planes
            .each_ref()
            .map(|plane| guided(plane, &guide, [radius; 2], 0.0002, Weighting::Log).clamped());
        let exact = match radius {
            1 => at_full_size.clone(),
            _ => {
                planes.each_ref().map(|p| denoise_angle(p, &guide, &raw, radius, 0.0002).clamped())
            }
        };
        let output =
            |name| demosaic(&format!("epsilon=0.0002 radius={radius} output={name}"), &raw, None);
        let (angles, s2) =
            (output("angles"), exact[1].zip(&exact[3], |a, b| (255.0 + a - b) / 2.0));
        assert!(mean_psnr(&angles, &exact) > 70.0, "{radius}");
        assert!(output("s2")[0].psnr(&s2) > 70.0, "{radius}");
        let [ours, full, plain] =
            [&angles[..], &at_full_size, &planes].map(|a| mean_psnr(a, &truth));
        assert!(ours > plain + 1.0 && ours > full - 0.1, "{radius}: {ours}, {full} and {plain}");
        assert_eq!(output("i90")[0], angles[2]);
    }
}

#[test]
fn black_and_saturated_frames_are_unpolarized() {
    for (level, method) in
        [0.0, 255.0].into_iter().flat_map(|level| METHODS.map(|method| (level, method)))
    {
        for (output, expected) in
            [("dolp", 0.0), ("aolp", 0.0), ("specular", 0.0), ("deglare", level), ("color", level)]
        {
            for denoiser in ["", "epsilon=0.001"] {
                let line = format!("method={method} output={output} {denoiser}");
                assert_eq!(
                    demosaic(&line, &Grid::flat(12, 12, level), None)[0],
                    Grid::flat(12, 12, expected),
                    "{line}"
                );
            }
        }
    }
}

#[test]
fn a_colour_sensor_gives_colour_or_the_mean_of_its_channels() {
    let colours = [(120.0, 0.5), (60.0, 0.0), (20.0, 0.0)]
        .map(|(i, dolp)| mosaic(&light((16, 16), i, dolp, 0.0), SONY));
    let output =
        |name| demosaic(&format!("output={name}"), &colour_mosaic(&colours, "gbrg"), Some("gbrg"));
    let means = |channels: Vec<Grid>| channels.iter().map(|c| c.mean().round()).collect::<Vec<_>>();
    assert_eq!(means(output("deglare")), [60.0, 60.0, 20.0, 255.0]);
    assert_eq!(means(output("i0")), [180.0, 60.0, 20.0, 255.0]);
    assert!(output("dolp").len() == 1 && (output("dolp")[0].mean() / 255.0 - 0.3).abs() < 0.001);
    assert_eq!(
        means(output("quad").iter().map(|c| c.crop(0, 16, 16, 16)).collect()),
        [60.0, 60.0, 20.0, 255.0]
    );
}

#[test]
fn changing_the_output_renegotiates() {
    let info = info(Gray8, 150, 110);
    let (raw, mut rig) = ([mosaic(&scene(), SONY)], Rig::with_info("dofpdemosaic", &info));
    for (output, format, width) in [
        ("dolp", Gray8, 150),
        ("color", Rgbx, 150),
        ("quad", Gray8, 300),
        ("s1", Gray8, 150),
        ("angles", Rgba, 150),
        ("i0", Gray8, 150),
    ] {
        rig.element.set_property_from_str("output", output);
        let result = rig.run(&info, &raw);
        assert_eq!((rig.output_info().format(), rig.output_info().width()), (format, width));
        assert!(
            result
                == Rig::with_info(&format!("dofpdemosaic output={output}"), &info).run(&info, &raw)
        );
    }
    rig.harness.set_sink_caps_str("video/x-raw,format=GRAY8");
    rig.element.set_property_from_str("output", "color");
    assert!(rig.refusal(pack(&info, &raw)).contains("'output'"));
}

#[test]
fn every_output_reaches_a_sink_while_another_thread_changes_it() {
    init();
    for caps in
        ["video/x-raw,format=GRAY8", "video/x-raw,format=GRAY16_LE", "video/x-bayer,format=bggr"]
    {
        let line = format!(
            "videotestsrc num-buffers=300 ! {caps},width=66,height=50 ! dofpdemosaic name=d ! videoconvert ! video/x-raw,format=BGRx ! fakesink"
        );
        let pipeline: gst::Pipeline = gst::parse::launch(&line).unwrap().downcast().unwrap();
        let (element, outputs) = (
            pipeline.by_name("d").unwrap(),
            &OUTPUTS[..if caps.contains("bayer") { 14 } else { 15 }],
        );
        std::thread::scope(|scope| {
            let playing = scope.spawn(|| finish(&pipeline));
            for output in outputs.iter().cycle().take_while(|_| !playing.is_finished()) {
                element.set_property_from_str("output", output);
                std::thread::yield_now();
            }
            playing.join().unwrap().unwrap();
        });
    }
}

#[test]
fn the_black_level_is_taken_off() {
    let raw = mosaic(&light((16, 16), 40.0, 0.5, 30.0), SONY).map(|v| v + 15.0);
    for order in [None, Some("rggb")] {
        let mean = |line| demosaic(line, &raw, order)[0].mean();
        assert!((mean("output=dolp") / 255.0 - 0.364).abs() < 0.002);
        assert!((mean("output=dolp black-level=15") / 255.0 - 0.5).abs() < 0.002);
        assert!((mean("output=dolp black-level=15 epsilon=0.001") / 255.0 - 0.5).abs() < 0.002);
        assert!((mean("black-level=15") - 40.0).abs() < 0.01);
    }
}

#[test]
fn below_the_least_intensity_light_is_unpolarized() {
    let lit = mosaic(&light((64, 32), 40.0, 0.5, 30.0), SONY);
    let raw = lit.with(|x, y| 10.0 + if x < 32 { 0.0 } else { lit.at(x, y) }).noisy(1.0, 1);
    let halves = |line: &str| {
        let output = demosaic(&format!("black-level=10 {line}"), &raw, None).remove(0);
        [0, 36].map(|left| output.crop(left, 0, 28, 32))
    };
    assert!(halves("output=dolp")[0].mean() > 50.0);
    for (output, unpolarized) in [("dolp", 0.0), ("aolp", 0.0), ("specular", 0.0), ("s1", 127.5)] {
        let [dark, lit] = halves(&format!("output={output} min-intensity=4"));
        assert!(dark.max_difference(&Grid::flat(28, 32, unpolarized)) < 0.01, "{output}");
        assert!(lit == halves(&format!("output={output}"))[1], "{output}");
    }
}

#[test]
fn clipped_samples_mark_the_pixels_that_they_spoil() {
    // Twelve bits at the top of sixteen.
    let top = 65520.0 / 257.0;
    let raw = Grid::new(24, 20, |x, y| if (x, y) == (11, 9) { top } else { 254.0 });
    for (order, reach) in [(None, 1), (Some("bggr"), 3)] {
        let marked =
            raw.with(|x, y| if (x - 11).abs().max((y - 9).abs()) <= reach { 255.0 } else { 127.0 });
        assert_eq!(demosaic("output=clipped black-level=9 epsilon=0.01", &raw, order), [marked]);
    }
}
