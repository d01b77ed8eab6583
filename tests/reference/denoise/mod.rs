//! The whole of `videodenoise` at its default settings. Start here to learn it.
//!
//! Each frame is merged with the previous picture, block by block in the DCT domain, as far as the
//! two agree. That merged picture is the next frame's previous one. What noise is left in it is
//! then shrunk, for the output alone.
//!
//! Only the tuned numbers are shared with the plugin.

mod blocks;
mod filter;
mod motion;
mod noise;
mod scene;
#[path = "../../../src/filters/denoise/tuning.rs"]
mod tuning;

use crate::support::Grid;
use blocks::Block;
use filter::{Cell, Swept};
use motion::Field;
use noise::Noise;
use tuning::Tuning;

/// What is kept of a plane from one frame to the next.
struct History {
    merged: Grid,
    /// For each 8x8 cell, the share of the noise's variance that is left in it.
    residuals: Grid,
    noise: Noise,
}

pub struct Denoiser {
    /// The size of one code, in levels.
    code: f64,
    is_fast: bool,
    /// Frames of this scene so far.
    age: usize,
    histories: Vec<History>,
    /// The last frame's luma as it came in: whole, and at a half, a quarter and an eighth of its
    /// size.
    pyramid: Vec<Grid>,
    motion: Option<Field>,
    usual_change: Option<Grid>,
}

/// One plane of the frame in hand, and all that is known of it.
struct Plane<'a> {
    frame: &'a Grid,
    is_chroma: bool,
    /// Whether it is warped with more care.
    is_fine: bool,
    /// The luma's samples in one of its own, across and down.
    scale: [usize; 2],
    /// The mean luma of the luma's cells, as a share of the number of codes.
    brightness: Grid,
    previous: Option<Previous<'a>>,
}

#[derive(Clone, Copy)]
struct Previous<'a> {
    history: &'a History,
    motion: &'a Field,
    novelty: &'a Grid,
    /// Gain and offset, to this frame's light.
    light: [f64; 2],
}

impl Denoiser {
    pub fn new(code: f64, is_fast: bool) -> Self {
        Self {
            code,
            is_fast,
            age: 0,
            histories: Vec::new(),
            pyramid: Vec::new(),
            motion: None,
            usual_change: None,
        }
    }

    /// The deviation of the luma's noise.
    pub fn noise(&self) -> f64 {
        self.histories[0].noise.variance_of_mean(1).sqrt()
    }

    /// False after the first frame of a scene.
    pub fn has_followed_motion(&self) -> bool {
        self.motion.is_some()
    }

    /// Takes grey, or luma and two planes of chroma.
    pub fn next(&mut self, frame: &[Grid]) -> Vec<Grid> {
        let t = &Tuning::default();
        let pyramid: Vec<Grid> =
            std::iter::successors(Some(frame[0].clone()), |layer| Some(halve(layer)))
                .take(4)
                .collect();

        let counts = if self.is_fast { [384, 128, 128] } else { [512, 256, 256] };

        // What has moved, what is repeated, and what has happened to the scene?
        let (histories, mut compared, mut light) =
            (std::mem::take(&mut self.histories), None, [1.0, 0.0]);
        if let Some(history) = histories.first() {
            let mut previous = self.pyramid.clone();
            previous[0] = history.merged.clone();
            let motion = motion::search(
                t,
                [&pyramid, &previous],
                (&history.noise, self.age),
                self.motion.as_ref(),
                self.is_fast,
            );
            let novelty = self.novelty(t, &pyramid[1], &history.noise);
            let luma = self.plane(
                frame,
                0,
                &pyramid,
                Some(Previous { history, motion: &motion, novelty: &novelty, light }),
            );
            let samples = noise::sample(t, &luma, self.code, counts[0], self.age);
            if self.age < 3 || !scene::is_cut(t, &samples, &history.noise) {
                light = scene::light(&samples);
                compared = Some((motion, novelty));
            }
        }
        if compared.is_none() {
            (self.age, self.usual_change) = (0, None);
        }

        let mut output = Vec::new();
        for (index, count) in counts.into_iter().enumerate().take(frame.len()) {
            let light = if index == 0 { light } else { [1.0, 0.0] };
            let previous = compared.as_ref().map(|(motion, novelty)| Previous {
                history: &histories[index],
                motion,
                novelty,
                light,
            });
            let plane = self.plane(frame, index, &pyramid, previous);
            let noise = match previous {
                None => Noise::of_first_frame(
                    t,
                    &noise::sample(t, &plane, self.code, 1536, 0),
                    self.code,
                ),
                Some(previous) => previous.history.noise.follow(
                    t,
                    &noise::sample(t, &plane, self.code, count, self.age),
                    self.code,
                ),
            };
            let (history, shrunk) = self.filter(t, &plane, noise);
            self.histories.push(history);
            output.push(shrunk);
        }
        self.motion = compared.map(|(motion, _)| motion);
        (self.pyramid, self.age) = (pyramid, self.age + 1);
        output
    }

