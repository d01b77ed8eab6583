//! Makes the chroma follow the brightened luma.

use crate::filters::lowlight::ycc::{LEVEL, Ycc, differences};
use crate::filters::stages::maths::saturate;
use crate::filters::stages::resample::pairs;
use crate::tiles::prelude::*;

/// Crushed shadows exaggerate colour casts. Faint colours then get only the gain to this power of
/// what it has beyond this.
const FAINT_POWER: f32 = 0.25;
const FULL_COLOUR_GAIN: f32 = 4.0;
/// The same power where nothing is crushed.
const PLAIN_POWER: f32 = 0.1;
/// The spread of R, G and B, as a multiple of the luma, over which a colour goes from faint to
/// vivid.
const FAINT: f32 = 0.3;
const VIVID_SPAN: f32 = 0.5;
/// In crushed shadows that luma is taken as this many levels more, so that noise is never vivid.
const PURITY_FLOOR: f32 = 0.5;

#[derive(Clone, Copy)]
pub struct Colouring {
    /// Taken from Cb and Cr before the gain.
    tint: [f32; 2],
    /// Added to the bright luma in judging how vivid a colour is.
    purity_floor: f32,
    /// The share of the luma's gain above 1 that faint colour gets, and a factor on all colour.
    faint_share: f32,
    saturation: f32,
}

impl Colouring {
    /// Everything fades out as the gain nears 1.
    pub fn new(gain: f32, crushed: f32, tint: [f32; 2], saturation: f32) -> Self {
        Self {
            tint: tint.map(|tint| tint * (1.0 - 1.0 / gain)),
            purity_floor: PURITY_FLOOR * LEVEL * gain * crushed,
            faint_share: (gain / FULL_COLOUR_GAIN)
                .max(1.0)
                .powf(-PLAIN_POWER - crushed * FAINT_POWER),
            saturation: 1.0 + (saturation - 1.0) * gain.log2().min(1.0),
        }
    }

    /// From rows of Cb and Cr in `source`'s codes, and the bright luma and the gain of each, gives
    /// all of R, G and B or the last two of Y, Cb and Cr, in `target`'s codes.
    #[simd]
    pub fn apply<S: Simd>(
        self,
        s: S,
        [source, target]: [Ycc; 2],
        [lumas, gains]: [&Row<f32>; 2],
        width: usize,
        mut rows: [&mut Row<f32>; 3],
    ) {
        let Self { tint, purity_floor, faint_share, saturation } = self;
        for x in steps::<S, f32>(s, width) {
            let (luma, luma_gain) = (target.decode::<S>(0, lumas.get(s, x)), gains.get(s, x));
            let chroma = [
                source.decode::<S>(1, rows[1].get(s, x)) - tint[0],
                source.decode::<S>(2, rows[2].get(s, x)) - tint[1],
            ];
            let [r, g, b] = differences::<S>(target.weights, chroma);
            let (above, below) = (r.max(g).max(b).max(1e-6), (-r.min(g).min(b)).max(1e-6));
            // As much of the gain as keeps R, G and B in range, but never less colour than came in.
            let room = (((-luma + 1.0) * below).min(luma * above) / (above * below)).max(1.0);
            let purity = (above + below) * luma_gain / (luma + purity_floor).max(1e-6);
            let vivid = saturate::<S>((purity - FAINT) * (1.0 / VIVID_SPAN));
            let wanted = (luma_gain - 1.0) * (vivid * (1.0 - faint_share) + faint_share) + 1.0;
            let gain = (wanted * saturation).min(room);
            if target.model == Model::Rgb {
                for (c, (row, difference)) in rows.iter_mut().zip([r, g, b]).enumerate() {
                    row.set(s, x, target.encode::<S>(c, luma + difference * gain));
                }
            } else {
                rows[1].set(s, x, target.encode::<S>(1, chroma[0] * gain));
                rows[2].set(s, x, target.encode::<S>(2, chroma[1] * gain));
            }
        }
    }
}

/// Brings rows of luma and gain to half the width, as the mean and the least. If they `continue` a
/// chroma row, they are merged with what `out` holds.
#[simd]
pub fn share<S: Simd>(
    s: S,
    [luma, gain]: [&mut Row<f32>; 2],
    continues: bool,
    width: usize,
    [lumas, gains]: [&mut Row<f32>; 2],
) {
    // The last sample of an odd width has no partner.
    for row in [&mut *luma, &mut *gain] {
        *row.sample(width as isize) = *row.sample(width as isize - 1);
    }
    for x in steps::<S, f32>(s, width.div_ceil(2)) {
        let ((a, b), (g, h)) = (pairs(s, luma, x), pairs(s, gain, x));
        let (mut mean, mut least) = ((a + b) * 0.5, g.min(h));
        if continues {
            (mean, least) = ((mean + lumas.get(s, x)) * 0.5, least.min(gains.get(s, x)));
        }
        lumas.set(s, x, mean);
        gains.set(s, x, least);
    }
}
