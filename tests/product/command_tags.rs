//! The tags of a video that the command keeps, and its warnings about the others.

use crate::folder::{BARS, Folder, TONE};

/// Options that make interlaced video. `order` is "tff" or "bff".
fn interlaced(order: &str) -> String {
    format!("-vf interlace={order} -flags +ilme+ildct")
}

fn fields(folder: &Folder, name: &str) -> Vec<String> {
    folder.frames(name, "interlaced_frame,top_field_first")
}

#[test]
fn interlaced_video_keeps_its_field_order() {
    let folder = Folder::new("fields");
    for (order, codec) in [("tff", "mpeg2video"), ("bff", "mpeg2video"), ("tff", "libx264")] {
        folder.ffmpeg(&format!("{BARS}:r=50 {TONE} {} -c:v {codec} in.ts", interlaced(order)));
        folder.ffmpeg("-i in.ts -c copy in.mkv");
        let expected = ["1", if order == "tff" { "1" } else { "0" }].repeat(25);
        for output in
            ["out.mkv", "out.mp4", "out.mkv --codec ffv1", "out.mov --codec prores", "out.y4m"]
        {
            folder.run(&format!("edgeaware denoise in.mkv -o {output}"));
            assert_eq!(
                fields(&folder, output.split(' ').next().unwrap()),
                expected,
                "{order} {output}"
            );
        }
        folder.run("edgeaware denoise out.y4m --compare -o again.mp4");
        assert_eq!(fields(&folder, "again.mp4"), expected, "{order}");
    }
    assert!(
        folder.warnings("edgeaware denoise in.mkv -o out.webm").contains("cannot be interlaced")
    );
    folder.run("edgeaware filter 'deinterlace fields=top' in.mkv -o out.mp4");
    assert_eq!(folder.frames("out.mp4", "interlaced_frame"), ["0"; 25]);
}

#[test]
fn interlacing_that_begins_later_gets_a_warning() {
    let folder = Folder::new("leader");
    folder.ffmpeg(&format!("{BARS} 0.ts"));
    folder.ffmpeg(&format!("{BARS}:r=50 {} -output_ts_offset 1 1.ts", interlaced("tff")));
    folder.write("in.ts", [folder.read("0.ts"), folder.read("1.ts")].concat());
    assert!(folder.warnings("edgeaware denoise in.ts -o out.mp4").contains("interlacing changes"));
}

#[test]
fn colour_tags_come_out_as_the_frames_have_them() {
    let folder = Folder::new("colour tags");
    let tags = "color_range,color_space,color_primaries,color_transfer,chroma_location";
    // Broadcasters signal HLG as BT.2020, with an alternative transfer in the bitstream.
    let hlg = "-pix_fmt yuv420p10le -c:v libx265 -x265-params log-level=0:atc-sei=18";
    for (colours, options, transfer) in [
        ("colorspace=bt2020nc:color_primaries=bt2020:color_trc=bt2020-10", hlg, "arib-std-b67"),
        ("colorspace=bt470bg:color_primaries=bt470bg:color_trc=bt470bg", "", "bt470bg"),
        ("colorspace=bt709:color_primaries=smpte432:color_trc=iec61966-2-4", "", "iec61966-2-4"),
    ] {
        folder.ffmpeg(&format!(
            "{BARS} -frames:v 1 -vf setparams=range=tv:{colours} {options} in.mp4"
        ));
        folder.run("edgeaware denoise in.mp4 -o out.mp4");
        assert_eq!(folder.frames("out.mp4", "color_transfer"), [transfer]);
        assert_eq!(folder.frames("out.mp4", tags), folder.frames("in.mp4", tags));
    }
}

