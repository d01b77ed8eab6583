//! `dofpdemosaic` on every kind of mosaic, and on inputs that contradict its settings.

use gst::MessageType;
use gst_video::{VideoFormat, VideoInfo};

use crate::support::mosaic::{SONY, colour_mosaic, mosaic};
use crate::support::{Grid, Rig, unpack};

pub const METHODS: [&str; 4] = ["bilinear", "correlation", "difference", "adaptive"];

/// The four angles of uniform light.
pub fn light(
    (width, height): (usize, usize),
    intensity: f64,
    dolp: f64,
    degrees: f64,
) -> Vec<Grid> {
    let behind =
        |angle: f64| intensity * (1.0 + dolp * (2.0 * (angle - degrees).to_radians()).cos());
    [0.0, 45.0, 90.0, 135.0].map(|angle| Grid::flat(width, height, behind(angle))).into()
}

pub fn angle_error(aolp: &Grid, degrees: f64) -> f64 {
    aolp.map(|v| 90.0 - ((v / 255.0 * 180.0 - degrees).abs() - 90.0).abs()).max()
}

fn codes(mosaic: &Grid, depth: u32) -> Vec<u16> {
    mosaic
        .values
        .iter()
        .map(|v| (v / 255.0 * f64::from((1u32 << depth) - 1)).round() as u16)
        .collect()
}

/// With no padding at the ends of rows.
fn encode(mosaic: &Grid, depth: u32, storage: &str) -> Vec<u8> {
    let codes = codes(mosaic, depth);
    let pack = |pair: &[u16]| {
        let (p0, p1) = (pair[0], pair.get(1).copied().unwrap_or(0));
        let bytes = match storage {
            "mono12p" => [p0, p0 >> 8 | p1 << 4, p1 >> 4],
            _ => [p0 >> 4, p0 & 15 | p1 << 4, p1 >> 4],
        };
        bytes.map(|byte| byte as u8).into_iter().take(pair.len() + 1)
    };
    match storage {
        "byte" => codes.iter().map(|&code| code as u8).collect(),
        "le" => codes.iter().flat_map(|code| code.to_le_bytes()).collect(),
        "be" => codes.iter().flat_map(|code| code.to_be_bytes()).collect(),
        _ => codes.chunks(2).flat_map(pack).collect(),
    }
}

/// Puts out 16 bits.
fn rig(properties: &str, format: &str, (width, height): (usize, usize)) -> Rig {
    let media = if format.contains("GRAY") { "raw" } else { "bayer" };
    let mut rig = Rig::new(&format!("dofpdemosaic {properties}"));
    rig.harness.set_sink_caps_str("video/x-raw,format={GRAY16_LE,RGBA64_LE}");
    rig.set_caps(
        &format!("video/x-{media},format={format},width={width},height={height},framerate=30/1")
            .parse()
            .unwrap(),
    );
    rig
}

fn run(rig: &mut Rig, bytes: Vec<u8>) -> Vec<Grid> {
    let output = rig.process(gst::Buffer::from_mut_slice(bytes));
    unpack(&rig.output_info(), &output)
}

#[test]
fn every_layout_comes_back_right() {
    let orders = (0..256usize).map(|n| [n & 3, n >> 2 & 3, n >> 4 & 3, n >> 6]);
    for cell in orders.filter(|cell| (0..4).all(|angle| cell.contains(&angle))) {
        let layout = cell.map(|angle| ["0", "45", " 90 ", "-45"][angle]).join(",");
        let raw = encode(&mosaic(&light((10, 7), 100.0, 0.4, 30.0), cell), 16, "le");
        let aolp =
            run(&mut rig(&format!("output=aolp layout=\"{layout}\""), "GRAY16_LE", (10, 7)), raw);
        assert!(angle_error(&aolp[0], 30.0) < 0.2, "{layout}");
    }
}

