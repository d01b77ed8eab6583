use gst_video::VideoFormat::{self, *};
use gst_video::VideoRegionOfInterestMeta;

use crate::reference::{box_mean, disc_blur};
use crate::support::{Grid, Rig, filter, filter_grey, info, pack, to_light, unpack};
use crate::{assert_accurate, assert_passes_through, at_both_depths, detail};

fn with_depth(
    properties: &str,
    (format, picture): (VideoFormat, &[Grid]),
    (depth_format, depth): (VideoFormat, &Grid),
) -> Vec<Grid> {
    let (main, side) =
        (info(format, depth.width, depth.height), info(depth_format, depth.width, depth.height));
    let mut rig = Rig::new(&format!("bokehblur {properties}")).with_still(
        "depth",
        &side,
        std::slice::from_ref(depth),
    );
    rig.set_caps(&main.to_caps().unwrap());
    rig.run(&main, picture)
}

#[test]
fn matches_the_references() {
    let picture = detail().crop(20, 10, 70, 50);
    for radius in [1, 8, 64] {
        assert_accurate(
            &format!("bokehblur radius={radius}"),
            &picture,
            &disc_blur(&picture, radius),
            55.0,
        );
        let mean = box_mean(&picture, [radius; 2]);
        assert_accurate(
            &format!("bokehblur radius={radius} aperture=square linear-light=false"),
            &picture,
            &mean,
            55.0,
        );
    }
}

#[test]
fn every_flat_level_is_kept() {
    let ramp = Grid::new(256 * 5, 1, |x, _| (x / 5) as f64);
    for output in at_both_depths("bokehblur radius=2", &ramp) {
        assert!((0..256).all(|level| output.at(5 * level + 2, 0) == level as f64));
    }
}

#[test]
fn a_point_becomes_a_flat_shape_with_its_energy() {
    let point = Grid::new(61, 61, |x, y| if (x, y) == (30, 30) { 255.0 } else { 0.0 });
    let areas = [
        ("circle", std::f64::consts::PI),
        ("hexagon", 1.5 * 3f64.sqrt()),
        ("octagon", 8.0 * (2f64.sqrt() - 1.0)),
        ("square", 4.0),
    ];
    for (aperture, area) in areas {
        let output = filter(
            &format!("bokehblur radius=20 aperture={aperture}"),
            Gray16Le,
            std::slice::from_ref(&point),
        )
        .remove(0);
        let lit: Vec<f64> = output.values.iter().copied().filter(|&v| v > 0.0).collect();
        assert!(lit.iter().all(|&v| v == lit[0]), "{aperture} is not flat");
        assert!(
            (lit.len() as f64 / (area * 400.0) - 1.02).abs() < 0.04,
            "{aperture} covers {}",
            lit.len()
        );
        assert!(
            (lit.len() as f64 * to_light(lit[0]) - 1.0).abs() < 0.005,
            "{aperture} loses energy"
        );
        assert_eq!(output, output.with(|x, y| output.at(60 - x, 60 - y)));
    }
}

#[test]
fn a_masked_subject_is_identical_and_does_not_bleed() {
    let inside = |x: usize, y: usize| (21..44).contains(&x) && (13..30).contains(&y);
    // A mask that came through a codec has white at 235.
    for (format, (mask_format, black, white)) in
        [(Rgb, (Gray8, 0.0, 255.0)), (I420, (Nv12, 16.0, 235.0)), (Yuy2, (Gray16Le, 0.0, 255.0))]
    {
        let (mask, info) = (
            Grid::new(64, 48, |x, y| if inside(x, y) { white } else { black }),
            info(format, 64, 48),
        );
        let channel = |c: u8| {
            let (sx, sy) = (64 / info.comp_width(c) as usize, 48 / info.comp_height(c) as usize);
            let subject = Grid::random(64, 48, 180..=235, c.into());
            let touches = |x: usize, y: usize| {
                inside(x * sx, y * sy) || inside(x * sx + sx - 1, y * sy + sy - 1)
            };
            Grid::new(64 / sx, 48 / sy, |x, y| {
                if touches(x, y) { subject.at(x as isize, y as isize) } else { 60.0 }
            })
        };
        let picture = [0, 1, 2].map(channel);
        assert!(with_depth("", (format, &picture), (mask_format, &mask)) == picture, "{format}");
        assert!(with_depth("focus=0", (format, &picture), (mask_format, &mask)) != picture);
    }
}

