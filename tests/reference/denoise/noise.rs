//! The noise is the change between frames, where the picture is flattest.
//!
//! A coefficient's variance is a spectrum, times a factor for the block's brightness and one for
//! its distance from the centre.

use super::blocks::{Block, places};
use super::motion::Shift;
use super::{Plane, Previous, Tuning, mean, quantile};

/// A block of the frame, transformed, and what is known of it.
pub struct Sample {
    pub frame: Block,
    pub previous: Block,
    pub change: Block,
    pub brightness: f64,
    pub distance: f64,
    residual: f64,
    novelty: f64,
}

pub struct Samples {
    /// Those that can hold noise, of so many that were tried.
    pub filmed: Vec<Sample>,
    tried: usize,
    is_chroma: bool,
}

/// Takes up to `count` blocks, off a codec's grid, at other places in each `turn`.
pub fn sample(t: &Tuning, plane: &Plane, code: f64, count: usize, turn: usize) -> Samples {
    let (across, down) = ((plane.frame.width - 3) / 8, (plane.frame.height - 3) / 8);
    let tried = count.min(across * down);
    let take = |i: usize| {
        let (start, end) = (i * across * down / tried, (i + 1) * across * down / tried);
        let place =
            start + (end - start) * ((i + 31 * turn) * 0x9e37_79b9 / 0x10000 % 0x10000) / 0x10000;
        let (column, row) = (place % across, place / across);
        let (left, top) = (8 * column as isize + 3, 8 * row as isize + 3);
        let pixels = Block::new(|x, y| plane.frame.at(left + x as isize, top + y as isize));
        let frame = pixels.dct();
        let is_blank = frame.map(|k| k * k).mean_on(1..=14) < code * code / 12.0;
        let (previous, change) = match plane.previous {
            Some(Previous { history, motion, light: [gain, offset], .. }) => {
                let shift =
                    Shift::new(t, motion.in_plane(left + 4, top + 4, plane.scale), plane.is_fine);
                let at = |x: usize, y: usize| {
                    shift.fetch(&history.merged, left + x as isize, top + y as isize)
                };
                let previous = Block::new(|x, y| gain * at(x, y) + offset).dct();
                (previous, frame.zip(&previous, |new, old| new - old))
            }
            // All of a first frame is change, but for its brightness.
            None => (
                frame.map(|_| 0.0),
                frame.with_dc((frame.at(0, 1).abs() + frame.at(1, 0).abs()) / 2.0),
            ),
        };
        let cell = [column, row];
        let (brightness, distance) = (plane.brightness(cell), plane.distance(cell));
        let (residual, novelty) = (plane.residual(t, cell), plane.novelty(cell));
        (!is_blank && !is_drawn(&pixels)).then_some(Sample {
            frame,
            previous,
            change,
            brightness,
            distance,
            residual,
            novelty,
        })
    };
    Samples { filmed: (0..tried).filter_map(take).collect(), tried, is_chroma: plane.is_chroma }
}

/// Text, graphics and the edges of bars have many samples at two values far apart.
fn is_drawn(pixels: &Block) -> bool {
    let values = || places().map(|(x, y)| pixels.at(x, y));
    let (least, most) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
    most - least > 24.0 && values().filter(|&v| v == least || v == most).count() >= 26
}

/// Logarithms of factors at evenly spaced knots, from 0 to 1.
#[derive(Clone)]
struct Table(Vec<f64>);

impl Table {
    fn share(&self, knot: usize, place: f64) -> f64 {
        (1.0 - (place * (self.0.len() - 1) as f64 - knot as f64).abs()).max(0.0)
    }

    fn factor(&self, place: f64) -> f64 {
        self.0
            .iter()
            .enumerate()
            .map(|(knot, log)| log * self.share(knot, place))
            .sum::<f64>()
            .exp()
    }

    /// Moves each knot towards the readings near it, each a place, a weight and a ratio. Where
    /// there are few, it goes by its neighbours.
    fn follow(&mut self, t: &Tuning, readings: &[[f64; 3]], rate: f64) {
        let old = self.0.clone();
        for knot in 0..old.len() {
            let neighbours = mean((0..old.len()).filter(|i| i.abs_diff(knot) == 1).map(|i| old[i]));
            let prior = f64::from(t.table_prior);
            let near = || {
                readings
                    .iter()
                    .map(|&[place, weight, ratio]| (weight * self.share(knot, place), ratio))
            };
            let ratios = near().map(|(weight, ratio)| weight * ratio).sum::<f64>()
                + prior * (neighbours - old[knot]).exp();
            let weights = near().map(|(weight, _)| weight).sum::<f64>() + prior;
            self.0[knot] += rate * (ratios / weights).ln();
        }
    }
}

