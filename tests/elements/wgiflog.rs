use gst_video::VideoFormat;

use crate::reference::{Weighting, guided, guided_fast};
use crate::support::{Grid, filter, filter_grey, photo};
use crate::{assert_accurate, assert_passes_through, at_both_depths, detail, step};

pub const WEIGHTINGS: [(&str, Weighting); 3] =
    [("log", Weighting::Log), ("variance", Weighting::Variance), ("none", Weighting::None)];

#[test]
fn matches_the_reference() {
    for picture in [detail(), step(0.0, 255.0), detail().crop(0, 0, 1, 7)] {
        for (name, weighting) in WEIGHTINGS {
            for (radius, epsilon) in [
                (1, 0.002),
                (2, 0.02),
                (4, 0.002),
                (4, 1e-7),
                (64, 0.002),
                (64, 1.0),
                (64, 0.0),
                (1, 0.0),
            ] {
                let line = format!("wgiflog weighting={name} radius={radius} epsilon={epsilon}");
                assert_accurate(
                    &line,
                    &picture,
                    &guided(&picture, &picture, [radius; 2], epsilon, weighting),
                    55.0,
                );
            }
        }
    }
}

#[test]
fn fast_matches_its_reference() {
    for picture in
        [detail(), detail().crop(0, 0, 37, 21), step(0.0, 255.0), detail().crop(0, 0, 1, 7)]
    {
        for (name, weighting) in WEIGHTINGS {
            for (radius, epsilon) in
                [(2, 0.02), (3, 0.002), (4, 0.002), (4, 1e-7), (9, 1.0), (64, 0.002)]
            {
                let line = format!(
                    "wgiflog effort=fast weighting={name} radius={radius} epsilon={epsilon}"
                );
                let exact = guided_fast(&picture, &picture, [radius; 2], epsilon, weighting);
                assert_accurate(&line, &picture, &exact, 55.0);
            }
        }
    }
}

#[test]
fn fast_is_close_to_best_on_photos() {
    for name in ["astronaut", "chelsea", "coffee"] {
        let clean = Grid::luma(&photo(name));
        for picture in [clean.noisy(10.0, 1).rounded(), clean] {
            for settings in
                ["", "weighting=variance", "weighting=none", "radius=16 epsilon=0.01 detail=2.5"]
            {
                let [fast, best] = ["effort=fast", ""]
                    .map(|effort| filter_grey(&format!("wgiflog {settings} {effort}"), &picture));
                assert!(
                    fast != best && fast.psnr(&best) > 40.0,
                    "{name} {settings}: {}",
                    fast.psnr(&best)
                );
            }
        }
    }
}

#[test]
fn fast_is_best_at_radius_one() {
    assert_eq!(
        filter_grey("wgiflog radius=1 effort=fast", &detail()),
        filter_grey("wgiflog radius=1", &detail())
    );
}

/// Rounding alone costs these frames 6 dB more than a photo, so the bound is on the error itself.
#[test]
fn nearly_flat_white_is_right_to_the_rounding() {
    for picture in [Grid::random(70, 40, 254..=255, 1), step(254.0, 255.0)] {
        for ((name, weighting), radius) in
            WEIGHTINGS.into_iter().flat_map(|w| [(w, 1), (w, 4), (w, 64)])
        {
            for epsilon in [0.0, 1e-6, 0.002] {
                let line = format!("wgiflog weighting={name} radius={radius} epsilon={epsilon}");
                let exact = guided(&picture, &picture, [radius; 2], epsilon, weighting);
                let [shallow, deep] =
                    at_both_depths(&line, &picture).map(|out| out.max_difference(&exact));
                assert!(shallow < 0.55 && deep < 0.1, "{line}: {shallow} and {deep}");
            }
        }
    }
}

#[test]
fn flat_frames_stay_exactly_flat() {
    for (level, (name, _)) in
        [0.0, 100.0, 254.0, 255.0].into_iter().flat_map(|level| WEIGHTINGS.map(|w| (level, w)))
    {
        for settings in [
            "radius=1",
            "radius=64",
            "radius=64 epsilon=1e-12",
            "effort=fast",
            "effort=fast radius=2",
        ] {
            let flat = Grid::flat(20, 20, level);
            assert_eq!(
                at_both_depths(&format!("wgiflog weighting={name} {settings}"), &flat),
                [flat.clone(), flat]
            );
        }
    }
}

#[test]
fn detail_scales_what_was_removed() {
    let picture = detail();
    let smooth = guided(&picture, &picture, [4; 2], 0.002, Weighting::Log);
    assert_accurate(
        "wgiflog detail=5",
        &picture,
        &smooth.zip(&picture, |smooth, input| smooth + 5.0 * (input - smooth)),
        55.0,
    );
}

#[test]
fn log_leaves_a_smaller_halo_than_none() {
    let edge = step(60.0, 190.0);
    let halo = |weighting| {
        filter_grey(&format!("wgiflog radius=8 epsilon=0.01 weighting={weighting}"), &edge)
            .max_difference(&edge)
    };
    assert!(
        halo("none") > 5.0 && halo("log") < 0.8 * halo("none"),
        "{} and {}",
        halo("log"),
        halo("none")
    );
}

#[test]
fn the_statistics_are_this_frames() {
    let info = crate::support::info(VideoFormat::Gray8, 150, 110);
    let mut rig = crate::support::Rig::with_info("wgiflog", &info);
    rig.run(&info, &[Grid::random(150, 110, 0..=255, 1)]);
    assert_eq!(rig.run(&info, &[detail()])[0], filter_grey("wgiflog", &detail()));
}

#[test]
fn chroma_radius_follows_the_subsampling() {
    let plane = detail().crop(0, 0, 75, 110);
    for (settings, exact) in [
        ("radius=6", guided(&plane, &plane, [3, 6], 0.002, Weighting::None)),
        ("radius=4 effort=fast", guided_fast(&plane, &plane, [2, 4], 0.002, Weighting::None)),
        ("radius=2 effort=fast", guided(&plane, &plane, [1, 2], 0.002, Weighting::None)),
    ] {
        let line = format!("wgiflog weighting=none {settings}");
        let output = filter(&line, VideoFormat::Y42b, &[detail(), detail(), detail()]);
        assert!(output[2].psnr(&exact) > 55.0, "{settings}");
    }
}

#[test]
fn neutral_settings_pass_through() {
    assert_passes_through("wgiflog detail=1");
    assert_passes_through("wgiflog epsilon=0");
}
