//! How the command treats names, older files, links, descriptors and permissions.

use std::os::unix::fs::PermissionsExt;

use crate::folder::{BARS, Folder, TONE};

fn mode(folder: &Folder, name: &str) -> u32 {
    folder.0.join(name).metadata().unwrap().permissions().mode() & 0o777
}

#[test]
fn no_input_is_overwritten_by_its_own_result_or_anothers() {
    let folder = Folder::new("inputs");
    folder.run("convert -size 40x30 gradient: a.bmp");
    folder.run("convert -size 50x30 gradient: a.png");
    folder.run("ln -s a.png link.png");
    let before = folder.read("a.png");
    for line in [
        "sharpen a.bmp a.png -o .",
        "sharpen a.png -o link.png",
        "filter jointsmooth a.bmp --guide a.png -o a.png",
    ] {
        let (code, said) = folder.attempt(&format!("edgeaware {line}"));
        assert!(code == Some(1) && said.contains("would replace the input"), "{line}: {said}");
        assert!(folder.read("a.png") == before, "{line}");
    }
    for line in ["a.png -o new/../", "a.png a.bmp -o new/deeper/../.."] {
        let (code, said) = folder.attempt(&format!("edgeaware sharpen {line}"));
        assert!(code == Some(1) && said.contains("does not exist"), "{line}: {said}");
        assert!(folder.read("a.png") == before && !folder.0.join("new").exists(), "{line}");
    }
}

#[test]
fn an_output_keeps_its_link_and_its_mode_and_can_be_a_pipe() {
    let folder = Folder::new("places");
    folder.run("convert -size 40x30 gradient: in.png");
    folder.run("install -m 640 /dev/null old.png");
    folder.run("ln -s old.png link.png");
    folder.run("edgeaware sharpen in.png -o link.png");
    let mode = folder.0.join("old.png").metadata().unwrap().permissions().mode();
    assert!(folder.0.join("link.png").is_symlink() && mode & 0o777 == 0o640);
    folder.run("sh -c 'cat in.png | edgeaware sharpen /dev/stdin -f png -o - | cat >piped'");
    assert!(folder.read("piped") == folder.read("old.png"));
}

#[test]
fn a_name_can_hold_any_bytes() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::new("names");
    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=0.2 -f lavfi -i sine=d=0.2 in.mp4");
    let name = std::ffi::OsStr::from_bytes(b"-http:\xff \"%d\" ! [0].mp4");
    std::fs::rename(folder.0.join("in.mp4"), folder.0.join(name)).unwrap();
    crate::user::succeed(folder.command("edgeaware sharpen -o out/ --").arg(name));
    std::fs::rename(folder.0.join("out").join(name), folder.0.join("out.mp4")).unwrap();
    assert_eq!(folder.streams("out.mp4", "stream=codec_name"), "h264 aac");
}

#[test]
fn any_signal_leaves_no_litter_but_nohup_is_obeyed() {
    let folder = Folder::new("signals");
    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=2 -f lavfi -i sine=d=2 in.avi");
    for (start, signal, is_written) in
        [("", "TERM", false), ("", "HUP", false), ("nohup", "HUP", true)]
    {
        let (code, _) = folder.attempt(&format!(
            "sh -c '{start} edgeaware filter \"identity sleep-time=50000\" in.avi -o out.mp4 & \
             until [ -e .edgeaware.* ]; do sleep 0.02; done; kill -{signal} $!; wait $!'"
        ));
        assert_eq!(code == Some(0), is_written, "{signal}");
        assert_eq!(folder.names(), ["in.avi", "out.mp4"][..1 + usize::from(is_written)]);
    }
}

#[test]
fn a_descriptor_is_written_to_and_no_link_to_it_is_replaced() {
    let folder = Folder::new("descriptors");
    folder.run("convert -size 40x30 gradient: in.png");
    folder.ffmpeg(&format!("{BARS} in.mp4"));
    // Stand-ins for /dev/stdout and its like.
    folder.shell("ln -s /proc/self/fd/1 one; ln -s one chain; ln -s /proc/self/fd fds; ln -s /proc/self/fd/77 closed");
    for (job, mark) in [
        ("in.png -f jpg", &b"\xff\xd8"[..]),
        ("in.mp4 -f mkv", b"\x1a\x45"),
        ("in.mp4 -f y4m", b"YUV4"),
    ] {
        for output in ["-", "one", "chain", "fds/1"] {
            folder.shell(&format!(
                "{{ echo earlier; edgeaware sharpen {job} -o {output}; echo later; }} >log"
            ));
            let log = folder.read("log");
            assert!(
                log.starts_with(&[b"earlier\n", mark].concat()) && log.ends_with(b"later\n"),
                "{job} {output}"
            );
        }
        folder.shell(&format!("echo earlier >log; edgeaware sharpen {job} -o fds/9 9>>log"));
        assert!(folder.read("log").starts_with(&[b"earlier\n", mark].concat()), "{job}");
    }
    assert!(folder.refusal("edgeaware sharpen in.png -f png -o closed").contains("cannot write"));
    folder.run("ln -s loop.png loop.png");
    assert!(folder.refusal("edgeaware sharpen in.png -o loop.png").contains("symbolic links"));
    folder.shell("mkfifo fifo; ln -s fifo link.png; cat fifo >got & edgeaware sharpen in.png -o link.png; wait");
    assert!(folder.read("got").starts_with(b"\x89PNG") && !folder.0.join("fifo").is_file());
    assert!(
        ["one", "chain", "closed", "link.png"].iter().all(|name| folder.0.join(name).is_symlink())
    );
    let said = folder.refusal("sh -c 'edgeaware sharpen in.png -o - >>in.png'");
    assert!(said.contains("would replace the input"), "{said}");
}

