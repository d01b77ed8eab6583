//! The GObject boilerplate, written once.

/// Makes `$element` the GObject type `$type_name`, run by `$base`, and defines `register`.
macro_rules! element {
    ($element:ty, $type_name:literal, $base:ty, $parent:ty) => {
        mod object {
            use gst::subclass::prelude::*;
            use std::sync::LazyLock;
            use $crate::elements::base::{Class, Element, Registered};

            use super::*;

            type Base = $base;

            glib::wrapper! {
                pub struct Object(ObjectSubclass<Base>)
                    @extends $parent, gst::Element, gst::Object,
                    @implements gst::Preset;
            }

            impl Registered for $element {
                fn class() -> &'static Class<Self::Settings> {
                    static CLASS: LazyLock<Class<<$element as Element>::Settings>> =
                        LazyLock::new(|| {
                            let parent = <$parent as glib::prelude::StaticType>::static_type();
                            Class::new::<$element>(Base::templates(), parent)
                        });
                    &CLASS
                }
            }

            #[glib::object_subclass]
            impl ObjectSubclass for Base {
                const NAME: &'static str = $type_name;
                type Type = Object;
                type ParentType = $parent;
                type Interfaces = (gst::Preset,);
            }

            impl ObjectImpl for Base {
                fn properties() -> &'static [glib::ParamSpec] {
                    <$element>::class().properties.specs()
                }

                fn set_property(&self, _: usize, value: &glib::Value, spec: &glib::ParamSpec) {
                    self.controls().set(spec, value);
                }

                fn property(&self, _: usize, spec: &glib::ParamSpec) -> glib::Value {
                    self.controls().get(spec)
                }

                fn constructed(&self) {
                    self.parent_constructed();
                    self.set_up();
                }
            }

            impl GstObjectImpl for Base {}
            impl PresetImpl for Base {}
        }

        pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
            let name = <$element as $crate::elements::base::Element>::NAME;
            let object = <object::Object as glib::prelude::StaticType>::static_type();
            $crate::elements::base::presets::restrict_to_settings(object);
            gst::Element::register(Some(plugin), name, gst::Rank::NONE, object)
        }
    };
}
pub(in crate::elements) use element;

/// Defines the public GLib face of one of a filter's enums. Values count from 0 in this order,
/// so new ones go last.
macro_rules! property_enum {
    (
        $(#[$doc:meta])*
        $name:ident, $type_name:literal, $inner:ty {
            $($variant:ident = $nick:literal: $text:literal,)+
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum)]
        #[enum_type(name = $type_name)]
        #[non_exhaustive]
        pub enum $name {
            $(
                #[doc = $text]
                #[enum_value(name = $text, nick = $nick)]
                $variant,
            )+
        }

        impl $crate::elements::base::properties::Choice for $inner {
            type Public = $name;

            fn from_public(value: $name) -> Self {
                match value {
                    $($name::$variant => Self::$variant,)+
                }
            }

            fn to_public(self) -> $name {
                match self {
                    $(Self::$variant => $name::$variant,)+
                }
            }
        }
    };
}
pub(in crate::elements) use property_enum;
