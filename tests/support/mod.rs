//! Feeds pictures through real elements. The tests, the benchmark and the quality tool share it.

// Each of those programs uses only a part.
#![allow(dead_code, unused_imports)]

mod frames;
mod grid;
pub mod mosaic;
mod rig;
pub mod table;

pub use frames::{add_any_meta, info, pack, pack_into, unpack};
pub use grid::{Grid, gaussian, photo, to_level, to_light};
pub use rig::{FRAME, Rig, filter, filter_grey, finish, init, init_with, text};

/// The values of `GST_EDGEAWARE_SIMD` that this processor can run, found without the plugin's help.
pub fn instruction_sets() -> Vec<&'static str> {
    let sets = [
        ("scalar", true),
        #[cfg(target_arch = "x86_64")]
        ("sse4.2", is_x86_feature_detected!("sse4.2")),
        #[cfg(target_arch = "x86_64")]
        ("avx2", is_x86_feature_detected!("avx2")),
        #[cfg(target_arch = "x86_64")]
        ("avx512", is_x86_feature_detected!("avx512vbmi2")),
        ("neon", cfg!(target_arch = "aarch64")),
    ];
    sets.into_iter().filter_map(|(name, present)| present.then_some(name)).collect()
}
