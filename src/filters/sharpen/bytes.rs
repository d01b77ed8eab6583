//! Sharpening straight from 8-bit samples, all channels of a pixel at once.

use super::{Method, Settings};
use crate::filters::stages::kernel::Kernel;
use crate::tiles::prelude::*;

/// The fractional bits of the blur.
const FRACTION: u32 = FIXED_BITS - 8;
/// The furthest that the blur may reach, in pixels.
pub const MOST_REACH: usize = 16;

/// What both kernels do with a sharpened vector.
struct Finish<'a> {
    channels: &'a Channels,
    overshoot: Option<u8>,
    step: isize,
}

impl<'a> Finish<'a> {
    fn new(settings: &Settings, channels: &'a Channels, tile: &Tile) -> Self {
        let overshoot = (settings.overshoot < 255.0).then_some(settings.overshoot.round() as u8);
        Self { channels, overshoot, step: tile.pixel_bytes().min(4) as isize }
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, s: S, rows: [&ByteRow; 3], x: usize, mut sharp: S::u8s) -> S::u8s {
        let own = rows[1].bytes(s, x, 0);
        if let Some(overshoot) = self.overshoot {
            let (mut least, mut most) = (own, own);
            for row in rows {
                for dx in [-self.step, 0, self.step] {
                    (least, most) = (least.min(row.bytes(s, x, dx)), most.max(row.bytes(s, x, dx)));
                }
            }
            sharp = sharp.max(least.saturating_sub(overshoot)).min(most.saturating_add(overshoot));
        }
        self.channels.blend::<S>(x, sharp, own)
    }
}

#[simd]
pub fn laplacian<S: Simd>(s: S, settings: &Settings, channels: &Channels, tile: &mut Tile) {
    let finish = Finish::new(settings, channels, tile);
    let (step, eight) = (finish.step, settings.method == Method::Laplacian8);
    // The high-pass is shifted up as far as the amount needs, and the rest is a fraction.
    let shift = settings.amount.abs().max(1.0).log2().ceil() as u32;
    let amount = splat(s, i16::fraction(settings.amount as f32 / (1 << shift) as f32));
    let is_plain = !eight && shift == 0 && finish.overshoot.is_none();
    let mut input = Ring::<i32>::new(tile.size(), [0, 1]);
    for y in tile.rows() {
        input.advance(
            s,
            y,
            #[inline(always)]
            |y, [row]| tile.load_bytes(s, y, 1, row),
        );
        let rows = input.window::<3>(y);
        // The usual case gets a loop without decisions.
        if is_plain {
            tile.store_bytes::<S>(
                y,
                #[inline(always)]
                |x| {
                    channels.blend::<S>(
                        x,
                        sharpened(s, rows, (x, step), false, (amount, 0)),
                        rows[1].bytes(s, x, 0),
                    )
                },
            );
        } else {
            tile.store_bytes::<S>(
                y,
                #[inline(always)]
                |x| finish.apply(s, rows, x, sharpened(s, rows, (x, step), eight, (amount, shift))),
            );
        }
    }
}

#[inline(always)]
fn sharpened<S: Simd>(
    s: S,
    [above, middle, below]: [&ByteRow; 3],
    (x, step): (usize, isize),
    eight: bool,
    (amount, shift): (S::i16s, u32),
) -> S::u8s {
    let across = add_wide::<S, 0>(middle.bytes(s, x, -step), middle.bytes(s, x, step));
    let down = add_wide::<S, 0>(above.bytes(s, x, 0), below.bytes(s, x, 0));
    let mut own = widen::<S>(middle.bytes(s, x, 0));
    for (half, u) in own.iter_mut().enumerate() {
        let mut high_pass = (*u << 2u32) - (across[half] + down[half]);
        if eight {
            let upper = add_wide::<S, 0>(above.bytes(s, x, -step), above.bytes(s, x, step));
            let lower = add_wide::<S, 0>(below.bytes(s, x, -step), below.bytes(s, x, step));
            high_pass += (*u << 2u32) - (upper[half] + lower[half]);
        }
        *u += i16::scale::<S>(high_pass << shift, amount);
    }
    pack::<S>(own)
}

