//! What the command keeps of a video, and what it says it cannot.

use crate::folder::{BARE, BARS, Folder, TONE};
use crate::support::Grid;

#[test]
fn colours_look_the_same_and_keep_their_tags() {
    let folder = Folder::new("colours");
    folder.add_photo("coffee");
    let hlg =
        "setparams=range=tv:colorspace=bt2020nc:color_primaries=bt2020:color_trc=arib-std-b67";
    for (options, tags) in [
        ("format=yuvj420p".into(), "pc,unknown,unknown"),
        ("format=gray -c:v ffv1".into(), "pc,unknown,unknown"),
        (format!("format=yuv420p10le,{hlg}"), "tv,arib-std-b67,bt2020"),
    ] {
        folder.ffmpeg(&format!("-i coffee.jpg -vf scale=160:96,setsar=1,{options} in.mkv"));
        let colours = |name: &str| {
            folder.shown(name);
            Grid::open(folder.0.join("shown.png"))
        };
        for output in ["out.mp4", "out.webm", "out.png"] {
            folder.run(&format!("edgeaware filter identity in.mkv -o {output}"));
            for (given, got) in colours("in.mkv").iter().zip(&colours(output)) {
                let is_alike = given.psnr(got) > 30.0 && (given.mean() - got.mean()).abs() < 2.0;
                assert!(
                    is_alike,
                    "{options} {output}: {} {} {}",
                    given.psnr(got),
                    given.mean(),
                    got.mean()
                );
            }
        }
        for output in ["out.mp4", "out.webm"] {
            let fields = "stream=color_range,color_transfer,color_primaries";
            assert_eq!(folder.streams(output, fields), tags, "{options} {output}");
        }
    }
}

#[test]
fn hdr_keeps_its_depth_and_its_mastering_data() {
    let folder = Folder::new("hdr");
    let display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1)";
    folder.ffmpeg(&format!(
        "{BARS} -frames:v 2 -pix_fmt yuv420p10le -c:v libx265 \
         -vf setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084 \
         -x265-params log-level=0:master-display={display}:max-cll=1000,400 in.mp4"
    ));
    assert_eq!(folder.warnings("edgeaware denoise in.mp4 -o out.mp4"), "");
    assert_eq!(
        folder.frames("out.mp4", "pix_fmt,color_transfer")[..2],
        ["yuv420p10le", "smpte2084"]
    );
    let settings = format!("mastering-display={display} cll=1000,400");
    assert!(String::from_utf8_lossy(&folder.read("out.mp4")).contains(&settings));
    for output in
        ["out.webm", "out.mkv --codec ffv1", "out.mp4 --codec hevc", "out.mp4 --codec av1"]
    {
        assert_eq!(folder.warnings(&format!("edgeaware denoise in.mp4 -o {output}")), "");
        let sides = folder.streams(output.split(' ').next().unwrap(), "stream_side_data");
        assert!(sides.contains("1000,400") && sides.contains("Mastering"), "{output}: {sides}");
    }
    assert!(folder.warnings("edgeaware denoise in.mp4 -o out.png").contains("HDR"));
}

#[test]
fn transparency_survives_in_all_but_mp4() {
    let folder = Folder::new("clear video");
    folder.ffmpeg(&format!(
        "{BARS} -frames:v 3 -vf 'format=rgba,geq=r=160:g=110:b=60:a=X' -c:v png in.mov"
    ));
    for (output, decoder) in
        [("out.mov", "prores"), ("out.mkv", "ffv1"), ("out.webm", "libvpx-vp9")]
    {
        assert_eq!(folder.warnings(&format!("edgeaware sharpen in.mov -o {output}")), "");
        folder.ffmpeg(&format!("-c:v {decoder} -i {output} -frames:v 1 -pix_fmt rgba shown.png"));
        let pixel = image::open(folder.0.join("shown.png")).unwrap().into_rgba8()[(100, 50)];
        assert!(
            pixel.0.iter().zip([160, 110, 60, 100]).all(|(got, given)| got.abs_diff(given) < 4),
            "{output} {pixel:?}"
        );
    }
    assert!(folder.warnings("edgeaware sharpen in.mov -o out.mp4").contains("no transparency"));
    // WebM keeps its alpha where ffmpeg's usual decoder does not look.
    assert_eq!(folder.warnings("edgeaware sharpen out.webm -o again.mkv"), "");
    assert!(folder.decoded("again.mkv", "rgba")[4 * 100 + 3].abs_diff(100) < 4);
}

