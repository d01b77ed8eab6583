//! The video formats that the elements take, and what GStreamer knows of each, in the engine's
//! terms.

use gst_video::{VideoColorMatrix, VideoColorRange, VideoFormat, VideoInfo};

use crate::tiles::{Coding, Colour, Component, Model};

pub const MAX_SIZE: i32 = 16384;

#[rustfmt::skip]
const FORMATS: [VideoFormat; 33] = {
    use VideoFormat::*;
    [
        I420, Yv12, Nv12, Nv21, Nv16, Y42b, Y444, A420, Yuy2, Uyvy, Yvyu, Ayuv,
        Rgbx, Bgrx, Xrgb, Xbgr, Rgba, Bgra, Argb, Abgr, Rgb, Bgr, Gbr,
        I42010le, I42210le, Y44410le, I42012le, P01010le, Y44416le, Rgba64Le,
        Gray8, Gray16Le, Gray16Be,
    ]
};

/// The caps of every element that filters in place.
pub fn caps() -> gst::Caps {
    let caps = gst_video::VideoCapsBuilder::new().format_list(FORMATS);
    caps.width_range(1..=MAX_SIZE).height_range(1..=MAX_SIZE).build()
}

/// Always-present `sink` and `src` templates.
pub fn templates(sink: &gst::Caps, src: &gst::Caps) -> Vec<gst::PadTemplate> {
    let template = |name, direction, caps| {
        gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps).expect("valid names")
    };
    vec![
        template("sink", gst::PadDirection::Sink, sink),
        template("src", gst::PadDirection::Src, src),
    ]
}

/// Every component, alpha last, of a picture of `size` whose left edge is at column `left`.
pub fn components(info: &VideoInfo, left: usize, size: [usize; 2]) -> Vec<Component> {
    let format = info.format_info();
    let component = |i: usize| {
        let subsampling = [format.w_sub()[i], format.h_sub()[i]];
        let (depth, shift) = (format.depth()[i], format.shift()[i]);
        let bytes = (depth + shift).div_ceil(8) as usize;
        let step = format.pixel_stride()[i] as usize;
        Component {
            plane: format.plane()[i] as usize,
            // GStreamer gives the offset of P010's V as 1, not 2.
            offset: (format.poffset()[i] as usize).next_multiple_of(bytes)
                + (left >> subsampling[0]) * step,
            step,
            coding: Coding { bytes, depth, shift, big_endian: bytes > 1 && !format.is_le() },
            size: [0, 1].map(|axis| size[axis].div_ceil(1 << subsampling[axis])),
            subsampling,
        }
    };
    (0..format.n_components() as usize).map(component).collect()
}

pub fn colour(info: &VideoInfo) -> Colour {
    let model = match (info.is_yuv(), info.is_rgb()) {
        (true, _) => Model::Yuv,
        (_, true) => Model::Rgb,
        _ => Model::Grey,
    };
    let limited_range = match info.colorimetry().range() {
        VideoColorRange::Range16_235 => true,
        VideoColorRange::Range0_255 => false,
        _ => model == Model::Yuv,
    };
    let matrix = match model {
        Model::Yuv => info.colorimetry().matrix(),
        // The matrix that GStreamer gives YUV of this size, so that both have one luma.
        _ if info.height() > 576 => VideoColorMatrix::Bt709,
        _ => VideoColorMatrix::Bt601,
    };
    let weights = match matrix.kr_kb() {
        Ok((red, blue)) => [red, 1.0 - red - blue, blue].map(|weight| weight as f32),
        Err(_) => Colour::BT601,
    };
    Colour { model, limited_range, weights }
}
