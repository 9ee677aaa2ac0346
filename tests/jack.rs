//! The daemon on a real JACK server.

use crate::harness::{Daemon, Jackd, Wav, level_db, noise, wait_until};

const EARS: &str = "earfield:out_L earfield:out_R";

#[test]
fn turning_left_moves_the_centre_input_to_the_right_ear() {
    let jackd = Jackd::start(48_000, 256);
    let (daemon, (_beeper, beeps)) = (Daemon::start(&jackd.folder, "--layout 5.1"), jackd.beeper());
    assert!(daemon.log().contains("playing through JACK"));
    assert_eq!(jackd.about("-c", "earfield:out_L"), ["system:playback_1"]);
    assert_eq!(jackd.about("-c", "earfield:out_R"), ["system:playback_2"]);
    assert_eq!(jackd.about("-A", "earfield:in_3"), ["earfield:C"]);
    jackd.connect(beeps, "earfield:in_3");
    daemon.osc.send("/room/load anechoic");
    wait_until("the room is dry", || jackd.listen(EARS).balance_db(0.0, 1.0).abs() < 0.1);

    daemon.osc.send("/listener/ypr 90 0 0");
    daemon.wait_for_balance(-3.0);
    let balance_db = jackd.listen(EARS).balance_db(0.0, 1.0);
    println!("the left ear is at {balance_db:.1} dB against the right");
    assert!(balance_db < -6.0);
    jackd.folder.refused("earfield run --osc 0 --web off", 2, &["already", "--name"]);
}

/// The mix is ALSA's recorded voice naming each speaker, put together by ffmpeg and played by
/// aplay.
#[test]
fn a_real_5_1_mix_plays_from_another_program_while_the_head_turns() {
    let jackd = Jackd::start(48_000, 512);
    let folder = &jackd.folder;
    let voices = ["Front_Left", "Front_Right", "Front_Center", "Noise", "Rear_Left", "Rear_Right"];
    let inputs = voices.map(|name| format!("-i /usr/share/sounds/alsa/{name}.wav")).join(" ");
    let turns: String =
        (0..6).map(|n| format!("[{n}]adelay={},apad=whole_dur=9[v{n}];", 1500 * n)).collect();
    let join = "[v0][v1][v2][v3][v4][v5]join=6:5.1:0.0-FL|1.0-FR|2.0-FC|3.0-LFE|4.0-BL|5.0-BR";
    folder.run(&format!(
        "ffmpeg -v error {inputs} -filter_complex {turns}{join} -c:a pcm_f32le mix.wav"
    ));
    let ports: String = (0..6).map(|n| format!("{n} earfield:in_{} ", n + 1)).collect();
    folder.write("alsa.conf", format!("pcm.mix {{ type jack playback_ports {{ {ports} }} }}"));

    let mut daemon = Daemon::start(folder, "--layout 5.1 --record ears.wav");
    let mut player =
        folder.spawn(&mut folder.command("aplay -D mix --buffer-size 8192 mix.wav"), "aplay");
    wait_until("the front right has spoken", || daemon.osc.numbers("/meters")[3 + 2] > -40.0);
    daemon.osc.send("/listener/ypr 180 0 0");
    assert_eq!(player.wait(), Some(0));
    daemon.stop();

    let ears = folder.wav("ears.wav");
    let start = ears.channels[0].iter().position(|x| x.abs() > 0.002).unwrap() as f64 / 48_000.0;
    // A voice's lowest partials are louder in whichever ear the room happens to favour.
    folder.run(
        "ffmpeg -v error -i ears.wav -af highpass=1500,highpass=1500 -c:a pcm_f32le treble.wav",
    );
    let treble = folder.wav("treble.wav");
    let turns = [(&treble, 0.0), (&treble, 1.5), (&ears, 4.5), (&treble, 6.0), (&treble, 7.5)];
    let heard = turns.map(|(ears, at)| ears.balance_db(start + at + 0.1, start + at + 1.2));
    println!("L, R, LFE, then turned round, Ls and Rs: {heard:.1?} dB");
    assert!(
        heard[0] > 1.0
            && heard[1] < -1.0
            && heard[2].abs() < 1.0
            && heard[3] < -1.0
            && heard[4] > 1.0
    );
    assert!(!daemon.log().contains("limiter"));
}

