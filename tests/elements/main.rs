//! Each element against its reference, and doing the job that it is for.

#[path = "../reference/mod.rs"]
mod reference;
#[path = "../support/mod.rs"]
mod support;

mod bilateralsmooth;
mod bokehblur;
mod denoise_noises;
mod denoise_reference;
mod dofp_inputs;
mod dofp_outputs;
mod gradientsmooth;
mod jointsmooth;
mod laplaciansharpen;
mod lowlight_reference;
mod lowlight_scenes;
mod lowlight_stills;
mod lowlight_video;
mod qlfsmooth;
mod second_input;
mod videodenoise;
mod wgiflog;

use std::process::Command;

use gst_video::VideoFormat;

use support::{Grid, filter, instruction_sets, photo};

/// A detailed part of a photo.
fn detail() -> Grid {
    Grid::luma(&photo("coffee")).crop(260, 200, 150, 110)
}

/// A step from `left` to `right` at column 32 of 64.
fn step(left: f64, right: f64) -> Grid {
    Grid::new(64, 32, |x, _| if x < 32 { left } else { right })
}

/// The output in 8 and in 16 bits, which take different paths.
fn at_both_depths(line: &str, picture: &Grid) -> [Grid; 2] {
    [VideoFormat::Gray8, VideoFormat::Gray16Le]
        .map(|format| filter(line, format, std::slice::from_ref(picture)).remove(0))
}

#[track_caller]
fn assert_accurate(line: &str, picture: &Grid, exact: &Grid, least_psnr: f64) {
    for output in at_both_depths(line, picture) {
        let psnr = output.psnr(&exact.clamped());
        assert!(psnr >= least_psnr, "{line}: {psnr:.1} dB");
    }
}

#[track_caller]
fn assert_passes_through(line: &str) {
    let info = support::info(VideoFormat::Gray8, 150, 110);
    let input = support::pack(&info, &[detail()]);
    assert_eq!(
        support::Rig::with_info(line, &info).exchange(input.clone()).as_ptr(),
        input.as_ptr(),
        "{line}"
    );
}

/// Thermal and depth data span a few hundred of 65536 codes. With every property in levels scaled
/// down, such a picture comes out as the same codes do in 8 bits.
#[test]
fn levels_reach_down_to_one_deep_code() {
    let picture = detail().map(|v| 70.0 + 0.4 * v).rounded();
    for (line, properties) in [
        ("bilateralsmooth", &[("sigma-range", 1.0)][..]),
        ("bilateralsmooth", &[("sigma-range", 10.0)]),
        ("jointsmooth method=bilateral", &[("sigma-range", 6.0)]),
        ("qlfsmooth iterations=1", &[("limit", 1.0)]),
        ("gradientsmooth", &[("threshold", 3.5)]),
        ("laplaciansharpen", &[("threshold", 4.0), ("overshoot", 1.0)]),
        ("videodenoise", &[("noise", 2.0)]),
    ] {
        let scaled = |unit: f64| {
            properties.iter().fold(line.to_owned(), |line, (name, value)| {
                format!("{line} {name}={}", value * unit)
            })
        };
        let deep = filter(
            &scaled(1.0 / 257.0),
            VideoFormat::Gray16Le,
            &[picture.map(|v| (29500.0 + v) / 257.0)],
        );
        let (deep, shallow) =
            (deep[0].map(|v| v * 257.0 - 29500.0), support::filter_grey(&scaled(1.0), &picture));
        assert!(
            deep.mse(&shallow) < 0.25 * shallow.mse(&picture),
            "{line}: {} of {}",
            deep.mse(&shallow),
            shallow.mse(&picture)
        );
    }
}

/// Runs an ignored test in a process of its own for each.
fn run_on_every_instruction_set(test: &str) {
    for set in instruction_sets() {
        // A cross-built test needs its emulator again.
        let mut child =
            Command::new(std::env::var("CONFORMANCE_RUNNER").unwrap_or_else(|_| "env".into()));
        child.arg(std::env::current_exe().unwrap()).env("GST_EDGEAWARE_SIMD", set);
        let output = child.args(["--ignored", "--exact", test]).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && text.contains("1 passed"), "{set}: {text}");
    }
}
