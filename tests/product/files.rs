//! The files that people have, through the scripts and so through the command.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::folder::Folder;
use crate::support::Grid;
use crate::user::succeed;

#[test]
fn every_kind_of_picture_keeps_its_pixels() {
    let folder = Folder::new("kinds");
    folder.run("convert -size 47x31 gradient:#a06e3c-#3060c0 -depth 16 source.miff");
    for (options, name, facts) in [
        ("", "a.gif", "8"),
        ("-depth 8", "a.bmp", "8"),
        ("-depth 8", "a.webp", "8"),
        ("-orient right-top", "a.tif", "16"),
        ("-colorspace cmyk -quality 100", "cmyk.jpg", "8"),
        ("-colorspace gray", "grey.png", "16"),
        ("-colorspace gray -depth 8", "grey.pgm", "8"),
        ("-alpha set -channel A -fx i/w", "clear.png", "16"),
    ] {
        folder.run(&format!("convert source.miff {options} {name}"));
        folder.run(&format!("picture.sh {name} out.png identity"));
        assert_eq!(folder.run("identify -format %z out.png"), facts, "{name}");
        let [given, got] = [name, "out.png"].map(|name| {
            folder.run(&format!("convert {name} -auto-orient -colorspace sRGB png64:as-shown.png"));
            image::open(folder.0.join("as-shown.png")).unwrap().into_rgba16()
        });
        let allowed = if facts == "8" { 257 } else { 0 };
        assert!(
            given.dimensions() == got.dimensions()
                && given.iter().zip(got.iter()).all(|(a, b)| a.abs_diff(*b) <= allowed),
            "{name}"
        );
    }
}

#[test]
fn a_phone_photo_comes_out_upright_with_its_profile() {
    let folder = Folder::new("phone");
    let profile = "/usr/share/color/icc/compatibleWithAdobeRGB1998.icc";
    folder.run(&format!("convert -size 60x40 gradient:red-blue -profile {profile} flat.jpg"));
    let jpeg = std::fs::read(folder.0.join("flat.jpg")).unwrap();
    let turned_right =
        b"\xff\xe1\0\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    std::fs::write(folder.0.join("in.jpg"), [&jpeg[..2], turned_right, &jpeg[2..]].concat())
        .unwrap();
    folder.run("sharpen.sh in.jpg out.png");
    let [red, ..] = Grid::open(folder.0.join("out.png"));
    assert!((red.width, red.height) == (40, 60) && red.at(39, 30) > 200.0 && red.at(0, 30) < 50.0);
    folder.run("convert out.png out.icc");
    assert!(std::fs::read(folder.0.join("out.icc")).unwrap() == std::fs::read(profile).unwrap());
}

#[test]
fn a_video_comes_out_as_a_player_shows_it() {
    let folder = Folder::new("turned");
    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=0.3 -pix_fmt yuv420p flat.mp4");
    let flat = std::fs::read(folder.0.join("flat.mp4")).unwrap();
    let matrix = flat.windows(4).position(|name| name == b"tkhd").unwrap() + 44;
    for [a, b, c, d] in [[0, 1, -1, 0], [0, -1, 1, 0], [-1, 0, 0, -1], [-1, 0, 0, 1], [0, 1, 1, 0]]
    {
        let mut turned = flat.clone();
        turned.splice(
            matrix..matrix + 20,
            [a, b, 0, c, d].into_iter().flat_map(|n: i32| (n << 16).to_be_bytes()),
        );
        std::fs::write(folder.0.join("in.mp4"), turned).unwrap();
        folder.run("file.sh in.mp4 out.mkv identity");
        let (given, got) = (folder.shown("in.mp4"), folder.shown("out.mkv"));
        assert!(given.width == got.width && given.psnr(&got) > 30.0, "{a} {b} {c} {d}");
    }
}

#[test]
fn a_video_keeps_its_size_shape_depth_and_transparency() {
    let folder = Folder::new("shapes");
    let receiver = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = receiver.local_addr().unwrap().port();
    for (making, name, expected) in [
        ("s=161x91 -pix_fmt yuv420p -deadline realtime", "odd.webm", "160,90,1:1,yuv420p,5"),
        ("s=162x90 -vf setsar=4/3 -pix_fmt yuv420p", "wide.mp4", "162,90,4:3,yuv420p,5"),
        ("s=160x90 -pix_fmt yuv420p10le", "deep.mkv", "160,90,1:1,yuv420p10le,5"),
        ("s=160x90 -pix_fmt yuva420p -c:v ffv1", "clear.mkv", "160,90,1:1,yuva420p,5"),
        ("s=160x90", "moving.gif", "160,90,1:1,yuv444p,5"),
    ] {
        folder.ffmpeg(&format!("-f lavfi -i testsrc=d=0.2:{making} {name}"));
        folder.run(&format!("file.sh {name} out.mkv"));
        assert_eq!(
            folder.streams(
                "out.mkv",
                "stream=width,height,sample_aspect_ratio,pix_fmt,nb_read_packets -count_packets"
            ),
            expected
        );
        folder.run(&format!("night-stream.sh {name} 127.0.0.1 {port}"));
    }
    for output in ["both.png", "both.webm"] {
        folder.run(&format!("before-after.sh wide.mp4 {output} identity"));
        let both = folder.shown(output);
        assert!(
            both.width == 432 && both.crop(0, 0, 216, 90).psnr(&both.crop(216, 0, 216, 90)) > 28.0,
            "{output}"
        );
    }
}