#[test]
fn every_format_depth_and_packing_comes_back_right() {
    let mut inputs: Vec<(String, &str, u32, &str)> = [
        ("GRAY8", "", 8, "byte"),
        ("GRAY16_LE", "", 16, "le"),
        ("GRAY16_BE", "", 16, "be"),
        ("GRAY16_LE", "bit-depth=10", 10, "le"),
        ("GRAY16_BE", "bit-depth=12", 12, "be"),
        ("GRAY16_LE", "packing=mono12p", 12, "mono12p"),
        ("GRAY16_LE", "packing=mono12packed", 12, "mono12packed"),
        ("polarized-GRAY8-v0", "", 8, "byte"),
        ("polarized-GRAY16-v0", "", 16, "le"),
        ("polarized-GRAY12p-v0", "packing=mono12packed", 12, "mono12packed"),
        ("polarized-GRAY12sp-v0", "packing=mono12p", 12, "mono12p"),
        ("polarized-bggr8-v0", "", 8, "byte"),
        ("polarized-bggr16-v0", "", 16, "le"),
        ("polarized-bayer-bggr12p-v0", "packing=mono12p", 12, "mono12p"),
        ("rggb16le", "packing=mono12p", 12, "mono12p"),
    ]
    .map(|(format, properties, depth, storage)| (format.to_owned(), properties, depth, storage))
    .into();
    let orders = ["bggr", "gbrg", "grbg", "rggb"];
    for order in orders {
        inputs.push((order.into(), "", 8, "byte"));
        inputs.extend([10, 12, 14, 16].map(|depth| (format!("{order}{depth}le"), "", depth, "le")));
    }
    for (format, properties, depth, storage) in inputs {
        // GStreamer's own formats pad the rows of odd sizes, which other tests cover.
        let padded = format.starts_with("GRAY") && !storage.starts_with("mono");
        for size in if padded { vec![(24, 13)] } else { vec![(24, 12), (21, 13), (2201, 9)] } {
            let order = orders.into_iter().find(|order| format.contains(order));
            let intensities = if order.is_some() { vec![140.0, 100.0, 60.0] } else { vec![100.0] };
            let colours: Vec<_> =
                intensities.iter().map(|&i| mosaic(&light(size, i, 0.6, 110.0), SONY)).collect();
            let raw = order.map_or(colours[0].clone(), |order| colour_mosaic(&colours, order));
            let slack = if depth == 8 { 3.0 } else { 1.0 };
            for method in METHODS {
                let output = |name| {
                    run(
                        &mut rig(
                            &format!("{properties} method={method} output={name}"),
                            &format,
                            size,
                        ),
                        encode(&raw, depth, storage),
                    )
                };
                let case = format!("{format} {properties} {size:?} {method}");
                assert!(angle_error(&output("aolp")[0], 110.0) < 0.2 * slack, "{case}");
                assert!(
                    output("dolp")[0].map(|v| (v / 255.0 - 0.6).abs()).max() < 0.005 * slack,
                    "{case}"
                );
                for (channel, intensity) in output("intensity").iter().zip(&intensities) {
                    assert!(channel.map(|v| (v - intensity).abs()).max() < 0.2 * slack, "{case}");
                }
            }
        }
    }
}

#[test]
fn packed_samples_equal_unpacked_ones() {
    let size = (2203, 5);
    let raw = Grid::random(size.0, size.1, 0..=255, 1).noisy(1.0, 2).clamped();
    let expected =
        run(&mut rig("bit-depth=12", "polarized-GRAY16-v0", size), encode(&raw, 12, "le"));
    for packing in ["mono12p", "mono12packed"] {
        let by_rows =
            (0..size.1).flat_map(|y| encode(&raw.crop(0, y, size.0, 1), 12, packing)).collect();
        for bytes in [encode(&raw, 12, packing), by_rows] {
            assert!(
                run(&mut rig(&format!("packing={packing}"), "GRAY16_LE", size), bytes) == expected
            );
        }
    }
}

#[test]
fn colour_seams_and_threads_do_not_show() {
    let tile = Grid::random(48, 50, 0..=255, 3);
    let raw = Grid::new(2400, 50, |x, y| tile.at(x as isize % 48, y as isize));
    for method in METHODS {
        let output = |threads| {
            run(
                &mut rig(
                    &format!("method={method} epsilon=0.001 n-threads={threads}"),
                    "grbg",
                    (2400, 50),
                ),
                encode(&raw, 8, "byte"),
            )
        };
        let one = output(1);
        assert!(one == output(5), "{method}");
        assert!(one.iter().all(|c| c.crop(48, 0, 2200, 50) == c.crop(96, 0, 2200, 50)), "{method}");
    }
}

#[test]
fn tiny_colour_frames_work() {
    for size in (1..6).flat_map(|width| (1..6).map(move |height| (width, height))) {
        let output = run(
            &mut rig("method=adaptive epsilon=0.01", "bggr16le", size),
            encode(&Grid::flat(size.0, size.1, 51.0), 16, "le"),
        );
        assert_eq!(output[1], Grid::flat(size.0, size.1, 51.0));
    }
}

