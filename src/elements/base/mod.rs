//! What all elements share, so that each is little more than its properties and a call to its
//! filter.

pub mod allocation;
pub mod controls;
mod filter;
pub mod formats;
pub mod in_place;
mod lateness;
pub mod layout;
mod mapping;
pub mod output;
mod picture;
pub mod presets;
mod processor;
pub mod properties;
mod registration;
pub mod selection;
mod strides;
mod timeline;
pub mod two_inputs;

use gst::prelude::*;
use gst::subclass::prelude::*;

pub use filter::{Context, Filter};
pub use properties::Properties;
pub(super) use registration::{element, property_enum};

/// An element's identity and properties.
pub trait Element: Sized + 'static {
    type Settings: Clone + Default + Send + 'static;

    const NAME: &'static str;
    const TITLE: &'static str;
    const DESCRIPTION: &'static str;
    const CLASSIFICATION: &'static str = "Filter/Effect/Video";
    /// Then it has regions and holes.
    const FILTERS_IN_PLACE: bool = true;

    /// Its own, without those that elements share. Their defaults are those of `Settings`.
    fn properties(list: &mut Properties<Self::Settings>);
}

/// An element's per-class data. `element!` implements it.
pub trait Registered: Element {
    fn class() -> &'static Class<Self::Settings>;
}

pub struct Class<S> {
    pub properties: Properties<S>,
    pub metadata: gst::subclass::ElementMetadata,
    pub templates: Vec<gst::PadTemplate>,
    pub log: gst::DebugCategory,
}

impl<S: Default + 'static> Class<S> {
    pub fn new<E: Element<Settings = S>>(
        templates: Vec<gst::PadTemplate>,
        parent: glib::Type,
    ) -> Self {
        let mut properties = Properties::new(E::properties);
        if E::FILTERS_IN_PLACE {
            properties.selection();
        }
        if !parent.is_a(gst_base::BaseTransform::static_type()) {
            properties.qos();
        }
        let author = "The edgeaware authors";
        let metadata = gst::subclass::ElementMetadata::new(
            E::TITLE,
            E::CLASSIFICATION,
            E::DESCRIPTION,
            author,
        );
        let log = gst::DebugCategory::new(E::NAME, gst::DebugColorFlags::empty(), Some(E::TITLE));
        Self { properties, metadata, templates, log }
    }
}

/// Posts why a stream cannot be filtered.
pub fn refuse(element: &impl IsA<gst::Element>, cause: &str) -> gst::FlowError {
    gst::element_error!(element.as_ref(), gst::StreamError::Format, ("{cause}"));
    gst::FlowError::Error
}

/// Posts a warning about a stream that goes on all the same.
pub fn warn(element: &impl IsA<gst::Element>, cause: &str) {
    gst::element_warning!(element.as_ref(), gst::StreamError::Format, ("{cause}"));
}

/// The warnings that have been posted since the element started.
#[derive(Default)]
pub struct Warnings(Vec<&'static str>);

impl Warnings {
    pub fn once(&mut self, element: &gst::Element, cause: &'static str) {
        if !self.0.contains(&cause) {
            self.0.push(cause);
            warn(element, cause);
        }
    }
}

/// Names the bounds that let generic code act as a subclass of `$parent`.
macro_rules! subclass_of {
    ($name:ident, $parent:ty) => {
        pub trait $name:
            GstObjectImpl
            + ObjectSubclass<
                ParentType = $parent,
                Type: IsA<$parent> + IsA<gst::Element> + IsA<gst::Object> + IsA<glib::Object>,
            >
        {
        }

        impl<T: GstObjectImpl + ObjectSubclass<ParentType = $parent>> $name for T where
            T::Type: IsA<$parent> + IsA<gst::Element> + IsA<gst::Object> + IsA<glib::Object>
        {
        }
    };
}
subclass_of!(Transform, gst_base::BaseTransform);
subclass_of!(Aggregator, gst_base::Aggregator);
