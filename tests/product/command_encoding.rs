//! The ways from the command into an encoder: `--codec`, and Y4M.

use crate::folder::{BARS, Folder, TONE};
use crate::user::PROJECT;

/// Three frames of an odd size, with noise in all of their bits.
fn noise(folder: &Folder, format: &str, options: &str) {
    let planes = "geq=r=65535*random(0):g=65535*random(0):b=65535*random(0):a=65535*random(0)";
    let source = format!("color=s=67x35:d=0.12,format=gbrap16le,{planes}");
    folder.ffmpeg(&format!("-f lavfi -i '{source}' -pix_fmt {format} -strict -1 {options}"));
}

#[test]
fn y4m_passes_through_pipes_bit_for_bit() {
    let folder = Folder::new("y4m");
    let formats = "gray gray10le gray16le yuv420p yuv411p yuv422p yuv444p yuva444p yuv420p9le yuv420p10le \
                   yuv422p10le yuv444p12le yuv420p14le yuv420p16le yuv422p16le yuv444p16le";
    for format in formats.split(' ') {
        // ffmpeg 5.1 writes deep chroma of an odd width wrongly.
        noise(&folder, format, "-s 66x35 in.y4m");
        assert_eq!(
            folder.shell("cat in.y4m | edgeaware filter identity - -o - | cat >out.y4m"),
            ""
        );
        assert_eq!(folder.frames("out.y4m", "pix_fmt"), [format; 3]);
        assert!(folder.decoded("out.y4m", format) == folder.decoded("in.y4m", format), "{format}");
        assert_eq!(folder.warnings("edgeaware denoise in.y4m -o out.y4m"), "");
        assert_eq!(folder.frames("out.y4m", "pix_fmt"), [format; 3]);
        assert!(folder.shown("out.y4m").psnr(&folder.shown("in.y4m")) > 12.0, "{format}");
    }
}

#[test]
fn y4m_keeps_its_header() {
    let folder = Folder::new("y4m header");
    for header in [
        "YUV4MPEG2 W3 H3 F30000:1001 Ip A10:11 C420mpeg2 XCOLORRANGE=LIMITED\n",
        "YUV4MPEG2 W3 H3 F1:300 Ip A1:1 C420jpeg XCOLORRANGE=FULL\n",
        "YUV4MPEG2 W3 H3 F25:1 Ib A1:1 C420paldv XCOLORRANGE=LIMITED\n",
    ] {
        folder.write("in.y4m", format!("{header}FRAME\n123456789abcdefgh"));
        assert_eq!(folder.warnings("edgeaware filter identity in.y4m -o out.y4m"), "");
        assert_eq!(
            String::from_utf8(folder.read("out.y4m")),
            String::from_utf8(folder.read("in.y4m"))
        );
    }
}

#[test]
fn y4m_streams_and_stops_with_its_reader() {
    let folder = Folder::new("endless");
    let endless = "ffmpeg -nostdin -v quiet -f lavfi -i testsrc2=s=160x96 -f yuv4mpegpipe -";
    let said = folder
        .shell(&format!("{endless} | edgeaware denoise - -o - | head -c 100000 >start; true"));
    assert!(folder.read("start").len() == 100000 && said.contains("Broken pipe"), "{said}");
    folder.shell(&format!("({endless}; true) | edgeaware denoise - --duration 1 -o out.mp4"));
    assert_eq!(folder.frames("out.mp4", "pts").len(), 25);
}

