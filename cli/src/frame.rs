//! Raw frames, as they pass from one stage to the next.

use anyhow::{Context, Result};
use gst::ClockTime;
use gst_video::prelude::*;
use gst_video::{VideoColorMatrix, VideoColorRange, VideoColorimetry};
use gst_video::{VideoConverter, VideoFormat, VideoFrameRef, VideoInfo};

/// The buffer's timestamp is a running time.
#[derive(Clone)]
pub struct Frame {
    pub buffer: gst::Buffer,
    pub caps: gst::Caps,
}

pub type Frames = Box<dyn Iterator<Item = Result<Frame>> + Send>;

/// How long a frame lasts where nothing says.
pub const PERIOD: ClockTime = ClockTime::from_mseconds(40);

/// Returns the first frame, and all of them. `none` is the error if there are none.
pub fn peek(mut frames: Frames, none: &'static str) -> Result<(Frame, Frames)> {
    let first = frames.next().context(none)??;
    Ok((first.clone(), Box::new(std::iter::once(Ok(first)).chain(frames))))
}

impl Frame {
    /// From rows with no padding, in a format of one plane.
    pub fn from_rows(format: VideoFormat, width: u32, height: u32, rows: &[u8]) -> Result<Self> {
        let rate = (ClockTime::SECOND.nseconds() / PERIOD.nseconds()) as i32;
        let info = VideoInfo::builder(format, width, height).fps(rate).build()?;
        let mut bytes = vec![0; info.size()];
        let padded = bytes.chunks_mut(info.stride()[0] as usize);
        for (padded, row) in padded.zip(rows.chunks(rows.len() / height as usize)) {
            padded[..row.len()].copy_from_slice(row);
        }
        let frame = Self { buffer: gst::Buffer::from_mut_slice(bytes), caps: info.to_caps()? };
        Ok(frame.at(ClockTime::ZERO, Some(PERIOD)))
    }

    pub fn to_rows(&self) -> Result<Vec<u8>> {
        let frame = VideoFrameRef::from_buffer_ref_readable(&self.buffer, &self.info()?)?;
        let length = frame.width() as usize * frame.comp_pstride(0) as usize;
        let padded = frame.plane_data(0)?.chunks(frame.plane_stride()[0] as usize);
        Ok(padded.map(|row| &row[..length]).collect::<Vec<_>>().concat())
    }

    pub fn info(&self) -> Result<VideoInfo> {
        Ok(VideoInfo::from_caps(&self.caps)?)
    }

    pub fn time(&self) -> ClockTime {
        self.buffer.pts().unwrap_or_default()
    }

    /// By the frame rate, if there is a steady one.
    pub fn period(&self) -> Option<ClockTime> {
        let rate: gst::Fraction = self.caps.structure(0)?.get("framerate").ok()?;
        let (frames, seconds) = (rate.numer() as u64, rate.denom() as u64);
        (frames > 0).then(|| ClockTime::from_seconds(seconds) / frames)
    }

    pub fn at(mut self, time: ClockTime, duration: Option<ClockTime>) -> Self {
        let buffer = self.buffer.make_mut();
        buffer.set_pts(time);
        buffer.set_dts(None);
        buffer.set_duration(duration);
        self
    }

    /// Fills in a missing range or matrix, and no other tag. Without a matrix, GStreamer takes YUV of
    /// full range for limited, and gives grey a tint.
    pub fn with_range_and_matrix(mut self) -> Result<Self> {
        let info = self.info()?;
        if info.is_rgb() {
            return Ok(self);
        }
        let tags = self.caps.structure(0).and_then(|caps| caps.get("colorimetry").ok());
        let tags: VideoColorimetry = tags.unwrap_or("0:0:0:0").parse()?;
        let usual =
            VideoInfo::builder(info.format(), info.width(), info.height()).build()?.colorimetry();
        let range = Some(tags.range()).filter(|&range| range != VideoColorRange::Unknown);
        let matrix = Some(tags.matrix())
            .filter(|&matrix| info.is_yuv() && matrix != VideoColorMatrix::Unknown);
        let (range, matrix) = (range.unwrap_or(usual.range()), matrix.unwrap_or(usual.matrix()));
        let tags = VideoColorimetry::new(range, matrix, tags.transfer(), tags.primaries());
        self.caps.make_mut().set("colorimetry", tags.to_string());
        Ok(self)
    }

    /// The same frame again and again.
    pub fn repeated(self, period: ClockTime) -> Frames {
        Box::new((0..).map(move |i: u64| Ok(self.clone().at(i * period, Some(period)))))
    }

    /// The width at which a player shows it.
    pub fn shown_width(&self) -> Result<u32> {
        let info = self.info()?;
        let aspect = f64::from(info.par().numer()) / f64::from(info.par().denom());
        Ok((f64::from(info.width()) * aspect).round().max(1.0) as u32)
    }

    /// In a grey or RGB format, at this width.
    pub fn converted(&self, format: VideoFormat, width: u32) -> Result<Self> {
        self.converted_to(
            VideoInfo::builder(format, width, self.info()?.height()).build()?.to_caps()?,
        )
    }

    /// It is returned as it is if it has that format and size.
    pub fn converted_to(&self, caps: gst::Caps) -> Result<Self> {
        let (own, to) = (self.info()?, VideoInfo::from_caps(&caps)?);
        if (own.format(), own.width(), own.height()) == (to.format(), to.width(), to.height()) {
            return Ok(self.clone());
        }
        // The converter insists that both sides agree in these.
        let mut own = self.caps.clone();
        own.make_mut().set("framerate", to.fps());
        own.make_mut().set("interlace-mode", to.interlace_mode().to_str());
        let own = VideoInfo::from_caps(&own)?;

        let mut buffer = gst::Buffer::with_size(to.size())?;
        VideoConverter::new(&own, &to, None)?.frame_ref(
            &VideoFrameRef::from_buffer_ref_readable(&self.buffer, &own)?,
            &mut VideoFrameRef::from_buffer_ref_writable(buffer.make_mut(), &to)?,
        );
        Ok(Self { buffer, caps }.at(self.time(), self.buffer.duration()))
    }

    /// Its grey values, announced as a colour sensor's mosaic.
    pub fn as_bayer(&self, order: &str) -> Result<Self> {
        let info = self.info()?;
        let (grey, format) = match info.comp_depth(0) {
            8 => (VideoFormat::Gray8, order.to_owned()),
            _ => (VideoFormat::Gray16Le, format!("{order}16le")),
        };
        let caps = gst::Caps::builder("video/x-bayer")
            .field("format", format)
            .field("width", info.width() as i32)
            .field("height", info.height() as i32)
            .field("framerate", info.fps());
        Ok(Self { caps: caps.build(), ..self.converted(grey, info.width())? })
    }
}
