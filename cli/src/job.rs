//! Takes one input through the filter to its output.

use std::io::IsTerminal;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::arguments::Options;
use crate::batch::Batch;
use crate::faces::Faces;
use crate::filter::Filter;
use crate::findings::Findings;
use crate::frame::{self, Frames};
use crate::input::{self, Facts};
use crate::output::{self, Format, Output};
use crate::{compare, console};

pub fn run(input: &Path, filter: &Filter, options: &Options, batch: &mut Batch) -> Result<()> {
    let (frames, facts) = input::open(input, options.raw, options.cut)?;
    let guide = options.guide.as_deref().map(|path| input::open(path, None, options.cut));
    let (guide, _guide_facts) = guide.transpose()?.unzip();
    let failure = || format!("cannot filter {}", input.display());
    let output = batch.output(input, facts.is_still).with_context(failure)?;
    let file = output.as_ref().map(|(path, format)| (path.as_path(), *format));
    process(frames, facts, guide, filter, options, file).with_context(failure)?;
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
    let cut = options.cut;
    ensure!(!facts.is_still || cut.start.is_zero(), "--start is for videos, and it is a picture");
    let is_one_frame = facts.is_still || file.is_some_and(|(_, format)| format.is_picture());
    frames = cut.before_filter(frames, is_one_frame);
    let faces = filter.hides_faces().then(Faces::default);
    if let Some(faces) = &faces {
        facts.drop_tags();
        frames = faces.mark(frames)?;
    }
    let stage = filter.build(is_one_frame)?;
    let findings = Findings::new(stage.pipeline());
    let apply = |frames| filter.apply(stage, frames, guide);
    frames = if options.compare { compare::side_by_side(frames, apply) } else { apply(frames) };
    frames = findings.clone().watch(cut.after_filter(frames));

    let is_cut = !cut.start.is_zero() || cut.duration.is_some();
    let none = if is_cut { "it has no frame in that time" } else { "the filter gave no picture" };
    let (first, frames) = frame::peek(frames, none)?;
    match file {
        Some((path, format)) => {
            let rest = facts.duration.map(|all| all.saturating_sub(cut.start));
            let frames =
                with_progress(frames, is_one_frame, rest.into_iter().chain(cut.duration).min());
            Output { path, format, input: &facts, options }.save(&first, frames)?;
        }
        None => output::window::show(first, frames, &facts, options.sink.as_deref())?,
    }
    if let Some(faces) = faces {
        faces.report();
        if options.compare && file.is_some() {
            console::warn("with --compare, the left half shows the faces");
        }
    }
    let line = findings.line();
    if !line.is_empty() && std::io::stderr().is_terminal() {
        console::tell(line);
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
