//! Negotiation and allocation for `dofpdemosaic`, whose output can differ from its input.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, ThreadId};

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{FlowError, FlowSuccess};
use gst_base::prelude::*;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::{BaseTransformMode, prelude::*};
use gst_video::VideoInfo;

use super::input::Input;
use super::stream::Stream;
use super::{DofpDemosaic, Settings, caps};
use crate::elements::base::controls::{Controls, lock};
use crate::elements::base::{Registered, allocation, formats, refuse, warn};
use crate::tiles::{Engine, free_scratch};

#[derive(Default)]
pub struct DofpTransform {
    controls: Controls<DofpDemosaic>,
    /// The settings that each thread in the middle of a negotiation began it with.
    negotiations: Mutex<Vec<(ThreadId, Settings)>>,
    /// Those of the frame in hand.
    frame: Mutex<Option<(Settings, Engine)>>,
    stream: Mutex<Option<Stream>>,
    warned_of_depth: AtomicBool,
    /// Upstream has been told that any strides will do, which downstream may not agree with.
    offered_any_layout: AtomicBool,
}

impl DofpTransform {
    pub fn templates() -> Vec<gst::PadTemplate> {
        formats::templates(&caps::sink_template(), &caps::src_template())
    }

    pub fn set_up(&self) {
        self.obj().set_qos(true);
    }

    pub fn controls(&self) -> &Controls<DofpDemosaic> {
        &self.controls
    }

    fn settings(&self) -> Settings {
        let negotiations = lock(&self.negotiations);
        match negotiations.iter().rfind(|(thread, _)| *thread == thread::current().id()) {
            Some((_, settings)) => settings.clone(),
            None => self.controls.with_settings(|settings| settings.clone()),
        }
    }

    /// A negotiation asks for caps several times, and fails if `output` changes in between.
    fn negotiate<R>(&self, settings: Settings, negotiation: impl FnOnce() -> R) -> R {
        let me = thread::current().id();
        lock(&self.negotiations).push((me, settings));
        let result = negotiation();
        let mut negotiations = lock(&self.negotiations);
        if let Some(mine) = negotiations.iter().rposition(|(thread, _)| *thread == me) {
            negotiations.remove(mine);
        }
        result
    }

    fn works_in_place(&self, stream: &Stream, settings: &Settings) -> bool {
        stream.keeps_format(settings) && !self.offered_any_layout.load(Relaxed)
    }

    /// Has `filter` do the frame in hand.
    fn run(
        &self,
        filter: impl FnOnce(&mut Stream, &Engine, &Settings) -> Result<(), String>,
    ) -> Result<(), FlowError> {
        let frame = lock(&self.frame).take();
        let result = match (frame, &mut *lock(&self.stream)) {
            (Some((settings, engine)), Some(stream)) => {
                self.controls.timed(self.obj().upcast_ref(), || filter(stream, &engine, &settings))
            }
            _ => Err("A frame arrived before its caps".into()),
        };
        result.map_err(|cause| refuse(&*self.obj(), &cause))
    }

    fn check_depth(
        &self,
        stream: &Stream,
        engine: &Engine,
        settings: &Settings,
        input: &gst::BufferRef,
    ) -> Result<(), String> {
        if !self.warned_of_depth.load(Relaxed) && stream.overflows(engine, settings, input)? {
            self.warned_of_depth.store(true, Relaxed);
            warn(&*self.obj(), "Samples have too many bits and are clamped: check 'bit-depth'");
        }
        Ok(())
    }
}

impl ElementImpl for DofpTransform {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        Some(&DofpDemosaic::class().metadata)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        &DofpDemosaic::class().templates
    }
}

