//! Marks the pixels whose polarization rests on a clipped sample.

use super::Sensor;
use crate::tiles::prelude::*;

/// In levels. It lies below full scale, which 10 or 12 bits at the top of 16 never reach.
const CLIPPED: f32 = 254.5;

/// Stores white wherever the nearest samples of each angle and colour include a clipped one,
/// and elsewhere the brightest of them at half its value.
#[simd]
pub fn store_mask<S: Simd>(
    s: S,
    sensor: &Sensor,
    tile: &mut Tile,
    load: impl Fn(&mut Tile, usize, &mut Row<f32>),
) {
    let reach: isize = if sensor.bayer.is_some() { 3 } else { 1 };
    let (limit, white) =
        (CLIPPED * f32::level(sensor.depth), tile.component(0).coding.full_scale());
    let dimming = 0.5 * white / (255.0 * f32::level(sensor.depth));
    let mut mosaic = Ring::<f32>::new(tile.size(), [reach as usize; 2]);
    let out: &mut Row<f32> = &mut Scratch::default();
    for y in tile.rows() {
        mosaic.advance(s, y, |y, [row]| load(tile, y, row));
        let rows = [-3, -2, -1, 0, 1, 2, 3].map(|dy: isize| mosaic.row(y, dy.clamp(-reach, reach)));
        for x in steps::<S, f32>(s, tile.width()) {
            let mut most = splat(s, 0.0f32);
            for row in &rows[(3 - reach) as usize..=(3 + reach) as usize] {
                for dx in -reach..=reach {
                    most = most.max(row.beside(s, x, dx));
                }
            }
            out.set(s, x, most.simd_ge(limit).select(splat(s, white), most * dimming));
        }
        tile.store(s, 0, y, out);
    }
}
