//! What the command keeps of a picture, and what it says it cannot.

use crate::folder::{BARE, Folder};
use crate::support::Grid;

const PROFILE: &str = "/usr/share/color/icc/compatibleWithAdobeRGB1998.icc";

#[test]
fn each_format_keeps_what_it_can_hold_and_a_warning_names_the_rest() {
    let folder = Folder::new("picture formats");
    folder.run(&format!(
        "convert -size 47x31 gradient:#a06e3c-#3060c0 -alpha set -channel A -fx i/w +channel -profile {PROFILE} png64:in.png"
    ));
    for (name, facts, losses) in [
        ("out.png", "PNG 16", &[][..]),
        ("out.TIFF", "TIFF 16", &[]),
        ("out.webp", "WEBP 8", &["8 bits"]),
        ("out.jpeg", "JPEG 8", &["8 bits", "no transparency"]),
    ] {
        let said = folder.warnings(&format!("{BARE} filter identity in.png -o {name}"));
        assert!(
            said.lines().count() == losses.len() && losses.iter().all(|loss| said.contains(loss)),
            "{said}"
        );
        assert_eq!(folder.run(&format!("identify -format '%m %z' {name}")), facts);
        folder.run(&format!("convert {name} out.icc"));
        assert!(folder.read("out.icc") == std::fs::read(PROFILE).unwrap(), "{name}");
        // What is clear is shown over white.
        let over_white = |name: &str| {
            folder.run(&format!("convert {name} -background white -flatten png24:flat.png"));
            Grid::luma(&Grid::open(folder.0.join("flat.png")))
        };
        assert!(over_white(name).psnr(&over_white("in.png")) > 45.0, "{name}");
    }
    assert_eq!(folder.run("identify -format %[tiff:alpha] out.TIFF"), "unassociated");
}

#[test]
fn a_profile_outlives_a_tiff_and_is_never_put_on_the_wrong_colours() {
    let folder = Folder::new("profiles");
    folder.run(&format!(
        "convert -size 2x2 xc:red -depth 8 -type truecolor -profile {PROFILE} small.tif"
    ));
    folder.run("edgeaware sharpen small.tif -o out.png");
    folder.run("convert out.png out.icc");
    assert!(folder.read("out.icc") == std::fs::read(PROFILE).unwrap());
    folder.run("convert -size 8x8 gradient: -profile /usr/share/color/icc/Gray.icc grey.jpg");
    assert_eq!(folder.warnings("edgeaware sharpen grey.jpg -o out.jpg"), "");
    assert!(folder.warnings("edgeaware sharpen grey.jpg -o out.webp").contains("profile"));
}

#[test]
fn other_kinds_go_through_a_tool_that_is_named_if_it_is_missing() {
    let folder = Folder::new("rare pictures");
    folder.run("convert -size 64x48 gradient:#a06e3c-#3060c0 -depth 8 png24:in.png");
    for name in ["in.psd", "in.ico", "in.jp2"] {
        folder.run(&format!("convert in.png {name}"));
        assert_eq!(folder.warnings(&format!("edgeaware filter identity {name} -o out.png")), "");
        assert!(folder.shown("out.png").psnr(&folder.shown("in.png")) > 45.0, "{name}");
    }
    let (code, said) = folder.attempt(&format!("{BARE} sharpen in.psd -o out.png"));
    assert!(code == Some(1) && said.contains("needs ImageMagick"), "{said}");
}

#[test]
fn what_is_cut_short_or_left_out_is_told() {
    let folder = Folder::new("parts");
    folder.add_photo("chelsea");
    folder.run("convert chelsea.jpg chelsea.png");
    for kind in ["jpg", "png"] {
        let whole = folder.read(&format!("chelsea.{kind}"));
        folder.write("cut", &whole[..whole.len() / 2]);
        let (code, said) = folder.attempt("edgeaware sharpen cut -o out.png");
        assert!(code == Some(1) && said.contains("cannot read cut"), "{said}");
    }
    folder.run("convert -size 32x32 xc:red xc:blue -type truecolor two.tif");
    folder.run("convert -size 32x32 xc:red xc:blue two.gif");
    for (line, warning) in
        [("two.tif", "first page"), ("two.gif", "first frame"), ("chelsea.jpg -q 50", "no effect")]
    {
        let said = folder.warnings(&format!("edgeaware sharpen {line} -o out.png"));
        assert!(said.contains(warning), "{said}");
    }
}

#[test]
fn exif_tags_stay_but_for_the_turn_and_the_old_thumbnail() {
    let folder = Folder::new("exif");
    folder.add_photo("chelsea");
    // One tag, the orientation, and then the link to the thumbnail's directory.
    let exif = |turn: u8, link: u8| {
        [
            b"Exif\0\0II\x2a\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0",
            &[turn, 0, 0, 0, link, 0, 0, 0][..],
            &[0; 6],
        ]
        .concat()
    };
    let jpeg = folder.read("chelsea.jpg");
    folder.write("in.jpg", [&jpeg[..2], b"\xff\xe1\0\x28", &exif(6, 26), &jpeg[2..]].concat());
    folder.run("edgeaware sharpen in.jpg -o out.jpg");
    assert_eq!(folder.run("identify -format %wx%h out.jpg"), "300x448");
    assert!(folder.read("out.jpg").windows(38).any(|bytes| bytes == exif(1, 0)));
}
