//! The `edgeaware` command: the plugin's filters, for files and cameras.

mod arguments;
mod batch;
mod cleanup;
mod colour;
mod compare;
mod console;
mod cut;
mod faces;
mod filter;
mod findings;
mod frame;
mod help;
mod input;
mod job;
mod layout;
mod metadata;
mod output;
mod presets;
mod probe;
mod settings;
mod stage;
mod tool;
mod verbs;
mod y4m;

use std::process::ExitCode;

use anyhow::Result;

use crate::arguments::Request;
use crate::batch::Batch;
use crate::filter::Filter;

fn main() -> ExitCode {
    // OpenCV complains of models for eyes and noses that nobody asked for.
    #[allow(unsafe_code)]
    // SAFETY: there is no other thread yet.
    unsafe {
        std::env::set_var("OPENCV_LOG_LEVEL", "SILENT");
    }
    let is_done = run().unwrap_or_else(|error| {
        console::error(&error);
        false
    });
    if is_done { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Returns false if an input failed. That has then been reported.
fn run() -> Result<bool> {
    cleanup::watch_signals()?;
    gst::init()?;
    // Scanning for plugins may have loaded an installed copy, and its types cannot be there twice.
    if !gst::Registry::get().find_plugin("edgeaware").is_some_and(|plugin| plugin.is_loaded()) {
        gstedgeaware::plugin_register_static()?;
    }

    let (verb, options) = match arguments::parse()? {
        Request::Print(text) => return console::print(&text).map(|()| true),
        Request::Filter(verb, options) => (verb, options),
    };
    let mut batch = Batch::new(&options)?;
    let filter = Filter::new(verb, &options)?;
    let mut is_done = true;
    for (index, input) in options.inputs.iter().enumerate() {
        console::begin(&options.inputs, index);
        if let Err(error) = job::run(input, &filter, &options, &mut batch) {
            console::error(&error);
            is_done = false;
        }
    }
    console::end();
    Ok(is_done)
}
