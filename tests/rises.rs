//! Nothing but a volume command makes the sound suddenly louder.

use crate::harness::{Daemon, Folder, Osc, level_db, noise, wait_until};

/// Noise that repeats every tenth of a second, so that any two such windows can be compared.
fn write_steady(folder: &Folder, channels: u64, seconds: usize) {
    let channels: Vec<_> =
        (0..channels).map(|seed| noise(4800, seed).repeat(10 * seconds)).collect();
    folder.write_wav("in.wav", 48_000, &channels);
}

/// The level of a tenth of a second, every hundredth.
fn levels(ear: &[f32]) -> Vec<f64> {
    ear.windows(4800).step_by(480).map(level_db).collect()
}

/// By how much the levels ever rise faster than 10 dB a second, from any earlier one but a dip.
fn excess_db(levels: &[f64], start_db: f64) -> f64 {
    let over = |(at, db): (usize, &f64)| db - start_db - 0.1 * (at + 10) as f64;
    let steep = levels.windows(51).map(|half| half[50] - half[0].max(start_db) - 5.0);
    levels.iter().enumerate().map(over).chain(steep).fold(f64::MIN, f64::max)
}

#[test]
fn every_way_to_a_higher_level_climbs_there_and_says_so() {
    let folder = Folder::new();
    write_steady(&folder, 2, 6);
    folder.write("plain.toml", "room.preset = 'anechoic'\noutput = { gain_db = 0, dim = false }\n");
    folder.write("cut.txt", "Preamp: -20 dB\n");
    folder.write("bass.txt", "Preamp: -15 dB\nFilter: ON LSC Fc 100 Hz Gain 15 dB Q 0.7\n");
    folder.write(
        "far.toml",
        "layout.speakers = [{ azimuth = 30, gain_db = -25 }, { azimuth = -31, gain_db = -25 }]",
    );
    folder.run("earfield ir faint.sofa --room anechoic --set layout.radius=7");
    let trims = "0 /speaker/*/gain_db -30";
    let cases = [
        ("0 /output/gain_db -30", "/config/load plain.toml", 30.0),
        ("0 /output/gain_db -30", "/output/gain_db \"\"", 30.0),
        ("0 /output/gain_db -30", "/output/{gain_db,dim} 0", 30.0),
        ("0 /output/dim 1", "/config/load plain.toml", 20.0),
        ("0 /output/headphone_eq cut.txt", "/output/headphone_eq \"\"", 20.0),
        ("0 /output/headphone_eq bass.txt", "/output/headphone_eq \"\"", 15.0),
        (trims, "/layout/load stereo", 30.0),
        (&format!("0 /snapshot/store a\n{trims}"), "/snapshot/recall a", 30.0),
        (&format!("{trims}\n0 /output/gain_db -10"), "/config/load plain.toml", 40.0),
        ("0 /layout/load far.toml", "/layout/load stereo", 25.0),
        ("0 /layout/radius 8", "/layout/radius 0.8", 20.0),
        ("0 /layout/radius 8", "/room/match_level 1", 12.0),
        ("0 /room/load faint.sofa", "/room/load anechoic", 11.0),
        (
            "0 /input/format objects\n0 /snapshot/store a\n0 /object/*/gain_db -30",
            "/snapshot/recall a",
            30.0,
        ),
    ];
    for (start, change, rise_db) in cases {
        folder.write("score", format!("{start}\n1 {change}\n"));
        let said = folder
            .run(
                "earfield render in.wav out.wav --room anechoic --score score --set room.air=false",
            )
            .err;
        let levels = levels(&folder.wav("out.wav").channels[0][24_000..288_000]);
        let (excess, rise) =
            (excess_db(&levels[40..], levels[0]), levels.last().unwrap() - levels[0]);
        println!("{change}: up {rise:.1} dB, and at most {excess:.2} dB too fast");
        assert!(excess < 0.5 && (rise - rise_db).abs() < 2.0, "{start}, then {change}");
        assert!(said.contains("climbs there by 10 dB a second"), "{change}: {said}");
    }
}

