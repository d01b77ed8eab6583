//! Plays animated GIF and WebP.

use std::io::Cursor;

use anyhow::Result;
use gst::ClockTime;
use image::codecs::{gif::GifDecoder, webp::WebPDecoder};
use image::{AnimationDecoder, ImageFormat};

use crate::frame::{self, Frames};
use crate::input::picture::to_frame;

fn pictures(bytes: Vec<u8>, format: ImageFormat) -> Result<image::Frames<'static>> {
    Ok(match format {
        ImageFormat::Gif => GifDecoder::new(Cursor::new(bytes))?.into_frames(),
        _ => WebPDecoder::new(Cursor::new(bytes))?.into_frames(),
    })
}

/// Returns nothing for a still.
pub fn open(bytes: Vec<u8>, format: ImageFormat) -> Result<Option<Frames>> {
    let can_move = matches!(format, ImageFormat::Gif | ImageFormat::WebP);
    if !can_move || pictures(bytes.clone(), format)?.nth(1).is_none() {
        return Ok(None);
    }
    let mut time = ClockTime::ZERO;
    let timed = move |picture: image::ImageResult<image::Frame>| {
        let picture = picture?;
        // Browsers show a frame of 10 ms or less for 100 ms.
        let delay = ClockTime::try_from(std::time::Duration::from(picture.delay()))?;
        let delay = if delay.mseconds() > 10 { delay } else { 100 * ClockTime::MSECOND };
        let mut frame = to_frame(picture.into_buffer().into())?.at(time, Some(delay));
        frame.caps.make_mut().set("framerate", gst::Fraction::new(0, 1));
        time += delay;
        Ok(frame)
    };
    // The decoders cannot move between threads, so they are made on their own.
    Ok(Some(frame::read_ahead(move || Ok(pictures(bytes, format)?.map(timed)))))
}
