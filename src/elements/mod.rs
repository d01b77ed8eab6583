//! GStreamer only: the shared base, then one module per element.

pub mod base;

pub mod bilateralsmooth;
pub mod bokehblur;
pub mod dofpdemosaic;
pub mod gradientsmooth;
pub mod jointsmooth;
pub mod laplaciansharpen;
pub mod lowlightenhance;
pub mod qlfsmooth;
pub mod videodenoise;
pub mod wgiflog;
