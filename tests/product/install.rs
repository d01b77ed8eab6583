use std::path::Path;

use crate::user::{User, plugin, succeed};

fn files(user: &User, folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = user
        .run("find", &[&folder, &"-type", &"f", &"-printf", &"%P\n"])
        .lines()
        .map(str::to_owned)
        .collect();
    names.sort();
    names
}

#[test]
fn uninstalling_leaves_nothing_but_the_users_own_presets() {
    let user = User::new("a preset saver");
    user.install("install");
    let file = user.home.join(".local/share/gstreamer-1.0/presets/GstQlfSmooth.prs");
    let read = || std::fs::read_to_string(&file).unwrap();
    std::fs::write(
        &file,
        read().replace("iterations=40", "iterations=41") + "\n[mine]\niterations=3\n",
    )
    .unwrap();
    let edited = read();

    user.install("install");
    assert_eq!(read(), edited);
    user.install("uninstall");
    assert_eq!(files(&user, &user.home), [".local/share/gstreamer-1.0/presets/GstQlfSmooth.prs"]);
    assert!(
        read().contains("[mine]\niterations=3\n")
            && read().contains("iterations=41")
            && !read().contains("[texture]")
    );
    user.install("install");
    assert!(
        read().contains("[mine]")
            && read().contains("[texture]")
            && !read().contains("iterations=40")
    );
}

#[test]
fn prefix_and_destdir_stage_a_system_install() {
    let user = User::new("a packager");
    let stage = user.home.join("stage");
    let run = |action| {
        succeed(
            user.command("scripts/install", &[&action, &plugin()])
                .env("PREFIX", "/opt/gst")
                .env("DESTDIR", &stage),
        )
    };
    run("install");
    let staged = files(&user, &stage);
    assert!(
        staged[0].starts_with("opt/gst/lib")
            && staged[0].ends_with("/gstreamer-1.0/libgstedgeaware.so")
    );
    assert!(staged.contains(&"opt/gst/share/gstreamer-1.0/presets/GstWgifLog.prs".into()));
    run("uninstall");
    assert_eq!(files(&user, &user.home), [""; 0]);
}

#[test]
fn the_deb_holds_the_plugin_and_its_presets() {
    let user = User::new("a debian user");
    user.run("scripts/deb", &[&plugin(), &user.home]);
    let deb = user.home.join(&files(&user, &user.home)[0]);
    let contents = user.run("dpkg-deb", &[&"--contents", &deb]);
    assert!(
        contents.contains("/gstreamer-1.0/libgstedgeaware.so")
            && contents.contains("./usr/share/gstreamer-1.0/presets/GstQlfSmooth.prs")
    );
    assert!(
        user.run("dpkg-deb", &[&"--field", &deb, &"Depends"])
            .contains("libgstreamer-plugins-base1.0-0")
    );
}
