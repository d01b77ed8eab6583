//! Works out how long the rows of a raw mosaic are, from the size of its buffer.
//!
//! Only `VideoFormat`s have a standard stride. V4L2 pads other rows as its driver likes, and has
//! no way to say so.

/// Drivers pad by no more, unless to a power of two. Longer rows hold samples of another depth.
const MOST_PADDING: usize = 1024;
/// Some drivers also round the whole buffer up to this.
const PAGE: usize = 4096;

/// The stride at which `rows` rows of `row_bytes`, in units of `unit` bytes, make up `size`.
pub fn infer(size: usize, row_bytes: usize, rows: usize, unit: usize) -> Result<usize, String> {
    let spare = size.checked_sub(row_bytes * rows).ok_or("the buffer is too short")?;
    // Too little to pad every row with: a trailer, such as GenICam's chunk data.
    if rows == 1 || spare < (rows - 1) * unit {
        return Ok(row_bytes);
    }
    let usual = |stride: &usize| {
        stride.is_multiple_of(unit)
            && (stride - row_bytes <= MOST_PADDING || stride.is_power_of_two())
    };
    // The last row may come with or without its padding.
    let exact = [rows, rows - 1].into_iter().filter(|&padded| spare.is_multiple_of(padded));
    let exact = exact.map(|padded| row_bytes + spare / padded).find(usual);

    let mut in_pages: Vec<_> = (0..=PAGE.ilog2())
        .map(|log2| row_bytes.next_multiple_of(1 << log2))
        .filter(|stride| (stride * rows).next_multiple_of(PAGE) == size)
        .collect();
    in_pages.dedup();
    exact.or((in_pages.len() == 1).then(|| in_pages[0])).ok_or_else(|| {
        format!(
            "the buffer is not {rows} rows of {row_bytes} bytes, tight or evenly padded, and has \
             no video meta to give its stride"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::infer;

    #[test]
    fn the_size_shows_the_stride() {
        for (size, stride) in [
            (2448 * 2050, 2448),
            (2448 * 2050 + 96, 2448),
            (2496 * 2050, 2496),
            (2496 * 2049 + 2448, 2496),
            (4096 * 2050, 4096),
            ((2448 * 2050usize).next_multiple_of(4096), 2448),
            ((2560 * 2050usize).next_multiple_of(4096), 2560),
        ] {
            assert_eq!(infer(size, 2448, 2050, 1), Ok(stride));
        }
    }

    #[test]
    fn other_sizes_are_refused() {
        for size in [2448 * 2050 - 1, 2496 * 2050 + 7, 2 * 2448 * 2050] {
            assert!(infer(size, 2448, 2050, 1).is_err(), "{size}");
        }
    }
}
