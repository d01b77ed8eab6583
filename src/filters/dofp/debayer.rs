//! Turns a colour sensor's mosaic into three mono ones.
//!
//! Each angle's sites form a Bayer picture of a quarter of the size, so one filter spread over
//! every second pixel serves all four. It is that of Malvar, He and Cutler, "High-Quality Linear
//! Interpolation for Demosaicing of Bayer-Patterned Color Images".

use crate::tiles::prelude::*;

pub const REACH: usize = 4;

/// The colour (0 red, 1 green, 2 blue) of each block of polarizers, row by row.
#[derive(Clone, Copy)]
pub struct Bayer(pub [usize; 4]);

impl Bayer {
    /// In eighths: the centre; the pairs at distance one and two, across then down; the diagonals.
    fn taps(self, wanted: usize, place: usize) -> [f32; 6] {
        match self.0 {
            colours if colours[place] == wanted => [8.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            _ if wanted == 1 => [4.0, 2.0, 2.0, -1.0, -1.0, 0.0],
            colours if colours[place ^ 1] == wanted => [5.0, 4.0, 0.0, -1.0, 0.5, -1.0],
            colours if colours[place ^ 2] == wanted => [5.0, 0.0, 4.0, 0.5, -1.0, -1.0],
            _ => [6.0, 0.0, 0.0, -1.5, -1.5, 2.0],
        }
    }
}

pub struct Debayer {
    bayer: Bayer,
    raw: Ring<f32>,
}

impl Debayer {
    /// `reach` includes that of the later stages.
    pub fn new(bayer: Bayer, size: [usize; 2], reach: usize) -> Self {
        Self { bayer, raw: Ring::new(size, [REACH, reach]).with_border(Border::Mirror(2)) }
    }

    pub fn advance<S: Simd>(&mut self, s: S, y: usize, mut load: impl FnMut(usize, &mut Row<f32>)) {
        self.raw.advance(s, y, |y, [row]| load(y, row));
    }

    #[simd]
    pub fn row<S: Simd>(&self, s: S, colour: usize, y: usize, out: &mut Row<f32>) {
        let by_column = [0, 1].map(|column| self.bayer.taps(colour, (y & 2) + column));
        let mut taps = [splat(s, 0.0f32); 6];
        for (i, tap) in taps.iter_mut().enumerate() {
            *tap = S::f32s::from_fn(s, |lane| by_column[lane / 2 % 2][i] / 8.0);
        }
        let [top, above, middle, below, bottom] = [-4, -2, 0, 2, 4].map(|dy| self.raw.row(y, dy));
        for x in steps::<S, f32>(s, self.raw.width()) {
            let diagonals = (above.beside(s, x, -2) + above.beside(s, x, 2))
                + (below.beside(s, x, -2) + below.beside(s, x, 2));
            let sum = taps[0] * middle.get(s, x)
                + taps[1] * (middle.beside(s, x, -2) + middle.beside(s, x, 2))
                + taps[2] * (above.get(s, x) + below.get(s, x))
                + taps[3] * (middle.beside(s, x, -4) + middle.beside(s, x, 4))
                + taps[4] * (top.get(s, x) + bottom.get(s, x))
                + taps[5] * diagonals;
            out.set(s, x, sum);
        }
    }
}

/// Stores the green mosaic, in the codes of the colour one.
pub fn store_green<S: Simd>(s: S, bayer: Bayer, mosaic: &View, tile: &mut Tile) {
    let (mut debayer, mut green) = (Debayer::new(bayer, tile.size(), REACH), Scratch::default());
    for y in tile.rows() {
        debayer.advance(s, y, |y, row| tile.read(s, (mosaic, 0), y, row));
        debayer.row(s, 1, y, &mut green);
        tile.store(s, 0, y, &green);
    }
}
