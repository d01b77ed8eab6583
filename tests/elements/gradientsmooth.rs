use crate::reference::poisson_windows;
use crate::support::{Grid, filter_grey};
use crate::{assert_passes_through, at_both_depths, detail, step};

#[test]
fn equals_solving_every_window() {
    let picture = detail().crop(30, 20, 64, 48);
    for (radius, threshold, strong, weak) in [
        (1, 20.0, 1.0, 0.0),
        (2, 20.0, 1.0, 0.0),
        (2, 5.0, 1.5, 0.5),
        (3, 360.0, 1.0, 0.0),
        (4, 30.0, 0.0, 3.0),
        (8, 20.0, 1.0, 0.0),
    ] {
        let line = format!(
            "gradientsmooth radius={radius} threshold={threshold} strong={strong} weak={weak}"
        );
        let exact = poisson_windows(&picture, radius as isize, threshold, strong, weak)
            .clamped()
            .inset(2 * radius);
        let [shallow, deep] =
            at_both_depths(&line, &picture).map(|output| output.inset(2 * radius).psnr(&exact));
        assert!(shallow > 55.0 && deep > 80.0, "{line}: {shallow:.1} and {deep:.1} dB");
    }
}

#[test]
fn denoises_up_to_the_border_and_keeps_the_edge() {
    let clean = step(60.0, 190.0);
    let noisy = clean.noisy(4.0, 1).rounded();
    for radius in [2, 8] {
        let output = filter_grey(&format!("gradientsmooth radius={radius}"), &noisy);
        assert!(output.mse(&clean) < noisy.mse(&clean) / 3.0);
        assert!(output.crop(0, 0, 64, 1).mse(&clean.crop(0, 0, 64, 1)) < noisy.mse(&clean) / 2.0);
    }
}

#[test]
fn strong_enhances_edges_and_weak_enhances_texture() {
    let picture = step(90.0, 150.0).zip(&Grid::random(64, 32, 0..=6, 2), |a, b| a + b);
    let jump = |grid: &Grid| grid.crop(32, 0, 1, 32).mean() - grid.crop(31, 0, 1, 32).mean();
    let texture = |grid: &Grid| grid.crop(4, 0, 20, 32).mse(&grid.crop(5, 0, 20, 32));
    let edges = filter_grey("gradientsmooth strong=2 weak=1", &picture);
    assert!(jump(&edges) > 1.4 * jump(&picture) && texture(&edges) == texture(&picture));
    let textures = filter_grey("gradientsmooth strong=1 weak=3", &picture);
    assert!(
        texture(&textures) > 4.0 * texture(&picture)
            && (jump(&textures) - jump(&picture)).abs() < 3.0
    );
}

#[test]
fn neutral_settings_pass_through() {
    assert_passes_through("gradientsmooth weak=1");
    assert_passes_through("gradientsmooth threshold=0");
}
