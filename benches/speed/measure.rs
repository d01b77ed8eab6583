//! Times elements.

use std::hint::black_box;
use std::io::Write;
use std::sync::LazyLock;
use std::time::Instant;

use gst_video::{VideoFormat, VideoInfo};

use crate::support::{Grid, Rig, info, pack, photo};
use crate::turns::{Timer, median};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const SECONDS: f64 = 0.4;
/// Long enough to win back the cache from a rival. peers/timing.py has the same.
const TURN_SECONDS: f64 = 0.06;
/// Reading this much leaves nothing else in a cache.
pub const SWEEP_BYTES: usize = 256 << 20;

/// An element, or a chain of them, on one kind of frame.
#[derive(Clone, Copy)]
pub struct Case {
    pub element: &'static str,
    pub format: VideoFormat,
    pub size: (usize, usize),
    /// Caps to announce in place of the format's own.
    pub mosaic: Option<&'static str>,
    /// The pad that gets a still second input, and the size of that.
    pub side: Option<(&'static str, (usize, usize))>,
    /// Whether even `lowlightenhance` gets a well-lit picture.
    pub is_lit: bool,
    /// Whether each frame comes from main memory, and not from the cache.
    pub is_cold: bool,
}

impl Case {
    pub fn name(&self) -> String {
        let side = match self.side {
            Some((pad, size)) if size == self.size => format!(" with a still {pad}"),
            Some((pad, (width, height))) => format!(" with a still {pad} of {width}x{height}"),
            None => String::new(),
        };
        format!("`{}`{side}", self.element)
    }

    pub fn frame(&self) -> String {
        let format = self.mosaic.map_or(self.format.to_string(), |_| "Bayer".into());
        let cold = if self.is_cold { ", cold" } else { "" };
        format!("{}x{} {format}{cold}", self.size.0, self.size.1)
    }
}

/// A case with its frames made, ready to be timed.
pub struct Stream {
    pub case: Case,
    pub info: VideoInfo,
    /// One photo with fresh noise. For filters that have a past it pans there and back, by
    /// fractions of a pixel, and a part of it moves the other way.
    frames: Vec<Vec<u8>>,
}

impl Stream {
    pub fn new(case: Case) -> Self {
        static PHOTO: LazyLock<[Grid; 3]> = LazyLock::new(|| photo("coffee"));
        let (width, height) = case.size;
        let info = info(case.format, width, height);
        let exposure = if case.element.starts_with("lowlight") && !case.is_lit { 0.1 } else { 1.0 };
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
        let has_past = ["lowlight", "videodenoise"].iter().any(|name| case.element.contains(name));
        let places: &[f64] = if has_past { &[0.0, 2.6, 5.2, 7.8, 5.2, 2.6] } else { &[0.0; 2] };
        let noise = if case.element.starts_with("videodenoise") { 12.0 } else { 3.0 };
        let frame = |(seed, &place): (u64, &f64)| {
            let mut rng = fastrand::Rng::with_seed(seed).fork();
            let moved = |grid: &Grid| {
                let (columns, rows) = (grid.width as isize, grid.height as isize);
                grid.with(|x, y| {
                    let is_object = (2..4).contains(&(6 * x / columns)) && 3 * y / rows == 1;
                    let shift = place * grid.width as f64 / width as f64
                        * if is_object { -2.0 } else { 1.0 };
                    let (x, y, part) =
                        (x + shift.floor() as isize, y + shift as isize / 2, shift - shift.floor());
                    (1.0 - part) * grid.at(x, y)
                        + part * grid.at(x + 1, y)
                        + noise * (2.0 * rng.f64() - 1.0)
                })
            };
            pack(&info, &clean.iter().map(moved).collect::<Vec<_>>())
                .map_readable()
                .unwrap()
                .to_vec()
        };
        let frames = (0..).zip(places).map(frame).collect();
        Self { case, info, frames }
    }

    pub fn pixels(&self) -> f64 {
        (self.case.size.0 * self.case.size.1) as f64
    }

