//! Times elements and their peers.

use std::io::Write;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Instant;

use gst_video::{VideoFormat, VideoInfo};

use crate::support::{Grid, Rig, info, pack, photo};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const SECONDS: f64 = 0.4;

/// An element, or a chain of them, on one kind of frame.
#[derive(Clone, Copy)]
pub struct Case {
    pub element: &'static str,
    pub format: VideoFormat,
    pub size: (usize, usize),
    /// Caps to announce in place of the format's own.
    pub mosaic: Option<&'static str>,
    /// The pad that gets a still second input.
    pub side: Option<&'static str>,
}

pub enum Peer {
    /// A name in peers.py.
    Python(&'static str),
    Ffmpeg(&'static str),
    Element(&'static str, VideoFormat),
}

/// A case with its frames made, ready to be timed.
pub struct Stream {
    case: Case,
    info: VideoInfo,
    /// One photo with two lots of noise, so that temporal filters have work to do.
    frames: [Vec<u8>; 2],
}

impl Stream {
    pub fn new(case: Case) -> Self {
        static PHOTO: LazyLock<[Grid; 3]> = LazyLock::new(|| photo("coffee"));
        let (width, height) = case.size;
        let info = info(case.format, width, height);
        let exposure = if case.element.starts_with("lowlight") { 0.1 } else { 1.0 };
        let channel = |c: usize| {
            let (width, height) = (info.comp_width(c as u8), info.comp_height(c as u8));
            let (black, scale) = match (info.is_yuv(), c) {
                (false, _) => (0.0, exposure),
                (true, 0) => (16.0, 0.86 * exposure),
                (true, _) => (128.0 - 25.0 * exposure, 0.25 * exposure),
            };
            PHOTO[c].map(|v| black + scale * v).resized(width as usize, height as usize)
        };
        let clean: Vec<Grid> = (0..info.n_components().min(3) as usize).map(channel).collect();
        let frames = [0, 1].map(|seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let noisy: Vec<_> =
                clean.iter().map(|c| c.map(|v| v + 6.0 * rng.f64() - 3.0)).collect();
            pack(&info, &noisy).map_readable().unwrap().to_vec()
        });
        Self { case, info, frames }
    }

    pub fn pixels(&self) -> f64 {
        (self.case.size.0 * self.case.size.1) as f64
    }

    fn rig(&self, threads: u32) -> Rig {
        let with_threads = |element: &str| match element.strip_prefix("stock ") {
            Some(stock) => stock.to_owned(),
            None => format!("{element} n-threads={threads}"),
        };
        let elements: Vec<_> = self.case.element.split(" ! ").map(with_threads).collect();
        let mut rig = Rig::new(&elements.join(" ! "));
        let (width, height) = self.case.size;
        if let Some(pad) = self.case.side {
            let disc = |x: usize, y: usize| {
                (x as f64 - width as f64 / 2.0).hypot(y as f64 - height as f64 / 2.0)
            };
            let mask =
                Grid::new(width, height, |x, y| if disc(x, y) < 400.0 { 255.0 } else { 0.0 });
            rig = rig.with_still(pad, &info(VideoFormat::Gray8, width, height), &[mask]);
        }
        rig.set_caps(&match self.case.mosaic {
            Some(caps) => {
                format!("{caps},width={width},height={height},framerate=30/1").parse().unwrap()
            }
            None => self.info.to_caps().unwrap(),
        });
        rig
    }

    /// Sorted milliseconds from push to pull. Refilling the input is not timed.
    pub fn times(&self, threads: u32, seconds: f64) -> Vec<f64> {
        let mut rig = self.rig(threads);
        let mut spare: Option<gst::Buffer> = None;
        let mut frames = self.frames.iter().cycle();
        sample(seconds, || {
            let frame = frames.next().unwrap();
            let mut input =
                spare.take().unwrap_or_else(|| gst::Buffer::with_size(frame.len()).unwrap());
            input.make_mut().copy_from_slice(0, frame).unwrap();
            // An element that makes a new frame only reads this one, which can then serve again.
            let in_place = rig.harness.buffers_received() == 0 || rig.output_info() == self.info;
            let kept = (!in_place).then(|| input.clone());
            let start = Instant::now();
            let output = rig.process(input);
            let time = start.elapsed();
            spare = kept.or((output.size() == frame.len()).then_some(output));
            time.as_secs_f64()
        })
    }

    pub fn median(&self, threads: u32) -> f64 {
        percentile(&self.times(threads, SECONDS), 50)
    }

    pub fn copy_time(&self) -> f64 {
        let mut target = self.frames[1].clone();
        let times = sample(SECONDS / 4.0, || {
            let start = Instant::now();
            std::hint::black_box(&mut target).copy_from_slice(&self.frames[0]);
            start.elapsed().as_secs_f64()
        });
        percentile(&times, 50)
    }

    /// Bytes that the element holds at its peak on one thread, and the most that a later frame
    /// adds.
    pub fn memory(&self) -> (usize, usize) {
        let measure = || {
            let mut rig = self.rig(1);
            let mut growth = || {
                let mut input = gst::Buffer::with_size(self.frames[0].len()).unwrap();
                input.make_mut().copy_from_slice(0, &self.frames[0]).unwrap();
                let before = HEAP.current_usage();
                HEAP.reset_peak_usage();
                rig.process(input);
                (before, HEAP.peak_usage())
            };
            let [(start, _), .., (steady, peak)] = [(); 8].map(|()| growth());
            (peak.saturating_sub(start), peak.saturating_sub(steady))
        };
        // A new thread has no scratch left over from other cases.
        std::thread::scope(|scope| scope.spawn(measure).join().unwrap())
    }

    /// The peer's name and its milliseconds on one thread. OpenCV and ffmpeg get the luma alone.
    pub fn peer(&self, peer: &Peer) -> (String, f64) {
        let (width, height) = self.case.size;
        let mut luma = tempfile::NamedTempFile::new().unwrap();
        luma.write_all(&self.frames[0][..width * height]).unwrap();
        let path = luma.path().to_str().unwrap();
        match *peer {
            Peer::Python(name) => {
                let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/speed/peers.py");
                let arguments = [script, name, path, &width.to_string(), &height.to_string()];
                let library = if name == "DoLP" { "polanalyser" } else { "OpenCV" };
                (format!("{library} {name}"), run("python3", &arguments).trim().parse().unwrap())
            }
            Peer::Ffmpeg(filter) => {
                const FRAMES: usize = 30;
                let time = |filter: &str| {
                    let options = format!(
                        "-v error -nostdin -filter_threads 1 -f rawvideo -pix_fmt gray -s {width}x{height} \
                         -stream_loop {} -i {path} -vf {filter} -f null -",
                        FRAMES - 1
                    );
                    let start = Instant::now();
                    run("ffmpeg", &options.split(' ').collect::<Vec<_>>());
                    start.elapsed().as_secs_f64() * 1e3 / FRAMES as f64
                };
                let best =
                    |filter| [(); 3].map(|()| time(filter)).into_iter().fold(f64::MAX, f64::min);
                (format!("ffmpeg `{filter}`"), best(filter) - best("null"))
            }
            Peer::Element(element, format) => {
                let time = Self::new(Case { element, format, ..self.case }).median(1);
                (format!("{element} ({format})"), time)
            }
        }
    }
}

fn run(program: &str, arguments: &[&str]) -> String {
    let mut command = Command::new(program);
    let output = command.args(arguments).env("OPENBLAS_NUM_THREADS", "1").output();
    let output = output.unwrap_or_else(|e| panic!("{program}: {e}; `make bench` installs it"));
    assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Repeats `once`, which returns seconds, after a warm-up. Returns sorted milliseconds.
fn sample(seconds: f64, mut once: impl FnMut() -> f64) -> Vec<f64> {
    once();
    once();
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 7 || start.elapsed().as_secs_f64() < seconds {
        times.push(1e3 * once());
    }
    times.sort_by(f64::total_cmp);
    times
}

pub fn percentile(sorted: &[f64], percent: usize) -> f64 {
    sorted[(sorted.len() - 1) * percent / 100]
}
