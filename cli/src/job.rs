//! Takes one input through the filter to its output.

use std::path::Path;

use anyhow::{Context, Result};

use crate::arguments::Options;
use crate::batch::Batch;
use crate::faces::Faces;
use crate::filter::Filter;
use crate::frame::{self, Frames};
use crate::input::{self, Facts};
use crate::output::{self, Format};
use crate::{compare, console};

pub fn run(input: &Path, filter: &Filter, options: &Options, batch: &mut Batch) -> Result<()> {
    let (frames, facts) = input::open(input, options.raw)?;
    let guide = options.guide.as_deref().map(|guide| input::open(guide, None)).transpose()?;
    let failure = || format!("cannot filter {}", input.display());
    let output = batch.output(input, facts.is_still).with_context(failure)?;
    let file = output.as_ref().map(|(path, format)| (path.as_path(), *format));
    process(frames, facts, guide.map(|(frames, _)| frames), filter, options, file)
        .with_context(failure)?;
    if let Some((path, _)) = output {
        batch.record(path);
    }
    Ok(())
}

fn process(
    mut frames: Frames,
    mut facts: Facts,
    guide: Option<Frames>,
    filter: &Filter,
    options: &Options,
    file: Option<(&Path, Format)>,
) -> Result<()> {
    let is_one_frame = facts.is_still || file.is_some_and(|(_, format)| format.is_picture());
    if is_one_frame {
        frames = Box::new(frames.take(1));
    }
    let faces = filter.hides_faces().then(Faces::default);
    if let Some(faces) = &faces {
        facts.drop_tags();
        frames = faces.mark(frames)?;
    }
    let apply = |frames| filter.apply(frames, guide, is_one_frame);
    frames = if options.compare { compare::side_by_side(frames, apply)? } else { apply(frames)? };

    let (first, frames) = frame::peek(frames, "the filter gave no picture")?;
    match file {
        Some((path, format)) => {
            let frames = with_progress(frames, is_one_frame, facts.duration);
            output::save(&first, frames, &facts, path, format, options.quality)?;
        }
        None => output::window::show(first, frames, &facts, options.sink.as_deref())?,
    }
    if let Some(faces) = faces {
        faces.report();
        if options.compare && file.is_some() {
            console::warn("with --compare, the left half shows the faces");
        }
    }
    Ok(())
}

fn with_progress(frames: Frames, is_one_frame: bool, duration: Option<gst::ClockTime>) -> Frames {
    Box::new(frames.inspect(move |frame| {
        let Ok(frame) = frame else { return };
        let share = duration.map(|all| frame.time().seconds_f64() / all.seconds_f64());
        console::advance(if is_one_frame { Some(1.0) } else { share });
    }))
}
