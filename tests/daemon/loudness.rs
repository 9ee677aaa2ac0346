//! `/loudness`, against ffmpeg's `ebur128` filter and the standard's weights.

use crate::harness::*;

/// Momentary, short-term and integrated LUFS at the end of a file, and its true peak.
fn by_ffmpeg(folder: &Folder, name: &str, layout: &str) -> [f32; 4] {
    let filter = "ebur128=peak=true:metadata=1,ametadata=print:file=-";
    let line = format!("ffmpeg -v error -channel_layout {layout} -i {name} -af {filter} -f null -");
    let printed = folder.run(&line).out;
    let last = |key: &str| -> f32 {
        let (_, rest) = printed.rsplit_once(&format!("r128.{key}=")).unwrap();
        rest.lines().next().unwrap().parse().unwrap()
    };
    [last("M"), last("S"), last("I"), 20.0 * last("true_peak").log10()]
}

/// Noise with little treble, as music has, that repeats every tenth of a second.
fn murmur(seed: u64, gain: f32) -> Vec<f32> {
    let (noise, mut states) = (noise(4800, seed).repeat(2), [0.0; 2]);
    let smooth = |x: &f32| {
        states[0] += 0.4 * (gain * x - states[0]);
        states[1] += 0.4 * (states[0] - states[1]);
        states[1]
    };
    noise.iter().map(smooth).skip(4800).collect()
}

/// Plays a file that ends in silence once from its start, and returns what `/loudness` then says.
fn play_once(daemon: &Daemon, sounding_seconds: f32) -> Vec<f32> {
    let osc = &daemon.osc;
    osc.send("/transport/stop");
    osc.send("/transport/seek 0");
    wait_until("it is silent", || osc.numbers("/loudness")[0] == -120.0);
    osc.send("/loudness/reset");
    wait_until("it is reset", || osc.numbers("/loudness") == [-120.0; 4]);
    osc.send("/transport/play");
    wait_until("it has played", || osc.numbers("/transport/position")[0] > sounding_seconds + 0.8);
    osc.send("/transport/stop");
    osc.numbers("/loudness")
}

#[test]
fn the_integrated_loudness_and_the_true_peak_of_a_film_are_ffmpegs_whatever_the_monitoring() {
    let folder = Folder::new();
    // Loud and quiet passages for the gates, and a burst whose samples miss its crests by 3 dB.
    let tenths = [(3, 0.0), (20, 4.0), (12, 0.3), (5, 0.0), (20, 2.0), (100, 0.0)];
    let channel = |seed: u64| {
        let passages = tenths.iter().flat_map(|&(count, gain)| murmur(seed, gain).repeat(count));
        passages.collect::<Vec<_>>()
    };
    let mut channels: Vec<_> = (0..6).map(channel).collect();
    for n in 0..960 {
        let swell = (std::f32::consts::PI * n as f32 / 960.0).sin().powi(2);
        channels[4][180_000 + n] += 0.6 * swell * [1.0, 1.0, -1.0, -1.0][n % 4];
    }
    folder.write_wav("film.wav", 48_000, &channels);
    let expected = by_ffmpeg(&folder, "film.wav", "5.1(side)");
    let monitoring = "--layout stereo --room anechoic --set output.gain_db=-20";
    let daemon = Daemon::start(&folder, &format!("--backend null --play film.wav {monitoring}"));
    daemon.osc.send("/input/1/solo 1");
    let found = play_once(&daemon, 6.0);
    println!("earfield {found:?}, ffmpeg {expected:?}");
    assert!((found[2] - expected[2]).abs() < 0.1 && (found[3] - expected[3]).abs() < 0.1);
    assert!(expected[3] > -2.0);
}

#[test]
fn a_subscriber_gets_ffmpegs_momentary_and_short_term_loudness_of_a_steady_mix() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[murmur(1, 3.0).repeat(50), murmur(2, 1.0).repeat(50)]);
    let expected = by_ffmpeg(&folder, "in.wav", "stereo");
    let daemon = Daemon::start(&folder, "--backend null --room anechoic --play in.wav");
    let (listener, mut found) = (Osc::to(daemon.port), Vec::new());
    listener.send("/subscribe");
    wait_until("the windows are full", || {
        found = numbers(&listener.expect("/loudness"));
        (found[0] - found[1]).abs() < 0.01 && found[0] > -100.0
    });
    println!("earfield {found:?}, ffmpeg {expected:?}");
    assert!(found.iter().zip(expected).all(|(own, other)| (own - other).abs() < 0.1));
}

/// ffmpeg also weighs rear and upper rear channels by 1.41, which BS.1770 has not done since 2015.
#[test]
fn in_7_1_4_only_the_sides_count_more_and_the_lfe_not_at_all() {
    let folder = Folder::new();
    // Each channel has another power, so that no two weights can be exchanged unseen.
    let gains: Vec<_> = (0..12).map(|n| 0.8f32.powi((n + 9) % 12)).collect();
    let channels: Vec<_> = gains.iter().map(|gain| murmur(1, *gain).repeat(50)).collect();
    folder.write_wav("in.wav", 48_000, &channels);
    folder.write_wav("one.wav", 48_000, &[murmur(1, 1.0).repeat(50), Vec::new()]);
    let weights = [1.0, 1.0, 1.0, 0.0, 1.41, 1.41, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
    let power: f32 = gains.iter().zip(weights).map(|(gain, weight)| weight * gain * gain).sum();
    let expected = by_ffmpeg(&folder, "one.wav", "stereo")[0] + 10.0 * power.log10();
    let daemon = Daemon::start(&folder, "--backend null --room anechoic --play in.wav");
    for layout in ["7.1.4", "5.1"] {
        daemon.osc.send(&format!("/layout/load {layout}"));
        daemon.osc.send("/loudness/reset");
        wait_until("it is right", || {
            daemon.osc.numbers("/loudness")[..2].iter().all(|lufs| (lufs - expected).abs() < 0.01)
        });
    }
}

#[test]
fn a_master_measures_as_earfield_check_says_of_its_5_1_rendering() {
    let folder = Folder::new();
    let track = |seed| [vec![0.0; 9600], murmur(seed, 1.0).repeat(18), vec![0.0; 480_000]].concat();
    folder.write_master("master.wav", master_xml(), &(0..13).map(track).collect::<Vec<_>>());
    let file = &folder.json("check master.wav")["file"];
    let expected = ["loudness_lufs", "true_peak_db"].map(|key| file[key].as_f64().unwrap() as f32);
    let daemon = Daemon::start(&folder, "--backend null --room anechoic --play master.wav");
    daemon.osc.send("/object/1/mute 1");
    let found = play_once(&daemon, 2.0);
    println!("live {found:?}, check {expected:?}");
    assert!((found[2] - expected[0]).abs() < 0.15 && (found[3] - expected[1]).abs() < 0.2);
}
