//! The addresses that trackers send to, and what each sender means by them.

use earfield_layout::{Orientation, Vec3};
use rosc::OscType;

use super::Reading;
use crate::schema::choices::TrackerProfile;
use crate::schema::keys;
use crate::settings::Settings;
use crate::{Error, osc};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sender {
    Native,
    /// Addresses with no prefix, which mean what `tracker.profile` says.
    Bare,
    Iem,
    Virtuoso,
    Nvsonic,
    Berta,
    Adm,
    OpenTrack,
}

impl Sender {
    pub const ALL: [Self; 8] = [Native, Bare, Iem, Virtuoso, Nvsonic, Berta, Adm, OpenTrack];

    /// As a profile spells it.
    pub fn name(self) -> &'static str {
        match self {
            Native => "earfield",
            Bare => "bare",
            Iem => "iem",
            Virtuoso => "virtuoso",
            Nvsonic => "nvsonic",
            Berta => "berta",
            Adm => "adm",
            OpenTrack => "opentrack",
        }
    }
}

/// The numbers in a message.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    Ypr,
    Rpy,
    /// Yaw, pitch or roll alone.
    Angle(usize),
    Quaternion,
    /// w, x, y or z alone.
    Piece(usize),
    Xyz,
    XyzYpr,
    XyzQuaternion,
}

#[derive(Debug)]
pub(crate) struct Dialect {
    pub address: &'static str,
    pub(super) sender: Sender,
    pub(super) shape: Shape,
}

const fn row(address: &'static str, sender: Sender, shape: Shape) -> Dialect {
    Dialect { address, sender, shape }
}

use Sender::{Adm, Bare, Berta, Iem, Native, Nvsonic, OpenTrack, Virtuoso};
use Shape::{Angle, Piece, Quaternion, Rpy, Xyz, XyzQuaternion, XyzYpr, Ypr};

static DIALECTS: &[Dialect] = &[
    row("/listener/position", Native, Xyz),
    row("/listener/ypr", Native, Ypr),
    row("/listener/quaternion", Native, Quaternion),
    row("/listener/yaw", Native, Angle(0)),
    row("/listener/pitch", Native, Angle(1)),
    row("/listener/roll", Native, Angle(2)),
    row("/ypr", Bare, Ypr),
    row("/yaw", Bare, Angle(0)),
    row("/pitch", Bare, Angle(1)),
    row("/roll", Bare, Angle(2)),
    row("/quaternion", Bare, Quaternion),
    row("/quaternions", Bare, Quaternion),
    row("/quat", Bare, Quaternion),
    row("/qw", Bare, Piece(0)),
    row("/qx", Bare, Piece(1)),
    row("/qy", Bare, Piece(2)),
    row("/qz", Bare, Piece(3)),
    row("/xyz", Bare, Xyz),
    row("/xyzypr", Bare, XyzYpr),
    row("/xyzquat", Bare, XyzQuaternion),
    row("/SceneRotator/ypr", Iem, Ypr),
    row("/SceneRotator/yaw", Iem, Angle(0)),
    row("/SceneRotator/pitch", Iem, Angle(1)),
    row("/SceneRotator/roll", Iem, Angle(2)),
    row("/SceneRotator/quaternions", Iem, Quaternion),
    row("/SceneRotator/qw", Iem, Piece(0)),
    row("/SceneRotator/qx", Iem, Piece(1)),
    row("/SceneRotator/qy", Iem, Piece(2)),
    row("/SceneRotator/qz", Iem, Piece(3)),
    row("/Virtuoso/quat", Virtuoso, Quaternion),
    row("/rendering/htrpy", Nvsonic, Rpy),
    row("/listener/orientation", Berta, Ypr),
    row("/listener/location", Berta, Xyz),
    row("/adm/lis/ypr", Adm, Ypr),
    row("/adm/lis/xyz", Adm, Xyz),
    row("/opentrack", OpenTrack, XyzYpr),
];

