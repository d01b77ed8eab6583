//! The command's verbs and options, and how it treats outputs.

use crate::folder::{BARE, Folder};
use crate::support::{Grid, photo};

fn luma(folder: &Folder, name: &str) -> Grid {
    Grid::luma(&Grid::open(folder.0.join(name)))
}

#[test]
fn each_verb_does_what_it_says_and_is_silent_in_a_pipe() {
    let folder = Folder::new("verbs");
    folder.add_photo("chelsea");
    folder.run("convert chelsea.jpg -seed 1 -attenuate 0.6 +noise gaussian noisy.png");
    folder.run("convert chelsea.jpg -evaluate multiply 0.15 dark.png");
    let clean = Grid::luma(&photo("chelsea"));
    let result = |line: &str| {
        assert_eq!(folder.warnings(&format!("{BARE} {line} -o out.png")), "");
        luma(&folder, "out.png")
    };
    assert!(
        result("denoise noisy.png").psnr(&clean) > luma(&folder, "noisy.png").psnr(&clean) + 2.0
    );
    assert!(result("brighten dark.png").mean() > 70.0);
    assert!(Grid::roughness(&result("sharpen chelsea.jpg")) > 1.3 * Grid::roughness(&clean));
    assert!(Grid::roughness(&result("smooth chelsea.jpg")) < 0.7 * Grid::roughness(&clean));
}

#[test]
fn polarization_reads_pictures_dumps_and_colour_sensors() {
    let folder = Folder::new("mosaics");
    // Half polarized, in rows that need padding.
    let rows = [[100, 150].repeat(15), [50, 100].repeat(15)].concat().repeat(10);
    image::GrayImage::from_raw(30, 20, rows.clone())
        .unwrap()
        .save(folder.0.join("in.png"))
        .unwrap();
    folder.write("in.raw", rows.iter().flat_map(|&code| [code, 0]).collect::<Vec<_>>());
    for input in ["in.png", "in.raw --raw 30x20:gray16-be", "in.png --bayer rggb"] {
        folder.run(&format!(
            "edgeaware polarization {input} -o out.png -s output=dolp -s dolp-gain=1"
        ));
        assert!(
            luma(&folder, "out.png").max_difference(&Grid::flat(30, 20, 127.5)) < 1.0,
            "{input}"
        );
    }
    folder.run("edgeaware polarization in.png -o both.png --compare --set output=quad");
    assert_eq!(folder.run("identify -format %wx%h both.png"), "120x40");
}

#[test]
fn a_setting_overrides_the_preset_in_a_verb_and_in_a_filter() {
    let folder = Folder::new("settings");
    folder.add_photo("chelsea");
    let result = |line: &str| {
        // With no presets installed.
        folder.run(&format!("env XDG_DATA_HOME=/nowhere edgeaware {line} chelsea.jpg -o out.png"));
        folder.read("out.png")
    };
    let both = result("smooth --set radius=2 --preset texture");
    assert!(both == result("filter 'wgiflog @preset=texture' --set radius=2"));
    assert!(both == result("filter 'wgiflog ! bokehblur radius=0' -p texture -s wgiflog.radius=2"));
    assert!(both != result("smooth --preset texture") && both != result("smooth --set radius=2"));
}

#[test]
fn compare_has_the_original_on_the_left_and_the_result_on_the_right() {
    let folder = Folder::new("compare");
    folder.run("convert -size 47x31 -seed 1 plasma: -alpha set -channel A -fx i/w png64:in.png");
    folder.run("edgeaware smooth in.png -o after.png");
    folder.run("edgeaware smooth in.png -o both.png --compare");
    let open = |name| image::open(folder.0.join(name)).unwrap();
    assert!(open("in.png") != open("after.png"));
    assert!(open("both.png").crop_imm(0, 0, 47, 31) == open("in.png"));
    assert!(open("both.png").crop_imm(47, 0, 47, 31) == open("after.png"));

    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=1 in.mp4");
    folder.run(
        "edgeaware filter 'videorate ! video/x-raw,framerate=5/1' in.mp4 -o both.mp4 --compare",
    );
    folder.ffmpeg("-ss 0.8 -i both.mp4 -frames:v 1 late.png");
    let both = luma(&folder, "late.png");
    assert!(both.crop(0, 0, 160, 96).psnr(&both.crop(160, 0, 160, 96)) > 35.0);
}

#[test]
fn a_batch_names_its_bad_files_and_goes_on() {
    let folder = Folder::new("batch");
    folder.add_photo("chelsea");
    folder.run("convert -size 40x30 gradient: a.bmp");
    folder.run("convert -size 50x30 gradient: a.png");
    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=0.2 clip.avi");
    folder.write("text.jpg", "no picture");
    let (code, said) = folder
        .attempt("edgeaware sharpen text.jpg a.bmp a.png gone.png chelsea.jpg clip.avi -o new/out");
    let lines: Vec<_> = said.lines().collect();
    assert!(code == Some(1) && lines.len() == 3, "{said}");
    assert!(lines[0].contains("text.jpg") && lines[2].contains("gone.png"), "{said}");
    assert!(lines[1].contains("a.png is an earlier input's result"), "{said}");
    assert_eq!(Folder(folder.0.join("new/out")).names(), ["a.png", "chelsea.jpg", "clip.mp4"]);
    assert_eq!(folder.run("identify -format %w new/out/a.png"), "40");

    folder.run("edgeaware sharpen a.png -o one/ --format webp");
    assert_eq!(folder.run("identify -format %m one/a.webp"), "WEBP");
    folder.attempt("edgeaware sharpen text.jpg gone.png -o none");
    assert!(!folder.0.join("none").exists());
}

