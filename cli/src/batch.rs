//! Which file each input goes to.

use std::collections::HashSet;
use std::io::IsTerminal;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::arguments::Options;
use crate::output::{Codec, Format};

pub struct Batch {
    place: Place,
    codec: Option<Codec>,
    /// The identity of each, so that no link leads an output onto one.
    inputs: HashSet<(u64, u64)>,
    written: HashSet<PathBuf>,
}

enum Place {
    Window,
    File(PathBuf, Format),
    Folder(PathBuf, Option<Format>),
    Stdout(Option<Format>),
}

/// The device and inode of a regular file. `descriptor` is what `-` stands for.
fn identity(path: &Path, descriptor: &str) -> Option<(u64, u64)> {
    let file = if path == "-" { Path::new(descriptor) } else { path }.metadata().ok()?;
    file.is_file().then(|| (file.dev(), file.ino()))
}

impl Batch {
    /// Refuses, before any work, an output that no input could go to.
    pub fn new(options: &Options) -> Result<Self> {
        let inputs = options.inputs.iter().chain(&options.guide);
        let inputs = inputs.filter_map(|input| identity(input, "/dev/stdin")).collect();
        let (place, codec) = (Place::new(options)?, options.codec);
        if let Place::File(_, format)
        | Place::Folder(_, Some(format))
        | Place::Stdout(Some(format)) = place
        {
            codec.map_or(Ok(()), |codec| codec.check(format))?;
        }
        Ok(Self { place, codec, inputs, written: HashSet::new() })
    }

    /// The file for this input, and its format. There is none for a window.
    pub fn output(&self, input: &Path, is_still: bool) -> Result<Option<(PathBuf, Format)>> {
        let fits = |format: &Format| self.codec.is_none_or(|codec| codec.check(*format).is_ok());
        let usual = |video| match is_still {
            true => Format::Png,
            false => Some(video).filter(fits).unwrap_or(Format::Mkv),
        };
        let (path, format) = match &self.place {
            Place::Window => return Ok(None),
            Place::File(path, format) => (path.clone(), *format),
            Place::Stdout(chosen) => ("-".into(), chosen.unwrap_or(usual(Format::Y4m))),
            Place::Folder(folder, chosen) => {
                let (mut path, own) = (
                    folder.join(
                        input.file_name().filter(|name| *name != "-").unwrap_or("stdin".as_ref()),
                    ),
                    Format::of(input),
                );
                // An animated PNG must not shrink to its first frame.
                let kept = own.filter(|format| is_still || !format.is_picture() && fits(format));
                let format = chosen.or(kept).unwrap_or(usual(Format::Mp4));
                if Some(format) != own {
                    path.set_extension(format.extension());
                }
                (path, format)
            }
        };
        let name = path.display();
        let is_input =
            identity(&path, "/dev/stdout").is_some_and(|file| self.inputs.contains(&file));
        ensure!(!is_input, "the output would replace the input {name}");
        ensure!(path == *"-" || !path.is_dir(), "{name} is a folder");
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
        if path.as_os_str() == "-" {
            ensure!(options.inputs.len() == 1, "with several inputs, -o must be a folder");
            ensure!(
                !std::io::stdout().is_terminal(),
                "stdout is a terminal; pipe it or name a file"
            );
            return Ok(Self::Stdout(options.format));
        }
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
            format!(
                "cannot write {name}: its extension must be one of {}",
                Format::list(Format::value_variants())
            )
        })?;
        let has_folder = whole.parent().is_some_and(Path::is_dir);
        ensure!(has_folder, "cannot write {name}: its folder does not exist");
        Ok(Self::File(path.into(), format))
    }
}
