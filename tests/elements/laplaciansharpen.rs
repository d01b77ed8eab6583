use gst_video::VideoFormat;

use crate::reference::{gradient, high_pass};
use crate::support::{Grid, filter, filter_grey};
use crate::{assert_passes_through, at_both_depths, detail, step};

const METHODS: [(&str, f64); 9] = [
    ("laplacian4", 1.0),
    ("laplacian8", 1.0),
    ("log", 0.5),
    ("log", 1.0),
    ("log", 2.2),
    ("log", 16.0),
    ("unsharp", 0.5),
    ("unsharp", 1.0),
    ("unsharp", 16.0),
];

#[track_caller]
fn assert_within_a_code(line: &str, picture: &Grid, exact: &Grid) {
    for (format, code) in [
        (VideoFormat::Gray8, 1.0),
        (VideoFormat::Y44410le, 255.0 / 1023.0),
        (VideoFormat::Gray16Le, 1.0 / 257.0),
    ] {
        let output = filter(line, format, &vec![picture.clone(); 3]).remove(0);
        let error = output.max_difference(&exact.clamped()) / code;
        assert!(error <= 1.0, "{line} in {format}: {error:.2} codes off");
    }
}

#[test]
fn matches_the_reference() {
    // Multiples of 85 are whole codes at every depth.
    let coarse = |grid: Grid| grid.map(|v| 85.0 * (v / 85.0).round());
    let pictures = [
        coarse(detail().crop(40, 20, 45, 30)),
        coarse(Grid::random(33, 9, 0..=255, 1)),
        Grid::flat(5, 5, 0.0),
        Grid::flat(5, 5, 255.0),
    ];
    for (picture, (method, sigma)) in
        pictures.iter().flat_map(|picture| METHODS.map(|method| (picture, method)))
    {
        let h = high_pass(picture, method, sigma);
        for amount in [-1.0, 0.03, 0.25, 1.0, 2.5, 10.0] {
            let line = format!("laplaciansharpen method={method} sigma={sigma} amount={amount}");
            assert_within_a_code(&line, picture, &picture.zip(&h, |u, h| u + amount * h));
        }
    }
}

#[test]
fn matches_the_reference_on_faint_detail() {
    for picture in [detail().crop(0, 0, 60, 40), Grid::random(40, 20, 254..=255, 2)] {
        for (method, sigma) in METHODS {
            let h = high_pass(&picture, method, sigma);
            for amount in [0.25, 1.0, 3.0, 10.0] {
                let line =
                    format!("laplaciansharpen method={method} sigma={sigma} amount={amount}");
                let exact = picture.zip(&h, |u, h| u + amount * h).clamped();
                assert!(filter_grey(&line, &picture).max_difference(&exact) <= 1.0, "{line}");
            }
        }
    }
}

#[test]
fn tuning_outputs_match_the_reference() {
    let picture = detail();
    for (method, sigma) in &METHODS[..5] {
        let output = filter_grey(
            &format!("laplaciansharpen output=response amount=0 method={method} sigma={sigma}"),
            &picture,
        );
        assert!(
            output
                .max_difference(&high_pass(&picture, method, *sigma).map(|h| 128.0 + h).clamped())
                <= 0.51
        );
    }
    for operator in ["sobel", "roberts"] {
        let line = format!("laplaciansharpen output=gradient gradient={operator}");
        assert!(
            filter_grey(&line, &picture).max_difference(&gradient(&picture, operator).clamped())
                <= 0.51
        );
        assert_eq!(filter_grey(&line, &step(50.0, 87.0)).max(), 37.0);
    }
}

#[test]
fn threshold_fades_sharpening_in() {
    let picture = detail();
    for operator in ["sobel", "roberts"] {
        let fade = gradient(&picture, operator).map(|g| (g / 15.0 - 1.0).clamp(0.0, 1.0));
        let exact = picture
            .zip(&fade.zip(&high_pass(&picture, "laplacian4", 1.0), |f, h| f * h), |u, h| u + h)
            .clamped();
        for output in at_both_depths(
            &format!("laplaciansharpen amount=1 threshold=30 gradient={operator}"),
            &picture,
        ) {
            assert!(output.max_difference(&exact) <= 0.51);
        }
    }
}

#[test]
fn threshold_leaves_flat_noise_and_sharpens_the_edge() {
    let picture = step(80.0, 160.0).zip(&Grid::random(64, 32, 0..=4, 3), |a, b| a + b);
    let flat_part = |grid: &Grid| grid.crop(0, 0, 30, 32);
    assert_ne!(
        flat_part(&filter_grey("laplaciansharpen amount=0.5", &picture)),
        flat_part(&picture)
    );
    let output = filter_grey("laplaciansharpen amount=0.5 threshold=20", &picture);
    assert_eq!(flat_part(&output), flat_part(&picture));
    assert!(output.at(31, 9) < 55.0 && output.at(32, 9) > 190.0);
}

#[test]
fn overshoot_bounds_the_halo() {
    let picture = detail();
    let local = |pick: fn(f64, f64) -> f64| {
        picture.with(|x, y| {
            (0..9).map(|i| picture.at(x + i % 3 - 1, y + i / 3 - 1)).reduce(pick).unwrap()
        })
    };
    for (method, overshoot) in [("laplacian4", 0.0), ("unsharp", 0.0), ("log", 7.0)] {
        for output in at_both_depths(
            &format!("laplaciansharpen method={method} amount=4 overshoot={overshoot}"),
            &picture,
        ) {
            let excess = output
                .zip(&local(f64::max), |a, b| a - b)
                .max()
                .max(local(f64::min).zip(&output, |a, b| a - b).max());
            assert!((excess - overshoot).abs() < 1e-9 && output != picture, "{method}: {excess}");
        }
    }
}

#[test]
fn chroma_is_off_by_default_and_scales_sigma() {
    let picture = [detail(), detail(), detail()];
    let chroma = |line| filter(line, VideoFormat::I420, &picture).remove(1);
    let plane = detail().crop(0, 0, 75, 55);
    assert_eq!(chroma("laplaciansharpen"), plane);
    assert_eq!(
        chroma("laplaciansharpen chroma=true method=unsharp sigma=4"),
        filter_grey("laplaciansharpen method=unsharp sigma=2", &plane)
    );
}

#[test]
fn no_amount_passes_through() {
    assert_passes_through("laplaciansharpen amount=0");
}
