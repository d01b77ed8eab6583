use std::collections::BTreeSet;

use gst_video::{VideoFormat, VideoInfo};

use crate::subject::{Subject, bytes, dim_frame, dim_picture};
use crate::support::{Grid, Rig, info, pack, pack_into, unpack};

const LISTED: &str = "GRAY8 GRAY16_LE GRAY16_BE I420 YV12 NV12 NV21 NV16 Y42B Y444 A420 YUY2 UYVY YVYU \
    AYUV RGB BGR GBR RGBA BGRA ARGB ABGR RGBx BGRx xRGB xBGR I420_10LE I422_10LE Y444_10LE I420_12LE \
    P010_10LE Y444_16LE RGBA64_LE P012_LE P016_LE NV24 NV61 I422_12LE Y444_12LE GBR_10LE GBR_12LE GBRA \
    A444_10LE VUYA Y210 ARGB64 RGBA64_BE";

fn infos(subject: &Subject) -> Vec<VideoInfo> {
    subject.formats().into_iter().map(|format| info(format, 75, 37)).collect()
}

/// What two formats share if they differ only in depth and layout.
fn sampling(info: &VideoInfo) -> (bool, bool, u32, u32) {
    (
        info.is_yuv(),
        info.is_rgb(),
        info.comp_width(1.min(info.n_components() as u8 - 1)),
        info.comp_height(1.min(info.n_components() as u8 - 1)),
    )
}

fn colours(mut channels: Vec<Grid>) -> Vec<Grid> {
    channels.truncate(3);
    channels
}

pub fn takes_the_listed_formats(subject: &Subject) {
    let taken: BTreeSet<String> = subject.formats().iter().map(VideoFormat::to_string).collect();
    assert_eq!(taken, LISTED.split_whitespace().map(str::to_owned).collect());
}

pub fn every_format_is_filtered(subject: &Subject) {
    let has_chroma = subject.properties().iter().any(|spec| spec.name() == "chroma");
    for info in infos(subject) {
        let picture = dim_picture(&info, 1);
        let before = unpack(&info, &pack(&info, &picture));
        let after = subject.filter(if has_chroma { "chroma=true" } else { "" }, &info, &picture);
        for (c, (before, after)) in before.iter().zip(colours(after)).enumerate() {
            assert!(before.mse(&after) > 1.0, "{} component {c} is not filtered", info.format());
        }
        if has_chroma && info.is_yuv() {
            let after = subject.filter("chroma=false", &info, &picture);
            assert!(after[0] != before[0] && after[1..] == before[1..], "{}", info.format());
        }
    }
}

pub fn layouts_agree(subject: &Subject) {
    let all = infos(subject);
    for info in &all {
        let alike = |other: &&VideoInfo| {
            (sampling(other), other.comp_depth(0)) == (sampling(info), info.comp_depth(0))
        };
        let first = all.iter().find(alike).unwrap();
        let [expected, actual] =
            [first, info].map(|info| colours(subject.filter("", info, &dim_picture(info, 2))));
        assert!(expected == actual, "{} differs from {}", info.format(), first.format());
    }
}

pub fn depths_agree(subject: &Subject) {
    let all = infos(subject);
    for deep in all.iter().filter(|info| info.comp_depth(0) > 8) {
        let shallow = all
            .iter()
            .find(|other| other.comp_depth(0) == 8 && sampling(other) == sampling(deep))
            .unwrap();
        // Limited-range YUV gains depth by a shift, full range by stretching.
        let codes = f64::from(1u32 << deep.comp_depth(0));
        let shift = if deep.is_yuv() { codes / 256.0 * 255.0 / (codes - 1.0) } else { 1.0 };
        let extremes = Grid::new(75, 37, |x, y| {
            let dot = x % 6 == 3 && y % 6 == 3;
            255.0 * f64::from(dot != (x >= 36))
        });
        let white = Grid::flat(75, 37, 255.0);
        for (picture, shift) in
            [(dim_picture(shallow, 3), shift), (vec![extremes; 3], 1.0), (vec![white; 3], 1.0)]
        {
            let expected = colours(subject.filter("", shallow, &picture));
            let scaled: Vec<Grid> = picture.iter().map(|grid| grid.map(|v| v * shift)).collect();
            for (expected, actual) in expected.iter().zip(subject.filter("", deep, &scaled)) {
                let psnr = expected.psnr(&actual.map(|v| v / shift));
                assert!(psnr > 42.0, "{} is {psnr:.1} dB from {}", deep.format(), shallow.format());
            }
        }
    }
}

