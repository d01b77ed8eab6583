use gst_video::VideoFormat::{self, *};

use crate::detail;
use crate::reference::{bilateral, box_mean, guided, guided_fast};
use crate::support::{Grid, Rig, info, photo};
use crate::wgiflog::WEIGHTINGS;

fn joint(properties: &str, picture: &Grid, (format, guide): (VideoFormat, &[Grid])) -> Grid {
    let (main, side) =
        (info(Gray8, picture.width, picture.height), info(format, picture.width, picture.height));
    let mut rig = Rig::new(&format!("jointsmooth {properties}")).with_still("guide", &side, guide);
    rig.set_caps(&main.to_caps().unwrap());
    rig.run(&main, std::slice::from_ref(picture)).remove(0)
}

#[test]
fn matches_the_references() {
    let (guide, picture) = ([detail()], Grid::luma(&photo("chelsea")).crop(100, 80, 150, 110));
    for (name, weighting) in WEIGHTINGS {
        for (radius, epsilon) in [(1, 0.002), (4, 0.002), (64, 0.0001), (8, 0.0)] {
            let output = joint(
                &format!("weighting={name} radius={radius} epsilon={epsilon}"),
                &picture,
                (Gray8, &guide),
            );
            let psnr = output
                .psnr(&guided(&picture, &guide[0], [radius; 2], epsilon, weighting).clamped());
            assert!(psnr > 55.0, "{name}, radius {radius}, epsilon {epsilon}: {psnr:.1} dB");
        }
    }
    let output = joint("method=bilateral sigma-space=2 sigma-range=12", &picture, (Gray8, &guide));
    assert!(output.psnr(&bilateral(&picture, &guide[0], 2.0, 12.0)) > 55.0);
}

#[test]
fn fast_matches_its_reference() {
    let guide = [detail().crop(0, 0, 149, 109)];
    let picture = Grid::luma(&photo("chelsea")).crop(100, 80, 149, 109);
    for (name, weighting) in WEIGHTINGS {
        for (radius, epsilon) in [(2, 0.002), (4, 0.002), (64, 0.0001), (8, 0.0)] {
            let settings =
                format!("effort=fast weighting={name} radius={radius} epsilon={epsilon}");
            let exact = guided_fast(&picture, &guide[0], [radius; 2], epsilon, weighting);
            let psnr = joint(&settings, &picture, (Gray8, &guide)).psnr(&exact.clamped());
            assert!(psnr > 55.0, "{settings}: {psnr:.1} dB");
        }
    }
}

#[test]
fn a_flat_guide_with_no_epsilon_gives_the_plain_mean() {
    let output = joint("epsilon=0", &detail(), (Gray8, &[Grid::flat(150, 110, 201.0)]));
    assert!(output.psnr(&box_mean(&box_mean(&detail(), [4; 2]), [4; 2])) > 55.0);
}

#[test]
fn the_guide_is_the_luma_of_any_format() {
    let rgb = photo("coffee").map(|channel| channel.crop(260, 200, 150, 110));
    let yuv = [detail(), rgb[0].clone(), rgb[1].clone()];
    let (main, picture) =
        (info(I420, 150, 110), yuv.each_ref().map(|c| c.noisy(10.0, 1).rounded()));
    for effort in ["best", "fast"] {
        let run = |format, guide: &[Grid]| {
            let rig = Rig::new(&format!("jointsmooth effort={effort}"));
            let mut rig = rig.with_still("guide", &info(format, 150, 110), guide);
            rig.set_caps(&main.to_caps().unwrap());
            rig.run(&main, &picture)
        };
        let expected = run(Gray8, &yuv[..1]);
        for (format, guide) in
            [(Bgrx, &rgb), (Rgba64Le, &rgb), (Yuy2, &yuv), (Uyvy, &yuv), (P01010le, &yuv)]
        {
            for (output, expected) in run(format, guide).iter().zip(&expected) {
                assert!(output.psnr(expected) > 50.0, "{effort} in {format}");
            }
        }
    }
}

#[test]
fn a_clean_guide_denoises_better_than_the_picture_itself() {
    let (clean, noisy) = ([detail()], [detail().noisy(15.0, 2).rounded()]);
    for (guided_by_clean, candidates) in [
        (
            "radius=2 epsilon=0.0002",
            [0.002, 0.005, 0.01, 0.02].map(|e| format!("radius=2 epsilon={e}")),
        ),
        (
            "method=bilateral sigma-range=8",
            [20, 30, 40, 60].map(|r| format!("method=bilateral sigma-range={r}")),
        ),
    ] {
        let psnr =
            |properties: &str, guide| joint(properties, &noisy[0], (Gray8, guide)).psnr(&clean[0]);
        let best_alone =
            candidates.iter().map(|properties| psnr(properties, &noisy)).fold(0.0, f64::max);
        assert!(psnr(guided_by_clean, &clean) > best_alone + 2.0, "{guided_by_clean}");
    }
}

#[test]
fn a_coarse_mask_snaps_to_the_guides_edges() {
    let truth = Grid::new(96, 96, |x, y| {
        255.0 * f64::from((x as f64 - 47.0).hypot(y as f64 - 45.0) < 30.0)
    });
    let coarse = truth.with(|x, y| truth.at(x / 8 * 8 + 4, y / 8 * 8 + 4));
    let guide = [truth.map(|v| 70.0 + v / 3.0)];
    let misplaced =
        |mask: &Grid| mask.zip(&truth, |a, b| f64::from((a > 127.0) != (b > 127.0))).mean();
    for properties in [
        "radius=8 epsilon=0.0001",
        "radius=8 epsilon=0.0001 effort=fast",
        "method=bilateral sigma-space=6 sigma-range=10",
    ] {
        assert!(
            misplaced(&joint(properties, &coarse, (Gray8, &guide))) < misplaced(&coarse) / 10.0,
            "{properties}"
        );
    }
}
