//! The PipeWire back end, on a private desktop with real players.

use crate::harness::{Daemon, Desktop, Folder, Process, level_db, noise, wait_until};

const EARS: [&str; 2] = ["earfield.output:output_FL", "earfield.output:output_FR"];
const JACK_EARS: [&str; 2] = ["earfield:out_L", "earfield:out_R"];

/// The level of channel n in the files of [`write_steps`], which tells it from the others.
fn step_db(channel: usize) -> f32 {
    -20.0 - 2.0 * channel as f32
}

/// Writes a minute of tones with the labels of one of ffmpeg's layouts.
fn write_steps(folder: &Folder, layout: &str, channels: usize, name: &str) {
    let tone = |n| format!("{}*sin(2*PI*{}*t)", 10f32.powf(step_db(n) / 20.0), 100 + 10 * n);
    let tones: Vec<_> = (0..channels).map(tone).collect();
    folder.run(&format!(
        "ffmpeg -v error -y -f lavfi -i aevalsrc={}:c={layout}:s=48000:d=1 -af aloop=59:48000 {name}",
        tones.join("|")
    ));
}

/// The channel of that file at each of earfield's inputs, or `-` for silence and `?` for a mixture.
fn channels_at_inputs(daemon: &Daemon) -> String {
    let name = |db: &f32| match (0..16).find(|&channel| (step_db(channel) - db).abs() < 0.1) {
        Some(channel) => channel.to_string(),
        None if *db < -100.0 => "-".into(),
        None => "?".into(),
    };
    daemon.osc.numbers("/meters")[3..].iter().map(name).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn wait_for_channels(daemon: &Daemon, expected: &str) {
    let mut seen = String::new();
    wait_until(expected, || {
        let now = channels_at_inputs(daemon);
        if now != seen {
            println!("{now}");
        }
        seen = now;
        seen == expected
    });
}

fn play(desktop: &Desktop, line: &str) -> Process {
    desktop.folder.spawn(&mut desktop.folder.command(line), "player")
}

/// Noise on the left channel only.
fn play_left(desktop: &Desktop, options: &str) -> Process {
    desktop.folder.write_wav("left.wav", 48_000, &[noise(48_000 * 90, 1), vec![]]);
    play(desktop, &format!("pw-play {options} left.wav"))
}

/// Through the virtual left speaker, and so in both ears, as the dry sound would not be.
#[track_caller]
fn wait_for_binaural(desktop: &Desktop, sink: &str) {
    wait_until("it is heard", || {
        let heard = desktop.listen(sink);
        (3.0..20.0).contains(&heard.balance_db(0.0, 0.5)) && level_db(&heard.channels[0]) > -50.0
    });
}

#[track_caller]
fn assert_silent(desktop: &Desktop, sink: &str) {
    assert!(desktop.listen(sink).channels.iter().flatten().all(|x| x.abs() < 1e-5), "{sink}");
}

#[test]
fn it_is_a_device_on_which_each_channel_of_any_player_reaches_its_own_speaker() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    let mut daemon = Daemon::start(folder, "--layout 7.1.4");
    assert_eq!(daemon.osc.text("/status"), "pipewire");
    let map = "front-left,front-right,front-center,lfe,side-left,side-right,rear-left,rear-right,top-front-left,top-front-right,top-rear-left,top-rear-right";
    wait_until("pactl lists it", || {
        let sinks = folder.attempt("pactl list sinks").out;
        ["Name: earfield\n", "Description: earfield 7.1.4\n", map]
            .iter()
            .all(|line| sinks.contains(line))
    });
    assert!(folder.run("earfield list devices").out.contains("phones"));
    folder.refused(
        "earfield run --osc 0 --web off",
        2,
        &["a sink named \"earfield\" already", "--name"],
    );

    let wide = "FL+FR+FC+LFE+BL+BR+SL+SR+TFL+TFR+TBL+TBR";
    let mpv = "mpv --no-config --audio-channels=auto --audio-device";
    for (layout, channels, player, expected) in [
        ("stereo", 2, "pw-play --target earfield", "0 1 - - - - - - - - - -"),
        ("5.1", 6, "pw-play --target earfield", "0 1 2 3 - - 4 5 - - - -"),
        (
            wide,
            12,
            "pw-play --target earfield --channel-map FL,FR,FC,LFE,RL,RR,SL,SR,TFL,TFR,TRL,TRR",
            "0 1 2 3 6 7 4 5 8 9 10 11",
        ),
        ("5.1(side)", 6, &format!("{mpv}=pipewire/earfield"), "0 1 2 3 4 5 - - - - - -"),
        ("5.1", 6, &format!("{mpv}=pulse/earfield"), "0 1 2 3 - - 4 5 - - - -"),
        ("stereo", 2, "paplay -d earfield", "0 1 - - - - - - - - - -"),
    ] {
        write_steps(folder, layout, channels, "steps.wav");
        let mut playing = None;
        // The centre must not get even the first moment of an upmix.
        let centre = desktop.record(&["earfield:monitor_FC"], 0.1, || {
            playing = Some(play(&desktop, &format!("{player} steps.wav")));
            wait_for_channels(&daemon, expected);
        });
        assert_eq!(centre.channels[0].iter().any(|x| *x != 0.0), channels > 2, "{player}");
        drop(playing);
        wait_for_channels(&daemon, &["-"; 12].join(" "));
    }
    daemon.stop();
}

