//! Adding and removing speakers.

use super::*;

/// Each speaker's name and the input that it plays, counted from 1.
fn wiring(session: &Session) -> String {
    let scene = session.scene();
    let pairs = scene.layout().speakers().iter().zip(scene.layout().inputs_in(scene.input().order));
    pairs.map(|(s, input)| format!("{}:{}", s.name, input + 1)).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_other_speakers_keep_their_inputs_in_any_channel_order() {
    for (order, expected) in
        [("itu", "L:1 R:2 LFE:4 Ls:5 Rs:6 Top:7"), ("film", "L:1 R:3 LFE:6 Ls:4 Rs:5 Top:7")]
    {
        for edits in [
            "/layout/remove C; /layout/add_aed Top 0 90 1",
            "/layout/add_position Top 0 0 1; /layout/remove 3",
        ] {
            let mut session = session(&format!("layout.preset = '5.1'\ninput.order = '{order}'"));
            send(&mut session, edits);
            assert_eq!(wiring(&session), expected);
            assert_eq!(ask(&session, "/speaker/Top/position"), "0 0 1");
            assert_eq!(wiring(&super::session(&session.to_toml())), expected);
        }
    }
}

#[test]
fn places_trims_and_mutes_stay_with_their_speakers() {
    let mut session = session("layout.array = 'ring'\nlayout.count = 6");
    send(&mut session, "/speaker/2/solo 1; /speaker/4/mute 1; /speaker/5/gain_db -3");
    send(&mut session, "/speaker/6/position 1 1 0; /layout/remove 2");
    assert_eq!(wiring(&session), "1:1 2:3 3:4 4:5 5:6");
    let found = ["3/mute", "4/mute", "4/gain_db", "5/position", "2/solo"];
    assert_eq!(
        found.map(|end| ask(&session, &format!("/speaker/{end}"))),
        ["1", "0", "-3", "1 1 0", "0"]
    );
}

#[test]
fn calibrating_makes_a_moved_speaker_the_one_that_is_decoded_for() {
    let mut session = session("");
    send(&mut session, "/speaker/L/position 1 1 0; /layout/add_aed C 0 0 2");
    let left = |session: &Session| session.scene().layout().speakers()[0].clone();
    assert!((left(&session).aligned_distance_m() - 2.0).abs() < 1e-5);
    send(&mut session, "/layout/calibrate");
    assert!((left(&session).aligned_distance_m() - 2f64.sqrt()).abs() < 1e-5);
    assert!(left(&session).nominal().distance([1.0, 1.0, 0.0].into()) < 1e-5);
}

#[test]
fn an_edit_that_cannot_be_made_says_why_and_changes_nothing() {
    let mut session = session("layout.preset = 'mono'");
    let before = session.to_toml();
    for (line, cause) in [
        ("/layout/add_aed C 90 0 1", "\"C\""),
        ("/layout/add_aed Far 90 0 50", "room"),
        ("/layout/add_aed High 0 100 1", "elevation"),
        ("/layout/add_position X 1 1", "a name and three numbers"),
        ("/layout/remove Q", "Q"),
        ("/layout/remove C", "speaker"),
    ] {
        let error = in_full(&try_send(&mut session, line).unwrap_err());
        assert!(error.contains(cause), "{line}: {error}");
        assert_eq!(session.to_toml(), before);
    }
}
