//! What a second thread gains, and what bounds the gain from many.

use std::sync::{Arc, Mutex};

use gst_video::VideoFormat::I420;

use crate::Wanted;
use crate::cases::{ELEMENTS, FAST, HD, case, grey};
use crate::goals::verdict;
use crate::measure::Stream;
use crate::support::table::{header, row};
use crate::turns::{Timer, Turns, median};

/// The serial share includes the seams of this many bands, on any machine.
const BANDS: u32 = 8;

pub fn print(wanted: Wanted) {
    header(["element", "frame", "two threads over one", "target", "serial share", "target"]);
    let cases = ELEMENTS.iter().chain(&FAST).map(|element| case(element, I420, HD));
    let mosaics = ["dofpdemosaic output=dolp", "dofpdemosaic output=dolp epsilon=0.0001"].map(grey);
    for case in cases.chain(mosaics).filter(|case| wanted(case.element)) {
        let stream = Stream::new(case);
        let turns = Turns::take([stream.timer(1), stream.timer(2), serial_timer(&stream)]);
        let (gain, share) = (turns.ratio(0, 1), 100.0 * turns.ratio(2, 0));
        let has_target = ["videodenoise", "lowlightenhance", "wgiflog"].contains(&case.element);
        row([
            case.name(),
            case.frame(),
            format!("{gain:.2}"),
            if has_target { verdict("at least 1.75", gain >= 1.75) } else { String::new() },
            format!("{share:.1}%"),
            verdict("under 5%", share < 5.0),
        ]);
    }
}

/// Gives the time that the element says it has spent on one thread.
fn serial_timer(stream: &Stream) -> Timer<'_> {
    let (name, mut timer) = (stream.case.element.split(' ').next().unwrap(), stream.timer(BANDS));
    gst::log::remove_default_log_function();
    Box::new(move || {
        let times = Arc::new(Mutex::new(Vec::new()));
        let heard = times.clone();
        let listener = gst::log::add_log_function(move |_, _, _, _, _, _, message| {
            let text = message.get().unwrap();
            if let Some(text) = text.strip_suffix(" on one thread") {
                heard.lock().unwrap().push(text.rsplit(' ').next().unwrap().parse().unwrap());
            }
        });
        let log = gst::DebugCategory::get(name).unwrap();
        log.set_threshold(gst::DebugLevel::Log);
        timer();
        log.reset_threshold();
        gst::log::remove_log_function(listener);
        median(std::mem::take(&mut *times.lock().unwrap()))
    })
}
