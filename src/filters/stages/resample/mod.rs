//! All shrinking and enlarging, with pixel centres aligned.

mod enlarge;
mod shrink;
mod stretch;

pub use enlarge::{Enlarged, Enlarger, QUARTERS, quadruple};
pub use shrink::{MOST_HALVINGS, halve, halve_repeatedly, pairs, shrink};
pub use stretch::Stretcher;