#[test]
fn audio_is_copied_untouched_and_subtitles_and_chapters_survive() {
    let folder = Folder::new("film");
    folder.write("words.srt", "1\n00:00:00,100 --> 00:00:00,900\nHello\n");
    folder
        .write("parts", ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=10\ntitle=Opening\n");
    folder.ffmpeg(&format!(
        "{BARS} {TONE} -i words.srt -i parts -map 0 -map 1 -map 2 -c:s mov_text in.mp4"
    ));
    let packets =
        |name: &str| folder.run(&format!("ffmpeg -v error -i {name} -map 0:a -c copy -f md5 -"));
    for output in ["out.mp4", "out.mov", "out.mkv", "out.webm"] {
        let said = folder.warnings(&format!("edgeaware sharpen in.mp4 -o {output}"));
        assert_eq!(packets(output) == packets("in.mp4"), output != "out.webm", "{output}");
        assert_eq!(said.contains("(aac) is converted to opus"), output == "out.webm", "{said}");
        assert!(!said.contains("left out"), "{said}");
        assert_eq!(folder.streams(output, "chapter_tags=title"), "Opening");
        assert!(folder.run(&format!("ffmpeg -v error -i {output} -f srt -")).contains("Hello"));
    }
}

#[test]
fn a_track_that_cannot_be_decoded_is_left_out_with_a_warning() {
    let folder = Folder::new("bad track");
    folder.ffmpeg(&format!(
        "{BARS} {TONE} -map 0 -map 1 -map 1 -c:a:0 aac -c:a:1 alac -timecode 01:00:00:00 in.mov"
    ));
    let mut bytes = folder.read("in.mov");
    while let Some(place) = bytes.windows(4).position(|name| name == b"alac") {
        bytes[place..place + 4].copy_from_slice(b"zzzz");
    }
    folder.write("in.mov", bytes);
    for output in ["out.mp4", "out.mkv"] {
        let said = folder.warnings(&format!("edgeaware sharpen in.mov -o {output}"));
        assert!(
            said.lines().count() == 1
                && said.contains("audio track 2")
                && said.contains("left out"),
            "{said}"
        );
        assert_eq!(folder.streams(output, "stream=codec_name -select_streams a"), "aac");
    }
}

/// Makes `0.KIND`, `1.KIND` and so on from ffmpeg's options, and joins their bytes into `in.KIND`.
fn join(folder: &Folder, kind: &str, parts: impl IntoIterator<Item = String>) {
    let mut joined = Vec::new();
    for (i, options) in parts.into_iter().enumerate() {
        folder.ffmpeg(&format!("{options} {i}.{kind}"));
        joined.extend(folder.read(&format!("{i}.{kind}")));
    }
    folder.write(&format!("in.{kind}"), joined);
}

#[test]
fn frames_of_another_size_are_fitted_into_the_first() {
    let folder = Folder::new("odd streams");
    for codec in ["mpeg2video", "libx264"] {
        let parts = [BARS, "-f lavfi -i color=white:s=96x128:d=1 -output_ts_offset 1"];
        join(&folder, "ts", parts.map(|part| format!("{part} -c:v {codec}")));
        folder.run("edgeaware denoise in.ts -o out.mp4");
        let facts = folder.streams("out.mp4", "stream=width,height,nb_frames");
        assert_eq!(facts, "160,96,50", "{codec}");
        let last = &folder.decoded("out.mp4", "gray")[49 * 160 * 96..];
        assert!(last[10] < 10 && last[80] > 245, "it has borders, and is not stretched");
    }
}

/// Ten white frames each of 16:9, 4:3 and 16:9, so that only their shape tells the parts apart.
fn still_switches(codec: &str) -> [String; 3] {
    [("16/9", 1.0), ("4/3", 1.4), ("16/9", 1.8)].map(|(shape, start)| {
        format!(
            "-f lavfi -i color=white:s=720x576:d=0.4 -vf setdar={shape} -c:v {codec} \
             -output_ts_offset {start}"
        )
    })
}

#[test]
fn a_switch_from_16_9_to_4_3_gets_borders_from_its_first_frame_to_its_last() {
    let folder = Folder::new("aspect");
    for (codec, kind) in [
        ("mpeg2video -bf 2", "ts"),
        ("mpeg2video", "m2v"),
        ("libx264 -g 5 -flags +ilme+ildct", "ts"),
        ("libx265", "hevc"),
        ("dvvideo", "dv"),
    ] {
        join(&folder, kind, still_switches(codec));
        folder.run(&format!("edgeaware filter identity in.{kind} --codec ffv1 -o out.mkv"));
        assert_eq!(folder.streams("out.mkv", "stream=display_aspect_ratio"), "16:9", "{codec}");
        // 4:3 within 16:9 leaves 90 columns on either side.
        let is_black = |pixel: &&u8| **pixel < 128;
        let border = |frame: &[u8]| frame[..720].iter().take_while(is_black).count();
        let frames = folder.decoded("out.mkv", "gray");
        let borders: Vec<_> = frames.chunks(720 * 576).map(border).collect();
        assert_eq!(borders, [[0; 10], [90; 10], [0; 10]].concat(), "{codec}");
    }
}

#[test]
fn a_still_scene_keeps_its_frames_where_the_container_hides_a_switch() {
    let folder = Folder::new("hidden switch");
    for codec in ["mpeg2video", "mpeg2video -bf 2"] {
        join(&folder, "ts", still_switches(codec));
        for name in ["in.mkv", "in.mp4", "in.mxf"] {
            folder.ffmpeg(&format!("-i in.ts -c copy {name}"));
            folder.run(&format!("edgeaware filter identity {name} -o out.mp4"));
            assert_eq!(folder.frames("out.mp4", "pts").len(), 30, "{codec} {name}");
        }
    }
}

#[test]
fn mpeg_video_keeps_the_frame_before_each_change_of_size_or_shape() {
    let folder = Folder::new("changes");
    for (options, kind) in [
        ("mpeg1video -bf 2", "mpg"),
        ("mpeg2video -bf 0", "vob"),
        ("mpeg2video -bf 0", "m2v"),
        ("mpeg2video -bf 2 -flags +ilme+ildct -avoid_negative_ts disabled", "ts"),
        ("mpeg4 -bf 2 -f m4v", "m4v"),
    ] {
        let changes = ["null", "scale=96:128", "negate", "setsar=4/3", "hflip"];
        let part = |(i, change)| {
            format!(
                "-f lavfi -i testsrc2=s=160x96:d=1 -vf {change} -c:v {options} \
                 -output_ts_offset {i}"
            )
        };
        join(&folder, kind, changes.iter().enumerate().map(part));
        let parts: Vec<_> =
            (0..5).map(|i| folder.decoded(&format!("{i}.{kind}"), "yuv420p")).collect();
        folder.run(&format!("edgeaware filter identity in.{kind} --codec ffv1 -o out.mkv"));
        let (got, length) = (folder.decoded("out.mkv", "yuv420p"), parts[0].len());
        assert_eq!(got.len(), 5 * length, "{options}");
        for i in [0, 2, 4] {
            assert!(got[i * length..][..length] == parts[i], "{options}: part {i}");
        }
    }
}

/// Before version 8, ffmpeg cannot decode the B-frames that refer back across a change of shape.
#[test]
fn no_frame_of_an_open_group_is_lost_in_silence() {
    let folder = Folder::new("open group");
    for name in ["in.ts", "in.vob", "in.m2v"] {
        folder.ffmpeg(&format!("-f lavfi -i testsrc2=s=160x96:d=2 -bf 2 -g 12 {name}"));
        let line = format!("edgeaware filter identity {name} -o out.mp4");
        assert_eq!(folder.warnings(&line), "");
        assert_eq!(folder.streams("out.mp4", "stream=nb_frames"), "50", "{name}");

        let mut stream = folder.read(name);
        let headers: Vec<_> =
            (0..stream.len()).filter(|&i| stream[i..].starts_with(b"\0\0\x01\xb3")).collect();
        // From the third sequence header on, it is 16:9.
        headers[2..].iter().for_each(|start| stream[start + 7] = stream[start + 7] & 0x0f | 0x30);
        folder.write(name, stream);
        let said = folder.warnings(&line);
        let count: u32 = folder.streams("out.mp4", "stream=nb_frames").parse().unwrap();
        let is_told = said.contains("frames may be missing");
        assert!(count >= 48 && is_told == (count < 50), "{name}: {count} frames: {said}");
    }
}

#[test]
fn a_pause_in_mpeg_video_adds_no_frame() {
    let folder = Folder::new("pauses");
    for options in ["-bf 0 in.ts", "-bf 2 in.ts", "-bf 2 in.vob", "-bf 2 -c:v mpeg2video in.mkv"] {
        let pauses = "-vf setpts=N+3*floor(N/7) -fps_mode passthrough";
        folder.ffmpeg(&format!("-f lavfi -i testsrc2=s=160x96:d=2 {pauses} {options}"));
        let name = options.rsplit(' ').next().unwrap();
        assert_eq!(folder.warnings(&format!("edgeaware filter identity {name} -o out.mp4")), "");
        assert_eq!(folder.streams("out.mp4", "stream=nb_frames"), "50", "{options}");
    }
}

#[test]
fn frames_that_are_lost_to_damage_get_a_warning_with_the_reason() {
    let folder = Folder::new("damage");
    for kind in ["mp4", "mkv", "avi", "flv"] {
        let options = "-c:v libx264 -preset ultrafast -g 25 -movflags faststart";
        folder.ffmpeg(&format!("-f lavfi -i testsrc2=s=64x48:d=60:r=5 {options} whole.{kind}"));
        assert_eq!(folder.warnings(&format!("edgeaware sharpen whole.{kind} -o out.mp4")), "");
        let whole = folder.read(&format!("whole.{kind}"));
        let (fifth, mut holed) = (whole.len() / 5, whole.clone());
        holed[2 * fifth..3 * fifth].fill(0);
        for damaged in [&whole[..whole.len() * 9 / 10], &holed] {
            folder.write("in", damaged);
            let said = folder.warnings("edgeaware sharpen in -o out.mp4");
            assert!(
                said.contains("it is damaged") || said.contains("frames end after"),
                "{kind}: {said}"
            );
        }
    }
    let whole = folder.read("whole.mp4");
    folder.write("half.mp4", &whole[..whole.len() / 2]);
    assert!(folder.warnings("edgeaware sharpen half.mp4 -o out.mp4").contains("of 60.0 seconds"));
    folder.write("head.mp4", &whole[..200]);
    assert!(folder.refusal("edgeaware sharpen head.mp4 -o out.mp4").contains("cannot read"));
}

#[test]
fn whatever_ffmpeg_decodes_comes_out_with_its_frames_and_colours() {
    let folder = Folder::new("codings");
    for coding in [
        "-c:v png -pix_fmt rgb48be in.mov",
        "-c:v libvpx-vp9 -pix_fmt gbrp in.webm",
        "-c:v rawvideo -pix_fmt bgr24 in.avi",
        "-c:v libaom-av1 -cpu-used 8 -vf scale=out_range=pc -pix_fmt yuv420p -color_range pc in.mp4",
        "-c:v ffv1 -pix_fmt gbrp16le in.mkv",
        "-s 162x98 -c:v rawvideo -pix_fmt yuv420p odd.avi",
        "-c:v rawvideo -pix_fmt yuv411p dv.nut",
        "-c:v libx264 -pix_fmt yuv420p bare.h264",
        "-f mjpeg in.mjpeg",
        "-f mjpeg stream.jpg",
        "-pix_fmt rgb48be -f apng in.png",
    ] {
        let name = coding.rsplit(' ').next().unwrap();
        folder.ffmpeg(&format!(
            "-f lavfi -i color=0xc86432:s=160x96,format=rgb24 -frames:v 5 {coding}"
        ));
        for output in ["out.mp4", "out.y4m"] {
            folder.run(&format!("edgeaware filter identity {name} -o {output}"));
            let (got, count) =
                (folder.decoded(output, "rgb24"), folder.frames(output, "pts").len());
            let errors =
                got.iter().zip([200, 100, 50].into_iter().cycle()).map(|(a, b)| a.abs_diff(b));
            assert!(
                count == 5 && errors.max() < Some(5),
                "{name} {output}: {count} {:?}",
                &got[..3]
            );
        }
    }
}

#[test]
fn the_first_video_track_is_the_one_that_is_filtered() {
    let folder = Folder::new("two videos");
    let second = "-f lavfi -i color=blue:s=64x64:d=1 -map 0 -map 1 -c:v:0 utvideo -c:v:1 libx264";
    folder.ffmpeg(&format!("{BARS} {second} in.mkv"));
    let said = folder.warnings("edgeaware filter identity in.mkv -o out.mp4");
    assert_eq!(folder.streams("out.mp4", "stream=width"), "160");
    assert!(said.contains("video track 1 (h264)"), "{said}");
}

#[test]
fn without_ffmpeg_a_video_gets_one_error_that_names_it() {
    let folder = Folder::new("no ffmpeg");
    folder.ffmpeg(&format!("{BARS} in.mp4 in.y4m"));
    for job in ["in.mp4 -o out.png", "in.mp4 -o out.mp4", "in.y4m -o out.mp4"] {
        assert!(folder.refusal(&format!("{BARE} sharpen {job}")).contains("needs ffmpeg"), "{job}");
    }
    assert_eq!(folder.warnings(&format!("{BARE} sharpen in.y4m -o out.y4m")), "");
    assert_eq!(folder.names(), ["in.mp4", "in.y4m", "out.y4m"]);
}

#[test]
fn a_files_own_text_is_not_taken_for_ffmpegs_log() {
    let folder = Folder::new("quoting");
    let title = "n: 0 pts: 0 pts_time:0 sar:1/1 s:2x2 i:P side data - closed captions [error] x";
    folder.run("mkdir -p 'a\n[showinfo @ 0x1] [info] n: 0 pts: 0 pts_time:0 sar:1'");
    let name = format!("'a\n[showinfo @ 0x1] [info] {title}.mkv'");
    folder.ffmpeg(&format!(
        "{BARS} -metadata 'title={title}' -metadata:s 'title={title}' file:{name}"
    ));
    assert_eq!(folder.warnings(&format!("edgeaware sharpen {name} -o out.mkv")), "");
    assert_eq!(folder.frames("out.mkv", "width"), ["160"; 25]);
    assert_eq!(folder.streams("out.mkv", "format_tags=title"), title);
}

#[test]
fn the_default_quality_keeps_what_denoising_gains() {
    let folder = Folder::new("quality");
    folder.add_photo("coffee");
    folder.ffmpeg("-loop 1 -i coffee.jpg -frames:v 8 -vf crop=560:380:3*n:n,format=yuv420p -c:v ffv1 clean.mkv");
    folder.ffmpeg("-i clean.mkv -vf noise=alls=16:allf=t -c:v ffv1 noisy.mkv");
    let psnr = |name: &str| folder.shown(name).psnr(&folder.shown("clean.mkv"));
    let result = |options: &str| {
        folder.run(&format!("edgeaware denoise noisy.mkv -o {options}"));
        psnr(options.split(' ').next().unwrap())
    };
    let lossless = result("out.png");
    assert!(lossless > psnr("noisy.mkv") + 3.0);
    for output in ["out.mp4", "out.webm", "out.jpg", "out.mp4 --codec hevc", "out.mp4 --codec av1"]
    {
        assert!(result(output) > lossless - 0.5, "{output}");
        assert!(result(&format!("{output} --quality 15")) < lossless - 2.0, "{output}");
    }
    // Nothing caps the bit rate.
    assert!(!String::from_utf8_lossy(&folder.read("out.mp4")).contains("vbv_maxrate"));
}

#[test]
fn converted_surround_sound_can_be_played() {
    let folder = Folder::new("surround");
    folder
        .ffmpeg(&format!("{BARS} {TONE} -af 'aformat=channel_layouts=5.1(side)' -c:a flac in.mkv"));
    for output in ["out.mov", "out.webm"] {
        folder.run(&format!("edgeaware sharpen in.mkv -o {output}"));
        assert_eq!(
            folder.streams(output, "stream=channel_layout -select_streams a").trim_end_matches(','),
            "5.1"
        );
    }
}
