//! The video formats that the elements take, and what GStreamer knows of each, in the engine's
//! terms.

use gst_video::{VideoColorMatrix, VideoColorRange, VideoColorimetry, VideoFormat, VideoInfo};

use crate::tiles::{Coding, Colour, Component, Model};

pub const MAX_SIZE: i32 = 16384;

#[rustfmt::skip]
const FORMATS: [VideoFormat; 47] = {
    use VideoFormat::*;
    [
        I420, Yv12, Nv12, Nv21, Nv16, Y42b, Y444, A420, Yuy2, Uyvy, Yvyu, Ayuv,
        Rgbx, Bgrx, Xrgb, Xbgr, Rgba, Bgra, Argb, Abgr, Rgb, Bgr, Gbr,
        I42010le, I42210le, Y44410le, I42012le, P01010le, Y44416le, Rgba64Le,
        Gray8, Gray16Le, Gray16Be,
        P012Le, P016Le, Nv24, Nv61, I42212le, Y44412le, Gbr10le, Gbr12le, Gbra, A44410le,
        Vuya, Y210, Argb64, Rgba64Be,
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

/// What caps say of the frames. Use this and not `VideoInfo::from_caps`: where YUV names no matrix,
/// that drops the range and the transfer function along with it.
pub fn video_info(caps: &gst::CapsRef) -> Result<VideoInfo, glib::BoolError> {
    let info = VideoInfo::from_caps(caps)?;
    let stated = caps.structure(0).and_then(|s| s.get::<&str>("colorimetry").ok()?.parse().ok());
    let lacks_matrix = |stated: &VideoColorimetry| stated.matrix() == VideoColorMatrix::Unknown;
    let Some(stated) = stated.filter(|stated| info.is_yuv() && lacks_matrix(stated)) else {
        return Ok(info);
    };
    let matrix = info.colorimetry().matrix();
    let whole =
        VideoColorimetry::new(stated.range(), matrix, stated.transfer(), stated.primaries());
    let mut caps = caps.to_owned();
    caps.make_mut().set("colorimetry", whole.to_string());
    VideoInfo::from_caps(&caps)
}

/// Every component, alpha last, of a picture of `size` whose left edge is at column `left`, and
/// whose `fields` are subsampled one by one.
pub fn components(
    info: &VideoInfo,
    left: usize,
    size: [usize; 2],
    fields: usize,
) -> Vec<Component> {
    let format = info.format_info();
    let component = |i: usize| {
        let subsampling = [format.w_sub()[i], format.h_sub()[i]];
        let (offset, shift) = match info.format() {
            // GStreamer's table has neither for this format.
            VideoFormat::Y210 => ([0, 2, 6][i], 6),
            _ => (format.poffset()[i] as usize, format.shift()[i]),
        };
        let depth = format.depth()[i];
        let bytes = (depth + shift).div_ceil(8) as usize;
        let step = format.pixel_stride()[i] as usize;
        let rows = |field: usize| (size[1] - field).div_ceil(fields).div_ceil(1 << subsampling[1]);
        Component {
            plane: format.plane()[i] as usize,
            // GStreamer gives the offset of V in P010 and its relatives as 1, not 2.
            offset: offset.next_multiple_of(bytes) + (left >> subsampling[0]) * step,
            step,
            coding: Coding { bytes, depth, shift, big_endian: bytes > 1 && is_big_endian(info) },
            size: [size[0].div_ceil(1 << subsampling[0]), (0..fields).map(rows).sum()],
            subsampling,
        }
    };
    (0..format.n_components() as usize).map(component).collect()
}

/// By the name, because the table does not flag Y210 as little-endian.
fn is_big_endian(info: &VideoInfo) -> bool {
    info.name().ends_with("BE")
        || info.format() == VideoFormat::Argb64 && cfg!(target_endian = "big")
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
