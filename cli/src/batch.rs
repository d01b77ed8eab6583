//! Which file each input goes to.

use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::arguments::Options;
use crate::output::Format;

pub struct Batch {
    place: Place,
    /// The device and inode of each, so that no link leads an output onto one.
    inputs: HashSet<(u64, u64)>,
    written: HashSet<PathBuf>,
}

enum Place {
    Window,
    File(PathBuf, Format),
    Folder(PathBuf, Option<Format>),
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

impl Batch {
    /// Refuses, before any work, an output that no input could go to.
    pub fn new(options: &Options) -> Result<Self> {
        let inputs = options.inputs.iter().chain(&options.guide);
        let inputs = inputs.filter_map(|input| identity(input)).collect();
        Ok(Self { place: Place::new(options)?, inputs, written: HashSet::new() })
    }

    /// The file for this input, and its format. There is none for a window.
    pub fn output(&self, input: &Path, is_still: bool) -> Result<Option<(PathBuf, Format)>> {
        let (path, format) = match &self.place {
            Place::Window => return Ok(None),
            Place::File(path, format) => (path.clone(), *format),
            Place::Folder(folder, chosen) => {
                let (mut path, own) =
                    (folder.join(input.file_name().unwrap_or_default()), Format::of(input));
                // An animated PNG must not shrink to its first frame.
                let kept = own.filter(|format| is_still || !format.is_picture());
                let format =
                    chosen.or(kept).unwrap_or(if is_still { Format::Png } else { Format::Mp4 });
                if Some(format) != own {
                    path.set_extension(format.extension());
                }
                (path, format)
            }
        };
        let name = path.display();
        let is_input = identity(&path).is_some_and(|file| self.inputs.contains(&file));
        ensure!(!is_input, "the output would replace the input {name}");
        ensure!(!path.is_dir(), "{name} is a folder");
        ensure!(!self.written.contains(&path), "{name} is an earlier input's result");
        Ok(Some((path, format)))
    }

    pub fn record(&mut self, written: PathBuf) {
        self.written.insert(written);
    }
}

impl Place {
    fn new(options: &Options) -> Result<Self> {
        let Some(path) = &options.output else { return Ok(Self::Window) };
        let path = if path.as_os_str() == "-" { Path::new("/dev/stdout") } else { path };
        let (name, whole) = (path.display(), std::path::absolute(path)?);
        // Until that folder is made, nothing could tell that such a path leads onto an input.
        let mut missing = whole.ancestors().take_while(|part| !part.exists());
        ensure!(
            !missing.any(|part| part.ends_with("..")),
            "cannot write {name}: it has .. after a folder that does not exist"
        );

        let is_folder = path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/");
        if is_folder || options.inputs.len() > 1 {
            let is_file = !is_folder && (path.exists() || Format::of(path).is_some());
            ensure!(!is_file, "with several inputs, -o must be a folder, and {name} is not");
            return Ok(Self::Folder(path.into(), options.format));
        }
        let format = Format::of(path).or(options.format).with_context(|| {
            format!("cannot write {name}: its extension must be one of {}", Format::list())
        })?;
        let has_folder = whole.parent().is_some_and(Path::is_dir);
        ensure!(has_folder, "cannot write {name}: its folder does not exist");
        Ok(Self::File(path.into(), format))
    }
}
