//! Addresses, queries, patterns and scores.

use earfield_control::{Event, PARAMETERS, Score, decode};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use rosc::{OscMessage, OscPacket, OscType};
use std::cell::Cell;

use crate::{ask, for_all, in_full, send, session, try_send};

#[test]
fn every_setting_answers_a_query_with_what_it_takes_back() {
    // Left unset, these two would go off when the room's size is given.
    let mut session = session("room.bass = 'even'\nroom.scattering = 0.6");
    for address in PARAMETERS.iter().map(|parameter| parameter.address()) {
        let events = try_send(&mut session, &address).unwrap();
        let [Event::Reply(reply)] = &events[..] else { panic!("{address}: {events:?}") };
        assert_eq!(reply.addr, address);
        assert_eq!(session.handle(reply).unwrap(), [], "{reply:?}");
    }
}

#[test]
fn giving_a_size_turns_the_presets_treatment_off_and_says_so() {
    let mut session = session("");
    let events = try_send(&mut session, "/room/size 8 6 3").unwrap();
    for address in ["/room/bass", "/room/scattering"] {
        assert!(events.contains(&Event::Changed(address.into())), "{events:?}");
    }
    assert_eq!(session.query("/room/bass").unwrap().args, ["physical".into()]);
}

#[test]
fn numbers_of_any_type_serve_and_so_does_a_layout_sent_as_a_float() {
    let mut session = session("");
    let mut set = |addr: &str, argument, query: &str| {
        session.handle(&OscMessage { addr: addr.into(), args: vec![argument] }).unwrap();
        ask(&session, query)
    };
    for argument in
        [OscType::Int(-3), OscType::Long(-3), OscType::Float(-3.0), OscType::Double(-3.0)]
    {
        assert_eq!(set("/room/late_db", argument, "/room/late_db"), "-3");
    }
    for (argument, flag) in
        [(OscType::Bool(false), "0"), (OscType::Float(1.0), "1"), (OscType::Int(0), "0")]
    {
        assert_eq!(set("/room/air", argument, "/room/air"), flag);
    }
    for (argument, name) in
        [(OscType::Float(5.1), "5.1"), (OscType::Float(22.2), "22.2"), (OscType::Int(5), "5.0")]
    {
        assert_eq!(set("/layout/load", argument, "/layout/preset"), name);
    }
}

#[test]
fn patterns_reach_speakers_by_name_or_number_and_never_an_action() {
    let mut session = session("layout.preset = '5.1'");
    send(&mut session, "/speaker/{L,R}s/mute 1; /speaker/[1-2]/gain_db -3; /listener/yaw 30");
    let states = session.scene().speakers().iter().map(|state| (state.mute, state.gain_db));
    assert!(states.eq([
        (false, -3.0),
        (false, -3.0),
        (false, 0.0),
        (false, 0.0),
        (true, 0.0),
        (true, 0.0)
    ]));
    assert_eq!(try_send(&mut session, "/speaker/*/solo").unwrap().len(), 6);
    assert!(
        try_send(&mut session, "/*/*")
            .unwrap()
            .iter()
            .all(|event| matches!(event, Event::Reply(_)))
    );
    assert_eq!(ask(&session, "/listener/yaw"), "30");
}

#[test]
fn live_changes_outlast_a_new_room_but_speakers_start_afresh_in_a_new_layout() {
    let mut session = session("room.preset = 'hall'");
    send(
        &mut session,
        "/listener/position 9 0 0; /listener/ypr 1 2 3; /speaker/L/aed 90 0 5; /speaker/R/mute 1",
    );
    let built = session.scene().clone();
    send(&mut session, "/output/gain_db -6; /room/late_db 3; /layout/align 0; /bass/lfe_gain_db 0");
    assert!(session.scene().shares_stage_with(&built), "a gain never rebuilds a room");
    send(&mut session, "/room/load studio");
    let state = |session: &_| {
        ["/listener/position", "/listener/ypr", "/speaker/L/aed", "/speaker/R/mute"]
            .map(|a| ask(session, a))
    };
    assert_eq!(state(&session), ["3.7 0 0", "1 2 3", "90 0 2.65", "1"]);
    assert!(try_send(&mut session, "/layout/load 6.2").is_err());
    assert_eq!(state(&session)[3], "1");
    send(&mut session, "/layout/load stereo");
    assert_eq!(state(&session), ["3.7 0 0", "1 2 3", "30 0 2", "0"]);
}

#[test]
fn a_scores_line_reads_back_as_the_message_it_was() {
    let args = vec![
        OscType::Double(-0.1),
        r#"C:\my "best" #1.sofa"#.into(),
        "5.1".into(),
        true.into(),
        "".into(),
    ];
    let message = OscMessage { addr: "/speaker/Left wide/x".into(), args };
    let score = Score::parse(&(Score::line(1.25, &message) + " # why"), "s".as_ref()).unwrap();
    assert_eq!((score.cues()[0].seconds, &score.cues()[0].message), (1.25, &message));
}

#[test]
fn a_scores_faults_name_their_line() {
    let cases = [
        ("1,5 /ping", "not a comma"),
        ("-1 /ping", "from 0 up"),
        ("/ping", "a time"),
        ("1 ping", "OSC address"),
        ("1 /a \"b", "quote"),
    ];
    for (line, expected) in cases {
        let said =
            in_full(&Score::parse(&format!("# first\n\n{line}"), "s.txt".as_ref()).unwrap_err());
        assert!(said.starts_with("s.txt:3: ") && said.contains(expected), "{said}");
    }
}

#[test]
fn no_packet_panics_or_leaves_a_pose_that_is_not_finite() {
    let mut start = session("layout.preset = '5.1'");
    let replies =
        ["/*/*", "/speaker/*/*"].map(|pattern| try_send(&mut start, pattern).unwrap()).concat();
    let mut seeds: Vec<_> = replies
        .into_iter()
        .filter_map(|e| if let Event::Reply(m) = e { Some(m) } else { None })
        .collect();
    for (addr, count) in [
        ("/xyzquat", 7),
        ("/qw", 1),
        ("/SceneRotator/ypr", 3),
        ("/adm/lis/xyz", 3),
        ("/speaker/[1-3]/a*", 3),
    ] {
        seeds.push(OscMessage { addr: addr.into(), args: vec![OscType::Double(1e300); count] });
    }
    let byte = prop_oneof![9 => select(b"\0\x7f\xff*[{/bs"), 1 => any::<u8>()];
    let packet = (select(seeds), vec((any::<Index>(), byte), 0..3));
    let taken = Cell::new(0);
    for_all(100, vec(packet, 0..=600), |packets| {
        let mut session = start.clone();
        for (message, overwritten) in packets {
            let mut bytes = rosc::encoder::encode(&OscPacket::Message(message))?;
            for (at, byte) in overwritten {
                *at.get_mut(&mut bytes) = byte;
            }
            for timed in decode(&bytes).unwrap_or_default() {
                taken.update(|count| count + usize::from(session.handle(&timed.message).is_ok()));
            }
            let scene = session.scene();
            prop_assert!(scene.position().is_finite());
            prop_assert!(scene.orientation().ypr().iter().all(|angle| angle.is_finite()));
            prop_assert!(scene.speakers().iter().all(|speaker| speaker.position.is_finite()));
        }
        Ok(())
    });
    assert!(taken.get() > 5000, "{taken:?}");
}
