//! Messages and the progress bar. The bar shows on a terminal only.

use std::fmt::Display;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);

struct Console {
    /// It counts the inputs' bytes, the best guess at the work in files that are not yet open.
    bar: ProgressBar,
    frames: u64,
    /// The current input: its name, the bytes before it, and its own.
    input: Option<(String, u64, u64)>,
    warnings: Vec<String>,
}

fn console() -> MutexGuard<'static, Console> {
    static CONSOLE: LazyLock<Mutex<Console>> = LazyLock::new(|| {
        let bar = ProgressBar::hidden();
        Mutex::new(Console { bar, frames: 0, input: None, warnings: Vec::new() })
    });
    CONSOLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Console {
    fn say(&self, text: impl Display) {
        let line = text.to_string().trim().replace('\n', " ");
        // A closed stderr is no reason to stop.
        let _ = self.bar.suspend(|| writeln!(std::io::stderr(), "edgeaware: {line}"));
    }
}

pub fn error(error: &anyhow::Error) {
    console().say(format!("{error:#}"));
}

/// About the current input.
pub fn tell(text: impl Display) {
    let console = console();
    match &console.input {
        Some((name, ..)) => console.say(format!("{name}: {text}")),
        None => console.say(text),
    }
}

/// Each warning shows once for an input.
pub fn warn(text: impl Display) {
    let text = format!("warning: {text}");
    if !console().warnings.contains(&text) {
        tell(&text);
        console().warnings.push(text);
    }
}

/// To stdout, whose reader may stop early.
pub fn print(bytes: &[u8]) -> anyhow::Result<()> {
    match std::io::stdout().write_all(bytes) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Call it for each input in turn.
pub fn begin(inputs: &[PathBuf], index: usize) {
    let size = |input: &PathBuf| input.metadata().map_or(0, |file| file.len()).max(1000);
    let mut console = console();
    if index == 0 {
        console.bar.set_length(inputs.iter().map(size).sum());
        console.bar.reset();
    }
    let before = console.input.as_ref().map_or(0, |(_, before, own)| before + own);
    console.input = Some((inputs[index].display().to_string(), before, size(&inputs[index])));
    console.warnings.clear();
}

/// Counts a frame. `share` is how much of the current input is done, if that is known.
pub fn advance(share: Option<f64>) {
    let console = &mut *console();
    console.frames += 1;
    let (bar, Some((name, before, own))) = (&console.bar, &console.input) else { return };
    let template = match share {
        Some(_) => "{prefix} {wide_bar} {percent:>3}% {msg}, {eta} left",
        None => "{prefix} {elapsed_precise}, {msg}",
    };
    bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
    bar.set_prefix(name.clone());
    bar.set_message(format!("{:.1} fps", console.frames as f64 / bar.elapsed().as_secs_f64()));
    bar.set_position(before + (*own as f64 * share.unwrap_or(0.0).min(1.0)) as u64);
    if bar.is_hidden() && bar.elapsed() > PATIENCE {
        bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(10));
    }
}

pub fn end() {
    console().bar.finish_and_clear();
}
