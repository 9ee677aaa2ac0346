//! AmbDec presets and IEM's JSON.

use earfield_control::{Error, Session, Setup};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::cell::Cell;

use crate::{ask, for_all, in_full, send};

const AMBDEC: &str = "# A triangle\n/description  Three, uneven\n/version 3\n/dec/chan_mask b\n\
/dec/freq_bands 1\n/dec/speakers 3\n/dec/coeff_scale fuma\n/opt/input_scale fuma\n\
/opt/delay_comp on\n/opt/level_comp off\n/speakers/{\nadd_spkr L 4.0 60 0 system:playback_1\n\
add_spkr 1 2.0 -60 0\nadd_spkr l 4.0 180 0\n/}\n/matrix/{\norder_gain 1 0.5\n\
add_row 0.5 0.8 0.4\nadd_row 0.5 -0.8 0.4\nadd_row 0.5 0 -0.9\n/}\n/end\n";

const IEM: &str = r#"{ "Decoder": { "ExpectedInputNormalization": "n3d", "Weights": "inPhase",
"WeightsAlreadyApplied": false, "SubwooferChannel": 2, "Routing": [4, 1],
"Matrix": [[0.5, -0.3, 0, 0.1], [0.5, 0.3, 0, 0.1]] },
"LoudspeakerLayout": { "Loudspeakers": [
{ "Azimuth": -40, "Elevation": 0, "Radius": 1, "IsImaginary": false, "Channel": 4, "Gain": 0.5 },
{ "Azimuth": 0, "Elevation": -90, "Radius": 1, "IsImaginary": true, "Channel": 3, "Gain": 0 },
{ "Azimuth": 40, "Elevation": 0, "Radius": 1, "IsImaginary": false, "Channel": 1, "Gain": 1 } ] } }"#;

fn imported(text: &str) -> (Result<Session, Error>, tempfile::TempDir) {
    let (folder, mut setup) = (tempfile::tempdir().unwrap(), Setup::default());
    std::fs::write(folder.path().join("rig.txt"), text).unwrap();
    let config =
        "layout.file = 'rig.txt'\ninput.format = 'ambisonics'\nambisonics.decoder = 'file'";
    std::fs::write(folder.path().join("a.toml"), config).unwrap();
    setup.config = Some(folder.path().join("a.toml"));
    (Session::new(&setup), folder)
}

fn rows(session: &Session) -> String {
    let gains = session.scene().decoder().unwrap().gains;
    format!("{:.3?}", gains.iter().map(|row| &row[..4]).collect::<Vec<_>>())
}

#[test]
fn an_ambdec_preset_gives_speakers_that_fit_the_room_and_a_matrix_in_sn3d() {
    let (session, _folder) = imported(AMBDEC);
    let mut session = session.unwrap();
    assert_eq!(ask(&session, "/layout/speakers"), "L 1_2 l_3");
    assert_eq!(session.layout_shrunk_to().map(|share| (share * 100.0).round()), Some(76.0));
    send(&mut session, "/room/load hall");
    let asked = ["/speaker/2/aed", "/speaker/2/delay_ms", "/layout/align"];
    assert_eq!(asked.map(|address| ask(&session, address)), ["-60 0 2", "5.831", "0"]);
    let expected = "[[0.354, 0.400, 0.000, 0.200], [0.354, -0.400, 0.000, 0.200], [0.354, 0.000, 0.000, -0.450]]";
    assert_eq!(rows(&session), expected);

    send(&mut session, "/speaker/1/gain_db -2");
    let mut setup = Setup::default();
    setup.config = Some(session.save(None).unwrap());
    let again = Session::new(&setup).unwrap();
    assert_eq!((rows(&again), ask(&again, "/speaker/2/aed")), (expected.into(), "-60 0 2".into()));
}

