//! The mean colours of a picture's square cells, for the meter and for the illumination.

use crate::filters::stages::colour::Ycc;
use crate::filters::stages::resample::shrink;
use crate::tiles::prelude::*;

pub struct Thumbnail<'a> {
    pub picture: &'a View<'a>,
    pub ycc: Ycc,
    /// Of a cell's side. It is at least 1, so that a cell holds whole chroma samples.
    pub log2: u32,
    /// At most this many evenly spread rows stand for a cell, as reading is bound by memory.
    pub most_rows: usize,
}

impl Thumbnail<'_> {
    /// A frame for a kernel to fill, with a sample of each of `canvases` for each cell.
    pub fn target<'a>(&self, canvases: &'a mut [Canvas]) -> ViewMut<'a> {
        let size = self.picture.size.map(|length| length.div_ceil(1 << self.log2));
        let join = |frame: ViewMut<'a>, canvas: &'a mut Canvas| {
            frame.join(canvas.resized(size), [self.log2; 2])
        };
        canvases.iter_mut().fold(Frame::empty(self.picture.size), join)
    }

    /// R, G and B of row `y` of the cells, with white at `Canvas::ONE`.
    #[simd]
    pub fn row<S: Simd>(&self, s: S, tile: &mut Tile, y: usize, mut rgb: [&mut Row<f32>; 3]) {
        let count = if self.ycc.model == Model::Grey { 1 } else { 3 };
        (0..count).for_each(|index| self.means(s, tile, index, y, rgb[index]));
        for x in steps::<S, f32>(s, tile.width().div_ceil(1 << self.log2)) {
            let mut means = [rgb[0].get(s, x), rgb[1].get(s, x), rgb[2].get(s, x)];
            for (index, mean) in means.iter_mut().enumerate() {
                // No `mul_add`: the meter sorts by these.
                let (zero, range) = self.ycc.ranges[index];
                *mean = (*mean - zero) * (Canvas::ONE / range);
            }
            let colour = match self.ycc.model {
                Model::Grey => [means[0]; 3],
                Model::Yuv => self.ycc.rgb::<S>(means[0], [means[1], means[2]]),
                Model::Rgb => means,
            };
            for (row, channel) in rgb.iter_mut().zip(colour) {
                row.set(s, x, channel);
            }
        }
    }

    #[simd]
    fn means<S: Simd>(&self, s: S, tile: &mut Tile, index: usize, y: usize, sums: &mut Row<f32>) {
        let component = &self.picture.components[index];
        let ([across, down], [width, height]) = (component.subsampling, tile.size_of(component));
        let (side, row): (usize, &mut Row<f32>) =
            (1 << (self.log2 - down), &mut Scratch::default());
        let rows = side.min((self.most_rows >> down).max(1));
        let place = |i: usize| (y * side + (2 * i + 1) * side / (2 * rows)).min(height - 1);
        tile.read(s, (self.picture, index), place(0), sums);
        for i in 1..rows {
            tile.read(s, (self.picture, index), place(i), row);
            for x in steps::<S, f32>(s, width) {
                sums.set(s, x, sums.get(s, x) + row.get(s, x));
            }
        }
        shrink(s, sums, width, self.log2 - across, 1.0 / (rows << (self.log2 - across)) as f32);
    }
}
