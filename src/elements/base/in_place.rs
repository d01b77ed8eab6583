//! The frame processor as a `GstBaseTransform`, for the elements with one input.

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::{BaseTransformMode, prelude::*};

use super::controls::Controls;
use super::processor::{Outcome, Partner, Processor};
use super::{Filter, Transform, formats, refuse};

#[derive(Default)]
pub struct InPlace<F: Filter>(Processor<F>);

impl<F: Filter> InPlace<F>
where
    Self: Transform,
{
    pub fn templates() -> Vec<gst::PadTemplate> {
        formats::templates(&formats::caps(), &formats::caps())
    }

    pub fn set_up(&self) {
        self.obj().set_qos(true);
    }

    pub fn controls(&self) -> &Controls<F> {
        &self.0.controls
    }
}

impl<F: Filter> ElementImpl for InPlace<F>
where
    Self: Transform,
{
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        Some(&F::class().metadata)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        &F::class().templates
    }
}

impl<F: Filter> BaseTransformImpl for InPlace<F>
where
    Self: Transform,
{
    const MODE: BaseTransformMode = BaseTransformMode::AlwaysInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.controls().start(&*self.obj())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        self.0.stop();
        Ok(())
    }

    fn set_caps(&self, caps: &gst::Caps, _: &gst::Caps) -> Result<(), gst::LoggableError> {
        Ok(self.0.set_caps(self.obj().upcast_ref(), caps)?)
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        if event.type_() == gst::EventType::FlushStop {
            self.0.flush(self.obj().upcast_ref());
        }
        self.parent_sink_event(event)
    }

    /// The base class never learns of lateness, and so drops nothing by itself.
    fn src_event(&self, event: gst::Event) -> bool {
        let gst::EventView::Qos(report) = event.view() else {
            return self.parent_src_event(event);
        };
        self.0.note_qos(report);
        self.obj().sink_pad().push_event(event)
    }

    // One call decides on passthrough and filters, so no other thread can come between the two
    // and a shared buffer is never written to.
    fn generate_output(&self) -> Result<GenerateOutputSuccess, gst::FlowError> {
        let (element, Some(mut buffer)) = (self.obj(), self.take_queued_buffer()) else {
            return Ok(GenerateOutputSuccess::NoOutput);
        };
        let outcome = self
            .0
            .process(element.upcast_ref(), &element.segment(), &mut buffer, Partner::NotNeeded)
            .map_err(|cause| refuse(&*element, &cause))?;
        if outcome == Outcome::Dropped {
            return Ok(GenerateOutputSuccess::Dropped);
        }
        element.set_passthrough(outcome != Outcome::Filtered);
        Ok(GenerateOutputSuccess::Buffer(buffer))
    }
}
