//! Every dialect, and calibration.

use earfield_control::Session;
use earfield_layout::Orientation;
use glam::DQuat;
use proptest::array::uniform3;
use proptest::prelude::*;

use crate::{ask, for_all, in_full, send, session, try_send};

/// cos 15° and sin 15°: a turn of 30°.
const C: f64 = 0.965_925_826_3;
const S: f64 = 0.258_819_045_1;

#[test]
fn each_dialect_turns_the_head_as_its_sender_means() {
    let cases = [
        ("earfield", "/ypr 10 20 30".into(), "10 20 30"),
        ("earfield", "/yaw 10; /roll/ 30; /pitch 20".into(), "10 20 30"),
        ("earfield", format!("/listener/quaternion {C} 0 {S} 0"), "0 -30 0"),
        ("earfield", "/listener/ypr 10 20 30; /listener/pitch 5".into(), "10 5 30"),
        ("earfield", "/SceneRotator/yaw 30".into(), "-30 0 0"),
        ("earfield", "/SceneRotator/pitch 30".into(), "0 30 0"),
        ("earfield", "/SceneRotator/roll 30".into(), "0 0 -30"),
        // The inverse of Rz(90°)·Ry(30°) is Rz(−90°)·Rx(30°).
        ("earfield", "/SceneRotator/ypr 90 30 0".into(), "-90 0 30"),
        ("earfield", format!("/SceneRotator/quaternions {C} 0 0 {S}"), "-30 0 0"),
        ("earfield", format!("/Virtuoso/quat -{C} -{S} 0 0"), "0 0 30"),
        ("earfield", "/rendering/htrpy 30 20 10".into(), "-10 20 30"),
        (
            "earfield",
            "/listener/orientation DefaultListener 0.5 0.25 -0.1".into(),
            "-28.648 14.324 -5.73",
        ),
        ("earfield", "/adm/lis/ypr 10 20 999".into(), "10 20 180"),
        ("sparta", "/ypr 10 20 30".into(), "10 -20 30"),
        ("sparta", format!("/quaternion {C} 0 0 {S}"), "30 0 0"),
        ("sparta", "/xyzypr 1 0 0 10 20 30".into(), "10 -20 30"),
        ("sparta", format!("/xyzquat 1 0 0 {C} {S} 0 0"), "0 0 30"),
        ("sparta", "/listener/ypr 10 20 30".into(), "10 20 30"),
        ("binauraliser", "/ypr 10 20 30".into(), "-10 20 -30"),
        // With x to the right, a positive turn about it raises the nose.
        ("bridgehead", format!("/quaternion {C} {S} 0 0"), "0 30 0"),
        ("bridgehead", format!("/quaternion {C} 0 {S} 0"), "0 0 30"),
        ("iem", format!("/qw {C}; /qx 0; /qy {S}; /qz 0"), "0 30 0"),
        (
            "sparta",
            "/tracker/invert_yaw 1; /tracker/invert_pitch 1; /ypr 10 20 30".into(),
            "-10 20 30",
        ),
        ("earfield", format!("/tracker/invert_roll 1; /quat {C} {S} 0 0"), "0 0 -30"),
    ];
    for (profile, lines, expected) in cases {
        let mut session = session(&format!("tracker.profile = '{profile}'"));
        send(&mut session, String::as_str(&lines));
        assert_eq!(ask(&session, "/listener/ypr"), expected, "{profile}: {lines}");
    }
}

#[test]
fn each_dialect_places_the_listener_as_its_sender_means() {
    let lines = [
        "/xyz 1 0.5 0.2",
        "/xyzypr 1 0.5 0.2 0 0 0",
        "/listener/location 7 1 0.5 0.2",
        "/adm/lis/xyz -0.25 0.5 0.1",
        "/opentrack 50 20 -100 0 0 0",
    ];
    for line in lines {
        let mut session = session("");
        send(&mut session, line);
        assert_eq!(
            [ask(&session, "/listener/position"), ask(&session, "/adm/lis/xyz")],
            ["1 0.5 0.2", "-0.25 0.5 0.1"],
            "{line}"
        );
    }
}

#[test]
fn a_quaternion_in_four_messages_is_never_heard_half_updated() {
    let poses: Vec<_> = (0..40)
        .map(|n| Orientation::from_ypr([f64::from(n) * 9.0, 25.0, f64::from(-n)]).unwrap())
        .collect();
    // It joins in the middle of a pose, the sign flips, and now and then a packet is lost.
    for (order, start) in [([0, 1, 2, 3], 1), ([0, 1, 2, 3], 2), ([1, 2, 3, 0], 0)] {
        let (mut session, mut heard) = (session("tracker.profile = 'earfield'"), Vec::new());
        let pieces = (0..poses.len()).flat_map(|pose| order.map(|piece| (pose, piece))).enumerate();
        for (_, (pose, piece)) in pieces.skip(start).filter(|(n, _)| order[0] != 0 || n % 23 != 22)
        {
            let value = poses[pose].quaternion()[piece] * if pose % 3 == 0 { -1.0 } else { 1.0 };
            if !try_send(&mut session, &format!("/q{} {value}", ["w", "x", "y", "z"][piece]))
                .unwrap()
                .is_empty()
            {
                assert!(
                    angle_between(session.scene().orientation(), poses[pose]) < 1e-3,
                    "pose {pose}"
                );
                heard.push(pose);
            }
        }
        assert!(heard.len() >= 32, "{heard:?}");
    }
}

