//! Where a result goes: into a file that gets its name when it is whole, or into a stream.

use std::fs::{self, File};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::cleanup::{self, Scratch};

/// The name of a result in its scratch folder.
pub const DRAFT: &str = "result";

pub enum Destination {
    /// A regular file, with its links followed. The result is made in a folder beside it.
    File(PathBuf, Scratch),
    /// A descriptor, a pipe or a device, which is only ever written to.
    Stream(File),
}

impl Destination {
    pub fn new(path: &Path) -> Result<Self> {
        let stdout = Path::new("/proc/self").canonicalize().unwrap_or_default().join("fd/1");
        let target = if path == "-" { stdout.clone() } else { follow_links(path)? };
        if target == stdout {
            return Ok(Self::Stream(std::io::stdout().as_fd().try_clone_to_owned()?.into()));
        } else if target.starts_with("/proc") || target.exists() && !target.is_file() {
            return Ok(Self::Stream(File::options().append(true).open(target)?));
        }
        let beside = target.ancestors().skip(1).find(|folder| folder.exists());
        let scratch = Scratch::new(beside.unwrap_or(&target))?;
        Ok(Self::File(target, scratch))
    }

    /// For a result that is written from its first byte to its last.
    pub fn writer(&self) -> std::io::Result<File> {
        match self {
            Self::File(_, scratch) => File::create(scratch.path().join(DRAFT)),
            Self::Stream(stream) => stream.try_clone(),
        }
    }

    /// For a result that needs a real file. `write` makes one named `DRAFT` in the folder it gets.
    pub fn write_in_folder(&self, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        if let Self::File(_, scratch) = self {
            return write(scratch.path());
        }
        let scratch = Scratch::new(&std::env::temp_dir())?;
        write(scratch.path())?;
        std::io::copy(&mut File::open(scratch.path().join(DRAFT))?, &mut self.writer()?)?;
        Ok(())
    }

    /// Gives a file its name. It keeps an older file's mode, but only those who can read `input`
    /// can read it.
    pub fn publish(self, input: Option<&fs::Metadata>) -> std::io::Result<()> {
        let Self::File(target, scratch) = self else { return Ok(()) };
        let draft = scratch.path().join(DRAFT);
        let own = draft.metadata()?;
        let mut mode = target.metadata().map_or(own.mode(), |older| older.mode());
        if let Some(input) = input {
            // To an input of another group, the result's group counts among the others.
            let group = if input.gid() == own.gid() { 0o040 } else { 0o004 };
            mode &= if input.mode() & group == 0 { !0o070 } else { !0 };
            mode &= if input.mode() & 0o004 == 0 { !0o007 } else { !0 };
        }
        // Some file systems have no permissions to set.
        let _ = fs::set_permissions(&draft, PermissionsExt::from_mode(mode));
        cleanup::uninterrupted(|| {
            target.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::rename(draft, &target)
        })
    }
}

/// Follows links up to /proc. /dev/stdout and its like lead there, and its links are descriptors.
fn follow_links(path: &Path) -> Result<PathBuf> {
    // This fails on a loop of links.
    path.try_exists()?;
    let path = std::path::absolute(path)?;
    let Some(Ok(folder)) = path.parent().map(Path::canonicalize) else { return Ok(path) };
    let path = folder.join(path.file_name().unwrap_or_default());
    match path.read_link() {
        Ok(next) if !folder.starts_with("/proc") => follow_links(&folder.join(next)),
        _ => Ok(path),
    }
}
