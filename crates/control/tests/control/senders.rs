//! Other programs' trackers. Each pose is written as its sender works it out, with all three axes
//! turned at once, so that a wrong order shows as well as a wrong sign.

use earfield_control::{Session, decode, decode_opentrack};
use glam::{DQuat, DVec3};
use rosc::{OscMessage, OscPacket, OscType};

use crate::{ask, in_full, send, session, try_send};

/// 40° left, 25° up, and the right ear 15° down.
const HEARD: &str = "40 25 15";

/// That pose, in a frame whose axes point up, right and front along these vectors.
fn head(up: DVec3, right: DVec3, front: DVec3) -> DQuat {
    let about = |axis, degrees: f64| DQuat::from_axis_angle(axis, degrees.to_radians());
    about(up, 40.0) * about(right, 25.0) * about(front, 15.0)
}

fn wxyz(turn: DQuat) -> String {
    format!("{} {} {} {}", turn.w, turn.x, turn.y, turn.z)
}

fn xyzw(turn: DQuat) -> String {
    format!("{} {} {} {}", turn.x, turn.y, turn.z, turn.w)
}

#[test]
fn each_sender_turns_the_head_as_it_means() {
    let (x, y, z) = (DVec3::X, DVec3::Y, DVec3::Z);
    let (ambisonic, y_front, y_up) = (head(z, -y, x), head(z, x, y), head(y, x, -z));
    // Qt turns about y, x and z by OpenTrack's yaw, pitch and negated roll.
    let [yaw, pitch, roll] = [-40.0, 25.0, -15.0].map(f64::to_radians);
    let qt =
        DQuat::from_rotation_y(yaw) * DQuat::from_rotation_x(pitch) * DQuat::from_rotation_z(-roll);
    // Nxosc's angles, from the rotation matrix.
    let [right, up, back] = [x, y, z].map(|axis| y_up * axis);
    let nx =
        [(-back.y).atan2(up.y), (-right.z).atan2(right.x), right.y.asin()].map(f64::to_degrees);
    let cases = [
        ("", "/opentrack 0 0 0 -40 25 -15".into()),
        ("", format!("/bridge/quat {}", wxyz(qt))),
        ("", format!("/listener/orientation {}", xyzw(y_front))),
        ("", format!("/listener/orientation {}", xyzw(-y_front))),
        ("", "/room/1/ypr -40 25 15".into()),
        ("", "/orientation -40 25 15".into()),
        ("", "/head_pose 0 0 0 0 -25 40 -15".into()),
        ("", format!("/nxosc/quaternion {}", xyzw(y_up))),
        ("", format!("/nxosc/xyz {} {} {}", nx[0], nx[1], nx[2])),
        ("", format!("/rotationvector {}", xyzw(y_front))),
        ("", format!("/rotationvector {} -1", xyzw(y_front))),
        ("", format!("/gyrosc/quat {}", wxyz(y_front))),
        ("", format!("/supperware/quaternion {}", wxyz(y_front))),
        ("", format!("/mrheadtracker/quaternion {}", wxyz(head(z, y, -x)))),
        (
            "invert_pitch = true\ninvert_roll = true",
            format!("/mrheadtracker/quaternion {}", wxyz(ambisonic)),
        ),
        ("scene_rotator = 'headitude'", "/SceneRotator/ypr 40 -25 15".into()),
        ("scene_rotator = 'headitude'", format!("/SceneRotator/quaternions {}", wxyz(ambisonic))),
        ("scene_rotator = 'mrheadtracker'", "/SceneRotator/ypr -40 25 -15".into()),
        (
            "scene_rotator = 'mrheadtracker'",
            format!("/SceneRotator/quaternions {}", wxyz(ambisonic.inverse())),
        ),
        ("profile = 'bridgehead-right'", "/ypr -40 25 15".into()),
        ("profile = 'bridgehead-right'", format!("/quaternion {}", wxyz(y_front))),
        // nvsonic's presets for rotators.
        ("profile = 'iem'", format!("/quaternion {}", wxyz(ambisonic.inverse()))),
        ("invert_pitch = true", "/orientation -40 -25 15".into()),
    ];
    for (setting, line) in cases {
        let mut session = session(&format!("[tracker]\n{setting}"));
        send(&mut session, &line);
        assert_eq!(ask(&session, "/listener/ypr"), HEARD, "{setting}: {line}");
        let addr = line.split(' ').next().unwrap().into();
        assert!(Session::is_urgent(&OscMessage { addr, args: vec![] }));
    }
}

#[test]
fn nxoscs_copy_for_scene_rotator_does_not_fight_its_quaternion() {
    let mut session = session("");
    let pose = xyzw(head(DVec3::Y, DVec3::X, -DVec3::Z));
    send(&mut session, &format!("/nxosc/quaternion {pose}; /SceneRotator/yaw 40"));
    assert_eq!(ask(&session, "/listener/ypr"), HEARD);
    session.set_seconds(1.0);
    send(&mut session, "/SceneRotator/yaw 40");
    assert_eq!(ask(&session, "/listener/ypr"), "-40 0 0");
}

#[test]
fn bertas_numbered_listener_is_told_from_spats_quaternion() {
    let mut session = session("");
    send(&mut session, "/listener/orientation 1 0.1 0 0");
    assert_eq!(ask(&session, "/listener/ypr"), "-5.73 0 0");
    let args = vec![OscType::Int(0), 1f32.into(), 0f32.into(), 0f32.into()];
    session.handle(&OscMessage { addr: "/listener/orientation".into(), args }).unwrap();
    assert_eq!(ask(&session, "/listener/ypr"), "-57.296 0 0");
    send(&mut session, "/listener/orientation 0 0 0 1");
    assert_eq!(ask(&session, "/listener/ypr"), "0 0 0");
}

#[test]
fn a_message_of_the_wrong_shape_is_never_a_pose() {
    let mut session = session("listener.ypr = [1, 2, 3]");
    for line in [
        "/listener/orientation 0.5 0.1 0.2 0.3",
        "/listener/orientation true 0.1 0.2 0.3",
        "/listener/location 0.5 1 0 0",
        "/orientation 1 0 0 0",
        "/head_pose 10 20 30",
        "/bridge/quat 0 10 20 30",
        "/rotationvector 0.1 0.2 0.3",
        "/nxosc/quaternion 0 0 0 2",
        "/gyrosc/quat 1 0 0",
        "/room/1/ypr 1 2 NaN",
    ] {
        assert!(try_send(&mut session, line).is_err(), "{line}");
        assert_eq!(ask(&session, "/listener/ypr"), "1 2 3");
        assert_eq!(ask(&session, "/listener/position"), "0 0 0");
    }
}

#[test]
fn a_packet_for_the_other_port_is_no_pose_and_is_shown_the_way() {
    let message = OscMessage { addr: "/tracker/pose".into(), args: vec![0.5f32.into(); 6] };
    let osc = rosc::encoder::encode(&OscPacket::Message(message)).unwrap();
    assert_eq!(osc.len(), 48);
    assert!(in_full(&decode_opentrack(&osc).unwrap_err()).contains("--osc"));
    let opentrack = [1.5f64; 6].map(f64::to_le_bytes).concat();
    assert!(in_full(&decode(&opentrack).unwrap_err()).contains("--opentrack"));
    // One packet in 256 starts as an address does.
    let slash = [f64::from_bits(1.5f64.to_bits() | u64::from(b'/')), 0.0, 0.0, 1.0, 2.0, 3.0];
    assert!(decode_opentrack(&slash.map(f64::to_le_bytes).concat()).is_ok());
}
