//! Writes one frame as a picture.

use std::io::Cursor;
use std::path::Path;

use anyhow::{Context, Result};
use gst_video::{VideoColorPrimaries, VideoFormat};
use image::codecs::{jpeg::JpegEncoder, png::PngEncoder, webp::WebPEncoder};
use image::{DynamicImage, GenericImageView, ImageBuffer, ImageEncoder};

use crate::console;
use crate::frame::Frame;
use crate::input::Facts;
use crate::output::{Format, quality_for, warn_of_losses};

pub fn write(
    frame: &Frame,
    facts: &Facts,
    path: &Path,
    format: Format,
    quality: Option<u8>,
) -> Result<()> {
    let info = frame.info()?;
    if !facts.is_still {
        console::warn("a picture holds only its first frame");
    }
    if info.colorimetry().primaries() == VideoColorPrimaries::Bt2020 {
        console::warn("its wide-gamut or HDR colour tags are lost, so it will look dull");
    }
    let picture = fit(to_picture(frame)?, facts, format, info.has_alpha());
    let quality = quality_for(format == Format::Jpg, quality);
    let profile = facts.profile.as_deref().filter(|profile| fits(profile, &picture));
    let (exif, mut file) = (facts.exif.as_deref(), Cursor::new(Vec::new()));
    match format {
        Format::Jpg => {
            encode(JpegEncoder::new_with_quality(&mut file, quality), &picture, profile, exif)
        }
        Format::Webp => encode(WebPEncoder::new_lossless(&mut file), &picture, profile, exif),
        Format::Tif => {
            if exif.is_some() {
                console::warn("its Exif tags are left out");
            }
            encode_tiff(&mut file, &picture, profile)
        }
        _ => encode(PngEncoder::new(&mut file), &picture, profile, exif),
    }?;
    Ok(std::fs::write(path, file.into_inner())?)
}

/// With square pixels, in grey or RGBA.
fn to_picture(frame: &Frame) -> Result<DynamicImage> {
    let (info, width) = (frame.info()?, frame.shown_width()?);
    let height = info.height();
    let bytes = |format| frame.converted(format, width)?.to_rows();
    let codes = |format| -> Result<Vec<u16>> {
        Ok(bytes(format)?.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect())
    };
    use {DynamicImage::*, VideoFormat::*};
    match (info.is_gray(), info.comp_depth(0) > 8) {
        (true, false) => ImageBuffer::from_raw(width, height, bytes(Gray8)?).map(ImageLuma8),
        (true, true) => ImageBuffer::from_raw(width, height, codes(Gray16Le)?).map(ImageLuma16),
        // GStreamer's 8-bit matrix makes it two levels darker.
        (false, false) if info.is_yuv() => ImageBuffer::from_raw(width, height, codes(Rgba64Le)?)
            .map(|deep| ImageRgba16(deep).into_rgba8().into()),
        (false, false) => ImageBuffer::from_raw(width, height, bytes(Rgba)?).map(ImageRgba8),
        (false, true) => ImageBuffer::from_raw(width, height, codes(Rgba64Le)?).map(ImageRgba16),
    }
    .context("the frame is too short")
}

/// Keeps the channels and the depth that the input had and the format can hold.
fn fit(mut picture: DynamicImage, facts: &Facts, format: Format, kept_alpha: bool) -> DynamicImage {
    let is_transparent = picture.has_alpha() && picture.pixels().any(|(.., pixel)| pixel[3] < 255);
    let has_alpha = format != Format::Jpg && (is_transparent || facts.has_alpha && kept_alpha);
    if is_transparent && !has_alpha {
        let mut white = ImageBuffer::from_pixel(picture.width(), picture.height(), [255; 4].into());
        image::imageops::overlay(&mut white, &picture, 0, 0);
        picture = white.into();
    }
    let colour = picture.color();
    let is_deep = colour.bytes_per_pixel() > colour.channel_count()
        && matches!(format, Format::Png | Format::Tif);
    // An opaque alpha channel is no loss.
    let is_alpha_kept = has_alpha || kept_alpha && !is_transparent;
    warn_of_losses(facts, if is_deep { 16 } else { 8 }, is_alpha_kept);

    // WebP has no grey, nor TIFF grey with alpha. That has come through the filter as RGBA.
    let is_grey = format != Format::Webp && !colour.has_color()
        || facts.is_grey
            && matches!(format, Format::Png | Format::Jpg)
            && picture.pixels().all(|(.., pixel)| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
    match (is_grey, has_alpha, is_deep) {
        (true, false, false) => picture.into_luma8().into(),
        (true, false, true) => picture.into_luma16().into(),
        (true, true, false) => picture.into_luma_alpha8().into(),
        (true, true, true) => picture.into_luma_alpha16().into(),
        (false, false, false) => picture.into_rgb8().into(),
        (false, false, true) => picture.into_rgb16().into(),
        (false, true, false) => picture.into_rgba8().into(),
        (false, true, true) => picture.into_rgba16().into(),
    }
}

/// Warns if it does not.
fn fits(profile: &[u8], picture: &DynamicImage) -> bool {
    let space = if picture.color().has_color() { b"RGB " } else { b"GRAY" };
    let fits = profile.get(16..20) == Some(space);
    if !fits {
        console::warn("its colour profile does not fit the result, and is left out");
    }
    fits
}

fn encode(
    mut encoder: impl ImageEncoder,
    picture: &DynamicImage,
    profile: Option<&[u8]>,
    exif: Option<&[u8]>,
) -> Result<()> {
    profile.map_or(Ok(()), |profile| encoder.set_icc_profile(profile.into()))?;
    exif.map_or(Ok(()), |exif| encoder.set_exif_metadata(exif.into()))?;
    Ok(picture.write_with_encoder(encoder)?)
}

/// The encoder in `image` does not say that a fourth channel is alpha, so viewers ignore it.
fn encode_tiff(
    file: &mut Cursor<Vec<u8>>,
    picture: &DynamicImage,
    profile: Option<&[u8]>,
) -> Result<()> {
    use tiff::encoder::{Compression, TiffEncoder, colortype};
    use tiff::tags::{ExtraSamples, Tag};
    let mut encoder =
        TiffEncoder::new(file)?.with_compression(Compression::Deflate(Default::default()));
    macro_rules! write_as {
        ($kind:ident, $samples:expr) => {{
            let mut page =
                encoder.new_image::<colortype::$kind>(picture.width(), picture.height())?;
            if picture.has_alpha() {
                page.encoder()
                    .write_tag(Tag::ExtraSamples, &[ExtraSamples::UnassociatedAlpha][..])?;
            }
            profile.map_or(Ok(()), |profile| page.encoder().write_tag(Tag::IccProfile, profile))?;
            Ok(page.write_data($samples)?)
        }};
    }
    match picture {
        DynamicImage::ImageLuma8(samples) => write_as!(Gray8, samples),
        DynamicImage::ImageLuma16(samples) => write_as!(Gray16, samples),
        DynamicImage::ImageRgb8(samples) => write_as!(RGB8, samples),
        DynamicImage::ImageRgb16(samples) => write_as!(RGB16, samples),
        DynamicImage::ImageRgba8(samples) => write_as!(RGBA8, samples),
        other => write_as!(RGBA16, &other.to_rgba16()),
    }
}
