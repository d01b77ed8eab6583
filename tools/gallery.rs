//! Makes the before-and-after pictures of docs/gallery.md, in the folder that is given.

#[path = "../tests/support/mod.rs"]
mod support;

use std::path::Path;

use gst_video::VideoFormat::{Gray8, Rgb};

use support::mosaic::{SONY, demosaic, mosaic};
use support::{Grid, Rig, filter, info, pack, photo, unpack};

const PANEL: (usize, usize) = (448, 336);

/// Left, top, and how many times to enlarge.
type Crop = [usize; 3];

/// The part of a picture that a panel shows, with its label.
fn panel(picture: &[Grid], [left, top, zoom]: Crop, label: &str) -> Vec<Grid> {
    let enlarge = |c: usize| {
        let grid = &picture[c % picture.len()];
        Grid::new(PANEL.0, PANEL.1.min(grid.height * zoom), |x, y| {
            grid.at((left + x / zoom) as isize, (top + y / zoom) as isize)
        })
    };
    let line = format!(
        "textoverlay text=\"{label}\" font-desc=\"Sans Bold 13\" auto-resize=false valignment=top halignment=left \
         xpad=10 ypad=8 shaded-background=true shading-value=160"
    );
    let channels = [0, 1, 2].map(enlarge);
    let info = info(Rgb, channels[0].width, channels[0].height);
    let mut harness = gst_check::Harness::with_element(
        &gst::parse::launch(&line).unwrap(),
        Some("video_sink"),
        Some("src"),
    );
    harness.play();
    harness.set_src_caps(info.to_caps().unwrap());
    let mut buffer = pack(&info, &channels);
    buffer.make_mut().set_pts(gst::ClockTime::ZERO);
    unpack(&info, &harness.push_and_pull(buffer).unwrap())
}

fn side_by_side(crop: Crop, before: &[Grid], after: &[Grid]) -> image::RgbImage {
    const GAP: usize = 6;
    let panels = [panel(before, crop, "Before"), panel(after, crop, "After")];
    image::RgbImage::from_fn((2 * PANEL.0 + GAP) as u32, panels[0][0].height as u32, |x, y| {
        let (panel, x) = (&panels[x as usize / (PANEL.0 + GAP)], x as usize % (PANEL.0 + GAP));
        image::Rgb(
            [0, 1, 2]
                .map(|c| if x < PANEL.0 { panel[c].at(x as isize, y as isize) as u8 } else { 255 }),
        )
    })
}

fn save(path: &Path, crop: Crop, before: &[Grid], after: &[Grid]) {
    let (file, picture) = (std::fs::File::create(path).unwrap(), side_by_side(crop, before, after));
    image::codecs::jpeg::JpegEncoder::new_with_quality(file, 88).encode_image(&picture).unwrap();
    println!("Wrote {}", path.display());
}

/// As a WebP that loops.
fn save_moving(path: &Path, crop: Crop, frames: &[[Vec<Grid>; 2]]) {
    let folder = tempfile::tempdir().unwrap();
    for (i, [before, after]) in frames.iter().enumerate() {
        side_by_side(crop, before, after).save(folder.path().join(format!("{i}.png"))).unwrap();
    }
    let mut ffmpeg = std::process::Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-y", "-r", "12", "-i"]).arg(folder.path().join("%d.png"));
    // This encoder stores whole frames. The default one would keep stale blocks of the clean side.
    ffmpeg.args(["-c:v", "libwebp"]);
    assert!(ffmpeg.args(["-quality", "70", "-loop", "0"]).arg(path).status().unwrap().success());
    println!("Wrote {}", path.display());
}

/// A noisy camera sways in a circle. Gives its second round, before and after.
fn swayed(line: &str, picture: &[Grid], darkening: f64, noise: f64) -> Vec<[Vec<Grid>; 2]> {
    const ROUND: usize = 16;
    let info = info(Rgb, 448, 380);
    let mut rig = Rig::with_info(line, &info);
    let frame = |i: usize| {
        let (sin, cos) = (std::f64::consts::TAU * i as f64 / ROUND as f64).sin_cos();
        let [left, top] = [70.0 + 7.0 * sin, 10.0 + 5.0 * cos].map(|place| place.round() as usize);
        let channel = |(seed, c): (u64, &Grid)| {
            c.crop(left, top, 448, 380).darkened(darkening).noisy(noise, seed).rounded()
        };
        let before: Vec<_> = (3 * i as u64..).zip(picture).map(channel).collect();
        let after = rig.run(&info, &before);
        [before, after]
    };
    (0..2 * ROUND).map(frame).collect::<Vec<_>>().split_off(ROUND)
}

