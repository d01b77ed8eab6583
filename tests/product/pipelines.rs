//! Every script in pipelines/, with spaces in every path.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use gst::prelude::*;

use crate::support::{Grid, photo};
use crate::user::{PROJECT, User};

/// The inputs, made once.
struct Media {
    photo: PathBuf,
    mask: PathBuf,
    /// Dark, one second long, and silent.
    clip: PathBuf,
    with_audio: PathBuf,
}

static MEDIA: LazyLock<Media> = LazyLock::new(|| {
    let user = User::shared();
    let photo = user.home.join("a cat.jpg");
    std::fs::copy(format!("{PROJECT}/assets/chelsea.jpg"), &photo).unwrap();
    let mask = user.home.join("a mask.png");
    image::GrayImage::from_fn(448, 300, |x, _| [if x < 200 { 255 } else { 0 }].into())
        .save(&mask)
        .unwrap();
    let video = "videotestsrc num-buffers=30 ! video/x-raw,format=I420,width=160,height=120 \
                 ! videobalance contrast=0.1 saturation=0.1 ! x264enc tune=zerolatency ! mux.";
    let audio = "audiotestsrc num-buffers=43 ! vorbisenc ! mux.";
    let clip = user.record("a clip.mkv", &format!("{video} matroskamux name=mux ! filesink"));
    let with_audio =
        user.record("a film.mkv", &format!("{video} {audio} matroskamux name=mux ! filesink"));
    Media { photo, mask, clip, with_audio }
});

fn run(script: &str, arguments: &[&dyn AsRef<std::ffi::OsStr>]) -> String {
    User::shared().run(format!("pipelines/{script}"), arguments)
}

fn output(name: &str) -> PathBuf {
    User::shared().home.join(format!("out of {name}"))
}

fn luma(path: &Path) -> Grid {
    Grid::luma(&Grid::open(path))
}

#[test]
fn every_script_has_a_test() {
    for script in std::fs::read_dir(format!("{PROJECT}/pipelines")).unwrap() {
        let name = format!("{:?}", script.unwrap().file_name());
        assert!(include_str!("pipelines.rs").contains(&name), "{name}");
    }
}

#[test]
fn the_picture_scripts_smooth_or_sharpen() {
    let before = Grid::roughness(&Grid::luma(&photo("chelsea")));
    for (script, sharpens) in [
        ("cartoon.sh", false),
        ("denoise.sh", false),
        ("clean-gradients.sh", false),
        ("sharpen.sh", true),
        ("clarity.sh", true),
    ] {
        let png = output(&format!("{script}.png"));
        run(script, &[&MEDIA.photo, &png]);
        let ratio = Grid::roughness(&luma(&png)) / before;
        assert!(if sharpens { ratio > 1.3 } else { ratio < 0.8 }, "{script}: {ratio}");
    }
}

#[test]
fn one_picture_takes_any_filter() {
    let png = output("picture.png");
    run("picture.sh", &[&MEDIA.clip, &png]);
    assert!(luma(&png).mean() > 60.0);
    run("picture.sh", &[&MEDIA.clip, &png, &"lowlightenhance", &"strength=0", &"!", &"bokehblur"]);
    assert!(luma(&png).mean() < 30.0);
}

#[test]
fn the_two_input_scripts_use_their_second_picture() {
    let (png, before) = (output("two.png"), Grid::luma(&photo("chelsea")));
    run("portrait.sh", &[&MEDIA.photo, &MEDIA.mask, &png]);
    let kept = |left| {
        Grid::roughness(&luma(&png).crop(left, 0, 180, 300))
            / Grid::roughness(&before.crop(left, 0, 180, 300))
    };
    assert!(kept(0) > 0.9 && kept(250) < 0.2);
    run("guided.sh", &[&MEDIA.photo, &MEDIA.mask, &png]);
    assert!(kept(0) < 0.2);
}

#[test]
fn before_and_after_stand_side_by_side() {
    let png = output("both.png");
    run("before-after.sh", &[&MEDIA.photo, &png]);
    let [before, after] = [0, 448].map(|left| luma(&png).crop(left, 0, 448, 300));
    assert!(
        before.psnr(&Grid::luma(&photo("chelsea"))) > 35.0
            && Grid::roughness(&after) < 0.8 * Grid::roughness(&before)
    );
    run("before-after.sh", &[&MEDIA.with_audio, &"-"]);
}

