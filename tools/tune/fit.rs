//! The search for an algorithm's best numbers, and the frames that it runs on.

use crate::support::Grid;
use crate::tiles::{Coding, Component, Frame, Model, Plane, ViewMut};

/// In dB: the cost of changing a number by a factor of e. It holds those that the pictures say
/// little of.
const RESTRAINT: f64 = 0.02;

/// Lists the numbers of a `Tuning` that are fitted, with their names.
pub type Numbers<T> = fn(&mut T) -> Vec<(&'static str, &mut f32)>;

/// Starts from today's numbers, and returns those with the best `score`, which is in dB.
pub fn fit<T: Default>(numbers: Numbers<T>, trials: usize, score: impl Fn(T) -> f64) -> T {
    let stepped = |steps: &[f64]| {
        let mut tuning = T::default();
        for ((_, number), step) in numbers(&mut tuning).into_iter().zip(steps) {
            *number *= step.exp() as f32;
        }
        tuning
    };
    let loss = |steps: &[f64], _: &mut ()| {
        RESTRAINT * steps.iter().map(|step| step * step).sum::<f64>() - score(stepped(steps))
    };
    type Constraint = fn(&[f64], &mut ()) -> f64;
    let (count, no_constraints) = (numbers(&mut T::default()).len(), Vec::<Constraint>::new());
    let (start, bounds, first_step) =
        (vec![0.0; count], vec![(-1.0, 1.0); count], cobyla::RhoBeg::All(0.15));
    // Even when it gives up, it returns the best that it has found.
    let (Ok((_, steps, _)) | Err((_, steps, _))) =
        cobyla::minimize(loss, &start, &bounds, &no_constraints, (), trials, first_step, None);
    stepped(&steps)
}

pub fn print_numbers(module: &str, numbers: Vec<(&str, &mut f32)>) {
    println!("\nFor src/filters/{module}/tuning.rs:\n");
    numbers.into_iter().for_each(|(name, number)| println!("{name} = {number:.3};"));
    println!();
}

/// Planes of bytes, with their sizes.
pub type Picture = Vec<(Vec<u8>, [usize; 2])>;

pub fn picture(planes: &[Grid]) -> Picture {
    let plane =
        |grid: &Grid| (grid.values.iter().map(|&v| v as u8).collect(), [grid.width, grid.height]);
    planes.iter().map(plane).collect()
}

/// YUV is 4:2:0.
pub fn frame(picture: &mut Picture, model: Model) -> ViewMut<'_> {
    let mut frame = Frame::empty(picture[0].1);
    frame.colour.model = model;
    for (index, (bytes, size)) in picture.iter_mut().enumerate() {
        let plane = Frame::single(
            Plane { bytes: &mut bytes[..], stride: size[0] },
            Component::planar(*size, Coding::BYTE),
        );
        frame = frame.join(plane, [u32::from(model == Model::Yuv && index > 0); 2]);
    }
    frame
}