#[test]
fn an_iem_file_is_routed_by_channel_and_its_weights_are_applied_once() {
    let session = imported(IEM).0.unwrap();
    let asked = ["/layout/speakers", "/speaker/ch4/aed", "/speaker/ch4/gain_db"];
    assert_eq!(asked.map(|address| ask(&session, address)), ["ch1 LFE ch4", "-40 0 2", "-6.021"]);
    assert_eq!(session.scene().layout().outputs(), 4);
    // In phase is 1/3 at first order, N3D is √3, and the second speaker's trim halves its row.
    let expected = "[[0.500, 0.173, 0.000, 0.058], [0.000, 0.000, 0.000, 0.000], [1.000, -0.346, 0.000, 0.115]]";
    assert_eq!(rows(&session), expected);
    let applied = imported(&IEM.replace("Applied\": false", "Applied\": true")).0.unwrap();
    assert!(rows(&applied).starts_with("[[0.500, 0.520"));
}

#[test]
fn a_damaged_file_is_refused_with_its_place_and_cause() {
    let cases = [
        (
            AMBDEC,
            "0.5 0.8 0.4",
            "0.5 0,8 0.4",
            "rig.txt:18: add_row takes a number, not \"0,8\"; write",
        ),
        (AMBDEC, "0.5 0.8 0.4", "0.5 80 0.4", "rig.txt:18: a decoder's gains"),
        (AMBDEC, "0.5 0.8 0.4", "0.5 0.8", "rig.txt:18: add_row takes 3 numbers"),
        (AMBDEC, "speakers 3", "speakers 4", "has 3 of add_spkr, not 4"),
        (AMBDEC, "4.0 60 0", "4.0 60 100", "rig.txt:12: elevation"),
        (AMBDEC, "/version 3", "/version 4", "rig.txt:3: /version takes 1, 2, 3"),
        (AMBDEC, "/}\n/end\n", "", "ends inside /matrix/{"),
        (IEM, "\"Channel\": 4", "\"Channel\": 1", "two speakers on channel 1"),
        (IEM, "[4, 1]", "[5, 1]", "feeds channel 5"),
        (IEM, "[4, 1]", "[4]", "2 rows and routes 1"),
        (IEM, "0.3, 0, 0.1]]", "0.3, 0]]", "Decoder.Matrix 2 has 3 numbers"),
        (IEM, "\"Azimuth\": 40,", "", "Loudspeakers 3 has no Azimuth"),
        (IEM, "{", "// mine\n{", "JSON can have none"),
        (IEM, "{", "# mine\n{", "with nothing before its first {"),
        (IEM, "{", "```json\n{", "take out the lines of backticks"),
        (IEM, "-40,", "-40", "rig.txt:5: is not JSON"),
        (IEM, "LoudspeakerLayout", "Other", "has a decoder but no speakers; choose its layout"),
    ];
    for (text, old, new, cause) in cases {
        let error = in_full(&imported(&text.replacen(old, new, 1)).0.unwrap_err());
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn no_mangled_file_panics() {
    let junk = &["", "0", "-1", "1e308", "nan", "[]", "{}", "/}", "add_row", "add_spkr\n", "\n"];
    let mangled =
        (select(&[AMBDEC, IEM]), any::<Index>(), select(junk)).prop_map(|(text, at, junk)| {
            let mut words: Vec<_> = text.split_inclusive([' ', '\n']).map(String::from).collect();
            let word = at.get_mut(&mut words);
            *word = word.replacen(word.trim_end_matches([' ', '\n', ',']), junk, 1);
            words.concat()
        });
    let loaded = Cell::new(0);
    for_all(1200, mangled, |text| {
        if let Ok(session) = imported(&text).0 {
            let gains = session.scene().decoder().unwrap().gains;
            prop_assert!(gains.as_flattened().iter().all(|gain| gain.is_finite()));
            loaded.update(|count| count + 1);
        }
        Ok(())
    });
    assert!((50..600).contains(&loaded.get()), "{loaded:?}");
}
