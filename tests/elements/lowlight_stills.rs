use gst::prelude::*;
use gst_video::VideoFormat::{self, *};
use gst_video::VideoInfo;

use crate::assert_passes_through;
use crate::support::{Grid, Rig, filter, filter_grey, info, pack, photo};

/// A photo with `1 / factor` of its light, with a sensor's noise.
fn dark(name: &str, factor: f64) -> Vec<Grid> {
    (0..).zip(photo(name)).map(|(seed, c)| c.darkened(factor).noisy(1.5, seed).rounded()).collect()
}

fn dark_grey() -> Grid {
    dark("chelsea", 50.0).remove(1)
}

#[test]
fn an_underexposed_photo_comes_back_with_its_colour() {
    for (name, factor) in [("chelsea", 20.0), ("chelsea", 50.0), ("coffee", 60.0)] {
        let (lit, output) = (photo(name), filter("lowlightenhance", Rgb, &dark(name, factor)));
        let redness = |rgb: &[Grid]| rgb[0].mean() - rgb[2].mean();
        assert!(output[1].psnr(&lit[1]) > 19.0, "{name} / {factor}: {}", output[1].psnr(&lit[1]));
        let colour = redness(&output) / redness(&lit);
        assert!((0.75..1.3).contains(&colour), "{name} / {factor}: {colour}");
    }
}

#[test]
fn well_lit_photos_pass_through() {
    for name in ["coffee", "chelsea"] {
        let picture = photo(name);
        let info = info(Rgb, picture[0].width, picture[0].height);
        let (mut rig, input) =
            (Rig::with_info("lowlightenhance saturation=2", &info), pack(&info, &picture));
        assert_eq!(rig.exchange(input.clone()).as_ptr(), input.as_ptr());
        assert_eq!(rig.element.property::<f64>("current-gain"), 1.0);
    }
    assert_passes_through("lowlightenhance strength=0 gain=8");
}

#[test]
fn black_stays_black() {
    let black = [16.0, 128.0, 128.0].map(|level| Grid::flat(64, 48, level));
    let output = filter("lowlightenhance", Y444, &black);
    assert_eq!(output, black);
}

#[test]
fn bars_stay_black_and_are_not_metered() {
    let picture = dark_grey();
    let alone = filter_grey("lowlightenhance", &picture);
    for (left, top) in [(0, 61), (83, 0), (30, 40)] {
        let inside =
            |x: usize, y: usize| (left..left + 448).contains(&x) && (top..top + 300).contains(&y);
        let framed = Grid::new(448 + 2 * left, 300 + 2 * top, |x, y| {
            f64::from(inside(x, y))
                * picture.at(x as isize - left as isize, y as isize - top as isize)
        });
        let output = filter_grey("lowlightenhance", &framed);
        // Like any edge, the picture's comes out of the denoiser a little soft.
        for (margin, most) in [(1, 2.0), (8, 0.0)] {
            let is_near = |x: isize, y: isize| {
                let near = |at: isize, from: usize, length: isize| {
                    (-margin..length + margin).contains(&(at - from as isize))
                };
                near(x, left, 448) && near(y, top, 300)
            };
            assert!(output.with(|x, y| f64::from(!is_near(x, y)) * output.at(x, y)).max() <= most);
        }
        assert!((output.crop(left, top, 448, 300).mean() - alone.mean()).abs() < 2.0);
    }
}

#[test]
fn a_lamp_keeps_its_shape_and_casts_no_halo() {
    let distance = |x: isize, y: isize| (x as f64 - 150.0).hypot(y as f64 - 100.0);
    let lamp =
        |room: &Grid| room.with(|x, y| if distance(x, y) < 9.0 { 250.0 } else { room.at(x, y) });
    let room = Grid::luma(&photo("chelsea")).darkened(50.0);
    let [without, with] = [room.clone(), lamp(&room)]
        .map(|picture| filter_grey("lowlightenhance denoise=0", &picture));
    assert!(without.mean() > 80.0);
    for (x, y) in (70..130).flat_map(|y| (120..180).map(move |x| (x, y))) {
        let plain = without.at(x, y);
        let allowed = match distance(x, y) {
            ..9.0 => 248.0..=255.0,
            _ => 0.9 * plain..=plain + 1.0,
        };
        assert!(allowed.contains(&with.at(x, y)), "{} at {x},{y} against {plain}", with.at(x, y));
    }

    let wall = filter_grey("lowlightenhance", &lamp(&Grid::flat(320, 240, 12.0)));
    assert!(wall.at(10, 10) > 4.0 * 12.0 && wall.at(160, 100) > 0.9 * wall.at(10, 10));
}