#[test]
fn contradictions_name_the_property_to_set() {
    let cases = [
        ("output=angles", "rggb", 64, "'output'"),
        ("layout=0,45,90", "GRAY8", 64, "'layout'"),
        ("layout=0,45,90,90", "GRAY8", 64, "'layout'"),
        ("layout=0,45,90,135,0", "GRAY8", 64, "'layout'"),
        ("layout=0,45,ninety,135", "GRAY8", 64, "'layout'"),
        ("layout=0,45,-45,135", "GRAY8", 64, "'layout'"),
        ("", "GRAY16_LE", 96, "'packing'"),
        ("", "rggb12le", 96, "'packing'"),
        ("", "polarized-GRAY12p-v0", 96, "'packing'"),
        ("packing=mono12p", "GRAY8", 64, "'packing'"),
        ("packing=mono12p", "GRAY16_LE", 128, "'packing'"),
        ("packing=mono12p", "GRAY16_LE", 95, "got 95 bytes"),
        ("bit-depth=5", "GRAY16_LE", 128, "'bit-depth'"),
        ("bit-depth=12", "GRAY8", 64, "'bit-depth'"),
        ("", "rggb", 63, "got 63 bytes"),
    ];
    for (properties, format, size, named) in cases {
        let error =
            rig(properties, format, (8, 8)).refusal(gst::Buffer::from_mut_slice(vec![0; size]));
        assert!(error.contains(named), "{properties} on {format}: {error}");
    }
}

#[test]
fn samples_above_the_depth_clamp_and_warn_once() {
    for (format, storage) in [("GRAY16_LE", "le"), ("GRAY16_BE", "be")] {
        let mut rig = rig("bit-depth=10", format, (8, 8));
        let white = Grid::flat(8, 8, 255.0);
        for (depth, warns) in [(10, false), (11, true), (16, false)] {
            assert_eq!(run(&mut rig, encode(&white, depth, storage))[0], white);
            assert_eq!(
                rig.message(MessageType::Warning).is_some_and(|text| text.contains("'bit-depth'")),
                warns
            );
        }
    }
}

#[test]
fn downstream_chooses_the_format() {
    use VideoFormat::*;
    let raw = colour_mosaic(&[200.0, 100.0, 0.0].map(|level| Grid::flat(8, 8, level)), "rggb");
    for format in [Rgbx, Bgrx, Rgb, Rgba64Le] {
        let mut rig = rig("", "rggb12le", (8, 8));
        rig.harness.set_sink_caps(
            VideoInfo::builder(format, 8, 8).fps((30, 1)).build().unwrap().to_caps().unwrap(),
        );
        let means: Vec<f64> =
            run(&mut rig, encode(&raw, 12, "le")).iter().map(|c| c.mean().round()).collect();
        assert_eq!(
            (rig.output_info().format(), &means[..]),
            (format, &[200.0, 100.0, 0.0, 255.0][..means.len()])
        );
    }
}

/// Its buffers are as pylonsrc's, with a video meta of no planes.
#[test]
fn a_colour_camera_reaches_an_encoder() {
    use gst::prelude::*;
    crate::support::init();
    let line = "appsrc name=camera format=time caps=video/x-bayer,format=rggb,width=2448,height=2048,framerate=30/1 \
                ! dofpdemosaic output=color ! videoconvert ! video/x-raw,format=I420 \
                ! x264enc speed-preset=ultrafast ! avdec_h264 ! videoconvert ! appsink name=out caps=video/x-raw,format=RGB \
                wait-on-eos=false sync=false";
    let pipeline: gst::Pipeline = gst::parse::launch(line).unwrap().downcast().unwrap();
    let camera = pipeline.by_name("camera").and_downcast::<gst_app::AppSrc>().unwrap();
    let sink = pipeline.by_name("out").and_downcast::<gst_app::AppSink>().unwrap();
    let raw = encode(&mosaic(&light((2448, 2), 120.0, 1.0, 60.0), SONY), 8, "byte").repeat(1024);
    pipeline.set_state(gst::State::Playing).unwrap();
    for i in 0..2 {
        let mut frame = gst::Buffer::from_mut_slice(raw.clone());
        frame.make_mut().set_pts(crate::support::FRAME * i);
        crate::support::add_any_meta(&mut frame, VideoFormat::Encoded, [2448, 2048], &[], &[]);
        camera.push_buffer(frame).unwrap();
    }
    camera.end_of_stream().unwrap();
    let frames: Vec<_> =
        std::iter::from_fn(|| sink.try_pull_sample(60 * gst::ClockTime::SECOND)).collect();
    pipeline.set_state(gst::State::Null).unwrap();
    assert_eq!(frames.len(), 2);
    // Fully polarized at 60 degrees is green.
    let pixel =
        frames[1].buffer().unwrap().map_readable().unwrap()[3 * 2448 * 1000..][..3].to_vec();
    assert!(pixel[0] < 6 && pixel[1].abs_diff(120) < 6 && pixel[2] < 6, "{pixel:?}");
}
