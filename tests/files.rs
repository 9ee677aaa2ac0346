//! The config file while the daemon runs.

use crate::harness::{Daemon, Folder, noise, wait_until};

#[test]
fn saving_the_config_is_heard_however_the_editor_saves() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1)]);
    folder.write("rig.toml", "[[layout.speakers]]\nazimuth = 90\n");
    folder.write("scene.toml", "layout.file = 'rig.toml'\noutput.gain_db = 3\n");
    let daemon =
        Daemon::start(&folder, "--backend null --config scene.toml --room anechoic --play in.wav");
    daemon.wait_for_balance(6.0);
    daemon.osc.send("/output/gain_db -6");

    folder.write("rig.toml", "[[layout.speakers]]\nazimuth = -90\n");
    daemon.wait_for_balance(-6.0);
    for (yaw, balance_db) in [(180, 6.0), (0, -6.0)] {
        folder.write(
            "scene.tmp",
            format!("layout.file = 'rig.toml'\noutput.gain_db = 3\nlistener.ypr = [{yaw}, 0, 0]\n"),
        );
        std::fs::remove_file(folder.path("scene.toml")).unwrap();
        std::fs::rename(folder.path("scene.tmp"), folder.path("scene.toml")).unwrap();
        daemon.wait_for_balance(balance_db);
    }
    assert_eq!(daemon.osc.numbers("/output/gain_db"), [-6.0], "what was not edited stays");
    assert!(!daemon.log().contains("error"));
}

#[test]
fn a_config_whose_hrtf_cannot_be_loaded_changes_nothing_until_it_is_mended() {
    let folder = Folder::new();
    folder.write("scene.toml", "version = 1\n");
    folder.write("bad.sofa", "not one");
    let daemon = Daemon::start(&folder, "--backend null --config scene.toml");
    daemon.osc.send("/subscribe");
    daemon.osc.drain();
    let edited = "layout.preset = '5.1'\noutput.gain_db = 12\n";
    folder.write("scene.toml", format!("{edited}hrtf.file = 'bad.sofa'\n"));
    let why = daemon.osc.error();
    assert!(why.contains("scene.toml:3") && why.contains("not a readable SOFA file"), "{why}");
    assert!(daemon.log().contains(&why));
    assert_eq!(
        (daemon.osc.text("/layout/preset"), daemon.osc.numbers("/output/gain_db")),
        ("stereo".into(), vec![0.0])
    );

    folder.write("scene.toml", edited);
    wait_until("it is taken", || daemon.osc.text("/layout/preset") == "5.1");
}

#[test]
fn messages_keep_their_order_behind_an_hrtf_that_is_loading() {
    let folder = Folder::new();
    folder.write("other.toml", "layout.preset = '7.1.4'\nhrtf.eq = 'none'\n");
    let daemon = Daemon::start(&folder, "--backend null --room anechoic --allow .");
    daemon.osc.send("/config/load other.toml");
    daemon.osc.send("/speaker/Ltf/mute 1");
    assert_eq!(daemon.osc.numbers("/speaker/Ltf/mute"), [1.0]);
    assert_eq!(daemon.osc.text("/hrtf/eq"), "none");
}

#[test]
fn what_is_saved_over_osc_starts_again_the_same() {
    let folder = Folder::new();
    folder.write("scene.toml", "# my rig\n[layout]\npreset = 'quad' # four of them\n");
    let daemon = Daemon::start(&folder, "--backend null --config scene.toml");
    let changes = [
        "/speaker/L/aed 50 10 1.2",
        "/room/late_db -3",
        "/listener/position 0.25 0 0",
        "/room/walls 0.3",
    ];
    changes.iter().for_each(|line| daemon.osc.send(line));
    daemon.osc.send("/config/save");
    daemon.osc.expect("/config/saved");
    let saved = folder.read("scene.toml");
    assert!(saved.contains("# my rig") && saved.contains("# four of them"), "{saved}");

    folder.write_wav("in.wav", 48_000, &[1, 2, 3, 4].map(|seed| noise(4800, seed)));
    folder.write("same.score", changes.map(|line| format!("0 {line}\n")).concat());
    let dry = "--set room.late=off";
    let [live, again] =
        [format!("--layout quad --score same.score {dry}"), format!("--config scene.toml {dry}")]
            .map(|a| folder.render("in.wav", &a));
    assert!(live.channels[0].iter().zip(&again.channels[0]).all(|(a, b)| (a - b).abs() < 1e-4));
}
