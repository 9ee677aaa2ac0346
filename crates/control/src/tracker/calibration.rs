//! Working out a tracker's axes and signs from poses that the user holds.
//!
//! Looking ahead, left and up fixes two axes, and so the third but for its sign: no turn about two
//! axes can show which way a tracker counts about the third. That sign is taken from the dialect,
//! unless the user adds a tilt.

use earfield_layout::{Orientation, Vec3};
use glam::{DMat3, DQuat};

use super::convention::Convention;
use super::dialect::Sender;
use super::{Reading, wrap_degrees};
use crate::Error;

/// In their order, but for the last.
pub(super) const STEPS: [&str; 5] = ["ahead", "left", "up", "tilt", "reset"];

const LEAST_DEGREES: f64 = 15.0;

#[derive(Clone, Debug)]
pub(crate) struct Calibration {
    pub(super) sender: Sender,
    /// The address of a sender that was adopted.
    pub address: Option<String>,
    /// One for each step so far.
    held: Vec<Reading>,
}

impl Calibration {
    /// The calibration after one more step. A step may be repeated, which drops those after it.
    pub(super) fn step(
        earlier: Option<&Self>,
        step: &str,
        sender: Sender,
        reading: Reading,
    ) -> Result<Self, Error> {
        let index = STEPS.iter().position(|known| *known == step).unwrap_or(0);
        let same_kind =
            |held: &&Reading| std::mem::discriminant(*held) == std::mem::discriminant(&reading);
        let mut held: Vec<_> =
            earlier.iter().flat_map(|c| &c.held).filter(same_kind).take(index).copied().collect();
        if held.len() < index {
            return Err(Error::new(format_args!("the step {:?} comes first", STEPS[held.len()])));
        }
        held.push(reading);
        let calibration = Self { sender, address: None, held };
        let moved = match reading {
            Reading::Angles(_) => calibration.slots().is_some(),
            Reading::Quaternion(_) => match calibration.tilts() {
                Some([plain, inverse]) => plain.max(inverse) >= LEAST_DEGREES,
                None => calibration.mounting(false).is_some(),
            },
        };
        if moved {
            return Ok(calibration);
        }
        Err(Error::new(format_args!(
            "the tracker did not turn by {LEAST_DEGREES}° about a new axis"
        ))
        .with_help(
            "turn by about 45°, hold still, and send this step again; angles must be in degrees",
        ))
    }

    /// Whether enough steps are done for it to take effect.
    pub fn is_complete(&self) -> bool {
        self.held.len() >= 3
    }

    /// How many numbers its sender's poses have.
    pub(super) fn arguments(&self) -> usize {
        if matches!(self.held[0], Reading::Angles(_)) { 3 } else { 4 }
    }

    /// The sender's name or adopted address, and the angles or the quaternion that it sent at each step.
    pub fn to_numbers(&self) -> (&str, Vec<Vec<f64>>) {
        let numbers = |reading: &Reading| match reading {
            Reading::Angles(angles) => angles.to_vec(),
            Reading::Quaternion(turn) => turn.quaternion().to_vec(),
        };
        (
            self.address.as_deref().unwrap_or(self.sender.name()),
            self.held.iter().map(numbers).collect(),
        )
    }

    /// The reverse. `None` unless those steps would have made a whole calibration.
    pub fn from_numbers(sender: &str, steps: &[Vec<f64>]) -> Option<Self> {
        let address = sender.starts_with('/').then(|| sender.to_owned());
        let sender = if address.is_some() { Sender::Adopted } else { Sender::named(sender)? };
        let mut calibration = None;
        for (index, numbers) in steps.iter().enumerate() {
            let reading = match numbers[..] {
                _ if !numbers.iter().all(|number| number.is_finite()) => return None,
                [yaw, pitch, roll] => Reading::Angles([yaw, pitch, roll]),
                [w, x, y, z] => Reading::Quaternion(Orientation::from_quaternion([w, x, y, z])?),
                _ => return None,
            };
            let step = STEPS[..4].get(index)?;
            calibration = Some(Self::step(calibration.as_ref(), step, sender, reading).ok()?);
        }
        Some(Self { address, ..calibration.filter(Self::is_complete)? })
    }

