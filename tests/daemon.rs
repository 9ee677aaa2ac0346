//! The daemon's controls, on the null back end.

mod abx;
mod loudness;
mod transport;

use rosc::{OscBundle, OscPacket};
use std::time::{Duration, SystemTime};

use crate::harness::{Daemon, Folder, Osc, level_db, message, noise, numbers, tone, wait_until};

#[test]
fn a_subscriber_hears_changes_meters_status_and_errors_until_it_leaves() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --room anechoic --web off");
    let (sender, listener) = (Osc::to(daemon.port), Osc::to(daemon.port));
    sender.send(&format!("/subscribe {}", listener.port()));
    assert_eq!(listener.expect("/status")[0], "null".into());
    daemon.osc.send("/SceneRotator/yaw 30");
    assert_eq!(numbers(&listener.expect("/listener/ypr")), [-30.0, 0.0, 0.0]);
    daemon.osc.send("/layout/load 2.1");
    assert_eq!(listener.expect("/layout/speakers"), ["L".into(), "R".into(), "LFE".into()]);
    assert_eq!(numbers(&listener.expect("/meters")), [-120.0, -120.0, 0.0, -120.0, -120.0, -120.0]);
    // As Max does it: asking from one socket, and hearing on another.
    sender.send("/room/order");
    assert_eq!(numbers(&listener.expect("/room/order")), [2.0]);
    daemon.osc.send("/room/lod hall");
    assert!(listener.error().contains("/room/load"));

    listener.send("/unsubscribe");
    listener.drain();
    assert!(listener.receive(Duration::from_millis(300)).is_none());
}

#[test]
fn a_bundle_waits_for_its_time() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --room anechoic");
    let bundle = |due: SystemTime| {
        OscPacket::Bundle(OscBundle {
            timetag: due.try_into().unwrap(),
            content: vec![message("/listener/yaw 40"), message("/listener/yaw")],
        })
    };
    let due = SystemTime::now() + Duration::from_millis(400);
    daemon.osc.send_packet(&bundle(due));
    assert_eq!(numbers(&daemon.osc.expect("/listener/yaw")), [40.0]);
    assert!(SystemTime::now() >= due);
    daemon.osc.send_packet(&bundle(due + Duration::from_secs(3600)));
    assert!(daemon.osc.error().contains("clock"));
}

#[test]
fn opentrack_moves_the_listener_from_its_own_port() {
    let folder = Folder::new();
    let daemon =
        Daemon::start(&folder, "--backend null --opentrack 0 --set tracker.invert_pitch=true");
    let packet: Vec<_> =
        [10f64, 20.0, 30.0, 40.0, 5.0, 6.0].iter().flat_map(|x| x.to_le_bytes()).collect();
    let tracker = Osc::to(daemon.port_for("OpenTrack"));
    tracker.0.send(&packet[..47]).unwrap();
    tracker.0.send(&packet).unwrap();
    wait_until("it turns", || daemon.osc.numbers("/listener/ypr") == [-40.0, -5.0, -6.0]);
    assert_eq!(daemon.osc.numbers("/listener/position"), [-0.3, 0.1, 0.2]);
    assert!(daemon.log().contains("48 bytes, not 47"));
}

#[test]
fn the_transport_loops_stops_and_seeks_without_a_click_at_another_rate() {
    let folder = Folder::new();
    let tone = |second: usize| {
        (0..88_200).map(move |n| (n as f32 / 44_100.0 - second as f32).clamp(0.0, 1.0))
    };
    // A second of 300 Hz on the left, then one on the right, each swelling and fading.
    let swell = |t: f32| {
        0.3 * (std::f32::consts::PI * t).sin().powi(2) * (std::f32::consts::TAU * 300.0 * t).sin()
    };
    folder.write_wav(
        "in.wav",
        44_100,
        &[tone(0).map(swell).collect(), tone(1).map(swell).collect()],
    );
    let mut daemon =
        Daemon::start(&folder, "--backend null --room anechoic --play in.wav --record ears.wav");
    let (osc, place) = (&daemon.osc, |osc: &Osc| osc.numbers("/transport/position"));
    daemon.record_for("ears.wav", 2.3);
    wait_until("it is in the middle of a swell", || (0.4..0.6).contains(&(place(osc)[0] % 1.0)));
    osc.send("/transport/stop");
    wait_until("it is silent", || osc.numbers("/meters")[0] == -120.0);
    osc.send("/transport/seek 1.5");
    daemon.record_for("ears.wav", 0.2);
    assert_eq!(place(osc), [1.5, 0.0]);
    let resumed = daemon.recorded("ears.wav");
    osc.send("/transport/play");
    daemon.record_for("ears.wav", 0.8);
    for seconds in [0.5, 1.4, 0.45] {
        osc.send(&format!("/transport/seek {seconds}"));
        daemon.record_for("ears.wav", 0.1);
    }
    osc.send("/transport/seek 2");
    assert!(osc.error().contains("only 2.000 s"));
    daemon.stop();

    let ears = folder.wav("ears.wav");
    assert!(
        ears.balance_db(0.2, 0.8) > 1.0
            && ears.balance_db(1.2, 1.8) < -1.0
            && ears.balance_db(2.1, 2.3) > 1.0
    );
    let sounds = resumed
        + ears.channels[1][(resumed * 48_000.0) as usize..]
            .iter()
            .position(|x| x.abs() > 1e-3)
            .unwrap() as f64
            / 48_000.0;
    assert!(ears.balance_db(sounds, sounds + 0.3) < -1.0);
    // The tone alone bends by up to 1e-4 a sample, and a cut in it by up to 0.06.
    let bend =
        ears.channels[0].windows(3).map(|x| (x[0] + x[2] - 2.0 * x[1]).abs()).fold(0.0, f32::max);
    assert!(bend < 3e-4, "{bend}");
}

