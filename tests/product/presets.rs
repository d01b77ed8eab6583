use gst::prelude::*;

use crate::interface::{elements, own_properties, shipped_presets};
use crate::user::{PROJECT, User, succeed};

/// GLib reads the home folder once, so each test runs its body in a new process that has its own.
/// Returns whether this is that process.
fn as_user(test: &str, prepare: impl FnOnce(&User)) -> bool {
    if std::env::var_os("PRESET_TEST").is_some() {
        return true;
    }
    let user = User::new(test);
    prepare(&user);
    let mut again =
        user.command(std::env::current_exe().unwrap(), &[&"--exact", &format!("presets::{test}")]);
    // No other plugins are needed, and scanning them is slow.
    assert!(
        succeed(again.env("PRESET_TEST", "1").env("GST_PLUGIN_SYSTEM_PATH", ""))
            .contains("1 passed")
    );
    false
}

fn preset(element: &gst::Element) -> &gst::Preset {
    element.dynamic_cast_ref().unwrap()
}

fn settings(element: &gst::Element) -> Vec<String> {
    let read = |spec: &glib::ParamSpec| {
        format!("{}={}", spec.name(), element.property_value(spec.name()).serialize().unwrap())
    };
    own_properties(element).iter().map(read).collect()
}

/// Moves every property that can be set off its default.
fn customise(element: &gst::Element) {
    for spec in own_properties(element)
        .iter()
        .filter(|spec| spec.flags().contains(glib::ParamFlags::WRITABLE))
    {
        let text = if let Some(spec) = spec.downcast_ref::<glib::ParamSpecDouble>() {
            (spec.minimum() + (spec.maximum() - spec.minimum()) / 7.0).to_string()
        } else if let Some(spec) = spec.downcast_ref::<glib::ParamSpecUInt>() {
            (spec.default_value() + 3).to_string()
        } else if let Some(spec) = spec.downcast_ref::<glib::ParamSpecBoolean>() {
            (!spec.default_value()).to_string()
        } else if spec.is::<glib::ParamSpecEnum>() {
            "1".into()
        } else {
            "0, -45, 45, 90".into()
        };
        element.set_property_from_str(spec.name(), &text);
    }
}

#[test]
fn shipped_presets_set_what_they_say() {
    if !as_user("shipped_presets_set_what_they_say", |user| user.install("install")) {
        return;
    }
    for element in elements() {
        assert!(shipped_presets(&element).len() >= 2);
        for (name, file) in shipped_presets(&element) {
            customise(&element);
            preset(&element).load_preset(&name).unwrap();
            for key in file.keys(&name).unwrap().iter().skip(1) {
                let spec =
                    element.find_property(key).unwrap_or_else(|| panic!("{name} sets {key}"));
                let expected =
                    glib::Value::deserialize_with_pspec(&file.value(&name, key).unwrap(), &spec)
                        .unwrap();
                assert_eq!(
                    element.property_value(key).serialize().unwrap(),
                    expected.serialize().unwrap(),
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn a_saved_preset_loads_back_whole() {
    if !as_user("a_saved_preset_loads_back_whole", |user| user.install("install")) {
        return;
    }
    for (saved, loaded) in elements().iter().zip(elements()) {
        customise(saved);
        preset(saved).save_preset("mine").unwrap();
        preset(&loaded).load_preset("mine").unwrap();
        assert_eq!(settings(&loaded), settings(saved));
        assert_ne!(loaded.name(), saved.name());
    }
}

fn copy_saved_presets(user: &User) {
    let folder = user.home.join(".local/share/gstreamer-1.0");
    std::fs::create_dir_all(&folder).unwrap();
    user.run("cp", &[&"-r", &format!("{PROJECT}/tests/product/saved"), &folder.join("presets")]);
}

/// `saved/` holds what the test above saved with version 0.1. Those files never change.
#[test]
fn presets_saved_by_0_1_load_whole() {
    let prepare = |user: &User| {
        copy_saved_presets(user);
        user.install("install");
    };
    if !as_user("presets_saved_by_0_1_load_whole", prepare) {
        return;
    }
    assert_saved_presets_load();
}

/// Properties that came later keep their defaults.
fn assert_saved_presets_load() {
    let mut files = 0;
    for (expected, loaded) in elements().iter().zip(elements()) {
        let (file, path) =
            (glib::KeyFile::new(), format!("{PROJECT}/tests/product/saved/{}.prs", loaded.type_()));
        if file.load_from_file(path, glib::KeyFileFlags::NONE).is_err() {
            continue;
        }
        files += 1;
        customise(expected);
        for spec in own_properties(expected)
            .iter()
            .filter(|spec| spec.flags().contains(glib::ParamFlags::WRITABLE))
        {
            if !file.has_key("mine", spec.name()).unwrap_or(false) {
                expected.set_property_from_value(spec.name(), spec.default_value());
            } else if spec.is::<glib::ParamSpecDouble>() {
                // Its range may have grown since.
                expected.set_property(spec.name(), file.double("mine", spec.name()).unwrap());
            }
        }
        preset(&loaded).load_preset("mine").unwrap();
        assert_eq!(settings(&loaded), settings(expected));
    }
    assert_eq!(files, 9);
}

/// The user's file has GStreamer's version, and hides every file whose version is not higher.
#[test]
fn presets_shipped_after_a_user_has_saved_one_show() {
    if !as_user("presets_shipped_after_a_user_has_saved_one_show", copy_saved_presets) {
        return;
    }
    gst::init().unwrap();
    gst::Preset::set_app_dir(format!("{PROJECT}/presets")).unwrap();
    assert_saved_presets_load();
    for element in elements() {
        for (name, _) in shipped_presets(&element) {
            assert!(preset(&element).preset_names().iter().any(|shown| *shown == name), "{name}");
        }
    }
}

#[test]
fn gst_launch_takes_a_preset() {
    let line = |filter| {
        format!(
            "videotestsrc num-buffers=1 ! video/x-raw,format=I420 ! qlfsmooth {filter} ! filesink"
        )
    };
    let [named, spelled, plain] = ["@preset=texture", "limit=12 detail=2.5 chroma=false", ""]
        .map(|filter| std::fs::read(User::shared().record("preset.yuv", &line(filter))).unwrap());
    assert!(named == spelled && named != plain);
}