impl BaseTransformImpl for DofpTransform {
    const MODE: BaseTransformMode = BaseTransformMode::Both;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.controls.start(&*self.obj())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.stream) = None;
        self.warned_of_depth.store(false, Relaxed);
        self.offered_any_layout.store(false, Relaxed);
        free_scratch();
        Ok(())
    }

    fn query(&self, direction: gst::PadDirection, query: &mut gst::QueryRef) -> bool {
        self.negotiate(self.settings(), || {
            BaseTransformImplExt::parent_query(self, direction, query)
        })
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        self.negotiate(self.settings(), || self.parent_sink_event(event))
    }

    fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        let other = caps::transform(direction, caps, self.settings().filter.output);
        Some(match filter {
            Some(filter) => filter.intersect_with_mode(&other, gst::CapsIntersectMode::First),
            None => other,
        })
    }

    /// Downstream's order of formats is only a habit, so ours decides.
    fn fixate_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        other: gst::Caps,
    ) -> gst::Caps {
        let mosaic = caps.structure(0).and_then(caps::Mosaic::of);
        let formats = mosaic.map(|mosaic| mosaic.formats(self.settings().filter.output));
        let in_format = |format| {
            other.intersect(&gst::Caps::builder("video/x-raw").field("format", format).build())
        };
        let best = formats.into_iter().flatten().map(in_format).find(|caps| !caps.is_empty());
        self.parent_fixate_caps(direction, caps, best.unwrap_or(other))
    }

    fn set_caps(&self, incaps: &gst::Caps, outcaps: &gst::Caps) -> Result<(), gst::LoggableError> {
        let input =
            Input::new(incaps).ok_or_else(|| gst::loggable_error!(gst::CAT_RUST, "Bad caps"))?;
        gst::info!(DofpDemosaic::class().log, imp = self, "caps: {incaps} to {outcaps}");
        let stream = Stream::new(input, VideoInfo::from_caps(outcaps)?);
        self.obj().set_in_place(self.works_in_place(&stream, &self.settings()));
        *lock(&self.stream) = Some(stream);
        Ok(())
    }

    fn transform_size(
        &self,
        _: gst::PadDirection,
        _: &gst::Caps,
        _: usize,
        other: &gst::Caps,
    ) -> Option<usize> {
        VideoInfo::from_caps(other).ok().map(|info| info.size())
    }

    fn propose_allocation(
        &self,
        decided: Option<&gst::query::Allocation>,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        self.parent_propose_allocation(decided, query)?;
        if decided.is_some() {
            allocation::offer_any_layout(query);
            self.offered_any_layout.store(true, Relaxed);
        }
        Ok(())
    }

    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        if let Some(stream) = &*lock(&self.stream) {
            allocation::ensure_pool(query, &stream.output)?;
            let pool = query.allocation_pools().next();
            gst::info!(
                DofpDemosaic::class().log,
                imp = self,
                "pool, size, least and most: {pool:?}"
            );
        }
        self.parent_decide_allocation(query)
    }

    fn transform_meta<'a>(
        &self,
        _: &mut gst::BufferRef,
        meta: gst::MetaRef<'a, gst::Meta>,
        _: &'a gst::BufferRef,
    ) -> bool {
        allocation::survives_conversion(&meta)
    }

    fn submit_input_buffer(
        &self,
        discont: bool,
        buffer: gst::Buffer,
    ) -> Result<FlowSuccess, FlowError> {
        let element = self.obj();
        let (values, engine) = self.controls.for_frame(&*element, &element.segment(), &buffer);
        let (settings, log, mut stale) = (values.settings, DofpDemosaic::class().log, false);
        if let Some(stream) = &*lock(&self.stream) {
            stream.input.sensor(&settings).map_err(|cause| refuse(&*element, &cause))?;
            let in_place = self.works_in_place(stream, &settings);
            stale =
                !stream.can_put_out(settings.filter.output) || in_place != element.is_in_place();
            element.set_in_place(in_place);
        }
        *lock(&self.frame) = Some((settings.clone(), engine));
        if stale {
            gst::debug!(log, imp = self, "renegotiating: the settings need other caps or buffers");
            element.reconfigure_src();
        }
        let flow = self.negotiate(settings, || self.parent_submit_input_buffer(discont, buffer));
        if flow == Ok(gst_base::BASE_TRANSFORM_FLOW_DROPPED) {
            gst::debug!(log, imp = self, "dropping a frame: it would reach the sink late");
        }
        if stale && flow == Err(FlowError::NotNegotiated) {
            return Err(refuse(
                &*element,
                "Downstream does not take the format or size of this 'output'",
            ));
        }
        flow
    }

    fn transform(
        &self,
        input: &gst::Buffer,
        output: &mut gst::BufferRef,
    ) -> Result<FlowSuccess, FlowError> {
        self.run(|stream, engine, settings| {
            self.check_depth(stream, engine, settings, input)?;
            stream.convert(engine, settings, input, output)
        })?;
        Ok(FlowSuccess::Ok)
    }

    /// Unlike `transform_ip`, this can replace a buffer that cannot be written to.
    fn generate_output(&self) -> Result<GenerateOutputSuccess, FlowError> {
        if !self.obj().is_in_place() {
            return self.parent_generate_output();
        }
        let Some(mut buffer) = self.take_queued_buffer() else {
            return Ok(GenerateOutputSuccess::NoOutput);
        };
        self.run(|stream, engine, settings| {
            self.check_depth(stream, engine, settings, &buffer)?;
            stream.replace(engine, settings, self.obj().upcast_ref(), &mut buffer)
        })?;
        Ok(GenerateOutputSuccess::Buffer(buffer))
    }
}
