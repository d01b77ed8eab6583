//! Picks the codec and the pixel format for a video.

use gst_video::{VideoContentLightLevel, VideoFormat, VideoInfo, VideoMasteringDisplayInfo};

use crate::output::Format;

#[derive(Clone, Copy, PartialEq)]
pub enum Codec {
    H264,
    Vp9,
    /// These two are for transparent video.
    Ffv1,
    ProRes,
}

impl Codec {
    pub fn new(format: Format, has_alpha: bool) -> Self {
        match (format, has_alpha) {
            (Format::Mkv, true) => Self::Ffv1,
            (Format::Mov, true) => Self::ProRes,
            (Format::Webm, _) => Self::Vp9,
            _ => Self::H264,
        }
    }

    /// The nearest to the frames' own. RGB has no subsampling to keep: it gets none in Matroska,
    /// and elsewhere 4:2:0, which is all that phones and browsers play.
    pub fn pixel_format(self, info: &VideoInfo, format: Format) -> VideoFormat {
        use VideoFormat::*;
        let layout = info.format_info();
        let halved = |shifts: &[u32]| match info.is_yuv() {
            true => shifts[1] > 0,
            false => info.is_gray() || format != Format::Mkv,
        };
        let by_depth = match (self, halved(layout.w_sub()), halved(layout.h_sub())) {
            (Self::Ffv1, true, true) => [A420, A42010le, A42010le],
            (Self::Ffv1, ..) if info.is_rgb() => [Bgra, Gbra10le, Gbra12le],
            (Self::Ffv1 | Self::ProRes, ..) => [A44410le; 3],
            (Self::H264, true, true) => [I420, I42010le, I42010le],
            (Self::H264, true, false) => [Y42b, I42210le, I42210le],
            (Self::H264, ..) => [Y444, Y44410le, Y44410le],
            (Self::Vp9, true, true) => [I420, I42010le, I42012le],
            (Self::Vp9, true, false) => [Y444, I42210le, I42212le],
            (Self::Vp9, ..) => [Y444, Y44410le, Y44412le],
        };
        by_depth[usize::from(info.comp_depth(0) > 8) + usize::from(info.comp_depth(0) > 10)]
    }

    /// `quality` is from 1 to 100, and means about what it does for JPEG.
    pub fn line(self, quality: u8, caps: &gst::Caps) -> String {
        match self {
            // Unless its buffer is turned off, x264enc holds even a fixed quality to 2 Mbit/s.
            Self::H264 => format!(
                "x264enc speed-preset=fast pass=qual quantizer={} vbv-buf-capacity=0 \
                 option-string=\"{}\"",
                (51.0 - 0.36 * f64::from(quality)).round().min(50.0),
                hdr_options(caps)
            ),
            // The bit rate is a ceiling that is never met.
            Self::Vp9 => format!(
                "vp9enc end-usage=q cq-level={} target-bitrate=1000000000 deadline=1000000 \
                 cpu-used=5 row-mt=true threads={}",
                vp9_level(quality),
                std::thread::available_parallelism().map_or(1, usize::from).min(16)
            ),
            Self::Ffv1 => "avenc_ffv1".into(),
            Self::ProRes => "avenc_prores_ks profile=4444 threads=0".into(),
        }
    }
}

pub fn vp9_level(quality: u8) -> u8 {
    63 - quality / 2
}

/// x264enc does not pass these on from the caps.
fn hdr_options(caps: &gst::Caps) -> String {
    let display = VideoMasteringDisplayInfo::from_caps(caps).map(|display| {
        let [red, green, blue] = display.display_primaries();
        let [red, green, blue, white] = [red, green, blue, display.white_point()]
            .map(|point| format!("({},{})", point.x, point.y));
        let most = display.max_display_mastering_luminance();
        let least = display.min_display_mastering_luminance();
        format!("mastering-display=G{green}B{blue}R{red}WP{white}L({most},{least})")
    });
    let light = VideoContentLightLevel::from_caps(caps).map(|light| {
        format!("cll={},{}", light.max_content_light_level(), light.max_frame_average_light_level())
    });
    display.into_iter().chain(light).collect::<Vec<_>>().join(":")
}
