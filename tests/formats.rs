//! Objects, ambisonics and arrays: `feeds`, `check`, scores and ADM-OSC.

use crate::harness::{Daemon, Folder, Jackd, Osc, Wav, level_db, noise, numbers};

const OBJECTS: &str = "--set input.format=objects";

/// The channel that is loudest around a time, counted from 1.
fn loudest(wav: &Wav, seconds: f64) -> usize {
    let level =
        |channel: &usize| level_db(&wav.channels[channel - 1][(seconds * 48e3) as usize..][..960]);
    (1..=wav.channels.len()).max_by(|a, b| level(a).total_cmp(&level(b))).unwrap()
}

#[test]
fn feeds_have_trims_alignment_and_outputs_and_line_up_with_the_input() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[vec![0.5], vec![0.5], vec![0.5]]);
    folder.write(
        "rig.toml",
        "output.gain_db = 20\nroom.preset = 'small'\nlayout.speakers = [\n\
         { azimuth = 30, distance = 6.86, output = 2, gain_db = -20 },\n\
         { azimuth = -30, distance = 3.43, output = 1, invert = true },\n\
         { lfe = true, output = 4, delay_ms = 1 }]\n",
    );
    let feeds = folder.feeds("in.wav", "--config rig.toml");
    let pulses = |feed: &Vec<f32>| {
        let loud = feed.iter().enumerate().filter(|(_, x)| x.abs() > 1e-5);
        loud.map(|(frame, x)| format!("{x:.3} at {frame}")).collect::<String>()
    };
    let found: Vec<_> = feeds.channels.iter().map(pulses).collect();
    assert_eq!(found, ["-0.250 at 480", "0.050 at 0", "", "0.500 at 48"]);

    folder.write("wider.score", "1 /layout/load 5.1\n");
    let refusals = [
        (format!("{OBJECTS} --set objects.panner=direct"), "no feeds"),
        (format!("{OBJECTS} --set bass.crossover_hz=80"), "lfe = true"),
        (format!("{OBJECTS} --score wider.score"), "from 2 feeds to 6"),
    ];
    for (arguments, cause) in refusals {
        folder.refused(&format!("earfield feeds in.wav out.wav {arguments}"), 2, &[cause]);
    }
    folder.refused("earfield feeds in.wav in.wav", 2, &["also an input"]);
}

#[test]
fn an_object_follows_a_score_through_every_panner() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(192_000, 1)]);
    folder.write(
        "move.score",
        "0 /object/1/aed 22.5 0 2\n0.5 /object/1/circle 2\n1.5 /objects/panner ambisonics\n\
         2 /object/1/stop\n3 /adm/obj/1/xy 1 -0.4\n3.5 /objects/panner vbap\n",
    );
    let feeds = folder.feeds("in.wav", &format!("{OBJECTS} --layout octagon --score move.score"));
    assert_eq!(
        [0.2, 1.0, 1.5, 1.75, 2.8, 3.2, 3.8].map(|t| loudest(&feeds, t)),
        [1, 3, 5, 6, 7, 6, 6]
    );
    let power = |at: usize| {
        feeds.channels.iter().flat_map(|c| &c[at..at + 2400]).map(|x| x * x).sum::<f32>()
    };
    let mean = 2400.0 * 0.04 / 12.0;
    assert!((0..79).all(|step| (0.7..1.3).contains(&(power(step * 2400) / mean))));

    folder.write("pass.score", "0 /object/1/position 1 2.5 0\n0 /object/1/line 1 -2.5 0 4\n");
    for panner in ["vbap --layout 7.1", "ambisonics --layout 7.1", "wfs", "direct"] {
        let arguments = format!(
            "{OBJECTS} --score pass.score --set room.order=0 --set room.late=off --set objects.panner={panner}"
        );
        let ears = folder.render("in.wav", &arguments);
        let balances = [0.2, 1.9, 3.6].map(|t| ears.balance_db(t, t + 0.2));
        assert!(
            balances[0] > 6.0 && balances[1].abs() < 2.0 && balances[2] < -6.0,
            "{panner}: {balances:?}"
        );
        assert!(folder.render("in.wav", &format!("{arguments} --block 37")) == ears, "{panner}");
    }
}