#[test]
fn a_volume_command_is_heard_at_once_but_cannot_release_a_climb() {
    let folder = Folder::new();
    write_steady(&folder, 2, 6);
    folder.write("plain.toml", "room.preset = 'anechoic'\noutput.gain_db = 0\n");
    let at = |score: &str, times: &[f64]| -> Vec<_> {
        folder.write("score", format!("0 /output/gain_db -30\n{score}"));
        let ear = folder.render("in.wav", "--room anechoic --score score").channels.remove(0);
        let level = |seconds: f64| level_db(&ear[(seconds * 48e3) as usize..][..4800]);
        times.iter().map(|&seconds| (level(seconds) - level(0.5)).round()).collect()
    };
    assert_eq!(at("1 /output/gain_db 0", &[1.05]), [30.0]);
    assert_eq!(at("1 /speaker/*/gain_db 12", &[1.05]), [12.0]);
    // To reach for the fader during a climb ends it lower, and brings no jump.
    let reload = "1 /config/load plain.toml";
    assert_eq!(
        at(&format!("{reload}\n1.2 /output/gain_db -10"), &[1.45, 2.45, 4.0]),
        [5.0, 15.0, 20.0]
    );
    // A climb waits for as long as it cannot be heard.
    assert_eq!(at(&format!("0.9 /output/mute 1\n{reload}\n4.5 /output/mute 0"), &[4.65]), [2.0]);
}

#[test]
fn a_limiter_that_is_switched_off_lets_go_slowly() {
    let folder = Folder::new();
    write_steady(&folder, 2, 4);
    folder.write("score", "0 /speaker/*/gain_db 24\n0 /output/gain_db 24\n1 /output/limiter 0\n");
    let levels = levels(
        &folder.render("in.wav", "--room anechoic --score score").channels[0][24_000..192_000],
    );
    assert!(excess_db(&levels[40..], levels[0]) < 0.5 && levels.last().unwrap() - levels[0] > 15.0);
}

#[test]
fn the_bypass_keeps_its_level_after_the_noise_and_on_a_rig_that_is_trimmed_down() {
    let folder = Folder::new();
    write_steady(&folder, 2, 8);
    let step_db = |score: &str| {
        folder.write("score", format!("{score}\n7 /output/bypass 1\n"));
        let ear = folder.render("in.wav", "--score score").channels.remove(0);
        level_db(&ear[345_600..][..24_000]) - level_db(&ear[307_200..][..24_000])
    };
    let usual_db = step_db("");
    for score in ["1 /output/noise 1\n6 /output/noise 0", "0 /speaker/*/gain_db -30"] {
        assert!(usual_db.abs() < 0.5 && (step_db(score) - usual_db).abs() < 0.3, "{score}");
    }
}

#[test]
fn deleting_the_volume_from_a_config_or_reloading_it_climbs_live() {
    let folder = Folder::new();
    write_steady(&folder, 2, 1);
    folder.write("scene.toml", "room.preset = 'anechoic'\noutput.gain_db = -15\n");
    let mut daemon = Daemon::start(
        &folder,
        "--backend null --config scene.toml --play in.wav --record ears.wav",
    );
    let climbs = |count| {
        wait_until("the log tells", || daemon.log().matches("15 dB louder").count() == count)
    };
    daemon.record_for("ears.wav", 0.8);
    daemon.osc.send("/output/gain_db -30");
    let quiet = daemon.record_for("ears.wav", 0.8);
    daemon.osc.send("/config/reload");
    climbs(1);
    folder.write("scene.toml", "room.preset = 'anechoic'\n");
    climbs(2);
    assert_eq!(daemon.osc.numbers("/output/gain_db"), [0.0]);
    let end = daemon.record_for("ears.wav", 3.5);
    daemon.stop();
    let ear =
        &folder.wav("ears.wav").channels[0][(quiet * 48e3) as usize - 9600..(end * 48e3) as usize];
    let mut loudest = f64::MIN;
    // A late feeder makes a dip, and what comes back from that is no rise.
    let levels: Vec<_> = levels(ear)
        .into_iter()
        .map(|db| {
            loudest = loudest.max(db);
            loudest
        })
        .collect();
    assert!(
        excess_db(&levels, levels[0]) < 0.5
            && (levels.last().unwrap() - levels[0] - 30.0).abs() < 0.5
    );
}

