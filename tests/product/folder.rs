//! Runs a user's lines in a folder of their own.

use std::path::PathBuf;
use std::process::Command;

use crate::support::Grid;
use crate::user::{PROJECT, User, succeed};

/// A folder to run commands in.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn new(name: &str) -> Self {
        let path = User::shared().home.join(format!("{name} [100%]"));
        std::fs::create_dir(&path).unwrap();
        Self(path)
    }

    /// The first word is a script, or a program on the PATH. Words are quoted as in a shell.
    pub fn command(&self, line: &str) -> Command {
        let (program, arguments) = line.split_once(' ').unwrap();
        let program = if program.ends_with(".sh") {
            format!("{PROJECT}/pipelines/{program}")
        } else {
            program.into()
        };
        let mut command = User::shared().command(program, &[]);
        command.args(glib::shell_parse_argv(arguments).unwrap()).current_dir(&self.0);
        command
    }

    pub fn run(&self, line: &str) -> String {
        succeed(&mut self.command(line)).trim().into()
    }

    pub fn ffmpeg(&self, arguments: &str) {
        self.run(&format!("ffmpeg -nostdin -v error -y {arguments}"));
    }

    pub fn streams(&self, file: &str, fields: &str) -> String {
        let lines =
            self.run(&format!("ffprobe -v error -show_entries {fields} -of csv=p=0 {file}"));
        lines.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// One of ffprobe's values for each frame of the video.
    pub fn frames(&self, file: &str, field: &str) -> Vec<String> {
        let options =
            format!("-select_streams v:0 -show_entries frame={field} -of default=nw=1:nk=1");
        self.run(&format!("ffprobe -v quiet {options} {file}")).lines().map(String::from).collect()
    }

    pub fn seconds(&self, file: &str) -> f64 {
        self.streams(file, "format=duration").parse().unwrap()
    }

    /// The video's raw frames, in one of ffmpeg's pixel formats.
    pub fn decoded(&self, file: &str, format: &str) -> Vec<u8> {
        let raw = format!("-fps_mode passthrough -f rawvideo -pix_fmt {format} decoded");
        self.ffmpeg(&format!("-i {file} -map 0:v:0 {raw}"));
        self.read("decoded")
    }

    /// The first frame, as a player shows it.
    pub fn shown(&self, video: &str) -> Grid {
        self.ffmpeg(&format!("-i {video} -frames:v 1 shown.png"));
        Grid::luma(&Grid::open(self.0.join("shown.png")))
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .0
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Returns the exit code and what was said on stderr.
    pub fn attempt(&self, line: &str) -> (Option<i32>, String) {
        let result = self.command(line).output().unwrap();
        (result.status.code(), String::from_utf8_lossy(&result.stderr).into())
    }

    /// Returns the warnings of a line that succeeds.
    pub fn warnings(&self, line: &str) -> String {
        let (code, said) = self.attempt(line);
        assert_eq!(code, Some(0), "{line}: {said}");
        said
    }

    /// Asserts that a line fails with one line on stderr, and returns that.
    pub fn refusal(&self, line: &str) -> String {
        let (code, said) = self.attempt(line);
        assert!(code == Some(1) && said.lines().count() == 1, "{line}: {code:?} {said}");
        said
    }

    /// Runs a line for bash, in which a pipe fails if any part does. Returns its stderr.
    pub fn shell(&self, line: &str) -> String {
        self.write("line", line);
        self.warnings("bash -o pipefail line")
    }

    pub fn holds(&self, name: &str, part: &[u8]) -> bool {
        self.read(name).windows(part.len()).any(|bytes| bytes == part)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.join(name), bytes).unwrap();
    }

    /// Builds C `source` into `name`.so, for `LD_PRELOAD`.
    pub fn add_library(&self, name: &str, source: &str) {
        self.write(&format!("{name}.c"), source);
        self.run(&format!("cc -shared -fPIC {name}.c -o {name}.so -ldl"));
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.join(name)).unwrap()
    }

    /// Copies a sample photo in as NAME.jpg.
    pub fn add_photo(&self, name: &str) {
        self.write(
            &format!("{name}.jpg"),
            std::fs::read(format!("{PROJECT}/assets/{name}.jpg")).unwrap(),
        );
    }
}

/// Starts a line on which the command finds neither ffmpeg nor ImageMagick.
pub const BARE: &str = "sh -c 'PATH=$HOME/.local/bin exec edgeaware \"$@\"' sh";

/// Inputs for ffmpeg, of one second each.
pub const BARS: &str = "-f lavfi -i testsrc2=s=160x96:d=1";
pub const TONE: &str = "-f lavfi -i sine=d=1";