fn spoil(picture: &[Grid], exposure: f64, noise: f64) -> Vec<Grid> {
    (0..)
        .zip(picture)
        .map(|(seed, c)| c.map(|v| v * exposure).noisy(noise, seed).rounded())
        .collect()
}

fn with_side(line: &str, pad: &str, picture: &[Grid], side: &Grid) -> Vec<Grid> {
    let [main, grey] = [Rgb, Gray8].map(|format| info(format, side.width, side.height));
    let mut rig = Rig::new(line).with_still(pad, &grey, std::slice::from_ref(side));
    rig.set_caps(&main.to_caps().unwrap());
    rig.run(&main, picture)
}

fn main() {
    let folder = std::env::args().nth(1).expect("Usage: gallery FOLDER");
    std::fs::create_dir_all(&folder).unwrap();
    let path = |name: &str| Path::new(&folder).join(format!("{name}.jpg"));
    let (coffee, cat) = (photo("coffee").map(|c| c.crop(70, 10, 448, 380)), photo("chelsea"));

    let frames = swayed("videodenoise", &photo("coffee"), 1.0, 18.0);
    save_moving(&path("videodenoise").with_extension("webp"), [190, 190, 2], &frames);
    let [before, after] = &swayed("lowlightenhance", &photo("coffee"), 30.0, 1.5)[0];
    save(&path("lowlightenhance"), [0, 10, 1], before, after);
    for (line, before, crop) in [
        ("qlfsmooth iterations=40", cat.to_vec(), [95, 60, 3]),
        (
            "laplaciansharpen method=unsharp amount=3 sigma=1.5 overshoot=12",
            cat.to_vec(),
            [95, 60, 3],
        ),
        ("wgiflog radius=16 epsilon=0.01 detail=2.5", cat.to_vec(), [110, 70, 2]),
        ("gradientsmooth radius=3 threshold=50", spoil(&coffee, 1.0, 10.0), [220, 210, 4]),
        ("bilateralsmooth sigma-space=2 sigma-range=28", spoil(&coffee, 1.0, 12.0), [220, 210, 4]),
    ] {
        save(&path(line.split(' ').next().unwrap()), crop, &before, &filter(line, Rgb, &before));
    }

    let noisy = spoil(&cat, 1.0, 30.0);
    let guided =
        with_side("jointsmooth radius=6 epsilon=0.0002", "guide", &noisy, &Grid::luma(&cat));
    save(&path("jointsmooth"), [110, 70, 2], &noisy, &guided);

    let astronaut = photo("astronaut").map(|c| c.resized(448, 350));
    let line = "facedetect display=false ! bokehblur regions=inside radius=1024 aperture=square linear-light=false \
                region-margin=0.15 region-feather=8";
    save(&path("faces"), [0, 0, 1], &astronaut, &filter(line, Rgb, &astronaut));

    // A depth map of the table: it recedes from the middle of the cup.
    let from_cup = |x: isize, y: isize| (x as f64 - 220.0).hypot(y as f64 - 105.0);
    let depth = coffee[0].with(|x, y| 255.0 - 3.0 * (from_cup(x, y) - 120.0).max(0.0));
    let blurred = with_side("bokehblur radius=12 aperture=hexagon", "depth", &coffee, &depth);
    save(&path("bokehblur"), [0, 10, 1], &coffee, &blurred);

    // Light reflected by a dome: more polarized towards its rim, and along the rim.
    let luma = Grid::luma(&coffee);
    let behind = |polarizer: f64| {
        luma.with(|x, y| {
            let (dx, dy) = (x as f64 - 220.0, y as f64 - 195.0);
            let dolp = 0.4 * (dx.hypot(dy) / 200.0).min(1.0);
            0.7 * luma.at(x, y)
                * (1.0 - dolp * (2.0 * (polarizer.to_radians() - (-dy).atan2(dx))).cos())
        })
    };
    let raw = [mosaic(&[0.0, 45.0, 90.0, 135.0].map(behind), SONY)];
    save(
        &path("dofpdemosaic"),
        [110, 110, 2],
        &raw,
        &demosaic("output=color dolp-gain=3", &raw[0], None),
    );
}
