//! When the command's frames and sound are shown, and which of them `--start` and `--duration` keep.

use crate::folder::{BARS, Folder, TONE};

/// When each frame is shown, in milliseconds from the first.
fn times(folder: &Folder, name: &str) -> Vec<i64> {
    let text = folder.streams(name, "packet=pts_time -select_streams v");
    let mut times: Vec<f64> = text.split([' ', ',']).filter_map(|time| time.parse().ok()).collect();
    times.sort_by(f64::total_cmp);
    times.iter().map(|time| (1e3 * (time - times[0])).round() as i64).collect()
}

/// The seconds from each flash to its beep.
fn lags(folder: &Folder, name: &str) -> Vec<f64> {
    let starts = |graph: String, tag: &str| -> Vec<f64> {
        let times = folder.streams(&graph, &format!("frame_tags=lavfi.{tag} -v quiet -f lavfi"));
        times.split([' ', ',']).filter_map(|time| time.parse().ok()).collect()
    };
    let beeps =
        starts(format!("amovie={name},aresample=async=1,silencedetect=d=0.1"), "silence_end");
    let flashes = starts(format!("movie={name},negate,blackdetect=d=0.1"), "black_start");
    beeps.iter().zip(flashes).map(|(beep, flash)| beep - flash).collect()
}

/// Makes 8 seconds of video with sound. Each frame's luma is 16 plus its number, modulo 200.
fn numbered(folder: &Folder, rate: &str, options: &str) {
    let video =
        format!("color=s=64x48:r={rate}:d=8,format=yuv420p,geq=lum=16+mod(N\\,200):cb=128:cr=128");
    folder.ffmpeg(&format!("-f lavfi -i '{video}' -f lavfi -i sine=d=8:r=48000 {options}"));
}

