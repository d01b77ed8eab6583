use gst_video::VideoFormat;

use crate::reference::{diffuse, isotropic, quarter};
use crate::support::{Grid, filter, filter_grey, photo};
use crate::{assert_accurate, assert_passes_through, at_both_depths, detail};

#[test]
fn matches_the_reference() {
    for name in ["coffee", "chelsea"] {
        let picture = Grid::luma(&photo(name));
        assert_accurate("qlfsmooth", &picture, &diffuse(&picture, quarter, 10, 1.0), 52.0);
    }
    let picture = detail();
    assert_accurate(
        "qlfsmooth iterations=3 step=0.4",
        &picture,
        &diffuse(&picture, quarter, 3, 0.4),
        52.0,
    );
    let blurred = diffuse(&picture, isotropic, 100, 0.7);
    assert_accurate(
        "qlfsmooth operator=isotropic iterations=100 step=0.7",
        &picture,
        &blurred,
        52.0,
    );
}

#[test]
fn one_step_is_exact_with_ties_and_borders() {
    for (width, height) in [(1, 1), (1, 9), (9, 1), (2, 2), (70, 21)] {
        let picture = Grid::random(width, height, 0..=5, 1).map(|v| 51.0 * v);
        let exact = diffuse(&picture, quarter, 1, 1.0);
        assert!(
            at_both_depths("qlfsmooth iterations=1", &picture)
                .iter()
                .all(|out| out.max_difference(&exact) < 0.01)
        );
    }
}

#[test]
fn rectangles_are_fixed_points() {
    let inside =
        |x, y| (5..7).contains(&x) && (3..5).contains(&y) || x >= 12 && (8..17).contains(&y);
    let picture = Grid::new(30, 20, |x, y| if inside(x, y) { 255.0 } else { 3.0 });
    assert_eq!(at_both_depths("qlfsmooth iterations=100", &picture), [picture.clone(), picture]);
}

#[test]
fn limit_saves_a_star() {
    let star = Grid::new(9, 9, |x, y| if (x, y) == (4, 4) { 200.0 } else { 10.0 });
    assert_eq!(filter_grey("qlfsmooth", &star).at(4, 4), 10.0);
    assert!(at_both_depths("qlfsmooth limit=12", &star).iter().all(|out| out.at(4, 4) == 188.0));
}

#[test]
fn detail_scales_what_was_removed() {
    let picture = detail();
    let smooth = diffuse(&picture, quarter, 1, 1.0);
    for amount in [0.5, 3.0, 20.0] {
        let exact = smooth.zip(&picture, |smooth, input| smooth + amount * (input - smooth));
        assert_accurate(&format!("qlfsmooth iterations=1 detail={amount}"), &picture, &exact, 55.0);
    }
}

#[test]
fn response_is_the_operator_on_mid_grey() {
    let picture = detail();
    for (name, response) in [("quarter", quarter(&picture)), ("isotropic", isotropic(&picture))] {
        let output = filter_grey(
            &format!("qlfsmooth output=response operator={name} iterations=0 step=0.5"),
            &picture,
        );
        assert!(output.max_difference(&response.map(|d| 128.0 + d).clamped()) < 0.6, "{name}");
    }
}

#[test]
fn neutral_settings_pass_through() {
    for setting in ["iterations=0", "step=0", "detail=1"] {
        assert_passes_through(&format!("qlfsmooth {setting}"));
    }
}

/// GStreamer's own unpacking is the judge of where each format keeps its samples.
#[test]
fn p010_components_are_where_videoconvert_puts_them() {
    let picture = [0, 1, 2].map(|seed| Grid::random(32, 16, 60..=200, seed));
    let convert = |format| {
        format!(
            "videoconvert dither=none chroma-mode=none ! capsfilter caps=video/x-raw,format={format}"
        )
    };
    let through_p010 = format!("{} ! qlfsmooth ! {}", convert("P010_10LE"), convert("I420_10LE"));
    assert_eq!(
        filter(&through_p010, VideoFormat::I42010le, &picture),
        filter("qlfsmooth", VideoFormat::I42010le, &picture)
    );
}
