//! What each verb runs.

pub struct Verb {
    pub name: &'static str,
    pub about: &'static str,
    /// An element and its settings, as in gst-launch. `filter` has none: the user gives them.
    pub line: Option<&'static str>,
    /// Settings that the verb depends on, and so refuses to change.
    pub fixed: &'static [&'static str],
    /// The arguments of each.
    pub examples: &'static [&'static str],
}

pub const BLUR_FACES: &str = "blur-faces";
pub const POLARIZATION: &str = "polarization";

pub const VERBS: &[Verb] = &[
    Verb {
        name: "denoise",
        about: "Measure the noise and remove it",
        line: Some("videodenoise"),
        fixed: &[],
        examples: &[
            "night.mov -o clean.mp4",
            "night.mov --start 1:30 --duration 5 --codec hevc -o part.mp4",
            "/dev/video0 --compare",
            "photo.jpg -o clean.jpg --set strength=1.3",
        ],
    },
    Verb {
        name: "brighten",
        about: "Brighten and denoise what is dark, and leave the rest alone",
        line: Some("lowlightenhance"),
        fixed: &[],
        examples: &[
            "*.jpg -o bright/ --preset natural --set brightness=0.5",
            "night.mp4 -o both.mp4 --compare",
        ],
    },
    Verb {
        name: "sharpen",
        about: "Sharpen edges",
        line: Some("laplaciansharpen"),
        fixed: &[],
        examples: &[
            "soft.mp4 -o sharp.mp4 --preset soft-lens",
            "scan.tif -o sharp.tif --set amount=0.5",
        ],
    },
    Verb {
        name: "smooth",
        about: "Smooth skin and texture, and keep edges",
        line: Some("wgiflog"),
        fixed: &[],
        examples: &["portrait.jpg -o soft.jpg --preset skin", "clip.mp4 --compare --set radius=8"],
    },
    Verb {
        name: BLUR_FACES,
        about: "Blot out the faces that a detector finds, and drop location tags",
        line: Some(
            "bokehblur regions=inside region-labels=face radius=1024 aperture=square \
             linear-light=false region-margin=0.15 region-feather=8 region-hold=0.5",
        ),
        fixed: &["regions", "region-labels", "holes", "focus"],
        examples: &["street.mp4 -o safe.mp4", "party.jpg -o safe.jpg --set region-margin=0.4"],
    },
    Verb {
        name: POLARIZATION,
        about: "Turn a polarization camera's mosaic into a picture",
        line: Some("dofpdemosaic method=adaptive output=color dolp-gain=3"),
        fixed: &[],
        examples: &[
            "mosaic.png -o colour.png",
            "dump.raw --raw 2448x2048:gray16-le -o dolp.png --set bit-depth=12 --set output=dolp",
            "mosaic.tif --bayer rggb -o plain.tif --set output=deglare",
        ],
    },
    Verb {
        name: "filter",
        about: "Run any GStreamer elements",
        line: None,
        fixed: &[],
        examples: &[
            "\"wgiflog @preset=texture ! laplaciansharpen\" photo.png -o crisp.webp",
            "bokehblur photo.jpg --guide mask.png -o portrait.jpg --set radius=12",
        ],
    },
];
