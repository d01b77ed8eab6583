//! The product as its users meet it: the interface, installing, presets, scripts and examples.

#[path = "../support/mod.rs"]
mod support;

mod examples;
mod files;
mod install;
mod interface;
mod pipelines;
mod presets;
mod user;