#[test]
fn the_radius_follows_the_distance_from_the_focus() {
    let picture = [detail()];
    let depth = Grid::new(150, 110, |x, _| [0.0, 51.0, 204.0][x / 50]);
    let output = with_depth("radius=10 focus=0.2", (Gray8, &picture), (Gray8, &depth)).remove(0);
    for (left, radius) in [(10, 2), (60, 0), (110, 6)] {
        let uniform = filter_grey(&format!("bokehblur radius={radius}"), &picture[0]);
        assert!(
            output.crop(left, 0, 30, 110).max_difference(&uniform.crop(left, 0, 30, 110)) <= 1.0,
            "radius {radius}"
        );
    }
}

#[test]
fn depth_gives_the_same_bytes_for_any_threads_and_across_tiles() {
    let tile = |grid: Grid| Grid::new(2400, 37, |x, y| grid.at(x as isize % 96, y as isize));
    let picture = [0, 1, 2].map(|seed| tile(Grid::random(96, 37, 0..=255, seed)));
    let depth = tile(Grid::random(96, 37, 0..=255, 9));
    let [one, five] = [1, 5].map(|n| {
        with_depth(&format!("radius=12 n-threads={n}"), (Nv12, &picture), (Gray8, &depth))
    });
    assert!(one == five);
    assert!(
        one.iter()
            .all(|c| c.crop(96, 0, c.width - 300, c.height)
                == c.crop(192, 0, c.width - 300, c.height))
    );
}

#[test]
fn no_radius_passes_through() {
    assert_passes_through("bokehblur radius=0");
}

#[test]
fn any_depth_map_matches_the_definition() {
    let noise = Grid::random(400, 40, 0..=12, 2);
    // Noise, narrow steps, and plateaus wider than any block of vectors, with sharp specks.
    let radii = noise.with(|x, y| match x {
        ..30 => noise.at(x, y),
        30..90 => (((x - 30) / 3 + y / 9) % 13) as f64,
        _ if noise.at(x, y) == 0.0 => 0.0,
        _ => (10 + x / 260 + y / 25) as f64,
    });
    assert_matches_the_definition(&radii);
}

/// Radii of 12, with one of 1 in each row. Those lie in every lane of a vector.
fn plateau_with_pits() -> Grid {
    Grid::new(400, 40, |x, y| if x == 150 + y { 1.0 } else { 12.0 })
}

#[test]
fn a_lone_lesser_radius_is_noticed_wherever_it_lies() {
    assert_matches_the_definition(&plateau_with_pits());
}

#[test]
fn a_box_at_any_column_gets_what_the_whole_frame_does() {
    let (frame, side) = (info(I420, 400, 40), info(Gray8, 400, 40));
    let picture = [(400, 40), (200, 20), (200, 20)].map(|(w, h)| Grid::random(w, h, 16..=235, 1));
    let depth = plateau_with_pits().map(|radius| radius * 255.0 / 12.0);
    let whole = with_depth("radius=12 focus=0", (I420, &picture), (Gray8, &depth));
    let rig = Rig::new("bokehblur radius=12 focus=0 regions=inside");
    let mut rig = rig.with_still("depth", &side, &[depth]);
    rig.set_caps(&frame.to_caps().unwrap());
    for left in (60..92).step_by(4) {
        let mut input = pack(&frame, &picture);
        VideoRegionOfInterestMeta::add(input.make_mut(), "a", (left as u32, 20, 180, 20));
        let boxed = unpack(&frame, &rig.process(input));
        for (c, step) in [1, 2, 2].into_iter().enumerate() {
            let inside = |grid: &Grid| grid.crop(left / step, 20 / step, 180 / step, 20 / step);
            assert!(inside(&boxed[c]) == inside(&whole[c]), "column {left}, component {c}");
        }
    }
}