fn numbers(folder: &Folder, name: &str) -> Vec<u8> {
    folder.decoded(name, "yuv420p").iter().step_by(64 * 48 * 3 / 2).map(|luma| luma - 16).collect()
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
fn sound_stays_in_step_whatever_starts_first() {
    let folder = Folder::new("in step");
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
    folder.ffmpeg("-i late.ts -c copy late.mkv");
    for (input, options) in [
        ("late.ts", ""),
        ("joined.ts", ""),
        ("trimmed.mp4", ""),
        ("rare.nut", ""),
        ("late.ts", "--start 2.21"),
        ("late.mp4", "--start 2.21 --duration 1.5"),
        ("late.mkv", "--start 0.3"),
        ("trimmed.mp4", "--start 1.2"),
    ] {
        // ffmpeg plays an edit that begins within a frame from the next frame on.
        let given = lags(&folder, if input == "trimmed.mp4" { input } else { "late.ts" })[0];
        for output in ["out.mp4", "out.mkv"] {
            folder.run(&format!("edgeaware filter identity {input} {options} -o {output}"));
            let got = lags(&folder, output)[0];
            assert!((got - given).abs() < 0.01, "{input} {options} {output}: {given} {got}");
        }
    }
}

#[test]
fn sound_stays_in_step_in_recordings_that_were_joined() {
    let folder = Folder::new("joined");
    let flash = "-f lavfi -i 'color=black:s=160x96:d=2,negate=enable=between(t\\,1\\,1.4)'";
    let beep = "-f lavfi -i sine=r=48000:d=0.4,adelay=1000,apad=whole_dur=2";
    for codecs in ["mpeg2video -c:a ac3", "libx264 -c:a eac3", "libx264 -c:a aac"] {
        folder.ffmpeg(&format!("{flash} {beep} -c:v {codecs} part.ts"));
        folder.write("in.ts", folder.read("part.ts").repeat(6));
        folder.run("edgeaware filter identity in.ts -o out.mkv");
        let lags = lags(&folder, "out.mkv");
        assert!(lags.len() == 6 && lags.iter().all(|lag| lag.abs() <= 0.1), "{codecs}: {lags:?}");
    }
}

#[test]
fn sound_that_an_edit_list_hides_stays_hidden() {
    let folder = Folder::new("edit list");
    for (audio, kind) in [("aac", "mp4"), ("ac3", "mp4"), ("alac", "mov"), ("pcm_s16le", "mov")] {
        numbered(&folder, "25", &format!("-t 2 -g 100 -sc_threshold 0 -c:a {audio} whole.{kind}"));
        folder.ffmpeg(&format!("-ss 0.9 -i whole.{kind} -c copy in.{kind}"));
        folder.run(&format!("edgeaware filter identity in.{kind} -o out.mkv"));
        let start: f64 = folder.frames("out.mkv", "pts_time")[0].parse().unwrap();
        let [given, got] = [&format!("in.{kind}"), "out.mkv"].map(|name| {
            folder.ffmpeg(&format!("-i {name} -f s16le sound"));
            folder.read("sound").len() as f64 / 96e3
        });
        assert!(start <= 0.1 && (got - given).abs() <= 0.05, "{audio}: {start} {given} {got}");
    }
}

#[test]
fn odd_timing_keeps_its_frames_and_its_length() {
    let folder = Folder::new("odd timing");
    folder.ffmpeg("-f lavfi -i testsrc2=s=64x48:r=1/300 -frames:v 20 -bf 0 lapse.mp4");
    let held = "'testsrc2=s=64x48:d=4,setpts=PTS+gte(N\\,1)*5/TB' -fps_mode passthrough";
    folder.ffmpeg(&format!("-f lavfi -i {held} -bf 0 held.mp4"));
    for (rate, offset) in [(25, 0), (50, 2)] {
        let options = format!("-c:v libx264 -output_ts_offset {offset} {rate}.ts");
        folder.ffmpeg(&format!("-f lavfi -i testsrc2=s=160x96:d=2:r={rate} {options}"));
    }
    folder.write("rates.ts", [folder.read("25.ts"), folder.read("50.ts")].concat());
    for (input, output) in
        [("lapse.mp4", "out.mp4"), ("held.mp4", "out.mp4"), ("rates.ts", "out.mkv")]
    {
        folder.run(&format!("edgeaware filter identity {input} -o {output}"));
        assert_eq!(
            folder.frames(output, "pts").len(),
            folder.frames(input, "pts").len(),
            "{input}"
        );
        assert!((folder.seconds(output) / folder.seconds(input) - 1.0).abs() < 0.06, "{input}");
    }
    folder.run("convert -size 32x32 -delay 10 xc:red xc:blue -delay 300 xc:green ends.gif");
    folder.ffmpeg("-i ends.gif -c copy ends.mov");
    for input in ["ends.gif", "ends.mov"] {
        let said = folder.warnings(&format!("edgeaware filter identity {input} -o out.mp4"));
        assert!(!said.contains("frames"), "{said}");
        assert!((folder.seconds("out.mp4") - 3.2).abs() < 0.05, "{input}: its last frame is held");
    }
}

#[test]
fn start_and_duration_cut_to_the_frame_in_any_container() {
    let folder = Folder::new("cuts");
    let long_groups = "-c:v libx264 -crf 1 -g 60 -sc_threshold 0 -x264-params open-gop=1";
    for kind in ["mp4", "mkv", "ts", "avi", "y4m"] {
        // Audio that needs no priming, so that the first frame is at 0.
        let options = match kind {
            "y4m" => String::new(),
            "ts" => format!("{long_groups} -an"),
            "avi" => "-c:v ffv1 -c:a pcm_s16le".into(),
            _ => format!("{long_groups} -c:a alac"),
        };
        numbered(&folder, "30000/1001", &format!("{options} in.{kind}"));
        for (cut, first, count) in [
            ("--start 4 --duration 1", 120, 30),
            ("--start 0:03.003 --duration 0.1", 90, 3),
            ("--duration 0.5", 0, 15),
            ("--start 7.9", 37, 3),
        ] {
            let job = format!("edgeaware filter identity in.{kind} {cut} --codec ffv1 -o out.mkv");
            assert_eq!(folder.warnings(&job), "", "{job}");
            assert_eq!(numbers(&folder, "out.mkv"), Vec::from_iter(first..first + count), "{job}");
            assert!(folder.seconds("out.mkv") < f64::from(count) / 30.0 + 0.12, "{job}");
        }
        let said = folder.refusal(&format!("edgeaware sharpen in.{kind} --start 20 -o late.mp4"));
        assert!(said.contains("no frame in that time"), "{kind}: {said}");
    }
    assert_eq!(folder.attempt("edgeaware sharpen in.mp4 --start soon -o out.mp4").0, Some(2));
}

#[test]
fn a_cut_begins_with_a_frame_that_is_held_over_its_start() {
    let folder = Folder::new("held");
    numbered(&folder, "25", "-an -vf 'select=lt(n\\,10)+gt(n\\,149)' -fps_mode vfr -qp 0 in.mp4");
    folder
        .run("edgeaware filter identity in.mp4 --start 5 --duration 1.08 --codec ffv1 -o out.mkv");
    assert_eq!(numbers(&folder, "out.mkv"), [9, 150, 151]);
    assert_eq!(times(&folder, "out.mkv"), [0, 1000, 1040]);
}

#[test]
fn a_picture_is_the_frame_at_the_start_after_a_second_of_the_past() {
    let folder = Folder::new("snapshot");
    numbered(&folder, "25", "-qp 0 in.mp4");
    assert_eq!(folder.warnings("edgeaware filter identity in.mp4 --start 4 -o out.png"), "");
    // Luma 100 of 219, with no tint.
    assert_eq!(image::open(folder.0.join("out.png")).unwrap().into_rgb8()[(9, 9)].0, [116; 3]);

    folder.add_photo("coffee");
    let noisy = "crop=320:192,format=yuv420p,noise=alls=24:allf=t";
    folder.ffmpeg(&format!("-loop 1 -i coffee.jpg -t 2.1 -vf {noisy} -c:v ffv1 noisy.mkv"));
    folder.ffmpeg("-i coffee.jpg -vf crop=320:192,format=yuv420p -c:v ffv1 clean.mkv");
    let [first, later] = [0, 2].map(|start| {
        folder.run(&format!("edgeaware denoise noisy.mkv --start {start} -o out.png"));
        folder.shown("out.png").psnr(&folder.shown("clean.mkv"))
    });
    assert!(later > first + 2.0, "{first} {later}");
}

#[test]
fn a_guide_is_cut_as_the_video_is() {
    let folder = Folder::new("cut guide");
    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=4 in.mp4");
    folder.ffmpeg("-f lavfi -i 'color=black:s=160x96:d=4,negate=enable=gte(t\\,3)' -g 5 mask.mp4");
    folder.ffmpeg("-f lavfi -i color=white:s=160x96 -frames:v 1 white.png");
    folder.run("edgeaware filter identity in.mp4 --start 3.2 -o sharp.png");
    folder.run("edgeaware filter identity in.mp4 --start 2.8 -o early.png");
    for (guide, start, plain, is_sharp) in [
        ("mask.mp4", 3.2, "sharp.png", true),
        ("white.png", 3.2, "sharp.png", true),
        ("mask.mp4", 2.8, "early.png", false),
    ] {
        folder.run(&format!(
            "edgeaware filter bokehblur in.mp4 --guide {guide} --start {start} -o out.png"
        ));
        assert_eq!(
            folder.shown("out.png").psnr(&folder.shown(plain)) > 40.0,
            is_sharp,
            "{guide} {start}"
        );
    }
}

#[test]
fn subtitles_and_chapters_follow_a_cut() {
    let folder = Folder::new("cut subtitles");
    folder.write(
        "words.srt",
        "1\n00:00:00,500 --> 00:00:01,500\nOne\n\n2\n00:00:03,000 --> 00:00:03,500\nTwo\n",
    );
    let chapter =
        |start, end| format!("[CHAPTER]\nTIMEBASE=1/10\nSTART={start}\nEND={end}\ntitle={start}\n");
    folder.write("parts", format!(";FFMETADATA1\n{}{}", chapter(0, 25), chapter(25, 40)));
    for (input, codec) in [("in.mkv", "srt"), ("in.mp4", "mov_text")] {
        folder.ffmpeg(&format!(
            "-f lavfi -i testsrc2=s=64x48:d=4 -i words.srt -i parts -c:s {codec} {input}"
        ));
        for output in ["out.mkv", "out.mp4"] {
            folder.run(&format!("edgeaware sharpen {input} --start 2 -o {output}"));
            let words = folder.run(&format!("ffmpeg -v error -i {output} -f srt -"));
            assert_eq!(
                words.replace('\r', ""),
                "1\n00:00:01,000 --> 00:00:01,500\nTwo",
                "{input} {output}"
            );
            assert_eq!(folder.streams(output, "chapter=start_time"), "0.000000 0.500000");
            assert_eq!(folder.frames(output, "pts_time")[0], "0.000000");
        }
    }
}

/// ffmpeg mends jumps of over ten seconds in such a stream's clock, and must not take a cut for one.
#[test]
fn a_late_cut_of_a_transport_stream_keeps_its_sound_in_step() {
    let folder = Folder::new("late cut");
    let flash = "-f lavfi -i 'color=black:s=64x48:d=32,negate=enable=gte(t\\,31)'";
    folder.ffmpeg(&format!("{flash} -f lavfi -i sine=d=1,adelay=31000 -c:v libx264 in.ts"));
    folder.run("edgeaware filter identity in.ts --start 30 -o out.mkv");
    assert!(lags(&folder, "out.mkv")[0].abs() < 0.01 && folder.seconds("out.mkv") < 2.1);
}