#[test]
fn check_reports_a_decoders_vectors_and_an_arrays_aliasing() {
    let folder = Folder::new();
    let field = "--set input.format=ambisonics --set ambisonics.order=3";
    let report =
        folder.json(&format!("check --layout octagon {field} --set ambisonics.decoder=sampling"));
    let decoder = &report["decoder"];
    assert_eq!((&report["inputs"], &decoder["energy_spread_db"]), (&16.into(), &0.0.into()));
    let lengths =
        ["velocity_vector", "energy_vector"].map(|of| decoder[of]["length"]["mean"].clone());
    assert_eq!(lengths, [1.0, 0.924], "cos 22.5° above the crossover");
    let text = folder.run(&format!("earfield check --layout 22.2 {field}")).out;
    assert!(
        ["allrad, order 3", "energy spread", "rV", "rE"].iter().all(|part| text.contains(part)),
        "{text}"
    );

    folder.write("line.toml", "[layout]\narray = 'line'\ncount = 256\nspacing = 0.02\n");
    let array = &folder.json("check --layout line.toml --set room.order=0")["array"];
    assert_eq!((&array["speakers"], &array["aliasing_hz"]), (&256.into(), &8575.0.into()));
    assert!(folder.run("earfield check --layout wfs-ring").out.contains("aliasing above 874 Hz"));
    folder.refused(
        "earfield check --layout line.toml --set layout.spacing=0.1",
        2,
        &["line.toml:2", "layout.spacing"],
    );
}

#[test]
fn every_preset_of_debians_ambdec_loads_and_decodes_a_source_to_its_side() {
    let folder = Folder::new();
    // W and Y, in a signal of higher order than any preset.
    let mut left = vec![vec![]; 25];
    left[..2].fill(noise(2400, 1));
    folder.write_wav("left.wav", 48_000, &left);
    let presets: Vec<_> = std::fs::read_dir("/usr/share/ambdec/presets").unwrap().collect();
    assert!(presets.len() >= 50);
    for preset in presets {
        let scene = format!(
            "--layout {} --set input.format=ambisonics --set ambisonics.decoder=file",
            preset.unwrap().path().display()
        );
        let report = folder.json(&format!("check {scene} --rate 8000"));
        assert!(
            folder
                .run(&format!("earfield feeds left.wav out.wav {scene}"))
                .err
                .contains("is cut to")
        );
        let bytes = std::fs::read(folder.path("out.wav")).unwrap();
        let start = bytes.windows(4).position(|part| part == b"data").unwrap() + 8;
        let sides = report["speakers"]
            .as_array()
            .unwrap()
            .iter()
            .map(|s| s["position"][1].as_f64().unwrap());
        let powers =
            bytes[start..].as_chunks().0.iter().map(|b| f64::from(f32::from_le_bytes(*b)).powi(2));
        let (pull, all) = powers
            .zip(sides.cycle())
            .fold((0.0, 0.0), |(p, a), (x, y)| (p + x * y, a + x * y.abs()));
        // The least is a Blumlein pair's, which has a source at the side in both channels.
        assert!(pull / all > 0.25, "{scene}");
    }
}

#[test]
fn adm_osc_moves_a_jack_input_and_is_answered_on_its_own_port() {
    let jackd = Jackd::start(48_000, 256);
    let answers = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = answers.local_addr().unwrap().port();
    let arguments = format!(
        "--backend jack --room anechoic --layout 7.1 {OBJECTS} --set objects.count=2 --adm 0 --adm-reply {port}"
    );
    let daemon = Daemon::start(&jackd.folder, &arguments);
    let (_beeper, beeps) = jackd.beeper();
    jackd.connect(beeps, "earfield:in_2");
    assert_eq!(jackd.about("-A", "earfield:in_2"), ["earfield:object_2"]);
    let adm = daemon.port_for("ADM-OSC");
    for (panner, x, balance_db) in [("vbap", 1, -6.0), ("direct", -1, 6.0), ("ambisonics", 1, -6.0)]
    {
        daemon.osc.send(&format!("/objects/panner {panner}"));
        jackd.folder.run(&format!("oscsend 127.0.0.1 {adm} /adm/obj/2/xyz fff {x} 0 0"));
        daemon.wait_for_balance(balance_db);
    }
    jackd.folder.run(&format!("oscsend 127.0.0.1 {adm} /adm/obj/2/azim"));
    assert_eq!(numbers(&Osc(answers).expect("/adm/obj/2/azim")), [-90.0]);

    // It moves by the daemon's clock, in the sound and for subscribers alike.
    daemon.osc.send("/object/2/spiral 0.5 0 2 0.5");
    daemon.wait_for_balance(6.0);
    let subscriber = Osc::to(daemon.port);
    subscriber.send("/subscribe");
    daemon.osc.send("/object/2/line 0 -3 0 0.5");
    while numbers(&subscriber.expect("/object/2/position")) != [0.0, -3.0, 0.0] {}
    daemon.osc.send("/input/format ambisonics");
    jackd.wait_for_port("earfield:in_4");
}
