//! What the elements have measured, as one line for a terminal.

use std::sync::{Arc, Mutex};

use gst::prelude::*;

use crate::frame::Frames;

/// A property that an element measures, with its values so far.
struct Reading {
    element: gst::Element,
    property: &'static str,
    sum: f64,
    count: f64,
    least: f64,
    most: f64,
}

#[derive(Clone)]
pub struct Findings(Arc<Mutex<Vec<Reading>>>);

impl Findings {
    pub fn new(filter: &gst::Pipeline) -> Self {
        let readings = filter.children().into_iter().rev().filter_map(|element| {
            let mut properties = ["current-noise", "current-gain"].into_iter();
            let property = properties.find(|name| element.has_property(name))?;
            Some(Reading { element, property, sum: 0.0, count: 0.0, least: f64::MAX, most: 0.0 })
        });
        Self(Arc::new(Mutex::new(readings.collect())))
    }

    /// Takes a reading for each of the filtered frames.
    pub fn watch(self, frames: Frames) -> Frames {
        Box::new(frames.inspect(move |_| {
            for reading in self.0.lock().unwrap().iter_mut() {
                let value: f64 = reading.element.property(reading.property);
                (reading.sum, reading.count) = (reading.sum + value, reading.count + 1.0);
                (reading.least, reading.most) = (reading.least.min(value), reading.most.max(value));
            }
        }))
    }

    /// The line is empty if no element measures anything.
    pub fn line(&self) -> String {
        let describe = |reading: &Reading| {
            let [mean, least, most] = [reading.sum / reading.count, reading.least, reading.most]
                .map(|value| format!("{value:.1}"));
            let span = if least == most { String::new() } else { format!(" ({least} to {most})") };
            match reading.property {
                "current-gain" if reading.most == 1.0 => {
                    "it was bright enough, and needed no change".into()
                }
                "current-gain" => format!("the gain was {mean}{span}"),
                _ if most == "0.0" => "it had no noise, and needed no change".into(),
                _ => format!("the noise was {mean} levels{span}"),
            }
        };
        self.0.lock().unwrap().iter().map(describe).collect::<Vec<_>>().join("; ")
    }
}
