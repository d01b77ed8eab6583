//! The one path that a frame takes through every element that filters in place.

use std::sync::Mutex;

use gst::Element;
use gst_video::VideoInfo;

use super::controls::{Controls, lock, stream_time};
use super::filter::{Context, Filter};
use super::lateness::Lateness;
use super::layout::Layout;
use super::output::Output;
use super::picture::Picture;
use super::selection::{self, Selection};
use super::timeline::{Timeline, is_jump};
use super::{Warnings, formats};
use crate::filters::{Second, Stretcher};
use crate::tiles::{View, free_scratch};

/// What a frame has from a second input.
pub enum Partner {
    NotNeeded,
    Picture(Picture),
    /// A live frame cannot wait for the first picture any longer.
    Missing,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Filtered,
    /// With the reason.
    Unchanged(&'static str),
    Dropped,
}

#[derive(Default)]
pub struct Processor<F: Filter> {
    pub controls: Controls<F>,
    /// Apart from the stream, so that a sink's reports never wait for a frame to be filtered.
    lateness: Mutex<Lateness>,
    stream: Mutex<Option<Stream<F>>>,
}

/// What lasts from the first caps until the element stops.
struct Stream<F> {
    info: VideoInfo,
    /// The caps without their frame rate, which a `VideoInfo` cannot leave out.
    kind: gst::Caps,
    timeline: Timeline,
    /// Since the last frame that was not dropped.
    seconds: f32,
    selection: Selection,
    stretcher: Stretcher,
    filter: F,
    output: Output,
    warnings: Warnings,
    last_outcome: Option<Outcome>,
}

impl<F: Filter> Processor<F> {
    /// Takes a frame through all its steps. Errors are the text for the bus.
    pub fn process(
        &self,
        element: &Element,
        segment: &gst::Segment,
        buffer: &mut gst::Buffer,
        partner: Partner,
    ) -> Result<Outcome, String> {
        let (values, engine) = self.controls.for_frame(element, segment, buffer);
        let mut stream = lock(&self.stream);
        let stream = stream.as_mut().ok_or("A frame arrived before its caps")?;
        let layout = Layout::new(&stream.info, buffer)?;

        // Time passes and boxes count, whatever becomes of the frame.
        let step = stream.timeline.step(stream_time(segment, buffer), stream.info.fps());
        stream.seconds += step;
        let warn = |text| stream.warnings.once(element, text);
        stream.selection.find_boxes(&values.selection, &layout, buffer, step, warn)?;

        let is_incomplete = matches!(partner, Partner::Missing);
        let dropping = lock(&self.lateness).judge(element, segment, buffer, is_incomplete);
        if let Some(dropping) = dropping {
            dropping.announce(element, F::class().log);
            return Ok(Outcome::Dropped);
        }

        let mut seconds = std::mem::take(&mut stream.seconds);
        if is_jump(seconds, stream.info.fps()) {
            gst::debug!(F::class().log, obj = element, "reset: time jumps by {seconds} s");
            stream.filter.forget();
            seconds = 0.0;
        }
        let (settings, controls) = (&values.settings, &self.controls);
        let context = Context { settings, engine, seconds, element, controls };
        let filter = || stream.filter(&context, &values.selection, &layout, buffer, partner);
        let outcome = controls.timed(element, filter)?;
        stream.filter.report(&context);
        if stream.last_outcome.replace(outcome) != Some(outcome) {
            match outcome {
                Outcome::Unchanged(why) => {
                    gst::debug!(F::class().log, obj = element, "passthrough: {why}")
                }
                _ => gst::debug!(F::class().log, obj = element, "filtering"),
            }
        }
        Ok(outcome)
    }

