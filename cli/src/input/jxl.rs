//! Reads JPEG XL, with its profile and its tags.

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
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
    // The decoder gives no XMP, and stops before the boxes that follow the picture.
    let mut file = JxlImage::builder().build_uninit();
    file.feed_bytes(bytes).map_err(Error::from_boxed)?;
    let InitializeResult::Initialized(mut file) = file.try_init().map_err(Error::from_boxed)?
    else {
        bail!("it is cut short");
    };
    ensure!(file.is_loading_done(), "it is cut short");
    file.finalize().map_err(Error::from_boxed)?;
    if file.num_loaded_keyframes() > 1 {
        console::warn("only its first frame is used");
    }

    let exif = file.aux_boxes().first_exif().ok().and_then(|exif| {
        exif.map(|exif| exif.payload().get(exif.tiff_header_offset() as usize..)).unwrap_or(None)
    });
    let xmp = file.aux_boxes().first_xml().map(Some).unwrap_or(None);
    let is_srgb = matches!(file.rendered_cicp(), Some([1, 13, ..]));
    // Lossless pixels are as they were stored. The decoder would rebuild their profile, and not exactly.
    let is_as_stored =
        !file.image_header().metadata.xyb_encoded && !file.pixel_format().has_black();
    let original = file.original_icc().filter(|_| is_as_stored).map(Vec::from);
    let profile = original.or(decoder.icc_profile()?.filter(|_| !is_srgb));
    let metadata = Metadata { profile, ..Metadata::of_tags(exif, xmp) };
    picture::to_still(
        DynamicImage::from_decoder(decoder).map_err(|error| anyhow!("{error}"))?,
        metadata,
    )
}
