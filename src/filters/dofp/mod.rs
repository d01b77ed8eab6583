//! Pictures from a division-of-focal-plane polarization sensor, whose pixels lie behind a
//! repeating 2x2 cell of polarizers at 0, 45, 90 and 135 degrees.
//!
//! Row by row: `debayer` (colour sensors), `interpolate` the four `angles` and denoise them, and
//! derive the `output`.

mod adaptive;
mod angles;
mod cell;
mod clipping;
mod debayer;
mod interpolate;
mod output;
mod packed;
mod sites;

pub use cell::Cell;
pub use debayer::Bayer;
pub use interpolate::Method;
pub use output::Output;
pub use packed::{PackedFrame, Packing};

use super::stages::edge_weights::{EdgeWeights, Guide, Regulariser, Weighting};
use super::stages::local_model;
use crate::tiles::prelude::*;
use angles::Angles;
use debayer::Debayer;

#[derive(Clone, Copy)]
pub struct Settings {
    pub method: Method,
    /// 0 turns the denoiser off.
    pub epsilon: f64,
    pub radius: u32,
    pub output: Output,
    /// In degrees.
    pub angle: f64,
    pub dolp_gain: f64,
    /// In levels.
    pub black_level: f64,
    /// In levels above the black level.
    pub min_intensity: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Difference,
            epsilon: 0.0,
            radius: 2,
            output: Output::Intensity,
            angle: 0.0,
            dolp_gain: 1.0,
            black_level: 0.0,
            min_intensity: 0.0,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Sensor {
    pub cell: Cell,
    pub bayer: Option<Bayer>,
    /// Significant bits of a sample.
    pub depth: u32,
}

/// Memory that is reused from frame to frame.
#[derive(Default)]
pub struct Demosaic {
    /// Of a colour sensor.
    green: Canvas,
    weights: EdgeWeights,
}

/// Everything that a tile needs.
#[derive(Clone, Copy)]
struct Job<'a> {
    settings: &'a Settings,
    sensor: &'a Sensor,
    /// Without it, the mosaic is the last component of the frame being written.
    mosaic: Option<&'a View<'a>>,
    regulariser: Option<&'a Regulariser<'a>>,
}

impl Demosaic {
    /// Fills `target` from `mosaic`, or without one replaces the mosaic that `target` holds.
    pub fn apply(
        &mut self,
        engine: &Engine,
        (settings, sensor): (&Settings, &Sensor),
        mosaic: Option<View>,
        target: ViewMut,
    ) {
        let at_depth = |component: Component| Component {
            coding: Coding { depth: sensor.depth, ..component.coding },
            ..component
        };
        let in_place = mosaic.is_none();
        let mut source = mosaic.clone().unwrap_or_else(|| target.view());
        source.components[0] = at_depth(source.components[0]);
        let stored = source.components[0];
        let denoises = settings.epsilon > 0.0 && settings.output != Output::Clipped;
        let regulariser = denoises.then(|| {
            // The LoG blurs the polarizers' pattern away, so the mosaic stands for the intensity.
            if let Some(bayer) = sensor.bayer {
                let kernel = vectorized!(|s, tile| debayer::store_green(s, bayer, &source, tile));
                let green = self.green.reshaped(source.size, sensor.depth);
                engine.fill(green, Work { reach: debayer::REACH, cost: 0.5 }, kernel);
                source = self.green.view();
            }
            let log2 = local_model::quick_log2([settings.radius as usize; 2]);
            let guide =
                Guide { view: &source, mask: None, id: None, weighting: Weighting::Log, log2 };
            // Halved planes have lost a part of their variance, and `epsilon` is set against that.
            self.weights.measure(engine, guide, settings.epsilon as f32 / (1 << log2) as f32)
        });

        let mosaic = mosaic.map(|mosaic| Frame { components: vec![stored], ..mosaic });
        let job =
            Job { settings, sensor, mosaic: mosaic.as_ref(), regulariser: regulariser.as_ref() };
        let mut target = output::arrange(settings.output, target);
        let channels = target.components.len();
        let kernel = vectorized!(|s, tile| job.store_output(s, channels, tile));
        if in_place {
            target.components.push(stored);
            engine.update(target, job.work(), kernel);
        } else {
            engine.fill(target, job.work(), kernel);
        }
    }
}

