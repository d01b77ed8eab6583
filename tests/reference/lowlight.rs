//! What `lowlightenhance` does to a scene's first frame, without denoising: metering and tone. Codes
//! run from 0 to 1. Only the tuned numbers are shared with the plugin.

#[path = "../../src/filters/lowlight/tuning.rs"]
mod tuning;

use super::{diffuse, quarter};
use crate::support::Grid;
use tuning::Tuning;

const LEVEL: f64 = 1.0 / 255.0;
const BT601: [f64; 3] = [0.299, 0.587, 0.114];
type Rgb = [f64; 3];

/// A tuned number.
macro_rules! t {
    ($name:ident) => {
        f64::from(Tuning::default().$name)
    };
}

/// Luma, and Cb and Cr around 0 at their own size. Those of a grey picture are flat.
pub struct Picture {
    pub planes: [Grid; 3],
    /// The shares of R, G and B in the luma.
    pub matrix: Rgb,
}

fn dot(a: Rgb, b: Rgb) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn strongest(rgb: Rgb) -> f64 {
    rgb[0].max(rgb[1]).max(rgb[2])
}

fn brightness(luma: f64, rgb: Rgb) -> f64 {
    luma + t!(channel_share) * (strongest(rgb) - luma)
}

/// The least and the most of each 3x3 samples.
fn extremes(grid: &Grid) -> [Grid; 2] {
    [f64::min, f64::max].map(|pick| {
        grid.with(|x, y| {
            (0..9).map(|i| grid.at(x + i % 3 - 1, y + i / 3 - 1)).reduce(pick).unwrap()
        })
    })
}

/// The means of blocks, in each of which `rows` evenly spread ones are read.
fn shrunk(grid: &Grid, [across, down]: [usize; 2], rows: usize) -> Grid {
    let mut narrow = grid.clone();
    for _ in 0..across.ilog2() {
        narrow = Grid::new(narrow.width.div_ceil(2), narrow.height, |x, y| {
            narrow.crop(2 * x, y, 2, 1).mean()
        });
    }
    Grid::new(narrow.width, grid.height.div_ceil(down), |x, y| {
        let read = |i| narrow.at(x as isize, (y * down + (2 * i + 1) * down / (2 * rows)) as isize);
        (0..rows).map(read).sum::<f64>() / rows as f64
    })
}

/// Linear, by `factors` that are powers of two. Across, it doubles again and again.
fn enlarged(grid: &Grid, [across, down]: [usize; 2], like: &Grid) -> Grid {
    let wide = (0..across.ilog2()).fold(grid.clone(), |g, _| g.resized(2 * g.width, g.height));
    wide.resized(wide.width, down * wide.height).crop(0, 0, like.width, like.height)
}

impl Picture {
    /// Pixels each way for a chroma sample.
    fn subsampling(&self) -> [usize; 2] {
        let [luma, chroma, _] = &self.planes;
        [luma.width.div_ceil(chroma.width), luma.height.div_ceil(chroma.height)]
    }

    fn rgb(&self, [y, cb, cr]: [f64; 3]) -> Rgb {
        let [kr, kg, kb] = self.matrix;
        let (r, b) = (y + 2.0 * (1.0 - kr) * cr, y + 2.0 * (1.0 - kb) * cb);
        [r, (y - kr * r - kb * b) / kg, b]
    }

    /// R, G and B of square cells.
    fn cells(&self, side: usize, rows: usize) -> [Grid; 3] {
        let means = [0, 1, 2].map(|c| {
            let [across, down] = if c == 0 { [1, 1] } else { self.subsampling() };
            shrunk(&self.planes[c], [side / across, side / down], (rows / down).max(1))
        });
        [0, 1, 2].map(|c| means[0].with(|x, y| self.rgb(at(&means, x, y))[c]))
    }
}

fn at(grids: &[Grid; 3], x: isize, y: isize) -> Rgb {
    grids.each_ref().map(|grid| grid.at(x, y))
}

struct Cell {
    brightness: f64,
    rgb: Rgb,
    weight: f64,
}

struct Reading {
    /// From the darkest up, with weights that add up to 1.
    cells: Vec<Cell>,
    mean: f64,
    confidence: f64,
    noise: f64,
}

