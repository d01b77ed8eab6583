//! What the command says. The project's tests of the same name give it files, and sharing the name
//! makes `cargo test --test product` build it for them.

use std::process::Command;

/// Runs a copy that lies alone in an empty home. Returns its exit code and all that it printed.
fn run(arguments: &str) -> (i32, String) {
    let home = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = home.path().join("edgeaware");
    std::fs::hard_link(env!("CARGO_BIN_EXE_edgeaware"), &program).unwrap();
    let mut command = Command::new(program);
    command.env_clear().env("HOME", home.path()).current_dir(home.path());
    command.env("GST_REGISTRY", concat!(env!("CARGO_TARGET_TMPDIR"), "/registry.bin"));
    let result = command.args(glib::shell_parse_argv(arguments).unwrap()).output().unwrap();
    let text = String::from_utf8([result.stdout, result.stderr].concat()).unwrap();
    (result.status.code().unwrap(), text)
}

#[test]
fn each_verbs_help_has_examples_and_its_elements_settings_and_presets() {
    for (verb, setting, preset) in [
        ("denoise", "chroma-strength=1  (0 to 4)", "keep-grain"),
        ("brighten", "brightness=0  (-2 to 2)", "natural"),
        ("sharpen", "method=laplacian4", "halo-free"),
        ("smooth", "epsilon=0.002", "skin"),
        ("blur-faces", "region-margin=0.15", "redact"),
        ("polarization", "output=color", "paper"),
        ("filter", "sigma-space", "cartoon"),
    ] {
        let (code, help) = run(&format!("{verb} --help"));
        let parts = [&format!("  edgeaware {verb} "), "--compare", setting, preset];
        assert!(code == 0 && parts.iter().all(|part| help.contains(part)), "{help}");
        assert!(!help.contains("current-") && !help.contains("start-time"), "{help}");
    }
}

#[test]
fn every_example_gets_as_far_as_its_file() {
    let manual = run("manual").1.replace("\\-", "-");
    let examples = manual.lines().filter_map(|line| line.strip_prefix("edgeaware "));
    let examples: Vec<_> = examples.filter(|example| example.contains(" -o ")).collect();
    assert!(examples.len() > 12, "{manual}");
    for example in examples {
        assert!(run(example).1.starts_with("edgeaware: there is no file"), "{example}");
    }
}

#[test]
fn the_manual_and_the_completions_know_verbs_and_presets() {
    for what in ["manual", "completions bash", "completions zsh", "completions fish"] {
        let (code, text) = run(what);
        assert!(
            code == 0 && text.contains("polarization") && text.contains("surveillance"),
            "{what}"
        );
    }
}

#[test]
fn a_mistake_is_named_with_the_nearest_right_word_before_any_work() {
    for (arguments, said) in [
        ("denoise --set strenght=2", "no setting 'strenght'; did you mean 'strength'?"),
        ("denoise --set effort=fats", "did you mean 'fast'?"),
        ("denoise --set strength=9", "strength cannot be '9': it takes 0 to 4"),
        ("denoise --set strength=nan", "it takes 0 to 4"),
        ("denoise --set current-noise=1", "no setting 'current-noise'"),
        ("denoise --set strength", "NAME=VALUE"),
        ("smooth --set radius=-1", "a whole number, 1 to 64"),
        ("brighten --preset natrual", "did you mean 'natural'?"),
        ("filter wgiflgo", "no element 'wgiflgo'; did you mean 'wgiflog'?"),
        ("filter 'identity ! wgiflog radios=3'", "did you mean 'radius'?"),
        ("filter 'wgiflog radius=65'", "1 to 64"),
        ("filter 'wgiflog @preset=texure'", "did you mean 'texture'?"),
        ("filter wgiflog --set wgif.radius=2", "did you mean 'wgiflog'?"),
        ("filter jointsmooth", "--guide"),
        ("filter wgiflog --guide a.png", "--guide needs"),
        ("filter ''", "empty"),
        ("blur-faces --set radius=0", "would leave the faces sharp"),
        ("blur-faces --set regions=outside", "cannot be changed"),
        ("denoise -o out.avi", "must be one of mp4, mov, mkv, webm, png, jpg, webp, tif"),
        ("denoise -o out", "must be one of"),
        ("denoise -o out.png second.png", "must be a folder"),
    ] {
        let (code, text) = run(&format!("{arguments} missing.png"));
        assert!(
            code == 1 && text.lines().count() == 1 && text.contains(said),
            "{arguments}: {text}"
        );
    }
}
