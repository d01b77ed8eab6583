//! What the command keeps of a picture besides its pixels.

use crate::folder::{BARE, Folder};

/// Has chelsea.jpg, and small.jpg for a thumbnail.
fn with_photos(name: &str) -> Folder {
    let folder = Folder::new(name);
    folder.add_photo("chelsea");
    folder.run("convert chelsea.jpg -strip -resize 48x32 small.jpg");
    folder
}

/// Writes chelsea.jpg with one more segment as in.jpg.
fn with_segment(folder: &Folder, marker: u8, body: &[u8]) {
    let (jpeg, size) = (folder.read("chelsea.jpg"), (body.len() as u16 + 2).to_be_bytes());
    folder.write("in.jpg", [&jpeg[..2], &[0xff, marker], &size, body, &jpeg[2..]].concat());
}

/// Writes small.jpg with one more chunk as in.png, and returns the chunk's name and body.
fn with_chunk(folder: &Folder, name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    image::open(folder.0.join("small.jpg")).unwrap().save(folder.0.join("in.png")).unwrap();
    let (png, chunk) = (folder.read("in.png"), [name, body].concat());
    let step = |crc: u32, _| crc >> 1 ^ ((crc & 1) * 0xedb88320);
    let crc = !chunk.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    let size = (body.len() as u32).to_be_bytes();
    folder.write("in.png", [&png[..33], &size, &chunk, &crc.to_be_bytes(), &png[33..]].concat());
    chunk
}

fn tag(folder: &Folder, name: &str, file: &str) -> String {
    folder.run(&format!("exiftool -s3 -n -{name} {file}"))
}

#[test]
fn no_copy_of_the_original_stays_among_the_tags() {
    let folder = with_photos("thumbnails");
    let small = folder.read("small.jpg");
    folder.run("exiftool -Make=Maker '-ThumbnailImage<=small.jpg' '-XMP:ThumbnailImage<=small.jpg' -XMP:Rating=4 -o listed.jpg chelsea.jpg");
    // One tag, a maker's note, which holds a preview.
    let note = [
        b"Exif\0\0II*\0\x08\0\0\0\x01\0\x7c\x92\x07\0",
        &(small.len() as u32).to_le_bytes()[..],
        b"\x1a\0\0\0\0\0\0\0",
        &small,
    ];
    with_segment(&folder, 0xe1, &note.concat());
    for input in ["in.jpg", "listed.jpg"] {
        for output in ["out.jpg", "out.png", "out.webp"] {
            assert_eq!(
                folder.warnings(&format!("{BARE} filter bokehblur {input} -o {output}")),
                ""
            );
            assert!(!folder.holds(output, &small[small.len() - 100..]), "{input} {output}");
            assert!(!folder.holds(output, b"/9j/"), "{output} has a JPEG in Base64");
        }
    }
    assert!(folder.holds("listed.jpg", b"/9j/"));
    assert_eq!(tag(&folder, "Make -Rating", "out.jpg"), "Maker\n4");
}

#[test]
fn xmp_and_the_print_size_pass_between_formats() {
    let folder = with_photos("xmp");
    for kind in ["jpg", "png", "tif", "webp"] {
        folder.run(&format!("convert small.jpg -units PixelsPerInch -density 300x600 in.{kind}"));
        folder.run(&format!("exiftool -XMP:Rating=4 -XMP:Orientation#=6 in.{kind}"));
        for output in ["out.jpg", "out.png", "out.tif", "out.webp"] {
            folder.run(&format!("{BARE} sharpen in.{kind} -o {output}"));
            assert_eq!(tag(&folder, "XMP:Rating -XMP:Orientation", output), "4", "{kind} {output}");
            // WebP has no field for it.
            if kind != "webp" && output != "out.webp" {
                let dpi =
                    folder.run(&format!("identify -units PixelsPerInch -format '%x %y' {output}"));
                let dpi: Vec<_> =
                    dpi.split(' ').map(|dots| dots.parse::<f64>().unwrap().round()).collect();
                assert_eq!(dpi, [300.0, 600.0], "{kind} {output}");
            }
        }
    }
}

