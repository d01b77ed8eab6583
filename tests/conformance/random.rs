//! Seeded random streams.

use gst::prelude::*;
use gst_video::{VideoInfo, VideoInterlaceMode};

use crate::subject::{
    Subject, describes_input, dim_picture, extreme_values, numeric_range, restride, with_meta,
};
use crate::support::{Grid, unpack};

pub const CASES: u64 = 60;

pub struct Case {
    pub info: VideoInfo,
    pub properties: String,
    seed: u64,
}

impl Case {
    pub fn new(subject: &Subject, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let width = if seed.is_multiple_of(10) { rng.u32(2040..2200) } else { rng.u32(1..150) };
        let fields = if rng.u8(..4) == 0 {
            VideoInterlaceMode::Interleaved
        } else {
            VideoInterlaceMode::Progressive
        };
        let info =
            VideoInfo::builder(rng.choice(subject.formats()).unwrap(), width, rng.u32(1..45));
        let info = info.fps((30, 1)).interlace_mode(fields).build().unwrap();
        let mut properties = String::new();
        for spec in subject.properties() {
            if describes_input(&spec) || spec.name() == "n-threads" || rng.bool() {
                continue;
            }
            let value = match numeric_range(&spec) {
                // Mostly small, where the useful values are.
                Some((least, most)) if rng.u8(..4) > 0 => {
                    let value = least + (most - least) * rng.f64().powi(3);
                    (if spec.value_type() == f64::static_type() { value } else { value.round() })
                        .to_string()
                }
                _ => rng.choice(extreme_values(&spec)).unwrap(),
            };
            properties += &format!("{}={value} ", spec.name());
        }
        Self { info, properties, seed }
    }

    /// The second of two frames, and the size of one of its codes in levels.
    pub fn run(&self, subject: &Subject, threads: u32, padding: i32) -> (Vec<Grid>, f64) {
        let stored = restride(&self.info, |natural| natural + padding, padding as usize);
        let mut rig = subject.rig(&format!("{} n-threads={threads}", self.properties), &self.info);
        let [_, output] = [0, 1].map(|frame| {
            let mut picture = dim_picture(&self.info, 2 * self.seed + frame);
            picture[0] = picture[0].with(|x, y| {
                picture[0].at(x, y) + if (x / 9 + y / 7) % 5 == 0 { 190.0 } else { 0.0 }
            });
            // Every third stream has black bars.
            let bars = if self.seed.is_multiple_of(3) {
                (self.info.width() as isize / 3, 5)
            } else {
                (0, 0)
            };
            for channel in picture.iter_mut().take(if self.info.is_yuv() { 1 } else { 3 }) {
                *channel =
                    channel.with(|x, y| f64::from(x >= bars.0 && y >= bars.1) * channel.at(x, y));
            }
            rig.process(with_meta(&stored, &picture, padding as u8))
        });
        let out = rig.output_info();
        let in_place = (out.format(), out.width()) == (stored.format(), stored.width());
        let layout = if in_place { &stored } else { &out };
        (unpack(layout, &output), 255.0 / f64::from((1u32 << out.comp_depth(0)) - 1))
    }

    pub fn describe(&self) -> String {
        format!(
            "seed {}: {} {}x{} {}",
            self.seed,
            self.info.format(),
            self.info.width(),
            self.info.height(),
            self.properties
        )
    }
}

pub fn strides_and_threads_do_not_matter(subject: &Subject) {
    for seed in 0..CASES {
        let (case, mut rng) = (Case::new(subject, seed), fastrand::Rng::with_seed(seed));
        let varied = case.run(subject, rng.u32(0..9), rng.i32(1..70));
        assert!(varied == case.run(subject, 1, 0), "{}", case.describe());
    }
}
