use crate::support::{Grid, to_level, to_light};
use crate::user::{PROJECT, User, plugin};

#[test]
fn the_camera_app_brightens_a_dark_source() {
    // `cargo test` builds the examples.
    let app = plugin().parent().unwrap().with_file_name("examples/camera");
    let source = "videotestsrc pattern=solid-color foreground-color=0xff101010";
    let text = User::new("a programmer").run(app, &[&source]);
    let last: Vec<&str> = text.lines().last().unwrap().split([' ', ',']).collect();
    assert_eq!((last[1], last[9]), ("60:", "2"), "{text}");
    assert!(
        last[3].parse::<f64>().unwrap() > 90.0 && last[6].parse::<f64>().unwrap() > 4.0,
        "{text}"
    );
}

#[test]
fn the_python_script_reads_the_angles() {
    let user = User::shared();
    // Light polarized at 45 degrees, in the default layout.
    let path = user.home.join("cells.raw");
    std::fs::write(&path, [[100, 150].repeat(4), [50, 100].repeat(4)].concat().repeat(3)).unwrap();
    let source = format!(
        "filesrc location=\"{}\" ! rawvideoparse format=gray8 width=8 height=6",
        path.display()
    );
    assert_eq!(
        user.run("examples/polarization_angles.py", &[&source]),
        "(6, 8, 4): DoLP 0.50, AoLP 45 degrees\n"
    );
}

#[test]
fn the_python_script_blurs_behind_the_subject() {
    let user = User::shared();
    let room = Grid::random(640, 360, 20..=100, 1);
    let is_subject = |x, y| (200..400).contains(&x) && y >= 100;
    let visited = room.with(|x, y| room.at(x, y) + if is_subject(x, y) { 140.0 } else { 0.0 });
    let frames = [&room, &visited, &visited].into_iter().flat_map(|grid| &grid.values);
    let [input, output] = ["visit.raw", "blurred.raw"].map(|name| user.home.join(name));
    std::fs::write(&input, frames.map(|&v| v as u8).collect::<Vec<_>>()).unwrap();
    let source =
        format!("filesrc location={input:?} ! rawvideoparse format=gray8 width=640 height=360");
    user.run("examples/background_blur.py", &[&source, &format!("filesink location={output:?}")]);
    let bytes = std::fs::read(output).unwrap();
    let last = Grid::new(640, 360, |x, y| bytes[(2 * 360 + y) * 640 + x].into());
    assert!(last.crop(210, 110, 180, 250) == visited.crop(210, 110, 180, 250));
    assert!(last.crop(0, 0, 190, 360).max() < 80.0);
}

#[test]
fn the_tuner_fits_on_half_of_the_clips_and_reports_the_other() {
    let (user, tuner) =
        (User::new("a tuner"), plugin().parent().unwrap().with_file_name("examples/tune"));
    let refusal = user.command(&tuner, &[&user.home]).output().unwrap();
    assert!(
        !refusal.status.success() && String::from_utf8_lossy(&refusal.stderr).contains("Usage")
    );

    for name in ["chelsea", "coffee"] {
        let photo = image::open(format!("{PROJECT}/assets/{name}.jpg")).unwrap();
        std::fs::create_dir(user.home.join(name)).unwrap();
        for i in 0..5 {
            photo
                .crop_imm(150 + 2 * i, 100 + i, 128, 96)
                .save(user.home.join(format!("{name}/{i}.png")))
                .unwrap();
        }
    }
    let text = user.run(&tuner, &[&user.home, &"40"]);
    let overall = |row| overall(&text, row);
    assert!(overall("fitted half, after") > overall("fitted half, before"), "{text}");
    assert!(overall("other half, after") > 30.0 && text.contains("\nshrink_length = "), "{text}");
}

#[test]
fn the_tuner_fits_low_light_on_every_other_pair() {
    let (user, tuner) =
        (User::new("a night tuner"), plugin().parent().unwrap().with_file_name("examples/tune"));
    for name in ["chelsea", "coffee"] {
        let lit = image::open(format!("{PROJECT}/assets/{name}.jpg"))
            .unwrap()
            .thumbnail(160, 120)
            .to_rgb8();
        let mut dark = lit.clone();
        dark.iter_mut().for_each(|v| *v = to_level(to_light(f64::from(*v)) / 40.0).round() as u8);
        for (folder, picture) in [("low", dark), ("high", lit)] {
            let folder = user.home.join("lowlight/pairs").join(folder);
            std::fs::create_dir_all(&folder).unwrap();
            picture.save(folder.join(format!("{name}.png"))).unwrap();
        }
    }
    let text = user.run(&tuner, &[&user.home, &"30", &"lowlight"]);
    assert!(overall(&text, "fitted half, after") > overall(&text, "fitted half, before"), "{text}");
    assert!(text.contains("other half, after") && text.contains("\ntoe_height = "), "{text}");
}

/// The last figure in a row of the tuner's table.
fn overall(text: &str, row: &str) -> f64 {
    let line = text.lines().find(|line| line.contains(row)).unwrap_or_else(|| panic!("{text}"));
    line.rsplit('|').nth(1).unwrap().trim().parse().unwrap()
}