#[test]
fn a_clip_keeps_its_date_and_place_with_or_without_sound() {
    let folder = Folder::new("dates");
    let plain =
        "-metadata creation_time=2020-05-06T07:08:09Z -metadata location=+10.0000+020.0000/";
    let keyed = "-movflags use_metadata_tags -metadata com.apple.quicktime.model=Phone \
                 -metadata com.apple.quicktime.location.ISO6709=+10.0000+020.0000/ \
                 -metadata com.apple.quicktime.creationdate=2020-05-06T09:08:09+0200";
    for (options, kind) in [(plain, "mp4"), (plain, "mov"), (keyed, "mov"), (keyed, "mp4")] {
        for sound in ["", TONE] {
            folder.ffmpeg(&format!("{BARS} {sound} -t 0.2 {options} in.{kind}"));
            assert_eq!(folder.warnings(&format!("edgeaware denoise in.{kind} -o out.{kind}")), "");
            for tag in options.split("-metadata ").skip(1) {
                let (name, value) = tag.trim().split_once('=').unwrap();
                let got = folder.streams(&format!("out.{kind}"), &format!("format_tags={name}"));
                assert_eq!(got.replace(".000000Z", "Z"), value, "{kind} {name}");
            }
        }
    }
}

#[test]
fn timecode_is_kept_and_follows_a_cut() {
    let folder = Folder::new("timecode");
    for (rate, start, later) in
        [("25", "01:02:03:04", "01:02:05:04"), ("30000/1001", "00:00:59;00", "00:01:01;02")]
    {
        folder.ffmpeg(&format!(
            "-f lavfi -i testsrc2=s=64x48:d=3:r={rate} -timecode '{start}' in.mov"
        ));
        for (options, expected) in
            [("-o out.mov", start), ("-o out.mp4", start), ("--start 2 -o out.mov", later)]
        {
            assert_eq!(folder.warnings(&format!("edgeaware sharpen in.mov {options}")), "");
            let output = options.rsplit(' ').next().unwrap();
            assert_eq!(folder.streams(output, "stream_tags=timecode -select_streams v"), expected);
        }
    }
}

#[test]
fn a_sphere_stays_one_or_a_warning_says_that_it_is_flat() {
    let folder = Folder::new("sphere");
    folder.ffmpeg(&format!("{BARS} -t 0.2 flat.mp4"));
    let fields = [
        "Spherical>true",
        "Stitched>true",
        "StitchingSoftware>none",
        "ProjectionType>equirectangular",
    ];
    let xml = fields.map(|field| {
        format!("<GSpherical:{field}</GSpherical:{}>", field.split('>').next().unwrap())
    });
    let body = [
        b"uuid",
        &0xffcc8263f8554a938814587a02521fdd_u128.to_be_bytes()[..],
        xml.concat().as_bytes(),
    ]
    .concat();
    let (mut file, added) = (folder.read("flat.mp4"), body.len() as u32 + 4);
    let mut end = 0;
    // The new box goes at the end of the track, and so makes two boxes longer.
    for name in [b"moov", b"trak"] {
        let start = file.windows(4).rposition(|bytes| bytes == name).unwrap() - 4;
        let size = u32::from_be_bytes(file[start..start + 4].try_into().unwrap());
        file[start..start + 4].copy_from_slice(&(size + added).to_be_bytes());
        end = start + size as usize;
    }
    folder.write("in.mp4", [&file[..end], &added.to_be_bytes(), &body, &file[end..]].concat());
    for output in ["out.mp4", "out.mkv", "out.webm", "out.mov"] {
        let said = folder.warnings(&format!("edgeaware sharpen in.mp4 -o {output}"));
        let is_sphere = folder.streams(output, "stream_side_data").contains("equirectangular");
        assert!(
            is_sphere == (output != "out.mov") && is_sphere != said.contains("360"),
            "{output}: {said}"
        );
    }
}

#[test]
fn closed_captions_get_a_warning_even_if_they_begin_late() {
    let folder = Folder::new("captions");
    folder.ffmpeg(&format!("{BARS} -bf 0 plain.m2v"));
    let plain = folder.read("plain.m2v");
    let mut first_slices = (0..plain.len()).filter(|&at| plain[at..].starts_with(b"\0\0\x01\x01"));
    let at = first_slices.nth(20).unwrap();
    let caption = b"\0\0\x01\xb2GA94\x03\x41\xff\xfc\xc8\x49\xff";
    folder.write("in.m2v", [&plain[..at], caption, &plain[at..]].concat());
    assert_eq!(folder.warnings("edgeaware sharpen plain.m2v -o out.mp4"), "");
    assert!(folder.warnings("edgeaware sharpen in.m2v -o out.mp4").contains("closed captions"));
}