#[derive(Clone)]
pub struct Noise {
    pub spectrum: Block,
    pub fixed_pattern: f64,
    /// The share of the spectrum that a codec hid.
    pub hidden: f64,
    /// By the root of the brightness, and by the distance.
    tables: [Table; 2],
    typical_factor: f64,
    /// The spectrum before it is shaped.
    raw: Block,
    unchanging: Block,
    misalignment: f64,
    unevenness: f64,
    detail: f64,
    /// As `hidden`, but after a first frame too.
    guessed: f64,
    /// What is taken to be missing from the change, over what is there.
    cancelled: f64,
    readings: usize,
}

/// Weights that add up to 1, of which a block whose roughness is well above its limit gets none.
fn favour(roughness: &[f64], limit: impl Fn(usize) -> f64) -> Vec<f64> {
    let weights: Vec<f64> =
        roughness.iter().enumerate().map(|(i, r)| 1.0 / (1.0 + (r / limit(i)).powi(12))).collect();
    let sum: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / sum).collect()
}

impl Noise {
    fn white(variance: f64) -> Self {
        let (spectrum, tables) =
            (Block::new(|_, _| variance), [8, 4].map(|knots| Table(vec![0.0; knots])));
        Self {
            spectrum,
            fixed_pattern: 0.0,
            hidden: 0.0,
            tables,
            typical_factor: 1.0,
            raw: spectrum,
            unchanging: Block::new(|_, _| 0.0),
            misalignment: 0.0,
            unevenness: 0.0,
            detail: 0.0,
            guessed: 0.0,
            cancelled: 0.0,
            readings: 0,
        }
    }

    pub fn factor(&self, brightness: f64, distance: f64) -> f64 {
        self.tables[0].factor(brightness.sqrt()) * self.tables[1].factor(distance)
    }

