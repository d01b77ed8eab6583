//! Runs ffmpeg and ImageMagick.

use std::ffi::OsString;
use std::fs::File;
use std::io::{PipeReader, Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};

use crate::cleanup::Process;

pub fn is_installed(program: &str) -> bool {
    glib::find_program_in_path(program).is_some()
}

pub fn ffmpeg() -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-v", "error", "-y"]).stdin(Stdio::null());
    command
}

/// A name that ffmpeg takes for neither an option nor a URL.
pub fn file(path: &Path) -> OsString {
    ["file:".as_ref(), path.as_os_str()].into_iter().collect()
}

pub struct Tool {
    name: String,
    process: Process,
    pub output: PipeReader,
    errors: File,
}

impl Tool {
    pub fn start(mut command: Command) -> Result<Self> {
        let name = command.get_program().to_string_lossy().into_owned();
        let ((output, writer), errors) = (std::io::pipe()?, tempfile::tempfile()?);
        let process = Process::spawn(command.stdout(writer).stderr(errors.try_clone()?));
        let process = process.with_context(|| format!("cannot run {name}"))?;
        Ok(Self { name, process, output, errors })
    }

    /// Returns the rest of its output, or fails with its first complaint.
    pub fn finish(mut self) -> Result<Vec<u8>> {
        let (mut output, mut errors) = (Vec::new(), Vec::new());
        self.output.read_to_end(&mut output)?;
        if self.process.succeeds() {
            return Ok(output);
        }
        self.errors.rewind()?;
        self.errors.read_to_end(&mut errors)?;
        let errors = String::from_utf8_lossy(&errors);
        let line = errors.lines().find(|line| !line.trim().is_empty()).unwrap_or("no message");
        bail!("{} failed: {line}", self.name)
    }
}

pub fn run(command: Command) -> Result<Vec<u8>> {
    Tool::start(command)?.finish()
}
