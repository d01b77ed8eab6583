//! Keeps an element's name and parent out of its presets.
//!
//! By default `GstPreset` saves those too. Loading then renames the element, so that two elements
//! with one preset clash in a bin. The bindings offer no way to override this.

#![allow(unsafe_code)]

use glib::translate::{IntoGlib, from_glib_borrow};
use gst::prelude::*;

pub fn restrict_to_settings(element_type: glib::Type) {
    let class = glib::Class::<gst::Element>::from_type(element_type).expect("it is an element");
    let class = std::ptr::from_ref::<glib::Class<_>>(&class).cast_mut().cast();
    // SAFETY: the class is initialised and static, it has its own copy of the interface's table,
    // and no instance can use that table before the element is registered.
    unsafe {
        let table =
            glib::gobject_ffi::g_type_interface_peek(class, gst::Preset::static_type().into_glib());
        let table = table.cast::<gst::ffi::GstPresetInterface>().as_mut().expect("it has presets");
        table.get_property_names = Some(property_names);
    }
}

unsafe extern "C" fn property_names(
    preset: *mut gst::ffi::GstPreset,
) -> *mut *mut std::ffi::c_char {
    // SAFETY: GStreamer passes a live instance.
    let preset = unsafe { from_glib_borrow::<_, gst::Preset>(preset) };
    let specs = preset.list_properties();
    let settings = specs.iter().filter(|spec| {
        spec.flags().contains(glib::ParamFlags::READWRITE)
            && spec.owner_type() != gst::Object::static_type()
    });
    settings.map(|spec| glib::GString::from(spec.name())).collect::<glib::StrV>().into_raw()
}
