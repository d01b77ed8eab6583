//! Leaves no scratch folder and no child behind, also when a signal ends the program.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use gst::prelude::*;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use tempfile::{Builder, TempDir};

use crate::console;

struct Pending {
    folders: Vec<PathBuf>,
    children: Vec<Child>,
    camera: Option<glib::WeakRef<gst::Element>>,
}

/// After a signal this stays locked, so nothing new is started or published.
fn pending() -> MutexGuard<'static, Pending> {
    static PENDING: Mutex<Pending> =
        Mutex::new(Pending { folders: Vec::new(), children: Vec::new(), camera: None });
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn watch_signals() -> Result<()> {
    #[allow(unsafe_code)]
    // SAFETY: this installs no handler.
    let is_under_nohup = unsafe { libc::signal(SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    let hangup = (!is_under_nohup).then_some(SIGHUP);
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM].iter().chain(&hangup))?;
    std::thread::spawn(move || signals.forever().for_each(stop));
    Ok(())
}

fn stop(signal: i32) {
    let mut pending = pending();
    if let Some(camera) = pending.camera.take().and_then(|camera| camera.upgrade()) {
        camera.send_event(gst::event::Eos::new());
        return;
    }
    for child in &mut pending.children {
        let _ = child.kill().and_then(|()| child.wait());
    }
    for folder in &pending.folders {
        // An encoder may be creating its file just now.
        let _ = std::fs::remove_dir_all(folder).or_else(|_| std::fs::remove_dir_all(folder));
    }
    console::end();
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}

/// A camera has no end of its own, so the first signal gives it one, and its recording is kept.
pub fn end_on_signal(camera: &gst::Element) {
    pending().camera = Some(camera.downgrade());
}

/// Runs `step` to its end before a signal is acted on.
pub fn uninterrupted<T>(step: impl FnOnce() -> T) -> T {
    let _lock = pending();
    step()
}

/// A hidden, private folder that is removed with all that it holds.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new(parent: &Path) -> Result<Self> {
        let mut pending = pending();
        let mode = PermissionsExt::from_mode(0o700);
        let folder = Builder::new().prefix(".edgeaware.").permissions(mode).tempdir_in(parent);
        // tempfile's own message names the hidden folder.
        let folder = folder.map_err(|error| std::io::Error::from(error.kind()));
        let folder = folder.with_context(|| format!("cannot write in {}", parent.display()))?;
        pending.folders.push(folder.path().into());
        Ok(Self(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut pending = pending();
        let _ = std::fs::remove_dir_all(self.path());
        pending.folders.retain(|folder| folder != self.path());
    }
}

/// A child that is killed when this is dropped.
pub struct Process(u32);

impl Process {
    pub fn spawn(command: &mut Command) -> std::io::Result<Self> {
        let mut pending = pending();
        let child = command.spawn()?;
        let id = child.id();
        pending.children.push(child);
        Ok(Self(id))
    }

    /// Waits for it. Call this once it has closed its output, as a signal has to wait too.
    pub fn wait(&self) -> std::io::Result<ExitStatus> {
        let mut pending = pending();
        let child = pending.children.iter_mut().find(|child| child.id() == self.0);
        child.expect("it is listed until this is dropped").wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        for mut child in pending().children.extract_if(.., |child| child.id() == self.0) {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}
