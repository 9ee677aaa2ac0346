//! Loading another mix, and looping a part of one.

use std::f32::consts::TAU;

use crate::harness::*;

/// The most that a signal bends from one sample to the next, which a click makes large.
fn bend(samples: &[f32]) -> f32 {
    samples.windows(3).map(|x| (x[0] + x[2] - 2.0 * x[1]).abs()).fold(0.0, f32::max)
}

/// Ten seconds of 100 Hz on one of so many channels.
fn write_hum(folder: &Folder, name: &str, channels: usize, sounding: usize) {
    let mut all = vec![Vec::new(); channels];
    all[sounding] = tone(6, 480_000).iter().map(|x| 3.0 * x).collect();
    folder.write_wav(name, 48_000, &all);
}

#[test]
fn a_loaded_mix_brings_its_layout_unless_one_was_chosen_and_nothing_clicks() {
    let folder = Folder::new();
    write_hum(&folder, "left.wav", 2, 0);
    write_hum(&folder, "right-surround.wav", 6, 5);
    write_hum(&folder, "field.amb", 4, 0);
    folder.write_master("master.wav", master_xml(), &[vec![0.0; 96_000]]);
    let arguments = "--backend null --room anechoic --allow . --record ears.wav --set room.order=1";
    let mut daemon = Daemon::start(&folder, arguments);
    let osc = &daemon.osc;
    osc.send("/output/gain_db -3");
    for (name, layout, format, balance_db) in [
        ("right-surround.wav", "5.1", "channels", Some(-0.1)),
        ("master.wav", "7.1.4", "adm", None),
        ("field.amb", "cube", "ambisonics", None),
        ("left.wav", "stereo", "channels", Some(0.1)),
    ] {
        osc.send(&format!("/transport/load {name}"));
        assert!(osc.text("/transport/file").ends_with(name));
        assert_eq!([osc.text("/layout/preset"), osc.text("/input/format")], [layout, format]);
        wait_until("it plays", || osc.numbers("/transport/position")[0] > 0.3);
        balance_db.into_iter().for_each(|db| daemon.wait_for_balance(db));
    }
    osc.send("/layout/load quad");
    osc.send("/transport/stop");
    osc.send("/transport/load right-surround.wav");
    osc.send("/transport/seek 4.0025");
    assert_eq!(osc.numbers("/transport/position"), [4.0025, 0.0]);
    osc.send("/transport/play");
    daemon.wait_for_balance(-0.1);
    assert_eq!(osc.text("/layout/preset"), "quad");
    assert_eq!([osc.numbers("/output/gain_db"), osc.numbers("/room/order")], [[-3.0], [1.0]]);
    daemon.stop();
    // The hum bends by 1e-5 a sample, its start by 1e-3, and a cut in it by up to 0.04.
    let ears = folder.wav("ears.wav").channels;
    assert!(ears.iter().all(|ear| bend(ear) < 2e-3), "{}", bend(&ears[0]));
}

#[test]
fn a_mix_that_cannot_be_loaded_is_refused_and_the_old_one_plays_on() {
    let folder = Folder::new();
    folder.write("mixes/broken.wav", "RIFF");
    write_hum(&folder, "mixes/left.wav", 2, 0);
    write_hum(&folder, "mixes/odd.wav", 13, 0);
    write_hum(&folder, "outside.wav", 1, 0);
    write_hum(&folder, "mixes/left.R.wav", 1, 0);
    folder.write("mixes/stems/mix.R.wav", folder.bytes("outside.wav"));
    std::os::unix::fs::symlink(folder.path("outside.wav"), folder.path("mixes/stems/mix.L.wav"))
        .unwrap();
    let arguments = "--backend null --room anechoic --allow mixes --play mixes/left.wav";
    let daemon = Daemon::start(&folder, arguments);
    for (name, why) in [
        ("../outside.wav", "not in a folder that OSC may use"),
        ("stems", "leads out of the folders"),
        ("broken.wav", "broken.wav"),
        ("missing.wav", "missing.wav"),
        ("odd.wav", "13 channels"),
    ] {
        daemon.osc.send(&format!("/transport/load {name}"));
        let error = daemon.osc.error();
        assert!(error.contains(why), "{error}");
    }
    assert!(daemon.osc.text("/transport/file").ends_with("left.wav"));
    daemon.wait_for_balance(0.1);
}