#[test]
fn every_audio_and_subtitle_stream_is_kept_in_step() {
    let folder = Folder::new("tracks");
    std::fs::write(folder.0.join("words.srt"), "1\n00:00:00,100 --> 00:00:00,900\nHello\n")
        .unwrap();
    for (name, text) in [("in.mkv", "srt"), ("in.mp4", "mov_text")] {
        folder.ffmpeg(&format!(
            "-itsoffset 0.4 -f lavfi -i testsrc2=s=160x96:d=1 -f lavfi -i sine=d=1 -f lavfi -i sine=d=1:f=900 -i words.srt \
             -map 0 -map 1 -map 2 -map 3 -fps_mode passthrough -c:a alac -c:s {text} -metadata:s:a:1 language=fin {name}"
        ));
        folder.run(&format!("file.sh {name} out.mkv"));
        assert_eq!(folder.streams("out.mkv", "stream=codec_name"), "h264 alac alac subrip");
        assert!(
            folder.streams("out.mkv", "stream_tags=language -select_streams a:1").contains("fin")
        );
        assert_eq!(
            folder.streams("out.mkv", "packet=pts_time -select_streams v").split([' ', ',']).next(),
            Some("0.400000")
        );
    }
}

#[test]
fn a_failure_is_one_line_and_costs_no_file() {
    let folder = Folder::new("failures");
    folder.ffmpeg(
        "-f lavfi -i testsrc2=s=160x96:d=0.4 good.mkv -f lavfi -i sine=d=1 -map 1 sound.wav",
    );
    std::fs::write(folder.0.join("old"), "an older result").unwrap();
    std::fs::write(folder.0.join("text.jpg"), "no picture").unwrap();
    std::fs::write(folder.0.join("empty.mp4"), "").unwrap();
    std::fs::hard_link(folder.0.join("good.mkv"), folder.0.join("link.mkv")).unwrap();
    let contents = || {
        folder
            .names()
            .into_iter()
            .map(|name| (std::fs::read(folder.0.join(&name)).unwrap(), name))
            .collect::<Vec<_>>()
    };
    let before = contents();
    for (line, cause) in [
        ("file.sh good.mkv good.mkv", "replace the input"),
        ("picture.sh good.mkv ./link.mkv", "replace the input"),
        ("file.sh missing.mkv old", "no file missing.mkv"),
        ("file.sh sound.wav old", "no video"),
        ("file.sh empty.mp4 old", "empty"),
        ("file.sh good.mkv old nosuchfilter", "nosuchfilter"),
        ("file.sh good.mkv old identity error-after=3", "Failed after"),
        ("file.sh good.mkv nowhere/out.mkv", "folder does not exist"),
        ("cartoon.sh text.jpg old", "cannot read text.jpg"),
        ("guided.sh good.mkv text.jpg old", "cannot read text.jpg"),
        ("picture.sh good.mkv old qlfsmooth rectangles=1", "Bad rectangles"),
        ("before-after.sh sound.wav old", "no picture"),
        ("polarization-file.sh text.jpg 64 64 gray8 old", "shorter"),
    ] {
        let result = folder.command(line).output().unwrap();
        let errors = String::from_utf8_lossy(&result.stderr);
        assert!(
            result.status.code() == Some(1)
                && errors.lines().count() == 1
                && errors.contains(cause),
            "{line}: {errors}"
        );
        assert!(contents() == before, "{line}");
    }
}

#[test]
fn the_races_of_gst_launch_cost_no_picture_and_hang_nothing() {
    let folder = Folder::new("races");
    folder.run("convert -size 40x30 gradient: in.png");
    // On a busy machine it can lose lines and outlive an error, so nothing may depend on it.
    folder.write("text", "#!/bin/sh\nexec sleep 999\n");
    folder.run("install text gst-launch-1.0");
    let path = format!("{}:{}", folder.0.display(), folder.run("printenv PATH"));

    succeed(
        folder
            .command("picture.sh in.png out.png videoflip video-direction=90r")
            .env("PATH", &path),
    );
    assert_eq!(folder.run("identify -format %wx%h out.png"), "30x40");
    let mut bad = folder.command("picture.sh in.png out.png qlfsmooth rectangles=1");
    let result = bad.env("PATH", &path).output().unwrap();
    let errors = String::from_utf8_lossy(&result.stderr);
    assert!(result.status.code() == Some(1) && errors.contains("Bad rectangles"), "{errors}");
}

#[test]
fn a_long_job_shows_progress_and_ctrl_c_leaves_nothing() {
    let folder = Folder::new("stopped");
    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=20 -preset ultrafast in.mkv");
    folder.write("out.mkv", "an older result");
    // `script` gives it a terminal.
    let line = "script -qec 'exec edgeaware filter \"identity sleep-time=100000\" in.mkv -o out.mkv' /dev/null";
    let mut job = folder.command(line);
    let mut job =
        job.env("TERM", "xterm").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut screen, mut shown) = (job.stdout.take().unwrap(), String::new());
    while !shown.contains("left") {
        let mut bytes = [0; 256];
        let count = screen.read(&mut bytes).unwrap();
        assert!(count > 0, "{shown}");
        shown += &String::from_utf8_lossy(&bytes[..count]);
    }
    assert!(shown.contains('%') && shown.contains(" fps"), "{shown}");
    assert_eq!(folder.names().len(), 3, "the draft is there");
    job.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    assert_eq!(job.wait().unwrap().code(), Some(130));
    assert_eq!(folder.names(), ["in.mkv", "out.mkv"]);
    assert_eq!(folder.read("out.mkv"), b"an older result");
}
