//! Small rectangles of a plane, which may reach over its edge.

use crate::tiles::Canvas;

/// Room for the largest patch, the warp's, when it is not wholly inside its plane.
pub struct Spare([u16; 21 * 29]);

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
            Self::copy_clamped(plane, [x, y], rows, spare);
            (&spare.0[..], WIDTH)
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

    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = &'a [u16; WIDTH]> {
        (0..self.rows).map(move |y| self.row(y))
    }

    fn copy_clamped(plane: &Canvas, [x, y]: [isize; 2], rows: usize, spare: &mut Spare) {
        let [width, height] = plane.size().map(|n| n as isize);
        // Copies of a fixed length, from the nearest real samples with the edge ones on either
        // side.
        let nearest = x.min(width - WIDTH as isize).max(0);
        let start = (x - nearest + WIDTH as isize).clamp(0, 2 * WIDTH as isize) as usize;
        for (y, out) in (y..).zip(&mut spare.0.as_chunks_mut::<WIDTH>().0[..rows]) {
            let row = plane.row(y.clamp(0, height - 1) as usize);
            if x == nearest
                && let Some(real) = row[x as usize..].first_chunk()
            {
                *out = *real;
                continue;
            }
            let mut wide =
                [[row[0]; WIDTH], [row[row.len() - 1]; WIDTH], [row[row.len() - 1]; WIDTH]];
            match row[nearest as usize..].first_chunk() {
                Some(real) => wide[1] = *real,
                None => wide[1][..row.len()].copy_from_slice(row),
            }
            out.copy_from_slice(&wide.as_flattened()[start..][..WIDTH]);
        }
    }
}
