//! The `edgeaware` command from start to exit, on all cores.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use gst_video::VideoFormat::I420;

use crate::Wanted;
use crate::cases::{HD, case};
use crate::goals::verdict;
use crate::measure::Stream;
use crate::release::{self, PROJECT};
use crate::support::table::{header, row};
use crate::turns::median;

/// What the command gives x264 by default.
const X264: &str = "-c:v libx264 -preset fast -crf 17";

pub fn print(wanted: Wanted) {
    header(["measure", "result", "target"]);
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    if wanted("video") {
        let raw = Stream::new(case("videodenoise", I420, HD)).record(60);
        let noisy = format!("-f rawvideo -s 1920x1080 -i '{}'", raw.path().display());
        let clean = format!(
            "-loop 1 -i '{PROJECT}/assets/coffee.jpg' -frames:v 60 \
             -vf scale=2160:1440,crop=1920:1080:3*n:2*n,format=yuv420p"
        );
        for (kind, frames) in [("clean", clean), ("noisy", noisy)] {
            seconds(folder, &format!("ffmpeg -v error -y -f lavfi -i sine=d=2.4 {frames} in.mp4"));
            against_others(folder, kind);
        }
        memory(folder);
    }
    if wanted("y4m") {
        y4m(folder);
    }
    if wanted("photos") {
        photos(folder);
    }
}

/// Runs a shell's line with this build first on the PATH.
fn seconds(folder: &Path, line: &str) -> f64 {
    let bench = std::env::current_exe().unwrap();
    let build = bench.ancestors().nth(2).unwrap();
    let path = format!("{}:{}", build.display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    command.args(["-ec", line]).current_dir(folder).env("PATH", path).env("GST_PLUGIN_PATH", build);
    let start = Instant::now();
    assert!(command.status().unwrap().success(), "{line}");
    start.elapsed().as_secs_f64()
}

/// Beside release 0.3, and beside ffmpeg with its fastest denoiser.
fn against_others(folder: &Path, kind: &str) {
    let lines = [
        "edgeaware denoise in.mp4 -o ours.mp4".to_owned(),
        format!("'{}' denoise in.mp4 -o old.mp4", release::command().display()),
        format!("ffmpeg -v error -y -i in.mp4 -vf hqdn3d {X264} -c:a copy theirs.mp4"),
    ];
    let mut least = [f64::MAX; 3];
    for turn in 0..15 {
        least[turn % 3] = least[turn % 3].min(seconds(folder, &lines[turn % 3]));
    }
    // x264 writes its settings into the stream.
    let settings = |name| {
        let bytes = std::fs::read(folder.join(name)).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        text.split_once(" - options: ").unwrap().1.split('\0').next().unwrap().to_owned()
    };
    let [ours, old, peer] = least;
    for (rival, file, theirs) in
        [("release 0.3", "old.mp4", old), ("ffmpeg with `hqdn3d`", "theirs.mp4", peer)]
    {
        assert_eq!(settings("ours.mp4"), settings(file));
        row([
            format!("`denoise` on 60 {kind} frames of 1080p H.264: speed over {rival}"),
            format!("{:.2} ({ours:.1} s, {theirs:.1} s)", theirs / ours),
            verdict("at least 1", ours <= theirs),
        ]);
    }
}

/// Beside the element alone on the same frames, with all threads.
fn y4m(folder: &Path) {
    const FRAMES: usize = 300;
    let stream = Stream::new(case("videodenoise", I420, HD));
    let raw = stream.record(FRAMES);
    let convert =
        format!("ffmpeg -v error -y -f rawvideo -s 1920x1080 -i '{}' in.y4m", raw.path().display());
    seconds(folder, &format!("{convert}; sync in.y4m"));
    for (place, output) in [("a pipe", "- | cat >/dev/null"), ("a file", "out.y4m")] {
        let round = |_| {
            let _ = std::fs::remove_file(folder.join("out.y4m"));
            let mut frame = stream.frame_timer(0);
            let element = (0..FRAMES).map(|_| frame()).sum::<f64>() / 1e3;
            [element, seconds(folder, &format!("edgeaware denoise in.y4m -o {output}"))]
        };
        let rounds: Vec<_> = (0..7).map(round).collect();
        let share = median(rounds.iter().map(|[element, ours]| element / ours));
        let rate = FRAMES as f64 / median(rounds.iter().map(|[_, ours]| *ours));
        row([
            format!("`denoise` from 1080p Y4M into {place}: frame rate over the element's"),
            format!("{share:.2} ({rate:.0} fps)"),
            verdict("at least 0.8", share >= 0.8),
        ]);
    }
}

/// The command and its ffmpeg runs together.
fn memory(folder: &Path) {
    let peak = |repeats: usize| -> f64 {
        let script = format!(
            "ffmpeg -v error -y -stream_loop {} -i in.mp4 -c copy long.mp4
             edgeaware denoise long.mp4 -o ours.mp4 &
             while ps -o rss= -p $! --ppid $!; do echo; sleep 0.2; done >sizes; wait $!",
            repeats - 1
        );
        seconds(folder, &script);
        let sum = |sample: &str| sample.split_whitespace().flat_map(str::parse::<f64>).sum();
        let samples = std::fs::read_to_string(folder.join("sizes")).unwrap();
        samples.split("\n\n").map(sum).fold(0.0, f64::max) / 1e3
    };
    let (short, long) = (peak(2), peak(20));
    row([
        "`denoise`: peak memory for 1200 such frames over that for 120".into(),
        format!("{:.2} ({long:.0} MB, {short:.0} MB)", long / short),
        verdict("at most 1.05", long <= 1.05 * short),
    ]);
}

fn photos(folder: &Path) {
    seconds(
        folder,
        &format!(
            "mkdir dark old
             ffmpeg -v error -loop 1 -i '{PROJECT}/assets/coffee.jpg' -frames:v 100 -q:v 3 \
                 -vf crop=480:300:n:n,lutyuv=y=val/5:u=102+val/5:v=102+val/5,noise=alls=3:allf=t dark/%d.jpg"
        ),
    );
    let ours = || seconds(folder, "edgeaware brighten dark/*.jpg -o new --format png");
    let before = ours();
    let script = release::folder().join("pipelines/picture.sh");
    let each = format!("'{}' dark/$n.jpg old/$n.png", script.display());
    let old = seconds(folder, &format!("for n in $(seq 100); do {each}; done"));
    let new = before.min(ours());
    row([
        "`brighten` on 100 photos of 480x300: time over that of release 0.2's `picture.sh`".into(),
        format!("{:.3} ({new:.1} s, {old:.1} s)", new / old),
        verdict("under 0.1", new < 0.1 * old),
    ]);
}
