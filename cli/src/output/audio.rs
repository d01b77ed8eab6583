//! Carries an input's audio over with GStreamer, where there is no ffmpeg.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use anyhow::{Context, Result};
use gst::prelude::*;

use crate::input::Container;
use crate::output::Format;
use crate::stage::{self, Stage};
use crate::{console, decodebin};

/// The audio gets a demuxer of its own, so it never waits in a queue for the slower video.
pub fn add(stage: &Stage, input: &Container, format: Format) -> Result<()> {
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

    let taken = muxer.pad_template("audio_%u").context("the muxer takes no audio")?.caps().clone();
    let copied = taken.clone();
    decodebin::choose_tracks(&decoder, move |_, caps, _| {
        is_audio(caps) && !caps.is_subset(&copied)
    });
    decoder.connect_pad_added(move |decoder, pad| {
        if let Err(error) = carry(decoder, pad, &muxer, &taken, format) {
            gst::element_error!(decoder, gst::CoreError::Failed, ("{error:#}"));
        }
    });

    // The muxer takes no more tracks once it has a frame of each, so the video waits.
    let is_complete = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&is_complete);
    decoder.connect_no_more_pads(move |_| flag.store(true, SeqCst));
    stage.start(gst::State::Paused)?;
    while !is_complete.load(SeqCst) {
        stage.check(gst::ClockTime::MSECOND)?;
    }
    Ok(())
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
        branch.link_pads(None, muxer, Some("audio_%u"))?;
    }
    branch.sync_state_with_parent()?;
    pad.link(&branch.sink_pads()[0])?;
    Ok(())
}
