//! Trackers on addresses that earfield does not know.

use earfield_control::{Session, Setup};
use rosc::OscMessage;

use crate::{ask, in_full, send, session, try_send};

/// Sends a message often enough to be a stream, and returns the last error.
fn stream(session: &mut Session, line: &str) -> String {
    let errors = [(); 5].map(|()| in_full(&try_send(session, line).unwrap_err()));
    assert!(errors[..4].iter().all(|error| !error.contains("streams")), "{errors:?}");
    errors[4].clone()
}

/// For a tracker that sends pitch, roll and yaw, positive down, left and right.
fn calibrate(session: &mut Session) {
    stream(session, "/imu/euler 0 0 100");
    send(session, "/tracker/calibrate ahead; /imu/euler 0 0 55; /tracker/calibrate left");
    send(session, "/imu/euler -40 0 100; /tracker/calibrate up");
    send(session, "/imu/euler 0 -30 100; /tracker/calibrate tilt");
}

#[test]
fn only_a_stream_of_poses_is_told_how_to_be_used_and_it_moves_nothing() {
    let mut session = session("");
    for line in ["/imu/euler 10 20 30", "/imu/q 0.6 0 0.8 0"] {
        assert!(stream(&mut session, line).contains("/tracker/calibrate ahead"));
    }
    for line in ["/fader 1", "/rgba 1 1 1 1", "/gps 500 0 0", "/speaker/X/position 1 0 0"] {
        assert!(!stream(&mut session, line).contains("calibrate"), "{line}");
    }
    for second in 1..10 {
        session.set_seconds(f64::from(second));
        assert!(!in_full(&try_send(&mut session, "/slow 1 2 3").unwrap_err()).contains("streams"));
    }
    assert_eq!(ask(&session, "/listener/ypr"), "0 0 0");
    assert!(try_send(&mut session, "/tracker/calibrate ahead").is_err());
}

#[test]
fn calibration_adopts_a_stream_and_the_profile_keeps_it_until_a_reset() {
    let (folder, mut setup) = (tempfile::tempdir().unwrap(), Setup::default());
    setup.profile = Some(folder.path().join("profile.toml"));
    let mut first = Session::new(&setup).unwrap();
    calibrate(&mut first);
    first.save_profile().unwrap();
    for mut session in [first, Session::new(&setup).unwrap()] {
        send(&mut session, "/imu/euler -20 -30 90");
        assert_eq!(ask(&session, "/listener/ypr"), "10 20 30");
        assert!(session.finds_urgent(&OscMessage { addr: "/imu/euler".into(), args: vec![] }));
        assert!(try_send(&mut session, "/imu/euler 1 0 0 0").is_err());
        send(&mut session, "/tracker/calibrate reset");
        assert!(try_send(&mut session, "/imu/euler 1 2 3").is_err());
    }
    let path = setup.profile.clone().unwrap();
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, text.replace("/imu/euler", "/output/mute")).unwrap();
    assert!(in_full(&Session::new(&setup).unwrap_err()).contains("damaged"));
}

#[test]
fn among_a_phones_streams_the_quaternion_is_adopted_or_else_the_user_chooses() {
    let mut session = session("");
    stream(&mut session, "/phone/gravity 0 0 9.8");
    stream(&mut session, "/phone/angles 1 2 3");
    let refusal = in_full(&try_send(&mut session, "/tracker/calibrate ahead").unwrap_err());
    assert!(refusal.contains("/phone/angles, /phone/gravity") && refusal.contains("adopt"));
    let mut chosen = session.clone();
    send(&mut chosen, "/tracker/adopt /phone/angles; /phone/angles 1 2 3");
    assert_eq!(ask(&chosen, "/listener/ypr"), "1 2 3");
    for address in ["/output/mute", "/ypr", "/object/1/aed", "/a/*", "/", "angles"] {
        assert!(try_send(&mut chosen, &format!("/tracker/adopt {address}")).is_err(), "{address}");
    }
    stream(&mut session, "/phone/attitude 1 0 0 0");
    send(&mut session, "/tracker/calibrate ahead; /phone/attitude 0 0 0 1");
    assert!(try_send(&mut session, "/phone/gravity 0 0 9.8").is_err());
}

#[test]
fn a_known_tracker_that_is_sending_is_calibrated_and_not_the_stranger() {
    let mut session = session("");
    stream(&mut session, "/other 1 2 3");
    send(&mut session, "/ypr 1 2 3; /tracker/calibrate ahead");
    assert!(try_send(&mut session, "/other 1 2 3").is_err());
}

#[test]
fn another_adopted_address_does_not_inherit_the_calibration() {
    let mut session = session("");
    calibrate(&mut session);
    send(&mut session, "/tracker/adopt /other; /other 1 2 3");
    assert_eq!(ask(&session, "/listener/ypr"), "1 2 3");
}

#[test]
fn calibrating_another_tracker_gives_up_the_adopted_address_with_its_calibration() {
    let mut session = session("");
    calibrate(&mut session);
    send(&mut session, "/ypr 0 0 0; /tracker/calibrate ahead");
    assert!(try_send(&mut session, "/imu/euler 1 2 3").is_err());
}
