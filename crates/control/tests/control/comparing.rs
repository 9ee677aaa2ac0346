//! Snapshots and headphone files.

use earfield_control::{Files, Session, Setup};
use earfield_render::HeadphoneEq;

use crate::{ask, configured, in_full, send, session, try_send};

const CONFIG: &str = "layout.preset = '5.1'\nroom.late_db = -3\n\n# the big one\n\
[snapshots.Hall]\nroom.preset = 'hall'\n\n[snapshots.bare]\ninherit = false\nhrtf.eq = 'none'\n";

fn state(session: &Session) -> String {
    let addresses =
        ["/layout/speakers", "/room/preset", "/room/late_db", "/hrtf/eq", "/speaker/L/aed"];
    addresses.map(|address| ask(session, address)).join(", ")
}

#[test]
fn a_snapshot_brings_its_whole_scene_and_leaves_the_listener_volume_and_solo() {
    let mut session = session(CONFIG);
    send(&mut session, "/speaker/L/aed 40 0 1; /room/late_db 2; /snapshot/store 1");
    send(&mut session, "/listener/ypr 30 0 0; /output/gain_db -9; /speaker/C/solo 1");
    let recalls = [
        ("/snapshot/recall hall", "L R C LFE Ls Rs, hall, -3, diffuse, 30 0 2"),
        ("/snapshot/recall 1", "L R C LFE Ls Rs, studio, 2, diffuse, 40 0 1"),
        ("/adm/env/change Hall", "L R C LFE Ls Rs, hall, -3, diffuse, 30 0 2"),
    ];
    for (line, expected) in recalls {
        send(&mut session, line);
        assert_eq!(state(&session), expected);
        let kept =
            ["/listener/ypr", "/output/gain_db", "/speaker/C/solo"].map(|a| ask(&session, a));
        assert_eq!(kept, ["30 0 0", "-9", "1"]);
    }
    send(&mut session, "/snapshot/recall bare; /snapshot/delete 1");
    assert_eq!(state(&session), "L R, studio, 0, none, 30 0 2");
    assert_eq!(
        ["/snapshot/names", "/snapshot/recall"].map(|a| ask(&session, a)),
        ["Hall bare", "bare"]
    );
    assert!(
        in_full(&try_send(&mut session, "/snapshot/recall hal").unwrap_err()).contains("\"Hall\"")
    );
}

#[test]
fn snapshots_mean_the_same_after_a_save() {
    let (saved, folder) = configured(CONFIG);
    let mut saved = saved.unwrap();
    saved.set_files(Files::beside(&folder.path().join("a.toml")));
    send(
        &mut saved,
        "/speaker/L/aed 40 0 1; /snapshot/store \"a \"\"b\"\"\"; /snapshot/delete bare; /layout/load 7.1",
    );
    let text = std::fs::read_to_string(saved.save(None).unwrap()).unwrap();
    let mut again = session(&text);
    assert!(text.contains("# the big one") && !text.contains("bare"), "{text}");
    send(&mut again, "/snapshot/recall Hall");
    assert_eq!(state(&again), "L R C LFE Ls Rs, hall, -3, diffuse, 30 0 2", "{text}");
    send(&mut again, "/snapshot/recall \"a \"\"b\"\"\"");
    assert_eq!(state(&again), "L R C LFE Ls Rs, studio, -3, diffuse, 40 0 1", "{text}");
}

#[test]
fn a_faulty_snapshot_is_found_when_the_config_is_read() {
    let cases = [
        ("[snapshots.a]\nroom.sise = 3", "a.toml:2: unknown key \"room.sise\""),
        ("[snapshots.a]\noutput.gain_db = 3", "a.toml:2: output.gain_db is not part"),
        (
            "layout.radius = 3\nroom.preset = 'hall'\n[snapshots.a]\nroom.preset = 'small'",
            "speaker \"L\"",
        ),
        ("snapshots = 3", "takes a table"),
    ];
    for (toml, cause) in cases {
        let error = in_full(&configured(toml).0.unwrap_err());
        assert!(error.contains(cause), "{error}");
    }
}

fn equaliser(text: &str) -> Result<String, String> {
    let (folder, mut setup) = (tempfile::tempdir().unwrap(), Setup::default());
    std::fs::write(folder.path().join("eq.txt"), text).unwrap();
    setup
        .assignments
        .push(format!("output.headphone_eq={}", folder.path().join("eq.txt").display()));
    let session = Session::new(&setup).map_err(|error| in_full(&error))?;
    let Some(HeadphoneEq::Parametric(sides)) = session.scene().headphones() else { panic!() };
    let side = |(db, bands): &(f64, Vec<earfield_render::Band>)| {
        let bands =
            bands.iter().map(|b| format!(", {:?} {:.0} {} {:.2}", b.shape, b.hz, b.gain_db, b.q));
        format!("{db}{}", bands.collect::<String>())
    };
    Ok(format!("{}; {}", side(&sides[0]), side(&sides[1])))
}