    /// For each cell: 1 where the frame has changed at least half as much as usual, and 0 where it
    /// repeats the last. The change from the merged picture cannot show that, as it is noise either
    /// way.
    fn novelty(&mut self, t: &Tuning, half: &Grid, noise: &Noise) -> Grid {
        let change = halve(&halve(&half.zip(&self.pyramid[1], |new, old| (new - old).abs())));
        let most = noise.read_variance(2).sqrt();
        let usual = self.usual_change.take().unwrap_or(change.map(|_| most));
        let usual = usual
            .zip(&change, |usual, change| (usual + f64::from(t.rate) * (change - usual)).min(most));
        let enough = |usual: f64| {
            (usual * usual + self.code.powi(2) / 48.0) * f64::from(t.repeat_change).powi(2)
        };
        change.zip(self.usual_change.insert(usual), |change, usual| {
            (change * change / enough(usual)).min(1.0)
        })
    }

    fn filter(&self, t: &Tuning, plane: &Plane, noise: Noise) -> (History, Grid) {
        // Where a codec hides noise, little but the blocks' means is left, and their edges show.
        let t =
            &Tuning { window_power: t.window_power + t.codec_window * noise.hidden as f32, ..*t };
        let is_chroma = plane.is_chroma;
        let strength = f64::from(match (is_chroma, self.age) {
            (false, _) => 1.0,
            (true, 0) => t.first_chroma_factor,
            (true, _) => t.chroma_factor,
        });
        let grids = self.grids(is_chroma, self.age);
        let (deviation, [least, most]) = (noise.mean_variance().sqrt(), noise.extremes());
        let frame = match strength * deviation > f64::from(t.speck_noise) {
            true => filter::without_specks(
                plane.frame,
                f64::from(t.speck_height) * deviation * most.sqrt(),
            ),
            false => plane.frame.clone(),
        };
        let previous =
            plane.previous.map(|Previous { history, motion, light: [gain, offset], .. }| {
                let warped = motion.warp(t, &history.merged, plane.scale, plane.is_fine);
                warped.clamped().map(|v| gain * v + offset).clamped()
            });
        let cell = |place: [usize; 2]| {
            let factor = noise.factor(plane.brightness(place), plane.distance(place));
            Cell {
                deviations: Block::new(|u, v| strength * (factor * noise.spectrum.at(u, v)).sqrt()),
                fixed_pattern: noise.fixed_pattern / (factor * noise.mean_variance()),
                residual: plane.residual(t, place),
                novelty: plane.novelty(place),
                mean_signal: if is_chroma { t.chroma_mean_signal } else { t.mean_signal }.into(),
            }
        };
        let filter = |grids| filter::merge_and_shrink(t, &frame, previous.as_ref(), grids, cell);
        let [mut merged, shrunk, residuals] = filter(grids);
        // The merged picture is never shown, so one grid is nearly as good for it as all.
        if self.is_fast {
            [merged, _, _] = filter(&grids[..1]);
        }
        let factor = if is_chroma {
            1.0 + f64::from(t.codec_blotches) * noise.hidden
        } else {
            // Luma has blotches only where the blocks' means vary visibly, and by more than white
            // noise would make them.
            let white = noise.variance_of_mean(1) / 64.0;
            let least = (f64::from(t.mottling) * white).max(f64::from(t.faint_mottling).powi(2));
            1.0 - least / noise.variance_of_mean(8)
        };
        let tints = if is_chroma { f64::from(t.codec_tints) * noise.hidden } else { 0.0 };
        let swept = Swept {
            plane: shrunk,
            residuals: &residuals,
            cell: &cell,
            grids: grids.len(),
            of_means: strength * (least * noise.spectrum.at(0, 0)).sqrt() / 8.0,
        };
        let shrunk = filter::without_blotches(t, swept, &[factor, tints], self.grids(true, 0));
        (History { merged: merged.clamped(), residuals, noise }, shrunk)
    }

