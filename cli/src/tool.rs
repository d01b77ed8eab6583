//! Runs ffmpeg, ffprobe and ImageMagick, and reads what they write to stderr.

use std::io::{BufRead, BufReader, PipeReader, Read};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::{LazyLock, mpsc};

use anyhow::{Context, Result, bail, ensure};
use regex::Regex;

use crate::cleanup::Process;

pub fn require_ffmpeg() -> Result<()> {
    let is_installed =
        ["ffmpeg", "ffprobe"].map(glib::find_program_in_path).iter().all(Option::is_some);
    ensure!(is_installed, "that needs ffmpeg and ffprobe, and they are not installed");
    Ok(())
}

/// A command for ffmpeg or ffprobe that logs from `level` up, with a colour for each level. A level's
/// name would not do, as it is omitted when another thread has a line half written.
pub fn logging(program: &str, level: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-hide_banner", "-v", &format!("repeat+{level}")]).stdin(Stdio::null());
    command.env("AV_LOG_FORCE_COLOR", "1").env("TERM", "ansi");
    command.env_remove("AV_LOG_FORCE_NOCOLOR").env_remove("AV_LOG_FORCE_256COLOR");
    command
}

pub fn ffmpeg(level: &str) -> Command {
    let mut command = logging("ffmpeg", level);
    command.args(["-nostdin", "-nostats", "-y"]);
    command
}

/// The error or the damaged data that a line of ffmpeg's or ImageMagick's log reports, if any.
pub fn complaint(line: &str) -> Option<&str> {
    static KINDS: LazyLock<Regex> = LazyLock::new(|| {
        let (red, yellow) = (r"\x1b\[[14];31m([^\x1b]+)", r"\x1b\[0;33m([^\x1b]*corrupt[^\x1b]*)");
        Regex::new(&format!(r"{red}|{yellow}|^(?:magick|convert)\S*: (.+)"))
            .expect("a valid pattern")
    });
    let text = KINDS.captures(line)?.iter().skip(1).flatten().next()?.as_str().trim();
    // Outputs that store no timestamps still complain of their order.
    (!text.contains("non monotonically increasing dts")).then_some(text)
}

/// Lets a pipe hold a large part of a frame, so that its two ends wake each other less often.
pub fn widen(pipe: impl std::os::fd::AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, 1 << 20);
}

/// A running program, which is killed when this is dropped.
pub struct Tool {
    name: String,
    process: Process,
    pub output: BufReader<PipeReader>,
    /// The lines of its stderr.
    pub log: mpsc::Receiver<String>,
}

/// What a program that has succeeded had left to say.
pub struct Finished {
    pub output: Vec<u8>,
    pub complaints: Vec<String>,
}

impl Tool {
    pub fn start(mut command: Command) -> Result<Self> {
        let name = command.get_program().to_string_lossy().into_owned();
        let ((output, stdout), (errors, stderr)) = (std::io::pipe()?, std::io::pipe()?);
        widen(&output);
        // In a group of its own it does not get the Ctrl-C that ends a camera's recording.
        command.stdout(stdout).stderr(stderr).process_group(0);
        let process = Process::spawn(&mut command).with_context(|| format!("cannot run {name}"))?;
        let (sender, log) = mpsc::channel();
        std::thread::spawn(move || {
            let mut lines = BufReader::new(errors).split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
        });
        Ok(Self { name, process, output: BufReader::new(output), log })
    }

    /// Waits for the program to end, and fails with its own reason if it has failed.
    pub fn finish(&mut self) -> Result<Finished> {
        let mut output = Vec::new();
        self.output.read_to_end(&mut output)?;
        let complaints: Vec<_> =
            self.log.iter().filter_map(|line| complaint(&line).map(String::from)).collect();
        // ffmpeg 5.1 exits with 0 when the disk fills at the end of a file.
        let is_unwritten = |text: &&String| {
            text.starts_with("Error writing trailer") || text.starts_with("Error closing file")
        };
        let (unwritten, status) = (complaints.iter().find(is_unwritten), self.process.wait()?);
        if unwritten.is_some() || !status.success() {
            // Damage in the input is reported on the way, but is no cause.
            let reason =
                unwritten.or(complaints.iter().find(|text| !text.contains("corrupt"))).cloned();
            bail!("{} failed: {}", self.name, reason.unwrap_or(status.to_string()));
        }
        Ok(Finished { output, complaints })
    }
}

pub fn run(command: Command) -> Result<Finished> {
    Tool::start(command)?.finish()
}

#[test]
fn an_error_is_found_within_another_threads_line() {
    let line = "color_range:tv color_space:unknown\x1b[1;31mFile ended prematurely";
    assert_eq!(complaint(line), Some("File ended prematurely"));
    assert_eq!(complaint("    title : [error] a corrupt file"), None);
}
