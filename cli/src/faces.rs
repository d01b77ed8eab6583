//! Marks the faces in each frame with region-of-interest metas.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use gst_video::{VideoFormat, VideoRegionOfInterestMeta};

use crate::console;
use crate::frame::{Frame, Frames};
use crate::stage::{self, SINK, SOURCE, Stage};

#[derive(Default, Clone)]
pub struct Faces(Arc<Counts>);

/// Of frames.
#[derive(Default)]
struct Counts {
    searched: AtomicU64,
    passed: AtomicU64,
    with_a_face: AtomicU64,
}

/// OpenCV aborts the program over a model that is cut short, as soon as a detector is made.
pub fn check_detector() -> Result<()> {
    stage::require("facedetect")?;
    let factory = gst::ElementFactory::find("facedetect").expect("it is installed").load()?;
    let class = glib::object::ObjectClass::from_type(factory.element_type());
    let model = class.and_then(|class| class.find_property("profile"));
    let model: String = model.context("the face detector has no model")?.default_value().get()?;
    let is_cut =
        std::fs::read_to_string(&model).is_ok_and(|text| !text.contains("</opencv_storage>"));
    ensure!(
        !is_cut,
        "the face detector's model, {model}, is damaged; Debian has it in opencv-data"
    );
    Ok(())
}

impl Faces {
    /// The detector gets a copy, so the frames keep their depth and transparency.
    pub fn mark(&self, frames: Frames) -> Result<Frames> {
        let stage =
            Stage::new(&format!("{SOURCE} ! facedetect name=detector display=false ! {SINK}"))?;
        // Without its model it passes frames on and reports no error. With it, it posts a message
        // for each frame.
        let (bus, Self(counts)) = (stage.bus(), self.clone());
        bus.enable_sync_message_emission();
        bus.connect_sync_message(Some("element"), move |_, message| {
            counts.searched.fetch_add(message.has_name("facedetect").into(), Relaxed);
        });
        let model: Option<String> = stage.element("detector").property("profile");
        let model = model.unwrap_or_default();

        let (sender, originals) = mpsc::channel();
        let searched = stage.through(Box::new(frames.map(move |frame| {
            let frame = frame?;
            // It misreads padded rows, and knows no stretched faces.
            let copy = frame.converted(VideoFormat::Rgb, frame.shown_width()?.next_multiple_of(4));
            let _ = sender.send(frame);
            copy
        })));
        let Self(counts) = self.clone();
        Ok(Box::new(searched.map(move |copy| {
            let (copy, mut frame) = (copy?, originals.recv()?);
            ensure!(
                counts.passed.fetch_add(1, Relaxed) < counts.searched.load(Relaxed),
                "the face detector cannot load its model, {model}; Debian has it in opencv-data"
            );
            counts.with_a_face.fetch_add(copy_boxes(&copy, &mut frame)?.into(), Relaxed);
            Ok(frame)
        })))
    }

    pub fn report(&self) {
        let (found, all) = (self.0.with_a_face.load(Relaxed), self.0.passed.load(Relaxed));
        console::tell(format!("{found} of {all} frames had a face"));
        if found == 0 {
            console::warn("no face was found, so nothing is blurred");
        }
    }
}

/// Returns true if there was one.
fn copy_boxes(from: &Frame, to: &mut Frame) -> Result<bool> {
    let scale = f64::from(to.info()?.width()) / f64::from(from.info()?.width());
    let mut has_box = false;
    for face in from.buffer.iter_meta::<VideoRegionOfInterestMeta>() {
        let (x, y, width, height) = face.rect();
        let left = (f64::from(x) * scale).floor() as u32;
        let right = (f64::from(x + width) * scale).ceil() as u32;
        VideoRegionOfInterestMeta::add(
            to.buffer.make_mut(),
            "face",
            (left, y, right - left, height),
        );
        has_box = true;
    }
    Ok(has_box)
}