    /// The least factor and the largest.
    pub fn extremes(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| {
            let logs = self.tables.iter().filter_map(|table| table.0.iter().copied().reduce(pick));
            logs.sum::<f64>().exp()
        })
    }

    pub fn mean_variance(&self) -> f64 {
        self.spectrum.mean()
    }

    /// Of the mean of `side` x `side` samples, in a typical part of the frame.
    pub fn variance_of_mean(&self, side: usize) -> f64 {
        self.typical_factor
            * Block::new(|u, v| if u.max(v) < 8 / side { self.spectrum.at(u, v) } else { 0.0 })
                .mean()
    }

    /// Frames are compared by the part of that which was read, and not guessed.
    pub fn read_variance(&self, side: usize) -> f64 {
        (1.0 - self.hidden) / (1.0 + self.cancelled) * self.variance_of_mean(side)
    }

    /// The choice of flat blocks depends on the estimate, so it is made three times.
    pub fn of_first_frame(t: &Tuning, samples: &Samples, code: f64) -> Self {
        let all: Vec<&Sample> = samples.filmed.iter().collect();
        match samples.are_few(&all) {
            true => Self::white(code * code / 12.0),
            false => (0..3).fold(Self::white(code * code), |noise, _| {
                noise.read(t, &all, samples.is_chroma, code)
            }),
        }
    }

    pub fn follow(&self, t: &Tuning, samples: &Samples, code: f64) -> Self {
        let new: Vec<&Sample> =
            samples.filmed.iter().filter(|sample| sample.novelty >= 0.5).collect();
        if samples.are_few(&samples.filmed) {
            // The picture is drawn, and has no noise but its rounding.
            Self::white(code * code / 12.0)
        } else if samples.are_few(&new) {
            self.clone()
        } else {
            Self { readings: self.readings + 1, ..self.clone() }.read(
                t,
                &new,
                samples.is_chroma,
                code,
            )
        }
    }

    fn read(mut self, t: &Tuning, samples: &[&Sample], is_chroma: bool, code: f64) -> Self {
        let (rounding, has_previous) = (code * code / 12.0, self.readings > 0);
        let rate = f64::from(t.rate).max(1.0 / self.readings.max(1) as f64);
        let factors: Vec<f64> =
            samples.iter().map(|sample| self.factor(sample.brightness, sample.distance)).collect();
        let each = |term: &dyn Fn(&Sample) -> Block| -> Vec<Block> {
            samples
                .iter()
                .zip(&factors)
                .map(|(sample, factor)| term(sample).map(|v| v / factor))
                .collect()
        };

        // Choose the blocks that are flat and still, above all at low frequencies.
        let roughness = |(sample, factor): (&&Sample, &f64)| {
            let terms = sample.change.zip(&sample.previous.with_dc(0.0), |d, q| {
                d.abs() + f64::from(t.flatness_weight) * q.abs()
            });
            Block::new(|u, v| {
                terms.at(u, v)
                    / (1 + (u + v).max(1)) as f64
                    / (factor * self.spectrum.at(u, v)).sqrt()
            })
            .mean()
        };
        let roughness: Vec<f64> = samples.iter().zip(&factors).map(roughness).collect();
        let [flat, textured] = [t.flat_share, t.textured_share]
            .map(|share| quantile(roughness.iter().copied(), share));
        let [flattest, fairly_flat] = [flat, textured].map(|limit| favour(&roughness, |_| limit));
        let weighted = |blocks: &[Block], weights: &[f64]| {
            Block::new(|u, v| blocks.iter().zip(weights).map(|(block, w)| w * block.at(u, v)).sum())
        };
        let in_flattest = |blocks: &[Block]| weighted(blocks, &flattest);

        // Read their change, less the previous picture's part in it. Noise that a codec has copied
        // from a picture that is not yet averaged is missing from the change.
        let copying = if has_previous { f64::from(t.codec_copying) * self.guessed } else { 0.0 };
        let missing = |sample: &Sample| (copying * sample.residual.min(1.0)).powi(2);
        let cancelled: f64 = samples.iter().zip(&flattest).map(|(one, w)| w * missing(one)).sum();
        self.cancelled += rate * (cancelled - self.cancelled);
        let changes = each(&|sample| {
            let added = f64::from(t.residual_weight) * sample.residual;
            sample.change.map(|d| d * d * (1.0 + missing(sample)) / (1.0 + added))
        });
        let change = in_flattest(&changes).map(|variance| variance.max(rounding));
        let relative = |block: &Block| block.zip(&change, |own, usual| own / usual).mean();
        let least = relative(&Block::new(|_, _| rounding));
        let ratios: Vec<f64> = changes
            .iter()
            .zip(&factors)
            .map(|(block, factor)| relative(block).max(least / factor))
            .collect();

        // What the fairly flat blocks have in both pictures is detail that filtering could lose.
        let shared = each(&|sample| sample.frame.zip(&sample.previous, |new, old| new * old));
        let detail = weighted(&shared, &fairly_flat).mean_on(1..=14).max(0.0)
            / weighted(&changes, &fairly_flat).map(|k| k.max(rounding)).mean_on(1..=14);
        self.detail += rate * (detail - self.detail);

        // Change that grows with the texture is misalignment.
        let by_ring = |block: &Block| Block::new(|u, v| (u + v) as f64 / 7.0 * block.at(u, v));
        let textures: Vec<Block> = shared.iter().map(by_ring).collect();
        let growth = |value: &dyn Fn(usize) -> f64| {
            (0..samples.len())
                .map(|i| (fairly_flat[i] - flattest[i]) * value(i))
                .sum::<f64>()
                .max(0.0)
        };
        let slope = f64::from(t.misalignment) * growth(&|i| ratios[i])
            / (growth(&|i| relative(&textures[i])) + f64::from(t.least_texture));
        self.misalignment += rate * (slope - self.misalignment);
        self.unevenness += rate
            * (growth(&|i| ratios[i]) / (1.0 + growth(&|i| relative(&textures[i])))
                - self.unevenness);
        let texture = in_flattest(&textures);
        // Nor can there be much more noise than the blocks have energy. The mean's energy is
        // its brightness, so it goes by the two slopes.
        let energies = each(&|sample| sample.frame.map(|k| k * k));
        let energy = in_flattest(&energies);
        let reading = Block::new(|u, v| {
            let texture = (texture.at(u, v) - (u + v) as f64 / 7.0 * self.fixed_pattern).max(0.0);
            let aligned = change.at(u, v) / (1.0 + self.misalignment * texture / change.at(u, v));
            let energy = match u + v {
                0 => aligned * energy.mean_on(1..=1) / change.mean_on(1..=1),
                _ => energy.at(u, v),
            };
            f64::from(t.reading_bias) * aligned.min(f64::from(t.most_change) * energy).max(rounding)
        });

        // Follow slowly, but at once where all frequencies jump together.
        let steps = reading.zip(&self.raw, |new, old| (new / old).ln());
        let jump =
            steps.mean() * (steps.mean().abs() / f64::from(t.gain_jump) - 1.0).clamp(0.0, 1.0);
        self.raw =
            self.raw.zip(&steps, |old, step| old * (rate * step + (1.0 - rate) * jump).exp());

        // For a table, blocks partly compete only with those of their own knot.
        let slope = self.misalignment.min(t.table_misalignment.into());
        let aligned =
            |i: usize| ratios[i] / (1.0 + slope * relative(&textures[i]).max(0.0) / ratios[i]);
        let by = |place: fn(&Sample) -> f64, knots: usize| {
            let knot = |i: usize| ((knots - 1) as f64 * place(samples[i])).round() as usize;
            let limit = |own: usize| {
                let group: Vec<f64> =
                    (0..samples.len()).filter(|&i| knot(i) == own).map(|i| roughness[i]).collect();
                if group.len() < 16 {
                    flat
                } else {
                    flat * (quantile(group, t.flat_share) / flat).powf(t.table_parity.into())
                }
            };
            let limits: Vec<f64> = (0..knots).map(limit).collect();
            let weights = favour(&roughness, |i| limits[knot(i)]);
            (0..samples.len())
                .map(|i| [place(samples[i]), weights[i], aligned(i)])
                .collect::<Vec<_>>()
        };
        let axes: [fn(&Sample) -> f64; 2] =
            [|sample| sample.brightness.sqrt(), |sample| sample.distance];
        for (table, axis) in self.tables.iter_mut().zip(axes).take(1 + usize::from(has_previous)) {
            table.follow(t, &by(axis, table.0.len()), rate);
            // It stays 1 in the flattest blocks, and the spectrum takes the rest.
            let logs = samples.iter().map(|sample| table.factor(axis(sample)).ln());
            let drift: f64 = logs.zip(&flattest).map(|(log, weight)| log * weight).sum();
            table.0.iter_mut().for_each(|log| *log -= drift);
            self.raw = self.raw.map(|variance| variance * drift.exp());
        }

        if has_previous {
            // Fine detail that does not change is the sensor's. It does not grow with the other
            // noise, so the tables' factors are undone.
            let plain: Vec<f64> =
                roughness.iter().zip(&factors).map(|(r, factor)| r * factor.sqrt()).collect();
            let quiet = quantile(plain.iter().copied(), t.flat_share);
            let weights: Vec<f64> =
                favour(&plain, |_| quiet).iter().zip(&factors).map(|(w, f)| w * f).collect();
            let unexplained = weighted(&energies, &weights)
                .zip(&weighted(&changes, &weights), |energy, change| {
                    energy - f64::from(t.reading_bias) * change.max(rounding)
                });
            self.unchanging =
                self.unchanging.zip(&unexplained, |old, new| old + rate * (new - old));
            // Unlike stripes or a mesh, it lacks none of the fine frequencies.
            let weakest = places()
                .filter(|(u, v)| u + v >= 10)
                .map(|(u, v)| self.unchanging.at(u, v))
                .fold(f64::MAX, f64::min);
            let fine = self.unchanging.mean_on(10..=14).min(f64::from(t.white_spread) * weakest);
            // Unlike grass or gravel, it is no stronger in the middle ones.
            let pattern = fine.min(2.0 * fine - self.unchanging.mean_on(5..=7));
            let least = f64::from(t.least_pattern).powi(2);
            self.fixed_pattern =
                if pattern > least { pattern - least * least / pattern } else { 0.0 };
        }

        self.typical_factor =
            mean(samples.iter().map(|sample| self.factor(sample.brightness, sample.distance).ln()))
                .exp();
        let brightness = mean(samples.iter().map(|sample| sample.brightness));
        let (spectrum, hidden) = shape(t, &self, brightness, is_chroma, code);
        (self.spectrum, self.guessed) = (spectrum, hidden);
        if has_previous {
            self.hidden = hidden;
            // A codec copies some of its noise from frame to frame.
            self.fixed_pattern += f64::from(t.codec_pattern) * hidden * spectrum.mean();
        }
        self
    }
}