#[test]
fn parametric_files_are_read_as_autoeq_and_equalizer_apo_write_them() {
    let autoeq = "Preamp: -6.2 dB\r\nFilter 1: ON LSC Fc 105 Hz Gain 6.1 dB Q 0.70\r\nFilter 2: ON PK Fc 1928 Hz Gain -3.5 dB Q 1.28\r\n";
    let one = "-6.2, LowShelf 105 6.1 0.70, Peak 1928 -3.5 1.28";
    assert_eq!(equaliser(autoeq).unwrap(), format!("{one}; {one}"));
    let apo = "Filter Settings file\nDevice: all\npreamp: -1dB # both\nChannel: R\nPreamp: -2 dB\n\
               Filter: ON PK Fc 100Hz Gain 2 dB Q 1.41\nFilter 2: OFF PK Fc 1 Hz\nFilter  3: ON  None\n\
               Channel: L\nFilter: ON HP Fc 20 Hz\nFilter: ON HS 12dB Fc 8000 Hz Gain -4 dB\n";
    assert_eq!(
        equaliser(apo).unwrap(),
        "-1, HighPass 20 0 0.71, HighShelf 7130 -4 0.71; -3, Peak 100 2 1.41"
    );
    let faults = [
        ("Preamp: -6.2.1 dB", "eq.txt:1: Preamp takes a number from -60 to 24, not \"-6.2.1\""),
        ("\nFilter 1: ON PK Fc 100 Hz Gain 61 dB Q 1", "eq.txt:2: Gain takes"),
        ("Filter 1: ON PK Fc 100 Hz Gain 6 dB", "PK needs a Q"),
        ("Filter 1: ON IIR Order 2", "unknown filter \"IIR\""),
        ("Preamp: 0 dB\n- Filter 1: ON PK Fc 100 Hz Gain 6 dB Q 1", "eq.txt:2: this line is not"),
        ("Preamp: 0 dB\nFilter 1 ON PK Fc 100 Hz Gain 6 dB Q 1", "eq.txt:2: this line is not"),
        ("Preamp -6 dB\nFilter 1: ON PK Fc 100 Hz Gain 6 dB Q 1", "eq.txt:1: this line is not"),
        ("GraphicEQ: 20 -3; 40", "a gain takes"),
        ("GraphicEQ: 20 20\nPreamp: 6", "past the limit"),
        ("Preamp: 0\nVSTPlugin: Library a.dll", "eq.txt:2: VSTPlugin is not supported"),
        ("Preamp: 0\nLoudnessCorrection: State 1", "not supported"),
        ("Preamp: `2*gain` dB", "Preamp takes"),
        ("Filter: ON PK Fc 63.000 Hz Gain 1 dB Q 1", "reads Fc 63.000 as 63 kHz"),
        ("Filter: ON PK Fc 1.234,5 Hz Gain 1 dB Q 1", "Fc takes"),
        ("Stage: playback\nPreamp: 0", "unknown stage"),
        (
            "Device: Phones\nPreamp: -1\nDevice: Speakers\nPreamp: 9",
            "eq.txt:4: this is for a second",
        ),
        ("Include: eq.txt", "includes itself"),
        ("Include: gone.txt", "gone.txt"),
        ("frequency,raw\n20,1", "no Preamp or Filter"),
    ];
    for (text, cause) in faults {
        assert!(equaliser(text).unwrap_err().contains(cause), "{:?}", equaliser(text));
    }
}

#[test]
fn numbers_stages_and_devices_mean_what_they_do_to_equalizer_apo() {
    for (text, each_ear) in [
        (
            "Preamp: -4,5 dB\nFilter 1: ON PK Fc 200,0 Hz Gain -3,5 dB Q 1,4",
            "-4.5, Peak 200 -3.5 1.40",
        ),
        ("Filter 1: ON PK Fc 6.300 Hz Gain -6.0 dB Q 2.000", "0, Peak 6300 -6 2.00"),
        ("Filter 1: ON PK Fc 12,500 Hz Gain -6.000 dB Q 2", "0, Peak 12500 -6 2.00"),
        ("Filter 1: ON PK Fc 63.00 Hz Gain -6 dB Q 2", "0, Peak 63 -6 2.00"),
        ("Filter 1: ON PK Fc 2\u{a0}500 Hz Gain -6 dB Q 2", "0, Peak 2500 -6 2.00"),
        ("Filter 1: ON PK Fc 2 500,0 Hz Gain -6 dB Q 2", "0, Peak 2500 -6 2.00"),
        ("Filter 1: ON PK Fc 2.5 kHz Gain -6 dB Q 2", "0, Peak 2500 -6 2.00"),
        ("Filter1:ON LSC Fc1e2Hz Gain+3dB Q0.5", "0, LowShelf 100 3 0.50"),
        ("Preamp: -3 dB\nStage: capture\nPreamp: 20 dB\nDelay: 5 ms", "-3"),
        (
            "Stage: capture\nChannel: L\nStage: pre-mix\nPreamp: -1\nStage: post-mix\nPreamp: -2",
            "-3",
        ),
        ("Preamp: -1\nDevice: Phones USB\nPreamp: -2\nDevice: all\nPreamp: -4\nDevice: Mic", "-7"),
        ("Channel: L,R C\nPreamp: -1\nChannel: SUB\nPreamp: 10", "-1"),
    ] {
        assert_eq!(equaliser(text), Ok(format!("{each_ear}; {each_ear}")), "{text}");
    }
}
