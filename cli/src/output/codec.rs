//! The video codecs: where each fits, the frames that it takes, and ffmpeg's options for it.

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::colour::Colour;
use crate::layout::{Layout, Model};
use crate::output::Format::{self, Mkv, Mov, Mp4, Webm};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Codec {
    H264,
    #[value(alias = "h265")]
    Hevc,
    Av1,
    Vp9,
    Ffv1,
    Prores,
}

impl Codec {
    pub fn usual(format: Format, has_alpha: bool) -> Self {
        match (format, has_alpha) {
            (Mkv, true) => Self::Ffv1,
            (Mov, true) => Self::Prores,
            (Webm, _) => Self::Vp9,
            _ => Self::H264,
        }
    }

    pub fn name(self) -> String {
        self.to_possible_value().expect("none is skipped").get_name().into()
    }

    /// Fails if the format cannot hold this codec.
    pub fn check(self, format: Format) -> Result<()> {
        let formats: &[Format] = match self {
            Self::H264 | Self::Hevc => &[Mp4, Mov, Mkv],
            Self::Av1 | Self::Vp9 => &[Mp4, Mkv, Webm],
            Self::Ffv1 => &[Mkv],
            Self::Prores => &[Mov, Mkv],
        };
        let (name, list) = (self.name(), Format::list(formats));
        ensure!(formats.contains(&format), "--codec {name} needs one of these formats: {list}");
        Ok(())
    }

    pub fn can_interlace(self) -> bool {
        matches!(self, Self::H264 | Self::Ffv1 | Self::Prores)
    }

    /// The layout nearest to the frames' own. RGB has no subsampling to keep: it gets none in
    /// Matroska and ProRes, and elsewhere 4:2:0, which is all that phones and browsers play.
    pub fn layout(self, own: Layout, format: Format) -> Layout {
        let has_alpha =
            own.has_alpha && (self == Self::Prores || self == Self::Vp9 && format != Mp4);
        let subsampling = match (self, own.model) {
            (Self::Ffv1, _) => return own,
            (Self::Prores, _) if has_alpha || own.subsampling == [0, 0] => [0, 0],
            (Self::Prores, _) => [1, 0],
            _ if has_alpha => [1, 1],
            (_, Model::Yuv) => own.subsampling.map(|halvings| halvings.min(1)),
            (_, Model::Rgb) if format == Mkv => [0, 0],
            _ => [1, 1],
        };
        let bits = match self {
            Self::Prores => 10,
            _ if has_alpha => 8,
            Self::H264 => own.bits.next_multiple_of(2).min(10),
            _ => own.bits.next_multiple_of(2).min(12),
        };
        Layout { model: Model::Yuv, has_alpha, bits, subsampling }
    }

    /// The encoder and its options. `quality` is on JPEG's scale, from 1 to 100.
    pub fn options(self, quality: u8, layout: Layout, colour: Colour) -> String {
        let crf = (51.0 - 0.36 * f64::from(quality)).round().min(50.0);
        let level = (63.0 - 0.55 * f64::from(quality)).round();
        let fixed = format!("-b:v 0 -crf {level} -qmin {level} -qmax {level} -row-mt 1");
        // ffmpeg 5.1 writes HDR10 metadata into the container only, and players read the bitstream.
        let display = colour.display.map(|[point @ .., most, least]| {
            let [red, green, blue, white] =
                [0, 2, 4, 6].map(|i| format!("({:.0},{:.0})", 5e4 * point[i], 5e4 * point[i + 1]));
            format!("G{green}B{blue}R{red}WP{white}L({:.0},{:.0})", 1e4 * most, 1e4 * least)
        });
        let light = colour.light.map(|[most, mean]| format!("{most},{mean}"));
        let hdr = |keys: [&str; 2]| -> String {
            let values = keys.iter().zip([&display, &light]);
            values.filter_map(|(key, value)| Some(format!("{key}={}:", value.as_ref()?))).collect()
        };
        // The lists of parameters must not be empty, so they end in a level of logging.
        match self {
            Self::H264 => format!(
                "libx264 -preset fast -crf {crf} -x264-params {}log=0",
                hdr(["mastering-display", "cll"])
            ),
            Self::Hevc => format!(
                "libx265 -preset fast -crf {crf} -tag:v hvc1 -x265-params {}log-level=error",
                hdr(["master-display", "max-cll"])
            ),
            Self::Av1 => format!("libaom-av1 -usage realtime -cpu-used 8 {fixed}"),
            Self::Vp9 => {
                format!("libvpx-vp9 -deadline realtime -cpu-used 5 -lag-in-frames 0 {fixed}")
            }
            Self::Ffv1 => "ffv1 -g 1".into(),
            Self::Prores if layout.subsampling[0] == 0 => "prores_ks -profile:v 4444".into(),
            Self::Prores => "prores_ks -profile:v hq".into(),
        }
    }
}
