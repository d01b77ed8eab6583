//! Frames raw video as a Matroska stream, for the pipe to the encoding ffmpeg.
//!
//! ffmpeg takes each frame's time from it, and the stream's rate, pixel shape, field order, colour
//! and HDR tags. It passes those on to any codec and container, in all of its versions.
//! The hexadecimal numbers are the IDs of Matroska's elements, from RFC 9559.

use std::io::Write;

use anyhow::Result;
use gst::ClockTime;
use gst_video::{VideoChromaSite, VideoColorRange, VideoFieldOrder};

use crate::colour::Colour;
use crate::frame::Frame;
use crate::layout::{Layout, Model};

/// An element's ID and the size of its body, which always takes eight bytes.
fn start(id: u32, size: usize) -> Vec<u8> {
    let size = size as u64 | 1 << 56;
    [&id.to_be_bytes()[id.leading_zeros() as usize / 8..], &size.to_be_bytes()].concat()
}

fn element(id: u32, parts: &[Vec<u8>]) -> Vec<u8> {
    [start(id, parts.iter().map(Vec::len).sum()), parts.concat()].concat()
}

fn number(id: u32, value: impl Into<u64>) -> Vec<u8> {
    element(id, &[value.into().to_be_bytes().into()])
}

/// The FourCC by which ffmpeg knows raw frames of this layout.
fn fourcc(layout: Layout) -> [u8; 4] {
    let (bits, [across, down]) =
        (layout.bits as u8, layout.subsampling.map(|halvings| halvings as u8));
    match (layout.model, layout.has_alpha, layout.chroma(), bits) {
        (Model::Rgb, .., 8) => *b"RGBA",
        (Model::Rgb, ..) => *b"RBA\x40",
        (Model::Grey, .., 8) => *b"Y800",
        (Model::Grey, ..) => [b'Y', b'1', 0, bits],
        (_, false, "420", 8) => *b"I420",
        (_, false, "422", 8) => *b"Y42B",
        (_, false, "411", 8) => *b"Y41B",
        (_, false, _, 8) => *b"444P",
        (_, has_alpha, ..) => [b'Y', b'3' + u8::from(has_alpha), 10 * across + down, bits],
    }
}

/// All that comes before the frames. `is_sphere` marks an equirectangular 360-degree video.
pub fn header(first: &Frame, layout: Layout, colour: Colour, is_sphere: bool) -> Result<Vec<u8>> {
    let info = first.info()?;
    let (interlaced, order) = match first.field_order() {
        VideoFieldOrder::TopFieldFirst => (1u32, 1u32),
        VideoFieldOrder::BottomFieldFirst => (1, 6),
        _ => (2, 0),
    };
    let site = |cosited| if info.chroma_site().contains(cosited) { 1u32 } else { 2 };
    let display = (0x55d1..).zip(colour.display.into_iter().flatten());
    let display: Vec<_> = display.map(|(id, value)| number(id, value.to_bits())).collect();
    let light = (0x55bc..).zip(colour.light.into_iter().flatten());
    let colour = [
        number(0x55b1, colour.matrix),
        number(0x55b9, if colour.range == VideoColorRange::Range0_255 { 2u32 } else { 1 }),
        number(0x55ba, colour.transfer),
        number(0x55bb, colour.primaries),
        number(0x55b7, site(VideoChromaSite::H_COSITED)),
        number(0x55b8, site(VideoChromaSite::V_COSITED)),
        light.flat_map(|(id, nits)| number(id, nits as u64)).collect(), // MaxCLL, MaxFALL
        element(0x55d0, &display),                                      // MasteringMetadata
    ];
    let video = [
        number(0xb0, info.width()),
        number(0xba, info.height()),
        number(0x54b0, u64::from(info.width()) * info.par().numer() as u64), // DisplayWidth
        number(0x54ba, u64::from(info.height()) * info.par().denom() as u64), // DisplayHeight
        number(0x9a, interlaced),
        number(0x9d, order),
        element(0x2eb524, &[fourcc(layout).into()]),
        element(0x55b0, &colour),
        element(0x7670, &[number(0x7671, is_sphere)]), // Projection
    ];
    let track = [
        number(0xd7, 1u32), // TrackNumber
        number(0x83, 1u32), // TrackType: video
        element(0x86, &["V_UNCOMPRESSED".into()]),
        number(0x23e383, first.period().nseconds()), // DefaultDuration
        element(0xe0, &video),
    ];
    let header = [
        element(0x1a45dfa3, &[element(0x4282, &["matroska".into()])]),
        b"\x18\x53\x80\x67\xff".into(), // Segment, of unknown size
        element(0x1549a966, &[number(0x2ad7b1, 1u32)]), // Info: times are in nanoseconds
        element(0x1654ae6b, &[element(0xae, &track)]), // Tracks
    ];
    Ok(header.concat())
}

/// Writes a Cluster that holds the time and one SimpleBlock: a key frame of track 1.
pub fn write(frame: &Frame, time: ClockTime, layout: Layout, to: &mut impl Write) -> Result<()> {
    let size = layout.frame_bytes(&frame.info()?);
    let head =
        [number(0xe7, time.nseconds()), start(0xa3, 4 + size), b"\x81\0\0\x80".into()].concat();
    to.write_all(&[start(0x1f43b675, head.len() + size), head].concat())?;
    layout.write(frame, to)?;
    Ok(to.flush()?)
}
