//! Decodes a JPEG strictly, and finds what else its file holds.

use anyhow::{Context, Result};
use image::{DynamicImage, ImageBuffer};
use img_parts::jpeg::{Jpeg, markers};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{bytestream::ZCursor, colorspace::ColorSpace};

use crate::console;
use crate::metadata::contains;

/// The first picture's segments, and the bytes from the next picture's or clip's start on.
fn split(bytes: &[u8]) -> Option<(Jpeg, &[u8])> {
    let jpeg = Jpeg::from_bytes(bytes.to_vec().into()).ok()?;
    // A thumbnail among the segments has an end mark of its own, so only the scans are searched.
    let last = jpeg.segments().last()?;
    let scans = &bytes[bytes.len() - (last.len_with_entropy() - last.len())..];
    let end = scans.windows(2).position(|mark| mark == [markers::P, markers::EOI])?;
    Some((jpeg, &scans[end + 2..]))
}

fn has_segment(jpeg: &Jpeg, marker: u8, text: &[u8]) -> bool {
    jpeg.segments_by_marker(marker).any(|segment| contains(segment.contents(), text))
}

/// Whether this is MJPEG: pictures of one size follow each other, and no index lists them.
pub fn is_stream(bytes: &[u8]) -> bool {
    let Some((first, rest)) = split(bytes) else { return false };
    let start = rest.windows(2).take(4096).position(|mark| mark == [markers::P, markers::SOI]);
    let second = start.and_then(|start| Jpeg::from_bytes(rest[start..].to_vec().into()).ok());
    second.is_some_and(|second| second.dimensions() == first.dimensions())
        && !has_segment(&first, markers::APP2, b"MPF\0")
}

/// The decoder in `image` would paint what is missing of a scan grey.
pub fn decode(bytes: &[u8], is_grey: bool) -> Result<DynamicImage> {
    let (jpeg, rest) = split(bytes).context("it is cut short")?;
    if contains(rest, b"ftyp") {
        console::warn("its motion clip is left out");
    } else if contains(rest, b"\xff\xd8\xff") {
        console::warn("its second picture, such as an HDR gain map or a preview, is left out");
    }
    if has_segment(&jpeg, markers::APP13, b"8BIM\x04\x04")
        && !has_segment(&jpeg, markers::APP1, b"xmpmeta")
    {
        console::warn("its IPTC tags are left out");
    }
    // A run of ones is no Huffman code, so a scan that reads on into it fails. Arithmetic coding
    // may read beyond its end by right.
    let ones = if jpeg.segment_by_marker(markers::DAC).is_some() { 0 } else { 64 };
    let (scans, end) = bytes.split_at(bytes.len() - rest.len() - 2);
    let fenced = [scans, &b"\xff\0".repeat(ones), &end[..2]].concat();
    let mut decoder = JpegDecoder::new(ZCursor::new(fenced));
    let colours = if is_grey { ColorSpace::Luma } else { ColorSpace::RGB };
    decoder.set_options(decoder.options().set_strict_mode(false).jpeg_set_out_colorspace(colours));
    // Cameras bend the rules in headers, which does no harm.
    decoder.decode_headers()?;
    decoder.set_options(decoder.options().set_strict_mode(true));
    let pixels = decoder.decode().context("it is damaged or cut short")?;
    let (width, height) = jpeg.dimensions().context("it has no size")?;
    match is_grey {
        true => {
            ImageBuffer::from_raw(width.into(), height.into(), pixels).map(DynamicImage::ImageLuma8)
        }
        false => {
            ImageBuffer::from_raw(width.into(), height.into(), pixels).map(DynamicImage::ImageRgb8)
        }
    }
    .context("it is damaged")
}
