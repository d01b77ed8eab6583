//! Reads pictures, with the `image` crate or with ImageMagick.

use std::io::Cursor;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use exif::{In, Tag};
use gst::ClockTime;
use gst_video::VideoFormat;
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};
use tiff::tags::Tag as TiffTag;

use crate::cleanup::Scratch;
use crate::frame::{self, Frame, Frames, PERIOD};
use crate::input::{Facts, animation, jpeg};
use crate::layout::{self, Layout, MAX_SIZE, Model};
use crate::metadata::{self, Metadata};
use crate::{console, tool};

pub const RAW_PHOTO: &str = "it is a raw photo; develop it first, and filter the TIFF or JPEG";

const DNG_VERSION: u16 = 50706;
const COLOUR_FILTER_ARRAY: u32 = 32803;

/// Enough for the largest frame that the filters take, in 16-bit RGBA, twice.
const MOST_BYTES: u64 = 4 << 30;

pub fn open(path: &Path, format: ImageFormat) -> Result<(Frames, Facts)> {
    let bytes = std::fs::read(path)?;
    let tiff = (format == ImageFormat::Tiff).then(|| metadata::parse_tags(&bytes)).flatten();
    let field = |number, page| tiff.as_ref()?.get_field(Tag(exif::Context::Tiff, number), page);
    let tag = |tag: TiffTag| field(tag.to_u16(), In::PRIMARY)?.value.get_uint(0);
    let has = |number| field(number, In::PRIMARY).is_some();
    // A raw photo says that it is a DNG, or a mosaic, or keeps its data behind a thumbnail.
    let is_mosaic = tag(TiffTag::PhotometricInterpretation) == Some(COLOUR_FILTER_ARRAY);
    let is_thumbnail = tag(TiffTag::NewSubfileType) == Some(1) && has(TiffTag::SubIfd.to_u16());
    ensure!(!has(DNG_VERSION) && !is_mosaic && !is_thumbnail, RAW_PHOTO);
    layout::check_size(
        [TiffTag::ImageWidth, TiffTag::ImageLength].map(|side| tag(side).unwrap_or(0)),
    )?;
    if field(TiffTag::ImageWidth.to_u16(), In::THUMBNAIL).is_some() {
        console::warn("only its first page is used");
    }
    // `image` takes 32-bit integers for floats.
    if tag(TiffTag::BitsPerSample) == Some(32) && tag(TiffTag::SampleFormat).unwrap_or(1) == 1 {
        return convert(&bytes, false).context("it has 32-bit integers");
    }

    let (mut picture, metadata) = match decode(&bytes, format, tiff.as_ref()) {
        Ok((_, own)) if own.profile_is_for(b"CMYK") => {
            return convert(&bytes, true).context("it is in CMYK");
        }
        // ImageMagick would fill in what a broken file lacks, so it gets only rare variants.
        Err(error) if matches!(error.downcast_ref(), Some(ImageError::Unsupported(_))) => {
            return convert(&bytes, false).with_context(|| error.to_string());
        }
        // `image` repeats an error's cause in its own text.
        Err(error) if error.is::<ImageError>() => bail!("{error}"),
        decoded => decoded?,
    };
    // An ExtraSamples of 1 means that the colours are premultiplied by alpha.
    if tag(TiffTag::ExtraSamples) == Some(1) {
        picture = divide_by_alpha(picture);
    }
    picture.apply_orientation(metadata.orientation.unwrap_or(Orientation::NoTransforms));
    // Every GIF claims to be transparent.
    let is_opaque =
        || picture.as_rgba8().is_some_and(|all| all.pixels().all(|pixel| pixel[3] == 255));
    let is_opaque_gif = format == ImageFormat::Gif && is_opaque();
    let (still, mut facts) = to_still(picture, metadata)?;
    facts.layout.has_alpha &= !is_opaque_gif;
    let animation = animation::open(bytes, format)?;
    facts.is_still = animation.is_none();
    Ok((animation.unwrap_or(still), facts))
}

