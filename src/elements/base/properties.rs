//! Declares GObject properties as fields of a settings struct, one call each.

use std::ops::RangeInclusive;

use glib::value::FromValue;
use gst::prelude::*;

use super::selection;

/// Everything that a frame needs to know of the properties.
#[derive(Clone)]
pub struct Values<S> {
    pub settings: S,
    pub selection: selection::Settings,
    pub threads: u32,
    qos: bool,
}

impl<S: Default> Default for Values<S> {
    fn default() -> Self {
        Self {
            settings: S::default(),
            selection: selection::Settings::default(),
            threads: 0,
            qos: true,
        }
    }
}

/// A filter's enum that has a GLib face. `property_enum!` implements it.
pub trait Choice: Copy + 'static {
    type Public: StaticType
        + ToValue
        + for<'a> FromValue<'a>
        + glib::translate::FromGlib<i32>
        + glib::translate::IntoGlib<GlibType = i32>;

    fn from_public(value: Self::Public) -> Self;
    fn to_public(self) -> Self::Public;
}

type Field<S, T> = fn(&mut S) -> &mut T;
/// Writes a value if one is given, and returns the current one.
type Access<S> = Box<dyn Fn(&mut Values<S>, Option<&glib::Value>) -> glib::Value + Send + Sync>;

pub struct Properties<S> {
    specs: Vec<glib::ParamSpec>,
    access: Vec<Access<S>>,
}

const MAX_THREADS: u32 = 1024;

impl<S: Default + 'static> Properties<S> {
    pub fn new(declare: fn(&mut Self)) -> Self {
        let mut list = Self { specs: Vec::new(), access: Vec::new() };
        declare(&mut list);
        let spec = glib::ParamSpecUInt::builder("n-threads").maximum(MAX_THREADS);
        let blurb = "Most threads to use for one frame; 0 is automatic. The result is the same";
        list.add(live(spec, "n-threads", blurb).build(), |values| &mut values.threads);
        list
    }

    pub fn double(
        &mut self,
        name: &str,
        range: RangeInclusive<f64>,
        field: Field<S, f64>,
        blurb: &str,
    ) {
        let spec =
            glib::ParamSpecDouble::builder(name).minimum(*range.start()).maximum(*range.end());
        let spec = live(spec.default_value(*field(&mut S::default())), name, blurb).build();
        self.add(spec, move |values| field(&mut values.settings));
    }

    pub fn uint(
        &mut self,
        name: &str,
        range: RangeInclusive<u32>,
        field: Field<S, u32>,
        blurb: &str,
    ) {
        let spec = glib::ParamSpecUInt::builder(name).minimum(*range.start()).maximum(*range.end());
        let spec = live(spec.default_value(*field(&mut S::default())), name, blurb).build();
        self.add(spec, move |values| field(&mut values.settings));
    }

    pub fn boolean(&mut self, name: &str, field: Field<S, bool>, blurb: &str) {
        let spec = glib::ParamSpecBoolean::builder(name).default_value(*field(&mut S::default()));
        self.add(live(spec, name, blurb).build(), move |values| field(&mut values.settings));
    }

    /// Setting NULL restores the default, and backslashes are dropped.
    pub fn string(&mut self, name: &str, field: Field<S, String>, blurb: &str) {
        let default = field(&mut S::default()).clone();
        let spec = glib::ParamSpecString::builder(name).default_value(default.as_str());
        self.specs.push(live(spec, name, blurb).build());
        self.access.push(Box::new(move |values, new| {
            let text = field(&mut values.settings);
            if let Some(new) = new {
                // GstPreset escapes commas and spaces twice when it saves, and unescapes them once.
                *text = checked::<Option<&str>>(new).unwrap_or(&default).replace('\\', "");
            }
            text.to_value()
        }));
    }

    pub fn choice<T: Choice>(&mut self, name: &str, field: Field<S, T>, blurb: &str) {
        let default = field(&mut S::default()).to_public();
        let spec = glib::ParamSpecEnum::builder_with_default(name, default);
        self.specs.push(live(spec, name, blurb).build());
        self.access.push(Box::new(move |values, new| {
            let choice = field(&mut values.settings);
            if let Some(new) = new {
                *choice = T::from_public(checked(new));
            }
            choice.to_public().to_value()
        }));
    }

    /// A value that the element reports and nobody sets.
    pub fn reading(
        &mut self,
        name: &str,
        range: RangeInclusive<f64>,
        field: Field<S, f64>,
        blurb: &str,
    ) {
        let spec =
            glib::ParamSpecDouble::builder(name).minimum(*range.start()).maximum(*range.end());
        let spec = spec.default_value(*field(&mut S::default())).blurb(blurb).read_only().build();
        self.add(spec, move |values| field(&mut values.settings));
    }

    pub fn detail(&mut self, field: Field<S, f64>) {
        let blurb = "How much of the removed detail to put back: 0 smooths, 1 changes nothing, \
                     more enhances texture";
        self.double("detail", 0.0..=20.0, field, blurb);
    }

    pub fn chroma(&mut self, field: Field<S, bool>) {
        self.boolean("chroma", field, "In YUV formats, filter the colour planes as well as luma");
    }

    /// Regions and holes.
    pub fn selection(&mut self) {
        let mut shared = Properties { specs: Vec::new(), access: Vec::new() };
        selection::properties(&mut shared);
        self.specs.extend(shared.specs);
        self.access.extend(shared.access.into_iter().map(|access| -> Access<S> {
            Box::new(move |values, new| {
                let mut own =
                    Values { settings: std::mem::take(&mut values.selection), ..Values::default() };
                let value = access(&mut own, new);
                values.selection = own.settings;
                value
            })
        }));
    }

    /// For an element that does not inherit it.
    pub fn qos(&mut self) {
        let spec = glib::ParamSpecBoolean::builder("qos").default_value(true);
        let spec = live(spec, "qos", "Drop frames that would reach the sink too late").build();
        self.add(spec, |values| &mut values.qos);
    }

    pub fn specs(&self) -> &[glib::ParamSpec] {
        &self.specs
    }

    /// Writes `new` if given, and returns the property's value.
    pub fn access(
        &self,
        spec: &glib::ParamSpec,
        values: &mut Values<S>,
        new: Option<&glib::Value>,
    ) -> glib::Value {
        let index = self.specs.iter().position(|known| known.name() == spec.name());
        self.access[index.expect("GObject passes only our own properties")](values, new)
    }

    fn add<T: ToValue + for<'a> FromValue<'a> + 'static>(
        &mut self,
        spec: glib::ParamSpec,
        field: impl Fn(&mut Values<S>) -> &mut T + Send + Sync + 'static,
    ) {
        self.specs.push(spec);
        self.access.push(Box::new(move |values, new| {
            if let Some(new) = new {
                *field(values) = checked(new);
            }
            field(values).to_value()
        }));
    }
}

fn live<'a, B: ParamSpecBuilderExt<'a>>(builder: B, nick: &'a str, blurb: &'a str) -> B {
    builder.nick(nick).blurb(blurb).controllable().mutable_playing()
}

fn checked<'a, T: FromValue<'a>>(value: &'a glib::Value) -> T {
    value.get().expect("GObject has checked the type")
}
