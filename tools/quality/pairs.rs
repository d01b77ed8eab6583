//! Pairs of a dark and a well-lit picture of one scene.

use std::path::{Path, PathBuf};

use crate::folders::{entries, pictures};
use crate::support::Grid;

/// The factor on the light by which well-lit pictures are darkened.
pub const DARKENING: f64 = 30.0;

pub struct Pair {
    pub dark: [Grid; 3],
    pub lit: [Grid; 3],
}

/// From the files in a folder `low`, whose twins are in `high` beside it.
pub fn shot(files: &[PathBuf]) -> Vec<Pair> {
    let open = |file: &PathBuf| {
        let lit = file.parent().unwrap().with_file_name("high").join(file.file_name().unwrap());
        Pair { dark: Grid::open(file), lit: Grid::open(lit) }
    };
    files.iter().map(open).collect()
}

/// A folder's photos, and its clean clips' first frames.
pub fn lit(data: &Path) -> Vec<PathBuf> {
    let clips = entries(&data.join("video/clean"), Path::is_dir);
    let firsts = clips.iter().filter_map(|clip| pictures(clip).into_iter().next());
    [pictures(data), pictures(&data.join("photos")), firsts.collect()].concat()
}

/// From those of these well-lit files that have colour.
pub fn darkened(files: &[PathBuf]) -> Vec<Pair> {
    let darken = |lit: [Grid; 3]| Pair {
        dark: lit.each_ref().map(|channel| channel.darkened(DARKENING).rounded()),
        lit,
    };
    files.iter().map(Grid::open).filter(|[red, _, blue]| red != blue).map(darken).collect()
}

impl Pair {
    /// A result's PSNR as it is, and once it is scaled to the well-lit picture's mean.
    pub fn psnrs(&self, result: &[Grid]) -> [f64; 2] {
        let brightness = |picture: &[Grid]| picture.iter().map(Grid::mean).sum::<f64>();
        [1.0, brightness(&self.lit) / brightness(result)].map(|gain| {
            let error =
                |(ours, lit): (&Grid, &Grid)| ours.map(|v| (v * gain).min(255.0).round()).mse(lit);
            10.0 * (3.0 * 255.0 * 255.0 / result.iter().zip(&self.lit).map(error).sum::<f64>())
                .log10()
        })
    }
}