impl Job<'_> {
    fn work(&self) -> Work {
        let colour = self.sensor.bayer.map_or(0, |_| debayer::REACH);
        let denoiser = self.regulariser.map_or(0, |regulariser| {
            local_model::reach([self.settings.radius as usize; 2], regulariser.log2)
        });
        Work { reach: colour + self.settings.method.reach() + denoiser, cost: 0.5 }
    }

    /// A row of the mosaic, which without a frame of its own is the component `stored`.
    fn load<S: Simd>(&self, s: S, stored: usize, tile: &mut Tile, y: usize, row: &mut Row<f32>) {
        match self.mosaic {
            Some(mosaic) => tile.read(s, (mosaic, 0), y, row),
            None => tile.load(s, stored, y, row),
        }
    }

    fn store_output<S: Simd>(&self, s: S, channels: usize, tile: &mut Tile) {
        if self.settings.output == Output::Clipped {
            let load =
                |tile: &mut Tile, y, row: &mut Row<f32>| self.load(s, channels, tile, y, row);
            return clipping::store_mask(s, self.sensor, tile, load);
        }
        let black = self.settings.black_level as f32 * f32::level(self.sensor.depth);
        let load = |tile: &mut Tile, y, row: &mut Row<f32>| {
            self.load(s, channels, tile, y, row);
            if black > 0.0 {
                subtract(s, black, tile.width(), row);
            }
        };
        let mut debayer =
            self.sensor.bayer.map(|bayer| Debayer::new(bayer, tile.size(), self.work().reach));
        let count = if debayer.is_some() { 3 } else { 1 };
        let angles = |_| Angles::new(self.settings, self.sensor, self.regulariser, tile.size());
        let mut colours: Vec<Angles> = (0..count).map(angles).collect();
        let (depth, stokes) = (self.sensor.depth, colours[0].gives_stokes());
        let mut writer = output::Writer::new(self.settings, depth, stokes, channels, tile);
        for y in tile.rows() {
            if let Some(debayer) = &mut debayer {
                debayer.advance(s, y, |y, row| load(tile, y, row));
            }
            for (colour, angles) in colours.iter_mut().enumerate() {
                angles.advance(s, tile, y, |tile, y, row| match &debayer {
                    Some(debayer) => debayer.row(s, colour, y, row),
                    None => load(tile, y, row),
                });
            }
            writer.store(s, tile, y, &[0, 1, 2].map(|i| colours[i % count].rows())[..count]);
        }
    }
}

/// Noise may take the result below 0: clamping it would bias the dark parts.
#[simd]
fn subtract<S: Simd>(s: S, black: f32, width: usize, row: &mut Row<f32>) {
    for x in steps::<S, f32>(s, width) {
        row.set(s, x, row.get(s, x) - black);
    }
}

/// Whether any 16-bit sample needs more than `depth` bits.
pub fn exceeds_depth(engine: &Engine, mosaic: &View, depth: u32) -> bool {
    #[simd]
    fn bits_in_use<S: Simd>(_: S, mosaic: &View, tile: &Tile) -> u16 {
        let component = &mosaic.components[0];
        let mut bits = 0;
        for y in tile.rows() {
            let words = mosaic.row(0, y)[component.bytes(tile.area.columns.clone())].as_chunks().0;
            bits = words.iter().fold(bits, |bits, &word| bits | u16::from_le_bytes(word));
        }
        if component.coding.big_endian { bits.swap_bytes() } else { bits }
    }
    let kernel = vectorized!(|s, tile| bits_in_use(s, mosaic, tile));
    let tiles = engine.scan(mosaic.size, Work { reach: 0, cost: 0.05 }, kernel);
    tiles.into_iter().any(|bits| u32::from(bits) >> depth != 0)
}