#[test]
fn a_looped_part_repeats_to_the_frame_without_a_click_and_nothing_outside_it_is_heard() {
    let folder = Folder::new();
    // Only the part has its hum on the left, and its ends are at the hum's crests.
    let hum = |n: usize| 0.3 * (TAU * n as f32 / 441.0).cos();
    let side = |is_left: bool| {
        let own = move |n: usize| (44_100..66_150).contains(&n) == is_left;
        (0..132_300).map(|n| if own(n) { hum(n % 441) } else { 0.0 }).collect()
    };
    folder.write_wav("in.wav", 44_100, &[side(true), side(false)]);
    let arguments = "--backend null --room anechoic --play in.wav --record ears.wav";
    let mut daemon = Daemon::start(&folder, arguments);
    let osc = &daemon.osc;
    osc.send("/transport/stop");
    osc.send("/transport/loop 1 1.5");
    osc.send("/transport/seek 1.1");
    assert_eq!(osc.numbers("/transport/loop"), [1.0, 1.5]);
    wait_until("it is silent", || osc.numbers("/meters")[..2] == [-120.0; 2]);
    let from = daemon.record_for("ears.wav", 0.3);
    osc.send("/transport/play");
    wait_until("it has gone round", || {
        assert!((1.0..1.5).contains(&osc.numbers("/transport/position")[0]));
        assert_eq!(osc.numbers("/meters")[4], -120.0);
        daemon.recorded("ears.wav") > from + 2.5
    });
    let to = daemon.recorded("ears.wav");
    for (part, why) in
        [("2 1", "a later end"), ("1 1.01", "at least 0.1 s"), ("5 6", "only 3.000 s")]
    {
        osc.send(&format!("/transport/loop {part}"));
        assert!(osc.error().contains(why));
    }
    osc.send("/transport/loop 0 0");
    wait_until("it plays on", || osc.numbers("/transport/position")[0] > 1.6);
    osc.send("/transport/loop 1 1.5");
    osc.send("/transport/seek 2");
    assert_eq!(osc.numbers("/transport/loop"), [0.0, 0.0]);
    daemon.stop();

    let ear = &folder.wav("ears.wav").channels[0][(from * 48e3) as usize..(to * 48e3) as usize];
    assert!(bend(ear) < 1e-4, "{}", bend(ear));
    let last = &ear[ear.len() - 48_000..];
    let difference: Vec<_> = last.iter().zip(&last[24_000..]).map(|(a, b)| a - b).collect();
    assert!(level_db(&difference) < level_db(last) - 40.0);
}

#[test]
fn in_a_looped_part_of_a_master_each_object_is_where_the_file_has_it() {
    let folder = Folder::new();
    // This object jumps from the left wall to the right one after a second.
    let tracks = [vec![Vec::new(); 7], vec![noise(96_000, 1)]].concat();
    folder.write_master("master.wav", master_xml(), &tracks);
    let arguments = "--backend null --room anechoic --allow . --record ears.wav --rate 44100";
    let mut daemon = Daemon::start(&folder, arguments);
    daemon.osc.send("/transport/load master.wav");
    let mut spans = Vec::new();
    for (part, balance_db) in [("0.2 0.7", 3.0), ("1.2 1.7", -3.0)] {
        daemon.osc.send(&format!("/transport/loop {part}"));
        daemon.wait_for_balance(balance_db);
        let from = daemon.record_for("ears.wav", 0.3);
        spans.push((from, daemon.record_for("ears.wav", 2.0), f64::from(balance_db)));
    }
    daemon.stop();
    let ears = folder.wav("ears.wav");
    for (from, to, balance_db) in spans {
        // The harness counts a recording's length at 48 kHz.
        let [from, to] = [from, to].map(|seconds| seconds * 48.0 / 44.1);
        let step = (to - from) / 8.0;
        let mut starts = (0..8).map(|n| from + step * f64::from(n));
        assert!(starts.all(|at| ears.balance_db(at, at + step) / balance_db > 1.0));
    }
}
