//! The listener's profile.

use crate::harness::{Daemon, Folder, noise, repository, wait_until};

const PROFILE: &str = ".config/earfield/profile.toml";

fn folder_with(profile: &str) -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path(".config/earfield")).unwrap();
    folder.write(PROFILE, profile);
    folder
}

#[test]
fn it_holds_what_belongs_to_the_person_and_is_written_only_when_asked() {
    let folder = Folder::new();
    folder.write("eq.txt", "Preamp: -3 dB\nFilter 1: ON PK Fc 1000 Hz Gain 2 dB Q 1\n");
    let mut daemon = Daemon::start(&folder, "--backend null --allow . --layout 5.1 --room hall");
    // This tracker has yaw and pitch the other way round, and counts yaw to the right.
    for line in [
        "/hrtf/head_radius 0.095",
        "/output/headphone_eq eq.txt",
        "/output/gain_db -14",
        "/output/dim 1",
        "/ping",
    ] {
        daemon.osc.send(line);
    }
    daemon.osc.expect("/pong");
    for (reading, step) in [("0 0 0", "ahead"), ("0 -40 0", "left"), ("40 0 0", "up")] {
        daemon.osc.send(&format!("/ypr {reading}"));
        daemon.osc.send(&format!("/tracker/calibrate {step}"));
        daemon.osc.expect("/tracker/calibrate");
    }
    assert!(!folder.path(PROFILE).exists());
    daemon.osc.send("/profile/save");
    assert!(daemon.osc.expect("/profile/saved")[0].clone().string().unwrap().ends_with(PROFILE));
    daemon.osc.send("/output/gain_db -30");
    daemon.stop();
    let saved = folder.read(PROFILE);
    assert!(saved.starts_with("version = 1\n") && saved.contains("gain_db = -14"), "{saved}");
    assert!(["5.1", "hall", "dim"].iter().all(|word| !saved.contains(word)), "{saved}");

    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1), vec![]]);
    for command in ["run", "play in.wav --loop"] {
        let mut daemon = Daemon::start_as(&folder, command, "--backend null");
        assert!(daemon.log().contains("using the profile"));
        assert_eq!(daemon.osc.numbers("/hrtf/head_radius"), [0.095]);
        assert_eq!(daemon.osc.numbers("/output/gain_db"), [-14.0]);
        assert!(daemon.osc.text("/output/headphone_eq").ends_with("eq.txt"));
        daemon.osc.send("/ypr 10 -25 0");
        assert_eq!(daemon.osc.numbers("/listener/ypr"), [25.0, 10.0, 0.0]);
        daemon.stop();
    }
    let mut daemon = Daemon::start(&folder, "--backend null --no-profile");
    assert_eq!(daemon.osc.numbers("/output/gain_db"), [0.0]);
    daemon.stop();

    let with = folder.render("in.wav", "");
    std::fs::remove_file(folder.path(PROFILE)).unwrap();
    assert!(with.channels == folder.render("in.wav", "").channels, "render does not read it");
    folder.write("save.score", "0.1 /profile/save");
    folder.refused("earfield render in.wav out.wav --score save.score", 2, &["cannot save"]);
}

#[test]
fn it_lies_beneath_the_config_and_never_gets_into_it() {
    let folder =
        folder_with("version = 1\n# Mine\n[output]\ngain_db = -20\n[hrtf]\nhead_radius = 0.1\n");
    folder.write(
        "my.toml",
        "[output]\ngain_db = -6\n[snapshots.dry]\ninherit = false\nroom.preset = 'anechoic'\n",
    );
    let mut daemon = Daemon::start(&folder, "--backend null --config my.toml");
    assert!(daemon.log().contains("overrides its output.gain_db"));
    let ask = |address| daemon.osc.numbers(address)[0];
    assert_eq!((ask("/output/gain_db"), ask("/hrtf/head_radius")), (-6.0, 0.1));
    daemon.osc.send("/snapshot/store now");
    daemon.osc.send("/config/save");
    daemon.osc.expect("/config/saved");
    assert!(!folder.read("my.toml").contains("head_radius"));
    for snapshot in ["dry", "now"] {
        daemon.osc.send(&format!("/snapshot/recall {snapshot}"));
        assert_eq!(ask("/hrtf/head_radius"), 0.1);
    }

    folder.write("my.toml", "version = 1");
    wait_until("the profile's volume shows through", || ask("/output/gain_db") == -20.0);
    daemon.osc.send("/output/gain_db -40");
    daemon.osc.send("/config/reload");
    assert_eq!((ask("/output/gain_db"), ask("/hrtf/head_radius")), (-40.0, 0.1));
    daemon.osc.send("/profile/save");
    daemon.osc.expect("/profile/saved");
    assert!(folder.read(PROFILE).contains("# Mine\n[output]\ngain_db = -40\n"));
    daemon.stop();
}

#[test]
fn one_that_cannot_be_read_is_named_and_never_replaced() {
    for (text, words) in [
        ("version = 2", "newer earfield"),
        ("[layout]\npreset = '5.1'", "profile.toml:2: layout.preset is not part of a profile"),
        ("[calibration]\nsender = 'bare'\nsteps = [[0, 0, 0]]", "calibrate the tracker again"),
        ("[output]\nheadphone_eq = 'gone.txt'", "gone.txt"),
    ] {
        let folder = folder_with(text);
        folder.refused(
            "earfield run --backend null --osc 0 --web off",
            2,
            &[words, "--no-profile"],
        );
        let mut daemon = Daemon::start(&folder, "--backend null --no-profile");
        daemon.osc.send("/profile/save");
        assert!(daemon.osc.error().contains("profile.toml"));
        daemon.stop();
        assert_eq!(folder.read(PROFILE), text);
    }
}

#[test]
fn a_released_profile_opens_whole() {
    let folder =
        folder_with(&std::fs::read_to_string(repository("tests/released/profile/1.toml")).unwrap());
    let mut daemon = Daemon::start(&folder, "--backend null");
    assert_eq!(daemon.osc.numbers("/output/gain_db"), [-9.5]);
    assert_eq!(daemon.osc.text("/tracker/profile"), "sparta");
    daemon.osc.send("/ypr 10 -25 0");
    assert_eq!(daemon.osc.numbers("/listener/ypr"), [25.0, 10.0, 0.0]);
    daemon.stop();
}
