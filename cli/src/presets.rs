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

/// The user's own are among them.
pub fn names(element: &gst::Element) -> Vec<String> {
    let presets = element.dynamic_cast_ref::<gst::Preset>();
    presets.into_iter().flat_map(|presets| presets.preset_names()).map(String::from).collect()
}

/// From the shipped file, since `Preset::meta` crashes on a preset that has none.
pub fn comment(element: &gst::Element, name: &str) -> Option<glib::GString> {
    let text = SHIPPED.get_file(format!("{}.prs", element.type_()))?.contents_utf8()?;
    let file = glib::KeyFile::new();
    file.load_from_data(text, glib::KeyFileFlags::NONE).ok()?;
    file.value(name, "_meta/comment").ok()
}
