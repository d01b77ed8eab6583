//! What a picture's file holds besides its pixels.

use std::sync::LazyLock;

use exif::{Context::Tiff, Exif, In, Tag};
use image::ImageDecoder;
use image::metadata::Orientation;
use img_parts::png::PngChunk;
use img_parts::{DynImage, ImageEXIF, jpeg::markers};
use regex::bytes::Regex;

use crate::console;

const TIFF_PROFILE: u16 = 34675;
pub const TIFF_XMP: u16 = 700;

/// The chunks that define a PNG's colours, beside its profile.
const COLOUR_CHUNKS: [&[u8; 4]; 6] = [b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"];

/// XMP properties that hold copies of the original, turn it, or list what its file held beside it.
const STALE_XMP: &str = "(?:xmp|xap):Thumbnails|GImage:Data|tiff:Orientation|Container:Directory|\
                         hdrgm:Version|\\w+:(?:MotionPhoto|MicroVideo|HasExtendedXMP)";

#[derive(Clone, Default)]
pub struct Metadata {
    pub profile: Option<Vec<u8>>,
    /// With no orientation and no thumbnail.
    pub exif: Option<Vec<u8>>,
    pub xmp: Option<Vec<u8>>,
    /// The turn that makes the picture upright.
    pub orientation: Option<Orientation>,
    /// Dots per inch, across and down the picture as it is stored.
    pub dpi: Option<[f64; 2]>,
    pub colour_chunks: Vec<PngChunk>,
}

impl Metadata {
    /// What Exif and XMP say, and what can be kept of them.
    pub fn of_tags(exif: Option<&[u8]>, xmp: Option<&[u8]>) -> Self {
        let (tags, mut exif) = (exif.and_then(parse_tags), exif.map(Vec::from));
        let orientation = exif.as_deref_mut().and_then(Orientation::remove_from_exif_chunk);
        exif.iter_mut().zip(&tags).for_each(|(exif, tags)| erase_thumbnail(exif, tags));
        erase_previews(exif.as_deref_mut().unwrap_or_default());
        let (dpi, xmp) = (tags.as_ref().and_then(tagged_dpi), xmp.map(without_stale));
        Self { exif, xmp, orientation, dpi, ..Self::default() }
    }

    /// `tiff` has the file's tags, if it is a TIFF. A damaged part is passed over.
    pub fn read(bytes: &[u8], decoder: &mut impl ImageDecoder, tiff: Option<&Exif>) -> Self {
        // `image` passes over a TIFF's profile and XMP if they are large beside its pixels.
        let in_tiff = |number| match &tiff?.get_field(Tag(Tiff, number), In::PRIMARY)?.value {
            exif::Value::Byte(bytes) | exif::Value::Undefined(bytes, _) => Some(bytes.clone()),
            _ => None,
        };
        if tiff.is_some_and(|tags| tags.fields().any(|field| field.tag.context() != Tiff)) {
            console::warn("its Exif tags are left out");
        }
        let parts = DynImage::from_bytes(bytes.to_vec().into()).ok().flatten();
        let xmp = in_tiff(TIFF_XMP).or_else(|| decoder.xmp_metadata().ok()?);
        let tagged =
            Self::of_tags(parts.as_ref().and_then(ImageEXIF::exif).as_deref(), xmp.as_deref());
        let chunks = if let Some(DynImage::Png(png)) = &parts { &png.chunks()[..] } else { &[] };
        let is_colour = |chunk: &&PngChunk| COLOUR_CHUNKS.contains(&&chunk.kind());
        Self {
            profile: in_tiff(TIFF_PROFILE).or_else(|| decoder.icc_profile().ok()?),
            orientation: tagged.orientation.or(decoder.orientation().ok()),
            dpi: parts.as_ref().and_then(stated_dpi).or(tiff.and_then(tagged_dpi)).or(tagged.dpi),
            colour_chunks: chunks.iter().filter(is_colour).cloned().collect(),
            ..tagged
        }
    }

    /// Dots per inch, across and down the upright picture.
    pub fn upright_dpi(&self) -> Option<[f64; 2]> {
        let is_turned = self.orientation.is_some_and(|turn| turn.to_exif() > 4);
        self.dpi.map(|[across, down]| if is_turned { [down, across] } else { [across, down] })
    }

    /// `space` is an ICC colour space, such as "GRAY".
    pub fn profile_is_for(&self, space: &[u8; 4]) -> bool {
        self.profile.as_ref().and_then(|profile| profile.get(16..20)) == Some(space)
    }

    /// Whether a PNG's chunks give it other tones than sRGB's, which have a gamma of 0.45455.
    pub fn has_own_tones(&self) -> bool {
        self.colour_chunks.iter().any(|chunk| match &chunk.kind() {
            b"gAMA" => !matches!(chunk.contents()[..], [0, 0, 0xaf..=0xb1, _]),
            kind => kind == b"cICP" && !chunk.contents().starts_with(&[1, 13]),
        })
    }
}

pub fn contains(bytes: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(bytes, part).is_some()
}

/// The tags of a TIFF file or an Exif block, as far as they can be read.
pub fn parse_tags(bytes: &[u8]) -> Option<Exif> {
    let tags = exif::Reader::new().continue_on_error(true).read_raw(bytes.into());
    tags.or_else(|error| error.distill_partial_result(drop)).ok()
}

/// The resolution in a JPEG's JFIF segment or a PNG's pHYs chunk.
fn stated_dpi(file: &DynImage) -> Option<[f64; 2]> {
    if let DynImage::Png(png) = file {
        let size = png.chunk_by_type(*b"pHYs")?.contents().as_chunks();
        let (&[across, down], [1]) = size else { return None };
        return Some([across, down].map(|dots| 0.0254 * f64::from(u32::from_be_bytes(dots))));
    }
    let DynImage::Jpeg(jpeg) = file else { return None };
    let jfif = jpeg.segment_by_marker(markers::APP0)?.contents().strip_prefix(b"JFIF\0")?;
    let [_, _, unit @ 1..=2, a, b, c, d, ..] = *jfif else { return None };
    let inch = if unit == 2 { 2.54 } else { 1.0 };
    Some([[a, b], [c, d]].map(|dots| inch * f64::from(u16::from_be_bytes(dots))))
}

fn tagged_dpi(tags: &Exif) -> Option<[f64; 2]> {
    let value = |tag| tags.get_field(tag, In::PRIMARY).map(|field| &field.value);
    let unit = value(Tag::ResolutionUnit).and_then(|unit| unit.get_uint(0)).unwrap_or(2);
    let dots = |tag| match value(tag)? {
        exif::Value::Rational(dots) if unit > 1 => {
            Some(dots.first()?.to_f64()).filter(|dots| dots.is_normal())
        }
        _ => None,
    };
    let inch = if unit == 3 { 2.54 } else { 1.0 };
    Some([inch * dots(Tag::XResolution)?, inch * dots(Tag::YResolution)?])
}

/// The thumbnail shows what the filter has hidden. Nothing else is moved, since makers' notes
/// hold offsets of their own.
fn erase_thumbnail(exif: &mut [u8], tags: &Exif) {
    let numbers = |tag| {
        let numbers = tags.get_field(tag, In::THUMBNAIL).and_then(|field| field.value.iter_uint());
        numbers.into_iter().flatten().map(|number| number as usize)
    };
    let starts = numbers(Tag::JPEGInterchangeFormat).chain(numbers(Tag::StripOffsets));
    let lengths = numbers(Tag::JPEGInterchangeFormatLength).chain(numbers(Tag::StripByteCounts));
    for (start, length) in starts.zip(lengths).filter(|&(start, _)| start > 0) {
        exif.iter_mut().skip(start).take(length).for_each(|byte| *byte = 0);
    }
    // The first directory's last field leads to the thumbnail's directory.
    let number = |start: usize, length: usize| {
        let bytes = exif.iter().skip(start).take(length).map(|&byte| usize::from(byte));
        let add = |number: usize, byte| number << 8 | byte;
        if tags.little_endian() { bytes.rev().fold(0, add) } else { bytes.fold(0, add) }
    };
    let link = number(4, 4) + 2 + 12 * number(number(4, 4), 2);
    exif.iter_mut().skip(link).take(4).for_each(|byte| *byte = 0);
}

/// Erases the JPEGs that no directory lists, such as those in makers' notes.
fn erase_previews(exif: &mut [u8]) {
    static JPEG: LazyLock<Regex> = LazyLock::new(|| {
        let pattern =
            r"(?s-u)\xd8\xff[\xc0\xc4\xdb\xe0-\xfe].*?\xff\xda\x00[\x08\x0c].*?(\xff\xd9|$)";
        Regex::new(pattern).expect("a valid pattern")
    });
    while let Some(jpeg) = JPEG.find(exif).map(|jpeg| jpeg.range()) {
        exif[jpeg].fill(0);
    }
}

/// Searches a file of any format for its XMP. Apple gives depth and gain maps packets of their own.
pub fn find_xmp(bytes: &[u8]) -> Option<Vec<u8>> {
    let packet = Regex::new("(?s-u)<x:xmpmeta.*?</x:xmpmeta>").expect("a valid pattern");
    let mut packets = packet.find_iter(bytes).map(|packet| packet.as_bytes());
    packets.find(|packet| !contains(packet, b"apdi:")).map(without_stale)
}

fn without_stale(xmp: &[u8]) -> Vec<u8> {
    static STALE: LazyLock<Regex> = LazyLock::new(|| {
        let name = format!("(?:{STALE_XMP})");
        let pattern =
            format!(r#"(?s-u)\s{name}=("[^"]*"|'[^']*')|<{name}(\s[^>]*[^/])?>.*?</{name}>"#);
        Regex::new(&pattern).expect("a valid pattern")
    });
    STALE.replace_all(xmp, b"").into()
}
