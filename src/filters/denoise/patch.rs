//! Small rectangles of a plane, which may reach over its edge.

use crate::tiles::Canvas;

/// The most samples across and down.
const LARGEST: usize = 20;

/// Room for a patch that is not wholly inside its plane.
pub struct Spare([u16; LARGEST * LARGEST]);

impl Default for Spare {
    fn default() -> Self {
        Self([0; LARGEST * LARGEST])
    }
}

#[derive(Clone, Copy)]
pub struct Patch<'a> {
    samples: &'a [i16],
    stride: usize,
}

impl<'a> Patch<'a> {
    /// `N` by `rows` samples. Beyond the edge, the edge sample repeats.
    #[inline(always)]
    pub fn new<const N: usize>(
        plane: &'a Canvas,
        [x, y]: [isize; 2],
        rows: usize,
        spare: &'a mut Spare,
    ) -> Self {
        let (width, height) = (plane.size()[0] as isize, plane.size()[1] as isize);
        if x >= 0 && y >= 0 && x + N as isize <= width && y + rows as isize <= height {
            let samples = bytemuck::cast_slice(&plane.words()[(y * width + x) as usize..]);
            return Self { samples, stride: usize::from(width as u16) };
        }
        copy_clamped::<N>(plane, [x, y], rows, spare);
        Self { samples: bytemuck::cast_slice(&spare.0), stride: N }
    }

    /// Samples of 16 bits wrap around, which their differences undo.
    #[inline(always)]
    pub fn row<const N: usize>(self, y: usize) -> &'a [i16] {
        let start = y * self.stride;
        &self.samples[start..start + N]
    }
}

fn copy_clamped<const N: usize>(
    plane: &Canvas,
    [x, y]: [isize; 2],
    rows: usize,
    spare: &mut Spare,
) {
    let [width, height] = plane.size().map(|n| n as isize);
    let (left, right) =
        ((-x).clamp(0, N as isize) as usize, (width - x).clamp(0, N as isize) as usize);
    for (y, out) in (y..).zip(&mut spare.0.as_chunks_mut::<N>().0[..rows]) {
        let row = plane.row(y.clamp(0, height - 1) as usize);
        *out = [row[if left > 0 { 0 } else { row.len() - 1 }]; N];
        out[left..right].copy_from_slice(&row[x.clamp(0, width) as usize..][..right - left]);
        if left > 0 {
            out[right..].fill(row[row.len() - 1]);
        }
    }
}
