//! What each sender means by its angles and its quaternion.

use earfield_layout::Orientation;

use super::Reading;
use super::dialect::Sender;
use crate::schema::choices::{SceneRotatorSender, TrackerProfile};
use crate::schema::keys;
use crate::settings::Settings;

/// What a sender's quaternion does.
#[derive(Clone, Copy, PartialEq)]
enum Frame {
    /// Turns the head, with x front, y left and z up, as in earfield.
    FrontLeftUp,
    /// Turns the scene about those axes, so the head is the inverse.
    TurnsScene,
    RightFrontUp,
    RightUpBack,
    BackRightUp,
    /// OpenTrack's OSC output: Qt's quaternion of its angles, with the roll negated.
    RightDownFront,
}

/// What a sender's numbers mean.
#[derive(Clone, Copy)]
pub(super) struct Convention {
    /// Takes each of its angles to earfield's sign.
    signs: [f64; 3],
    /// Whether those angles describe the scene's turn and not the head's.
    angles_turn_scene: bool,
    frame: Frame,
    /// The user's reversals.
    inverted: [f64; 3],
}

const fn convention(signs: [f64; 3], frame: Frame) -> Convention {
    Convention { signs, angles_turn_scene: false, frame, inverted: [1.0; 3] }
}

// Where positive yaw, pitch and roll take the head.
const LEFT_UP_RIGHT: [f64; 3] = [1.0, 1.0, 1.0];
const LEFT_DOWN_RIGHT: [f64; 3] = [1.0, -1.0, 1.0];
const LEFT_DOWN_LEFT: [f64; 3] = [1.0, -1.0, -1.0];
const RIGHT_UP_RIGHT: [f64; 3] = [-1.0, 1.0, 1.0];
const RIGHT_UP_LEFT: [f64; 3] = [-1.0, 1.0, -1.0];

const EARFIELD: Convention = convention(LEFT_UP_RIGHT, Frame::FrontLeftUp);
const IEM: Convention =
    Convention { angles_turn_scene: true, ..convention(LEFT_DOWN_RIGHT, Frame::TurnsScene) };

impl Convention {
    pub fn of(sender: Sender, settings: &Settings) -> Self {
        let plain = match sender {
            Sender::Native | Sender::Virtuoso | Sender::Adm => return EARFIELD,
            Sender::Iem => return Self::of_scene_rotator(settings),
            Sender::Nvsonic | Sender::Berta => {
                return convention(RIGHT_UP_RIGHT, Frame::FrontLeftUp);
            }
            Sender::Bare | Sender::Adopted => Self::of_profile(settings),
            Sender::OpenTrack => convention(RIGHT_UP_LEFT, Frame::RightDownFront),
            Sender::Mach1 | Sender::SpatRevolution => {
                convention(RIGHT_UP_RIGHT, Frame::FrontLeftUp)
            }
            // What Bridgehead's profile for Nuendo sends, set against its profile for Mach1.
            Sender::Nuendo => convention(LEFT_DOWN_LEFT, Frame::FrontLeftUp),
            Sender::Nx => convention(LEFT_UP_RIGHT, Frame::RightUpBack),
            // As `pyheadtracker` reads it. The firmware's x is the way that its user nodded.
            Sender::MrHeadTracker => convention(LEFT_UP_RIGHT, Frame::BackRightUp),
            Sender::Spat5 | Sender::Android | Sender::GyrOsc | Sender::Supperware => {
                convention(LEFT_UP_RIGHT, Frame::RightFrontUp)
            }
        };
        let keys =
            [keys::TRACKER_INVERT_YAW, keys::TRACKER_INVERT_PITCH, keys::TRACKER_INVERT_ROLL];
        Self { inverted: keys.map(|key| if settings.read(key) { -1.0 } else { 1.0 }), ..plain }
    }

    fn of_profile(settings: &Settings) -> Self {
        match settings.read(keys::TRACKER_PROFILE) {
            TrackerProfile::Earfield => EARFIELD,
            TrackerProfile::Sparta => convention(LEFT_DOWN_RIGHT, Frame::FrontLeftUp),
            TrackerProfile::Binauraliser => convention(RIGHT_UP_LEFT, Frame::FrontLeftUp),
            TrackerProfile::Bridgehead => convention(LEFT_UP_RIGHT, Frame::RightFrontUp),
            TrackerProfile::BridgeheadRight => convention(RIGHT_UP_RIGHT, Frame::RightFrontUp),
            TrackerProfile::Iem => IEM,
        }
    }

    fn of_scene_rotator(settings: &Settings) -> Self {
        match settings.read(keys::TRACKER_SCENE_ROTATOR) {
            SceneRotatorSender::Iem => IEM,
            SceneRotatorSender::Headitude => convention(LEFT_DOWN_RIGHT, Frame::FrontLeftUp),
            SceneRotatorSender::MrHeadTracker => convention(RIGHT_UP_LEFT, Frame::TurnsScene),
        }
    }

    /// A reading as earfield's yaw, pitch and roll.
    pub fn ypr(&self, reading: Reading) -> [f64; 3] {
        let times = |a: [f64; 3], b: [f64; 3]| std::array::from_fn(|i| a[i] * b[i]);
        let turn = match reading {
            Reading::Angles(angles) if !self.angles_turn_scene => {
                return times(times(angles, self.signs), self.inverted);
            }
            Reading::Angles(angles) => {
                Orientation::from_ypr(times(angles, self.signs)).unwrap_or_default()
            }
            Reading::Quaternion(turn) => turn,
        };
        let [w, x, y, z] = turn.quaternion();
        let head = match self.frame {
            Frame::FrontLeftUp => [w, x, y, z],
            Frame::TurnsScene => [w, -x, -y, -z],
            Frame::RightFrontUp => [w, y, -x, z],
            Frame::RightUpBack => [w, -z, -x, y],
            Frame::BackRightUp => [w, -x, -y, z],
            Frame::RightDownFront => [w, z, -x, -y],
        };
        times(Orientation::from_quaternion(head).unwrap_or_default().ypr(), self.inverted)
    }

    /// Whether its quaternions describe the scene's turn and not the head's.
    pub fn turns_scene(&self) -> bool {
        self.frame == Frame::TurnsScene
    }

    /// What a tilt of the right ear downwards does to its third angle.
    pub fn roll_sign(&self) -> f64 {
        self.signs[2] * self.inverted[2] * if self.angles_turn_scene { -1.0 } else { 1.0 }
    }
}
