//! Low-light enhancement, after the third application in Gong et al., "Quarter Laplacian Filter
//! for Edge Aware Image Processing": divide out a share of an edge-aware illumination map.
//!
//! A frame is read twice. `survey` shrinks it to cells of 4x4 pixels, from which `meter` and
//! `exposure` choose a tone curve. `maps` turns the cells into illumination, clean colour and
//! stillness. `render` then denoises and brightens every pixel.

mod bars;
mod colour;
mod exposure;
mod maps;
mod meter;
mod pyramid;
mod render;
mod steady;
mod survey;
mod ycc;

use crate::tiles::{Canvas, Engine, Model, Rect, View, ViewMut};
use exposure::{Exposure, Look};
use maps::Maps;
use meter::Metering;
use survey::Cells;
use ycc::Ycc;

#[derive(Clone, Copy)]
pub struct Settings {
    pub strength: f64,
    /// 0 is automatic.
    pub gain: f64,
    pub max_gain: f64,
    /// In stops.
    pub brightness: f64,
    pub saturation: f64,
    pub denoise: f64,
    pub temporal: f64,
    /// In seconds.
    pub adaptation_time: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strength: 1.0,
            gain: 0.0,
            max_gain: 32.0,
            brightness: 0.0,
            saturation: 1.0,
            denoise: 1.0,
            temporal: 0.5,
            adaptation_time: 0.5,
        }
    }
}

impl Settings {
    pub fn is_neutral(&self) -> bool {
        self.strength == 0.0
    }
}

/// What is kept of a progressive stream, or of one field of an interlaced one.
#[derive(Default)]
struct Field {
    size: [usize; 2],
    /// The picture without its black bars.
    active: Rect,
    cells: Cells,
    maps: Maps,
    /// The last frame's luma after temporal denoising, if `has_history`.
    history: Canvas,
    has_history: bool,
}

#[derive(Default)]
pub struct LowLight {
    fields: Vec<Field>,
    exposure: Exposure,
    look: Option<Look>,
}

impl LowLight {
    /// Adapts to a frame that comes `seconds` after the last. Returns its gain, which is exactly 1
    /// if the frame is to stay as it is.
    pub fn adapt(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        fields: &[View],
        seconds: f32,
    ) -> f32 {
        if !self.fields.iter().map(|field| field.size).eq(fields.iter().map(|view| view.size)) {
            self.fields =
                fields.iter().map(|view| Field { size: view.size, ..Field::default() }).collect();
        }
        for (field, view) in self.fields.iter_mut().zip(fields) {
            field.active = bars::active_area(view);
            field.cells.survey(engine, view, field.has_history.then_some(&field.history));
        }
        let first = &self.fields[0];
        let cut = self.exposure.follow(
            settings,
            Metering::new(&first.cells, &first.active, Ycc::new(&fields[0])),
            seconds,
        );
        self.look = self.exposure.look(settings);
        if cut || self.look.is_none() {
            self.fields.iter_mut().for_each(|field| field.has_history = false);
        }
        self.look.map_or(1.0, |look| look.curve.gain)
    }

    /// Makes the next frame the first of a new stream.
    pub fn forget(&mut self) {
        self.exposure = Exposure::default();
        self.fields.iter_mut().for_each(|field| field.has_history = false);
    }

    /// Enhances the frame that was adapted to, or one of its fields.
    pub fn apply(&mut self, engine: &Engine, field: usize, picture: &mut ViewMut) {
        let (Some(look), field) = (&self.look, &mut self.fields[field]) else { return };
        let keeps_history = look.persistence > 0.0;
        let look =
            &Look { persistence: if field.has_history { look.persistence } else { 0.0 }, ..*look };
        let ycc = Ycc::new(picture);
        field.maps.build(
            engine,
            look,
            &field.cells,
            (ycc.model != Model::Grey).then_some(ycc.weights),
        );
        let history = keeps_history.then_some(&mut field.history);
        render::render(engine, look, &field.maps, &field.active, history, picture);
        field.has_history = keeps_history;
    }
}
