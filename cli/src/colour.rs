//! A video's colour tags, by their codes in ITU-T H.273, and its HDR10 metadata.

use gst_video::{VideoColorMatrix, VideoColorPrimaries, VideoColorRange};
use gst_video::{VideoColorimetry, VideoTransferFunction};

use crate::layout::Model;
use crate::probe::{self, Probe};

// ffprobe's names, in the order of their codes.
const MATRICES: &str = "gbr bt709 unknown - fcc bt470bg smpte170m smpte240m ycgco bt2020nc \
                        bt2020c smpte2085 chroma-derived-nc chroma-derived-c ictcp";
const TRANSFERS: &str = "- bt709 unknown - bt470m bt470bg smpte170m smpte240m linear log100 \
                         log316 iec61966-2-4 bt1361e iec61966-2-1 bt2020-10 bt2020-12 smpte2084 \
                         smpte428 arib-std-b67";
const PRIMARIES: &str = "- bt709 unknown - bt470m bt470bg smpte170m smpte240m film bt2020 \
                         smpte428 smpte431 smpte432";
const UNKNOWN: u32 = 2;

#[derive(Clone, Copy)]
pub struct Colour {
    pub range: VideoColorRange,
    pub matrix: u32,
    pub transfer: u32,
    pub primaries: u32,
    /// The mastering display: x and y of red, green, blue and white, then its most and least nits.
    pub display: Option<[f64; 10]>,
    /// MaxCLL and MaxFALL, in nits.
    pub light: Option<[f64; 2]>,
}

impl Colour {
    pub fn of(probe: &Probe) -> Self {
        let video = &probe.video;
        let code = |names: &str, key| names.split(' ').position(|name| name == video.text(key));
        let code = |names, key| code(names, key).map_or(UNKNOWN, |code| code as u32);
        let sides = |keys: &str| {
            keys.split(' ').map_while(|key| probe::number(video.side(key)?)).collect::<Vec<_>>()
        };
        let display = "red_x red_y green_x green_y blue_x blue_y white_point_x white_point_y \
                       max_luminance min_luminance";
        Self {
            range: match (probe.layout.model, video.text("color_range")) {
                (Model::Rgb, _) | (_, "pc") | (Model::Grey, "unknown") => {
                    VideoColorRange::Range0_255
                }
                _ => VideoColorRange::Range16_235,
            },
            matrix: code(MATRICES, "color_space"),
            transfer: code(TRANSFERS, "color_transfer"),
            primaries: code(PRIMARIES, "color_primaries"),
            display: sides(display).try_into().ok(),
            light: sides("max_content max_average").try_into().ok(),
        }
    }

    pub fn colorimetry(self) -> VideoColorimetry {
        let transfer = VideoTransferFunction::from_iso(self.transfer);
        let primaries = VideoColorPrimaries::from_iso(self.primaries);
        VideoColorimetry::new(
            self.range,
            VideoColorMatrix::from_iso(self.matrix),
            transfer,
            primaries,
        )
    }

    /// The tags for a result. GStreamer merges some codes and lacks others, so the input's own are
    /// kept where the filter has not changed them.
    pub fn of_result(result: VideoColorimetry, input: Option<Self>) -> Self {
        let matrix = input.filter(|own| own.colorimetry().matrix() == result.matrix());
        let light = input.filter(|own| own.colorimetry().transfer() == result.transfer());
        let gamut = input.filter(|own| own.colorimetry().primaries() == result.primaries());
        Self {
            range: result.range(),
            matrix: matrix.map_or(result.matrix().to_iso(), |own| own.matrix),
            transfer: light.map_or(result.transfer().to_iso(), |own| own.transfer),
            primaries: gamut.map_or(result.primaries().to_iso(), |own| own.primaries),
            display: light.and_then(|own| own.display),
            light: light.and_then(|own| own.light),
        }
    }
}
