//! Takes R, G and B of each pixel through the tone curve, with the gain of its illumination.

use super::curve::Curve;
use super::illumination::{CELL_LOG2, Illumination};
use super::tuning::Tuning;
use crate::filters::denoise::{Planes, Scaling};
use crate::filters::stages::colour::Ycc;
use crate::filters::stages::maths::saturate;
use crate::filters::stages::resample::{Enlarged, Enlarger, halve_pair};
use crate::tiles::prelude::*;

/// How to render a frame.
#[derive(Clone, Copy)]
pub struct Look {
    /// The factor on the typical code, as users see it.
    pub gain: f32,
    /// The curve's factor less 1, where the illumination is dim.
    pub boost: f32,
    pub curve: Curve,
    /// What is taken off R, G and B first.
    pub black: [f32; 3],
    /// The brightness below which colour fades out.
    pub grey_below: f32,
    pub saturation: f32,
}

/// Memory that is reused from frame to frame.
#[derive(Default)]
pub struct ToneMapper(Illumination);

impl ToneMapper {
    /// Brightens `planes` into the destination. Without them, it takes the source's luma and chroma.
    pub fn apply(
        &mut self,
        engine: &Engine,
        (t, look): (&Tuning, &Look),
        planes: Option<&Planes>,
        mut frames: FramePair,
    ) {
        let computed =
            if planes.is_some() { frames.destination.components.clone() } else { vec![] };
        frames.copy_except(&computed);
        let frame = frames.destination;
        let target = Ycc::new(&frame);
        let source = Ycc {
            model: if target.model == Model::Rgb { Model::Yuv } else { target.model },
            ranges: planes.map_or(target.ranges, |_| Scaling::of(&frame).ranges(&frame)),
            ..target
        };
        let planes = planes.map(Planes::view);
        let own = frame.view();
        let shares = self.0.shares(engine, (t, look), (planes.as_ref().unwrap_or(&own), source));
        let black: f32 = (0..3).map(|c| source.weights[c] * look.black[c]).sum();
        let (zero, range) = source.ranges[0];
        let greys = Ycc { ranges: [(zero + black * range, (1.0 - black) * range); 3], ..source };
        let job =
            Job { maths: Maths { t: *t, look: *look, source, greys, target }, shares, planes };
        // The shares are enlarged from cells beyond a tile's edge.
        let work = Work { reach: 1 << CELL_LOG2, cost: 0.8 };
        engine.fill(frame, work, vectorized!(|s, tile| job.run(s, tile)));
    }
}

struct Job<'a> {
    maths: Maths,
    shares: &'a Canvas,
    planes: Option<View<'a>>,
}

impl Job<'_> {
    fn load<S: Simd>(&self, s: S, tile: &mut Tile, plane: usize, y: usize, row: &mut Row<f32>) {
        match &self.planes {
            Some(planes) => tile.read(s, (planes, plane), y, row),
            None => tile.load(s, plane, y, row),
        }
    }

    /// R, G and B are worked out once for each chroma sample. If that has several pixels, they go
    /// through the curve as greys, and then get what that misses of the colour's luma.
    fn run<S: Simd>(&self, s: S, tile: &mut Tile) {
        let (maths, width, end) = (self.maths, tile.width(), tile.rows().end);
        let has_colour = maths.target.model != Model::Grey;
        let chroma = tile.component(usize::from(has_colour));
        let [across, down] = chroma.subsampling;
        let enlarger = |to| Enlarger::new(tile, self.shares.view_under(CELL_LOG2), to);
        let (mut shares, mut chroma_shares) = (enlarger([0; 2]), enlarger([across, down]));
        let (mut lumas, mut colours) = <([Scratch<f32>; 2], Colours)>::default();
        for top in tile.rows().step_by(1 << down) {
            let (rows, row) = (top..end.min(top + (1 << down)), top >> down);
            for (y, luma) in rows.clone().zip(&mut lumas) {
                self.load(s, tile, 0, y, luma);
            }
            // A field can lack its last chroma row.
            let has_colour = has_colour && row < chroma.size[1];
            if has_colour {
                (1..3).for_each(|plane| self.load(s, tile, plane, row, &mut colours.codes[plane]));
                match across {
                    0 => std::mem::swap(&mut colours.luma, &mut lumas[0]),
                    _ => {
                        lumas.iter_mut().for_each(|luma| luma.repeat_last(width));
                        let under = [&*lumas[0], &*lumas[rows.len() - 1]];
                        halve_pair(s, under, width, &mut colours.luma);
                    }
                }
                let (shares, width) = (chroma_shares.row(s, tile, row), tile.size_of(chroma)[0]);
                maths.colours(s, shares, width, &mut colours);
                (across as usize..3).for_each(|c| tile.store(s, c, row, &colours.codes[c]));
                if across == 0 {
                    continue;
                }
                maths.missed(s, shares, width, &mut colours);
            }
            for (y, luma) in rows.zip(&mut lumas) {
                let missed = has_colour.then_some(&*colours.spare);
                maths.greys(s, shares.row(s, tile, y), missed, width, luma);
                tile.store(s, 0, y, luma);
            }
        }
    }
}

