//! Head trackers on a running daemon: over MIDI, and on an address that earfield does not know.

use crate::harness::{Daemon, Folder, Jackd, noise, wait_until};

#[test]
fn midi_ports_appear_only_when_asked_for_and_their_connections_outlast_the_server() {
    let jackd = Jackd::start(48_000, 512);
    let folder = &jackd.folder;
    let mut plain = Daemon::start(folder, "");
    assert!(!folder.run("jack_lsp").out.contains("midi"));
    plain.stop();

    let _daemon = Daemon::start(folder, "--midi-tracker supperware");
    // With the output looped back, both ports have a connection and no other client is needed.
    jackd.connect("earfield:midi_out", "earfield:midi_in");
    let hears_the_start_message = || {
        let _dump = folder.spawn(&mut folder.command("stdbuf -oL jack_midi_dump dump"), "dump");
        jackd.wait_for_port("dump:input");
        jackd.connect("earfield:midi_out", "dump:input");
        wait_until("the tracker is started", || {
            folder.read("dump.out").contains("f0 00 21 42 00 00 28 01 05 03 40 f7")
        });
    };
    hears_the_start_message();
    jackd.end("TERM");
    jackd.restart(48_000, 512);
    wait_until("the connection is back", || {
        jackd.about("-c", "earfield:midi_in") == ["earfield:midi_out"]
    });
    hears_the_start_message();
}

#[test]
fn a_midi_tracker_without_jack_is_refused() {
    for backend in ["null", "auto"] {
        let line =
            format!("earfield run --osc 0 --web off --backend {backend} --midi-tracker supperware");
        let code = if backend == "null" { 2 } else { 1 };
        Folder::new().refused(&line, code, &["--midi-tracker needs JACK"]);
    }
}

#[test]
fn the_log_says_how_to_use_an_unknown_stream_and_its_adoption_replays_from_a_score() {
    let folder = Folder::new();
    let mut daemon = Daemon::start(&folder, "--backend null --log-score take.score");
    wait_until("the stream is adopted", || {
        (0..5).for_each(|_| daemon.osc.send("/imu 0 0 100"));
        daemon.osc.send("/tracker/calibrate ahead");
        daemon.osc.drain().iter().any(|reply| reply.addr == "/tracker/calibrate")
    });
    assert!(
        daemon.log().contains("/imu: this unknown address streams what looks like three angles")
    );
    for (reading, step) in [("0 0 55", "left"), ("-40 0 100", "up")] {
        daemon.osc.send(&format!("/imu {reading}"));
        daemon.osc.send(&format!("/tracker/calibrate {step}"));
        daemon.osc.expect("/tracker/calibrate");
    }
    daemon.osc.send("/imu 0 0 10");
    assert_eq!(daemon.osc.numbers("/listener/ypr"), [90.0, 0.0, 0.0]);
    daemon.stop();

    let score = folder.read("take.score");
    let at_once = score.lines().map(|line| format!("0 {}\n", line.split_once(' ').unwrap().1));
    folder.write("take.score", at_once.collect::<String>());
    folder.write_wav("in.wav", 48_000, &[noise(24_000, 1)]);
    folder.run("earfield render in.wav ears.wav --layout mono --room anechoic --score take.score");
    assert!(folder.wav("ears.wav").balance_db(0.2, 0.5) < -6.0);
}