#[test]
fn a_png_keeps_its_colour_chunks() {
    let folder = with_photos("chunks");
    for (name, body) in [(b"gAMA", &100_000u32.to_be_bytes()[..]), (b"cICP", &[9, 16, 0, 1])] {
        let chunk = with_chunk(&folder, name, body);
        assert_eq!(folder.warnings("edgeaware sharpen in.png -o out.png"), "");
        assert!(folder.holds("out.png", &chunk));
        assert!(folder.warnings("edgeaware sharpen in.png -o out.jpg").contains("tones"));
    }
    with_chunk(&folder, b"gAMA", &45455u32.to_be_bytes());
    assert_eq!(folder.warnings("edgeaware sharpen in.png -o out.jpg"), "");
}

#[test]
fn exif_that_is_too_large_for_a_jpeg_is_left_out_with_a_warning() {
    let folder = with_photos("large exif");
    let exif = [
        &b"II*\0\x08\0\0\0\x01\0\x0e\x01\x02\0\x70\x11\x01\0\x1a\0\0\0\0\0\0\0"[..],
        &[b'a'; 70000],
    ];
    let chunk = with_chunk(&folder, b"eXIf", &exif.concat());
    assert!(folder.warnings("edgeaware filter identity in.png -o out.jpg").contains("64 KiB"));
    assert!(folder.shown("out.jpg").psnr(&folder.shown("in.png")) > 35.0);
    folder.run("edgeaware filter identity in.png -o out.png");
    assert!(folder.holds("out.png", &chunk));
}

#[test]
fn what_follows_a_jpeg_gets_a_warning() {
    let folder = with_photos("trailers");
    folder.ffmpeg("-f lavfi -i testsrc2=s=64x48:d=0.2 clip.mp4");
    with_segment(&folder, 0xe2, b"MPF\0II*\0\x08\0\0\0\0\0\0\0\0\0");
    for (first, second, warning) in [
        ("chelsea.jpg", "clip.mp4", "motion clip"),
        ("chelsea.jpg", "small.jpg", "gain map"),
        ("in.jpg", "chelsea.jpg", "gain map"),
    ] {
        folder.write("both.jpg", [folder.read(first), folder.read(second)].concat());
        let said = folder.warnings(&format!("{BARE} sharpen both.jpg -o out.jpg"));
        assert!(said.lines().count() == 1 && said.contains(warning), "{second}: {said}");
    }
}

/// The samples are a gradient of 96x64 pixels with a ramp of alpha, encoded by `heif-enc`.
#[test]
fn heic_and_avif_keep_their_tags_and_lose_no_alpha_in_silence() {
    let folder = Folder::new("heif");
    folder.write("in.heic", include_bytes!("samples/clear.heic"));
    folder.write("in.avif", include_bytes!("samples/clear.avif"));
    for name in ["in.heic", "in.avif"] {
        // The container has the turn, and Exif only repeats it.
        folder.run(&format!("exiftool -Make=Maker -Orientation#=6 -XMP:Rating=4 {name}"));
        let said = folder.warnings(&format!("edgeaware filter identity {name} -o out.png"));
        let got = image::open(folder.0.join("out.png")).unwrap();
        assert!(
            got.width() == 96 && got.has_alpha() != said.contains("transparency"),
            "{name}: {said}"
        );
        assert_eq!(tag(&folder, "Make -Orientation -Rating", "out.png"), "Maker\n1\n4", "{name}");
    }
}

#[test]
fn exif_outlives_a_thumbnail_that_is_empty_or_not_compressed() {
    let folder = with_photos("odd thumbnails");
    let entry = |tag: u16, value: u32| {
        [&tag.to_le_bytes()[..], &[4, 0, 1, 0, 0, 0], &value.to_le_bytes()].concat()
    };
    let first = b"Exif\0\0II*\0\x08\0\0\0\x01\0\x0f\x01\x02\0\x04\0\0\0Own\0\x1a\0\0\0\x02\0";
    for (start, length, pixels) in
        [(entry(0x201, 0), entry(0x202, 0), ""), (entry(0x111, 56), entry(0x117, 6), "pixels")]
    {
        with_segment(
            &folder,
            0xe1,
            &[&first[..], &start, &length, &[0; 4], pixels.as_bytes()].concat(),
        );
        folder.run("edgeaware filter bokehblur in.jpg -o out.jpg");
        assert!(tag(&folder, "Make", "out.jpg") == "Own" && !folder.holds("out.jpg", b"pixels"));
    }
}