/// Rows at the chroma's resolution.
#[derive(Default)]
struct Colours {
    /// In the source's codes.
    luma: Scratch<f32>,
    /// The last two come as the source's Cb and Cr. All leave as the target's components.
    codes: [Scratch<f32>; 3],
    spare: Scratch<f32>,
}

/// Its loops are short, so that the processor can overlap the divisions of several steps.
#[derive(Clone, Copy)]
struct Maths {
    t: Tuning,
    look: Look,
    source: Ycc,
    /// The source's luma with the look's black taken off.
    greys: Ycc,
    target: Ycc,
}

impl Maths {
    /// From the source's luma to the target's.
    #[simd]
    fn greys<S: Simd>(
        self,
        s: S,
        shares: Enlarged,
        missed: Option<&Row<f32>>,
        width: usize,
        row: &mut Row<f32>,
    ) {
        for x in steps::<S, f32>(s, width) {
            let mut luma = self.grey::<S>(row.get(s, x), shares.get(s, x));
            if let Some(missed) = missed {
                luma = (luma + missed.get(s, x)).max(0.0);
            }
            row.set(s, x, self.target.encode::<S>(0, luma));
        }
    }

    #[simd]
    fn colours<S: Simd>(self, s: S, shares: Enlarged, width: usize, colours: &mut Colours) {
        let Self { t, look: look @ Look { curve, black, .. }, source, target, .. } = self;
        let (lumas, strongest) = (&*colours.luma, &mut *colours.spare);
        let mut rows = borrow_mut(&mut colours.codes);
        for x in steps::<S, f32>(s, width) {
            let chroma = [
                source.decode::<S>(1, rows[1].get(s, x)),
                source.decode::<S>(2, rows[2].get(s, x)),
            ];
            let mut rgb = source.rgb::<S>(source.decode::<S>(0, lumas.get(s, x)), chroma);
            for c in 0..3 {
                let stretch = 1.0 / (1.0 - black[c]);
                rgb[c] = rgb[c].mul_add(stretch, -black[c] * stretch).max(0.0);
                rows[c].set(s, x, rgb[c]);
            }
            strongest.set(s, x, rgb[0].max(rgb[1]).max(rgb[2]));
        }
        for row in &mut rows {
            for x in steps::<S, f32>(s, width) {
                let (code, boost) = (row.get(s, x), shares.get(s, x) * look.boost);
                let highest = (strongest.get(s, x) - code).mul_add(t.shared_headroom, code);
                row.set(s, x, curve.apply::<S>(code, boost, curve.headroom::<S>(highest)));
            }
        }
        for x in steps::<S, f32>(s, width) {
            let old = source.decode::<S>(0, lumas.get(s, x));
            let brightness = (strongest.get(s, x) - old).mul_add(t.channel_share, old);
            let kept = saturate::<S>(brightness * (1.0 / look.grey_below)) * look.saturation;
            let rgb = [rows[0].get(s, x), rows[1].get(s, x), rows[2].get(s, x)];
            let luma = target.luma::<S>(rgb);
            let [cb, cr] = target.chroma::<S>(luma, rgb);
            let values = match target.model {
                Model::Rgb => target.rgb::<S>(luma, [cb * kept, cr * kept]),
                _ => [luma, cb * kept, cr * kept],
            };
            for c in 0..3 {
                rows[c].set(s, x, target.encode::<S>(c, values[c]));
            }
        }
    }

    /// Fills the spare row, at twice the `width`, with the colours' new luma less that of their greys.
    #[simd]
    fn missed<S: Simd>(self, s: S, shares: Enlarged, width: usize, colours: &mut Colours) {
        let (old, new, missed) = (&*colours.luma, &*colours.codes[0], &mut *colours.spare);
        for x in steps::<S, f32>(s, width.min(MAX_WIDTH / 2)) {
            let grey = self.grey::<S>(old.get(s, x), shares.get(s, x));
            let more = self.target.decode::<S>(0, new.get(s, x)) - grey;
            let (left, right) = more.interleave(more);
            missed.set(s, 2 * x, left);
            missed.set(s, 2 * x + S::f32s::LEN, right);
        }
    }

    /// From a code of the source's luma to the new luma.
    #[inline(always)]
    fn grey<S: Simd>(&self, luma: S::f32s, share: S::f32s) -> S::f32s {
        let Look { curve, boost, .. } = self.look;
        let code = self.greys.decode::<S>(0, luma).max(0.0);
        curve.apply::<S>(code, share * boost, curve.headroom::<S>(code))
    }
}
