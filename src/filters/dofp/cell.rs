//! The arrangement of the polarizers.

use std::str::FromStr;

/// Which angle (0 to 3, in steps of 45 degrees) lies at each place of the 2x2 cell, row by row.
#[derive(Clone, Copy)]
pub struct Cell([usize; 4]);

impl Cell {
    /// The angles on row `y`'s even and odd columns, then on those of the rows beside it.
    pub fn around_row(self, y: usize) -> [usize; 4] {
        [0, 1, 2, 3].map(|place| self.0[place ^ (y % 2 * 2)])
    }
}

impl FromStr for Cell {
    type Err = ();

    /// Degrees, separated by commas or spaces.
    fn from_str(text: &str) -> Result<Self, ()> {
        let angle = |word: &str| match word.parse::<i32>() {
            Ok(degrees @ (0 | 45 | 90 | 135 | -45)) => Ok(degrees.rem_euclid(180) as usize / 45),
            _ => Err(()),
        };
        let angles: Result<Vec<usize>, ()> = match text.contains(',') {
            true => text.split(',').map(str::trim).map(angle).collect(),
            false => text.split_whitespace().map(angle).collect(),
        };
        let angles: [usize; 4] = angles?.try_into().map_err(drop)?;
        (0..4).all(|angle| angles.contains(&angle)).then_some(Self(angles)).ok_or(())
    }
}
