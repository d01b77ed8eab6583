use crate::user::{User, plugin};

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