impl Reading {
    fn new(picture: &Picture, noise: f64) -> Self {
        let longer = picture.planes[0].width.max(picture.planes[0].height) as f64;
        let side = (longer / 96.0).log2().round().clamp(1.0, 6.0).exp2() as usize;
        let rows = side.min(64 / side);
        let rgb = picture.cells(side, rows).map(|grid| grid.map(|v| v.clamp(0.0, 1.0)));
        let own = rgb[0].with(|x, y| brightness(dot(BT601, at(&rgb, x, y)), at(&rgb, x, y)));
        let [least, most] = extremes(&own);
        let flat = t!(flat_range) * LEVEL + t!(flat_noise) * noise / ((side * rows) as f64).sqrt();
        let weights = own.with(|x, y| {
            let (own, least, most) = (own.at(x, y), least.at(x, y), most.at(x, y));
            let contrast = (most - least - flat) / (t!(full_contrast) * most + flat);
            let softness = (least / (t!(hard_edge) * most + 1e-7)).min(1.0);
            let blank = ((own - noise) / (t!(flat_black) * LEVEL)).clamp(0.0, 1.0);
            (contrast.clamp(0.0, 1.0) * softness).powi(2) + t!(flat_weight) * blank * blank
        });

        let sine =
            |i: isize, count: usize| (std::f64::consts::PI * (i as f64 + 0.5) / count as f64).sin();
        let centred = weights.with(|x, y| {
            weights.at(x, y) * (sine(x, own.width) * sine(y, own.height)).powf(t!(centre_power))
        });
        let total: f64 = centred.values.iter().sum();
        let cell = |i: usize| Cell {
            brightness: own.values[i],
            rgb: rgb.each_ref().map(|grid| grid.values[i]),
            weight: centred.values[i] / total,
        };
        let mut cells: Vec<_> = (0..own.values.len()).map(cell).collect();
        cells.sort_by(|a, b| a.brightness.total_cmp(&b.brightness));
        let square = weights.mean().powi(2);
        Self {
            cells,
            mean: own.mean(),
            confidence: square / (square + t!(least_weight).powi(2)),
            noise,
        }
    }

    /// The weighted mean between two quantiles.
    fn band(&self, from: f64, to: f64, value: impl Fn(&Cell) -> f64) -> f64 {
        let (mut below, mut sum) = (0.0, 0.0);
        for cell in &self.cells {
            sum +=
                value(cell) * ((below + cell.weight).clamp(from, to) - f64::clamp(below, from, to));
            below += cell.weight;
        }
        sum / (to - from)
    }

    fn quantile(&self, share: f64) -> f64 {
        self.band(share - 0.01, share + 0.01, |cell| cell.brightness)
    }

    /// The camera's black, as far as it is taken off under this boost.
    fn black(&self, boost: f64) -> Rgb {
        [0, 1, 2].map(|c| {
            let darkest = self.band(0.0, t!(darkest_share), |cell| cell.rgb[c]);
            t!(black_share) * fade(boost) / (1.0 / darkest + 1.0 / (t!(most_black) * LEVEL))
        })
    }

    /// The boost that it asks for, and the typical code.
    fn expose(&self, black: Rgb) -> (f64, f64) {
        let above = |code: f64| (code - dot(BT601, black)).max(0.1 * LEVEL);
        let shade = above(self.quantile(t!(shade_share)));
        let typical =
            self.band(0.1, 0.9, |cell| above(cell.brightness).min(t!(lamp_ratio) * shade));
        let asks = |code: f64, lit: f64, key: f64| {
            key * (1.0 - code / lit) / lift(code, t!(toe_height), black)
        };
        let backlit = (t!(backlight_share) * self.mean).clamp(t!(lit_shade), t!(shade_key));
        let for_shade = asks(shade, backlit, t!(shade_key) * backlit / t!(lit_shade));
        let highlights = above(self.quantile(t!(highlight_share)));
        let for_highlights = asks(highlights, t!(lit_highlights), t!(highlight_key));
        let wanted =
            for_highlights.max(for_shade).min(asks(typical, t!(lit_typical), t!(typical_key)));

        let clarity = (typical / (t!(clear_signal) * self.noise)).min(1.0).powi(2);
        let most_gain =
            (clarity * t!(most_noise) * LEVEL / (t!(raw_noise) * self.noise)).clamp(1.0, 32.0);
        let boost = (1.0 + wanted.max(0.0)).powf(self.confidence) - 1.0;
        (boost.min((most_gain - 1.0) / leverage(typical, black)), typical)
    }
}

/// The share of the light that a boost adds.
fn fade(boost: f64) -> f64 {
    1.0 - (1.0 + boost).powf(-2.4)
}

/// What a boost of 1 adds to a code.
fn lift(code: f64, toe_height: f64, black: Rgb) -> f64 {
    let toe_width = t!(toe_width) * LEVEL + t!(toe_widening) * dot(BT601, black);
    code + toe_height * code / (code + toe_width)
}