pub fn unsharp<S: Simd>(
    s: S,
    settings: &Settings,
    kernel: &Kernel,
    channels: &Channels,
    tile: &mut Tile,
) {
    // The usual sigmas get loops of a known length.
    match kernel.radii() {
        [3, 3] => blur_and_add::<S, 3>(s, settings, kernel, channels, tile),
        _ => blur_and_add::<S, 0>(s, settings, kernel, channels, tile),
    }
}

/// Blurs across from the bytes, and down from rows that stay in the order of [`Wide`]. `R` is the
/// kernel's radius, or 0 for any.
#[simd]
fn blur_and_add<S: Simd, const R: usize>(
    s: S,
    settings: &Settings,
    kernel: &Kernel,
    channels: &Channels,
    tile: &mut Tile,
) {
    let mut taps = [[splat(s, 0i16); MOST_REACH + 1]; 2];
    for (vectors, taps) in taps.iter_mut().zip(&kernel.0[0]) {
        for (vector, &tap) in vectors.iter_mut().zip(taps) {
            *vector = splat(s, i16::fraction(tap as f32));
        }
    }
    let radii = if R > 0 { [R; 2] } else { kernel.radii() };
    let (across, down) = (&taps[0][..=radii[0]], &taps[1][..=radii[1]]);
    let (finish, gain) = (Finish::new(settings, channels, tile), Gain::new(settings.amount));
    let (count, reach) = (tile.width() * tile.pixel_bytes(), down.len() - 1);
    // The input, and the two halves of its blur across.
    let mut ring = Ring::<i32, 3>::new(tile.size(), [0, reach]);
    for y in tile.rows() {
        ring.advance(
            s,
            y,
            #[inline(always)]
            |y, rows| {
                let [input, low, high] = borrow_mut(rows);
                tile.load_bytes(s, y, across.len() - 1, input);
                for x in byte_steps(s, count) {
                    let mut sums = widen::<S>(input.bytes(s, x, 0));
                    for sum in &mut sums {
                        *sum = i16::scale::<S>(*sum << FRACTION, across[0]);
                    }
                    for (distance, &tap) in (1..).zip(&across[1..]) {
                        let dx = distance * finish.step;
                        let pair =
                            add_wide::<S, FRACTION>(input.bytes(s, x, -dx), input.bytes(s, x, dx));
                        for (sum, pair) in sums.iter_mut().zip(pair) {
                            *sum += i16::scale::<S>(pair, tap);
                        }
                    }
                    low.set_bytes::<S>(x, sums[0].bitcast());
                    high.set_bytes::<S>(x, sums[1].bitcast());
                }
            },
        );
        let (middle, rows) = (ring.rows(y, 0), ring.window::<3>(y));
        let mut pairs = [[middle; 2]; MOST_REACH];
        for (dy, pair) in (1..=reach as isize).zip(&mut pairs) {
            *pair = [ring.rows(y, -dy), ring.rows(y, dy)];
        }
        tile.store_bytes::<S>(
            y,
            #[inline(always)]
            |x| {
                let mut blur: Wide<S> =
                    [middle[1].bytes(s, x, 0).bitcast(), middle[2].bytes(s, x, 0).bitcast()];
                for blur in &mut blur {
                    *blur = i16::scale::<S>(*blur, down[0]);
                }
                for ([above, below], &tap) in pairs.iter().zip(&down[1..]) {
                    for (plane, blur) in (1..).zip(&mut blur) {
                        let pair = above[plane].bytes(s, x, 0).bitcast::<S::i16s>()
                            + below[plane].bytes(s, x, 0).bitcast::<S::i16s>();
                        *blur += i16::scale::<S>(pair, tap);
                    }
                }
                let mut own = widen::<S>(middle[0].bytes(s, x, 0));
                for (u, blur) in own.iter_mut().zip(blur) {
                    let sharp =
                        i16::add_amplified::<S>(*u << FRACTION, (*u << FRACTION) - blur, gain);
                    *u = i16::scale::<S>(
                        sharp,
                        splat(s, i16::fraction(1.0 / (1 << FRACTION) as f32)),
                    );
                }
                finish.apply(s, rows, x, pack::<S>(own))
            },
        );
    }
}
