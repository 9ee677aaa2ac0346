//! Measured rooms and floor plans, through files and live.

use crate::harness::{Daemon, Folder, Wav, level_db, noise, wait_until};

/// The difference of two renderings against the first, at the delay that makes it least.
fn error_db(expected: &Wav, found: &Wav) -> f64 {
    let error = |shift: usize, frames: usize| {
        let ears = expected.channels.iter().zip(&found.channels);
        let each = ears.flat_map(|(a, b)| a[64..].iter().zip(&b[shift..]).take(frames));
        level_db(&each.map(|(a, b)| a - b).collect::<Vec<_>>())
    };
    let shift = (0..128).min_by(|a, b| error(*a, 2000).total_cmp(&error(*b, 2000))).unwrap();
    error(shift, usize::MAX) - level_db(&expected.channels.concat())
}

fn mix(folder: &Folder, lfe: bool) {
    let channel = |seed| if (seed == 3) == lfe { noise(9600, seed) } else { Vec::new() };
    folder.write_wav("in.wav", 48_000, &(0..8).map(channel).collect::<Vec<_>>());
}

#[test]
fn a_room_that_ir_wrote_sounds_the_same_when_it_is_read_back() {
    let folder = Folder::new();
    folder.run("earfield ir room.wav --format hesuvi");
    folder.run("earfield ir room.sofa --layout 7.1 --yaw-step 120");
    mix(&folder, false);
    for (file, head) in [("room.wav", ""), ("room.sofa", "--set listener.ypr=[-120,0,0]")] {
        let measured = folder.render("in.wav", &format!("--room {file} {head}"));
        let error_db = error_db(&folder.render("in.wav", head), &measured);
        println!("{file}: the error is {error_db:.0} dB");
        assert!(error_db < -90.0);
    }
    mix(&folder, true);
    let [simulated, measured] = ["", "--room room.wav"].map(|room| folder.render("in.wav", room));
    let lfe_db = level_db(&measured.channels[0][..9600]) - level_db(&simulated.channels[0][..9600]);
    println!("LFE is at {lfe_db:+.1} dB");
    assert!(lfe_db.abs() < 1.0);
}

#[test]
fn each_speaker_plays_its_own_channels_of_a_hesuvi_file_at_any_rate_and_scale() {
    let folder = Folder::new();
    // Channel n is an impulse after n + 1 ms, far too loud.
    let impulse = |n: usize| [vec![0.0; 48 * n], vec![3000.0]].concat();
    folder.write_wav("hesuvi.wav", 48_000, &(0..14).map(impulse).collect::<Vec<_>>());
    let peaks = |arguments: &str, millisecond: usize| {
        folder.run(&format!("earfield ir out.wav --room hesuvi.wav {arguments}"));
        let ears = folder.wav("out.wav").channels;
        assert!((0.2..0.5).contains(&(ears[0].iter().sum::<f32>())));
        let peak =
            |ear: &Vec<f32>| (0..ear.len()).max_by(|&a, &b| ear[a].total_cmp(&ear[b])).unwrap();
        ears.iter().map(|ear| (peak(ear) + 8 - peak(&ears[0])) / millisecond).collect::<Vec<_>>()
    };
    let all = peaks("--layout 7.1", 48);
    assert_eq!([&all[..6], &all[8..]].concat(), [0, 1, 8, 7, 6, 13, 2, 3, 10, 9, 4, 5, 12, 11]);
    assert_eq!(peaks("--layout 5.0 --rate 96000", 96)[6..], [2, 3, 10, 9]);
    assert_eq!(peaks("--layout quad", 48), [0, 1, 8, 7, 4, 5, 12, 11]);
}