#[test]
fn what_y4m_cannot_hold_or_lacks_is_told() {
    let folder = Folder::new("bad y4m");
    for (text, cause) in [
        ("YUV4MPEG2 W30000 H2\n", "limit of 16384"),
        ("YUV4MPEG2 W2\n", "no size"),
        ("YUV4MPEG2 W2 H2 C420p11\n", "420p11"),
        ("YUV4MPEG2 W2 H2\nFRAME\n123", "first frame"),
        ("YUV4MPEG2 W2 H2\nFRAME\n1234567FRAME\n123456", "frame 1 does not begin"),
    ] {
        folder.write("in.y4m", text);
        assert!(folder.refusal("edgeaware sharpen in.y4m -o out.y4m").contains(cause), "{text}");
    }
    folder.write("in.y4m", "YUV4MPEG2 W2 H2\nFRAME Xa\n123456FRAME\n123");
    assert!(
        folder.warnings("edgeaware sharpen in.y4m -o out.y4m").contains("cut short in frame 1")
    );

    let hdr = "setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084";
    folder.ffmpeg(&format!(
        "{BARS} {TONE} -vf 'select=lt(n\\,5)+gt(n\\,15),{hdr}' -fps_mode vfr in.mp4"
    ));
    let said = folder.warnings("edgeaware sharpen in.mp4 -o out.y4m");
    assert!(["audio track", "uneven", "HDR"].iter().all(|loss| said.contains(loss)), "{said}");
    assert_eq!(folder.frames("out.y4m", "pts").len(), 25);
}

#[test]
fn ffv1_loses_nothing() {
    let folder = Folder::new("masters");
    let formats = "gray gray12le gray16le yuv420p yuv422p10le yuv420p16le yuv422p16le yuv444p14le yuva420p \
                   yuva422p yuva444p10le yuva444p16le bgra gbrp10le gbrp16le gbrap12le gbrap16le";
    for format in formats.split(' ') {
        noise(&folder, format, "-c:v ffv1 in.mkv");
        assert_eq!(folder.warnings("edgeaware filter identity in.mkv --codec ffv1 -o out.mkv"), "");
        assert_eq!(folder.frames("out.mkv", "pix_fmt"), [format; 3]);
        assert!(folder.decoded("out.mkv", format) == folder.decoded("in.mkv", format), "{format}");
    }
}

#[test]
fn each_codec_keeps_the_picture_and_the_layout_that_it_can_hold() {
    let folder = Folder::new("codecs");
    folder.add_photo("coffee");
    for format in ["yuv420p", "yuv422p10le"] {
        let frames = format!(
            "-loop 1 -i coffee.jpg {TONE} -t 0.2 -vf crop=160:96,scale=out_range=tv,format={format}"
        );
        folder.ffmpeg(&format!("{frames} -c:v ffv1 -c:a libopus in.mkv"));
        for (codec, kinds) in [
            ("h264", "mp4 mov mkv"),
            ("hevc", "mp4 mov mkv"),
            ("av1", "mp4 mkv webm"),
            ("vp9", "mp4 mkv webm"),
            ("prores", "mov mkv"),
        ] {
            for output in kinds.split(' ').map(|kind| format!("out.{kind}")) {
                folder
                    .run(&format!("edgeaware filter identity in.mkv --codec {codec} -o {output}"));
                let held = if codec == "prores" { "yuv422p10le" } else { format };
                assert_eq!(folder.frames(&output, "pix_fmt"), [held; 5], "{codec} {output}");
                assert!(folder.streams(&output, "stream=codec_name").starts_with(codec));
                let psnr = folder.shown(&output).psnr(&folder.shown("in.mkv"));
                assert!(psnr > 38.0, "{codec} {output}: {psnr}");
            }
        }
    }
    let said = folder.refusal("edgeaware sharpen in.mkv --codec prores -o out.webm");
    assert!(said.contains("mov, mkv"), "{said}");
    folder.run("edgeaware sharpen out.mp4 coffee.jpg --codec ffv1 -o masters/");
    assert_eq!(Folder(folder.0.join("masters")).names(), ["coffee.jpg", "out.mkv"]);
}

#[test]
fn the_manuals_lines_into_other_encoders_run() {
    let folder = Folder::new("manual");
    folder.ffmpeg(&format!("{BARS} {TONE} night.mov"));
    let manual = std::fs::read_to_string(format!("{PROJECT}/docs/command.md")).unwrap();
    let lines: Vec<_> = manual.lines().filter(|line| line.contains("-o - |")).collect();
    assert!(lines.len() >= 3, "{manual}");
    for line in lines {
        folder.shell(line);
        assert_eq!(folder.frames(line.rsplit(' ').next().unwrap(), "width"), ["160"; 25], "{line}");
    }
}