impl Dialect {
    /// Some trackers end their addresses with a slash.
    pub fn find(address: &str) -> Option<&'static Self> {
        let address = address.strip_suffix('/').unwrap_or(address);
        DIALECTS.iter().find(|dialect| dialect.address.eq_ignore_ascii_case(address))
    }

    /// Those that patterns reach and that answer queries.
    pub fn own() -> impl Iterator<Item = &'static Self> {
        DIALECTS.iter().filter(|dialect| matches!(dialect.sender, Native | Adm))
    }

    /// The position in earfield's frame, and the numbers that are left for the orientation, with
    /// angles in degrees and yaw first.
    pub(super) fn split(
        &self,
        arguments: &[OscType],
        radius_m: f64,
    ) -> Result<(Option<Vec3>, Vec<f64>), Error> {
        let (count, expected) = match self.shape {
            Ypr => (3, "three numbers: yaw, pitch and roll"),
            Rpy => (3, "three numbers: roll, pitch and yaw"),
            Angle(_) | Piece(_) => (1, "one number"),
            Quaternion => (4, "four numbers: w, x, y and z"),
            Xyz => (3, "three numbers: x, y and z"),
            XyzYpr => (6, "six numbers: x, y, z, yaw, pitch and roll"),
            XyzQuaternion => (7, "seven numbers: x, y, z and a quaternion"),
        };
        // BeRTA names its listener first, and earfield has only one.
        let named = self.sender == Berta && arguments.len() == count + 1;
        let mut numbers = match osc::given(&arguments[usize::from(named)..]) {
            crate::settings::Given::Numbers(n)
                if n.len() == count && n.iter().all(|x| x.abs() < 1e12) =>
            {
                n
            }
            other => return Err(other.refuse(self.address, expected)),
        };
        let position = matches!(self.shape, Xyz | XyzYpr | XyzQuaternion).then(|| {
            let [x, y, z] = [0; 3].map(|_| numbers.remove(0));
            match self.sender {
                Adm => Vec3::new(y, -x, z).clamp(-Vec3::ONE, Vec3::ONE) * radius_m,
                OpenTrack => Vec3::new(-z, x, y) / 100.0,
                _ => Vec3::new(x, y, z),
            }
        });
        match self.sender {
            Nvsonic => numbers.reverse(),
            Berta => numbers.iter_mut().for_each(|angle| *angle = angle.to_degrees()),
            Adm => numbers.iter_mut().for_each(|angle| *angle = angle.clamp(-180.0, 180.0)),
            _ => {}
        }
        Ok((position, numbers))
    }
}

/// What a sender's quaternion does.
#[derive(Clone, Copy, PartialEq)]
enum Frame {
    TurnsHead,
    /// The head is the inverse. Its angles describe that same turn of the scene.
    TurnsScene,
    /// Turns the head, with x right and y front.
    RightFront,
}

/// What a sender's numbers mean.
#[derive(Clone, Copy)]
pub(super) struct Convention {
    /// Takes each of its angles to earfield's sign.
    signs: [f64; 3],
    frame: Frame,
    /// The user's reversals.
    inverted: [f64; 3],
}

const fn convention(signs: [f64; 3], frame: Frame) -> Convention {
    Convention { signs, frame, inverted: [1.0; 3] }
}

const EARFIELD: Convention = convention([1.0; 3], Frame::TurnsHead);
const IEM: Convention = convention([1.0, -1.0, 1.0], Frame::TurnsScene);
const YAW_TO_THE_RIGHT: Convention = convention([-1.0, 1.0, 1.0], Frame::TurnsHead);

impl Convention {
    pub fn of(sender: Sender, settings: &Settings) -> Self {
        let plain = match sender {
            Native | Virtuoso | Adm => return EARFIELD,
            Iem => return IEM,
            Nvsonic | Berta => return YAW_TO_THE_RIGHT,
            OpenTrack => YAW_TO_THE_RIGHT,
            Bare => match settings.read(keys::TRACKER_PROFILE) {
                TrackerProfile::Earfield => EARFIELD,
                TrackerProfile::Sparta => convention([1.0, -1.0, 1.0], Frame::TurnsHead),
                TrackerProfile::Binauraliser => convention([-1.0, 1.0, -1.0], Frame::TurnsHead),
                TrackerProfile::Bridgehead => convention([1.0; 3], Frame::RightFront),
                TrackerProfile::Iem => IEM,
            },
        };
        let keys =
            [keys::TRACKER_INVERT_YAW, keys::TRACKER_INVERT_PITCH, keys::TRACKER_INVERT_ROLL];
        Self { inverted: keys.map(|key| if settings.read(key) { -1.0 } else { 1.0 }), ..plain }
    }

    /// A reading as earfield's yaw, pitch and roll.
    pub fn ypr(&self, reading: Reading) -> [f64; 3] {
        let times = |a: [f64; 3], b: [f64; 3]| std::array::from_fn(|i| a[i] * b[i]);
        let turn = match reading {
            Reading::Angles(angles) if self.frame != Frame::TurnsScene => {
                return times(times(angles, self.signs), self.inverted);
            }
            Reading::Angles(angles) => {
                Orientation::from_ypr(times(angles, self.signs)).unwrap_or_default()
            }
            Reading::Quaternion(turn) => turn,
        };
        let [w, x, y, z] = turn.quaternion();
        let head = match self.frame {
            Frame::TurnsHead => [w, x, y, z],
            Frame::TurnsScene => [w, -x, -y, -z],
            Frame::RightFront => [w, y, -x, z],
        };
        times(Orientation::from_quaternion(head).unwrap_or_default().ypr(), self.inverted)
    }

    /// Whether its readings describe the scene's turn and not the head's.
    pub fn turns_scene(&self) -> bool {
        self.frame == Frame::TurnsScene
    }

    /// What a tilt of the right ear downwards does to its third angle.
    pub fn roll_sign(&self) -> f64 {
        self.signs[2] * self.inverted[2] * if self.turns_scene() { -1.0 } else { 1.0 }
    }
}
