//! What lies in a folder of data, in order of name.

use std::path::{Path, PathBuf};

pub fn entries(folder: &Path, keep: fn(&Path) -> bool) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).filter(|path| keep(path)).collect();
    paths.sort();
    paths
}

pub fn pictures(folder: &Path) -> Vec<PathBuf> {
    entries(folder, |path| {
        image::ImageFormat::from_path(path).is_ok_and(|format| format.reading_enabled())
    })
}
