//! This build beside the last release's plugin, which is built from the history and runs in a child.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Wanted;
use crate::cases::against_release;
use crate::goals::verdict;
use crate::measure::Stream;
use crate::support::init_with;
use crate::support::table::{header, row};
use crate::turns::{Remote, Turns};

pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");
/// The commit of release 0.2.
const RELEASE: &str = "df46278";
/// The commit of release 0.3, the first with the command.
const WITH_COMMAND: &str = "3b8a3f1";
/// The first argument of the child.
pub const CHILD: &str = "as-released";

pub fn print(wanted: Wanted) {
    build(&folder(), "--lib");
    header(["element", "frame", "ms", "release 0.2's", "its ms", "ratio", "target"]);
    for (index, (ours, theirs, target)) in against_release().into_iter().enumerate() {
        if !wanted(ours.element) {
            continue;
        }
        let mut child = Command::new(std::env::current_exe().unwrap());
        let mut child = Remote::start(child.args([CHILD, &index.to_string()]));
        let stream = Stream::new(ours);
        let turns = Turns::take([stream.timer(1), Box::new(|| child.turn())]);
        let ratio = turns.ratio(1, 0);
        row([
            ours.name(),
            ours.frame(),
            format!("{:.2}", turns.ms(0)),
            format!("`{}`", theirs.element),
            format!("{:.2}", turns.ms(1)),
            format!("{ratio:.2}"),
            target.map_or(String::new(), |target| verdict(target, ratio >= target)),
        ]);
    }
}

/// Takes the release's turns in this one of the cases.
pub fn serve(index: usize) {
    let plugin = folder().join("target/release/libgstedgeaware.so");
    init_with(|| _ = gst::Plugin::load_file(plugin).unwrap());
    let stream = Stream::new(against_release()[index].1);
    let mut timer = stream.timer(1);
    std::io::stdin().lines().for_each(|_| println!("{}", timer()));
}

/// The source of release 0.2.
pub fn folder() -> PathBuf {
    unpack(RELEASE)
}

/// Builds the command of release 0.3.
pub fn command() -> PathBuf {
    let folder = unpack(WITH_COMMAND);
    build(&folder, "--bins");
    folder.join("target/release/edgeaware")
}

fn unpack(commit: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(commit);
    if !folder.join("Cargo.toml").exists() {
        std::fs::create_dir_all(&folder).unwrap();
        // A workspace of its own keeps cargo from taking it for a member of this one.
        let script = format!(
            "git -C '{PROJECT}' archive {commit} | tar -x
             grep -qxF '[workspace]' Cargo.toml || echo '[workspace]' >>Cargo.toml"
        );
        let status = Command::new("sh").args(["-ec", &script]).current_dir(&folder).status();
        assert!(status.unwrap().success(), "{commit} takes the whole git history");
    }
    folder
}

fn build(folder: &Path, targets: &str) {
    let arguments = "build -q --locked --release --target-dir target".split(' ').chain([targets]);
    let status = Command::new("cargo").args(arguments).current_dir(folder).status();
    assert!(status.unwrap().success(), "cannot build {}", folder.display());
}
