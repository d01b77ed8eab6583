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
    folder.run("convert -size 16x16 xc:red in.png sizes.ico");
    folder.run("edgeaware filter identity sizes.ico -o out.png");
    assert_eq!(folder.run("identify -format %wx%h out.png"), "64x48");
    let (code, said) = folder.attempt(&format!("{BARE} sharpen in.psd -o out.png"));
    assert!(code == Some(1) && said.contains("needs ImageMagick"), "{said}");
}

#[test]
fn jpeg_xl_keeps_its_pixels_profile_and_tags_and_needs_no_other_program() {
    let folder = Folder::new("jpeg xl");
    folder.add_photo("chelsea");
    folder.run("convert chelsea.jpg -strip -resize 48x32 small.jpg");
    folder.run(&format!("convert chelsea.jpg -profile {PROFILE} in.png"));
    folder.ffmpeg("-i in.png -distance 0 -effort 1 bare.jxl");
    // The codestream has the turn, and Exif only repeats it.
    folder.run("exiftool -m -Make=Maker -Orientation#=6 -XMP:Rating=4 '-ThumbnailImage<=small.jpg' -o tagged.jxl bare.jxl");
    for (name, tags) in [("bare.jxl", ""), ("tagged.jxl", "Maker\n1\n4")] {
        assert_eq!(folder.warnings(&format!("{BARE} filter identity {name} -o out.png")), "");
        assert!(folder.decoded("out.png", "rgb24") == folder.decoded("in.png", "rgb24"), "{name}");
        folder.run("convert out.png out.icc");
        assert!(folder.read("out.icc") == std::fs::read(PROFILE).unwrap(), "{name}");
        let wanted = "-Make -Orientation -Rating -ThumbnailLength";
        assert_eq!(folder.run(&format!("exiftool -s3 -n {wanted} out.png")), tags);

        let whole = folder.read(name);
        folder.write("cut", &whole[..whole.len() / 2]);
        let (code, said) = folder.attempt("edgeaware sharpen cut -o out.png");
        assert!(code == Some(1) && said.contains("cut short"), "{said}");
    }
}

