//! Prints the figures of docs/performance.md, and checks the speed targets.
//!
//! Arguments narrow it down: a table's name, then words that an element's line must hold.
//! `time ELEMENT [FORMAT [THREADS]]` prints one time, and suits a profiler.

mod cases;
mod command;
mod goals;
mod measure;
mod peers;
mod release;
#[path = "../../tests/support/mod.rs"]
mod support;
mod threads;
mod turns;

use std::process::Command;
use std::time::Instant;

use gst::prelude::*;
use gst_video::VideoFormat::{self, Gray8, Nv12};

use cases::{CHAIN, ELEMENTS, FAST, FORMATS, HD, SIZES, case, grey};
use measure::{Case, Stream};
use support::table::{header, row};
use turns::{Turns, quantile};

type Wanted<'a> = &'a dyn Fn(&str) -> bool;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|a| a != "--bench").collect();
    let (table, words) = arguments.split_first().map_or(("", &[][..]), |(a, rest)| (a, rest));
    let wanted = |element: &str| words.iter().all(|word| element.contains(word));
    if table == release::CHILD {
        return release::serve(words[0].parse().unwrap());
    }
    support::init();
    if table == "time" {
        let format = words.get(1).map_or(Gray8, |name| VideoFormat::from_string(name));
        let threads = words.get(2).map_or(1, |count| count.parse().unwrap());
        let element = words[0].clone().leak();
        return println!("{}", Stream::new(Case { format, ..grey(element) }).median(threads));
    }
    let tables = [
        ("peers", "Beside the peers", peers as fn(Wanted)),
        ("release", "Beside the last release, on one thread", release::print),
        ("threads", "Threads", threads::print),
        ("goals", "Other targets", goals::print),
        ("settings", "Methods and settings", settings),
        ("formats", "Formats: ms at 1080p on one thread", formats),
        ("sizes", "Sizes: ns per GRAY8 pixel on one thread / with `n-threads=0`", sizes),
        ("simd", "Instruction sets: ms at 1080p GRAY8 on one thread", instruction_sets),
        ("streams", "Streams", streams),
        ("command", "The command", command::print),
    ];
    for (_, title, print) in tables.iter().filter(|(name, ..)| name.starts_with(table)) {
        println!("### {title}\n");
        print(&wanted);
        println!();
    }
}

const TIMING: [&str; 6] = ["element", "frame", "ms, 1 thread", "ms, all", "fps", "peak MB"];

/// The `TIMING` cells, from turns that begin with one thread and all.
fn timing(stream: &Stream, turns: &Turns) -> Vec<String> {
    let (case, one, all) = (stream.case, turns.ms(0), turns.ms(1));
    let (peak, per_frame) = stream.memory();
    assert!(per_frame < 64 << 10, "{} allocates {per_frame} bytes for every frame", case.element);
    vec![
        case.name(),
        case.frame(),
        format!("{one:.2}"),
        format!("{all:.2}"),
        format!("{:.0}", 1e3 / all),
        format!("{:.1}", peak as f64 / 1e6),
    ]
}

fn peers(wanted: Wanted) {
    header(TIMING.into_iter().chain(["fastest peer, 1 thread", "its ms", "ratio", "target"]));
    for (case, peers, target) in
        cases::against_peers().into_iter().filter(|row| wanted(row.0.element))
    {
        let stream = Stream::new(case);
        let theirs = peers.iter().map(|peer| peer.timer(&stream));
        let turns = Turns::take([stream.timer(1), stream.timer(0)].into_iter().chain(theirs));
        let ratios = peers.iter().zip(2..).map(|(peer, i)| (peer, turns.ms(i), turns.ratio(i, 0)));
        let (fastest, theirs, ratio) = ratios.min_by(|a, b| a.2.total_cmp(&b.2)).unwrap();
        let mut cells = timing(&stream, &turns);
        cells.extend([fastest.name(), format!("{theirs:.2}"), format!("{ratio:.2}")]);
        cells.push(target.map_or(String::new(), |target| goals::verdict(target, ratio >= target)));
        row(cells);
    }
}

fn settings(wanted: Wanted) {
    header(TIMING);
    for case in cases::settings().into_iter().filter(|case| wanted(case.element)) {
        let stream = Stream::new(case);
        row(timing(&stream, &Turns::take([stream.timer(1), stream.timer(0)])));
    }
}