/// The gain less 1, over the boost.
fn leverage(typical: f64, black: Rgb) -> f64 {
    lift(typical, t!(toe_height), black) / typical.hypot(t!(least_typical) * LEVEL)
}

/// Moves a layer towards the smoothed one of half its size, except across edges.
fn smoothed(layer: &Grid, coarser: usize) -> Grid {
    if coarser == 0 {
        return layer.clone();
    }
    let half = smoothed(&diffuse(&shrunk(layer, [2, 2], 2), quarter, 2, 1.0), coarser - 1);
    layer.zip(&enlarged(&half, [2, 2], layer), |own, above| {
        let edge = (above - own) / (above + own + LEVEL) / t!(edge_contrast);
        own + t!(pull) * (above - own) / (1.0 + edge * edge)
    })
}

fn illumination(picture: &Picture) -> Grid {
    let rgb = picture.cells(4, 2);
    let map = rgb[0].with(|x, y| {
        brightness(dot(picture.matrix, at(&rgb, x, y)), at(&rgb, x, y)).clamp(0.0, 1.0)
    });
    let map =
        smoothed(&map, (map.width.min(map.height) as f64 / 12.0).log2().round().max(1.0) as usize);
    map.zip(&extremes(&map)[0], |own, least| own.min(t!(rim_ratio) * least))
}

/// The new planes and the gain, given the deviation of the luma's noise and any fixed gain.
pub fn enhance(picture: &Picture, noise: f64, fixed_gain: Option<f64>) -> ([Grid; 3], f64) {
    let reading = Reading::new(picture, noise);
    let (boost, typical) = reading.expose(reading.black(reading.expose([0.0; 3]).0));
    let (boost, gain, toe_height, reach) = match fixed_gain {
        Some(gain) => {
            ((gain - 1.0) / t!(fixed_leverage), gain, t!(fixed_toe_height), t!(fixed_reach))
        }
        None => {
            let reach = 1.0 - t!(reach_loss) * reading.quantile(t!(peak_share)).powi(2);
            let gain = 1.0 + boost * leverage(typical, reading.black(boost));
            (boost, gain, t!(toe_height), reach.max(t!(least_reach)))
        }
    };
    let black = reading.black(boost);
    let above = |code: f64, black: f64| ((code - black) / (1.0 - black)).max(0.0);
    let headroom = |code: f64| (reach * (1.0 - code)).max(1e-6);
    let curve = |code: f64, boost: f64, headroom: f64| {
        let drive = boost * lift(code, toe_height, black) / headroom;
        let odds: f64 = (1..=4).map(|power| drive.powi(power)).sum();
        code + headroom * odds / (1.0 + odds)
    };
    let grey = |luma: f64, boost: f64| {
        let code = above(luma, dot(picture.matrix, black));
        curve(code, boost, headroom(code))
    };
    let boosts = illumination(picture).map(|code| {
        let drive = boost * lift(code, toe_height, black) / headroom(code);
        boost / (1.0 + (drive / t!(most_drive)).powi(4)).powf(0.25)
    });

    // Colour is worked out once for each chroma sample.
    let ([luma, cb, cr], [across, down]) = (&picture.planes, picture.subsampling());
    let (means, coarse) =
        (shrunk(luma, [across, down], down), enlarged(&boosts, [4 / across, 4 / down], cb));
    let grey_below = fade(boost) * (t!(grey_ratio) * typical).min(t!(grey_below) * LEVEL);
    let colour = |x, y| {
        let (mean, boost) = (means.at(x, y), coarse.at(x, y));
        let rgb = picture.rgb([mean, cb.at(x, y), cr.at(x, y)]);
        let rgb = [0, 1, 2].map(|c| above(rgb[c], black[c]));
        let new = rgb.map(|code| {
            curve(code, boost, headroom(code + t!(shared_headroom) * (strongest(rgb) - code)))
        });
        let (luma, kept) =
            (dot(picture.matrix, new), (brightness(mean, rgb) / grey_below).clamp(0.0, 1.0));
        let difference = |c: usize| kept * (new[c] - luma) / (2.0 - 2.0 * picture.matrix[c]);
        [luma - grey(mean, boost), difference(2), difference(0)]
    };
    let [missed, cb, cr] = [0, 1, 2].map(|c| cb.with(|x, y| colour(x, y)[c]));
    let fine = enlarged(&boosts, [4, 4], luma);
    let luma = luma.with(|x, y| {
        let missed = missed.at(x / across as isize, y / down as isize);
        (grey(luma.at(x, y), fine.at(x, y)) + missed).max(0.0)
    });
    ([luma, cb, cr], gain)
}
