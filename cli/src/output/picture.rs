//! Writes one frame as a picture.

use std::io::Cursor;

use anyhow::{Context, Result};
use gst_video::{VideoColorRange, VideoFormat};
use image::codecs::jpeg::{JpegEncoder, PixelDensity, PixelDensityUnit};
use image::codecs::png::PngEncoder;
use image::{DynamicImage, GenericImageView, ImageBuffer};
use img_parts::ImageICC;
use img_parts::jpeg::{Jpeg, JpegSegment, markers};
use img_parts::png::{Png, PngChunk};

use crate::console;
use crate::frame::Frame;
use crate::layout::{Layout, Model};
use crate::metadata::{Metadata, TIFF_XMP};
use crate::output::{Format, Output};

/// The bytes of the file.
pub fn encode(frame: &Frame, output: &Output) -> Result<Vec<u8>> {
    let &Output { input: facts, format, options, .. } = output;
    let info = frame.info()?;
    if !facts.is_still && options.cut.start.is_zero() {
        console::warn("a picture holds only its first frame; --start picks another");
    }
    if frame.has_wide_gamut() {
        console::warn("its wide-gamut or HDR colour tags are lost, so it will look dull");
    }
    let picture = fit(to_picture(frame)?, output, info.has_alpha());
    let (quality, mut metadata) = (output.quality(format == Format::Jpg), facts.metadata.clone());
    let space = if picture.color().has_color() { b"RGB " } else { b"GRAY" };
    if !metadata.profile_is_for(space) && metadata.profile.take().is_some() {
        console::warn("its colour profile does not fit the result, and is left out");
    }
    if format != Format::Png && metadata.profile.is_none() && metadata.has_own_tones() {
        console::warn("its gAMA or cICP chunk is left out, so its tones may look different");
    }
    match format {
        Format::Jpg => encode_jpeg(&picture, metadata, quality),
        Format::Webp => encode_webp(&picture, metadata),
        Format::Tif => encode_tiff(&picture, metadata),
        _ => encode_png(&picture, metadata),
    }
}

/// With square pixels, in grey or RGBA.
fn to_picture(frame: &Frame) -> Result<DynamicImage> {
    let (info, width) = (frame.info()?, frame.shown_width()?);
    let height = info.height();
    let frame = if info.is_yuv() { &widened(frame)? } else { frame };
    let bytes = |format| Layout::of(format).pixels(&frame.converted(format, width)?);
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

/// YUV in 16 bits. GStreamer widens a code by repeating its bits, which would give grey a tint.
fn widened(frame: &Frame) -> Result<Frame> {
    let (info, mut caps) = (frame.info()?, frame.caps.clone());
    caps.make_mut().set("format", VideoFormat::Ayuv64.to_str());
    let mut wide = frame.converted_to(caps)?;
    // Repeated bits are right for alpha, and for luma of full range.
    let first = if info.colorimetry().range() == VideoColorRange::Range0_255 { 2 } else { 1 };
    for pixel in wide.buffer.make_mut().map_writable()?.as_chunks_mut().0.chunks_mut(4) {
        for sample in &mut pixel[first..] {
            let code = u16::from_ne_bytes(*sample);
            *sample = (code - code.unbounded_shr(info.comp_depth(0))).to_ne_bytes();
        }
    }
    Ok(wide)
}

/// Keeps the channels and the depth that the input had and the format can hold.
fn fit(mut picture: DynamicImage, output: &Output, kept_alpha: bool) -> DynamicImage {
    let &Output { input: facts, format, .. } = output;
    let is_transparent = picture.has_alpha() && picture.pixels().any(|(.., pixel)| pixel[3] < 255);
    let has_alpha =
        format != Format::Jpg && (is_transparent || facts.layout.has_alpha && kept_alpha);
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
    output.warn_of_losses(if is_deep { 16 } else { 8 }, is_alpha_kept);

    // WebP has no grey, nor TIFF grey with alpha. That has come through the filter as RGBA.
    let is_grey = format != Format::Webp && !colour.has_color()
        || facts.layout.model == Model::Grey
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

fn encode_jpeg(picture: &DynamicImage, metadata: Metadata, quality: u8) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = JpegEncoder::new_with_quality(&mut file, quality);
    if let Some(dpi) = metadata.upright_dpi() {
        let density = dpi.map(|dots| dots.round() as u16).into();
        encoder.set_pixel_density(PixelDensity { density, unit: PixelDensityUnit::Inches });
    }
    picture.write_with_encoder(encoder)?;
    let mut jpeg = Jpeg::from_bytes(file.into())?;
    jpeg.set_icc_profile(metadata.profile.map(Into::into));
    let xmp = ("XMP", "http://ns.adobe.com/xap/1.0/\0", metadata.xmp);
    for (name, start, tags) in [xmp, ("Exif", "Exif\0\0", metadata.exif)] {
        match tags.map(|tags| [start.as_bytes(), &tags].concat()) {
            Some(tags) if tags.len() + 2 > 0xffff => {
                console::warn(format!("its {name} tags are over JPEG's 64 KiB, and are left out"));
            }
            Some(tags) => jpeg
                .segments_mut()
                .insert(1, JpegSegment::new_with_contents(markers::APP1, tags.into())),
            None => {}
        }
    }
    Ok(jpeg.encoder().bytes().into())
}

fn encode_png(picture: &DynamicImage, metadata: Metadata) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    picture.write_with_encoder(PngEncoder::new(&mut file))?;
    let mut png = Png::from_bytes(file.into())?;
    let per_metre = metadata
        .upright_dpi()
        .map(|dpi| dpi.map(|dots| ((dots / 0.0254).round() as u32).to_be_bytes()));
    let chunks = [
        (b"pHYs", per_metre.map(|dots| [dots.as_flattened(), &[1]].concat())),
        (b"iTXt", metadata.xmp.map(|xmp| [b"XML:com.adobe.xmp\0\0\0\0\0", &xmp[..]].concat())),
        (b"eXIf", metadata.exif),
    ];
    let chunks =
        chunks.into_iter().filter_map(|(kind, data)| Some(PngChunk::new(*kind, data?.into())));
    png.chunks_mut().splice(1..1, metadata.colour_chunks.into_iter().chain(chunks));
    png.set_icc_profile(metadata.profile.map(Into::into));
    Ok(png.encoder().bytes().into())
}

