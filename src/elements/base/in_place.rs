//! The base of the elements that filter one stream in place.

use std::sync::Mutex;

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::{BaseTransformMode, prelude::*};
use gst_video::VideoInfo;

use super::controls::{Controls, lock, stream_time};
use super::layout::Layout;
use super::output::Output;
use super::selection::Selection;
use super::timeline::Timeline;
use super::{Registered, Transform, formats, refuse};
use crate::filters::masking::Reach;
use crate::tiles::{Engine, Picture, View};

/// An element's filter. The value is its state, which starts afresh with new caps.
pub trait Filter: Registered + Default + Send {
    /// Whether [`look`](Self::look) is called. Mapping a frame once more can be costly.
    const LOOKS_FIRST: bool = false;

    /// Says whether the frame in hand may have to change.
    fn prepare(&mut self, context: &Context<Self>) -> bool;

    fn reach(settings: &Self::Settings) -> Reach;

    /// Looks at the frame, or at field number `field`, and says whether it does.
    fn look(&mut self, _: &Context<Self>, _field: usize, _: &View, _known: Option<&View>) -> bool {
        true
    }

    /// Filters the whole frame, or field number `field`.
    fn apply(&mut self, context: &Context<Self>, field: usize, picture: &mut Picture);

    /// Forgets past frames, after a flush or a jump in time.
    fn flush(&mut self) {}
}

/// What is known of the frame in hand.
pub struct Context<'a, F: Filter> {
    pub settings: F::Settings,
    pub engine: Engine,
    pub info: &'a VideoInfo,
    /// Since the last frame.
    pub seconds: f32,
    pub element: &'a gst::Element,
    pub controls: &'a Controls<F>,
}

#[derive(Default)]
pub struct InPlace<F: Filter> {
    pub controls: Controls<F>,
    output: Output,
    stream: Mutex<Option<(VideoInfo, Timeline, Selection, F)>>,
}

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

    fn filter(&self, buffer: &mut gst::Buffer) -> Result<(), String> {
        let element = self.obj();
        let segment = element.segment();
        let (settings, engine) = self.controls.for_frame(&*element, &segment, buffer);
        let mut stream = lock(&self.stream);
        let (info, timeline, selection, filter) =
            stream.as_mut().ok_or("A frame arrived before its caps")?;
        let layout = Layout::new(info, buffer)?;
        let (time, wanted, reach) =
            (stream_time(&segment, buffer), self.controls.selection(), F::reach(&settings));
        let is_selected = selection.follow(&wanted, (info, &layout, buffer), time, reach)?;
        let seconds = timeline.advance(time, info.fps());
        if seconds.is_none() {
            filter.flush();
        }
        let context = Context {
            settings,
            engine,
            info,
            seconds: seconds.unwrap_or_default(),
            element: element.upcast_ref(),
            controls: &self.controls,
        };

        let mut active = filter.prepare(&context) && is_selected;
        // A frame with holes is looked at once they are filled.
        let has_holes = active && selection.find_holes(&wanted, &layout, buffer)?;
        if active && F::LOOKS_FIRST && !has_holes {
            active = layout.read(buffer, |frame| {
                (0..layout.fields).fold(false, |any, field| {
                    any | filter.look(
                        &context,
                        field,
                        &frame.clone().field(field, layout.fields),
                        None,
                    )
                })
            })?;
        }
        if element.is_passthrough() == active {
            element.set_passthrough(!active);
        }
        if !active {
            return Ok(());
        }
        self.output.write(&layout, buffer, |field, picture| {
            selection.apply(reach, (field, None), picture, |_, picture| {
                if !has_holes
                    || filter.look(&context, field, &picture.view(), picture.known.as_ref())
                {
                    filter.apply(&context, field, picture);
                }
            })
        })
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
        self.controls.start()
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.stream) = None;
        self.output.release();
        Ok(())
    }

    fn set_caps(&self, caps: &gst::Caps, _: &gst::Caps) -> Result<(), gst::LoggableError> {
        *lock(&self.stream) = Some((
            formats::video_info(caps)?,
            Timeline::default(),
            Selection::default(),
            F::default(),
        ));
        Ok(())
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        if event.type_() == gst::EventType::FlushStop
            && let Some((.., selection, filter)) = &mut *lock(&self.stream)
        {
            selection.flush();
            filter.flush();
        }
        self.parent_sink_event(event)
    }

    // One call decides on passthrough and filters, so no other thread can come between the two
    // and a shared buffer is never written to.
    fn generate_output(&self) -> Result<GenerateOutputSuccess, gst::FlowError> {
        let Some(mut buffer) = self.take_queued_buffer() else {
            return Ok(GenerateOutputSuccess::NoOutput);
        };
        self.filter(&mut buffer).map_err(|cause| refuse(&*self.obj(), &cause))?;
        Ok(GenerateOutputSuccess::Buffer(buffer))
    }
}
