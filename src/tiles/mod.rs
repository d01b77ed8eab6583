//! The engine under every filter. It knows nothing of GStreamer or of any algorithm.
//!
//! A [`Frame`] describes memory. An [`Engine`] cuts it into one band per thread and each band into
//! [`Tile`]s of at most 2048 columns. A kernel streams down its tile: it loads a [`Row`], runs
//! every stage through small [`Ring`]s of rows that stay in cache, and stores the result.

mod band;
mod bytes;
mod canvas;
mod codec;
mod cpu;
mod engine;
mod excerpt;
mod frame;
mod interleave;
mod lanes;
mod pair;
mod pool;
mod primitives;
mod ring;
mod row;
mod spares;
mod tile;

pub use bytes::{ByteRow, Channels, byte_steps};
pub use canvas::{Canvas, Floats};
pub use cpu::Cpu;
pub(crate) use cpu::{dispatch, vectorized};
pub use engine::{Engine, Work};
pub use excerpt::Excerpt;
pub use frame::{Coding, Colour, Component, Frame, Model, Plane, Rect, View, ViewMut};
pub use lanes::Sample;
pub use pair::FramePair;
pub use pool::shared_time;
pub use ring::{Border, Ring};
pub use row::{MAX_WIDTH, Row, Scratch, blocks, borrow, borrow_mut, steps};
pub use spares::free_scratch;
pub use tile::{Ahead, Tile};

/// What a kernel needs in scope.
pub mod prelude {
    pub use super::lanes::{
        FIXED_BITS, Gain, ROUNDER, Vector, fold_lanes, round_to_int, splat, sum_lanes,
    };
    pub use super::primitives::{
        ByteTable, Wide, add_wide, average_unsigned, look_up, multiply_pairs, pack, pair_up,
        prefetch, prefetch_part, scale_sixteen, transpose, widen,
    };
    pub use super::*;
    pub use fearless_simd::prelude::*;
    pub use fearless_simd_macros::simd;
}
