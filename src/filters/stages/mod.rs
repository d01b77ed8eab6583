//! Building blocks of more than one filter.

pub mod box_mean;
pub mod channels;
pub mod convolution;
pub mod edge_weights;
pub mod kernel;
pub mod local_model;
pub mod luma;
pub mod maths;
pub mod phases;
pub mod prefix;
pub mod resample;
pub mod scaling;
pub mod second_input;