#[test]
fn players_stay_through_changes_of_layout_and_never_reach_another_device() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    let mut daemon = Daemon::start(folder, "--layout 5.1 --room anechoic --no-connect");
    write_steps(folder, "5.1(side)", 6, "steps.wav");
    let serial = || desktop.node("earfield")["info"]["props"]["object.serial"].clone();
    for way in ["by name", "by number", "as the default"] {
        let mut player = match way {
            "by name" => play(
                &desktop,
                "pw-play --target earfield --channel-map FL,FR,FC,LFE,SL,SR steps.wav",
            ),
            "by number" => play(
                &desktop,
                &format!(
                    "paplay -d {} --channel-map=front-left,front-right,front-center,lfe,side-left,side-right steps.wav",
                    serial()
                ),
            ),
            _ => {
                desktop.set_default("earfield");
                play(&desktop, "mpv --no-config --audio-channels=5.1(side) --ao=pipewire steps.wav")
            }
        };
        wait_for_channels(&daemon, "0 1 2 3 4 5");
        let others = desktop.record(&["phones:monitor_FL", "speakers:monitor_FL"], 0.1, || {
            for (layout, expected) in [("7.1.2", "0 1 2 3 4 5 - - - -"), ("5.1", "0 1 2 3 4 5")] {
                daemon.osc.send(&format!("/layout/load {layout}"));
                let description = format!("Description: earfield {layout}\n");
                wait_until(layout, || {
                    let sinks = folder.attempt("pactl list sinks").out;
                    sinks.contains(&description) && sinks.matches("Name: earfield\n").count() == 1
                });
                wait_for_channels(&daemon, expected);
            }
        });
        assert!(others.channels.iter().flatten().all(|x| *x == 0.0), "{way}");
        assert!(player.is_running(), "{way}");
        drop(player);
        wait_for_channels(&daemon, "- - - - - -");
    }

    daemon.osc.send("/input/format ambisonics");
    desktop.wait_for_port("earfield:playback_AUX3");
    write_steps(folder, "4.0", 4, "steps.wav");
    let _player = play(&desktop, "pw-play --channel-map AUX0,AUX1,AUX2,AUX3 steps.wav");
    wait_for_channels(&daemon, "0 1 2 3");
    daemon.stop();
}

