//! Makes the before-and-after pictures of docs/gallery.md, in the folder that is given.

#[path = "../tests/support/mod.rs"]
mod support;

use std::path::Path;

use gst_video::VideoFormat::{Gray8, Rgb};

use support::mosaic::{SONY, demosaic, mosaic};
use support::{Grid, Rig, filter, info, photo};

fn save(path: &Path, panels: &[&[Grid]]) {
    let (width, height) = (panels[0][0].width as u32, panels[0][0].height as u32);
    let picture = image::RgbImage::from_fn(width * panels.len() as u32, height, |x, y| {
        let panel = panels[(x / width) as usize];
        let at =
            |c: usize| panel[c % panel.len()].at((x % width) as isize, y as isize).round() as u8;
        image::Rgb([0, 1, 2].map(at))
    });
    let file = std::fs::File::create(path).unwrap();
    image::codecs::jpeg::JpegEncoder::new_with_quality(file, 88).encode_image(&picture).unwrap();
    println!("Wrote {}", path.display());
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

    for (line, before) in [
        ("lowlightenhance", spoil(&coffee, 0.125, 1.0)),
        ("qlfsmooth iterations=40", coffee.to_vec()),
        ("laplaciansharpen method=unsharp amount=2 overshoot=0", cat.to_vec()),
        ("wgiflog radius=16 epsilon=0.01 detail=2.5", cat.to_vec()),
        ("gradientsmooth threshold=40", spoil(&coffee, 1.0, 10.0)),
        ("bilateralsmooth", spoil(&coffee, 1.0, 10.0)),
    ] {
        save(&path(line.split(' ').next().unwrap()), &[&before, &filter(line, Rgb, &before)]);
    }

    let noisy = spoil(&cat, 1.0, 30.0);
    let guided =
        with_side("jointsmooth radius=6 epsilon=0.0002", "guide", &noisy, &Grid::luma(&cat));
    save(&path("jointsmooth"), &[&noisy, &guided]);

    // A depth map of the table: it recedes from the middle of the cup.
    let from_cup = |x: isize, y: isize| (x as f64 - 220.0).hypot(y as f64 - 105.0);
    let depth = coffee[0].with(|x, y| 255.0 - 3.0 * (from_cup(x, y) - 120.0).max(0.0));
    let blurred = with_side("bokehblur radius=12 aperture=hexagon", "depth", &coffee, &depth);
    save(&path("bokehblur"), &[&coffee, &blurred]);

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
    save(&path("dofpdemosaic"), &[&raw, &demosaic("output=color dolp-gain=2", &raw[0], None)]);
}
