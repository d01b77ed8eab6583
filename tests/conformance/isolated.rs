//! Checks that need a process to themselves: for its environment, or to count its memory and
//! threads.

use std::io::Write;
use std::process::{Command, Output};
use std::sync::Mutex;

use gst::prelude::*;
use gst_video::VideoFormat::*;

use crate::kept;
use crate::random::{CASES, Case};
use crate::subject::{Subject, bytes, dim_frame};
use crate::support::{FRAME, finish};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const JOB: &str = "CONFORMANCE_JOB";

/// Runs one of [`run_child_job`]'s jobs in a new process and returns its output.
fn in_child(subject: &Subject, job: &str, environment: &[(&str, &str)]) -> Output {
    // A cross-built test needs its emulator again.
    let runner = std::env::var("CONFORMANCE_RUNNER").unwrap_or_else(|_| "env".into());
    let mut child = Command::new(runner);
    child.arg(std::env::current_exe().unwrap()).env(JOB, format!("{job} {}", subject.name));
    let output = child.envs(environment.iter().copied()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output
}

/// Returns false if this process is no child.
pub fn run_child_job() -> bool {
    let Ok(job) = std::env::var(JOB) else { return false };
    let (job, name) = job.split_once(' ').unwrap();
    let subject = &Subject::all().into_iter().find(|subject| subject.name == name).unwrap();
    match job {
        "caps" => {
            change_caps(subject);
            report_leaks();
        }
        "frames" => stream_frames(subject),
        "states" => cycle_states(subject),
        "scratch" => measure_scratch(subject),
        "stop" => stop_after_a_large_frame(subject),
        "log" => make_decisions(subject),
        "refuse" => refuse_to_start(subject),
        _ => print_random_cases(subject),
    }
    true
}

pub fn thread_names() -> Vec<String> {
    let tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    tasks.filter_map(|task| std::fs::read_to_string(task.path().join("comm")).ok()).collect()
}

fn resident_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmRSS")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() << 10
}

/// After a tenth of the rounds, neither the Rust heap nor the process may grow.
fn assert_flat(rounds: usize, mut round: impl FnMut()) {
    (0..rounds / 10).for_each(|_| round());
    let before = (HEAP.current_usage(), resident_bytes());
    (rounds / 10..rounds).for_each(|_| round());
    let after = (HEAP.current_usage(), resident_bytes());
    assert!(
        after.0 < before.0 + rounds && after.1 < before.1 + (1 << 20),
        "{before:?} grew to {after:?}"
    );
}

pub fn caps_changes_leak_nothing(subject: &Subject) {
    let log = in_child(subject, "caps", &[("GST_TRACERS", "leaks"), ("GST_DEBUG", "GST_TRACER:7")])
        .stderr;
    let log = String::from_utf8_lossy(&log);
    let alive: Vec<&str> =
        log.lines().filter(|line| line.contains("object-alive, type-name=(string)G")).collect();
    assert!(alive.len() == 1 && alive[0].contains("GstBuffer"), "{alive:#?}");
}

fn change_caps(subject: &Subject) {
    let infos =
        [(I420, 16, 16), (Gray16Be, 64, 48), (Bgrx, 16, 16)].map(|(f, w, h)| subject.info(f, w, h));
    let frames = infos.each_ref().map(|info| dim_frame(info, 0));
    // A helper takes its scratch when it first turns up in time, which may be after any warm-up.
    let mut rig = subject.rig("n-threads=1", &infos[0]);
    assert_flat(1000, || {
        for (info, frame) in infos.iter().zip(&frames) {
            rig.set_caps(&info.to_caps().unwrap());
            assert_eq!(rig.process(frame.copy_deep().unwrap()).size(), info.size());
            // A harness keeps every event until it is pulled.
            rig.inputs().for_each(|input| while input.try_pull_upstream_event().is_some() {});
            while rig.harness.try_pull_event().is_some() {}
        }
    });
}

/// Has the leaks tracer name what is still alive. One buffer is, to show that it looks.
#[allow(unsafe_code)]
fn report_leaks() {
    std::mem::forget(gst::Buffer::new());
    // SAFETY: the process ends without another call into GStreamer.
    unsafe { gst::deinit() };
}