#[test]
fn the_demo_writes_a_video_and_a_picture() {
    let (user, folder) = (User::shared(), output("demo"));
    let text = user.run("scripts/demo", &[&MEDIA.with_audio, &folder, &"qlfsmooth"]);
    assert!(text.contains("frames per second at 160x120"), "{text}");
    assert_eq!(luma(&folder.join("before-after.png")).width, 320);
    assert!(
        user.run("gst-discoverer-1.0", &[&folder.join("before-after.webm")]).contains("Width: 320")
    );
}

#[test]
fn the_demo_brightens_a_simulated_night() {
    let (user, folder) = (User::shared(), output("night demo"));
    let text = user.run("scripts/demo", &[&"", &folder, &"lowlightenhance"]);
    assert!(text.contains("ms per frame"), "{text}");
    let [before, after] =
        [0, 640].map(|left| luma(&folder.join("before-after.png")).crop(left, 40, 640, 260).mean());
    assert!(before < 25.0 && after > 70.0, "{before} {after}");
}

#[test]
fn a_face_is_blurred_and_nothing_else() {
    let (png, before) = (output("face.png"), Grid::luma(&photo("astronaut")));
    run("blur-faces.sh", &[&format!("{PROJECT}/assets/astronaut.jpg"), &png]);
    let kept = |left, top| {
        Grid::roughness(&luma(&png).crop(left, top, 60, 60))
            / Grid::roughness(&before.crop(left, top, 60, 60))
    };
    assert!(kept(155, 90) < 0.05 && kept(10, 230) > 0.8, "{} {}", kept(155, 90), kept(10, 230));
    run("blur-faces.sh", &[&MEDIA.clip]);
    run("blur-faces.sh", &[&MEDIA.with_audio, &output("faces.mkv")]);
}

#[test]
fn a_file_keeps_its_audio_if_it_has_any() {
    for (input, has_audio) in [(&MEDIA.with_audio, true), (&MEDIA.clip, false)] {
        let mkv = output("file.mkv");
        run("file.sh", &[input, &mkv, &"lowlightenhance"]);
        let report = User::shared().run("gst-discoverer-1.0", &[&mkv]);
        assert!(report.contains("H.264") && report.contains("Vorbis") == has_audio, "{report}");
    }
}

#[test]
fn the_webcam_script_plays_a_stand_in() {
    run("webcam.sh", &[&MEDIA.clip]);
}

#[test]
fn the_night_stream_arrives_brightened() {
    crate::support::init();
    let line = "udpsrc name=in address=127.0.0.1 port=0 caps=application/x-rtp,encoding-name=H264 ! rtph264depay \
                ! avdec_h264 ! video/x-raw,format=I420 ! appsink name=out sync=false";
    let receiver: gst::Pipeline = gst::parse::launch(line).unwrap().downcast().unwrap();
    receiver.set_state(gst::State::Playing).unwrap();
    let port: i32 = receiver.by_name("in").unwrap().property("port");
    run("night-stream.sh", &[&MEDIA.clip, &"127.0.0.1", &port.to_string()]);
    let sink = receiver.by_name("out").and_downcast::<gst_app::AppSink>().unwrap();
    let sample = sink.try_pull_sample(10 * gst::ClockTime::SECOND).expect("nothing arrived");
    receiver.set_state(gst::State::Null).unwrap();
    let info = gst_video::VideoInfo::from_caps(sample.caps().unwrap()).unwrap();
    assert!(crate::support::unpack(&info, sample.buffer().unwrap())[0].mean() > 70.0);
}

/// Half polarized at 45 degrees.
fn raw_frame(name: &str, width: usize, height: usize) -> PathBuf {
    let rows = [[100, 150].repeat(width / 2), [50, 100].repeat(width / 2)];
    std::fs::write(output(name), rows.concat().repeat(height / 2)).unwrap();
    output(name)
}

#[test]
fn a_raw_polarization_file_becomes_a_picture() {
    let png = output("dolp.png");
    run(
        "polarization-file.sh",
        &[
            &raw_frame("dump.raw", 30, 20),
            &"30",
            &"20",
            &"gray8",
            &png,
            &"output=dolp",
            &"dolp-gain=1",
        ],
    );
    assert!(luma(&png).max_difference(&Grid::flat(30, 20, 127.5)) < 1.0);
}

/// The camera branch is never taken here: Aravis would search the network.
#[test]
fn the_polarization_camera_script_plays_a_stand_in() {
    let file = raw_frame("camera.raw", 2448, 2048);
    assert!(file.is_file());
    run("polarization-camera.sh", &[&file, &"output=deglare"]);
}
