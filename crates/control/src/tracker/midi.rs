//! The bytes of MIDI head trackers, as the OSC messages that mean the same.

use rosc::{OscMessage, OscType};

use super::dialect::{MRHEADTRACKER_ADDRESS, SUPPERWARE_ADDRESS, is_unit};
use crate::osc;

const SYSEX_START: u8 = 0xf0;
const SYSEX_END: u8 = 0xf7;
/// Clock ticks and the like, which may come in the middle of any other message.
const FIRST_REAL_TIME: u8 = 0xf8;
const CONTROL_CHANGE: u8 = 0xb0;

/// More than any message of a tracker.
const MOST_DATA_BYTES: usize = 32;

/// Supperware's manufacturer id, then "orientation" and "as a quaternion".
const SUPPERWARE_POSE: [u8; 5] = [0x00, 0x21, 0x42, 0x40, 0x01];

/// A head tracker that speaks MIDI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MidiTracker {
    /// Supperware's Head Tracker 1.
    Supperware,
    /// IEM's MrHeadTracker, switched to quaternions.
    MrHeadTracker,
}

impl MidiTracker {
    /// What it must be sent before it says anything.
    pub fn start_message(self) -> Option<&'static [u8]> {
        match self {
            // Sensors on at 100 Hz, and tracking on with quaternions.
            Self::Supperware => {
                Some(&[0xf0, 0x00, 0x21, 0x42, 0x00, 0x00, 0x28, 0x01, 0x05, 0x03, 0x40, 0xf7])
            }
            Self::MrHeadTracker => None,
        }
    }
}

/// Finds a tracker's poses in a stream of MIDI bytes, however that is cut up.
#[derive(Clone, Debug)]
pub struct MidiDecoder {
    tracker: MidiTracker,
    status: u8,
    /// The bytes since the status byte, or since the last whole control change.
    data: Vec<u8>,
    controllers: Controllers,
}

impl MidiDecoder {
    /// A decoder that passes over all but this tracker's poses.
    pub fn new(tracker: MidiTracker) -> Self {
        Self { tracker, status: 0, data: Vec::new(), controllers: Controllers::default() }
    }

    /// Takes the next byte, and returns the pose that it completes, if any.
    pub fn push(&mut self, byte: u8) -> Option<OscMessage> {
        let (address, quaternion) = match (self.tracker, byte) {
            (_, FIRST_REAL_TIME..) => return None,
            (MidiTracker::Supperware, SYSEX_END) if self.status == SYSEX_START => {
                self.status = byte;
                (SUPPERWARE_ADDRESS, supperware_quaternion(&self.data)?)
            }
            (_, 0x80..) => {
                self.status = byte;
                self.data.clear();
                return None;
            }
            (MidiTracker::MrHeadTracker, value)
                if self.status & 0xf0 == CONTROL_CHANGE && self.data.len() == 1 =>
            {
                (MRHEADTRACKER_ADDRESS, self.controllers.change(self.data.pop()?, value)?)
            }
            _ => {
                self.data.extend((self.data.len() < MOST_DATA_BYTES).then_some(byte));
                return None;
            }
        };
        is_unit(&quaternion).then(|| osc::message(address, quaternion.map(OscType::Double).into()))
    }
}

fn fourteen_bits(high: u8, low: u8) -> f64 {
    128.0 * f64::from(high) + f64::from(low)
}

/// Each number has 14 bits in two's complement, of which 11 are the fraction.
fn supperware_quaternion(sysex: &[u8]) -> Option<[f64; 4]> {
    let (pairs, []) = sysex.strip_prefix(&SUPPERWARE_POSE)?.as_chunks() else { return None };
    let pairs: [[u8; 2]; 4] = pairs.try_into().ok()?;
    let signed = |number: f64| if number < 8192.0 { number } else { number - 16384.0 };
    Some(pairs.map(|[high, low]| signed(fourteen_bits(high, low)) / 2048.0))
}

/// MrHeadTracker's w, x, y and z. Controllers 16 to 19 are their high halves, and 48 to 51 the low.
#[derive(Clone, Debug, Default)]
struct Controllers {
    /// The controller and value of a half whose other half should come next.
    half: Option<(u8, u8)>,
    values: [Option<f64>; 4],
    /// The last of the four to have come, while its pose is not yet finished.
    unfinished: Option<usize>,
}

impl Controllers {
    /// A pose ends with z. A number that has not changed may be left out, so it also ends when the
    /// next pose begins.
    fn change(&mut self, controller: u8, value: u8) -> Option<[f64; 4]> {
        if !matches!(controller, 16..=19 | 48..=51) {
            return None;
        }
        let index = usize::from(controller % 16);
        let other_half = self.half.take().filter(|(other, _)| other.abs_diff(controller) == 32);
        let Some((_, other)) = other_half else {
            self.half = Some((controller, value));
            return self.unfinished.take_if(|last| index <= *last).and_then(|_| self.whole());
        };
        let (high, low) = if controller < 48 { (value, other) } else { (other, value) };
        self.values[index] = Some(fourteen_bits(high, low) / 8192.0 - 1.0);
        self.unfinished = (index < 3).then_some(index);
        self.whole().filter(|_| index == 3)
    }

    fn whole(&self) -> Option<[f64; 4]> {
        let [w, x, y, z] = self.values;
        Some([w?, x?, y?, z?])
    }
}
