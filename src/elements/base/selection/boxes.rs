//! Reads boxes from a frame's metas, and from `rectangles`.

use gst_video::VideoRegionOfInterestMeta;

use crate::elements::base::formats::MAX_SIZE;
use crate::filters::masking::Area;

/// None if it is empty.
fn area([x, y, width, height]: [i64; 4]) -> Option<Area> {
    (width > 0 && height > 0).then_some(Area { columns: x..x + width, rows: y..y + height })
}

pub fn parse(rectangles: &str) -> Result<Vec<Area>, String> {
    let one = |text: &str| {
        let numbers: Result<Vec<i32>, _> =
            text.split(',').map(|number| number.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[x, y, width, height]) if width >= 0 && height >= 0 => {
                Ok(area([x, y, width, height].map(i64::from)))
            }
            _ => Err(format!(
                "Bad rectangles: '{}' is not x,y,width,height in whole pixels, with no size below 0. \
                 Two boxes look like 10,20,64,48;100,20,64,48",
                text.trim()
            )),
        }
    };
    rectangles
        .split(';')
        .filter(|text| !text.trim().is_empty())
        .filter_map(|text| one(text).transpose())
        .collect()
}

/// The metas' boxes of these types, in the stored picture. None if they cannot be read.
pub fn detected(
    buffer: &gst::BufferRef,
    labels: &str,
    mut warn: impl FnMut(&'static str),
) -> Option<Vec<Area>> {
    let labels: Vec<_> =
        labels.split(',').map(str::trim).filter(|label| !label.is_empty()).collect();
    let counts = |label: Option<glib::Quark>| {
        labels.is_empty() || label.is_some_and(|label| labels.contains(&label.as_str().as_str()))
    };
    // A corner left of or above the picture is stored as a wrapped number. Converters and scalers take
    // that for a large one, and leave one beyond any picture. How far out the box began is then lost,
    // but at the edge it covers all that was visible of it.
    let mut corner = |stored: u32| match stored as i32 {
        place @ ..=MAX_SIZE => place.into(),
        _ => {
            warn(
                "A box has lost its place in a converter or scaler, and is put at the picture's edge",
            );
            0
        }
    };
    let mut areas = Vec::new();
    for meta in buffer.iter_meta::<VideoRegionOfInterestMeta>().filter(|m| counts(label_of(m))) {
        let (x, y, width, height) = meta.rect();
        areas.extend(area([corner(x), corner(y), width.into(), height.into()]));
    }
    #[cfg(feature = "analytics")]
    for meta in buffer.iter_meta::<gst_analytics::AnalyticsRelationMeta>() {
        use gst_analytics::prelude::*;
        for object in meta.iter::<gst_analytics::AnalyticsODMtd>().filter(|o| counts(o.obj_type()))
        {
            if let Ok(place) = object.location() {
                areas.extend(area([place.x, place.y, place.w, place.h].map(i64::from)));
            }
        }
    }
    #[cfg(not(feature = "analytics"))]
    if let Some(api) = glib::Type::from_name("GstAnalyticsRelationMetaAPI")
        && buffer.iter_meta::<gst::Meta>().any(|meta| meta.api() == api)
    {
        warn(
            "This build cannot read the boxes in analytics metas, so it filters such frames whole \
             unless they have region-of-interest metas too: build with the 'analytics' feature",
        );
        buffer.meta::<VideoRegionOfInterestMeta>()?;
    }
    Some(areas)
}

/// The bindings' own getter cannot cope with a box of no type.
#[allow(unsafe_code)]
fn label_of(meta: &gst::MetaRef<VideoRegionOfInterestMeta>) -> Option<glib::Quark> {
    // SAFETY: the meta is borrowed, and its type is a quark or 0.
    unsafe { glib::translate::from_glib((*meta.as_ptr()).roi_type) }
}
