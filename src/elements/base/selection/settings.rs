//! The properties that say which pixels are filtered.

use crate::elements::base::{Properties, property_enum};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Side {
    #[default]
    None,
    Inside,
    Outside,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum HoleKind {
    #[default]
    None,
    Transparent,
    Zero,
}

property_enum! {
    /// The `regions` of the elements that filter in place.
    Regions, "GstEdgeAwareRegions", Side {
        None = "none": "The whole frame",
        Inside = "inside": "Only the boxes",
        Outside = "outside": "Everything but the boxes",
    }
}

property_enum! {
    /// The `holes` of the elements that filter in place.
    Holes, "GstEdgeAwareHoles", HoleKind {
        None = "none": "None",
        Transparent = "transparent": "Pixels of alpha 0",
        Zero = "zero": "Samples of code 0, as in depth maps",
    }
}

#[derive(Clone, Default)]
pub struct Settings {
    pub regions: Side,
    pub rectangles: String,
    pub labels: String,
    pub margin: f64,
    pub feather: u32,
    /// In seconds.
    pub hold: f64,
    pub holes: HoleKind,
}

pub fn properties(list: &mut Properties<Settings>) {
    let blurb = "What to filter, by the boxes of region-of-interest and object-detection metas and of rectangles";
    list.choice("regions", |s| &mut s.regions, blurb);
    let blurb = "Fixed boxes in pixels, as x,y,width,height with a semicolon between two";
    list.string("rectangles", |s| &mut s.rectangles, blurb);
    let blurb = "The types of the metas' boxes that count, with commas between; empty is all";
    list.string("region-labels", |s| &mut s.labels, blurb);
    let blurb = "Share of its width and height by which a box grows on every side";
    list.double("region-margin", 0.0..=10.0, |s| &mut s.margin, blurb);
    let blurb = "Pixels outside a box over which the filtered and the plain picture blend";
    list.uint("region-feather", 0..=1024, |s| &mut s.feather, blurb);
    let blurb = "Seconds for which a meta's box is kept after it was last seen";
    list.double("region-hold", 0.0..=3600.0, |s| &mut s.hold, blurb);
    let blurb = "What holds no data: it stays as it is, and affects no other pixel";
    list.choice("holes", |s| &mut s.holes, blurb);
}
