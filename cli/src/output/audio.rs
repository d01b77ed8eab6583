//! Carries an input's audio over with GStreamer, where there is no ffmpeg.

use std::sync::Mutex;

use anyhow::{Context, Result};
use gst::prelude::*;
use gst::tags::LanguageCode;

use crate::input::Container;
use crate::output::Format;
use crate::stage::{self, Stage};
use crate::{console, decodebin};

/// The audio gets a demuxer of its own, so it never waits in a queue for the slower video.
pub fn add(stage: &Stage, input: &Container, format: Format, is_anonymous: bool) -> Result<()> {
    if input.has_subtitles_or_chapters {
        console::warn(
            "its subtitles or chapters are left out: they need ffmpeg, which is not installed",
        );
    }
    if !input.has_audio {
        return Ok(());
    }
    let [file, decoder] =
        ["filesrc", "decodebin"].map(|kind| gst::ElementFactory::make(kind).name(kind).build());
    let (file, decoder, muxer) = (file?, decoder?, stage.element("muxer"));
    stage.pipeline().add_many([&file, &decoder])?;
    stage.set_file("filesrc", &input.path)?;
    file.link(&decoder)?;

    // From the factory: borrowing webmmux's own template frees it.
    let templates = muxer.factory().into_iter().flat_map(|factory| factory.static_pad_templates());
    let mut templates = templates.filter(|template| template.name_template() == "audio_%u");
    let taken = templates.next().context("the muxer takes no audio")?.caps();
    let copied = taken.clone();
    decodebin::choose_tracks(&decoder, move |caps, _| is_audio(caps) && !caps.is_subset(&copied));
    decoder.connect_pad_added(move |decoder, pad| {
        if is_anonymous {
            pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, keep_only_language);
        }
        if let Err(error) = carry(decoder, pad, &muxer, &taken, format) {
            gst::element_error!(decoder, gst::CoreError::Failed, ("{error:#}"));
        }
    });

    decoder.connect("unknown-type", false, |_| {
        console::warn("an audio track cannot be decoded, and is left out");
        None
    });

    // The muxer takes no more tracks once it has a frame of each, so the video waits.
    let video = stage.element("frames_in").src_pads().remove(0);
    let gate = video.add_probe(gst::PadProbeType::BLOCK_DOWNSTREAM, |_, _| gst::PadProbeReturn::Ok);
    let gate = Mutex::new(gate);
    decoder.connect_no_more_pads(move |_| {
        if let Some(gate) = gate.lock().unwrap().take() {
            video.remove_probe(gate);
        }
    });
    Ok(())
}

fn keep_only_language(_: &gst::Pad, probe: &mut gst::PadProbeInfo) -> gst::PadProbeReturn {
    if let Some(gst::EventView::Tag(event)) = probe.event().map(|event| event.view()) {
        let mut kept = gst::TagList::new();
        if let Some(language) = event.tag().get::<LanguageCode>() {
            kept.make_mut().add::<LanguageCode>(&language.get(), gst::TagMergeMode::Append);
        }
        kept.make_mut().set_scope(event.tag().scope());
        probe.data = Some(gst::PadProbeData::Event(gst::event::Tag::new(kept)));
    }
    gst::PadProbeReturn::Ok
}

fn is_audio(caps: &gst::Caps) -> bool {
    caps.structure(0).is_some_and(|caps| caps.name().starts_with("audio/"))
}

fn carry(
    decoder: &gst::Element,
    pad: &gst::Pad,
    muxer: &gst::Element,
    taken: &gst::Caps,
    format: Format,
) -> Result<()> {
    let caps = pad.current_caps().unwrap_or_else(|| pad.query_caps(None));
    let line = if !is_audio(&caps) {
        "fakesink sync=false async=false".to_owned()
    } else if caps.is_subset(taken) {
        "queue".to_owned()
    } else {
        let (codec, encoder, options) = match format {
            Format::Mkv => ("flac", "flacenc", ""),
            Format::Webm => ("opus", "opusenc", "bitrate=192000"),
            _ => ("aac", "avenc_aac", "bitrate=192000"),
        };
        stage::require(encoder)?;
        console::warn(format!("its audio is converted to {codec}"));
        format!("queue ! audioconvert ! audioresample ! {encoder} {options}")
    };
    let branch = gst::parse::bin_from_description(&line, true)?;
    decoder.parent().and_downcast::<gst::Bin>().context("it was stopped")?.add(&branch)?;
    if is_audio(&caps) {
        let track =
            muxer.request_pad_simple("audio_%u").context("an audio track starts too late")?;
        branch.src_pads()[0].link(&track)?;
    }
    branch.sync_state_with_parent()?;
    pad.link(&branch.sink_pads()[0])?;
    Ok(())
}
