//! The daemon under bad input, floods and signals. All traffic is on loopback, and bounded.

use rosc::{OscBundle, OscPacket, OscTime};
use std::time::{Duration, Instant};

use crate::harness::{Daemon, Folder, Jackd, level_db, message, noise};

#[test]
fn bad_packets_are_refused_and_change_nothing() {
    let jackd = Jackd::start(48_000, 512);
    let daemon = Daemon::start(&jackd.folder, "--set listener.ypr=[10,20,30]");
    let osc = &daemon.osc;
    let state = || {
        ["/*/*", "/speaker/*/*"].iter().for_each(|pattern| osc.send(pattern));
        osc.drain()
    };
    let before = state();
    assert!(before.len() > 50);
    let bad = [
        "/listener/ypr NaN 0 0",
        "/listener/position 0 inf 0",
        "/listener/quaternion 0 0 0 0",
        "/xyzquat 1 1 0 0 0 0 0",
        "/listener/ypr 1 2",
        "/listener/yaw left",
        "/output/gain_db inf",
        "/output/gain_db 100",
        "/speaker/L/gain_db NaN",
        "/speaker/L/aed 0 0 -1",
        "/speaker/R/mute 0.5",
        "/layout/radius 50",
        "/layout/load 6.2",
    ];
    for line in bad {
        osc.send(line);
        assert_eq!(osc.expect("/error")[0], line.split(' ').next().unwrap().into());
    }
    let bundle = |content| OscPacket::Bundle(OscBundle { timetag: OscTime::from((0, 1)), content });
    let whole = rosc::encoder::encode(&bundle(vec![
        message("/listener/yaw 1"),
        message("/listener/pitch 2"),
    ]))
    .unwrap();
    let plain = rosc::encoder::encode(&message("/listener/ypr 1 2 3")).unwrap();
    for packet in [
        &plain[..0],
        &plain[..9],
        &plain[..20],
        &plain[..plain.len() - 4],
        &whole[..12],
        &whole[..whole.len() - 4],
    ] {
        osc.0.send(packet).unwrap();
        assert!(osc.error().contains("cut short"));
    }
    osc.send_packet(&(0..17).fold(message("/listener/yaw 1"), |inner, _| bundle(vec![inner])));
    assert!(osc.error().contains("limit of 16"));
    assert_eq!(state(), before);
}

#[test]
fn nan_in_an_input_does_not_poison_the_room() {
    let jackd = Jackd::start(48_000, 512);
    let mut input = noise(24_000, 1);
    (input[100], input[200]) = (f32::NAN, f32::INFINITY);
    jackd.folder.write_wav("in.wav", 48_000, &[input]);
    let mut daemon = Daemon::start(&jackd.folder, "--play in.wav --record ears.wav");
    daemon.record_for("ears.wav", 1.5);
    daemon.stop();
    let left = &jackd.folder.wav("ears.wav").channels[0];
    assert!(left.iter().all(|x| x.abs() < 0.2) && level_db(&left[48_000..60_000]) > -45.0);
    assert!(daemon.log().contains("NaN or infinite"));
}

#[test]
fn a_flood_of_poses_builds_no_backlog_and_no_memory() {
    let jackd = Jackd::start(48_000, 512);
    jackd.folder.write_wav("in.wav", 48_000, &[noise(48_000, 1)]);
    let daemon = Daemon::start(&jackd.folder, "--play in.wav --room anechoic --record ears.wav");
    let kilobytes = || {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", daemon.process.id())).unwrap();
        status
            .split("RssAnon:")
            .nth(1)
            .unwrap()
            .split_whitespace()
            .next()
            .unwrap()
            .parse::<i64>()
            .unwrap()
    };
    let flood = |seconds: u32| {
        let start = Instant::now();
        for burst in 0..1000 * seconds {
            (0..20).for_each(|n| daemon.osc.send(&format!("/listener/ypr {} 0 0", -60 - n)));
            std::thread::sleep(
                (start + Duration::from_millis(burst.into()))
                    .saturating_duration_since(Instant::now()),
            );
        }
    };
    // The recorder's ring takes its memory as it first goes round.
    flood(8);
    let before = kilobytes();
    flood(5);
    // Repeated, since the system may drop a packet in a flood.
    let flood_ended = daemon.recorded("ears.wav");
    for _ in 0..3 {
        daemon.osc.send("/listener/ypr 90 0 0");
        std::thread::sleep(Duration::from_millis(20));
    }
    daemon.record_for("ears.wav", 1.0);
    let grown = kilobytes() - before;
    let ears = jackd.folder.wav("ears.wav");
    // By the sound's own clock: a backlog of 260,000 poses would take far longer to play out.
    let lag = (0..90)
        .map(|n| f64::from(n) / 100.0)
        .find(|at| ears.balance_db(flood_ended + at, flood_ended + at + 0.01) < -6.0);
    println!(
        "memory grew by {grown} kB, and the last pose is {lag:?} s into what was not yet on disk"
    );
    assert!(ears.balance_db(flood_ended - 1.0, flood_ended) > 6.0);
    assert!(grown < 1000 && lag.is_some_and(|seconds| seconds < 0.5));
}

