//! Pixel maths only: one module per algorithm, and the stages that several of them share.

pub mod qlf;

mod components;