#[test]
fn live_output_has_no_dc_and_keeps_its_deepest_bass() {
    let folder = Folder::new();
    let bass = (0..48_000).map(|n| 0.1 * (std::f32::consts::TAU * n as f32 / 2400.0).sin());
    folder.write_wav("in.wav", 48_000, &[bass.map(|x| x + 4.0).collect()]);
    let mut daemon =
        Daemon::start(&folder, "--backend null --room anechoic --play in.wav --record ears.wav");
    daemon.record_for("ears.wav", 3.2);
    daemon.stop();
    let live = &folder.wav("ears.wav").channels[0][120_000..144_000];
    let file = &folder.render("in.wav", "--room anechoic").channels[0][12_000..36_000];
    let mean = |ear: &[f32]| ear.iter().map(|x| f64::from(*x)).sum::<f64>() / ear.len() as f64;
    let without_dc: Vec<_> = file.iter().map(|x| x - mean(&file[..2400]) as f32).collect();
    assert!(mean(file) > 0.7 && mean(live).abs() < 1e-4, "{}", mean(live));
    assert!((level_db(live) - level_db(&without_dc)).abs() < 0.1);
}

#[test]
fn a_limiter_that_is_off_is_announced_at_the_start_and_in_the_status() {
    let folder = Folder::new();
    let daemon =
        Daemon::start(&folder, "--backend null --room anechoic --set output.limiter=false");
    assert!(daemon.log().contains("warning: the limiter is off"));
    assert_eq!(daemon.osc.ask("/status")[9], 0.into());
    daemon.osc.send("/output/limiter 1");
    assert_eq!(daemon.osc.ask("/status")[9], 1.into());
    daemon.osc.send("/output/limiter 0");
    wait_until("it warns again", || daemon.log().matches("the limiter is off").count() == 2);
}

#[test]
fn a_trackers_pose_is_not_saved_and_render_prints_what_it_applies() {
    let folder = Folder::new();
    folder.write("scene.toml", "listener.ypr = [10, 0, 0]\n");
    let daemon = Daemon::start(&folder, "--backend null --config scene.toml");
    let saved_after = |osc: &Osc, lines: &[&str]| {
        lines.iter().for_each(|line| osc.send(line));
        osc.send("/config/save");
        osc.expect("/config/saved");
        folder.read("scene.toml")
    };
    let (osc, kept) = (&daemon.osc, "listener.ypr = [10, 0, 0]\n");
    assert_eq!(saved_after(osc, &["/SceneRotator/ypr 70 5 0", "/xyz 0.2 0 0"]), kept);
    assert_eq!(saved_after(osc, &["/listener/ypr 33 0 0"; 20]), kept);
    assert!(saved_after(osc, &["/listener/position 0.5 0 0"]).contains("position = [0.5, 0, 0]"));

    write_steady(&folder, 2, 1);
    folder.write("eq.txt", "Preamp: -3 dB\n");
    let more = "--set output.gain_db=-6 --set output.headphone_eq=eq.txt";
    let said =
        folder.run(&format!("earfield render in.wav out.wav --config scene.toml {more}")).err;
    for words in [
        "listener.ypr is [",
        "listener.position is [0.5, 0.0, 0.0]",
        "output.gain_db is -6 dB",
        "headphone_eq is eq.txt",
    ] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn a_muted_input_is_silent_at_once_and_climbs_back_unless_its_own_switch_lets_it_in() {
    let folder = Folder::new();
    write_steady(&folder, 6, 7);
    let render = |score: &str| {
        folder.write("a.score", score);
        let arguments = "--layout stereo --room anechoic --score a.score";
        levels(&folder.render("in.wav", arguments).channels[0])
    };
    let (whole, mutes) = (render(""), "0 /input/*/mute 1\n");
    let switched = render(&format!("{mutes}1 /input/*/mute 0\n2 /input/4/solo 1"));
    assert!(switched[..85].iter().all(|db| *db < -150.0));
    // Stereo has no speaker for the LFE channel.
    assert!((switched[110] - whole[110]).abs() < 0.01 && switched[230] < -100.0);
    let released = render(&format!("{mutes}1 /layout/load 7.1"));
    assert!(released[110] < whole[110] - 30.0 && excess_db(&released[110..], released[110]) < 0.5);
    assert!((released[600] - whole[600]).abs() < 3.0);
}
