//! The addresses that trackers send to, and the numbers that each one carries.

use earfield_layout::Vec3;
use glam::{DQuat, EulerRot};
use rosc::OscType;

use crate::settings::Given;
use crate::{Error, osc};

// What the poses of MIDI trackers become, so that a score can hold them.
pub(super) const SUPPERWARE_ADDRESS: &str = "/supperware/quaternion";
pub(super) const MRHEADTRACKER_ADDRESS: &str = "/mrheadtracker/quaternion";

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
    Spat5,
    SpatRevolution,
    Mach1,
    Nuendo,
    Nx,
    Android,
    GyrOsc,
    Supperware,
    MrHeadTracker,
    /// An address that the user has declared to be a tracker's.
    Adopted,
}

impl Sender {
    /// The sender that a profile names.
    pub fn named(name: &str) -> Option<Self> {
        let mut senders = DIALECTS.iter().chain([&SPAT5]).map(|dialect| dialect.sender);
        senders.find(|sender| sender.name().eq_ignore_ascii_case(name))
    }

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
            Spat5 => "spat5",
            SpatRevolution => "spat-revolution",
            Mach1 => "mach1",
            Nuendo => "nuendo",
            Nx => "nx",
            Android => "android",
            GyrOsc => "gyrosc",
            Supperware => "supperware",
            MrHeadTracker => "mrheadtracker",
            Adopted => "adopted",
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
    /// Degrees about x, y and z, where the turn about y comes first and that about x last.
    AboutXyz,
    /// Of any length.
    Quaternion,
    UnitWxyz,
    UnitXyzw,
    /// w, x, y or z alone.
    Piece(usize),
    Xyz,
    XyzYpr,
    XyzQuaternion,
    /// An id and a position, which are not used, and then pitch, yaw and roll.
    HeadPose,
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

use Sender::*;
use Shape::*;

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
    row("/bridge/quat", OpenTrack, UnitWxyz),
    row("/room/1/ypr", SpatRevolution, Ypr),
    row("/orientation", Mach1, Ypr),
    row("/head_pose", Nuendo, HeadPose),
    row("/nxosc/quaternion", Nx, UnitXyzw),
    row("/nxosc/xyz", Nx, AboutXyz),
    row("/rotationvector", Android, UnitXyzw),
    row("/gyrosc/quat", GyrOsc, UnitWxyz),
    row(SUPPERWARE_ADDRESS, Supperware, UnitWxyz),
    row(MRHEADTRACKER_ADDRESS, MrHeadTracker, UnitWxyz),
];

static SPAT5: Dialect = row("/listener/orientation", Spat5, UnitXyzw);

