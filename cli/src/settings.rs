//! Sets elements' properties and presets from text, and names the nearest right word for a wrong one.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, anyhow, bail, ensure};
use gst::prelude::*;

use crate::presets;

pub fn kind(element: &gst::Element) -> String {
    element.factory().map_or_else(|| element.name(), |factory| factory.name()).into()
}

/// The properties that change the result.
pub fn all(element: &gst::Element) -> Vec<glib::ParamSpec> {
    let is_setting = |spec: &&glib::ParamSpec| {
        spec.flags().contains(glib::ParamFlags::READWRITE)
            && !spec.flags().contains(glib::ParamFlags::CONSTRUCT_ONLY)
            && !["GstObject", "GstBaseTransform", "GstAggregator"]
                .contains(&spec.owner_type().name())
            && spec.name() != "qos"
    };
    element.list_properties().iter().filter(is_setting).cloned().collect()
}

pub fn choices(spec: &glib::ParamSpec) -> Vec<glib::EnumValue> {
    glib::EnumClass::with_type(spec.value_type()).map_or(Vec::new(), |class| class.values().into())
}

fn range(spec: &glib::ParamSpec) -> Option<RangeInclusive<f64>> {
    macro_rules! of {
        ($kind:ty) => {
            spec.downcast_ref::<$kind>().map(|spec| spec.minimum().into()..=spec.maximum().into())
        };
    }
    use glib::{ParamSpecDouble, ParamSpecFloat, ParamSpecInt, ParamSpecUInt};
    of!(ParamSpecDouble).or(of!(ParamSpecFloat)).or(of!(ParamSpecUInt)).or(of!(ParamSpecInt))
}

pub fn allowed(spec: &glib::ParamSpec) -> String {
    if let Some(range) = range(spec) {
        let is_whole = [glib::Type::U32, glib::Type::I32].contains(&spec.value_type());
        let kind = if is_whole { "a whole number, " } else { "" };
        format!("{kind}{} to {}", range.start(), range.end())
    } else if spec.is::<glib::ParamSpecEnum>() {
        choices(spec).iter().map(|choice| choice.nick()).collect::<Vec<_>>().join(", ")
    } else if spec.is::<glib::ParamSpecBoolean>() {
        "true, false".into()
    } else if spec.is::<glib::ParamSpecString>() {
        "text".into()
    } else {
        format!("a {}", spec.value_type())
    }
}

pub fn show(value: &glib::Value) -> String {
    if let Ok(number) = value.get::<f64>() {
        number.to_string()
    } else if let Ok(text) = value.get::<Option<String>>() {
        text.unwrap_or_default()
    } else {
        value.serialize().map_or_else(|_| String::new(), String::from)
    }
}

/// `what` is a sentence such as "there is no x".
fn with_nearest(what: String, word: &str, words: impl Iterator<Item = String>) -> anyhow::Error {
    let likeness = |other: &String| strsim::jaro_winkler(&word.to_lowercase(), other);
    match words.max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => anyhow!("{what}; did you mean '{nearest}'?"),
        None => anyhow!(what),
    }
}

fn kinds(elements: &[gst::Element]) -> String {
    elements.iter().map(kind).collect::<Vec<_>>().join(" ! ")
}

/// GObject would only print a warning for a value out of range, and go on without it.
fn value(spec: &glib::ParamSpec, text: &str) -> Result<glib::Value> {
    let wrong = || format!("{} cannot be '{text}': it takes {}", spec.name(), allowed(spec));
    let Ok(value) = glib::Value::deserialize_with_pspec(text, spec) else {
        let nicks = choices(spec).into_iter().map(|choice| choice.nick().to_owned());
        return Err(with_nearest(wrong(), text, nicks));
    };
    if let Some(range) = range(spec) {
        ensure!(range.contains(&value.transform::<f64>()?.get()?), wrong());
    }
    Ok(value)
}

/// Applies `NAME=VALUE` to each element that has it, or `ELEMENT.NAME=VALUE`.
pub fn set(elements: &[gst::Element], assignment: &str, fixed: &[&str]) -> Result<()> {
    let (name, text) = assignment
        .split_once('=')
        .with_context(|| format!("--set takes NAME=VALUE, not '{assignment}'"))?;
    let (mut chosen, mut name) = (elements.to_vec(), name.replace('_', "-"));
    if let Some((owner, property)) = name.clone().split_once('.') {
        chosen.retain(|element| kind(element) == owner || element.name() == owner);
        if chosen.is_empty() {
            let what = format!("the filter has no element '{owner}'");
            return Err(with_nearest(what, owner, elements.iter().map(kind)));
        }
        name = property.into();
    }
    ensure!(!fixed.contains(&name.as_str()), "{name} cannot be changed with this verb");

    let mut is_known = false;
    for element in &chosen {
        if let Some(spec) = all(element).iter().find(|spec| spec.name() == name) {
            element.set_property_from_value(&name, &value(spec, text)?);
            is_known = true;
        }
    }
    if is_known { Ok(()) } else { Err(unknown_setting(&chosen, &name)) }
}

fn unknown_setting(elements: &[gst::Element], name: &str) -> anyhow::Error {
    let names = elements.iter().flat_map(all).map(|spec| spec.name().to_owned());
    with_nearest(format!("{} has no setting '{name}'", kinds(elements)), name, names)
}

/// Loads it into each element that has it.
pub fn load_preset(elements: &[gst::Element], name: &str) -> Result<()> {
    let owners: Vec<_> =
        elements.iter().filter(|e| presets::names(e).iter().any(|own| own == name)).collect();
    if owners.is_empty() {
        let what = format!("{} has no preset '{name}'", kinds(elements));
        return Err(with_nearest(what, name, elements.iter().flat_map(presets::names)));
    }
    for presets in owners.into_iter().filter_map(|e| e.dynamic_cast_ref::<gst::Preset>()) {
        presets.load_preset(name)?;
    }
    Ok(())
}

/// Finds the wrong names and values in a gst-launch line, whose parser suggests nothing and lets
/// values out of range pass. Any other syntax is left to that parser.
pub fn check_line(line: &str) -> Result<()> {
    let words = glib::shell_parse_argv(line).unwrap_or_default();
    let (mut element, mut is_after_link) = (None, true);
    for word in words.iter().map(|word| word.to_string_lossy()) {
        let is_name = |text: &str| {
            !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
        };
        match (word.split_once('='), &element) {
            (Some(("@preset", name)), Some(element)) if is_name(name) => {
                load_preset(std::slice::from_ref(element), name)?;
            }
            (Some((name, text)), Some(element)) if is_name(name) && !text.contains('!') => {
                let Some(spec) = element.find_property(name) else {
                    return Err(unknown_setting(std::slice::from_ref(element), name));
                };
                if range(&spec).is_some() || spec.is::<glib::ParamSpecEnum>() {
                    value(&spec, text)?;
                }
            }
            _ if is_after_link && is_name(&word) => element = Some(make(&word)?),
            _ => element = None,
        }
        is_after_link = word == "!";
    }
    Ok(())
}

fn make(name: &str) -> Result<gst::Element> {
    if let Ok(element) = gst::ElementFactory::make(name).build() {
        return Ok(element);
    }
    let factories = gst::Registry::get().features(gst::ElementFactory::static_type());
    let names = factories.into_iter().map(|factory| factory.name().into());
    bail!(with_nearest(format!("there is no element '{name}'"), name, names))
}