#[test]
fn a_night_stays_darker_than_an_underexposed_room() {
    let lit = Grid::luma(&photo("chelsea"));
    let room = lit.darkened(100.0).noisy(1.0, 0).rounded();
    let lamplit = lit.darkened(3.0);
    let night =
        room.with(
            |x, y| if (x - 224).abs() < 100 && y > 190 { lamplit.at(x, y) } else { room.at(x, y) },
        );
    let unlit = |picture: &Grid| picture.crop(0, 0, 448, 150).mean();
    let [at_night, in_room] =
        [&night, &room].map(|picture| unlit(&filter_grey("lowlightenhance", picture)));
    assert!(at_night < 0.8 * in_room && at_night > 4.0 * unlit(&room), "{at_night} {in_room}");
}

/// As a camera's own processing leaves them, under a white balance for warm lamps.
#[test]
fn lifted_blacks_come_out_neither_foggy_nor_purple() {
    let lit = photo("coffee");
    let lifted = [0, 1, 2]
        .map(|c| lit[c].darkened(40.0).map(|v| v + [3.0, 3.0, 6.0][c]).noisy(0.8, c as u64));
    let output = filter("lowlightenhance", Rgb, &lifted);
    let shadows = Grid::luma(&lit).map(|v| f64::from(v < 15.0));
    let [red, green, blue] =
        [0, 1, 2].map(|c| output[c].zip(&shadows, |v, is| v * is).mean() / shadows.mean());
    let whole = output.iter().map(Grid::mean).sum::<f64>() / 3.0;
    assert!(green < 0.3 * whole && blue - red.min(green) < 10.0, "{red} {green} {blue} of {whole}");
}

#[test]
fn a_thirtieth_of_the_light_is_multiplied_back() {
    for name in ["coffee", "chelsea"] {
        let lit = photo(name);
        let output = filter("lowlightenhance", Rgb, &lit.each_ref().map(|c| c.darkened(30.0)));
        // The exposure can only be guessed, so the tones are judged at the photo's own mean.
        let ratio =
            Grid::luma(&lit).mean() / Grid::luma(&output.clone().try_into().unwrap()).mean();
        let psnr = output.iter().zip(&lit).map(|(ours, lit)| ours.map(|v| v * ratio).psnr(lit));
        let psnr = psnr.sum::<f64>() / 3.0;
        assert!(psnr > 28.0 && (0.8..1.25).contains(&ratio), "{name}: {psnr:.1} dB at {ratio:.2}");
    }
}

#[test]
fn a_fixed_gain_is_as_bright_as_in_release_0_2() {
    for (name, darkening, means) in [
        ("chelsea", 15.0, [52.2, 90.2, 138.3]),
        ("chelsea", 50.0, [23.3, 43.7, 77.8]),
        ("coffee", 15.0, [45.0, 77.2, 118.0]),
        ("coffee", 50.0, [21.5, 40.2, 70.1]),
    ] {
        let picture = photo(name).map(|c| c.darkened(darkening));
        for (gain, expected) in [2, 4, 8].into_iter().zip(means) {
            let output = filter(&format!("lowlightenhance gain={gain}"), Rgb, &picture);
            let ratio = output.iter().map(Grid::mean).sum::<f64>() / 3.0 / expected;
            assert!((ratio - 1.0).abs() < 0.15, "{name} / {darkening} at {gain}: {ratio:.2}");
        }
    }
}

#[test]
fn a_backlit_subject_is_lifted() {
    let subject = Grid::luma(&photo("chelsea")).darkened(6.5);
    let picture = subject.with(|x, y| if y < 160 { 210.0 } else { subject.at(x, y).round() });
    let output = filter_grey("lowlightenhance", &picture);
    assert!(output.crop(0, 170, 448, 130).mean() > 1.3 * picture.crop(0, 170, 448, 130).mean());
    let sky = output.crop(0, 0, 448, 159);
    assert!(sky.max() < 240.0 && sky.max() < sky.at(0, 0) + 5.0, "a halo of {}", sky.max());
}

#[test]
fn a_deep_ramp_has_no_bands() {
    let ramp = Grid::new(1024, 32, |x, _| 2.0 + 6.0 * x as f64 / 1024.0);
    let output = filter("lowlightenhance gain=30", Gray16Le, &[ramp]).remove(0);
    assert!(output.with(|x, y| (output.at(x + 1, y) - output.at(x, y)).abs()).max() < 0.5);
}

