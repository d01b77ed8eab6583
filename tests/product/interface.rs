//! Holds the released interface, and its reference page, to what the plugin really has.
//!
//! After a deliberate addition, `UPDATE=1 make test` rewrites both. A line of `interface.txt` may
//! only be added or widened: pipelines depend on each one.

use std::fmt::Write;

use gst::prelude::*;

use crate::user::PROJECT;

pub fn elements() -> Vec<gst::Element> {
    crate::support::init();
    let mut names: Vec<_> =
        gst::Registry::get().features_by_plugin("edgeaware").iter().map(|f| f.name()).collect();
    names.sort();
    names.iter().map(|name| gst::ElementFactory::make(name).build().unwrap()).collect()
}

pub fn own_properties(element: &gst::Element) -> Vec<glib::ParamSpec> {
    element
        .list_properties()
        .iter()
        .filter(|spec| spec.owner_type() == element.type_())
        .cloned()
        .collect()
}

fn values(spec: &glib::ParamSpec) -> Vec<(i32, String, String)> {
    let class = glib::EnumClass::with_type(spec.value_type());
    let values = class.iter().flat_map(|class| class.values());
    values.map(|value| (value.value(), value.nick().into(), value.name().into())).collect()
}

fn range(spec: &glib::ParamSpec) -> String {
    if let Some(spec) = spec.downcast_ref::<glib::ParamSpecDouble>() {
        format!("double, {} to {}", spec.minimum(), spec.maximum())
    } else if let Some(spec) = spec.downcast_ref::<glib::ParamSpecUInt>() {
        format!("uint, {} to {}", spec.minimum(), spec.maximum())
    } else if spec.is::<glib::ParamSpecEnum>() {
        "enum".into()
    } else if spec.is::<glib::ParamSpecBoolean>() {
        "boolean".into()
    } else {
        "string".into()
    }
}

fn default(spec: &glib::ParamSpec) -> String {
    let value = spec.default_value();
    match glib::EnumValue::from_value(value) {
        _ if !spec.flags().contains(glib::ParamFlags::WRITABLE) => "read-only".into(),
        Some((_, value)) => value.nick().into(),
        None => (value.get::<f64>().map(|number| number.to_string()))
            .or(value.get::<String>())
            .unwrap_or_else(|_| value.serialize().unwrap().into()),
    }
}

/// The shipped presets' names and comments.
pub fn shipped_presets(element: &gst::Element) -> Vec<(String, glib::KeyFile)> {
    let file = glib::KeyFile::new();
    file.load_from_file(
        format!("{PROJECT}/presets/{}.prs", element.type_()),
        glib::KeyFileFlags::NONE,
    )
    .unwrap();
    file.groups().iter().skip(1).map(|name| (name.to_string(), file.clone())).collect()
}

fn compare(path: &str, actual: &str) {
    let full = format!("{PROJECT}/{path}");
    if std::env::var_os("UPDATE").is_some() {
        std::fs::write(&full, actual).unwrap();
    }
    let recorded = std::fs::read_to_string(full).unwrap();
    let only_in = |a: &str, b: &str| {
        a.lines()
            .filter(|line| !b.lines().any(|other| other == *line))
            .collect::<Vec<_>>()
            .join("\n")
    };
    assert!(
        recorded == actual,
        "{path} has:\n{}\nThe plugin has:\n{}",
        only_in(&recorded, actual),
        only_in(actual, &recorded)
    );
}

#[test]
fn the_interface_is_as_released() -> std::fmt::Result {
    let mut record = String::new();
    for element in elements() {
        let name = element.factory().unwrap().name();
        writeln!(record, "{name} type {}", element.type_())?;
        for pad in element.pad_template_list() {
            for caps in pad.caps().iter() {
                writeln!(record, "{name} pad {} {:?} {caps}", pad.name_template(), pad.presence())?;
            }
        }
        for spec in own_properties(&element) {
            writeln!(
                record,
                "{name} property {}: {}, {}",
                spec.name(),
                range(&spec),
                default(&spec)
            )?;
            for (number, nick, _) in values(&spec) {
                writeln!(record, "{name} value {}: {number} {nick}", spec.name())?;
            }
        }
        for (preset, file) in shipped_presets(&element) {
            let keys = file.keys(&preset).unwrap();
            let settings: Vec<_> = keys
                .iter()
                .skip(1)
                .map(|key| format!("{key}={}", file.value(&preset, key).unwrap()))
                .collect();
            writeln!(record, "{name} preset {preset}: {}", settings.join(" "))?;
        }
    }
    compare("tests/product/interface.txt", &record);
    Ok(())
}

fn write_properties(page: &mut String, specs: &[glib::ParamSpec]) -> std::fmt::Result {
    writeln!(page, "| property | type | default | |\n|---|---|---|---|")?;
    for spec in specs {
        let choices: String =
            values(spec).iter().map(|(_, nick, text)| format!("<br>`{nick}`: {text}")).collect();
        let (name, blurb) = (spec.name(), spec.blurb().unwrap());
        writeln!(page, "| `{name}` | {} | {} | {blurb}{choices} |", range(spec), default(spec))?;
    }
    Ok(())
}

#[test]
fn the_reference_page_is_current() -> std::fmt::Result {
    let mut page = String::from(
        "# Properties and presets\n\n[Elements](elements.md) says what each filter computes. This page is \
         written from the plugin by\n`UPDATE=1 make test`.\n",
    );
    let (all, is_shared) = (elements(), |spec: &glib::ParamSpec| {
        ["n-threads", "qos", "holes", "rectangles"].contains(&spec.name())
            || spec.name().starts_with("region")
    });
    page += "\n## Shared by the elements\n\nAll have `n-threads` and `qos`. All but `dofpdemosaic` have the rest, \
             which choose [regions and holes](elements.md#regions-and-holes).\n\n";
    let mut shared = own_properties(&all[1]);
    shared.retain(is_shared);
    write_properties(&mut page, &shared)?;
    for element in all {
        let factory = element.factory().unwrap();
        writeln!(page, "\n## {}\n\n{}.\n", factory.name(), factory.description())?;
        let mut own = own_properties(&element);
        own.retain(|spec| !is_shared(spec));
        write_properties(&mut page, &own)?;
        writeln!(page, "\n| `@preset=` | |\n|---|---|")?;
        for (preset, file) in shipped_presets(&element) {
            writeln!(page, "| `{preset}` | {} |", file.value(&preset, "_meta/comment").unwrap())?;
        }
    }
    compare("docs/reference.md", &page);
    Ok(())
}
