//! Other programs that do an element's job, on one thread and with the same instruction set.

use std::process::Command;
use std::time::Instant;

use crate::measure::{SWEEP_BYTES, Stream};
use crate::turns::{Remote, Timer};

/// What keeps OpenCV with its own IPP, NumPy, OpenBLAS, Halide and IPP from AVX-512.
const ONLY_AVX2: [(&str, &str); 6] = [
    ("OPENCV_CPU_DISABLE", "AVX512-SKX,AVX512-CLX"),
    ("OPENCV_IPP", "avx2"),
    ("NPY_DISABLE_CPU_FEATURES", "X86_V4 AVX512_ICL AVX512_SPR"),
    ("OPENBLAS_CORETYPE", "Haswell"),
    ("HL_JIT_TARGET", "x86-64-linux-sse41-avx-f16c-fma-avx2"),
    ("IPP_FEATURES", "0xfffff"),
];

#[derive(Clone)]
pub enum Peer {
    /// A name in peers/main.py. It gets the luma alone.
    Python(&'static str),
    /// Several, one after the other.
    Chain(&'static [Peer]),
    Ffmpeg(&'static str),
}

impl Peer {
    pub fn name(&self) -> String {
        match self {
            Self::Python(name) => name.to_string(),
            Self::Chain(peers) => peers.iter().map(Self::name).collect::<Vec<_>>().join(" + "),
            Self::Ffmpeg(filter) => format!("ffmpeg `{filter}`"),
        }
    }

    pub fn timer<'a>(&'a self, stream: &'a Stream) -> Timer<'a> {
        match self {
            Self::Python(name) => python(name, stream),
            Self::Chain(peers) => {
                let mut timers: Vec<_> = peers.iter().map(|peer| peer.timer(stream)).collect();
                Box::new(move || timers.iter_mut().map(|timer| timer()).sum())
            }
            Self::Ffmpeg(filter) => ffmpeg(filter, stream),
        }
    }
}

fn is_held_to_avx2() -> bool {
    std::env::var("GST_EDGEAWARE_SIMD").is_ok_and(|set| set == "avx2")
}

fn python<'a>(name: &str, stream: &Stream) -> Timer<'a> {
    let (file, (width, height)) = (stream.record_example(), stream.case.size);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/speed/peers/main.py");
    let numbers = [width, height, if stream.case.is_cold { SWEEP_BYTES } else { 0 }];
    let mut command = Command::new("python3");
    command.args(["-B", script, name]).arg(file.path()).args(numbers.map(|n| n.to_string()));
    command.env("OPENBLAS_NUM_THREADS", "1");
    if is_held_to_avx2() {
        command.envs(ONLY_AVX2);
    }
    let mut remote = Remote::start(&mut command);
    // After this it has read the file.
    remote.turn();
    Box::new(move || remote.turn())
}

/// Its time is less that of the `null` filter.
fn ffmpeg<'a>(filter: &'a str, stream: &'a Stream) -> Timer<'a> {
    const FRAMES: usize = 30;
    let (file, (width, height)) = (stream.record(FRAMES), stream.case.size);
    let format = if stream.info.is_gray() { "gray" } else { "yuv420p" };
    let flags = if is_held_to_avx2() { "-cpuflags -avx512-avx512icl " } else { "" };
    let reading = format!(
        "{flags}-v error -nostdin -filter_threads 1 -f rawvideo -pix_fmt {format} -s {width}x{height} -i"
    );
    let time = move |filter: &str| {
        let mut command = Command::new("ffmpeg");
        command.args(reading.split(' ')).arg(file.path()).args(["-vf", filter, "-f", "null", "-"]);
        let start = Instant::now();
        assert!(command.status().expect("`make bench` installs ffmpeg").success());
        start.elapsed().as_secs_f64() * 1e3 / FRAMES as f64
    };
    Box::new(move || time(filter) - time("null"))
}