/// The mean R, G and B of the output for a scene in a YUV format, converted without error.
fn look_in_yuv(scene: &[Grid], format: VideoFormat, colorimetry: &str) -> [f64; 3] {
    let colorimetry: gst_video::VideoColorimetry = colorimetry.parse().unwrap();
    let info = VideoInfo::builder(format, scene[0].width as u32, scene[0].height as u32)
        .colorimetry(&colorimetry)
        .build()
        .unwrap();
    let (kr, kb) = colorimetry.matrix().kr_kb().unwrap();
    let limited = colorimetry.range() == gst_video::VideoColorRange::Range16_235;
    let (black, luma_range, chroma_range) =
        if limited { (16.0, 219.0 / 255.0, 224.0 / 255.0) } else { (0.0, 1.0, 1.0) };
    let codes = f64::from(1u32 << info.comp_depth(0));
    let shift = codes / 256.0 * 255.0 / (codes - 1.0);

    let luma = scene[0].with(|x, y| {
        kr * scene[0].at(x, y) + (1.0 - kr - kb) * scene[1].at(x, y) + kb * scene[2].at(x, y)
    });
    let chroma = |c: usize, k: f64| {
        let full = scene[c]
            .zip(&luma, |v, luma| shift * (128.0 + chroma_range * (v - luma) / (2.0 - 2.0 * k)));
        full.resized(info.comp_width(1) as usize, info.comp_height(1) as usize)
    };
    let input = [luma.map(|v| shift * (black + luma_range * v)), chroma(2, kb), chroma(0, kr)];
    let output = Rig::with_info("lowlightenhance", &info).run(&info, &input);
    let y = (output[0].mean() / shift - black) / luma_range;
    let [b, r] = [(1, kb), (2, kr)]
        .map(|(c, k)| y + (output[c].mean() / shift - 128.0) / chroma_range * (2.0 - 2.0 * k));
    [r, (y - kr * r - kb * b) / (1.0 - kr - kb), b]
}

#[test]
fn formats_give_the_same_look() {
    for scene in [dark("coffee", 20.0), dark("coffee", 80.0), dark("chelsea", 40.0)] {
        let expected = filter("lowlightenhance", Rgb, &scene);
        let formats = [
            (I420, "bt601"),
            (I420, "1:4:0:0"),
            (Nv12, "bt709"),
            (Yuy2, "bt601"),
            (P01010le, "bt709"),
            (Y444, "bt2020"),
        ];
        for (format, colorimetry) in formats {
            for (ours, expected) in
                look_in_yuv(&scene, format, colorimetry).into_iter().zip(&expected)
            {
                let apart = (ours - expected.mean()).abs();
                assert!(
                    apart <= 4.0,
                    "{format} {colorimetry}: {apart:.1} levels apart at {:.1}",
                    scene[1].mean()
                );
            }
        }
    }
}

#[test]
fn each_property_moves_the_picture_its_way() {
    let picture = dark_grey();
    let run = |properties: &str| filter_grey(&format!("lowlightenhance {properties}"), &picture);
    let rising = [
        "strength=0",
        "gain=2",
        "strength=0.5",
        "max-gain=5",
        "brightness=-1",
        "",
        "brightness=1",
        "gain=64",
    ];
    let means = rising.map(|properties| run(properties).mean());
    assert!(means.windows(2).all(|pair| pair[1] > pair[0] + 3.0), "{means:?}");
    let noise = ["denoise=0", "denoise=0.5", "", "denoise=4"]
        .map(|properties| Grid::roughness(&run(properties)));
    assert!(noise.windows(2).all(|pair| pair[1] < 0.8 * pair[0]), "{noise:?}");

    let redness = |saturation| {
        let output = filter(
            &format!("lowlightenhance saturation={saturation}"),
            Rgb,
            &dark("chelsea", 50.0),
        );
        output[0].zip(&output[2], |r, b| (r - b).abs()).mean()
    };
    assert!(redness(0.0) == 0.0 && redness(2.0) > 1.5 * redness(1.0));
}

#[test]
fn current_gain_reports_the_gain() {
    let info = info(Gray8, 448, 300);
    for (properties, range) in [
        ("", 6.0..14.0),
        ("gain=4", 3.99..4.01),
        ("max-gain=3", 2.99..3.01),
        ("gain=16 strength=0.5", 3.99..4.01),
    ] {
        let mut rig = Rig::with_info(&format!("lowlightenhance {properties}"), &info);
        rig.run(&info, &[dark_grey()]);
        assert!(range.contains(&rig.element.property::<f64>("current-gain")), "{properties}");
    }
}

#[test]
fn hdr_passes_through_with_one_warning() {
    for colorimetry in ["bt2100-pq", "bt2100-hlg", "2:0:14:7"] {
        let info = info(P01010le, 32, 32);
        let (mut rig, mut caps) = (Rig::new("lowlightenhance"), info.to_caps().unwrap());
        caps.make_mut().set("colorimetry", colorimetry);
        rig.set_caps(&caps);
        for first in [true, false] {
            let input = pack(&info, &vec![Grid::random(32, 32, 20..=30, 1); 3]);
            assert_eq!(rig.exchange(input.clone()).as_ptr(), input.as_ptr());
            assert_eq!(rig.message(gst::MessageType::Warning).is_some(), first);
            rig.flush();
        }
    }
}
