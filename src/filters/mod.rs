//! Pixel maths only: one module per algorithm, and in `stages` the parts that several share.

#[macro_use]
mod tuning;

pub mod bilateral;
pub mod bokeh;
pub mod denoise;
pub mod dofp;
pub mod gradient;
pub mod guided;
pub mod joint;
pub mod lowlight;
pub mod masking;
pub mod qlf;
pub mod sharpen;

mod stages;

pub use stages::resample::Stretcher;
pub use stages::second_input::Second;