impl Samples {
    fn are_few<T>(&self, some: &[T]) -> bool {
        some.len() as f64 <= 0.08 * self.tried as f64
    }
}

/// The spectrum to filter by, and the share of it that a codec hid.
fn shape(t: &Tuning, noise: &Noise, brightness: f64, is_chroma: bool, code: f64) -> (Block, f64) {
    let (raw, logs) = (&noise.raw, noise.raw.map(f64::ln));
    let [low, middle, fine] = [1..=3, 5..=7, 10..=14].map(|rings| logs.mean_on(rings));

    // Coarse noise shows in how the spectrum rises from the fine frequencies, or from the middle
    // ones if a codec has left only rounding there. What rises more steeply further down is
    // texture.
    let cut_off = (f64::from(t.cut_off) - (fine - (code * code / 12.0).ln())).clamp(0.0, 1.0);
    let rise = (middle - fine - f64::from(t.white_rise)).max(0.0)
        + f64::from(t.cut_off_rise) * cut_off * (low - middle).max(0.0);
    let smooth = logs.blurred();
    let most =
        |ring: usize| fine + f64::from(t.colour_slope) * rise * (12.0 - ring as f64).max(0.0);

    // A codec drops the noise of the flattest blocks, so there is more than was read. It shows in
    // that cut, or in noise that is uneven. The guess is high only in the dark, with little detail.
    let uneven = (noise.unevenness / f64::from(t.even_noise) - 1.0).clamp(0.0, 1.0);
    let share = f64::from(if is_chroma { t.chroma_codec_share } else { t.codec_share });
    let hidden = share * cut_off.max(uneven) / (1.0 + noise.detail / f64::from(t.codec_detail));
    let hidden = hidden * (f64::from(t.dark) / brightness).min(1.0).powi(2);
    let is_alone = noise.readings == 0;
    let hidden = hidden * (rise / f64::from(t.codec_rise)).min(1.0);
    let factor =
        1.0 + hidden + if is_alone { f64::from(t.first_share) * rise.min(1.0) } else { 0.0 };
    let spectrum = Block::new(|u, v| factor * smooth.at(u, v).min(most(u + v)).exp());
    let least = f64::from(t.least_share) * spectrum.mean();

    // In a frame on its own, very strong coarse noise is more likely a texture that fills it.
    let weakest = places().map(|(u, v)| raw.at(u, v)).fold(f64::MAX, f64::min);
    let coarse = |variances: &Block| {
        (variances.mean() - f64::from(t.white_spread) * weakest).max(0.0)
            / f64::from(t.first_coarse).powi(2)
    };
    let doubt = if is_alone { (coarse(raw) * coarse(&spectrum)).max(1.0) } else { 1.0 };

    // Noise of whole rows or columns lies along one edge of the spectrum.
    let with_stripes = |spectrum: Block, raw: Block| {
        let most = |beside: f64| match is_alone {
            true => 8.0 * beside.max(f64::from(t.first_stripes).powi(2)),
            false => f64::INFINITY,
        };
        let stripes = mean((4..8).map(|v| {
            (raw.at(0, v) - (1.0 + f64::from(t.stripe_margin)) * raw.at(1, v))
                .min(most(raw.at(1, v)))
        }));
        Block::new(|u, v| {
            if u == 0 {
                spectrum.at(0, v).max(spectrum.at(1, v) + stripes)
            } else {
                spectrum.at(u, v)
            }
        })
    };
    let turned = |block: Block| Block::new(|u, v| block.at(v, u));
    let spectrum = with_stripes(spectrum.map(|variance| variance.max(least)), *raw);
    let spectrum = turned(with_stripes(turned(spectrum), turned(*raw)));
    (spectrum.map(|variance| variance / doubt), 1.0 - 1.0 / factor)
}