#[test]
fn the_volume_and_mute_keys_work_once_and_hold_through_a_change_of_layout() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    let mut daemon = Daemon::start(folder, "--room anechoic");
    desktop.set_default("earfield");
    let _player = play_left(&desktop, "");
    wait_for_binaural(&desktop, "phones");
    let level = || level_db(&desktop.listen("phones").channels[0]);
    let full = level();
    folder.run("pactl -- set-sink-volume @DEFAULT_SINK@ -20dB");
    wait_until("it is 20 dB down", || (level() - full + 20.0).abs() < 0.5);

    let during = desktop.record(&["phones:monitor_FL"], 1.0, || {
        daemon.osc.send("/layout/load 5.1");
        desktop.wait_for_port("earfield:playback_LFE");
    });
    let loudest = during.channels[0].chunks_exact(480).map(level_db).fold(f64::MIN, f64::max);
    assert!(loudest < full - 17.0, "{loudest} {full}");
    wait_until("it is as before", || (level() - full + 20.0).abs() < 0.5);

    folder.run("pactl set-sink-mute @DEFAULT_SINK@ 1");
    wait_until("it is muted", || level() < -100.0);
    daemon.stop();
}

#[test]
fn as_the_default_sink_it_plays_to_the_headphones_before_and_after_its_own_restart() {
    let desktop = Desktop::start();
    for run in 0..3 {
        // Nor does it start on the loudspeakers while the headphones are away.
        if run == 2 {
            desktop.unplug("phones");
        }
        let mut daemon = Daemon::start(&desktop.folder, "--layout 5.1 --room anechoic");
        if run == 2 {
            wait_until("it waits", || daemon.log().contains("\"phones\" is not there"));
            desktop.wait_for_links(EARS, "");
            desktop.plug_in("phones", 1000);
        }
        desktop.set_default("earfield");
        let player = play_left(&desktop, "");
        wait_for_binaural(&desktop, "phones");
        desktop.wait_for_links(EARS, "phones");
        assert!(daemon.log().contains("connected the output to \"phones\""));
        assert_silent(&desktop, "speakers");
        drop(player);
        wait_until("nothing goes round", || {
            level_db(&desktop.listen("phones").channels[0]) < -100.0
        });
        daemon.stop();
    }
}

#[test]
fn it_waits_for_unplugged_headphones_and_moves_only_where_the_user_says() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    let mut daemon = Daemon::start(folder, "--room anechoic");
    let _player = play_left(&desktop, "--target earfield");
    wait_for_binaural(&desktop, "phones");
    desktop.unplug("phones");
    wait_until("it waits", || daemon.log().contains("so the output waits"));
    assert_silent(&desktop, "speakers");
    desktop.plug_in("phones", 1000);
    wait_for_binaural(&desktop, "phones");
    desktop.set_default("speakers");
    desktop.wait_for_links(EARS, "speakers");
    daemon.stop();

    for named in ["phones", "phones:playback_FL"] {
        let mut daemon = Daemon::start(folder, &format!("--connect {named}"));
        desktop.wait_for_links(EARS, "phones");
        daemon.stop();
    }
    let mut daemon = Daemon::start(folder, "--connect fones");
    wait_until("it says what there is", || daemon.log().contains("\"fones\" is not there, only "));
    daemon.stop();
    folder.refused("earfield run --osc 0 --web off --connect earfield", 2, &["feed back"]);
}

#[test]
fn it_lets_go_of_a_filter_that_comes_to_lead_back_to_it() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    // An equaliser's sink, whose output follows the default as any player's does.
    let line = "pw-loopback -m [FL,FR] --capture-props={media.class=Audio/Sink,node.name=eq}";
    let _filter = folder.spawn(&mut folder.command(line), "filter");
    desktop.wait_for_port("eq:playback_FR");
    let mut daemon = Daemon::start(folder, "--room anechoic");
    desktop.wait_for_links(EARS, "phones");
    desktop.set_default("eq");
    desktop.wait_for_links(EARS, "eq");
    desktop.set_default("earfield");
    wait_until("it moves on", || {
        desktop.links_from(EARS[0]).iter().any(|port| !port.starts_with("eq:"))
    });
    daemon.stop();

    let mut daemon = Daemon::start(folder, "--connect eq");
    wait_until("it refuses", || daemon.log().contains("leads back to earfield's inputs"));
    desktop.wait_for_links(EARS, "");
    daemon.stop();
}

