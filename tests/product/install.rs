use std::path::Path;

use crate::user::{User, plugin, program, succeed};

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
            user.command("scripts/install", &[&action, &plugin(), &program()])
                .env("PREFIX", "/opt/gst")
                .env("DESTDIR", &stage),
        )
    };
    run("install");
    let staged = files(&user, &stage);
    assert!(
        staged[1].starts_with("opt/gst/lib")
            && staged[1].ends_with("/gstreamer-1.0/libgstedgeaware.so")
    );
    assert_eq!(staged[0], "opt/gst/bin/edgeaware");
    assert!(staged.contains(&"opt/gst/share/gstreamer-1.0/presets/GstWgifLog.prs".into()));
    run("uninstall");
    assert_eq!(files(&user, &user.home), [""; 0]);
}

#[test]
fn the_deb_holds_the_plugin_its_presets_and_the_command() {
    let user = User::new("a debian user");
    user.run("scripts/deb", &[&plugin(), &user.home, &program()]);
    let deb = user.home.join(&files(&user, &user.home)[0]);
    let contents = user.run("dpkg-deb", &[&"--contents", &deb]);
    for file in [
        "/gstreamer-1.0/libgstedgeaware.so",
        "./usr/share/gstreamer-1.0/presets/GstQlfSmooth.prs",
        "./usr/bin/edgeaware",
        "./usr/share/man/man1/edgeaware.1.gz",
        "./usr/share/bash-completion/completions/edgeaware",
    ] {
        assert!(contents.contains(file), "{file}");
    }
    assert!(
        user.run("dpkg-deb", &[&"--field", &deb, &"Depends"])
            .contains("libgstreamer-plugins-base1.0-0")
    );
}

#[test]
fn the_plugin_installs_without_the_command() {
    let user = User::new("a user of the plugin alone");
    user.run("scripts/install", &[&"install", &plugin()]);
    assert!(files(&user, &user.home).iter().all(|file| file.contains("/gstreamer-1.0/")));
    assert!(user.run("gst-inspect-1.0", &[&"edgeaware"]).contains("videodenoise"));
}

#[test]
fn a_crate_that_uses_the_plugin_gets_none_of_the_commands_dependencies() {
    let arguments =
        "tree --offline --package gst-plugin-edgeaware --edges normal,build --prefix none";
    let tree = succeed(std::process::Command::new(env!("CARGO")).args(arguments.split(' ')));
    let has = |name: &str| tree.lines().any(|line| line.split(' ').next() == Some(name));
    assert!(has("rayon") && !["clap", "image", "indicatif", "gstreamer-app"].into_iter().any(has));
}
