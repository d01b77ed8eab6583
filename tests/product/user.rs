//! A user with a home folder of their own, who runs commands from the checkout.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// The plugin as it was built for this test run.
pub fn plugin() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name("libgstedgeaware.so")
}

/// The command. `cargo test` builds it for the tests in cli/.
pub fn program() -> PathBuf {
    plugin().parent().unwrap().with_file_name("edgeaware")
}

pub struct User {
    /// Its name has a space in it.
    pub home: PathBuf,
}

impl User {
    pub fn new(name: &str) -> Self {
        let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("home of {name}"));
        let _ = std::fs::remove_dir_all(&home);
        std::fs::create_dir_all(&home).unwrap();
        Self { home }
    }

    /// One who has installed the plugin and the command.
    pub fn shared() -> &'static Self {
        static USER: LazyLock<User> = LazyLock::new(|| {
            let user = User::new("everyone");
            user.install("install");
            user.run("gst-inspect-1.0", &[&"edgeaware"]);
            user
        });
        &USER
    }

    /// `program` is on the PATH or in the project. It is stopped if it hangs.
    pub fn command(&self, program: impl AsRef<OsStr>, arguments: &[&dyn AsRef<OsStr>]) -> Command {
        let mut command = Command::new("timeout");
        command.arg("120").arg(program).args(arguments.iter().map(|argument| argument.as_ref()));
        let path = format!("{}/.local/bin:{}", self.home.display(), std::env::var("PATH").unwrap());
        command.current_dir(PROJECT).env_clear().env("PATH", path);
        command.env("HOME", &self.home).env("SINK", "fakesink");
        command
    }

    pub fn run(&self, program: impl AsRef<OsStr>, arguments: &[&dyn AsRef<OsStr>]) -> String {
        succeed(&mut self.command(program, arguments))
    }

    pub fn install(&self, action: &str) {
        self.run("scripts/install", &[&action, &plugin(), &program()]);
    }

    /// Runs `gst-launch-1.0` with `line`, which ends in a `filesink`, and returns the new file.
    pub fn record(&self, name: &str, line: &str) -> PathBuf {
        let path = self.home.join(name);
        let mut command = self.command("gst-launch-1.0", &[&"-q"]);
        succeed(command.args(line.split_whitespace()).arg(format!("location={}", path.display())));
        path
    }
}

/// Returns the command's output.
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let [text, errors] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "{command:?}: {}\n{text}{errors}", output.status);
    text
}
