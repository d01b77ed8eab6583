//! The product as its users meet it: the interface, installing, presets, the command, scripts
//! and examples.

#[path = "../support/mod.rs"]
mod support;

mod command;
mod command_encoding;
mod command_faces;
mod command_metadata;
mod command_outputs;
mod command_pictures;
mod command_tags;
mod command_timing;
mod command_video;
mod examples;
mod files;
mod folder;
mod install;
mod interface;
mod pipelines;
mod presets;
mod user;
