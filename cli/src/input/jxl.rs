//! Reads JPEG XL, with its profile and its tags.

use anyhow::{Context, Error, Result};
use image::{DynamicImage, ImageDecoder};
use jxl_oxide::integration::JxlDecoder;
use jxl_oxide::{InitializeResult, JxlImage};

use crate::frame::Frames;
use crate::input::{Facts, picture};
use crate::metadata::Metadata;
use crate::{console, layout};

/// The decoder turns the picture upright, and CMYK into sRGB.
pub fn open(bytes: &[u8]) -> Result<(Frames, Facts)> {
    let mut decoder = JxlDecoder::new(bytes).ok().context("its header is damaged")?;
    layout::check_size(decoder.dimensions().into())?;
    let file = parse(bytes).map_err(Error::from_boxed)?;
    if file.num_loaded_keyframes() > 1 {
        console::warn("only its first frame is used");
    }
    let exif = file.aux_boxes().first_exif().ok().and_then(|exif| {
        exif.map(|exif| exif.payload().get(exif.tiff_header_offset() as usize..)).unwrap_or(None)
    });
    let xmp = file.aux_boxes().first_xml().map(Some).unwrap_or(None);

    // The decoder's profile is an approximation, and is needed only where it converts the colours.
    let is_converted = file.image_header().metadata.xyb_encoded || file.pixel_format().has_black();
    let original = file.original_icc().filter(|_| !is_converted).map(Vec::from);
    let is_srgb = matches!(file.rendered_cicp(), Some([1, 13, ..]));
    let profile = original.or(decoder.icc_profile()?.filter(|_| !is_srgb));
    let picture = DynamicImage::from_decoder(decoder).ok().context("it is damaged")?;
    picture::to_still(picture, Metadata { profile, ..Metadata::of_tags(exif, xmp) })
}

/// Parses the whole file. `JxlDecoder` gives no XMP, and `JxlImageBuilder::read` stops before the
/// boxes that follow the picture.
fn parse(bytes: &[u8]) -> jxl_oxide::Result<JxlImage> {
    let mut file = JxlImage::builder().build_uninit();
    file.feed_bytes(bytes)?;
    match file.try_init()? {
        InitializeResult::Initialized(mut file) if file.is_loading_done() => {
            file.finalize().map(|()| file)
        }
        _ => Err("it is cut short".into()),
    }
}
