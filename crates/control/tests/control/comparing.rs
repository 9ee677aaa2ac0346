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
               Filter: ON PK Fc 100Hz Gain 2 dB BW Oct 1\nFilter 2: OFF PK Fc 1 Hz\nFilter  3: ON  None\n\
               Channel: L\nFilter: ON HP Fc 20 Hz\nFilter: ON HS 12dB Fc 8000 Hz Gain -4 dB\n";
    assert_eq!(
        equaliser(apo).unwrap(),
        "-1, HighPass 20 0 0.71, HighShelf 7130 -4 0.71; -3, Peak 100 2 1.41"
    );
    let faults = [
        (
            "Preamp: -6,2 dB",
            "eq.txt:1: Preamp takes a number from -60 to 24, not \"-6,2\"; write decimals",
        ),
        ("\nFilter 1: ON PK Fc 100 Hz Gain 61 dB Q 1", "eq.txt:2: Gain takes"),
        ("Filter 1: ON PK Fc 100 Hz Gain 6 dB", "PK needs a Q"),
        ("Filter 1: ON IIR Order 2", "unknown filter \"IIR\""),
        ("Preamp: 0 dB\n- Filter 1: ON PK Fc 100 Hz Gain 6 dB Q 1", "eq.txt:2: this line is not"),
        ("Preamp: 0 dB\nFilter 1 ON PK Fc 100 Hz Gain 6 dB Q 1", "eq.txt:2: this line is not"),
        ("Preamp -6 dB\nFilter 1: ON PK Fc 100 Hz Gain 6 dB Q 1", "eq.txt:1: this line is not"),
        ("GraphicEQ: 20 -3; 40 -2", "ParametricEQ.txt"),
        ("frequency,raw\n20,1", "no Preamp or Filter"),
    ];
    for (text, cause) in faults {
        assert!(equaliser(text).unwrap_err().contains(cause), "{:?}", equaliser(text));
    }
}
