//! Building blocks of more than one filter.

pub mod box_mean;
pub mod channels;
pub mod colour;
pub mod convolution;
pub mod derived;
pub mod edge_weights;
pub mod kernel;
pub mod local_model;
pub mod maths;
pub mod memo;
pub mod moments;
pub mod phases;
pub mod prefix;
pub mod resample;
pub mod second_input;
