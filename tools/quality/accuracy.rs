//! The elements, at their defaults, against the plain `f64` references, and `effort=fast` against
//! `best`.

use std::path::PathBuf;

use gst_video::VideoFormat::Gray8;

use crate::reference::{self, Weighting};
use crate::support::table::{header, row};
use crate::support::{Grid, Rig, filter_grey, info};

pub fn print(files: &[PathBuf]) {
    let photos: Vec<Grid> = files.iter().map(|file| Grid::luma(&Grid::open(file))).collect();
    println!(
        "### Accuracy: GRAY8 against the unrounded reference, worst of {} photos\n",
        photos.len()
    );
    header(["element", "PSNR", "largest error, in levels"]);
    let print_row = |element: &str, border: usize, reference: &dyn Fn(&Grid) -> Grid| {
        let (mut psnr, mut error) = (f64::MAX, 0.0f64);
        for photo in &photos {
            let (ours, exact) = (
                filter_grey(element, photo).inset(border),
                reference(photo).clamped().inset(border),
            );
            (psnr, error) = (psnr.min(ours.psnr(&exact)), error.max(ours.max_difference(&exact)));
        }
        row([format!("`{element}`"), format!("{psnr:.1}"), format!("{error:.2}")]);
    };
    print_row("qlfsmooth", 0, &|p| reference::diffuse(p, reference::quarter, 10, 1.0));
    print_row("laplaciansharpen", 0, &|p| {
        p.zip(&reference::high_pass(p, "laplacian4", 1.0), |u, h| u + h / 4.0)
    });
    print_row("wgiflog", 0, &|p| reference::guided(p, p, [4; 2], 0.002, Weighting::Log));
    print_row("gradientsmooth", 5, &|p| reference::poisson_windows(p, 2, 20.0, 1.0, 0.0));
    print_row("bilateralsmooth", 0, &|p| reference::bilateral(p, p, 1.5, 20.0));
    print_row("bokehblur", 0, &|p| reference::disc_blur(p, 8));
}

/// `jointsmooth` gets the photo with noise, and the clean one as its guide.
pub fn print_efforts(files: &[PathBuf]) {
    let photos: Vec<Grid> = files.iter().map(|file| Grid::luma(&Grid::open(file))).collect();
    println!("### `effort=fast` against `best`: PSNR, worst of {} photos\n", photos.len());
    header(["settings", "`wgiflog`", "`jointsmooth`"]);
    let joint = |settings: &str, photo: &Grid| {
        let info = info(Gray8, photo.width, photo.height);
        let rig = Rig::new(&format!("jointsmooth {settings}"));
        let mut rig = rig.with_still("guide", &info, std::slice::from_ref(photo));
        rig.set_caps(&info.to_caps().unwrap());
        rig.run(&info, &[photo.noisy(10.0, 1).rounded()]).remove(0)
    };
    let alone = |settings: &str, photo: &Grid| filter_grey(&format!("wgiflog {settings}"), photo);
    for settings in [
        "weighting=log",
        "weighting=variance",
        "weighting=none",
        "radius=16 epsilon=0.01 detail=2.5",
    ] {
        let worst = |filter: &dyn Fn(&str, &Grid) -> Grid| {
            let fast = format!("{settings} effort=fast");
            let scores = photos.iter().map(|p| filter(&fast, p).psnr(&filter(settings, p)));
            format!("{:.1}", scores.fold(f64::MAX, f64::min))
        };
        row([format!("`{settings}`"), worst(&alone), worst(&joint)]);
    }
}
