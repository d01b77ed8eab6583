//! Reads pictures and animations.

use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;
use std::process::Command;
use std::sync::mpsc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use gst::ClockTime;
use gst_video::VideoFormat;
use image::codecs::{gif::GifDecoder, png::PngDecoder, webp::WebPDecoder};
use image::metadata::Orientation;
use image::{AnimationDecoder, DynamicImage, ImageDecoder, ImageFormat, ImageReader};

use crate::cleanup::Scratch;
use crate::frame::{Frame, Frames};
use crate::input::Facts;
use crate::{console, tool};

/// Enough for the largest frame that the filters take, in 16-bit RGBA, twice.
const MOST_BYTES: u64 = 4 << 30;

/// Returns nothing if it is of no kind that the `image` crate reads.
pub fn open(path: &Path) -> Result<Option<(Frames, Facts)>> {
    let mut head = Vec::new();
    File::open(path)?.take(32).read_to_end(&mut head)?;
    let Some(format) = image::guess_format(&head).ok().filter(ImageFormat::reading_enabled) else {
        return Ok(None);
    };
    let (frames, mut facts) = match decode(&std::fs::read(path)?, format) {
        Ok((_, facts)) if facts.profile.as_deref().is_some_and(is_for_ink) => {
            develop(path, true).context("it is in CMYK")?
        }
        Ok(opened) => opened,
        // ImageMagick would fill in what a broken file lacks, so it gets only rare variants.
        Err(error) if matches!(error.downcast_ref(), Some(image::ImageError::Unsupported(_))) => {
            develop(path, false).with_context(|| error.to_string())?
        }
        Err(error) => bail!("{error}"),
    };
    let is_animated = animation(path, format)?.is_some_and(|mut frames| frames.nth(1).is_some());
    facts.is_still = !is_animated;
    Ok(Some((if is_animated { play(path, format) } else { frames }, facts)))
}

/// For the kinds of picture that only ImageMagick or ffmpeg reads.
pub fn open_with_tools(path: &Path) -> Result<(Frames, Facts)> {
    let with_ffmpeg = |_| {
        let mut command = tool::ffmpeg();
        command.arg("-i").arg(tool::file(path));
        command.args(["-frames:v", "1", "-c:v", "png", "-f", "image2pipe", "-"]);
        decode(&tool::run(command)?, ImageFormat::Png)
    };
    develop(path, false).or_else(with_ffmpeg).map_err(|_| {
        let tools = [("ImageMagick", magick().is_ok()), ("ffmpeg", tool::is_installed("ffmpeg"))];
        let missing: Vec<_> = tools.iter().filter(|tool| !tool.1).map(|tool| tool.0).collect();
        match missing.join(" or ").as_str() {
            "" => anyhow!("it is damaged, or is no video or picture"),
            missing => anyhow!("it is damaged, or needs {missing}, which is not installed"),
        }
    })
}

fn is_for_ink(profile: &[u8]) -> bool {
    profile.get(16..20) == Some(b"CMYK")
}

