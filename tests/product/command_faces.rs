//! `edgeaware blur-faces` never leaves a face sharp without saying so.

use crate::folder::Folder;
use crate::support::{Grid, photo};

fn with_astronaut(name: &str) -> Folder {
    let folder = Folder::new(name);
    folder.add_photo("astronaut");
    folder
}

/// The share of the face's detail that is left.
fn detail(picture: &Grid) -> f64 {
    let face = |picture: &Grid| Grid::roughness(&picture.crop(155, 90, 60, 60));
    face(picture) / face(&Grid::luma(&photo("astronaut")))
}

#[test]
fn a_face_is_blurred_at_any_width_depth_and_transparency() {
    let folder = with_astronaut("faces");
    for (width, options) in [
        (301, "png24:"),
        (302, "-colorspace gray png:"),
        (303, "png48:"),
        (304, "-alpha set -channel A -fx j/h png32:"),
    ] {
        folder.run(&format!("convert astronaut.jpg -crop {width}x260+0+0 +repage {options}in.png"));
        let said = folder.warnings("edgeaware blur-faces in.png -o out.png");
        assert_eq!(said, "edgeaware: in.png: 1 of 1 frames had a face\n");
        assert!(detail(&folder.shown("out.png")) < 0.1, "{width}");
        let [given, got] =
            ["in.png", "out.png"].map(|name| image::open(folder.0.join(name)).unwrap());
        assert!(given.crop_imm(0, 0, 60, 260) == got.crop_imm(0, 0, 60, 260), "{width}");
    }
}

#[test]
fn a_face_is_blurred_in_video_that_is_turned_squeezed_or_deep() {
    let folder = with_astronaut("moving faces");
    let still = "-loop 1 -i astronaut.jpg -frames:v 3 -vf crop=302:260:0:0";
    folder.ffmpeg(&format!("{still},transpose=1 -pix_fmt yuv420p10le flat.mp4"));
    folder.ffmpeg("-i flat.mp4 -c copy -metadata:s:v rotate=90 turned.mp4");
    if folder.shown("turned.mp4").width != 302 {
        // Newer ffmpeg has an option for it instead.
        folder.ffmpeg("-display_rotation 90 -i flat.mp4 -c copy turned.mp4");
    }
    folder.ffmpeg(&format!("{still},scale=150:260 -pix_fmt yuv420p squeezed.mp4"));
    for input in ["turned.mp4", "squeezed.mp4"] {
        let said = folder.warnings(&format!("edgeaware blur-faces {input} -o out.mp4"));
        assert!(said.contains("3 of 3 frames had a face"), "{said}");
        assert!(detail(&folder.shown("out.mp4").resized(302, 260)) < 0.1, "{input}");
    }
}

#[test]
fn it_warns_if_it_finds_no_face_or_shows_the_original() {
    let folder = with_astronaut("no faces");
    folder.run("convert -size 64x48 gradient: plain.png");
    let said = folder.warnings("edgeaware blur-faces plain.png -o out.png");
    assert!(said.contains("0 of 1 frames") && said.contains("warning: no face"), "{said}");
    let said = folder.warnings("edgeaware blur-faces astronaut.jpg -o out.png --compare");
    assert!(said.contains("the left half shows the faces"), "{said}");
}

#[test]
fn a_saved_preset_cannot_turn_the_blur_away_from_the_faces() {
    let folder = with_astronaut("own preset");
    let preset = "[_presets_]\nversion=1.22.0\nelement-name=GstBokehBlur\n[mine]\nregions=outside\nregion-labels=car\n";
    folder.run("mkdir -p gstreamer-1.0/presets");
    folder.write("gstreamer-1.0/presets/GstBokehBlur.prs", preset);
    let mut command = folder.command("edgeaware blur-faces astronaut.jpg -o out.png --preset mine");
    crate::user::succeed(command.env("XDG_DATA_HOME", &folder.0));
    let result = folder.shown("out.png");
    assert!(detail(&result) < 0.1 && Grid::roughness(&result.crop(10, 230, 60, 60)) > 1.0);
}