#[test]
fn a_file_is_played_past_a_running_earfield_and_not_through_it() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    let mut daemon = Daemon::start(folder, "--room anechoic");
    desktop.wait_for_links(EARS, "phones");
    desktop.set_default("earfield");
    folder.write_wav("left.wav", 48_000, &[noise(48_000, 1), vec![]]);
    let _player = play(&desktop, "earfield play left.wav --loop --room anechoic --osc 0 --web off");
    wait_for_binaural(&desktop, "phones");
    assert_eq!(channels_at_inputs(&daemon), "- -");
    daemon.stop();
}

#[test]
fn it_returns_after_the_server_and_says_while_it_is_lost_under_pw_jack_too() {
    for (launcher, name, ears) in [("", "pipewire", EARS), ("pw-jack", "jack", JACK_EARS)] {
        let desktop = Desktop::start();
        desktop.folder.write_wav("left.wav", 48_000, &[noise(48_000, 1), vec![]]);
        let arguments = "--room anechoic --play left.wav --connect phones";
        let mut daemon = Daemon::launch(&desktop.folder, launcher, "run", arguments);
        let status_is = |name| wait_until(name, || daemon.osc.text("/status") == name);
        wait_for_binaural(&desktop, "phones");
        for signal in ["TERM", "KILL"] {
            desktop.end(signal);
            status_is("none");
            desktop.restart();
            status_is(name);
            desktop.wait_for_links(ears, "phones");
            wait_for_binaural(&desktop, "phones");
        }
        desktop.signal_pipewire("STOP");
        status_is("none");
        desktop.signal_pipewire("CONT");
        status_is(name);
        wait_for_binaural(&desktop, "phones");
        daemon.stop();
    }
}

#[test]
fn under_pw_jack_it_leaves_a_sink_whose_monitor_feeds_it() {
    let desktop = Desktop::start();
    desktop.plug_in("surround", 3000);
    desktop.set_default("surround");
    let mut daemon = Daemon::launch(&desktop.folder, "pw-jack", "run", "--room anechoic");
    desktop.wait_for_links(JACK_EARS, "surround");
    wait_until("PipeWire knows the latency", || {
        let listing = desktop.folder.attempt("pw-jack jack_lsp -l earfield:out_L").out;
        listing.contains("port capture latency = [ 48 48 ] frames")
    });
    desktop.folder.run("pw-link surround:monitor_FL earfield:in_1");
    wait_until("it moves on", || {
        let links = desktop.links_from(JACK_EARS[0]);
        !links.is_empty() && links.iter().all(|port| !port.starts_with("surround"))
    });
    assert!(daemon.log().contains("leads back to earfield's inputs"));
    daemon.stop();
}