    fn grids(&self, is_chroma: bool, age: usize) -> &'static [[isize; 2]] {
        match (self.is_fast, is_chroma, age) {
            (true, true, 1..) => &[[0, 0]],
            (false, false, 0) => &[[0, 0], [1, 3], [2, 6], [3, 1], [4, 4], [5, 7], [6, 2], [7, 5]],
            (false, false, 1..=5) | (false, true, 0) | (true, false, 0) => {
                &[[0, 0], [2, 4], [4, 2], [6, 6]]
            }
            _ => &[[0, 0], [4, 4]],
        }
    }

    fn plane<'a>(
        &self,
        planes: &'a [Grid],
        index: usize,
        pyramid: &[Grid],
        previous: Option<Previous<'a>>,
    ) -> Plane<'a> {
        let (luma, frame) = (&planes[0], &planes[index]);
        let scale = [luma.width.div_ceil(frame.width), luma.height.div_ceil(frame.height)];
        let (is_chroma, is_fine) = (index > 0, index == 0 && !self.is_fast);
        let brightness = pyramid[3].map(|v| v / (255.0 + self.code));
        Plane { frame, is_chroma, is_fine, scale, brightness, previous }
    }
}

impl Plane<'_> {
    /// The luma's cell at the top left of this plane's cell at a place.
    fn in_luma(&self, [column, row]: [usize; 2]) -> (isize, isize) {
        ((column * self.scale[0]) as isize, (row * self.scale[1]) as isize)
    }

    /// From 0 to 1.
    fn brightness(&self, place: [usize; 2]) -> f64 {
        let (column, row) = self.in_luma(place);
        self.brightness.at(column, row)
    }

    /// From the centre, with the corners at 1.
    fn distance(&self, place: [usize; 2]) -> f64 {
        let ((column, row), Grid { width, height, .. }) = (self.in_luma(place), &self.brightness);
        let (across, down) = (*width as f64 / 2.0, *height as f64 / 2.0);
        (column as f64 + 0.5 - across).hypot(row as f64 + 0.5 - down) / across.hypot(down)
    }

    fn novelty(&self, place: [usize; 2]) -> f64 {
        let (column, row) = self.in_luma(place);
        self.previous.map_or(1.0, |previous| previous.novelty.at(column, row))
    }

    /// Warping adds an error of its own.
    fn residual(&self, t: &Tuning, place @ [x, y]: [usize; 2]) -> f64 {
        let Some(Previous { history, motion, .. }) = self.previous else { return 0.0 };
        let (column, row) = self.in_luma(place);
        let has_moved = motion.at(8 * column, 8 * row) != [0.0; 2];
        history.residuals.at(x as isize, y as isize)
            * if has_moved { t.warp_error.into() } else { 1.0 }
    }
}

fn halve(picture: &Grid) -> Grid {
    Grid::new(picture.width.div_ceil(2), picture.height.div_ceil(2), |x, y| {
        picture.crop(2 * x, 2 * y, 2, 2).mean()
    })
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn quantile(values: impl IntoIterator<Item = f64>, share: f32) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get((share * values.len() as f32) as usize).copied().unwrap_or(0.0)
}
