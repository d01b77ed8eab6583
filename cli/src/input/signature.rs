//! Chooses a file's one reader by the bytes that the file begins with.

use std::io::Read;
use std::sync::LazyLock;

use anyhow::Result;
use image::ImageFormat;
use image::codecs::png::PngDecoder;
use regex::bytes::Regex;

use crate::input::jpeg;

pub const HEAD_BYTES: u64 = 132;
/// Enough for a PNG's chunks before its pixels, and for two frames of an MJPEG stream.
const LONG_HEAD_BYTES: u64 = 32 << 20;

/// CR2, CR3, CRW, ORF, RW2, RAF, X3F and MRW. The other raw formats begin as any TIFF does.
const RAW: &str =
    r"II\*\x00.{4}CR|.{4}ftypcrx |II.{4}HEAPCCDR|IIR[OS]|MMOR|IIU\x00|FUJIFILM|FOVb|\x00MRM";
/// HEIC, AVIF, PSD, JPEG 2000, BigTIFF, XCF, MIFF, XPM and DICOM.
const RARE: &str = concat!(
    r".{4}ftyp(hei[cxms]|mif[12]|avif)|8BPS|.{4}jP  .{12}jp[2x]|II\+\x00|MM\x00\+|",
    r"gimp xcf|id=ImageMagick|/\* XPM|.{128}DICM"
);
/// JPEG XL as a bare codestream, and in its container.
const JPEG_XL: &str = r"\xff\x0a|\x00{3}\x0cJXL ";

pub enum Reader {
    BuiltIn(ImageFormat),
    JpegXl,
    ImageMagick,
    /// With the demuxer, for a video that begins as a picture does.
    Ffmpeg(Option<&'static str>),
    /// The command has none.
    RawDeveloper,
}

/// `rest` is the file after its `head`.
pub fn reader(mut head: Vec<u8>, rest: impl Read) -> Result<Reader> {
    static STARTS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
        [RAW, RARE, JPEG_XL]
            .map(|any| Regex::new(&format!("(?s-u)^(?:{any})")).expect("a valid pattern"))
    });
    let format = image::guess_format(&head).ok().filter(ImageFormat::reading_enabled);
    if matches!(format, Some(ImageFormat::Jpeg | ImageFormat::Png)) {
        rest.take(LONG_HEAD_BYTES).read_to_end(&mut head)?;
    }
    let is_apng = || PngDecoder::new(std::io::Cursor::new(&head))?.is_apng();
    Ok(match format {
        _ if STARTS[0].is_match(&head) => Reader::RawDeveloper,
        _ if STARTS[1].is_match(&head) => Reader::ImageMagick,
        _ if STARTS[2].is_match(&head) => Reader::JpegXl,
        Some(ImageFormat::Jpeg) if jpeg::is_stream(&head) => Reader::Ffmpeg(Some("mjpeg")),
        Some(ImageFormat::Png) if is_apng().unwrap_or(false) => Reader::Ffmpeg(Some("apng")),
        Some(format) => Reader::BuiltIn(format),
        None => Reader::Ffmpeg(None),
    })
}
