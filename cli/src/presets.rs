//! The shipped presets, which the program carries within it.

use anyhow::Result;
use gst::prelude::*;
use include_dir::{Dir, include_dir};

use crate::cleanup::Scratch;
use crate::console;

static SHIPPED: Dir = include_dir!("$CARGO_MANIFEST_DIR/../presets");

/// GStreamer reads presets from files only. It keeps an element's from their first use on, so the
/// folder need last only until then. Call this once.
pub fn unpack() -> Option<Scratch> {
    let unpack = || -> Result<Scratch> {
        let folder = Scratch::new(&std::env::temp_dir())?;
        SHIPPED.extract(folder.path())?;
        gst::Preset::set_app_dir(folder.path())?;
        Ok(folder)
    };
    unpack().inspect_err(|error| console::warn(format!("no built-in presets: {error:#}"))).ok()
}

/// The names and comments of an element's presets, the user's own included.
pub fn of(element: &gst::Element) -> Vec<(String, String)> {
    let Some(presets) = element.dynamic_cast_ref::<gst::Preset>() else { return Vec::new() };
    let described = |name: glib::GString| {
        let comment = presets.meta(&name, "comment").unwrap_or_default();
        (name.into(), comment.into())
    };
    presets.preset_names().into_iter().map(described).collect()
}
