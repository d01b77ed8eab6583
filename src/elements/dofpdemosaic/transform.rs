//! Negotiation and allocation for `dofpdemosaic`, whose output can differ from its input.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, ThreadId};

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{FlowError, FlowSuccess};
use gst_base::prelude::*;
use gst_base::subclass::{BaseTransformMode, prelude::*};
use gst_video::VideoInfo;

use super::input::Input;
use super::stream::Stream;
use super::{DofpDemosaic, Settings, caps};
use crate::elements::base::controls::{Controls, lock};
use crate::elements::base::{Registered, formats, refuse, warn};
use crate::tiles::Engine;

#[derive(Default)]
pub struct DofpTransform {
    pub controls: Controls<DofpDemosaic>,
    /// The settings that each thread in the middle of a negotiation began it with.
    negotiations: Mutex<Vec<(ThreadId, Settings)>>,
    /// Those of the frame in hand.
    frame: Mutex<Option<(Settings, Engine)>>,
    stream: Mutex<Option<Stream>>,
    warned_of_depth: AtomicBool,
}

impl DofpTransform {
    pub fn templates() -> Vec<gst::PadTemplate> {
        formats::templates(&caps::sink_template(), &caps::src_template())
    }

    pub fn set_up(&self) {
        self.obj().set_qos(true);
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

    /// Without `input`, `output` holds the mosaic.
    fn demosaic(
        &self,
        input: Option<&gst::BufferRef>,
        output: &mut gst::BufferRef,
    ) -> Result<(), String> {
        let (settings, engine) = lock(&self.frame).take().ok_or("A frame arrived unannounced")?;
        let mut stream = lock(&self.stream);
        let stream = stream.as_mut().ok_or("A frame arrived before its caps")?;
        if !self.warned_of_depth.load(Relaxed)
            && stream.overflows(&engine, &settings, input.unwrap_or(output))?
        {
            self.warned_of_depth.store(true, Relaxed);
            warn(&*self.obj(), "Samples have too many bits and are clamped: check 'bit-depth'");
        }
        match input {
            Some(input) => stream.convert(&engine, &settings, input, output),
            None => stream.replace(&engine, &settings, output),
        }
    }

    fn run(
        &self,
        input: Option<&gst::BufferRef>,
        output: &mut gst::BufferRef,
    ) -> Result<FlowSuccess, FlowError> {
        self.demosaic(input, output).map_err(|cause| refuse(&*self.obj(), &cause))?;
        Ok(FlowSuccess::Ok)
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
        self.controls.start()
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.stream) = None;
        self.warned_of_depth.store(false, Relaxed);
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
        let stream = Stream::new(input, VideoInfo::from_caps(outcaps)?);
        self.obj().set_in_place(stream.works_in_place(&self.settings()));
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
            query.add_allocation_meta::<gst_video::VideoMeta>(None);
        }
        Ok(())
    }

    /// Makes sure of a pool, so that steady state allocates no frames.
    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        let size = lock(&self.stream).as_ref().map_or(0, |stream| stream.output.size());
        let size = u32::try_from(size)
            .map_err(|_| gst::loggable_error!(gst::CAT_RUST, "Frame over 4 GiB"))?;
        let offered = query.allocation_pools().next();
        let (pool, offered_size, least, most) = offered.clone().unwrap_or((None, size, 0, 0));
        let pool = pool.unwrap_or_else(|| gst_video::VideoBufferPool::new().upcast());
        match offered {
            Some(_) => {
                query.set_nth_allocation_pool(0, Some(&pool), size.max(offered_size), least, most)
            }
            None => query.add_allocation_pool(Some(&pool), size, least, most),
        }
        if query.find_allocation_meta::<gst_video::VideoMeta>().is_some() {
            let mut config = pool.config();
            config.set_params(query.get_owned().0.as_ref(), size.max(offered_size), least, most);
            config.add_option(gst_video::BUFFER_POOL_OPTION_VIDEO_META);
            // The base class configures the pool again, and deals with one that refuses.
            let _ = pool.set_config(config);
        }
        self.parent_decide_allocation(query)
    }

    /// Metas that are tied to no more than being video survive, as in `GstVideoFilter`.
    fn transform_meta<'a>(
        &self,
        _: &mut gst::BufferRef,
        meta: gst::MetaRef<'a, gst::Meta>,
        _: &'a gst::BufferRef,
    ) -> bool {
        meta.tags().iter().all(|tag| tag == "video")
    }

    fn submit_input_buffer(
        &self,
        discont: bool,
        buffer: gst::Buffer,
    ) -> Result<FlowSuccess, FlowError> {
        let element = self.obj();
        let (settings, engine) = self.controls.for_frame(&*element, &element.segment(), &buffer);
        let mut stale = false;
        if let Some(stream) = &*lock(&self.stream) {
            stream.input.sensor(&settings).map_err(|cause| refuse(&*element, &cause))?;
            let in_place = stream.works_in_place(&settings);
            stale =
                !stream.can_put_out(settings.filter.output) || in_place != element.is_in_place();
            element.set_in_place(in_place);
        }
        *lock(&self.frame) = Some((settings.clone(), engine));
        if stale {
            element.reconfigure_src();
        }
        let flow = self.negotiate(settings, || self.parent_submit_input_buffer(discont, buffer));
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
        self.run(Some(input), output)
    }

    fn transform_ip(&self, buffer: &mut gst::BufferRef) -> Result<FlowSuccess, FlowError> {
        self.run(None, buffer)
    }
}