    /// The filter keeps its past if only the frame rate changes. Boxes are held while the size stays.
    pub fn set_caps(&self, element: &Element, caps: &gst::CapsRef) -> Result<(), glib::BoolError> {
        let (log, info) = (F::class().log, formats::video_info(caps)?);
        gst::info!(log, obj = element, "caps: {caps}");
        let mut kind = caps.to_owned();
        kind.make_mut().iter_mut().for_each(|s| s.remove_fields(["framerate", "max-framerate"]));
        let size = |info: &VideoInfo| (info.width(), info.height());
        let mut stream = lock(&self.stream);
        let stream = stream.get_or_insert_with(|| Stream::new(info.clone(), kind.clone()));
        if kind != stream.kind {
            gst::debug!(log, obj = element, "reset: the caps change more than the frame rate");
            stream.filter = F::default();
        }
        if size(&info) != size(&stream.info) {
            gst::debug!(log, obj = element, "reset: a new size ends the held boxes");
            (stream.selection, stream.stretcher) = Default::default();
        }
        (stream.info, stream.kind) = (info, kind);
        Ok(())
    }

    pub fn note_qos(&self, report: &gst::event::Qos) {
        lock(&self.lateness).note(report);
    }

    pub fn flush(&self, element: &Element) {
        gst::debug!(F::class().log, obj = element, "reset: flush");
        *lock(&self.lateness) = Lateness::default();
        if let Some(stream) = &mut *lock(&self.stream) {
            stream.selection.forget();
            stream.filter.forget();
        }
    }

    pub fn stop(&self) {
        *lock(&self.lateness) = Lateness::default();
        *lock(&self.stream) = None;
        free_scratch();
    }
}

impl<F: Filter> Stream<F> {
    fn new(info: VideoInfo, kind: gst::Caps) -> Self {
        Self {
            info,
            kind,
            timeline: Timeline::default(),
            seconds: 0.0,
            selection: Selection::default(),
            stretcher: Stretcher::default(),
            filter: F::default(),
            output: Output::new(F::class().log),
            warnings: Warnings::default(),
            last_outcome: None,
        }
    }

    /// The steps for a frame that is to go out.
    fn filter(
        &mut self,
        context: &Context<F>,
        wanted: &selection::Settings,
        layout: &Layout,
        buffer: &mut gst::Buffer,
        partner: Partner,
    ) -> Result<Outcome, String> {
        let Self { info, selection, stretcher, filter, output, warnings, .. } = self;
        let objection = F::objection(info).inspect(|text| warnings.once(context.element, text));
        let neutral = F::is_neutral(context.settings).then_some("the settings are neutral");
        if let Some(reason) = objection.or(neutral) {
            filter.forget();
            return Ok(Outcome::Unchanged(reason));
        }
        let (reach, fields) = (F::reach(context.settings), layout.fields);
        if selection.spares_all(reach) {
            return Ok(Outcome::Unchanged("there are no boxes"));
        }

        // A frame with holes is metered below, once they are filled.
        let has_holes = selection.find_holes(wanted, layout, buffer)?;
        let meter_fields = |frame: View| {
            let meter = |i| filter.meter(context, i, &frame.clone().field(i, fields), None);
            (0..fields).map(meter).fold(false, |any, this| any | this)
        };
        if F::METERS && !has_holes && !layout.read(buffer, meter_fields)? {
            return Ok(Outcome::Unchanged("the frame needs no change"));
        }

        let mut write = |second: Option<(View, u64)>| {
            output.write(context.element, layout, buffer, |field, frames| {
                let second =
                    second.clone().map(|(view, id)| Second::new(view.field(field, fields), id));
                selection.apply(reach, field, frames, second, |mut operands| {
                    let (input, mask) = (operands.frames.input(), operands.mask.as_ref());
                    match !has_holes || filter.meter(context, field, &input, mask) {
                        true => filter.apply(context, field, operands),
                        false => operands.frames.copy_except(&[]),
                    }
                })
            })
        };
        match partner {
            Partner::Picture(picture) => picture
                .layout()
                .and_then(|own| {
                    own.read(&picture.buffer, |view| {
                        let view =
                            stretcher.fit(&context.engine, (view, picture.id), layout.size());
                        write(Some((view, picture.id)))
                    })
                })
                .map_err(|cause| format!("On the second input: {cause}"))?,
            _ => write(None),
        }
        .map(|()| Outcome::Filtered)
    }
}
