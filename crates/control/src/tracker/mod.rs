//! The listener's pose, from whatever a head tracker sends.
//!
//! A message gives a reading, as sent. The sender's convention or a calibration turns that into
//! earfield's angles, and the zero is taken off its yaw.

mod calibration;
mod convention;
mod dialect;
mod midi;
mod quaternion;
mod strays;
mod tracking;

use earfield_layout::{Orientation, Vec3};
use rosc::{OscMessage, OscType};
use std::collections::BTreeMap;

use crate::settings::Settings;
use crate::{Error, osc};
pub(crate) use calibration::Calibration;
use convention::Convention;
pub(crate) use dialect::Dialect;
use dialect::{Sender, Shape};
pub use midi::{MidiDecoder, MidiTracker};
use quaternion::Pieces;
use strays::Strays;
use tracking::STREAM_GAP_SECONDS;
pub(crate) use tracking::Tracking;

/// An orientation as it was sent.
#[derive(Clone, Copy, Debug)]
enum Reading {
    /// In degrees, in the order that the dialect calls yaw, pitch and roll.
    Angles([f64; 3]),
    Quaternion(Orientation),
}

/// What a sender has said so far, for dialects that send one number at a time.
#[derive(Clone, Copy, Debug, Default)]
struct Partial {
    angles: [f64; 3],
    pieces: Pieces,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tracker {
    /// Yaw, pitch and roll in earfield's convention, before zeroing.
    angles: [f64; 3],
    zero_yaw: f64,
    /// How often it has been zeroed or calibrated.
    pub adjustments: u64,
    partial: BTreeMap<Sender, Partial>,
    latest: Option<(Sender, Reading)>,
    pub calibration: Option<Calibration>,
    /// An address that earfield does not know, and takes poses from all the same.
    adopted: Option<String>,
    /// The pose whose address the latest step of calibration adopted, if it did.
    pub adopted_by_step: Option<OscMessage>,
    pub strays: Strays,
    /// When a Waves Nx bridge last sent to its own addresses.
    nx_seconds: Option<f64>,
}

impl Tracker {
    pub fn new(calibration: Option<Calibration>) -> Self {
        let adopted = calibration.as_ref().and_then(|calibration| calibration.address.clone());
        Self { calibration, adopted, ..Self::default() }
    }

    /// Takes poses from this address, and no longer from any that was adopted before.
    pub fn adopt(&mut self, address: &str) {
        if !self.has_adopted(address) {
            self.calibration.take_if(|calibration| calibration.sender == Sender::Adopted);
            self.latest = None;
            self.adopted = Some(address.into());
            self.adjustments += 1;
        }
    }

    pub fn has_adopted(&self, address: &str) -> bool {
        self.adopted.as_ref().is_some_and(|adopted| adopted.eq_ignore_ascii_case(address))
    }

    /// The dialect of a message to the adopted address. A calibration settles its shape.
    pub fn adopted_dialect(&self, message: &OscMessage) -> Option<&'static Dialect> {
        let calibration = self.calibration.as_ref().filter(|c| c.sender == Sender::Adopted);
        let arguments = calibration.map_or(message.args.len(), Calibration::arguments);
        self.has_adopted(&message.addr).then(|| Dialect::adopted(arguments))
    }

    /// Yaw, pitch and roll, as heard.
    pub fn ypr(&self) -> [f64; 3] {
        let [yaw, pitch, roll] = self.angles;
        [if self.zero_yaw == 0.0 { yaw } else { wrap_degrees(yaw - self.zero_yaw) }, pitch, roll]
    }

    pub fn orientation(&self) -> Orientation {
        Orientation::from_ypr(self.ypr()).unwrap_or_default()
    }

    /// Makes this the pose that is heard.
    pub fn set_ypr(&mut self, ypr: [f64; 3]) {
        self.angles = [ypr[0] + self.zero_yaw, ypr[1], ypr[2]];
    }

    /// Makes the present heading front.
    pub fn zero(&mut self) {
        self.zero_yaw = self.angles[0];
        self.adjustments += 1;
    }