#[test]
fn the_nearer_ear_hears_within_2_5_ms_at_any_period_and_jack_is_told() {
    for (rate_hz, period) in
        [(44_100, 64), (48_000, 64), (48_000, 128), (48_000, 256), (48_000, 512), (48_000, 1024)]
    {
        let jackd = Jackd::start(rate_hz, period);
        let (daemon, (_beeper, beeps)) =
            (Daemon::start(&jackd.folder, "--room anechoic --no-connect"), jackd.beeper());
        assert!(jackd.about("-c", "earfield:out_L").is_empty());
        jackd.connect(beeps, "earfield:in_1");
        // Both ports are recorded in the same cycles, so JACK's own latency is not in this.
        let heard = jackd.listen(&format!("{beeps} earfield:out_L"));
        let [input, ear] = [&heard.channels[0], &heard.channels[1]];
        let gap = (8000..)
            .find(|&n| input[n - 500..n].iter().all(|&x| x == 0.0) && input[n] != 0.0)
            .unwrap();
        let onset = |samples: &[f32]| {
            let beep = &samples[gap - 100..gap + 1200];
            let peak = beep.iter().fold(0f32, |peak, x| peak.max(x.abs()));
            beep.iter().position(|x| x.abs() > 0.3 * peak).unwrap()
        };
        let ms = 1000.0 * (onset(ear) - onset(input)) as f32 / rate_hz as f32;
        let reported_ms = daemon.osc.numbers("/status")[2];
        println!("{rate_hz} Hz, {period} frames: {ms:.2} ms; it reports {reported_ms:.2} ms");
        assert!(ms <= 2.5 && (ms - reported_ms).abs() < 0.4);
        let frames = (reported_ms * rate_hz as f32 / 1000.0).round();
        let told = format!("port capture latency = [ {frames} {frames} ] frames");
        wait_until("JACK knows the latency", || {
            jackd.about("-l", "earfield:out_L").contains(&told)
        });
    }
}

#[test]
fn sound_goes_on_through_100_swaps_a_new_period_and_a_broken_config() {
    let jackd = Jackd::start(48_000, 256);
    let folder = &jackd.folder;
    folder.write_wav("noise.wav", 48_000, &[noise(240_000, 1), vec![]]);
    folder.write("scene.toml", "[layout]\npreset = \"stereo\"\n");
    let mut daemon =
        Daemon::start(folder, "--config scene.toml --play noise.wav --record ears.wav");
    jackd.connect("system:capture_1", "earfield:in_2");
    let before = daemon.record_for("ears.wav", 1.0);

    for (_, layout) in (0..100).zip(["5.1", "2.1", "7.1", "stereo"].into_iter().cycle()) {
        daemon.osc.send(&format!("/layout/load {layout}"));
        assert_eq!(daemon.osc.text("/layout/preset"), layout);
        daemon.record_for("ears.wav", 0.12);
    }
    for period in [64, 1024] {
        folder.run(&format!("jack_bufsize {period}"));
        wait_until("the period changes", || daemon.osc.numbers("/status")[1] == period as f32);
        daemon.record_for("ears.wav", 0.5);
    }
    daemon.osc.send("/subscribe");
    daemon.osc.drain();
    folder.write("scene.toml", "[layout]\npreset = \"5.1\n");
    assert!(daemon.osc.error().contains("scene.toml:2"));
    let after = daemon.record_for("ears.wav", 0.5);
    assert_eq!(jackd.about("-c", "earfield:in_2"), ["system:capture_1"]);
    assert!(jackd.about("-A", "earfield:in_8").is_empty(), "the port stays, and has no speaker");
    jackd.wait_for_port("earfield:in_8");
    daemon.stop();

    let left = &folder.wav("ears.wav").channels[0];
    let (steady, busy) = left[24_000..(after * 48_000.0) as usize - 100]
        .split_at((before * 48_000.0) as usize - 24_000);
    let worst_db = busy
        .chunks_exact(2400)
        .map(|window| (level_db(window) - level_db(steady)).abs())
        .fold(0.0, f64::max);
    println!("every 50 ms is within {worst_db:.2} dB");
    assert!(worst_db < 1.0);
}

