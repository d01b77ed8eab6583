//! All shrinking and enlarging, with pixel centres aligned.

mod enlarge;
mod shrink;
mod stretch;

pub use enlarge::{Enlarged, Enlarger, QUARTERS, double, quadruple};
pub use shrink::{
    MOST_HALVINGS, Shrinker, halve, halve_pair, halve_repeatedly, pairs, rows_under, shrink,
};
pub use stretch::Stretcher;