/// One pixel counts in another's mean only within the radii of both, by its radius up to 8.
fn assert_matches_the_definition(radii: &Grid) {
    let picture = detail().resized(radii.width, radii.height).rounded();
    let expected = picture.with(|x, y| {
        let (mut sum, mut weights) = (0.0, 0.0);
        for (dx, dy) in (-12..=12).flat_map(|dy| (-12..=12).map(move |dx| (dx, dy))) {
            let (own, other) = (radii.at(x, y), radii.at(x + dx, y + dy));
            let weight =
                other.min(8.0) * f64::from(((dx * dx + dy * dy) as f64) <= own.min(other).powi(2));
            (sum, weights) = (sum + weight * picture.at(x + dx, y + dy), weights + weight);
        }
        if weights > 0.0 { sum / weights } else { picture.at(x, y) }
    });
    let depth = radii.map(|radius| radius * 255.0 / 12.0);
    let output = with_depth(
        "radius=12 focus=0 linear-light=false",
        (Gray16Le, &[picture]),
        (Gray16Le, &depth),
    );
    assert!(output[0].max_difference(&expected) < 0.02);
}

#[test]
fn a_soft_or_weak_mask_lets_no_glow_out() {
    let outside = Grid::new(240, 200, |x, y| (x as f64 - 120.0).hypot(y as f64 - 100.0) - 70.0);
    let picture = [outside.map(|d| if d <= 0.0 { 240.0 } else { 36.0 })];
    let feathered = outside.map(|d| 255.0 / (1.0 + (d / 1.2).exp()));
    for mask in [feathered, outside.map(|d| if d <= 0.0 { 240.0 } else { 0.0 })] {
        let output = with_depth("radius=12", (Gray8, &picture), (Gray8, &mask)).remove(0);
        let ring = outside.map(|d| f64::from(d > 4.0 && d <= 8.0));
        let level = output.zip(&ring, |v, inside| v * inside).mean() / ring.mean();
        assert!(level <= 44.0, "{level}");
    }
}

#[test]
fn a_wide_blur_is_close_to_the_true_mean() {
    let picture = Grid::luma(&crate::support::photo("coffee")).resized(2200, 300);
    for radius in [65, 200] {
        let line = format!("bokehblur radius={radius} aperture=square linear-light=false");
        let expected = box_mean(&box_mean(&picture, [radius, 0]), [0, radius]);
        assert_accurate(&line, &picture, &expected, 42.0);
    }
    let flat = [200.0, 16.0, 240.0].map(|level| Grid::flat(70, 50, level));
    assert!(filter("bokehblur radius=1024", Y444, &flat) == flat);
}

#[test]
fn the_redact_preset_leaves_no_features_in_a_huge_face() {
    let presets = glib::KeyFile::new();
    presets
        .load_from_file(
            concat!(env!("CARGO_MANIFEST_DIR"), "/presets/GstBokehBlur.prs"),
            glib::KeyFileFlags::NONE,
        )
        .unwrap();
    let setting =
        |key: &glib::GStringPtr| format!("{key}={} ", presets.value("redact", key).unwrap());
    let line: String = presets.keys("redact").unwrap().iter().skip(1).map(setting).collect();
    let face =
        Grid::luma(&crate::support::photo("astronaut")).crop(95, 55, 180, 130).resized(3840, 2160);
    let output = filter_grey(&format!("bokehblur {line} rectangles=960,0,1920,2160"), &face);
    // Eyes and a mouth are about a sixth of a face wide.
    let features = |picture: &Grid| {
        let small = Grid::new(48, 54, |x, y| picture.crop(960 + 40 * x, 40 * y, 40, 40).mean());
        small.zip(&box_mean(&small, [4; 2]), |v, mean| (v - mean).abs()).inset(4).max()
    };
    assert!(features(&face) > 40.0 && features(&output) < 2.5, "{}", features(&output));
}