    fn rig(&self, threads: u32) -> Rig {
        let with_threads = |element: &str| format!("{element} n-threads={threads}");
        let elements: Vec<_> = self.case.element.split(" ! ").map(with_threads).collect();
        let mut rig = Rig::new(&elements.join(" ! "));
        let (width, height) = self.case.size;
        if let Some((pad, (columns, rows))) = self.case.side {
            let disc = |x: usize, y: usize| {
                let (x, y) = (x * width / columns, y * height / rows);
                (x as f64 - width as f64 / 2.0).hypot(y as f64 - height as f64 / 2.0)
            };
            let mask =
                Grid::new(columns, rows, |x, y| if disc(x, y) < 400.0 { 255.0 } else { 0.0 });
            rig = rig.with_still(pad, &info(VideoFormat::Gray8, columns, rows), &[mask]);
        }
        rig.set_caps(&match self.case.mosaic {
            Some(caps) => {
                format!("{caps},width={width},height={height},framerate=30/1").parse().unwrap()
            }
            None => self.info.to_caps().unwrap(),
        });
        rig
    }

    /// Each call gives one frame's milliseconds from push to pull. Refilling the input is not timed.
    pub fn frame_timer(&self, threads: u32) -> impl FnMut() -> f64 + '_ {
        let mut rig = self.rig(threads);
        let mut spare: Option<gst::Buffer> = None;
        let mut frames = self.frames.iter().cycle();
        let sweep = vec![1u64; if self.case.is_cold { SWEEP_BYTES / 8 } else { 0 }];
        move || {
            let frame = frames.next().unwrap();
            let mut input =
                spare.take().unwrap_or_else(|| gst::Buffer::with_size(frame.len()).unwrap());
            input.make_mut().copy_from_slice(0, frame).unwrap();
            black_box(black_box(&sweep).iter().sum::<u64>());
            // An element that makes a new frame only reads this one, which can then serve again.
            let in_place = rig.harness.buffers_received() == 0 || rig.output_info() == self.info;
            let kept = (!in_place).then(|| input.clone());
            let start = Instant::now();
            let output = rig.process(input);
            let time = start.elapsed();
            spare = kept.or((output.size() == frame.len()).then_some(output));
            1e3 * time.as_secs_f64()
        }
    }

    pub fn timer(&self, threads: u32) -> Timer<'_> {
        let mut frame = self.frame_timer(threads);
        Box::new(move || median(sample(TURN_SECONDS, &mut frame)))
    }

    /// The milliseconds of the frames after a warm-up.
    pub fn times(&self, threads: u32, seconds: f64) -> Vec<f64> {
        let mut frame = self.frame_timer(threads);
        frame();
        frame();
        sample(seconds, frame)
    }

    pub fn median(&self, threads: u32) -> f64 {
        median(self.times(threads, SECONDS))
    }

    /// Bytes that the element holds at its peak on one thread, and the most that a later frame
    /// adds.
    pub fn memory(&self) -> (usize, usize) {
        let measure = || {
            let mut rig = self.rig(1);
            let mut frames = self.frames.iter().cycle();
            let mut growth = || {
                let mut input = gst::Buffer::with_size(self.frames[0].len()).unwrap();
                input.make_mut().copy_from_slice(0, frames.next().unwrap()).unwrap();
                let before = HEAP.current_usage();
                HEAP.reset_peak_usage();
                rig.process(input);
                (before, HEAP.peak_usage())
            };
            let [(start, _), .., (steady, peak)] = [(); 20].map(|()| growth());
            (peak.saturating_sub(start), peak.saturating_sub(steady))
        };
        // A new thread has no scratch left over from other cases.
        std::thread::scope(|scope| scope.spawn(measure).join().unwrap())
    }

    pub fn frame_bytes(&self) -> usize {
        self.frames[0].len()
    }

    /// `count` frames in a file.
    pub fn record(&self, count: usize) -> tempfile::NamedTempFile {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        self.frames.iter().cycle().take(count).for_each(|frame| file.write_all(frame).unwrap());
        file
    }

    /// The first plane of the first frame, and then of the element's result, in a file.
    pub fn record_example(&self) -> tempfile::NamedTempFile {
        let ours = self.rig(1).process(gst::Buffer::from_slice(self.frames[0].clone()));
        let mut file = tempfile::NamedTempFile::new().unwrap();
        for frame in [&self.frames[0][..], &ours.map_readable().unwrap()] {
            file.write_all(&frame[..self.pixels() as usize]).unwrap();
        }
        file
    }
}

fn sample(seconds: f64, mut frame: impl FnMut() -> f64) -> Vec<f64> {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 7 || start.elapsed().as_secs_f64() < seconds {
        times.push(frame());
    }
    times
}