fn decode(
    bytes: &[u8],
    format: ImageFormat,
    tiff: Option<&exif::Exif>,
) -> Result<(DynamicImage, Metadata)> {
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(MOST_BYTES);
    reader.limits(limits);
    let mut decoder = reader.into_decoder()?;
    layout::check_size(decoder.dimensions().into())?;
    let metadata = Metadata::read(bytes, &mut decoder, tiff);
    let picture = match format {
        ImageFormat::Jpeg => jpeg::decode(bytes, !decoder.color_type().has_color())?,
        _ => DynamicImage::from_decoder(decoder)?,
    };
    Ok((picture, metadata))
}

fn divide_by_alpha(picture: DynamicImage) -> DynamicImage {
    let (is_deep, mut pixels) = (picture.as_rgba8().is_none(), picture.into_rgba32f());
    for image::Rgba([colour @ .., alpha]) in pixels.pixels_mut().filter(|pixel| pixel[3] > 0.0) {
        colour.iter_mut().for_each(|value| *value /= *alpha);
    }
    let picture = DynamicImage::from(pixels);
    if is_deep { picture.into_rgba16().into() } else { picture.into_rgba8().into() }
}

pub fn to_still(picture: DynamicImage, metadata: Metadata) -> Result<(Frames, Facts)> {
    let colour = picture.color();
    let layout = Layout {
        model: if colour.has_color() { Model::Rgb } else { Model::Grey },
        has_alpha: colour.has_alpha(),
        bits: u32::from(colour.bits_per_pixel()) / u32::from(colour.channel_count()),
        subsampling: [0, 0],
    };
    let facts = Facts { is_still: true, metadata, ..Facts::of(layout) };
    Ok((Box::new(std::iter::once(Ok(to_frame(picture)?))), facts))
}

pub fn to_frame(picture: DynamicImage) -> Result<Frame> {
    use image::ColorType::{L8, L16, La8, Rgb8, Rgba8};
    let (width, height) = (picture.width(), picture.height());
    let little_endian = |codes: Vec<u16>| codes.into_iter().flat_map(u16::to_le_bytes).collect();
    let (format, rows) = match picture.color() {
        L8 => (VideoFormat::Gray8, picture.into_bytes()),
        L16 => (VideoFormat::Gray16Le, little_endian(picture.into_luma16().into_raw())),
        La8 | Rgb8 | Rgba8 => (VideoFormat::Rgba, picture.into_rgba8().into_raw()),
        _ => (VideoFormat::Rgba64Le, little_endian(picture.into_rgba16().into_raw())),
    };
    let frame = Layout::of(format).read(&mut &rows[..], frame::plain_caps(format, width, height)?);
    Ok(frame?.at(ClockTime::ZERO, Some(PERIOD)))
}

/// Reads through ImageMagick. It gets a copy, as it takes names for patterns and commands.
pub fn convert(bytes: &[u8], into_srgb: bool) -> Result<(Frames, Facts)> {
    let program = ["magick", "convert"].into_iter().find_map(glib::find_program_in_path);
    let mut command =
        Command::new(program.context("it needs ImageMagick, which is not installed")?);
    let (scratch, limit) = (Scratch::new(&std::env::temp_dir())?, MAX_SIZE.to_string());
    std::fs::write(scratch.path().join("input"), bytes)?;
    command.current_dir(scratch.path()).env("MAGICK_TEMPORARY_PATH", scratch.path());
    command.args(["-limit", "width", &limit, "-limit", "height", &limit]);
    command.args(["input[0]", "-auto-orient"]);
    if into_srgb {
        let profile = moxcms::ColorProfile::new_srgb().encode()?;
        std::fs::write(scratch.path().join("srgb.icc"), profile)?;
        command.args(["-profile", "srgb.icc"]);
    }
    command.args(["-define", "png:compression-level=0", "png:-"]);
    let png =
        tool::run(command).map_err(|error| match error.to_string().contains("exceeds limit") {
            true => error.context(format!("its size is over the limit of {limit} pixels each way")),
            false => error,
        });
    let (picture, mut metadata) = decode(&png?.output, ImageFormat::Png, None)?;
    metadata.xmp = metadata.xmp.or_else(|| metadata::find_xmp(bytes));
    // ImageMagick 6 passes over the alpha plane of AVIF and HEIC, which these names announce.
    let planes: [&[u8]; 2] = [b"systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1"];
    if !picture.has_alpha() && planes.iter().any(|name| metadata::contains(bytes, name)) {
        console::warn("this ImageMagick does not read its transparency");
    }
    to_still(picture, metadata)
}