    /// A reading as earfield's yaw, pitch and roll, once enough steps are done.
    pub(super) fn ypr(&self, reading: Reading, convention: &Convention) -> Option<[f64; 3]> {
        match (self.held.get(..3)?[0], reading) {
            (Reading::Angles(ahead), Reading::Angles(angles)) => {
                let mut slots = self.slots()?;
                if slots.len() == 2 {
                    slots.push((3 - slots[0].0 - slots[1].0, convention.roll_sign()));
                }
                Some([0, 1, 2].map(|axis| {
                    let (slot, sign) = slots[axis];
                    sign * wrap_degrees(angles[slot] - ahead[slot])
                }))
            }
            (Reading::Quaternion(_), Reading::Quaternion(_)) => {
                let tilts = self.tilts();
                self.head(
                    reading,
                    tilts.map_or(convention.turns_scene(), |[plain, inverse]| inverse > plain),
                )
            }
            _ => None,
        }
    }

    fn head(&self, reading: Reading, inverse: bool) -> Option<[f64; 3]> {
        let mounting = self.mounting(inverse)?;
        let since_ahead = turn(self.held[0], inverse).inverse() * turn(reading, inverse);
        let turn = mounting.inverse() * since_ahead * mounting;
        Orientation::from_quaternion([turn.w, turn.x, turn.y, turn.z]).map(Orientation::ypr)
    }

    /// The roll of the held tilt, for a plain tracker and for an inverse one. It is the larger for
    /// the kind that the tracker is.
    fn tilts(&self) -> Option<[f64; 2]> {
        let tilted = *self.held.get(3)?;
        Some([false, true].map(|inverse| self.head(tilted, inverse).map_or(0.0, |ypr| ypr[2])))
    }

    /// For each turn so far, which of the three angles showed it, and with what sign.
    fn slots(&self) -> Option<Vec<(usize, f64)>> {
        let mut slots: Vec<(usize, f64)> = Vec::new();
        for held in &self.held[1..] {
            let (Reading::Angles(ahead), Reading::Angles(angles)) = (self.held[0], held) else {
                return None;
            };
            let free = (0..3).filter(|slot| slots.iter().all(|(taken, _)| taken != slot));
            let changes = free.map(|slot| (slot, wrap_degrees(angles[slot] - ahead[slot])));
            let (slot, change) = changes.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            slots.push((change.abs() >= LEAST_DEGREES).then_some((slot, change.signum()))?);
        }
        Some(slots)
    }

    /// The turn from the head's axes to the tracker's, as far as the steps so far give it. With
    /// `inverse`, for a tracker that reports the inverse of its own turn.
    fn mounting(&self, inverse: bool) -> Option<DQuat> {
        let turns: Vec<_> = self.held.iter().map(|&held| turn(held, inverse)).collect();
        let axis = |from: usize, to: usize| {
            let between = turns[from].inverse() * turns[to];
            (between * between.w.signum()).to_scaled_axis()
        };
        let enough =
            |axis: Vec3| (axis.length() >= LEAST_DEGREES.to_radians()).then(|| axis.normalize());
        if turns.len() < 3 {
            return (turns.len() < 2 || enough(axis(0, 1)).is_some()).then_some(DQuat::IDENTITY);
        }
        let up = enough(axis(0, 1))?;
        // The user may have looked up from ahead, or while still turned left.
        let [from_ahead, from_left] = [axis(0, 2), axis(1, 2)];
        let raised =
            if from_ahead.dot(up).abs() < from_left.dot(up).abs() { from_ahead } else { from_left };
        let left = -enough(raised.reject_from(up))?;
        Some(DQuat::from_mat3(&DMat3::from_cols(left.cross(up), left, up)))
    }
}

fn turn(reading: Reading, inverse: bool) -> DQuat {
    let Reading::Quaternion(orientation) = reading else { return DQuat::IDENTITY };
    let [w, x, y, z] = orientation.quaternion();
    if inverse { DQuat::from_xyzw(-x, -y, -z, w) } else { DQuat::from_xyzw(x, y, z, w) }
}
