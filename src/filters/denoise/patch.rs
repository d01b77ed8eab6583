//! Small rectangles of a plane, which may reach over its edge.

use crate::tiles::Canvas;

/// Room for the largest patch, the search's, when it is not wholly inside its plane: each row has the
/// nearest real samples, between as many of the first and of the last.
pub struct Spare([u16; 3 * 28 * 28]);

impl Default for Spare {
    fn default() -> Self {
        Self([0; _])
    }
}

/// `WIDTH` samples across.
#[derive(Clone, Copy)]
pub struct Patch<'a, const WIDTH: usize> {
    /// From the first row's first sample to the last row's last.
    samples: &'a [u16],
    stride: usize,
    rows: usize,
}

impl<'a, const WIDTH: usize> Patch<'a, WIDTH> {
    /// Beyond the edge, the edge sample repeats.
    #[inline(always)]
    pub fn new(plane: &'a Canvas, [x, y]: [isize; 2], rows: u8, spare: &'a mut Spare) -> Self {
        let ([width, height], rows) = (plane.size().map(|n| n as isize), usize::from(rows));
        let is_inside =
            x >= 0 && y >= 0 && x + WIDTH as isize <= width && y + rows as isize <= height;
        let (samples, stride) = if is_inside {
            (&plane.words()[(y * width + x) as usize..], usize::from(width as u16))
        } else {
            let start = Self::copy_clamped(plane, [x, y], rows, spare);
            (&spare.0[start..], 3 * WIDTH)
        };
        Self { samples: &samples[..rows.saturating_sub(1) * stride + WIDTH], stride, rows }
    }

    /// Checking the slice's bounds instead would double the cost of comparing two blocks.
    #[allow(unsafe_code)]
    #[inline(always)]
    pub fn row(self, y: usize) -> &'a [u16; WIDTH] {
        assert!(y < self.rows);
        // SAFETY: `new` has cut `samples` to end with the last row, by a product too small to
        // overflow.
        unsafe { &*self.samples.as_ptr().add(y * self.stride).cast() }
    }

    /// Gives the place in `spare` at which the patch starts.
    fn copy_clamped(plane: &Canvas, [x, y]: [isize; 2], rows: usize, spare: &mut Spare) -> usize {
        let ([width, height], words) = (plane.size().map(|n| n as isize), plane.words());
        let nearest = x.min(width - WIDTH as isize).max(0);
        let thirds = &mut spare.0.as_chunks_mut::<WIDTH>().0.as_chunks_mut().0[..rows];
        for (y, [_, real, _]) in (y..).zip(&mut *thirds) {
            let row = &words[(y.min(height - 1).max(0) * width + nearest) as usize..];
            match row.first_chunk() {
                Some(samples) if width >= WIDTH as isize => *real = *samples,
                _ => Self::stretch(&row[..width as usize], real),
            }
        }
        if x != nearest {
            for [left, real, right] in thirds {
                (*left, *right) = ([real[0]; WIDTH], [real[WIDTH - 1]; WIDTH]);
            }
        }
        (x - nearest + WIDTH as isize).clamp(0, 2 * WIDTH as isize) as usize
    }

    #[cold]
    fn stretch(row: &[u16], out: &mut [u16; WIDTH]) {
        *out = std::array::from_fn(|x| row[x.min(row.len() - 1)]);
    }
}
