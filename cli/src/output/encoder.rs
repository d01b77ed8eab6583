//! Picks the codec and the pixel format for a video.

use gst_video::{
    VideoColorRange, VideoColorimetry, VideoContentLightLevel, VideoFormat, VideoInfo,
    VideoMasteringDisplayInfo,
};

use crate::output::Format;

#[derive(Clone, Copy, PartialEq)]
pub enum Codec {
    H264,
    Vp9,
    /// For transparent video.
    Ffv1,
}

impl Codec {
    pub fn new(format: Format, has_alpha: bool) -> Self {
        match (format, has_alpha) {
            (Format::Mkv, true) => Self::Ffv1,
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
            (Self::Ffv1, ..) => [A44410le; 3],
            (Self::H264, true, true) => [I420, I42010le, I42010le],
            (Self::H264, true, false) => [Y42b, I42210le, I42210le],
            (Self::H264, ..) => [Y444, Y44410le, Y44410le],
            (Self::Vp9, true, true) => [I420, I42010le, I42012le],
            (Self::Vp9, true, false) => [Y444, I42210le, I42212le],
            (Self::Vp9, ..) => [Y444, Y44410le, Y44412le],
        };
        by_depth[usize::from(info.comp_depth(0) > 8) + usize::from(info.comp_depth(0) > 10)]
    }

    /// `quality` is from 1 to 100, and means about what it does for JPEG. `colours` are those that
    /// the frames have by then.
    pub fn line(self, quality: u8, colours: VideoColorimetry, caps: &gst::Caps) -> String {
        let tag = |kind: &str, colours: VideoColorimetry| {
            format!("capssetter caps=\"{kind},colorimetry=(string){colours}\"")
        };
        match self {
            // Unless its buffer is turned off, x264enc holds even a fixed quality to 2 Mbit/s.
            Self::H264 => format!(
                "x264enc speed-preset=fast pass=qual quantizer={} vbv-buf-capacity=0 \
                 option-string=\"{}\"",
                (51.0 - 0.36 * f64::from(quality)).round().min(50.0),
                x264_tags(colours, caps)
            ),
            // vp9enc has no fixed quality but this, and loses the last frames if it looks ahead.
            Self::Vp9 => format!(
                "{} ! vp9enc min-quantizer={level} max-quantizer={level} target-bitrate=1000000000 \
                 lag-in-frames=0 deadline=1 cpu-used=5 row-mt=true threads={} ! {}",
                tag("video/x-raw", known_to_vp9(colours)),
                std::thread::available_parallelism().map_or(1, usize::from).min(16),
                tag("video/x-vp9", colours),
                level = vp9_level(quality),
            ),
            Self::Ffv1 => "avenc_ffv1".into(),
        }
    }
}

/// ffmpeg's encoder and options for the transparent video that GStreamer cannot write, and its depth.
pub fn for_transparency(format: Format, quality: u8) -> Option<(String, u32)> {
    let (encoder, bits) = match format {
        Format::Mov => ("prores_ks -profile:v 4444 -pix_fmt yuva444p10le".into(), 10),
        Format::Webm => {
            let options = "-pix_fmt yuva420p -b:v 0 -deadline realtime -cpu-used 5 -row-mt 1";
            (format!("libvpx-vp9 -crf {} {options}", vp9_level(quality)), 8)
        }
        _ => return None,
    };
    let colours = "-vf scale=out_color_matrix=bt709:out_range=tv,setparams=colorspace=bt709 -colorspace bt709";
    Some((format!("{encoder} {colours} -vsync passthrough"), bits))
}

fn vp9_level(quality: u8) -> u8 {
    (63.0 - 0.55 * f64::from(quality)).round() as u8
}

/// VP9 has a tag for the matrix alone, but vp9enc writes it only for a standard's whole set.
fn known_to_vp9(colours: VideoColorimetry) -> VideoColorimetry {
    let standards = ["bt601", "bt709", "smpte240m", "bt2020"];
    let mut standards = standards.iter().filter_map(|name| name.parse::<VideoColorimetry>().ok());
    let set = standards.find(|set| set.matrix() == colours.matrix()).unwrap_or(colours);
    VideoColorimetry::new(colours.range(), set.matrix(), set.transfer(), set.primaries())
}

/// x264enc does not pass these on from the caps.
fn x264_tags(colours: VideoColorimetry, caps: &gst::Caps) -> String {
    let range = (colours.range() == VideoColorRange::Range0_255).then(|| "fullrange=on".into());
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
    range.into_iter().chain(display).chain(light).collect::<Vec<_>>().join(":")
}