pub fn memory_is_flat(subject: &Subject) {
    in_child(subject, "frames", &[]);
}

fn stream_frames(subject: &Subject) {
    let info = subject.info(Nv12, 64, 48);
    let (mut rig, frames) =
        (subject.rig("n-threads=2", &info), [0, 1, 2].map(|seed| dim_frame(&info, seed)));
    let mut frames = frames.iter().cycle();
    assert_flat(10_000, || _ = rig.process(frames.next().unwrap().copy_deep().unwrap()));
}

pub fn state_cycles_add_no_threads(subject: &Subject) {
    in_child(subject, "states", &[]);
}

fn cycle_states(subject: &Subject) {
    let pipeline = subject.pipeline(
        "videotestsrc num-buffers=1 ! video/x-raw,format=GRAY8,width=1600,height=1200",
        "fakesink",
    );
    let counts = [(); 100].map(|()| {
        finish(&pipeline).unwrap();
        thread_names().len()
    });
    let (early, late) = (counts[9], counts[99]);
    // GLib keeps a few idle streaming threads.
    assert!(late <= early + 4, "{early} threads became {late}");
}

pub fn scratch_is_small_and_reused(subject: &Subject) {
    in_child(subject, "scratch", &[]);
}

fn measure_scratch(subject: &Subject) {
    let info = subject.info(I420, 2560, 720);
    let mut rig = subject.rig("n-threads=1", &info);
    // In GStreamer's memory, so that copies of it are not on the Rust heap.
    let frames = [0, 1].map(|seed| {
        let mut frame = gst::Buffer::with_size(info.size()).unwrap();
        frame.make_mut().copy_from_slice(0, &bytes(&dim_frame(&info, seed))).unwrap();
        frame
    });
    let start = HEAP.current_usage();
    (0..8).for_each(|i| _ = rig.process(frames[i % 2].copy_deep().unwrap()));
    let (kept, input) = (HEAP.current_usage() - start, frames[0].copy_deep().unwrap());
    let steady = HEAP.current_usage();
    HEAP.reset_peak_usage();
    rig.process(input);
    assert!(
        HEAP.peak_usage() - steady < 64 << 10,
        "a frame allocates {} bytes",
        HEAP.peak_usage() - steady
    );
    // A past of 16 bits and its successor take four frames by themselves.
    let frames =
        if subject.properties().iter().any(|spec| spec.name() == "temporal") { 7 } else { 4 };
    assert!(kept < frames * info.size(), "{kept} bytes are kept");
}

pub fn a_stop_frees_the_scratch(subject: &Subject) {
    in_child(subject, "stop", &[]);
}

fn stop_after_a_large_frame(subject: &Subject) {
    let source = "videotestsrc num-buffers=2 pattern=snow foreground-color=0xff202020 \
                  ! video/x-raw,format=GRAY8,width=9000,height=600";
    let (pipeline, before) = (subject.pipeline(source, "fakesink"), HEAP.current_usage());
    finish(&pipeline).unwrap();
    let kept = HEAP.current_usage().saturating_sub(before);
    // The thread pool stays.
    let allowed = (16 + 8 * std::thread::available_parallelism().unwrap().get()) << 10;
    assert!(kept < allowed, "{kept} bytes are kept");
}

pub fn decisions_are_logged(subject: &Subject) {
    let wanted = format!("{}:6", subject.name);
    let log =
        in_child(subject, "log", &[("GST_DEBUG", &wanted), ("GST_DEBUG_NO_COLOR", "1")]).stderr;
    let log = String::from_utf8_lossy(&log);
    let mut expected = vec![
        ("INFO", "instruction set: "),
        ("INFO", "caps: video/x-raw"),
        ("INFO", "pool: "),
        ("LOG", " on one thread"),
        ("DEBUG", "into a copy: others still hold it"),
        ("DEBUG", "dropping a frame: it would reach the sink late"),
    ];
    if !subject.converts {
        expected.extend([("DEBUG", "reset: flush"), ("DEBUG", "passthrough: there are no boxes")]);
    }
    let has = |name: &str| subject.element().find_property(name).is_some();
    if has("temporal") {
        expected.pop();
        expected.extend([("LOG", "noise: "), ("DEBUG", "reset: time jumps")]);
    }
    expected.extend(has("current-gain").then_some(("LOG", "gain: ")));
    for (severity, text) in expected {
        let says = |line: &str| line.contains(severity) && line.contains(text);
        assert!(log.lines().any(says), "no '{text}' in {log}");
    }
}

