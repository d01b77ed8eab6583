//! Clips as raw frames, and what a camera and a webcam's codec do to them.

use std::ops::Range;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use gst_video::{VideoFormat, VideoInfo};
use tempfile::NamedTempFile;

use crate::support::{Grid, Rig, gaussian, info, pack, unpack};

/// GRAY8, or limited-range BT.601 I420.
#[derive(Clone)]
pub struct Clip {
    pub info: VideoInfo,
    pub frames: Vec<Vec<Grid>>,
}

/// A noisy clip and the clean one.
pub type Pair = (Clip, Clip);

impl Clip {
    pub fn grey(frames: impl Iterator<Item = Grid>) -> Self {
        let frames: Vec<_> = frames.map(|frame| vec![frame.rounded()]).collect();
        Self { info: info(VideoFormat::Gray8, frames[0][0].width, frames[0][0].height), frames }
    }

    pub fn colour(frames: &[[Grid; 3]]) -> Self {
        let (width, height) = (frames[0][0].width, frames[0][0].height);
        let convert = |rgb: &[Grid; 3]| {
            let luma = Grid::luma(rgb);
            let chroma = |c: usize, span: f64| {
                let full = rgb[c].zip(&luma, |v, luma| 128.0 + (v - luma) / span * 224.0 / 255.0);
                full.resized(width / 2, height / 2).rounded()
            };
            vec![
                luma.map(|v| 16.0 + v * 219.0 / 255.0).rounded(),
                chroma(2, 1.772),
                chroma(0, 1.402),
            ]
        };
        Self {
            info: info(VideoFormat::I420, width, height),
            frames: frames.iter().map(convert).collect(),
        }
    }

    /// Repeated across and down, in I420.
    pub fn tiled(&self, width: usize, height: usize) -> Self {
        let tile = |(plane, log2): (&Grid, u32)| {
            Grid::new(width >> log2, height >> log2, |x, y| {
                plane.at((x % plane.width) as isize, (y % plane.height) as isize)
            })
        };
        let frames =
            self.frames.iter().map(|planes| planes.iter().zip([0, 1, 1]).map(tile).collect());
        Self { info: info(VideoFormat::I420, width, height), frames: frames.collect() }
    }

    /// The mean over all frames, of the luma or of the chroma.
    pub fn psnr(&self, clean: &Self, planes: Range<usize>) -> f64 {
        let of_frame = |(a, b): (&Vec<Grid>, &Vec<Grid>)| {
            let error = planes.clone().map(|c| a[c].mse(&b[c])).sum::<f64>() / planes.len() as f64;
            10.0 * (255.0 * 255.0 / error.max(1e-3)).log10()
        };
        self.frames.iter().zip(&clean.frames).map(of_frame).sum::<f64>() / self.frames.len() as f64
    }

    pub fn through(&self, element: &str) -> Self {
        let mut rig = Rig::with_info(element, &self.info);
        Self {
            info: self.info.clone(),
            frames: self.frames.iter().map(|frame| rig.run(&self.info, frame)).collect(),
        }
    }

    /// The bytes that ffmpeg makes of it with these options. Codes are taken as they are.
    pub fn encoded(&self, options: &str) -> Vec<u8> {
        ffmpeg(&self.raw(), &self.file(), options)
    }

    /// Each call runs a filter on one thread, and gives the milliseconds per frame of the whole run.
    pub fn ffmpeg_timer(&self, filter: &str) -> impl Fn() -> f64 {
        let (file, writing) = (self.file(), format!("-filter_threads 1 -vf {filter} -f null"));
        move || {
            let start = Instant::now();
            ffmpeg(&self.raw(), &file, &writing);
            1e3 * start.elapsed().as_secs_f64() / self.frames.len() as f64
        }
    }

    pub fn through_ffmpeg(&self, filter: &str) -> Self {
        self.like(&self.encoded(&format!("-vf {filter} {}", self.raw())))
    }

    pub fn through_mjpeg(&self) -> Self {
        self.like(&ffmpeg(
            "-f mjpeg",
            &file_of(&self.encoded("-qmin 1 -q:v 4 -f mjpeg")),
            &self.raw(),
        ))
    }

    fn file(&self) -> NamedTempFile {
        let bytes = |frame: &Vec<Grid>| pack(&self.info, frame).map_readable().unwrap().to_vec();
        file_of(&self.frames.iter().flat_map(bytes).collect::<Vec<_>>())
    }