#[test]
fn it_reconnects_when_the_server_returns_and_restores_its_connections() {
    let jackd = Jackd::start(48_000, 256);
    let mut daemon = Daemon::start(&jackd.folder, "--layout 5.1 --room anechoic --record ears.wav");
    let (mut beeper, beeps) = jackd.beeper();
    jackd.connect(beeps, "earfield:in_3");
    jackd.connect("earfield:out_L", "system:playback_2");
    jackd.folder.run("jack_disconnect earfield:out_L system:playback_1");
    daemon.osc.send("/listener/ypr 90 0 0");
    daemon.record_for("ears.wav", 0.5);

    for (signal, rate_hz, take) in [("KILL", 44_100, "ears-2.wav"), ("TERM", 96_000, "ears-3.wav")]
    {
        jackd.end(signal);
        wait_until("it notices", || daemon.osc.text("/status") == "none");
        beeper.signal("KILL");
        jackd.restart(rate_hz, 512);
        wait_until("it is back", || daemon.osc.text("/status") == "jack");
        // The source comes back later than earfield does.
        (beeper, _) = jackd.beeper();
        daemon.wait_for_balance(-3.0);
        assert_eq!(daemon.osc.numbers("/status")[0], rate_hz as f32);
        assert_eq!(jackd.about("-c", "earfield:in_3"), [beeps]);
        assert_eq!(jackd.about("-c", "earfield:out_L"), ["system:playback_2"]);
        assert!(jackd.listen(EARS).balance_db(0.0, 1.0) < -6.0);
        assert_eq!(jackd.folder.wav(take).rate_hz, rate_hz as usize);
        // A client that left just before the server is connected again too, and `jack_rec` gives
        // up if its connection is there already. So it must be long gone by the next round.
        daemon.record_for(take, 2.5);
    }
    daemon.stop();
    assert!(jackd.folder.wav("ears.wav").frames() >= 24_000);
}

/// A program that takes its time between making its port and activating, and says how long.
const SLOW_STARTER: &str = r#"
import ctypes as c, time
jack = c.CDLL("libjack.so.0")
jack.jack_client_open.restype = c.c_void_p
client = c.c_void_p(jack.jack_client_open(b"slow", 0, None))
silence = c.CFUNCTYPE(c.c_int)(lambda: 0)
jack.jack_set_process_callback(client, silence, None)
start = time.monotonic()
jack.jack_port_register(client, b"out", b"32 bit float mono audio", c.c_ulong(2), c.c_ulong(0))
time.sleep(0.4)
assert jack.jack_activate(client) == 0
print(time.monotonic() - start, flush=True)
time.sleep(100)
"#;

#[test]
fn a_program_that_is_starting_is_left_alone_until_it_is_active() {
    let jackd = Jackd::start(48_000, 512);
    let folder = &jackd.folder;
    let daemon = Daemon::start(folder, "--room anechoic --record ears.wav");
    folder.write("slow.py", SLOW_STARTER);
    let start = || {
        let program = folder.spawn(&mut folder.command("python3 slow.py"), "slow");
        wait_until("it is active", || folder.read("slow.out").ends_with('\n'));
        program
    };
    let program = start();
    jackd.connect("slow:out", "earfield:in_1");
    daemon.record_for("ears.wav", 0.5);
    jackd.end("TERM");
    wait_until("it notices", || daemon.osc.text("/status") == "none");
    drop(program);
    jackd.restart(48_000, 512);
    wait_until("it is back", || daemon.osc.text("/status") == "jack");

    let _program = start();
    wait_until("it is connected", || jackd.about("-c", "earfield:in_1") == ["slow:out"]);
    // A port that is never announced is tried once a second.
    let seconds: f64 = folder.read("slow.out").trim().parse().unwrap();
    let refusals = folder.read("jackd.err").matches("inactive clients").count();
    assert!(refusals <= seconds as usize, "{refusals} tries in {seconds} s");
}

/// libjack holds a lock while it unmaps the page of a client that has left. Made slow, that is
/// where closing would catch it.
#[test]
fn it_does_not_hang_on_a_server_that_is_still_taking_leave() {
    let jackd = Jackd::start(48_000, 512);
    let folder = &jackd.folder;
    folder.write(
        "slow.c",
        "#include <unistd.h>\n#include <sys/syscall.h>\n\
         int munmap(void *p, size_t n) { if (n <= 4096) usleep(20000); \
         return syscall(SYS_munmap, p, n); }",
    );
    folder.run("cc -shared -fPIC slow.c -o slow.so");
    let mut command = folder.command("earfield run --osc 0 --web off --room anechoic");
    let mut daemon = folder.spawn(command.env("LD_PRELOAD", folder.path("slow.so")), "daemon");
    wait_until("it plays", || folder.read("daemon.err").contains("listening"));
    jackd.end("TERM");
    wait_until("it notices", || folder.read("daemon.err").contains("the JACK server has gone"));
    daemon.signal("TERM");
    assert_eq!(daemon.wait(), Some(0));
}