#[test]
fn a_dash_reads_stdin_from_where_it_stands() {
    let folder = Folder::new("stdin");
    folder.run("convert -size 40x30 gradient: in.png");
    folder.ffmpeg(&format!("{BARS} {TONE} in.mp4"));
    folder.shell(
        "(echo skipped; cat in.png) >both; (read -r _; edgeaware sharpen - -o -) <both >out.png",
    );
    assert_eq!(folder.run("identify -format %wx%h out.png"), "40x30");
    folder.shell("cat in.mp4 | edgeaware sharpen - -o out.mp4");
    assert_eq!(folder.streams("out.mp4", "stream=codec_name"), "h264 aac");
}

/// A limit on a file's size stands in for a full disk, which takes root to make.
#[test]
fn wherever_writing_fails_the_older_file_stays_and_the_reason_is_told() {
    let folder = Folder::new("full");
    folder.ffmpeg(&format!("{BARS},noise=alls=20:allf=t {TONE} in.mp4"));
    for kind in ["mp4", "mkv", "webm", "y4m", "png"] {
        folder.run(&format!("edgeaware sharpen in.mp4 -o out.{kind}"));
        let size = folder.read(&format!("out.{kind}")).len();
        for room in [size / 10, size - size / 10, size - 600] {
            folder.write(&format!("out.{kind}"), "older");
            let job = format!("edgeaware sharpen in.mp4 -o out.{kind}");
            let (code, said) =
                folder.attempt(&format!("sh -c 'trap \"\" XFSZ; ulimit -f {}; {job}'", room / 512));
            assert!(code == Some(1) && said.contains("File too large"), "{kind} {room}: {said}");
            assert_eq!(folder.read(&format!("out.{kind}")), b"older");
        }
    }
}

#[test]
fn a_result_and_its_draft_are_no_more_readable_than_the_input() {
    let folder = Folder::new("private");
    folder.run("convert -size 40x30 gradient: in.png");
    folder.ffmpeg(&format!("{BARS} in.mp4"));
    for (given, expected) in [("600", 0o600), ("440", 0o640), ("666", 0o644)] {
        for kind in ["png", "mp4"] {
            folder.shell(&format!(
                "umask 022; chmod {given} in.{kind}; edgeaware sharpen in.{kind} -o {given}.{kind}
                 install -m 644 /dev/null old.{kind}; edgeaware sharpen in.{kind} -o old.{kind}"
            ));
            assert_eq!(
                [given, "old"].map(|name| mode(&folder, &format!("{name}.{kind}"))),
                [expected; 2]
            );
        }
    }
    folder.shell(
        "umask 0; edgeaware filter 'identity sleep-time=30000' in.mp4 -o out.mp4 &
         until stat -c %a .edgeaware.* >seen; do sleep 0.01; done; wait",
    );
    assert_eq!(folder.read("seen"), b"700\n");
}

#[test]
fn a_name_is_never_a_pattern() {
    let folder = Folder::new("patterns");
    for kind in ["tga", "dpx", "psd", "mjpeg", "mp4"] {
        for (name, colour) in [("a%d", "red"), ("a1", "blue")] {
            match kind {
                "psd" => {
                    _ = folder.run(&format!("convert -size 16x16 xc:{colour} -depth 8 made.psd"))
                }
                _ => folder
                    .ffmpeg(&format!("-f lavfi -i color={colour}:s=16x16 -frames:v 1 made.{kind}")),
            }
            folder.run(&format!("mv made.{kind} {name}.{kind}"));
        }
        folder.run(&format!("edgeaware filter identity a%d.{kind} -o b%d.mkv"));
        assert!(folder.decoded("b%d.mkv", "rgb24")[0] > 240, "{kind}");
    }
}
