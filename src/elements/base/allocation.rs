//! The rules for allocation queries, pools and metas, where an element does not pass them on.

use gst::prelude::*;
use gst::query::Allocation;
use gst_video::{VideoInfo, VideoMeta};

/// Lets upstream choose its strides, for frames that are only read.
pub fn offer_any_layout(query: &mut Allocation) {
    query.add_allocation_meta::<VideoMeta>(None);
}

/// Tells upstream that the element keeps `count` of its buffers, and those of `time` more.
pub fn ask_for_more(query: &mut Allocation, count: u32, time: gst::ClockTime) {
    /// A pool allocates all that is asked for, and devices have few buffers.
    const MOST: u32 = 16;
    let Some(info) = query.get().0.and_then(|caps| VideoInfo::from_caps(caps).ok()) else { return };
    let rate = f64::from(info.fps().numer()) / f64::from(info.fps().denom());
    let count = count.saturating_add((time.seconds_f64() * rate).ceil() as u32).min(MOST);
    let pools: Vec<_> = query.allocation_pools().collect();
    if pools.is_empty() {
        let size = info.size().try_into().unwrap_or(0);
        query.add_allocation_pool(None::<&gst::BufferPool>, size, count, 0);
    }
    for (index, (pool, size, least, most)) in (0..).zip(pools) {
        let least = least.saturating_add(count).min(if most == 0 { u32::MAX } else { most });
        query.set_nth_allocation_pool(index, pool.as_ref(), size, least, most);
    }
}

/// Makes sure that downstream's answer has a pool for frames of `info`, so that steady state
/// allocates none.
pub fn ensure_pool(query: &mut Allocation, info: &VideoInfo) -> Result<(), gst::LoggableError> {
    let size = u32::try_from(info.size())
        .map_err(|_| gst::loggable_error!(gst::CAT_RUST, "Frame over 4 GiB"))?;
    let offered = query.allocation_pools().next();
    let (pool, offered_size, least, most) = offered.clone().unwrap_or((None, size, 0, 0));
    let pool = pool.unwrap_or_else(|| gst_video::VideoBufferPool::new().upcast());
    let size = size.max(offered_size);
    match offered {
        Some(_) => query.set_nth_allocation_pool(0, Some(&pool), size, least, most),
        None => query.add_allocation_pool(Some(&pool), size, least, most),
    }
    if query.find_allocation_meta::<VideoMeta>().is_some() {
        let mut config = pool.config();
        config.set_params(query.get_owned().0.as_ref(), size, least, most);
        config.add_option(gst_video::BUFFER_POOL_OPTION_VIDEO_META);
        // The base class configures the pool again, and deals with one that refuses.
        let _ = pool.set_config(config);
    }
    Ok(())
}

/// Whether a meta also holds for a frame of another format: as in `GstVideoFilter`, if it is tied
/// to no more than being video.
pub fn survives_conversion(meta: &gst::MetaRef<gst::Meta>) -> bool {
    meta.tags().iter().all(|tag| tag == "video")
}
