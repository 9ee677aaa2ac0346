//! Undoing edits, and knowing what is unsaved.

use super::{ask, configured, in_full, send, session, try_send};

#[test]
fn every_kind_of_edit_is_undone_and_redone_in_turn() {
    let mut session = session("layout.preset = '5.1'\n[snapshots.big]\nroom.preset = 'hall'");
    let edits = [
        "/speaker/L/position 1 1 0",
        "/speaker/C/gain_db -3",
        "/layout/add_aed top 0 60 1.5",
        "/layout/remove Rs",
        "/layout/calibrate",
        "/room/floor concrete",
        "/room/load cinema",
        "/hrtf/eq none",
        "/layout/load 7.1.4",
        "/snapshot/recall big",
    ];
    let mut states = vec![session.to_toml()];
    for edit in edits {
        send(&mut session, edit);
        assert!(!states.contains(&session.to_toml()), "{edit}");
        states.push(session.to_toml());
    }
    for state in states.iter().rev().skip(1) {
        send(&mut session, "/undo");
        assert_eq!(&session.to_toml(), state);
    }
    assert!(in_full(&try_send(&mut session, "/undo").unwrap_err()).contains("nothing to undo"));
    for state in &states[1..] {
        send(&mut session, "/redo");
        assert_eq!(&session.to_toml(), state);
    }
    send(&mut session, "/undo; /room/order 1");
    assert_eq!(session.can_undo_and_redo(), [true, false]);
}

#[test]
fn a_drag_is_one_step_and_undoing_leaves_the_monitor_controls_alone() {
    let mut session = session("layout.preset = '5.1'");
    for (seconds, x) in [(0.0, 1.0), (0.5, 1.1), (1.0, 1.2), (5.0, 1.3), (5.1, 1.4)] {
        session.set_seconds(seconds);
        send(&mut session, &format!("/speaker/L/position {x} 1 0"));
    }
    send(&mut session, "/output/gain_db -20; /speaker/R/solo 1; /listener/yaw 30; /input/3/mute 1");
    assert!(try_send(&mut session, "/room/order 9").is_err());
    for place in ["1.2 1 0", "1.732 1 0"] {
        send(&mut session, "/undo");
        assert_eq!(ask(&session, "/speaker/L/position"), place);
    }
    let kept = ["/output/gain_db", "/speaker/R/solo", "/listener/yaw", "/input/3/mute"];
    assert_eq!(kept.map(|address| ask(&session, address)), ["-20", "1", "30", "1"]);
    assert_eq!(session.can_undo_and_redo(), [false, true]);
}

#[test]
fn a_scene_is_unsaved_for_as_long_as_it_differs_from_its_file() {
    let (session, folder) = configured("layout.preset = '5.1'");
    let mut session = session.unwrap();
    for (messages, is_unsaved) in [
        ("/output/gain_db -6; /speaker/L/mute 1; /listener/yaw 5; /room/order 2", false),
        ("/speaker/L/delay_ms 2", true),
        ("/speaker/L/delay_ms 0", false),
        ("/room/load hall", true),
        ("/undo", false),
        ("/room/order 1; /config/reload", false),
        ("/snapshot/store a", true),
    ] {
        send(&mut session, messages);
        assert_eq!(session.has_unsaved_scene(), is_unsaved, "{messages}");
    }
    session.save(None).unwrap();
    std::fs::write(folder.path().join("a.toml"), "layout.preset = 'quad'").unwrap();
    session.follow_files().unwrap();
    assert!(!session.has_unsaved_scene() && ask(&session, "/layout/preset") == "quad");
}

#[test]
fn a_blind_comparison_refuses_edits_and_gives_back_the_scene_that_it_found() {
    let mut session =
        session("input.format = 'objects'\n[snapshots]\na.room.order = 0\nb.room.order = 1");
    send(&mut session, "/speaker/L/position 1 1 0; /object/2/aed 90 0 1; /room/floor wood");
    let before = session.to_toml();
    assert!(session.begin_abx(&["a".into(), "A".into()]).is_err());
    session.begin_abx(&["a".into(), "b".into()]).unwrap();
    session.hear_abx(earfield_control::Side::B, true).unwrap();
    assert_eq!([ask(&session, "/room/order"), ask(&session, "/snapshot/recall")], ["1", ""]);
    for refused in ["/room/order 3", "/snapshot/recall a", "/undo", "/config/save"] {
        assert!(in_full(&try_send(&mut session, refused).unwrap_err()).contains("/abx/stop"));
    }
    send(&mut session, "/room/order; /output/dim 1; /speaker/R/solo 1");
    assert_eq!(session.to_toml().replace("dim = true", ""), before);
    session.end_abx().unwrap();
    assert_eq!(session.to_toml(), before);
}
