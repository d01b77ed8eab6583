//! Local tone and colour: each pixel gets the gain that the tone curve has for its illumination.

mod colour;
mod curve;
mod illumination;

pub use curve::Curve;

use super::ycc::Ycc;
use crate::filters::denoise::{Planes, Scaling};
use crate::filters::stages::resample::{Enlarged, Enlarger};
use crate::tiles::prelude::*;
use colour::Colouring;
use illumination::{CELL_LOG2, Illumination};

/// How to render a frame.
#[derive(Clone, Copy)]
pub struct Look {
    pub curve: Curve,
    colouring: Colouring,
}

impl Look {
    pub fn new(curve: Curve, crushed: f32, tint: [f32; 2], saturation: f32) -> Self {
        Self { curve, colouring: Colouring::new(curve.gain, crushed, tint, saturation) }
    }
}

/// Memory that is reused from frame to frame.
#[derive(Default)]
pub struct ToneMapper(Illumination);

impl ToneMapper {
    /// Brightens `planes` into the `active` part of `picture`. Without them, it takes the picture's
    /// own luma and chroma.
    pub fn apply(
        &mut self,
        engine: &Engine,
        look: &Look,
        active: &Rect,
        planes: Option<&Planes>,
        picture: &mut ViewMut,
    ) {
        let target = Ycc::new(picture);
        let ranges = planes.map_or(target.ranges, |_| Scaling::of(picture).ranges(picture));
        let planes = planes.map(Planes::view);
        self.0.build(engine, planes.as_ref().unwrap_or(&picture.view()), ranges[0]);
        let job = Job {
            look,
            map: &self.0.map,
            planes: planes.as_ref(),
            source: Ycc { ranges, ..target },
            target,
        };
        let kernel = vectorized!(|s, tile| {
            tile.confine(active);
            job.run(s, tile)
        });
        // The map is enlarged from cells beyond a tile's edge.
        engine.fill(picture.reborrow(), Work { reach: 1 << CELL_LOG2, cost: 0.8 }, kernel);
    }
}

struct Job<'a> {
    look: &'a Look,
    map: &'a Canvas,
    planes: Option<&'a View<'a>>,
    source: Ycc,
    target: Ycc,
}

impl Job<'_> {
    fn load<S: Simd>(&self, s: S, tile: &mut Tile, plane: usize, y: usize, row: &mut Row<f32>) {
        match self.planes {
            Some(planes) => tile.read(s, (planes, plane), y, row),
            None => tile.load(s, plane, y, row),
        }
    }

    fn run<S: Simd>(&self, s: S, tile: &mut Tile) {
        let mut light = Enlarger::new(tile, self.map.view_under(CELL_LOG2), [0; 2]);
        let (mut full, mut halved, mut colours) =
            <([Scratch<f32>; 2], [Scratch<f32>; 2], [Scratch<f32>; 3])>::default();
        let (model, rows) = (self.target.model, tile.rows());
        for y in rows.clone() {
            self.load(s, tile, 0, y, &mut full[0]);
            self.brighten(s, light.row(s, tile, y), tile.width(), borrow_mut(&mut full));
            if model != Model::Rgb {
                tile.store(s, 0, y, &full[0]);
            }
            if model == Model::Grey {
                continue;
            }
            let ([across, down], [width, height]) =
                (tile.component(2).subsampling, tile.size_of(tile.component(2)));
            let row = y >> down;
            if across > 0 {
                let continues = y > rows.start && (y - 1) >> down == row;
                colour::share(
                    s,
                    borrow_mut(&mut full),
                    continues,
                    tile.width(),
                    borrow_mut(&mut halved),
                );
            }
            if y + 1 < rows.end && (y + 1) >> down == row || row >= height {
                continue;
            }
            (1..3).for_each(|plane| self.load(s, tile, plane, row, &mut colours[plane]));
            let shared = borrow(if across > 0 { &halved } else { &full });
            self.look.colouring.apply(
                s,
                [self.source, self.target],
                shared,
                width,
                borrow_mut(&mut colours),
            );
            (usize::from(model == Model::Yuv)..3).for_each(|c| tile.store(s, c, row, &colours[c]));
        }
    }

    /// Turns a row of the source's luma into the target's, and gives the gain of each.
    #[simd]
    fn brighten<S: Simd>(
        &self,
        s: S,
        light: Enlarged,
        width: usize,
        [luma, gains]: [&mut Row<f32>; 2],
    ) {
        let (curve, source, target) = (self.look.curve, self.source, self.target);
        // In one loop, the two divisions would be a chain too long for the processor to overlap.
        for x in steps::<S, f32>(s, width) {
            luma.set(s, x, curve.with_toe::<S>(source.decode::<S>(0, luma.get(s, x)).max(0.0)));
        }
        for x in steps::<S, f32>(s, width) {
            // A pixel is lit at least by itself, which stops clipping and bright halos.
            let dark = luma.get(s, x);
            let gain = curve.gain_at::<S>(light.get(s, x).max(dark).min(1.0));
            gains.set(s, x, gain);
            luma.set(s, x, target.encode::<S>(0, dark * gain));
        }
    }
}