#[test]
fn a_detector_without_its_model_is_an_error() {
    let folder = with_astronaut("no model");
    // Makes every cascade file look missing, with no need for root.
    folder.add_library(
        "hide",
        "#include <stdio.h>\n#include <string.h>\n\
         FILE *fopen64(const char *, const char *);\n\
         FILE *fopen(const char *name, const char *mode) {\n\
             return strstr(name, \"haarcascade\") ? NULL : fopen64(name, mode);\n}\n",
    );
    let (code, said) =
        folder.attempt("env LD_PRELOAD=./hide.so edgeaware blur-faces astronaut.jpg -o out.png");
    assert!(code == Some(1) && said.contains("cannot load its model"), "{said}");
    assert_eq!(folder.names(), ["astronaut.jpg", "hide.c", "hide.so"]);
}

#[test]
fn a_damaged_model_is_an_error_and_no_crash() {
    let folder = with_astronaut("damaged model");
    // Puts the file `model` in the place of every cascade.
    folder.add_library(
        "swap",
        "#include <fcntl.h>\n#include <stdio.h>\n#include <string.h>\n\
         #define SWAP(name) (strstr(name, \"haarcascade\") ? \"model\" : name)\n\
         FILE *fopen64(const char *, const char *);\n\
         FILE *fopen(const char *name, const char *mode) { return fopen64(SWAP(name), mode); }\n\
         int open64(const char *name, int flags, int mode) { return open(SWAP(name), flags, mode); }\n",
    );
    for model in ["", "<?xml version=\"1.0\"?>\n<opencv_storage>\n<cascade"] {
        folder.write("model", model);
        let (code, said) = folder
            .attempt("env LD_PRELOAD=./swap.so edgeaware blur-faces astronaut.jpg -o out.png");
        assert!(code == Some(1) && said.contains("is damaged"), "{said}");
        assert!(!folder.0.join("out.png").exists());
    }
}

#[test]
fn only_this_verb_drops_locations_and_cover_pictures() {
    let folder = with_astronaut("places taken");
    let jpeg = folder.read("astronaut.jpg");
    let exif = b"\xff\xe1\0\x28Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x0e\0\x02\0\0\0\x06\0\0\0\x1a\0\0\0\0Paris\0";
    folder.write("in.jpg", [&jpeg[..2], exif, &jpeg[2..]].concat());
    let xmp = b"\xff\xe1\0\x24http://ns.adobe.com/xap/1.0/\0Paris";
    folder.write("xmp.jpg", [&jpeg[..2], xmp, &jpeg[2..]].concat());
    let (video, place) = (
        "-f lavfi -i testsrc2=s=160x96:d=0.2",
        "-metadata location=+48.85+002.29/Paris -metadata comment=Paris",
    );
    folder.ffmpeg(&format!("{video} {place} silent.mkv"));
    folder.ffmpeg(&format!(
        "{video} -f lavfi -i sine=d=0.2 {place} -metadata:s:a place=Paris -metadata:s:a language=fin \
         -attach astronaut.jpg -metadata:s:t mimetype=image/jpeg in.mkv"
    ));
    for (input, output) in [
        ("in.jpg", "out.jpg"),
        ("xmp.jpg", "out.png"),
        ("silent.mkv", "out.mp4"),
        ("in.mkv", "out.mkv"),
    ] {
        for (verb, is_kept) in [("sharpen", true), ("blur-faces", false)] {
            folder.run(&format!("edgeaware {verb} {input} -o {output}"));
            assert_eq!(folder.holds(output, b"Paris"), is_kept, "{verb} {input}");
        }
    }
    assert_eq!(
        folder.streams("out.mkv", "stream=codec_name:stream_tags=language"),
        "h264 vorbis,fin"
    );
}