#[test]
fn a_script_writes_its_own_format_to_a_name_that_says_none() {
    let folder = Folder::new("old names");
    folder.ffmpeg("-f lavfi -i testsrc2=s=160x96:d=0.2 in.mp4");
    for (line, mark) in [
        ("picture.sh in.mp4 out.bin textoverlay 'text=two words'", "PNG"),
        ("file.sh in.mp4 out.bin", "matroska"),
        ("blur-faces.sh in.mp4 out.bin", "matroska"),
        ("before-after.sh in.mp4 out.bin", "webm"),
    ] {
        folder.run(line);
        assert!(String::from_utf8_lossy(&folder.read("out.bin")[..64]).contains(mark), "{line}");
    }
}

#[test]
fn with_no_display_and_no_output_it_says_so() {
    let folder = Folder::new("headless");
    folder.add_photo("chelsea");
    // kmssink would take over a console.
    let (code, said) =
        folder.attempt("env GST_PLUGIN_FEATURE_RANK=kmssink:0 edgeaware sharpen chelsea.jpg");
    assert!(code == Some(1) && said.contains("name an output with -o"), "{said}");
}

/// GStreamer 1.22 sends X a mask with stray bits only by chance. Here it always has one.
#[test]
fn a_window_survives_a_bad_event_mask() {
    const STRAY_BIT: &str = r#"
        #include <dlfcn.h>
        struct mask { int device, length; unsigned char *bits; };
        int XISelectEvents(void *display, long window, struct mask *masks, int count) {
            masks->bits[1] |= 0x20;
            __auto_type real = dlsym(dlopen("libXi.so.6", RTLD_NOW), "XISelectEvents");
            return ((__typeof__(&XISelectEvents))real)(display, window, masks, count);
        }"#;
    let folder = Folder::new("window");
    folder.add_photo("chelsea");
    folder.add_library("stray", STRAY_BIT);
    let on_x = |line: &str| format!("xvfb-run -a -s -noreset env LD_PRELOAD=./stray.so {line}");
    let (code, _) = folder.attempt(&on_x("gst-launch-1.0 videotestsrc num-buffers=1 ! ximagesink"));
    assert_eq!(code, Some(1), "the bit ends other programs");
    folder.run(&on_x("edgeaware sharpen chelsea.jpg --sink 'ximagesink sync=false'"));
}

#[test]
fn a_job_that_ends_as_soon_as_it_starts_does_not_hang() {
    let folder = Folder::new("brief");
    folder.write("a", [0; 8]);
    let inputs = "a ".repeat(300);
    let line = format!("edgeaware filter identity --raw 2x2 --sink fakesink {inputs}");
    assert_eq!(folder.warnings(&line), "");
}

#[test]
fn it_runs_where_gstreamer_has_loaded_the_installed_plugin() {
    let folder = Folder::new("no scanner");
    folder.write("a", [0; 4]);
    let scan = "GST_REGISTRY=new.bin GST_REGISTRY_FORK=no";
    folder.run(&format!("env {scan} edgeaware sharpen a --raw 2x2 -o out.png"));
    assert_eq!(folder.run("identify -format %wx%h out.png"), "2x2");
}

#[test]
fn a_terminal_is_told_what_the_filter_found() {
    let folder = Folder::new("findings");
    folder.add_photo("chelsea");
    folder.run("convert chelsea.jpg -evaluate multiply 0.15 dark.png");
    folder.ffmpeg("-f lavfi -i color=gray:s=160x96:d=0.4,noise=c0s=14:c0f=t noisy.y4m");
    let last_line = |job: &str| {
        let screen = folder.run(&format!("script -qec 'edgeaware {job}' /dev/null"));
        screen.lines().last().unwrap_or_default().to_owned()
    };
    let number = |line: String, after: &str| -> f64 {
        line.split_once(after).expect(&line).1.split(' ').next().unwrap().parse().unwrap()
    };
    let luma = &folder.decoded("noisy.y4m", "yuv420p")[..160 * 96];
    let mean = luma.iter().map(|&code| f64::from(code)).sum::<f64>() / luma.len() as f64;
    let squares = luma.iter().map(|&code| (f64::from(code) - mean).powi(2));
    let sigma = (squares.sum::<f64>() / luma.len() as f64).sqrt();
    let found = number(last_line("denoise noisy.y4m -o out.y4m"), "the noise was ");
    assert!((0.8..1.3).contains(&(found / sigma)), "{found} {sigma}");
    assert!(number(last_line("brighten dark.png -o out.png"), "the gain was ") > 3.0);
    assert!(last_line("brighten chelsea.jpg -o out.png").contains("needed no change"));
    assert!(!last_line("sharpen chelsea.jpg -o out.png").contains("edgeaware:"));
}

#[test]
fn a_heic_and_a_cut_video_end_on_a_busy_machine() {
    let folder = Folder::new("busy");
    folder.write("in.heic", include_bytes!("samples/clear.heic"));
    folder.ffmpeg(
        "-f lavfi -i testsrc2=s=160x96:d=1 -f lavfi -i sine=d=1 -movflags faststart whole.mp4",
    );
    let whole = folder.read("whole.mp4");
    folder.write("cut.mp4", &whole[..whole.len() / 2]);
    for (input, kind) in [("in.heic", "png"), ("cut.mp4", "mp4")] {
        folder.shell(&format!("seq 12 | xargs -P 6 -I N edgeaware denoise {input} -o outN.{kind}"));
    }
    assert_eq!(folder.names().iter().filter(|name| name.starts_with("out")).count(), 24);
}