#[test]
fn colours_that_a_result_cannot_describe_get_a_warning() {
    let folder = Folder::new("lost colours");
    folder.run(&format!("convert -size 32x32 xc:#a06e3c -profile {PROFILE} png24:in.png"));
    folder.ffmpeg("-loop 1 -i in.png -t 0.2 profile.apng");
    for primaries in ["bt709", "smpte432", "bt2020"] {
        let tags =
            format!("setparams=color_primaries={primaries}:color_trc=bt709:colorspace=bt709");
        folder.ffmpeg(&format!("-f lavfi -i testsrc2=s=32x32:d=0.2 -vf {tags} in.mp4"));
        for output in ["out.png", "out.y4m"] {
            let said = folder.warnings(&format!("edgeaware sharpen in.mp4 -o {output}"));
            assert_eq!(said.contains("wide-gamut"), primaries != "bt709", "{primaries}: {said}");
        }
    }
    assert!(folder.warnings("edgeaware sharpen profile.apng -o out.mp4").contains("profile is"));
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

/// A TIFF of 2x1 pixels in one strip. `tags` add to the usual ones, or replace them.
fn tiff(samples: &[u8], tags: &[(u16, u32)]) -> Vec<u8> {
    let usual = [(256, 2), (257, 1), (258, 8), (259, 1), (262, 2), (273, 8), (277, 3), (278, 1)];
    let mut all = std::collections::BTreeMap::from(usual);
    all.extend(tags.iter().copied().chain([(279, samples.len() as u32)]));
    let mut file = [b"II*\0", &(8 + samples.len() as u32).to_le_bytes(), samples].concat();
    file.extend((all.len() as u16).to_le_bytes());
    for (tag, value) in all {
        // One SHORT.
        file.extend([&tag.to_le_bytes()[..], &[3, 0, 1, 0, 0, 0], &value.to_le_bytes()].concat());
    }
    [file, vec![0; 4]].concat()
}

#[test]
fn premultiplied_and_32_bit_tiffs_have_their_colours() {
    let folder = Folder::new("tiffs");
    let widened =
        |codes: &[u8], bytes| codes.iter().flat_map(|&code| vec![code; bytes]).collect::<Vec<_>>();
    let (premultiplied, plain) = ([40, 20, 10, 51, 200, 100, 50, 255], [200, 100, 50].repeat(2));
    for (file, alpha) in [
        (tiff(&premultiplied, &[(277, 4), (338, 1)]), 51),
        (tiff(&widened(&premultiplied, 2), &[(258, 16), (277, 4), (338, 1)]), 51),
        (tiff(&widened(&plain, 4), &[(258, 32)]), 255),
        (tiff(&widened(&plain, 4), &[(258, 32), (339, 1)]), 255),
    ] {
        folder.write("in.tif", file);
        folder.run("edgeaware filter identity in.tif -o out.png");
        let got = image::open(folder.0.join("out.png")).unwrap().into_rgba8();
        assert_eq!(got.into_raw(), [200, 100, 50, alpha, 200, 100, 50, 255]);
    }
}

#[test]
fn a_raw_photo_is_refused_as_one() {
    let folder = Folder::new("raw photos");
    for file in [
        tiff(&[0; 6], &[(50706, 1)]),
        tiff(&[0; 6], &[(254, 1), (330, 8)]),
        tiff(&[0; 2], &[(262, 32803), (277, 1)]),
        tiff(b"CR\x02\0\0\0", &[]),
        b"FUJIFILMCCD-RAW 0201".into(),
        b"\0\0\0\x18ftypcrx \0\0\0\x01".into(),
    ] {
        folder.write("in", file);
        assert!(folder.refusal("edgeaware denoise in -o out.jpg").contains("raw photo"));
    }
}

#[test]
fn a_jpeg_with_half_a_scan_is_an_error_and_one_with_stray_bytes_is_not() {
    let folder = Folder::new("scans");
    folder.add_photo("chelsea");
    for options in ["", "-interlace plane", "-colorspace gray", "-sampling-factor 2x1"] {
        folder.run(&format!("convert chelsea.jpg {options} whole.jpg"));
        let whole = folder.read("whole.jpg");
        for kept in [whole.len() / 2, whole.len() * 9 / 10] {
            folder.write("in.jpg", [&whole[..kept], b"\xff\xd9"].concat());
            assert!(
                folder.refusal("edgeaware sharpen in.jpg -o out.png").contains("cut short"),
                "{options}"
            );
        }
        // After the first segment, before the end mark, and after it.
        let end = whole.len() - 2;
        folder.write(
            "in.jpg",
            [&whole[..20], &[0; 9], &whole[20..end], &[0; 9], b"\xff\xd9 padding"].concat(),
        );
        assert_eq!(folder.warnings("edgeaware filter identity in.jpg -o out.png"), "");
        assert!(folder.shown("out.png").psnr(&folder.shown("whole.jpg")) > 40.0, "{options}");
    }
}

#[test]
fn a_size_over_the_limit_is_refused_from_the_header_and_the_batch_goes_on() {
    let folder = Folder::new("huge");
    folder.add_photo("chelsea");
    let patched = |name: &str, mark: &[u8], offset: usize, size: &[u8]| {
        folder.run(&format!("convert chelsea.jpg {name}"));
        let mut file = folder.read(name);
        let at = file.windows(mark.len()).position(|bytes| bytes == mark).unwrap() + offset;
        file[at..at + size.len()].copy_from_slice(size);
        folder.write(name, file);
    };
    let [big, little] = [30000u32.to_be_bytes(), 30000u32.to_le_bytes()];
    patched("a.jpg", b"\xff\xc0", 5, &big[2..].repeat(2));
    patched("a.gif", b"GIF", 6, &little[..2].repeat(2));
    patched("a.bmp", b"BM", 18, &little.repeat(2));
    patched("a.psd", b"8BPS", 14, &big.repeat(2));
    patched("a.tga", b"\0", 12, &little[..2].repeat(2));
    folder.write("a.tif", tiff(&[0; 6], &[(256, 30000), (257, 30000)]));
    folder.write("a.pgm", "P5 30000 30000 255 ");
    image::GrayImage::new(16385, 1).save(folder.0.join("a.png")).unwrap();
    folder.ffmpeg("-f lavfi -i color=s=16386x2:d=0.1 -c:v ffv1 a.mkv");
    let (code, said) =
        folder.attempt("sh -c 'ulimit -t 5 -d 500000; edgeaware sharpen a.* chelsea.jpg -o out/'");
    assert!(code == Some(1) && said.matches("limit of 16384").count() == 9, "{said}");
    assert_eq!(Folder(folder.0.join("out")).names(), ["chelsea.jpg"]);
}
