//! Fast edge-aware video filters for GStreamer.
//!
//! Call [`plugin_register_static`] after `gst::init` to build the elements into a program.
//! The enums are the types of the elements' enumerated properties.

mod elements;
mod filters;
mod tiles;

pub use elements::base::selection::{Holes, Regions};
pub use elements::bokehblur::BokehAperture;
pub use elements::dofpdemosaic::{DofpMethod, DofpOutput, DofpPacking};
pub use elements::jointsmooth::JointMethod;
pub use elements::laplaciansharpen::{SharpenGradient, SharpenMethod, SharpenOutput};
pub use elements::qlfsmooth::{QlfOperator, QlfOutput};
pub use elements::videodenoise::DenoiseEffort;
pub use elements::wgiflog::{GuidedEffort, GuidedWeighting};

fn plugin_init(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    elements::qlfsmooth::register(plugin)?;
    elements::laplaciansharpen::register(plugin)?;
    elements::wgiflog::register(plugin)?;
    elements::dofpdemosaic::register(plugin)?;
    elements::lowlightenhance::register(plugin)?;
    elements::gradientsmooth::register(plugin)?;
    elements::bilateralsmooth::register(plugin)?;
    elements::jointsmooth::register(plugin)?;
    elements::bokehblur::register(plugin)?;
    elements::videodenoise::register(plugin)?;
    Ok(())
}

gst::plugin_define!(
    edgeaware,
    env!("CARGO_PKG_DESCRIPTION"),
    plugin_init,
    concat!(env!("CARGO_PKG_VERSION"), "-", env!("COMMIT_ID")),
    "MPL-2.0",
    env!("CARGO_PKG_NAME"),
    env!("CARGO_PKG_NAME"),
    env!("CARGO_PKG_NAME"),
    env!("BUILD_REL_DATE")
);