/// A row per element and a column per value.
fn matrix<T: Copy>(
    wanted: Wanted,
    columns: &[T],
    title: impl Fn(T) -> String,
    cell: impl Fn(&'static str, T) -> String,
) {
    header(["element".into()].into_iter().chain(columns.iter().map(|&column| title(column))));
    for element in ELEMENTS.into_iter().filter(|element| wanted(element)) {
        row([format!("`{element}`")].into_iter().chain(columns.iter().map(|&c| cell(element, c))));
    }
}

fn formats(wanted: Wanted) {
    header(["element".into()].into_iter().chain(FORMATS.map(|format| format.to_string())));
    for element in ELEMENTS.into_iter().chain(FAST).filter(|element| wanted(element)) {
        let streams = FORMATS.map(|format| Stream::new(case(element, format, HD)));
        let turns = Turns::take(streams.iter().map(|stream| stream.timer(1)));
        let times = (0..FORMATS.len()).map(|timer| format!("{:.2}", turns.ms(timer)));
        row([format!("`{element}`")].into_iter().chain(times));
    }
}

fn sizes(wanted: Wanted) {
    let per_pixel = |element, size| {
        let stream = Stream::new(case(element, Gray8, size));
        let [one, all] = [1, 0].map(|threads| 1e6 * stream.median(threads) / stream.pixels());
        format!("{one:.2} / {all:.2}")
    };
    matrix(wanted, &SIZES, |(width, height)| format!("{width}x{height}"), per_pixel);
}

fn instruction_sets(wanted: Wanted) {
    let in_a_child = |element, set| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.args(["time", element]).env("GST_EDGEAWARE_SIMD", set).output().unwrap();
        format!("{:.2}", String::from_utf8_lossy(&output.stdout).trim().parse::<f64>().unwrap())
    };
    matrix(wanted, &support::instruction_sets(), str::to_owned, in_a_child);
}

fn streams(_: Wanted) {
    header(["measure", "result"]);
    let times = Stream::new(case(CHAIN, Nv12, HD)).times(0, 5.0);
    let [median, worst] = [0.5, 0.99].map(|share| quantile(times.clone(), share));
    let result = format!("median {median:.2} ms, 99th percentile {worst:.2} ms");
    row([format!("`{CHAIN}`, 1080p NV12"), result]);

    transcoding();

    let stream = Stream::new(case("qlfsmooth", Nv12, (1280, 720)));
    let rate = |count: usize| {
        const SECONDS: f64 = 3.0;
        std::thread::scope(|scope| {
            let run = |_| scope.spawn(|| stream.times(0, SECONDS).len());
            let streams: Vec<_> = (0..count).map(run).collect();
            streams.into_iter().map(|stream| stream.join().unwrap()).sum::<usize>() as f64 / SECONDS
        })
    };
    let (one, sixteen) = (rate(1), rate(16));
    let result = format!("{one:.0} fps alone, {sixteen:.0} fps in all from sixteen");
    row(["`qlfsmooth`, 720p NV12 streams, refilling included".into(), result]);
}

/// Decoding, filtering and encoding, on all cores.
fn transcoding() {
    const FRAMES: usize = 60;
    let (raw, coded) = (
        Stream::new(case("videodenoise", VideoFormat::I420, HD)).record(FRAMES),
        tempfile::NamedTempFile::new().unwrap(),
    );
    let play = |line: String| {
        let (pipeline, start) = (gst::parse::launch(&line).unwrap(), Instant::now());
        support::finish(&pipeline.downcast().unwrap()).unwrap();
        FRAMES as f64 / start.elapsed().as_secs_f64()
    };
    let (raw, coded) = (raw.path().display(), coded.path().display());
    let encode = "x264enc pass=quant quantizer=23 speed-preset=veryfast";
    play(format!(
        "filesrc location={raw} ! rawvideoparse width=1920 height=1080 ! {encode} ! matroskamux ! filesink location={coded}"
    ));
    let rates = ["identity", "laplaciansharpen", "videodenoise"].map(|filter| {
        let rate = play(format!(
            "filesrc location={coded} ! matroskademux ! avdec_h264 ! {filter} ! {encode} ! fakesink"
        ));
        format!("{rate:.0} fps with `{filter}`")
    });
    row([
        "Noisy 1080p H.264, decoded, filtered and encoded by x264 `veryfast`".into(),
        rates.join(", "),
    ]);
}