/// The decoder would paint what is missing grey. The segments before the scan are skipped, as a
/// thumbnail among them has an end mark of its own.
fn is_whole_jpeg(bytes: &[u8]) -> bool {
    let mut rest = &bytes[2..];
    while let [0xff, 0xc0..=0xd9 | 0xdb..=0xfe, high, low, ..] = *rest {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    rest.windows(2).any(|mark| mark == [0xff, 0xd9])
}

fn decode(bytes: &[u8], format: ImageFormat) -> Result<(Frames, Facts)> {
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(MOST_BYTES);
    reader.limits(limits.clone());
    let mut decoder = reader.into_decoder()?;
    limits.reserve(decoder.total_bytes())?;
    let (mut profile, mut exif) = (decoder.icc_profile()?, decoder.exif_metadata()?);
    if format == ImageFormat::Tiff {
        // `image` passes over a profile that is large beside the picture.
        let mut tiff = tiff::decoder::Decoder::new(Cursor::new(bytes))?;
        profile = tiff.get_tag_u8_vec(tiff::tags::Tag::IccProfile).ok();
        if tiff.more_images() {
            console::warn("only its first page is used");
        }
    }
    ensure!(format != ImageFormat::Jpeg || is_whole_jpeg(bytes), "it is cut short");
    let orientation = decoder.orientation()?;
    let mut picture = DynamicImage::from_decoder(decoder)?;
    picture.apply_orientation(orientation);
    if let Some(exif) = &mut exif {
        // A viewer must not turn it again.
        let _ = Orientation::remove_from_exif_chunk(exif);
        unlink_thumbnail(exif);
    }

    let colour = picture.color();
    let bits = u32::from(colour.bits_per_pixel()) / u32::from(colour.channel_count());
    // Every GIF claims to be transparent.
    let is_opaque_gif = format == ImageFormat::Gif
        && picture.as_rgba8().is_some_and(|pixels| pixels.pixels().all(|pixel| pixel[3] == 255));
    let has_alpha = colour.has_alpha() && !is_opaque_gif;
    let is_grey = !colour.has_color();
    let facts =
        Facts { is_still: true, bits, has_alpha, is_grey, profile, exif, ..Facts::default() };
    Ok((Box::new(std::iter::once(Ok(to_frame(picture)?))), facts))
}

/// Galleries would show it in place of the result. The first directory's last field leads to it.
fn unlink_thumbnail(exif: &mut [u8]) -> Option<()> {
    let number = |start: usize, length: usize| {
        let mut bytes = exif.get(start..)?.get(..length)?.to_vec();
        if exif.starts_with(b"II") {
            bytes.reverse();
        }
        Some(bytes.into_iter().fold(0, |number, byte| number << 8 | usize::from(byte)))
    };
    let directory = number(4, 4)?;
    let link = directory + 2 + 12 * number(directory, 2)?;
    exif.get_mut(link..link + 4).map(|link| link.fill(0))
}

fn to_frame(picture: DynamicImage) -> Result<Frame> {
    use image::ColorType::{L8, L16, La8, Rgb8, Rgba8};
    let (width, height) = (picture.width(), picture.height());
    let little_endian = |codes: Vec<u16>| codes.into_iter().flat_map(u16::to_le_bytes).collect();
    let (format, rows) = match picture.color() {
        L8 => (VideoFormat::Gray8, picture.into_bytes()),
        L16 => (VideoFormat::Gray16Le, little_endian(picture.into_luma16().into_raw())),
        La8 | Rgb8 | Rgba8 => (VideoFormat::Rgba, picture.into_rgba8().into_raw()),
        _ => (VideoFormat::Rgba64Le, little_endian(picture.into_rgba16().into_raw())),
    };
    Frame::from_rows(format, width, height, &rows)
}

fn magick() -> Result<Command> {
    let program = ["magick", "convert"].into_iter().find(|program| tool::is_installed(program));
    Ok(Command::new(program.context("that needs ImageMagick, which is not installed")?))
}

/// Through ImageMagick. It reads its stdin, as it takes names for patterns and commands.
fn develop(path: &Path, into_srgb: bool) -> Result<(Frames, Facts)> {
    let (mut command, scratch) = (magick()?, Scratch::new(&std::env::temp_dir())?);
    command.stdin(File::open(path)?).current_dir(scratch.path());
    command.env("MAGICK_TEMPORARY_PATH", scratch.path()).args(["-[0]", "-auto-orient"]);
    if into_srgb {
        std::fs::write(
            scratch.path().join("srgb.icc"),
            moxcms::ColorProfile::new_srgb().encode()?,
        )?;
        command.args(["-profile", "srgb.icc"]);
    }
    command.args(["-define", "png:compression-level=0", "png:-"]);
    decode(&tool::run(command)?, ImageFormat::Png)
}

fn animation(path: &Path, format: ImageFormat) -> Result<Option<image::Frames<'static>>> {
    let file = BufReader::new(File::open(path)?);
    Ok(match format {
        ImageFormat::Gif => Some(GifDecoder::new(file)?.into_frames()),
        ImageFormat::Png => match PngDecoder::new(file)? {
            decoder if decoder.is_apng()? => Some(decoder.apng()?.into_frames()),
            _ => None,
        },
        ImageFormat::WebP => Some(WebPDecoder::new(file)?)
            .filter(WebPDecoder::has_animation)
            .map(|d| d.into_frames()),
        _ => None,
    })
}

/// The decoders cannot move between threads, so they get their own.
fn play(path: &Path, format: ImageFormat) -> Frames {
    let ((sender, receiver), path) = (mpsc::sync_channel(1), path.to_owned());
    std::thread::spawn(move || {
        let mut time = ClockTime::ZERO;
        let mut send_all = || -> Result<()> {
            for picture in animation(&path, format)?.into_iter().flatten() {
                let picture = picture?;
                // Browsers show a frame of 10 ms or less for 100 ms.
                let delay = ClockTime::try_from(std::time::Duration::from(picture.delay()))?;
                let delay = if delay.mseconds() > 10 { delay } else { 100 * ClockTime::MSECOND };
                let mut frame = to_frame(picture.into_buffer().into())?.at(time, Some(delay));
                frame.caps.make_mut().set("framerate", gst::Fraction::new(0, 1));
                time += delay;
                if sender.send(Ok(frame)).is_err() {
                    break;
                }
            }
            Ok(())
        };
        if let Err(error) = send_all() {
            let _ = sender.send(Err(error));
        }
    });
    Box::new(receiver.into_iter())
}