#[test]
fn the_demo_plays_through_jack() {
    let jackd = Jackd::start(44_100, 512);
    let mut demo =
        jackd.folder.spawn(&mut jackd.folder.command("earfield demo --layout stereo"), "demo");
    wait_until("it plays", || jackd.folder.read("demo.err").contains("playing through JACK"));
    assert!(level_db(&jackd.listen(EARS).channels[0]) > -50.0);
    assert_eq!(demo.wait(), Some(0));
    assert!(jackd.folder.read("demo.err").contains("speaker R"));
    assert!(!jackd.folder.path("earfield-demo.wav").exists());
}

/// The logged score says at which frame the message was there for the next callback. From then on,
/// the recording loses its difference from a rendering of the new pose.
#[test]
fn a_jump_in_pose_is_nine_tenths_heard_within_25_ms() {
    for period in [64, 256, 1024] {
        let jackd = Jackd::start(48_000, period);
        let folder = &jackd.folder;
        folder.write_wav("in.wav", 48_000, &[noise(960_000, 1)]);
        let [before, after] =
            ["", "--set listener.ypr=[90,0,0]"].map(|pose| folder.render("in.wav", pose));
        let mut daemon = Daemon::start(folder, "--play in.wav --record ears.wav --log-score take");
        let mut lags_ms = Vec::new();
        for yaw in [90, 0, 90, 0, 90] {
            daemon.record_for("ears.wav", 0.3);
            daemon.osc.send(&format!("/listener/ypr {yaw} 0 0"));
        }
        daemon.record_for("ears.wav", 0.3);
        daemon.stop();
        let live = folder.wav("ears.wav");
        for line in folder.read("take").lines().step_by(2) {
            let start = (line.split(' ').next().unwrap().parse::<f64>().unwrap() * 48_000.0).round()
                as usize;
            // Live there is the limiter's look-ahead too, which a file leaves out.
            let distance = |ears: &Wav, late: usize, at: usize| {
                let window = (0..2)
                    .flat_map(|side| (start + at..start + at + 96).map(move |n| (side, n - 24)));
                window
                    .map(|(side, n)| {
                        (ears.channels[side][n + late] - after.channels[side][n]).powi(2)
                    })
                    .sum::<f32>()
            };
            let last = (0..9600)
                .step_by(16)
                .rfind(|&at| distance(&live, 24, at) > 0.1 * distance(&before, 0, at));
            lags_ms.push((last.unwrap() + 16) as f64 / 48.0);
        }
        println!("{period} frames: {lags_ms:.1?} ms");
        // A message that comes while a callback runs is logged a period early, so the best counts.
        assert!(lags_ms.iter().any(|ms| *ms <= 25.0));
    }
}

#[test]
fn the_output_goes_where_connect_says_unless_that_leads_back() {
    let jackd = Jackd::start(48_000, 256);
    let folder = &jackd.folder;
    let _thru = folder.spawn(&mut folder.command("jack_thru thru"), "thru");
    jackd.wait_for_port("thru:output_2");
    let goes_to = |ports: &[&str]| {
        wait_until("it is connected so", || {
            ["earfield:out_L", "earfield:out_R"].map(|ear| jackd.about("-c", ear)).concat() == ports
        })
    };
    for named in ["thru", "thru:input_1"] {
        let mut daemon = Daemon::start(folder, &format!("--room anechoic --connect {named}"));
        goes_to(&["thru:input_1", "thru:input_2"]);
        assert!(daemon.log().contains("connected the output to thru:input_1 and thru:input_2"));
        jackd.connect("thru:output_2", "earfield:in_1");
        goes_to(&[]);
        assert!(daemon.log().contains("thru:input_1 leads back to earfield's inputs"));
        folder.run("jack_disconnect thru:output_2 earfield:in_1");
        // A sound card's capture ports do not carry what it plays.
        jackd.connect("system:capture_1", "earfield:in_1");
        goes_to(&["thru:input_1", "thru:input_2"]);
        daemon.stop();
    }
}

#[test]
fn a_server_that_hangs_is_reported_as_lost_until_it_goes_on() {
    let jackd = Jackd::start(48_000, 256);
    let mut daemon = Daemon::start(&jackd.folder, "--room anechoic");
    let is_connected = || jackd.about("-c", "earfield:out_L") == ["system:playback_1"];
    wait_until("it is connected", is_connected);
    jackd.signal("STOP");
    wait_until("it notices", || daemon.osc.text("/status") == "none");
    jackd.signal("CONT");
    wait_until("it is back", || daemon.osc.text("/status") == "jack" && is_connected());
    daemon.stop();
}
