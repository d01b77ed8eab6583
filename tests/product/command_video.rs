//! What the command keeps of a video, and what it says it cannot.

use crate::folder::{BARE, Folder};
use crate::support::Grid;

const BARS: &str = "-f lavfi -i testsrc2=s=160x96:d=1";
const TONE: &str = "-f lavfi -i sine=d=1";

/// When each frame is shown, in milliseconds from the first.
fn times(folder: &Folder, name: &str) -> Vec<i64> {
    let text = folder.streams(name, "packet=pts_time -select_streams v");
    let mut times: Vec<f64> = text.split([' ', ',']).filter_map(|time| time.parse().ok()).collect();
    times.sort_by(f64::total_cmp);
    times.iter().map(|time| (1e3 * (time - times[0])).round() as i64).collect()
}

#[test]
fn every_format_gets_every_frame_at_its_time() {
    let folder = Folder::new("timing");
    let uneven = "-f lavfi -i testsrc2=s=160x96:d=5 -vf 'select=lt(n\\,30)+eq(n\\,34)+gt(n\\,120)' -fps_mode vfr";
    folder.ffmpeg(&format!("{uneven} uneven.mp4"));
    // Its video starts a little after its audio.
    folder.ffmpeg(&format!("{BARS} {TONE} -c:a aac -output_ts_offset 5 late.mkv"));
    folder.run("convert -size 32x32 -delay 7 xc:red -delay 30 xc:blue xc:green moving.gif");
    for input in ["uneven.mp4", "late.mkv", "moving.gif"] {
        for (kind, codec) in [("mp4", "h264"), ("mov", "h264"), ("mkv", "h264"), ("webm", "vp9")] {
            let output = format!("out.{kind}");
            folder.run(&format!("edgeaware denoise {input} -o {output}"));
            assert_eq!(folder.streams(&output, "stream=codec_name -select_streams v"), codec);
            assert_eq!(times(&folder, &output), times(&folder, input), "{input} {kind}");
        }
    }
    folder.ffmpeg(&format!("{BARS}:r=30000/1001 ntsc.mkv"));
    folder.run("edgeaware sharpen ntsc.mkv -o out.mp4");
    assert_eq!(folder.streams("out.mp4", "stream=avg_frame_rate"), "30000/1001");
}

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
    assert_eq!(folder.streams("out.mp4", "stream=pix_fmt,color_transfer"), "yuv420p10le,smpte2084");
    let settings = format!("mastering-display={display} cll=1000,400");
    assert!(String::from_utf8_lossy(&folder.read("out.mp4")).contains(&settings));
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
    assert!(
        folder.warnings(&format!("{BARE} sharpen in.mov -o out.webm")).contains("needs ffmpeg")
    );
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

    for (output, codecs) in
        [("out.mp4", "h264 aac"), ("out.mkv", "h264 aac"), ("out.webm", "vp9 opus")]
    {
        let said = folder.warnings(&format!("{BARE} sharpen in.mp4 -o {output}"));
        assert_eq!(folder.streams(output, "stream=codec_name"), codecs);
        assert!(
            said.contains("need ffmpeg") && said.contains("converted") == (output == "out.webm"),
            "{said}"
        );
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
    for program in ["edgeaware", BARE] {
        for output in ["out.mp4", "out.mkv"] {
            let said = folder.warnings(&format!("{program} sharpen in.mov -o {output}"));
            assert!(
                said.lines().any(|line| line.contains("audio track") && line.contains("left out")),
                "{said}"
            );
            assert!(folder.streams(output, "stream=codec_name").starts_with("h264 aac"));
        }
    }
}

#[test]
fn sound_stays_in_step_whatever_starts_first() {
    let folder = Folder::new("in step");
    // Seconds from the flash to the beep.
    let lag = |name: &str| {
        let time = |graph: String, tag: &str| -> f64 {
            let times =
                folder.streams(&graph, &format!("frame_tags=lavfi.{tag} -v quiet -f lavfi"));
            times.split([' ', ',']).find_map(|time| time.parse().ok()).expect(name)
        };
        time(format!("amovie={name},silencedetect=d=0.1"), "silence_end")
            - time(format!("movie={name},negate,blackdetect=d=0.1"), "black_start")
    };
    let flash =
        "-f lavfi -i 'color=black:s=160x96:d=4,noise=alls=4:allf=t,negate=enable=gte(t\\,3)'";
    let beep = "-itsoffset 0.6 -f lavfi -i sine=d=1,adelay=2400";
    folder.ffmpeg(&format!("{flash} {beep} -c:v libx264 -g 25 -c:a aac late.ts"));
    // A recording that starts between key frames.
    let whole = folder.read("late.ts");
    folder.write("joined.ts", &whole[whole.len() / 188 / 3 * 188..]);
    folder.ffmpeg("-i late.ts -c copy late.mp4");
    folder.ffmpeg("-ss 1.3 -i late.mp4 -c copy trimmed.mp4");
    folder.ffmpeg("-i late.ts -c:v utvideo -c:a flac rare.nut");
    for (program, input) in [
        ("edgeaware", "late.ts"),
        ("edgeaware", "joined.ts"),
        ("edgeaware", "trimmed.mp4"),
        ("edgeaware", "rare.nut"),
        (BARE, "late.mp4"),
        (BARE, "trimmed.mp4"),
    ] {
        for output in ["out.mp4", "out.mkv"] {
            folder.run(&format!("{program} filter identity {input} -o {output}"));
            let (given, got) = (lag("late.ts"), lag(output));
            assert!((got - given).abs() < 0.01, "{program} {input} {output}: {given} {got}");
        }
    }
}

#[test]
fn a_stream_may_change_its_size_or_be_cut_short() {
    let folder = Folder::new("odd streams");
    folder.ffmpeg(&format!("{BARS} first.ts"));
    folder.ffmpeg("-f lavfi -i testsrc2=s=96x128:d=1 -output_ts_offset 1 second.ts");
    folder.write("both.ts", [folder.read("first.ts"), folder.read("second.ts")].concat());
    folder.run("edgeaware denoise both.ts -o out.mp4");
    assert_eq!(folder.streams("out.mp4", "stream=width,height,nb_frames"), "160,96,50");

    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=3 whole.mkv");
    let whole = folder.read("whole.mkv");
    folder.write("cut.mkv", &whole[..whole.len() / 2]);
    assert_eq!(folder.warnings("edgeaware sharpen whole.mkv -o out.mp4"), "");
    assert!(folder.warnings("edgeaware sharpen cut.mkv -o out.mp4").contains("of 3.0 seconds"));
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
    for output in ["out.mp4", "out.webm", "out.jpg"] {
        assert!(result(output) > lossless - 0.5, "{output}");
        assert!(result(&format!("{output} --quality 15")) < lossless - 2.0, "{output}");
    }
    // x264enc would cap the bit rate.
    assert!(!String::from_utf8_lossy(&folder.read("out.mp4")).contains("vbv_maxrate"));
}
