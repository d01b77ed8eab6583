//! What the benchmark runs.

use gst_video::VideoFormat::{self, *};

use crate::measure::Case;
use crate::peers::Peer;

pub const HD: (usize, usize) = (1920, 1080);
pub const UHD: (usize, usize) = (3840, 2160);
/// The Sony IMX250MZR and IMX250MYR.
pub const SENSOR: (usize, usize) = (2448, 2048);

pub const SIZES: [(usize, usize); 3] = [(640, 480), HD, UHD];
pub const FORMATS: [VideoFormat; 7] = [Gray8, Gray16Le, I420, Nv12, P01010le, Yuy2, Bgrx];
pub const CHAIN: &str = "lowlightenhance ! qlfsmooth ! laplaciansharpen";

pub const ELEMENTS: [&str; 9] = [
    "videodenoise",
    "qlfsmooth",
    "laplaciansharpen",
    "wgiflog",
    "lowlightenhance",
    "gradientsmooth",
    "bilateralsmooth",
    "jointsmooth",
    "bokehblur",
];

pub const FAST: [&str; 3] =
    ["videodenoise effort=fast", "wgiflog effort=fast", "jointsmooth effort=fast"];

pub fn case(element: &'static str, format: VideoFormat, size: (usize, usize)) -> Case {
    let side = element.starts_with("jointsmooth").then_some(("guide", size));
    Case { element, format, size, mosaic: None, side, is_lit: false, is_cold: false }
}

pub fn grey(element: &'static str) -> Case {
    case(element, Gray8, if element.starts_with("dofp") { SENSOR } else { HD })
}

/// Each case, the peers that do its job, and how many times as fast as the fastest it must be.
pub fn against_peers() -> Vec<(Case, Vec<Peer>, Option<f64>)> {
    use Peer::*;
    const CLAHE: Peer = Python("OpenCV CLAHE");
    const HQDN3D: Peer = Ffmpeg("hqdn3d");
    let guided = || vec![Python("OpenCV guidedFilter")];
    let mut sharpeners = vec![Python("Halide 3x3"), Python("OpenCV filter2D 3x3")];
    sharpeners.extend(cfg!(target_arch = "x86_64").then_some(Python("IPP 3x3")));
    vec![
        (case("videodenoise", I420, HD), vec![HQDN3D], Some(1.0)),
        (case("videodenoise effort=fast", I420, HD), vec![HQDN3D], Some(1.4)),
        (case("lowlightenhance", I420, HD), vec![Chain(&[CLAHE, HQDN3D])], Some(1.4)),
        (case("lowlightenhance denoise=0 temporal=0", I420, HD), vec![CLAHE], Some(2.0)),
        (grey("laplaciansharpen"), sharpeners.clone(), Some(1.6)),
        (Case { is_cold: true, ..grey("laplaciansharpen") }, sharpeners, None),
        (
            grey("laplaciansharpen method=unsharp"),
            vec![Python("OpenCV GaussianBlur + addWeighted"), Ffmpeg("unsharp")],
            Some(2.0),
        ),
        (grey("qlfsmooth"), vec![Python("Halide quarter Laplacian")], Some(1.6)),
        (grey("wgiflog"), guided(), Some(6.0)),
        (grey("wgiflog weighting=none"), guided(), Some(10.0)),
        (
            grey("wgiflog effort=fast"),
            vec![Python("OpenCV guidedFilter scale=0.5 (approximate)")],
            None,
        ),
        (grey("bilateralsmooth"), vec![Python("OpenCV bilateralFilter d=7")], Some(2.0)),
        (grey("gradientsmooth"), vec![Python("OpenCV bilateralFilter d=5")], Some(4.0)),
        (grey("jointsmooth"), guided(), None),
        (grey("bokehblur"), vec![Python("OpenCV filter2D disc")], Some(2.0)),
        (grey("dofpdemosaic output=dolp"), vec![Python("polanalyser DoLP")], Some(15.0)),
    ]
}

/// Each case, the last release's way to do its job, and how many times as fast it must be.
pub fn against_release() -> Vec<(Case, Case, Option<f64>)> {
    let moving = |case| Case { side: None, ..case };
    let same = |case| (case, case, None);
    let polarization = grey("dofpdemosaic output=dolp epsilon=0.0001");
    let mut cases = vec![(polarization, polarization, Some(1.7))];
    for format in [Gray8, I420] {
        for (fast, best) in
            [("wgiflog effort=fast", "wgiflog"), ("jointsmooth effort=fast", "jointsmooth")]
        {
            cases.push((case(fast, format, HD), case(best, format, HD), Some(2.2)));
        }
    }
    cases.extend([
        (moving(grey("jointsmooth effort=fast")), moving(grey("jointsmooth")), Some(2.2)),
        same(case("bilateralsmooth", Yuy2, HD)),
        same(case("gradientsmooth radius=8", I420, (320, 240))),
        same(grey("jointsmooth method=bilateral")),
        same(moving(grey("jointsmooth method=bilateral"))),
        same(Case { side: Some(("depth", HD)), ..grey("bokehblur") }),
    ]);
    cases.extend(ELEMENTS.map(|element| same(case(element, I420, HD))));
    cases
}

/// Methods, outputs and extremes.
pub fn settings() -> Vec<Case> {
    let mut cases = [
        "qlfsmooth iterations=100",
        "laplaciansharpen method=log",
        "laplaciansharpen method=unsharp sigma=16",
        "laplaciansharpen threshold=10 overshoot=0",
        "wgiflog radius=64",
        "wgiflog weighting=variance",
        "gradientsmooth radius=8",
        "bilateralsmooth sigma-space=4",
        "jointsmooth method=bilateral",
        "bokehblur radius=64",
        "bokehblur radius=1024",
        "dofpdemosaic output=intensity",
        "dofpdemosaic output=color",
        "dofpdemosaic output=angles",
        "dofpdemosaic output=dolp method=bilinear",
        "dofpdemosaic output=dolp method=correlation",
        "dofpdemosaic output=dolp method=adaptive",
        "dofpdemosaic output=dolp epsilon=0.0001",
    ]
    .map(grey)
    .to_vec();
    cases.extend([
        case("videodenoise", I420, UHD),
        case("lowlightenhance", I420, UHD),
        case("wgiflog holes=zero", Gray16Le, HD),
        case("dofpdemosaic output=dolp", Gray16Le, SENSOR),
        Case { mosaic: Some("video/x-bayer,format=rggb"), ..grey("dofpdemosaic") },
        Case { side: Some(("depth", HD)), ..grey("bokehblur") },
        Case { side: Some(("depth", (256, 256))), ..grey("bokehblur") },
    ]);
    cases
}
