//! Raw frames, as they pass from one stage to the next.

use anyhow::{Context, Result};
use gst::ClockTime;
use gst_video::prelude::*;
use gst_video::{VideoBufferFlags, VideoColorMatrix, VideoColorRange, VideoColorimetry};
use gst_video::{VideoConverter, VideoFieldOrder, VideoFormat, VideoFrameRef, VideoInfo};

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

/// Reads frames one ahead, on a thread of their own. `open` runs there too.
pub fn read_ahead<I: Iterator<Item = Result<Frame>>>(
    open: impl FnOnce() -> Result<I> + Send + 'static,
) -> Frames {
    let (sender, receiver) = std::sync::mpsc::sync_channel(1);
    std::thread::spawn(move || match open() {
        Ok(mut frames) => frames.try_for_each(|frame| sender.send(frame)),
        Err(error) => sender.send(Err(error)),
    });
    Box::new(receiver.into_iter())
}

/// Caps with one frame in each `PERIOD`, and GStreamer's usual colour tags.
pub fn plain_caps(format: VideoFormat, width: u32, height: u32) -> Result<gst::Caps> {
    let rate = (ClockTime::SECOND.nseconds() / PERIOD.nseconds()) as i32;
    Ok(VideoInfo::builder(format, width, height).fps(rate).build()?.to_caps()?)
}

/// Reads a positive ratio, which Y4M and ffmpeg write as `16:9` or `16/9`.
pub fn ratio(text: &str) -> Option<gst::Fraction> {
    let (over, under) = text.split_once([':', '/'])?;
    let (over, under) = (over.parse().ok()?, under.parse().ok()?);
    (over > 0 && under > 0).then(|| gst::Fraction::new(over, under))
}

/// Announces interlaced frames, by the letter that Y4M and ffmpeg's log have for their order.
pub fn set_field_order(caps: &mut gst::CapsRef, letter: &str) {
    let order = match letter {
        "t" | "T" => "top-field-first",
        "b" | "B" => "bottom-field-first",
        _ => return,
    };
    caps.set("interlace-mode", "interleaved");
    caps.set("field-order", order);
}

impl Frame {
    pub fn info(&self) -> Result<VideoInfo> {
        Ok(VideoInfo::from_caps(&self.caps)?)
    }

    pub fn time(&self) -> ClockTime {
        self.buffer.pts().unwrap_or_default()
    }

    pub fn end(&self) -> ClockTime {
        self.time() + self.buffer.duration().unwrap_or_default()
    }

    /// `Unknown` stands for a progressive frame.
    pub fn field_order(&self) -> VideoFieldOrder {
        let Ok(info) = self.info() else { return VideoFieldOrder::Unknown };
        let is_top_first = self.buffer.video_flags().contains(VideoBufferFlags::TFF);
        match info.field_order() {
            // Cameras flag the order on each buffer.
            VideoFieldOrder::Unknown if is_top_first => VideoFieldOrder::TopFieldFirst,
            VideoFieldOrder::Unknown if info.is_interlaced() => VideoFieldOrder::BottomFieldFirst,
            order => order,
        }
    }

    /// Whether its primaries are BT.2020's or P3's, which look dull without their tag.
    pub fn has_wide_gamut(&self) -> bool {
        use gst_video::VideoColorPrimaries::{Bt2020, Smpteeg432, Smpterp431};
        let primaries = self.info().map(|info| info.colorimetry().primaries());
        matches!(primaries, Ok(Bt2020 | Smpteeg432 | Smpterp431))
    }

    /// The stream's frame rate. Where it has none, this frame's duration gives one.
    pub fn rate(&self) -> gst::Fraction {
        let rate = self.caps.structure(0).and_then(|caps| caps.get("framerate").ok());
        let milliseconds = self.buffer.duration().unwrap_or(PERIOD).mseconds().clamp(1, 1000);
        let own = gst::Fraction::new(1000, milliseconds as i32);
        rate.filter(|rate: &gst::Fraction| rate.numer() > 0).unwrap_or(own)
    }

    pub fn period(&self) -> ClockTime {
        let (frames, seconds) = self.rate().into();
        (ClockTime::from_seconds(seconds as u64) / frames as u64).max(ClockTime::NSECOND)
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
        self.converted_to(plain_caps(format, width, self.info()?.height())?)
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
