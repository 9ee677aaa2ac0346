//! The cpal back end, on real ALSA devices: JACK's plug-in.

use crate::harness::{Daemon, Folder, Jackd, level_db, noise, wait_until};

const DEVICES: &str = r#"
defaults.namehint.showall on
pcm.phones { type jack name phones playback_ports { 0 system:playback_1 1 system:playback_2 } hint.description "Phones" }
pcm.desk { type jack name desk capture_ports { 0 system:capture_1 1 system:capture_2 } hint.description "Desk" }
pcm.default "phones"
"#;

#[test]
fn sound_goes_from_one_device_to_another_on_the_right_channels() {
    let jackd = Jackd::start(48_000, 256);
    jackd.folder.write("alsa.conf", DEVICES);
    let listed: serde_json::Value =
        serde_json::from_str(&jackd.folder.run("earfield list devices --json").out).unwrap();
    let phones =
        listed.as_array().unwrap().iter().find(|device| device["name"] == "phones").unwrap();
    assert_eq!((&phones["description"], &phones["output"]), (&"Phones".into(), &true.into()));

    let (_beeper, beeps) = jackd.beeper();
    let mut daemon = Daemon::start(
        &jackd.folder,
        "--room anechoic --input-device Desk --output-device phones --period 1024",
    );
    assert!(daemon.log().contains(r#"cpal from 2 channels of "desk" to "phones" at 48000 Hz"#));
    jackd.wait_for_port("desk:in_001");
    jackd.connect(beeps, "desk:in_001");
    daemon.wait_for_balance(-3.0);
    let ears = "phones:out_000 phones:out_001";
    let heard = jackd.listen(ears);
    assert!(heard.balance_db(0.0, 1.0) < -3.0 && level_db(&heard.channels[1]) > -35.0);
    daemon.osc.send("/listener/ypr -120 0 0");
    wait_until("it is on the left", || jackd.listen(ears).balance_db(0.0, 1.0) > 3.0);
    daemon.stop();
}

#[test]
fn auto_takes_cpal_when_there_is_no_jack_and_says_so() {
    let folder = Folder::new();
    folder.refused(
        "earfield run --osc 0 --web off",
        1,
        &["no JACK server", "no sound device", "--backend null"],
    );
    folder.refused(
        "earfield run --osc 0 --web off --output-device nowhere",
        2,
        &["nowhere", "list devices"],
    );
    folder.write("alsa.conf", "pcm.default { type null }");
    let mut daemon = Daemon::start(&folder, "--room anechoic");
    assert!(daemon.log().contains("no JACK server is running, so cpal is used"));
    assert_eq!(daemon.osc.text("/status"), "cpal");
    daemon.stop();
}

#[test]
fn a_device_that_goes_away_is_opened_again() {
    let jackd = Jackd::start(48_000, 256);
    jackd.folder.write("alsa.conf", DEVICES);
    jackd.folder.write_wav("in.wav", 48_000, &[noise(48_000, 1), vec![]]);
    let mut daemon = Daemon::start(&jackd.folder, "--backend cpal --room anechoic --play in.wav");
    daemon.wait_for_balance(3.0);
    jackd.end("TERM");
    wait_until("it notices", || daemon.osc.text("/status") == "none");
    jackd.restart(44_100, 256);
    wait_until("it is back", || daemon.osc.text("/status") == "cpal");
    wait_until("it plays", || {
        jackd.listen("phones:out_000 phones:out_001").balance_db(0.0, 1.0) > 3.0
    });
    daemon.stop();
}

#[test]
fn the_two_ends_of_a_loopback_cable_are_refused() {
    let folder = Folder::new();
    let run = |output: &str| {
        format!("earfield run --osc 0 --web off --input-device hw:CARD=Loopback,DEV=1 {output}")
    };
    for output in ["--output-device plughw:Loopback", "--connect hw:Loopback,0,0"] {
        folder.refused(&run(output), 2, &["would feed back"]);
    }
    folder.refused(&run("--output-device hw:Loopback,0,1"), 2, &["there is no device"]);
}
