//! Unknown addresses that stream what looks like a pose, and that calibration can adopt.

use rosc::OscMessage;

use super::dialect::is_unit;
use super::tracking::{STREAM_GAP_SECONDS, STREAM_MESSAGES};
use crate::{Error, osc};

/// A phone sends each of its sensors to an address of its own.
const MOST_STRAYS: usize = 16;

#[derive(Clone, Debug)]
struct Stray {
    latest: OscMessage,
    seconds: f64,
    in_a_row: u32,
}

impl Stray {
    fn is_recent(&self, seconds: f64) -> bool {
        (seconds - self.seconds).abs() < STREAM_GAP_SECONDS
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Strays(Vec<Stray>);

impl Strays {
    /// Takes a message to an unknown address. Returns the error that says how to use that address,
    /// once it has shown itself to be a stream of poses.
    pub fn note(&mut self, message: &OscMessage, seconds: f64) -> Option<Error> {
        self.0.retain(|stray| stray.is_recent(seconds));
        let known = self.0.iter().position(|stray| stray.latest.addr == message.addr);
        let earlier = known.map(|index| self.0.remove(index));
        let given = osc::given(&message.args);
        let what = match (given.numbers::<3>(), given.numbers::<4>()) {
            (Some(angles), _) if angles.iter().all(|angle| angle.abs() <= 360.0) => "three angles",
            (_, Some(quaternion)) if is_unit(&quaternion) => "a quaternion",
            _ => return None,
        };
        let earlier = earlier.filter(|stray| stray.latest.args.len() == message.args.len());
        let in_a_row = earlier.map_or(1, |stray| stray.in_a_row.saturating_add(1));
        if self.0.len() < MOST_STRAYS {
            self.0.push(Stray { latest: message.clone(), seconds, in_a_row });
        }
        (in_a_row >= STREAM_MESSAGES).then(|| {
            Error::new(format_args!("this unknown address streams what looks like {what}"))
                .with_help(
                    "if it is a head tracker, calibrate it in the control page's Tracker panel, or \
                     hold each pose and send /tracker/calibrate ahead, left, up and tilt",
                )
        })
    }

    /// The latest message of the stream that is most likely a head tracker, if any is streaming.
    /// Three numbers may as well be an acceleration, so a quaternion goes first.
    pub fn likeliest(&self, seconds: f64) -> Result<Option<OscMessage>, Error> {
        let is_stream =
            |stray: &&Stray| stray.in_a_row >= STREAM_MESSAGES && stray.is_recent(seconds);
        let mut streams: Vec<_> = self.0.iter().filter(is_stream).map(|s| &s.latest).collect();
        if streams.iter().any(|message| message.args.len() == 4) {
            streams.retain(|message| message.args.len() == 4);
        }
        if streams.len() < 2 {
            return Ok(streams.pop().cloned());
        }
        let mut addresses: Vec<_> = streams.iter().map(|message| message.addr.as_str()).collect();
        addresses.sort_unstable();
        Err(Error::new(format_args!("any of {} may be the tracker", addresses.join(", ")))
            .with_help("send /tracker/adopt with its address, and then this step again"))
    }
}
