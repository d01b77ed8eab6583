//! A camera app with the plugin built in: it reads frames and changes a property while they flow.
//!
//! Usage: `cargo run --release --example camera [SOURCE]`, such as `videotestsrc`.

use gst::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    gst::init()?;
    gstedgeaware::plugin_register_static()?;

    let source = std::env::args().nth(1).unwrap_or_else(|| "autovideosrc".into());
    let pipeline = gst::parse::launch(&format!(
        "{source} ! videoconvert ! video/x-raw,format=NV12 \
         ! lowlightenhance name=light ! laplaciansharpen name=sharpen \
         ! appsink name=frames max-buffers=2"
    ))?;
    let pipeline = pipeline.downcast::<gst::Pipeline>().expect("it has several elements");
    let element = |name| pipeline.by_name(name).expect("it is named above");
    let frames = element("frames").downcast::<gst_app::AppSink>().expect("it is an appsink");
    element("sharpen").set_property("method", gstedgeaware::SharpenMethod::Unsharp);

    pipeline.set_state(gst::State::Playing)?;
    for index in 0..90 {
        let Some(sample) = frames.try_pull_sample(5 * gst::ClockTime::SECOND) else { break };
        if index % 30 == 0 {
            let amount = f64::from(index) / 30.0;
            element("sharpen").set_property("amount", amount);
            let gain: f64 = element("light").property("current-gain");
            println!(
                "frame {index}: luma {:.0}, gain {gain:.1}, amount {amount}",
                mean_luma(&sample)?
            );
        }
    }
    let error = pipeline.bus().and_then(|bus| bus.pop_filtered(&[gst::MessageType::Error]));
    pipeline.set_state(gst::State::Null)?;
    match error.as_ref().map(|message| message.view()) {
        Some(gst::MessageView::Error(error)) => Err(error.error().into()),
        _ => Ok(()),
    }
}

fn mean_luma(sample: &gst::Sample) -> Result<f64, Box<dyn std::error::Error>> {
    let info = gst_video::VideoInfo::from_caps(sample.caps().ok_or("no caps")?)?;
    let buffer = sample.buffer().ok_or("no buffer")?;
    let frame = gst_video::VideoFrameRef::from_buffer_ref_readable(buffer, &info)?;
    let rows = frame.plane_data(0)?.chunks(info.stride()[0] as usize);
    let sum: f64 = rows.flat_map(|row| &row[..info.width() as usize]).map(|&y| f64::from(y)).sum();
    Ok(sum / f64::from(info.width() * info.height()))
}