#[test]
fn mute_dim_solo_and_the_noise_are_heard() {
    let folder = Folder::new();
    // So low that the head makes no difference to it.
    let bass = |peak: f32| tone(0, 4800).iter().map(|x| 10.0 * peak * x).collect();
    folder.write_wav("in.wav", 48_000, &[bass(0.5), bass(0.25)]);
    let daemon = Daemon::start(
        &folder,
        "--backend null --room anechoic --play in.wav --set hrtf.eq=diffuse",
    );
    let settles = |line: &str, gain: f32| {
        daemon.osc.send(line);
        wait_until(line, || {
            let meters = daemon.osc.numbers("/meters");
            ((meters[0] + meters[1]) / 2.0 - (20.0 * (0.2 * gain).log10()).max(-120.0)).abs() < 0.5
        });
    };
    settles("/output/dim 1", 0.075);
    assert_eq!(
        daemon.osc.numbers("/meters")[3..].iter().map(|db| db.round()).collect::<Vec<_>>(),
        [-6.0, -12.0]
    );
    settles("/speaker/R/solo 1", 0.025);
    settles("/output/dim 0", 0.25);
    settles("/output/mute 1", 0.0);
    settles("/output/mute 0", 0.25);
    settles("/output/noise 1", 0.0);
    daemon.wait_for_balance(-3.0);
}

#[test]
fn a_logged_score_renders_what_was_recorded() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(1_440_000, 1), noise(1_440_000, 2)]);
    folder.write("rigs/wide.toml", "[layout]\nspeakers = [{ azimuth = 80 }, { azimuth = -10 }]");
    let mut daemon = Daemon::start(
        &folder,
        "--backend null --play in.wav --record ears.wav --log-score take.score --allow rigs",
    );
    let lines = [
        "/ypr 70 10 0",
        "/layout/load wide.toml",
        "/nothing",
        "/speaker/1/gain_db -9.5",
        "/hrtf/eq none",
        "/listener/yaw",
        "/xyz 1 0 0",
    ];
    for line in lines {
        daemon.osc.send(line);
        daemon.osc.drain();
        daemon.record_for("ears.wav", 0.3);
    }
    let end = daemon.record_for("ears.wav", 1.5);
    daemon.stop();
    assert_eq!(folder.read("take.score").lines().count(), 5);

    // Live output has a DC filter, which a file does not.
    folder.run("earfield render in.wav replay.wav --score take.score");
    folder.run(
        "ffmpeg -v error -i replay.wav -af highpass=f=2:p=1:r=f64 -c:a pcm_f32le filtered.wav",
    );
    let (live, replay) = (folder.wav("ears.wav"), folder.wav("filtered.wav"));
    // Live there is the limiter's look-ahead too, which a file leaves out.
    let last = (end * 48_000.0) as usize - 24_100..(end * 48_000.0) as usize - 100;
    let difference: Vec<_> =
        last.clone().map(|n| live.channels[0][n + 24] - replay.channels[0][n]).collect();
    assert!(level_db(&difference) < level_db(&replay.channels[0][last]) - 60.0);
    let turn: f64 = folder.read("take.score").split(' ').next().unwrap().parse().unwrap();
    assert!(
        (live.balance_db(turn + 0.05, turn + 0.2) - replay.balance_db(turn + 0.05, turn + 0.2))
            .abs()
            < 0.5
    );
}