#[test]
fn error_replies_and_the_log_are_rate_limited() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --room anechoic");
    let (start, mut replies) = (Instant::now(), 0);
    for _ in 0..20 {
        (0..50).for_each(|_| daemon.osc.send("/listener/yaw wrong"));
        replies += daemon.osc.drain().len();
    }
    let seconds = start.elapsed().as_secs() as usize + 1;
    assert!((40..=40 + 20 * seconds).contains(&replies), "{replies}");
    assert!((20..=20 + seconds).contains(&daemon.log().matches("error:").count()));
    daemon.osc.send("/error answering this would never end");
    assert!(daemon.osc.drain().is_empty());
}

#[test]
fn osc_names_files_only_inside_the_allowed_folders() {
    let folder = Folder::new();
    for name in ["work/scene.toml", "work/rigs/a.toml", "shared/b.toml", "secret/c.toml"] {
        folder.write(name, "layout.preset = 'quad'\n");
    }
    std::os::unix::fs::symlink(folder.path("secret"), folder.path("work/link")).unwrap();
    std::os::unix::fs::symlink(folder.path("secret/new.toml"), folder.path("work/dangling.toml"))
        .unwrap();
    let daemon = Daemon::start(&folder, "--backend null --config work/scene.toml --allow shared");
    for name in ["rigs/a.toml", "b.toml", "../shared/b.toml"] {
        daemon.osc.send(&format!("/layout/load {name}"));
        assert!(daemon.osc.text("/layout/file").ends_with(name.trim_start_matches("..")));
    }
    let absolute = folder.path("secret/c.toml").display().to_string();
    for address in
        ["/layout/load", "/layout/file", "/hrtf/load", "/hrtf/file", "/config/load", "/config/save"]
    {
        for name in ["../secret/c.toml", "../secret/none.toml", "~/secret/c.toml", &absolute] {
            daemon.osc.send(&format!("{address} {name}"));
            assert!(
                daemon.osc.error().contains("not in a folder that OSC may use"),
                "{address} {name}"
            );
        }
    }
    daemon.osc.send("/config/load link/c.toml");
    assert!(daemon.osc.error().contains("not in a folder"));
    daemon.osc.send("/config/save dangling.toml");
    daemon.osc.drain();
    assert_eq!(std::fs::read_dir(folder.path("secret")).unwrap().count(), 1);
    assert_eq!(folder.read("secret/c.toml"), "layout.preset = 'quad'\n");
}

#[test]
fn a_signal_or_a_kill_leaves_a_playable_recording() {
    let jackd = Jackd::start(48_000, 512);
    let folder = &jackd.folder;
    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1)]);
    // The kill comes last, since the server waits a long time for a client that vanishes.
    for signal in ["INT", "TERM", "HUP", "KILL"] {
        let mut daemon = Daemon::start(folder, &format!("--play in.wav --record {signal}.wav"));
        let seconds = daemon.record_for(&format!("{signal}.wav"), 0.6);
        daemon.process.signal(signal);
        assert_eq!(daemon.process.wait(), Some(0).filter(|_| signal != "KILL"));
        let ears = folder.wav(&format!("{signal}.wav"));
        assert!(
            ears.frames() as f64 > (seconds - 0.1) * 48_000.0
                && level_db(&ears.channels[1][..24_000]) > -45.0
        );
    }
}

#[test]
fn a_port_in_use_is_a_clear_error_that_costs_no_recording() {
    let (folder, taken) = (Folder::new(), std::net::UdpSocket::bind("127.0.0.1:0").unwrap());
    let port = taken.local_addr().unwrap().port();
    folder.write("take.wav", "an earlier take");
    folder.refused(
        &format!("earfield run --backend null --osc {port} --record take.wav"),
        1,
        &[&format!("{port} is in use"), "--osc"],
    );
    assert_eq!(folder.read("take.wav"), "an earlier take");
}