#[test]
fn a_room_that_cannot_be_played_says_why() {
    let folder = Folder::new();
    folder.write_wav("hesuvi.wav", 48_000, &vec![vec![0.2]; 14]);
    folder.write_wav("silent.wav", 48_000, &vec![vec![0.0]; 14]);
    folder.write_wav("nan.wav", 48_000, &vec![vec![f32::NAN]; 14]);
    folder.write_wav("five.wav", 48_000, &vec![vec![0.2]; 5]);
    let plan = "--set room.plan=[0,0,8,0,8,3,4,3,4,7,0,7]";
    let cases: [(&str, &[_]); 11] = [
        (
            "check --room hesuvi.wav --layout 7.1.4",
            &["\"Ltf\" has no measured response", "Lss 90/0"],
        ),
        (
            "check --room hesuvi.wav --set input.format=objects --set objects.panner=direct",
            &["where its speakers stood"],
        ),
        ("check --room silent.wav", &["silent.wav", "only silence"]),
        ("check --room nan.wav", &["nan.wav", "not a finite number"]),
        ("check --room five.wav", &["five.wav", "5 channels", "14 of HeSuVi"]),
        ("check --room gone.sofa", &["gone.sofa", "No such file"]),
        ("ir out.wav --format hesuvi --layout stereo", &["a speaker for C"]),
        ("ir out.wav --yaw-step 10", &["only SOFA"]),
        (
            &format!("check {plan} --set room.origin=[6,5,1]"),
            &["room.origin is 2.00 m beyond wall 3"],
        ),
        (&format!("check {plan} --set room.plan_walls=[0.1,0.2]"), &["2 materials", "6 walls"]),
        ("check --set room.plan=[0,0,4,4,4,0,0,4]", &["walls 1 and 3 cross"]),
    ];
    cases
        .iter()
        .for_each(|(arguments, words)| folder.refused(&format!("earfield {arguments}"), 2, words));
}

#[test]
fn rooms_of_every_kind_are_swapped_and_saved_while_it_plays() {
    let folder = Folder::new();
    folder.run("earfield ir room.sofa --room anechoic --yaw-step 60 --at 0,0,0 --at 0,0.2,0");
    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1), vec![]]);
    folder.write("my.toml", "[snapshots.cinema]\nroom.preset = 'cinema'\n");
    let daemon = Daemon::start(&folder, "--backend null --config my.toml --play in.wav");
    daemon.osc.send("/room/load room.sofa");
    assert!(daemon.osc.text("/room/measured").ends_with("room.sofa"));
    for (yaw, balance_db) in [(120, -6.0), (-60, 6.0)] {
        daemon.osc.send(&format!("/listener/ypr {yaw} 0 0"));
        daemon.osc.send(&format!("/listener/position 0 {} 0", f64::from(yaw) / 1000.0));
        daemon.wait_for_balance(balance_db);
    }
    for (line, why) in
        [("/layout/load 5.1", "no measured response"), ("/speaker/L/aed 0 0 1", "stood")]
    {
        daemon.osc.send(line);
        assert!(daemon.osc.error().contains(why));
    }
    daemon.osc.send("/snapshot/recall cinema");
    assert_eq!(daemon.osc.text("/room/measured"), "");

    daemon.osc.send("/room/load studio");
    daemon.osc.send("/room/plan 0 0 8 0 8 3 4 3 4 7 0 7");
    daemon.osc.send("/room/plan_walls glass 0.5 wood wood wood wood");
    daemon.osc.send("/room/origin 2 1.5 1.2");
    daemon.osc.send("/listener/position 4 2.5 0");
    assert_eq!(daemon.osc.numbers("/listener/position"), [4.0, 1.4, 0.0]);
    daemon.osc.send("/config/save");
    wait_until("it is saved", || folder.read("my.toml").contains("[8, 3], [4, 3]"));
    assert!(folder.read("my.toml").contains("plan_walls = [\"glass\", 0.5, \"wood\","));
    assert_eq!(
        folder.json("check --config my.toml")["room"]["plan"][4],
        serde_json::json!([4.0, 7.0])
    );
}