static ADOPTED: [Dialect; 2] =
    [row("the adopted address", Adopted, Ypr), row("the adopted address", Adopted, UnitWxyz)];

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

    /// The dialect that these arguments are in, where two senders share an address.
    ///
    /// Spat5 sends a quaternion to the address where BeRTA takes a listener's id and three angles.
    /// An id shows by its type, or by being too large for the x of a head that is not upside down.
    pub fn for_arguments(&'static self, arguments: &[OscType]) -> &'static Self {
        let has_int_id = matches!(arguments, [OscType::Int(_), OscType::Float(_), ..]);
        let is_quaternion = |numbers: [f64; 4]| is_unit(&numbers) && numbers[0] < 1.0;
        match (self.sender, self.shape) {
            (Berta, Ypr)
                if !has_int_id && osc::given(arguments).numbers().is_some_and(is_quaternion) =>
            {
                &SPAT5
            }
            _ => self,
        }
    }

    /// The dialect of an adopted address whose messages have so many arguments.
    pub(super) fn adopted(arguments: usize) -> &'static Self {
        &ADOPTED[usize::from(arguments == 4)]
    }

    /// The position in earfield's frame, and the numbers that are left for the orientation: angles
    /// in degrees with yaw first, or a quaternion with w first.
    pub(super) fn split(
        &self,
        arguments: &[OscType],
        radius_m: f64,
    ) -> Result<(Option<Vec3>, Vec<f64>), Error> {
        let mut numbers = self.numbers(arguments)?;
        let position = matches!(self.shape, Xyz | XyzYpr | XyzQuaternion).then(|| {
            let [x, y, z] = [0; 3].map(|_| numbers.remove(0));
            match self.sender {
                Adm => Vec3::new(y, -x, z).clamp(-Vec3::ONE, Vec3::ONE) * radius_m,
                OpenTrack => Vec3::new(-z, x, y) / 100.0,
                _ => Vec3::new(x, y, z),
            }
        });
        let numbers = match (self.shape, self.sender, &numbers[..]) {
            (Rpy, _, &[roll, pitch, yaw]) | (HeadPose, _, &[.., pitch, yaw, roll]) => {
                vec![yaw, pitch, roll]
            }
            (UnitXyzw, _, &[x, y, z, w]) => vec![w, x, y, z],
            (AboutXyz, _, &[x, y, z]) => {
                let [x, y, z] = [x, y, z].map(f64::to_radians);
                let turn = DQuat::from_euler(EulerRot::YZX, y, z, x);
                vec![turn.w, turn.x, turn.y, turn.z]
            }
            (_, Berta, angles) => angles.iter().map(|angle| angle.to_degrees()).collect(),
            (_, Adm, angles) => angles.iter().map(|angle| angle.clamp(-180.0, 180.0)).collect(),
            _ => numbers,
        };
        Ok((position, numbers))
    }

    /// The numbers of a message, if it has this dialect's shape.
    fn numbers(&self, arguments: &[OscType]) -> Result<Vec<f64>, Error> {
        let (count, expected) = match self.shape {
            Ypr => (3, "three numbers: yaw, pitch and roll"),
            Rpy => (3, "three numbers: roll, pitch and yaw"),
            AboutXyz => (3, "three numbers: the angles about x, y and z"),
            Angle(_) | Piece(_) => (1, "one number"),
            Quaternion => (4, "four numbers: w, x, y and z"),
            UnitWxyz => (4, "a unit quaternion: w, x, y and z"),
            UnitXyzw => (4, "a unit quaternion: x, y, z and w"),
            Xyz => (3, "three numbers: x, y and z"),
            XyzYpr => (6, "six numbers: x, y, z, yaw, pitch and roll"),
            XyzQuaternion => (7, "seven numbers: x, y, z and a quaternion"),
            HeadPose => (7, "seven numbers: an id, x, y, z, pitch, yaw and roll"),
        };
        let is_id = |argument: &OscType| match osc::given(std::slice::from_ref(argument)) {
            Given::Text(_) => true,
            other => other.numbers().is_some_and(|[id]| id >= 0.0 && id.fract() == 0.0),
        };
        let arguments = match (self.sender, arguments) {
            // BeRTA names its listener first, and earfield has only one.
            (Berta, [id, rest @ ..]) if rest.len() == count && is_id(id) => rest,
            // Android may add how sure it is of the heading.
            (Android, [rest @ .., _]) if rest.len() == count => rest,
            _ => arguments,
        };
        let fits = |numbers: &[f64]| {
            numbers.len() == count
                && numbers.iter().all(|number| number.abs() < 1e12)
                && (!matches!(self.shape, UnitWxyz | UnitXyzw) || is_unit(numbers))
        };
        match osc::given(arguments) {
            Given::Numbers(numbers) if fits(&numbers) => Ok(numbers),
            other => Err(other.refuse(self.address, expected)),
        }
    }
}

/// Whether a quaternion has length 1, as nearly as one that was rounded to two decimals.
pub(super) fn is_unit(quaternion: &[f64]) -> bool {
    (quaternion.iter().map(|part| part * part).sum::<f64>().sqrt() - 1.0).abs() < 0.02
}