fn make_decisions(subject: &Subject) {
    let info = subject.info(Gray8, 32, 32);
    let (mut rig, mut kept) = (subject.rig("", &info), dim_frame(&info, 0));
    kept.make_mut().set_pts(gst::ClockTime::ZERO);
    rig.exchange(kept.clone());
    rig.harness.push_upstream_event(gst::event::Qos::new(gst::QOSType::Underflow, 1.0, 1, FRAME));
    rig.send(dim_frame(&info, 1));
    kept.make_mut().set_pts(FRAME * 300);
    rig.exchange(kept);
    rig.flush();
    if !subject.converts {
        rig.element.set_property_from_str("regions", "inside");
    }
    rig.process(dim_frame(&info, 2));
}

pub fn unknown_instruction_set_is_an_error(subject: &Subject) {
    in_child(subject, "refuse", &[("GST_EDGEAWARE_SIMD", "mmx")]);
}

fn refuse_to_start(subject: &Subject) {
    let error = finish(&subject.pipeline("videotestsrc num-buffers=1", "fakesink")).unwrap_err();
    assert!(error.contains("GST_EDGEAWARE_SIMD is 'mmx'"), "{error}");
}

pub fn agrees_with_scalar(subject: &Subject, set: &str) {
    let [scalar, vector] =
        ["scalar", set].map(|set| in_child(subject, "random", &[("GST_EDGEAWARE_SIMD", set)]));
    let [scalar, vector] = [scalar, vector].map(|output| String::from_utf8(output.stdout).unwrap());
    assert_eq!((scalar.lines().count(), vector.lines().count()), (CASES as usize, CASES as usize));
    // Its ties would amplify any difference, so this filter uses only exactly rounded operations.
    let tolerance = u32::from(subject.name != "qlfsmooth");
    for (seed, (scalar, vector)) in (0..).zip(scalar.lines().zip(vector.lines())) {
        let [scalar, vector] = [scalar, vector]
            .map(|line| line.split_whitespace().map(|code| code.parse::<u32>().unwrap()));
        let worst = scalar.zip(vector).map(|(a, b)| a.abs_diff(b)).max().unwrap();
        assert!(
            worst <= tolerance,
            "{worst} codes apart at {}",
            Case::new(subject, seed).describe()
        );
    }
}

/// A line of codes for each case. Fails unless the instruction set that was asked for really ran.
fn print_random_cases(subject: &Subject) {
    static LOG: Mutex<Vec<String>> = Mutex::new(Vec::new());
    gst::log::remove_default_log_function();
    gst::log::add_log_function(|_, _, _, _, _, _, message| {
        LOG.lock().unwrap().push(message.get().unwrap().to_string())
    });
    gst::log::set_threshold_for_name(&subject.name, gst::DebugLevel::Info);

    // The cases are too short for the kernels that only a still gets.
    if subject.second_pad().is_some() {
        kept::a_still_that_stays_long_gives_what_a_new_one_does(subject);
    }
    let mut out = std::io::BufWriter::new(std::io::stdout());
    for seed in 0..CASES {
        let (channels, code) = Case::new(subject, seed).run(subject, 2, 0);
        channels
            .iter()
            .flat_map(|grid| &grid.values)
            .for_each(|v| write!(out, "{} ", (v / code).round() as u32).unwrap());
        writeln!(out).unwrap();
    }
    let asked = format!("instruction set: {}", std::env::var("GST_EDGEAWARE_SIMD").unwrap());
    assert!(LOG.lock().unwrap().contains(&asked), "no '{asked}' in the log");
}
