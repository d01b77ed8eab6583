//! Takes the frames of one negotiated stream from their buffers to the filter.

use gst_video::VideoInfo;

use super::input::Input;
use super::{DofpDemosaic, Settings, caps};
use crate::elements::base::Registered;
use crate::elements::base::layout::Layout;
use crate::elements::base::output::Output;
use crate::filters::dofp::{self, Demosaic, PackedFrame, Packing};
use crate::tiles::{Canvas, Engine, View};

pub struct Stream {
    pub input: Input,
    pub output: VideoInfo,
    demosaic: Demosaic,
    unpacked: Canvas,
    in_place: Output,
}

impl Stream {
    pub fn new(input: Input, output: VideoInfo) -> Self {
        let (demosaic, unpacked) = Default::default();
        Self { input, output, demosaic, unpacked, in_place: Output::new(DofpDemosaic::class().log) }
    }

    pub fn keeps_format(&self, settings: &Settings) -> bool {
        self.input.mosaic.name == self.output.format().to_str().as_str()
            && self.input.size[0] == self.output.width() as usize
            && settings.packing == Packing::None
    }

    pub fn can_put_out(&self, output: dofp::Output) -> bool {
        let width = self.input.size[0] * caps::magnification(output) as usize;
        self.input.mosaic.formats(output).contains(&self.output.format().to_str().as_str())
            && width == self.output.width() as usize
    }

    /// Whether a sample has more bits than the settings or the caps say.
    pub fn overflows(
        &self,
        engine: &Engine,
        settings: &Settings,
        input: &gst::BufferRef,
    ) -> Result<bool, String> {
        let depth = self.input.sensor(settings)?.depth;
        if depth == 16 || self.input.mosaic.depth == 8 || settings.packing != Packing::None {
            return Ok(false);
        }
        self.input
            .layout(Packing::None, input)?
            .read(input, |mosaic| dofp::exceeds_depth(engine, &mosaic, depth))
    }

    pub fn replace(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        element: &gst::Element,
        buffer: &mut gst::Buffer,
    ) -> Result<(), String> {
        let job = (&settings.filter, &self.input.sensor(settings)?);
        let layout = self.input.layout(Packing::None, buffer)?;
        self.in_place.write(element, &layout, buffer, |_, mut frames| {
            frames.copy_except(&frames.destination.components.clone());
            self.demosaic.apply(engine, job, frames.source, frames.destination)
        })
    }

    pub fn convert(
        &mut self,
        engine: &Engine,
        settings: &Settings,
        input: &gst::BufferRef,
        output: &mut gst::BufferRef,
    ) -> Result<(), String> {
        let job = (&settings.filter, &self.input.sensor(settings)?);
        let target = Layout::new(&self.output, output)?;
        let mut fill = |mosaic: View, fields: usize| {
            let ([w, h], [width, height]) = (mosaic.size, self.input.size);
            if mosaic.size != self.input.size {
                return Err(format!(
                    "The frame is cropped to {w}x{h}, but its caps say {width}x{height}"
                ));
            }
            // With an odd height, the lower half of `quad` would start on the wrong field.
            let fields =
                if target.size()[1] == height || height.is_multiple_of(2) { fields } else { 1 };
            target.write(output, |mut frame| {
                for field in 0..fields {
                    let mosaic = mosaic.clone().field(field, fields);
                    self.demosaic.apply(
                        engine,
                        job,
                        Some(mosaic),
                        frame.reborrow().field(field, fields),
                    );
                }
            })
        };
        let layout = self.input.layout(settings.packing, input)?;
        layout.read(input, |stored| {
            if settings.packing == Packing::None {
                return fill(stored, layout.fields);
            }
            let packed = PackedFrame {
                plane: &stored.planes[0],
                packing: settings.packing,
                width: self.input.size[0],
                visible: &layout.visible,
            };
            packed.unpack(engine, &mut self.unpacked);
            fill(self.unpacked.view(), layout.fields)
        })?
    }
}