    /// Takes a message, and returns the position in it, if any. `radius_m` scales normalised ones.
    pub fn hear(
        &mut self,
        dialect: &Dialect,
        arguments: &[OscType],
        settings: &Settings,
        radius_m: f64,
        seconds: f64,
    ) -> Result<Option<Vec3>, Error> {
        let (position, numbers) = dialect.split(arguments, radius_m)?;
        // Nxosc sends each pose again to SceneRotator's single angles, with other signs.
        let follows_nx =
            self.nx_seconds.is_some_and(|nx| (seconds - nx).abs() < STREAM_GAP_SECONDS);
        match (dialect.sender, dialect.shape) {
            (Sender::Nx, _) => self.nx_seconds = Some(seconds),
            (Sender::Iem, Shape::Angle(_)) if follows_nx => return Ok(None),
            _ => {}
        }
        let mut partial = self.partial.get(&dialect.sender).copied().unwrap_or_default();
        if dialect.sender == Sender::Native
            && self.calibration.as_ref().is_none_or(|c| c.sender != Sender::Native)
        {
            partial.angles = self.angles;
        }
        let unit = |quaternion| {
            Orientation::from_quaternion(quaternion)
                .ok_or_else(|| Error::new("a quaternion cannot be zero"))
        };
        let reading = match (dialect.shape, &numbers[..]) {
            (Shape::Angle(axis), &[degrees]) => {
                partial.angles[axis] = degrees;
                Some(Reading::Angles(partial.angles))
            }
            (Shape::Piece(index), &[value]) => {
                partial.pieces.add(index, value).map(unit).transpose()?.map(Reading::Quaternion)
            }
            (_, &[yaw, pitch, roll]) => {
                partial.angles = [yaw, pitch, roll];
                Some(Reading::Angles(partial.angles))
            }
            (_, &[w, x, y, z]) => Some(Reading::Quaternion(unit([w, x, y, z])?)),
            _ => None,
        };
        self.partial.insert(dialect.sender, partial);
        if let Some(reading) = reading {
            self.latest = Some((dialect.sender, reading));
            self.follow(settings);
        }
        Ok(position)
    }

    /// Takes a step of calibration from the latest reading.
    pub fn calibrate(&mut self, step: &str, settings: &Settings) -> Result<(), Error> {
        if !calibration::STEPS.contains(&step) {
            return Err(Error::unknown("step", step, calibration::STEPS));
        }
        if step == "reset" {
            (self.calibration, self.adopted) = (None, None);
            self.latest.take_if(|(sender, _)| *sender == Sender::Adopted);
        } else {
            let (sender, reading) =
                self.latest.ok_or_else(|| Error::new("no tracker has sent a pose yet"))?;
            let earlier = self.calibration.as_ref().filter(|c| c.sender == sender);
            let mut calibration = Calibration::step(earlier, step, sender, reading)?;
            // An adopted address that lost its calibration would go on with the wrong signs.
            self.adopted.take_if(|_| sender != Sender::Adopted);
            calibration.address.clone_from(&self.adopted);
            self.calibration = Some(calibration);
        }
        self.zero_yaw = 0.0;
        self.adjustments += 1;
        self.follow(settings);
        Ok(())
    }

    fn follow(&mut self, settings: &Settings) {
        let Some((sender, reading)) = self.latest else { return };
        let convention = Convention::of(sender, settings);
        let calibration = self.calibration.as_ref().filter(|c| c.sender == sender);
        self.angles = calibration
            .and_then(|c| c.ypr(reading, &convention))
            .unwrap_or_else(|| convention.ypr(reading));
    }

    /// The answer to a query of a dialect that has one.
    pub fn query(&self, dialect: &Dialect, position: Vec3, radius_m: f64) -> Option<Vec<OscType>> {
        let numbers = match (dialect.sender, dialect.shape) {
            (Sender::Native | Sender::Adm, Shape::Ypr) => self.ypr().to_vec(),
            (Sender::Native, Shape::Angle(axis)) => vec![self.ypr()[axis]],
            (Sender::Native, Shape::Quaternion) => self.orientation().quaternion().to_vec(),
            (Sender::Native, Shape::Xyz) => position.to_array().to_vec(),
            (Sender::Adm, Shape::Xyz) => {
                (Vec3::new(-position.y, position.x, position.z) / radius_m).to_array().to_vec()
            }
            _ => return None,
        };
        Some(osc::floats(&numbers))
    }
}

fn wrap_degrees(degrees: f64) -> f64 {
    180.0 - (180.0 - degrees).rem_euclid(360.0)
}