    fn raw(&self) -> String {
        assert!(self.info.width().is_multiple_of(8), "a clip's width must be a multiple of 8");
        let format = if self.info.is_gray() { "gray" } else { "yuvj420p" };
        format!("-f rawvideo -pix_fmt {format} -s {}x{}", self.info.width(), self.info.height())
    }

    fn like(&self, bytes: &[u8]) -> Self {
        let frame = |bytes: &[u8]| unpack(&self.info, &gst::Buffer::from_slice(bytes.to_vec()));
        Self {
            info: self.info.clone(),
            frames: bytes.chunks(self.info.size()).map(frame).collect(),
        }
    }
}

/// A way to shoot a clean clip.
pub struct Condition {
    pub name: &'static str,
    /// About the deviation of its noise, in levels.
    pub noise: f64,
    pub make: fn(&[[Grid; 3]]) -> Pair,
}

pub const CAMERA: Condition = Condition {
    name: "camera",
    noise: 12.0,
    make: |frames| (shoot(frames, 60.0), Clip::colour(frames)),
};

pub const CONDITIONS: [Condition; 7] = [
    Condition { name: "Gaussian 5", noise: 5.0, make: |frames| with_gaussian(frames.iter(), 5.0) },
    Condition { name: "10", noise: 10.0, make: |frames| with_gaussian(frames.iter(), 10.0) },
    Condition { name: "20", noise: 20.0, make: |frames| with_gaussian(frames.iter(), 20.0) },
    Condition {
        name: "10, motionless",
        noise: 10.0,
        make: |frames| with_gaussian(frames.iter().map(|_| &frames[0]), 10.0),
    },
    Condition { name: "no noise", noise: 0.0, make: |frames| with_gaussian(frames.iter(), 0.0) },
    CAMERA,
    Condition {
        name: "camera and MJPEG",
        noise: 12.0,
        make: |frames| (shoot(frames, 60.0).through_mjpeg(), Clip::colour(frames)),
    },
];

fn with_gaussian<'a>(frames: impl Iterator<Item = &'a [Grid; 3]>, noise: f64) -> Pair {
    let clean = Clip::grey(frames.map(Grid::luma));
    (Clip::grey((0..).zip(&clean.frames).map(|(seed, frame)| frame[0].noisy(noise, seed))), clean)
}

fn file_of(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    file
}

fn ffmpeg(reading: &str, file: &NamedTempFile, writing: &str) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command.args(["-v", "error", "-nostdin"]).args(reading.split(' ')).arg("-i").arg(file.path());
    let output = command
        .args(writing.split(' '))
        .arg("-")
        .output()
        .expect("ffmpeg is missing; `make quality` installs it");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub fn open(folder: &Path) -> Vec<[Grid; 3]> {
    crate::folders::pictures(folder).iter().map(Grid::open).collect()
}

fn poisson(rng: &mut fastrand::Rng, mean: f64) -> f64 {
    let (mut count, mut product, end) = (0.0, rng.f64(), (-mean).exp());
    while product > end {
        (count, product) = (count + 1.0, product * rng.f64());
    }
    count
}

/// Shot noise, of `electrons` at white, and read noise of one electron, on a Bayer mosaic that is
/// interpolated linearly.
pub fn shoot(frames: &[[Grid; 3]], electrons: f64) -> Clip {
    let mut rng = fastrand::Rng::with_seed(1);
    let colour_at = |x: isize, y: isize| (x.rem_euclid(2) + y.rem_euclid(2)) as usize;
    let expose = |rgb: &[Grid; 3]| {
        let light = rgb.each_ref().map(|c| c.map(|v| (v / 255.0).powf(2.2)));
        let noise = light[0].with(|x, y| {
            let mean = electrons * light[colour_at(x, y)].at(x, y);
            (poisson(&mut rng, mean) + gaussian(&mut rng) - mean) / electrons
        });
        [0, 1, 2].map(|c| {
            light[c].with(|x, y| {
                let reach = isize::from(colour_at(x, y) != c);
                let around = (y - reach..=y + reach)
                    .flat_map(|y| (x - reach..=x + reach).map(move |x| (x, y)));
                let own =
                    around.filter(|&(x, y)| colour_at(x, y) == c).map(|(x, y)| noise.at(x, y));
                let (sum, count) =
                    own.fold((0.0, 0.0), |(sum, count), noise| (sum + noise, count + 1.0));
                255.0 * (light[c].at(x, y) + sum / count).clamp(0.0, 1.0).powf(1.0 / 2.2)
            })
        })
    };
    Clip::colour(&frames.iter().map(expose).collect::<Vec<_>>())
}