#[test]
fn its_latency_is_what_it_reports_at_every_quantum_and_it_follows_the_rate() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    let mut daemon = Daemon::start(folder, "--room anechoic");
    let under_jack = folder.json("check --room anechoic")["latency_frames"].as_u64().unwrap();
    let mut player = play_left(&desktop, "--target earfield");
    let reported = |node: &str| {
        let (dump, id) = (desktop.dump(), desktop.node(node)["id"].clone());
        let is_input = |port: &&serde_json::Value| {
            port["info"]["props"]["node.id"] == id && port["info"]["direction"] == "input"
        };
        let latencies = &dump.iter().find(is_input).unwrap()["info"]["params"]["Latency"];
        let latency = latencies.as_array().unwrap().iter().find(|one| one["direction"] == "Input");
        ["minQuantum", "minRate", "maxRate"].map(|key| latency.unwrap()[key].as_f64().unwrap())
    };
    for quantum in [1024, 64, 2048, 128, 512, 256] {
        desktop.set_clock("force-quantum", quantum);
        wait_until("the period follows", || {
            daemon.osc.ask("/status")[2].clone().int() == Some(quantum as i32)
        });
        // A dropout weakens the correlation, which can then pass the threshold only after the onset.
        let (mut delay, mut previous) = (0, None);
        wait_until("two stretches with no dropout agree", || {
            let heard = desktop.record(&["earfield:monitor_FL", EARS[0]], 0.3, || ());
            let (input, output) = (&heard.channels[0][..8000], &heard.channels[1]);
            let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
            let scale = (dot(input, input) * dot(&output[..8000], output)).sqrt();
            let onset = (0..4200).find(|&lag| dot(input, &output[lag..]).abs() > 0.3 * scale);
            onset.inspect(|lag| delay = *lag).is_some()
                && std::mem::replace(&mut previous, onset) == onset
        });
        let (own, beyond) = (reported("earfield"), reported("phones"));
        println!(
            "quantum {quantum}: {delay} frames, {own:?} over {beyond:?}, {under_jack} for JACK"
        );
        let frames = under_jack as f64;
        assert_eq!(own, [beyond[0], beyond[1] + frames, beyond[2] + frames]);
        assert_eq!(delay as u64, under_jack);
    }

    let sink = desktop.node("earfield")["info"]["props"]["object.serial"].clone();
    for rate_hz in [44_100, 96_000] {
        desktop.set_clock("force-rate", rate_hz);
        wait_until("the rate follows", || {
            daemon.osc.ask("/status")[1].clone().int() == Some(rate_hz as i32)
        });
        wait_for_binaural(&desktop, "phones");
    }
    assert_eq!(desktop.node("earfield")["info"]["props"]["object.serial"], sink);
    assert!(player.is_running());
    daemon.stop();
}

#[test]
fn a_player_that_hangs_does_not_hold_up_a_change_of_device() {
    let desktop = Desktop::start();
    let mut player = play_left(&desktop, "--target speakers");
    desktop.wait_for_links(["pw-play:output_FL", "pw-play:output_FR"], "speakers");
    let mut daemon = Daemon::start(&desktop.folder, "--room anechoic");
    desktop.wait_for_links(EARS, "phones");
    let id = desktop.node("pw-play")["id"].clone();
    desktop.plug_in("others", 500);
    player.signal("STOP");
    desktop.folder.run(&format!("pw-metadata {id} target.object earfield"));
    desktop.folder.run(r#"pw-metadata 0 default.configured.audio.sink {"name":"others"}"#);
    desktop.wait_for_links(EARS, "others");
    player.signal("CONT");
    daemon.stop();
}

#[test]
fn a_24_bit_alsa_device_gets_full_scale_without_wrapping_round() {
    let desktop = Desktop::start();
    let folder = &desktop.folder;
    folder.write(
        "alsa.conf",
        "defaults.namehint.showall on\npcm.deep { type pipewire playback_node phones format S24_LE channels 2 rate 48000 hint.description \"Deep\" }",
    );
    let loud = (0..48_000).map(|n| (n as f32 * std::f32::consts::TAU / 480.0).sin()).collect();
    folder.write_wav("loud.wav", 48_000, &[loud, vec![]]);
    let arguments = "--output-device deep --play loud.wav --room anechoic --set output.limiter=false --set output.gain_db=24";
    let mut daemon = Daemon::start(folder, arguments);
    wait_until("a clipped tone with no steps is heard", || {
        let left = &desktop.listen("phones").channels[0];
        left.iter().any(|x| *x > 0.999)
            && left.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.2)
    });
    daemon.stop();
}

#[test]
fn with_neither_library_it_still_starts() {
    let folder = Folder::new();
    for library in ["libpipewire-0.3.so.0", "libjack.so.0"] {
        folder.write(library, "not a library");
    }
    folder.write("alsa.conf", "pcm.default { type null }");
    let launcher = format!("env LD_LIBRARY_PATH={}", folder.path("").display());
    let mut daemon = Daemon::launch(&folder, &launcher, "run", "--room anechoic");
    assert!(daemon.log().contains("PipeWire is not installed and JACK is not installed, so cpal"));
    daemon.stop();
}