#[test]
fn zeroing_makes_the_heading_front_and_leaves_the_tilt() {
    let mut session = session("");
    send(&mut session, "/ypr 170 10 5; /listener/zero; /ypr -160 10 5; /listener/zero 0");
    assert_eq!(ask(&session, "/listener/ypr"), "30 10 5");
}

fn quat(orientation: Orientation) -> DQuat {
    let [w, x, y, z] = orientation.quaternion();
    DQuat::from_xyzw(x, y, z, w)
}

fn angle_between(a: Orientation, b: Orientation) -> f64 {
    quat(a).angle_between(quat(b)).to_degrees()
}

/// Holds each pose for its step, then says how far off a new pose is heard, in degrees.
fn error_after(steps: &[(&str, [f64; 3])], tracker: impl Fn([f64; 3]) -> String) -> f64 {
    let mut session: Session = session("");
    for (step, pose) in steps {
        send(&mut session, &format!("{}; /tracker/calibrate {step}", tracker(*pose)));
    }
    send(&mut session, &tracker([-120.0, -25.0, 40.0]));
    angle_between(
        session.scene().orientation(),
        Orientation::from_ypr([-120.0, -25.0, 40.0]).unwrap(),
    )
}

const STEPS: [(&str, [f64; 3]); 4] = [
    ("ahead", [0.0; 3]),
    ("left", [55.0, 0.0, 0.0]),
    ("up", [0.0, 35.0, 0.0]),
    ("tilt", [0.0, 0.0, 25.0]),
];

#[test]
fn calibration_finds_any_order_sign_and_offset_of_three_angles() {
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        for signs in 0..8 {
            let tracker = |ypr: [f64; 3]| {
                let angle = |axis: usize| {
                    (ypr[axis] * if signs >> axis & 1 == 1 { -1.0 } else { 1.0 } + 340.0) % 360.0
                };
                format!("/ypr {} {} {}", angle(order[0]), angle(order[1]), angle(order[2]))
            };
            assert!(error_after(&STEPS, tracker) < 1e-3);
            assert!(signs >> 2 == 1 || error_after(&STEPS[..3], tracker) < 1e-3);
        }
    }
}

#[test]
fn calibration_finds_any_mounting_and_convention_of_a_quaternion() {
    let rotation = || uniform3(-3.0..3.0).prop_map(|axis| DQuat::from_scaled_axis(axis.into()));
    for_all(50, (rotation(), rotation()), |(world, mounting)| {
        let sent = |ypr| world * quat(Orientation::from_ypr(ypr).unwrap()) * mounting;
        let plain = |ypr| {
            format!("/quaternion {} {} {} {}", sent(ypr).w, sent(ypr).x, sent(ypr).y, sent(ypr).z)
        };
        let w_last = |ypr| {
            format!("/quaternion {} {} {} {}", sent(ypr).x, sent(ypr).y, sent(ypr).z, sent(ypr).w)
        };
        let inverse = |ypr| {
            format!(
                "/listener/quaternion {} {} {} {}",
                -sent(ypr).w,
                sent(ypr).x,
                sent(ypr).y,
                sent(ypr).z
            )
        };
        let up_while_left = [STEPS[0], STEPS[1], ("up", [55.0, 35.0, 0.0]), STEPS[3]];
        for steps in [STEPS, up_while_left] {
            prop_assert!(error_after(&steps[..3], plain) < 1e-3);
            prop_assert!(error_after(&steps, plain) < 1e-3);
            prop_assert!(error_after(&steps, w_last) < 1e-3);
            prop_assert!(error_after(&steps, inverse) < 1e-3);
        }
        // Nobody turns about one axis only.
        let sloppy = [STEPS[0], ("left", [70.0, 3.0, -2.0]), ("up", [6.0, 35.0, 2.0])];
        prop_assert!(error_after(&sloppy, plain) < 12.0);
        Ok(())
    });
}

#[test]
fn calibration_refuses_steps_that_show_nothing_and_leaves_other_senders_alone() {
    let mut session = session("");
    let refusal = |session: &mut _, step| {
        in_full(&try_send(session, &format!("/tracker/calibrate {step}")).unwrap_err())
    };
    assert!(refusal(&mut session, "ahead").contains("no tracker"));
    send(&mut session, "/ypr 5 0 0");
    assert!(refusal(&mut session, "up").contains("\"ahead\" comes first"));
    send(&mut session, "/tracker/calibrate ahead; /ypr 9 0 0");
    assert!(refusal(&mut session, "left").contains("did not turn"));
    send(
        &mut session,
        "/ypr -40 0 0; /tracker/calibrate left; /ypr 5 -30 0; /tracker/calibrate up",
    );
    assert_eq!(ask(&session, "/listener/ypr"), "0 30 0");
    send(&mut session, "/listener/ypr 1 2 3");
    assert_eq!(ask(&session, "/listener/ypr"), "1 2 3");
    send(&mut session, "/tracker/calibrate reset; /ypr 5 -30 0");
    assert_eq!(ask(&session, "/listener/ypr"), "5 -30 0");
}
