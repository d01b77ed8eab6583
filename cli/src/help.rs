//! Help, the man page and completions, with the settings and presets that the elements report.

use std::fmt::Write;

use anyhow::Result;
use clap::Command;
use clap::builder::PossibleValuesParser;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use gst::prelude::*;

use crate::verbs::{VERBS, Verb};
use crate::{presets, settings};

/// Adds the examples, settings and presets.
pub fn described(command: Command) -> Result<Command> {
    let _shipped = presets::unpack();
    let first_examples = VERBS.iter().map(|verb| example(verb, verb.examples[0]));
    let mut command = command.after_help(format!(
        "Examples:\n{}\n`edgeaware VERB --help` lists a verb's options, settings and presets.",
        first_examples.collect::<String>()
    ));
    for verb in VERBS {
        let mut text = "Examples:\n".to_owned();
        text.extend(verb.examples.iter().map(|arguments| example(verb, arguments)));
        text += &match verb.line {
            Some(line) => settings_and_presets(verb, &gst::parse::launch(line)?)?,
            None => elements()?,
        };
        command = command.mut_subcommand(verb.name, |subcommand| subcommand.after_help(text));
    }
    Ok(command)
}

fn example(verb: &Verb, arguments: &str) -> String {
    format!("  edgeaware {} {arguments}\n", verb.name)
}

fn changeable(verb: &Verb, element: &gst::Element) -> Vec<glib::ParamSpec> {
    settings::all(element).into_iter().filter(|spec| !verb.fixed.contains(&spec.name())).collect()
}

/// clap wraps a line of help at the indent that it starts with.
fn settings_and_presets(verb: &Verb, element: &gst::Element) -> Result<String> {
    let mut text = format!("\nSettings of {}, for --set:\n", settings::kind(element));
    for spec in &changeable(verb, element) {
        let value = settings::show(&element.property_value(spec.name()));
        writeln!(text, "  {}={value}  ({})", spec.name(), settings::allowed(spec))?;
        writeln!(text, "      {}", spec.blurb().unwrap_or_default())?;
        for choice in settings::choices(spec) {
            writeln!(text, "        {}: {}", choice.nick(), choice.name())?;
        }
    }
    text += "\nPresets, for --preset:\n";
    for name in presets::names(element) {
        let comment = presets::comment(element, &name).unwrap_or_default();
        writeln!(text, "  {name:<14}{comment}")?;
    }
    Ok(text)
}

fn elements() -> Result<String> {
    let mut text = "\nBuilt-in elements:\n".to_owned();
    for factory in gst::Registry::get().features_by_plugin("edgeaware") {
        let element = gst::ElementFactory::make(&factory.name()).build()?;
        let about = element.metadata(gst::ELEMENT_METADATA_DESCRIPTION).unwrap_or_default();
        let settings: Vec<_> = settings::all(&element).iter().map(|spec| spec.name()).collect();
        writeln!(text, "  {}\n      {about}", factory.name())?;
        writeln!(text, "      Settings: {}", settings.join(", "))?;
        writeln!(text, "      Presets: {}", presets::names(&element).join(", "))?;
    }
    Ok(
        text + "\n--set and --preset go to each element that has them, --set ELEMENT.NAME=VALUE to one."
    )
}

/// One page, with a section for each verb.
pub fn manual(command: Command) -> Result<Vec<u8>> {
    let mut command = described(command)?;
    command.build();
    let (mut page, man) = (Vec::new(), Man::new(command.clone()));
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    let mut roff = Roff::new();
    roff.control("nh", []).control("na", []);
    for verb in VERBS.iter().filter_map(|verb| command.find_subcommand(verb.name)) {
        roff.control("SH", [verb.get_name().to_uppercase().as_str()]);
        // `man` wraps the lines of the help itself, each at its own indent.
        let help = verb.clone().term_width(0).next_line_help(true).render_help().to_string();
        for line in help.lines() {
            let indent = (line.len() - line.trim_start().len()).to_string();
            roff.control("RS", [indent.as_str()])
                .text([roman(line.trim_start())])
                .control("RE", []);
        }
    }
    roff.to_writer(&mut page)?;
    Ok(page)
}

pub fn completions(mut command: Command, shell: clap_complete::Shell) -> Result<Vec<u8>> {
    let _shipped = presets::unpack();
    for verb in VERBS {
        let Some(line) = verb.line else { continue };
        let element = gst::parse::launch(line)?;
        let presets = presets::names(&element);
        let starts = changeable(verb, &element).into_iter().map(|spec| format!("{}=", spec.name()));
        command = command.mut_subcommand(verb.name, |subcommand| {
            subcommand
                .mut_arg("preset", |arg| arg.value_parser(PossibleValuesParser::new(presets)))
                .mut_arg("set", |arg| arg.value_parser(PossibleValuesParser::new(starts)))
        });
    }
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "edgeaware", &mut script);
    Ok(script)
}
