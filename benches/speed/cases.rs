//! What the benchmark runs.

use gst_video::VideoFormat::{self, *};

use crate::measure::{Case, Peer};

pub const HD: (usize, usize) = (1920, 1080);
pub const UHD: (usize, usize) = (3840, 2160);
/// The Sony IMX250MZR and IMX250MYR.
pub const SENSOR: (usize, usize) = (2448, 2048);

pub const SIZES: [(usize, usize); 6] = [(320, 240), (640, 480), (1280, 720), HD, UHD, (7680, 4320)];
pub const FORMATS: [VideoFormat; 10] =
    [Gray8, Gray16Le, I420, Nv12, P01010le, Y42b, Yuy2, Gbr, Bgrx, Rgb];
pub const CHAIN: &str = "lowlightenhance ! qlfsmooth ! laplaciansharpen";

pub const ELEMENTS: [&str; 8] = [
    "qlfsmooth",
    "laplaciansharpen",
    "wgiflog",
    "lowlightenhance",
    "gradientsmooth",
    "bilateralsmooth",
    "jointsmooth",
    "bokehblur",
];

pub fn case(element: &'static str, format: VideoFormat, size: (usize, usize)) -> Case {
    let side = element.starts_with("jointsmooth").then_some("guide");
    Case { element, format, size, mosaic: None, side }
}

fn grey(element: &'static str) -> Case {
    case(element, Gray8, if element.starts_with("dofp") { SENSOR } else { HD })
}

/// Each case, its peer, and how many times as fast as the peer it must be.
pub fn against_peers() -> Vec<(Case, Option<Peer>, Option<f64>)> {
    let python = |name| Some(Peer::Python(name));
    let mut rows = vec![
        (
            grey("qlfsmooth"),
            Some(Peer::Ffmpeg("bilateral=sigmaS=3:sigmaR=0.1:planes=1")),
            Some(4.0),
        ),
        (case("qlfsmooth", I420, HD), Some(Peer::Element("stock smooth", I420)), None),
        (grey("laplaciansharpen"), python("filter2D 3x3"), Some(3.0)),
        (grey("laplaciansharpen method=unsharp"), python("GaussianBlur + addWeighted"), Some(2.0)),
        (case("laplaciansharpen method=unsharp", I420, HD), Some(Peer::Ffmpeg("unsharp")), None),
        (
            case("laplaciansharpen method=unsharp chroma=true", Ayuv, HD),
            Some(Peer::Element("stock gaussianblur sigma=-1", Ayuv)),
            None,
        ),
        (grey("wgiflog"), python("guidedFilter"), Some(6.0)),
        (grey("wgiflog weighting=none"), python("guidedFilter"), Some(10.0)),
        (grey("dofpdemosaic output=dolp"), python("DoLP"), Some(15.0)),
        (case("lowlightenhance", I420, HD), python("CLAHE"), Some(1.2)),
        (grey("gradientsmooth"), python("bilateralFilter d=5"), Some(4.0)),
        (grey("bilateralsmooth"), python("bilateralFilter d=7"), Some(2.0)),
        (grey("jointsmooth"), python("guidedFilter"), None),
        (grey("bokehblur"), python("filter2D disc"), Some(2.0)),
    ];
    let format = |element| if element == "lowlightenhance" { I420 } else { Gray8 };
    rows.extend(ELEMENTS.map(|element| (case(element, format(element), UHD), None, None)));
    rows
}

/// Methods, outputs and extremes.
pub fn settings() -> Vec<Case> {
    let mut cases = [
        "qlfsmooth operator=isotropic",
        "qlfsmooth limit=10 detail=5",
        "qlfsmooth iterations=100",
        "laplaciansharpen method=laplacian8",
        "laplaciansharpen method=log",
        "laplaciansharpen method=unsharp sigma=16",
        "laplaciansharpen threshold=10 overshoot=0",
        "wgiflog radius=4",
        "wgiflog radius=64",
        "wgiflog weighting=variance",
        "gradientsmooth radius=8",
        "bilateralsmooth sigma-space=4",
        "jointsmooth method=bilateral",
        "bokehblur aperture=hexagon",
        "bokehblur radius=64",
        "dofpdemosaic output=intensity",
        "dofpdemosaic output=i45",
        "dofpdemosaic output=s1",
        "dofpdemosaic output=aolp",
        "dofpdemosaic output=polarizer",
        "dofpdemosaic output=deglare",
        "dofpdemosaic output=specular",
        "dofpdemosaic output=color",
        "dofpdemosaic output=quad",
        "dofpdemosaic output=angles",
        "dofpdemosaic output=dolp method=bilinear",
        "dofpdemosaic output=dolp method=correlation",
        "dofpdemosaic output=dolp method=adaptive",
        "dofpdemosaic output=dolp epsilon=0.0001",
    ]
    .map(grey)
    .to_vec();
    cases.extend([
        case("dofpdemosaic output=dolp", Gray16Le, SENSOR),
        Case { mosaic: Some("video/x-bayer,format=rggb"), ..grey("dofpdemosaic") },
        Case { side: Some("depth"), ..grey("bokehblur") },
    ]);
    cases
}