pub fn neutral_chroma_stays_neutral(subject: &Subject) {
    for info in infos(subject).iter().filter(|info| !info.is_gray()) {
        let codes = f64::from(1u32 << info.comp_depth(0));
        let luma = dim_picture(info, 4).remove(0);
        let other = if info.is_yuv() {
            luma.map(|_| codes / 2.0 * 255.0 / (codes - 1.0))
        } else {
            luma.clone()
        };
        let mut rig = subject.rig("", info);
        let first = pack(info, &[luma, other.clone(), other.clone()]);
        let last: gst::Buffer = (0..20).fold(first, |frame, _| rig.process(frame));
        let last = unpack(info, &last);
        let neutral = if info.is_yuv() {
            other.crop(0, 0, last[1].width, last[1].height)
        } else {
            last[0].clone()
        };
        assert!(last[1] == neutral && last[2] == neutral, "{} is tinted", info.format());
    }
}

pub fn the_range_holds_without_a_matrix(subject: &Subject) {
    let info = subject.info(VideoFormat::I420, 75, 37);
    let [without, with] = ["1:0:0:0", "1:4:0:0"].map(|colorimetry| {
        let (mut rig, mut caps) = (subject.rig("", &info), info.to_caps().unwrap());
        caps.make_mut().set("colorimetry", colorimetry);
        rig.set_caps(&caps);
        bytes(&rig.process(dim_frame(&info, 7)))
    });
    assert!(without == with);
}

/// Alpha, and the byte that stands in its place, neither change nor matter.
pub fn alpha_is_untouched(subject: &Subject) {
    for info in infos(subject) {
        let picture = colours(dim_picture(&info, 5));
        let [zeros, ramp] = [0, 1].map(|slope| {
            // The odd bytes stay small enough to be the upper part of 10-bit alpha.
            let most = |i: usize| if info.comp_depth(0) == 10 && i % 2 == 1 { 3 } else { 255 };
            let mut input: Vec<u8> =
                (0..info.size()).map(|i| (i / 3 * slope) as u8 & most(i)).collect();
            pack_into(&info, &picture, &mut input);
            let output = subject.rig("", &info).process(gst::Buffer::from_mut_slice(input.clone()));
            let result = colours(unpack(&info, &output));
            pack_into(&info, &result, &mut input);
            assert!(input == bytes(&output), "{} has other bytes changed", info.format());
            result
        });
        assert!(zeros == ramp, "{} depends on other bytes", info.format());
    }
}

pub fn neutral_is_identical(subject: &Subject) {
    let (name, value) = subject.neutral_settings().remove(0);
    for info in infos(subject) {
        let input = dim_frame(&info, 6);
        let output = subject.rig(&format!("{name}={value}"), &info).exchange(input.clone());
        assert_eq!(output.as_ptr(), input.as_ptr(), "a shared buffer was copied");
        assert!(bytes(&output) == bytes(&dim_frame(&info, 6)));
    }
}

/// The suite reads GStreamer's table of formats as the elements do. `videoconvert` does not.
pub fn samples_lie_where_videoconvert_puts_them(subject: &Subject) {
    // Of even width, since it swaps the last U and V of NV61 at an odd one.
    let infos = subject.formats().into_iter().map(|format| info(format, 74, 37));
    for info in infos.filter(|info| !info.is_gray()) {
        let wide = if info.is_yuv() { VideoFormat::Y44416le } else { VideoFormat::Rgba64Le };
        let wide = crate::support::info(wide, 74, 37);
        let flat = [200.0, 90.0, 160.0].map(|level| Grid::flat(74, 37, level));
        let line = format!(
            "videoconvert dither=none matrix-mode=none ! capsfilter caps=video/x-raw,format={}",
            info.format()
        );
        let converted = Rig::with_info(&line, &wide).process(pack(&wide, &flat));
        let output = unpack(&info, &subject.rig("", &info).process(converted));
        for (output, flat) in output.iter().zip(&flat) {
            assert!(output.map(|v| (v - flat.mean()).abs()).max() < 1.0, "{}", info.format());
        }
    }
}
