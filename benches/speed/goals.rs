//! The targets that are not against a peer.

use gst_video::VideoFormat::{I420, Yuy2};

use crate::Wanted;
use crate::cases::{ELEMENTS, FAST, HD, UHD, case, grey};
use crate::measure::{Case, Stream};
use crate::support::table::{header, row};
use crate::turns::Turns;

pub fn verdict(target: impl std::fmt::Display, is_met: bool) -> String {
    format!("{target}{}", if is_met { "" } else { ", missed" })
}

/// The first's time over the second's, each on this many threads.
fn ratio(cases: [(Case, u32); 2]) -> f64 {
    let streams = cases.map(|(case, threads)| (Stream::new(case), threads));
    Turns::take(streams.iter().map(|(stream, threads)| stream.timer(*threads))).ratio(0, 1)
}

/// An element with boxes of one size, strewn over a 1080p frame.
fn with_boxes(element: &str, count: usize, [width, height]: [usize; 2]) -> Case {
    let mut rng = fastrand::Rng::with_seed(1);
    let place = |_| {
        format!("{},{},{width},{height};", rng.usize(..HD.0 - width), rng.usize(..HD.1 - height))
    };
    let rectangles: String = (0..count).map(place).collect();
    case(format!("{element} regions=inside rectangles={rectangles}").leak(), I420, HD)
}

pub fn print(wanted: Wanted) {
    header(["measure, in I420 at 1080p unless it says", "result", "target"]);
    let at_least = |title: &str, target: f64, measure: &dyn Fn() -> f64| {
        if let Some(value) = wanted(title).then(measure) {
            row([
                title.into(),
                format!("{value:.2}"),
                verdict(format!("at least {target}"), value >= target),
            ]);
        }
    };
    let at_most = |title: &str, target: f64, measure: &dyn Fn() -> f64| {
        if let Some(value) = wanted(title).then(measure) {
            row([
                title.into(),
                format!("{value:.2}"),
                verdict(format!("at most {target}"), value <= target),
            ]);
        }
    };
    let hd = |element| case(element, I420, HD);
    let fps = |case: Case| 1e3 / Turns::take([Stream::new(case).timer(2)]).ms(0);
    let (best, dark) = (hd("videodenoise"), hd("lowlightenhance"));
    for element in ELEMENTS.into_iter().chain(FAST).filter(|&name| name != "laplaciansharpen") {
        at_most(&format!("`{element}`: cost of YUY2 over I420"), 1.5, &|| {
            ratio([(case(element, Yuy2, HD), 1), (hd(element), 1)])
        });
    }
    at_most("`videodenoise`: memory, in frames", 7.0, &|| {
        let stream = Stream::new(best);
        stream.memory().0 as f64 / stream.frame_bytes() as f64
    });
    at_least("`lowlightenhance`: fps at 4K on two threads", 60.0, &|| {
        fps(case("lowlightenhance", I420, UHD))
    });
    at_most("`lowlightenhance`: cost of a well-lit frame over a dark one", 0.1, &|| {
        ratio([(Case { is_lit: true, ..dark }, 1), (dark, 1)])
    });
    at_least("`dofpdemosaic epsilon=0.0001`: fps at 2448x2048 on two threads", 75.0, &|| {
        fps(grey("dofpdemosaic output=dolp epsilon=0.0001"))
    });
    let more_boxes = |element, counts: [usize; 2]| {
        ratio(counts.map(|count| (with_boxes(element, count, [12, 12]), 1)))
    };
    at_most("`bokehblur`: cost of 30000 boxes over 1000", 3.0, &|| {
        more_boxes("bokehblur", [30000, 1000])
    });
    at_most("`bokehblur region-feather=1024`: cost of 400 boxes over 4", 5.0, &|| {
        more_boxes("bokehblur region-feather=1024", [400, 4])
    });
    for element in ["bokehblur", "qlfsmooth", "bilateralsmooth", "laplaciansharpen"] {
        let cost = |count, size| ratio([(with_boxes(element, count, size), 1), (hd(element), 1)]);
        at_most(
            &format!("`{element}`: cost of four boxes over 5% of the frame, in frames"),
            0.15,
            &|| cost(4, [160, 162]),
        );
        at_most(&format!("`{element}`: cost of a thousand 40x40 boxes, in frames"), 2.0, &|| {
            cost(1000, [40, 40])
        });
    }
}