fn encode_webp(picture: &DynamicImage, metadata: Metadata) -> Result<Vec<u8>> {
    use image_webp::{ColorType, WebPEncoder};
    let mut file = Vec::new();
    let mut encoder = WebPEncoder::new(&mut file);
    encoder.set_icc_profile(metadata.profile.unwrap_or_default());
    encoder.set_exif_metadata(metadata.exif.unwrap_or_default());
    encoder.set_xmp_metadata(metadata.xmp.unwrap_or_default());
    let colour = if picture.has_alpha() { ColorType::Rgba8 } else { ColorType::Rgb8 };
    encoder.encode(picture.as_bytes(), picture.width(), picture.height(), colour)?;
    Ok(file)
}

/// The encoder in `image` does not say that a fourth channel is alpha, so viewers ignore it.
fn encode_tiff(picture: &DynamicImage, metadata: Metadata) -> Result<Vec<u8>> {
    use tiff::encoder::{Compression, Rational, TiffEncoder, colortype};
    use tiff::tags::{ExtraSamples, ResolutionUnit, Tag};
    if metadata.exif.is_some() {
        console::warn("its Exif tags are left out");
    }
    let (mut file, dpi) = (Cursor::new(Vec::new()), metadata.upright_dpi());
    let mut encoder =
        TiffEncoder::new(&mut file)?.with_compression(Compression::Deflate(Default::default()));
    macro_rules! write_as {
        ($kind:ident, $samples:expr) => {{
            let mut page =
                encoder.new_image::<colortype::$kind>(picture.width(), picture.height())?;
            if picture.has_alpha() {
                page.encoder()
                    .write_tag(Tag::ExtraSamples, &[ExtraSamples::UnassociatedAlpha][..])?;
            }
            for (tag, data) in
                [(Tag::IccProfile, metadata.profile), (Tag::Unknown(TIFF_XMP), metadata.xmp)]
            {
                data.map_or(Ok(()), |data| page.encoder().write_tag(tag, &data[..]))?;
            }
            if let Some(dpi) = dpi {
                let [across, down] =
                    dpi.map(|dots| Rational { n: (10.0 * dots).round() as u32, d: 10 });
                page.resolution(ResolutionUnit::Inch, across);
                page.y_resolution(down);
            }
            page.write_data($samples)?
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
    Ok(file.into_inner())
}
