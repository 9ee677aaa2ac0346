//! Even bass: below a crossover near 200 Hz, a flat response stands in for the room's.
//!
//! In a simulated room, the reflections and the reverb are high-passed, and a shelf raises the
//! direct sound by what they would have added on average. All of that is minimum phase, and the
//! direct sound keeps its HRTF. A measured room's direct sound cannot be told from the rest in the
//! bass, so there a Linkwitz-Riley crossover joins a plain delay to the whole response.

mod measured;
mod simulated;

use earfield_dsp::Cascade;
use earfield_hrtf::{BassImpulse, EVEN_BASS_HZ, RoomResponses};

use crate::scene::distance_gain;
use crate::scene::room_level::RoomLevel;
use crate::{Format, Options, RoomBass, Scene};
pub(crate) use measured::MeasuredBass;
pub(crate) use simulated::{DirectShelves, ReflectionHighPass, Tilt, reflected_share};

/// The mean power of bass notes where direct sound meets reflected sound, each with this power. The
/// mean is in decibels, so the notes that cancel weigh more than those that add. This is within
/// 0.2 dB of that mean for the Rice distribution.
fn mean_note_power(direct: f64, reflected: f64) -> f64 {
    direct + 0.56 * reflected * reflected / (reflected + 0.9 * direct).max(1e-30)
}

/// The gain of the even bass from a speaker to the sweet spot, which LFE channels and managed bass
/// share.
#[derive(Clone, Copy)]
pub(crate) enum BassLevel {
    Simulated { room: RoomLevel, direct_gain: f64 },
    Measured(BassImpulse),
}

impl BassLevel {
    /// `None` unless the scene has even bass.
    pub fn of(scene: &Scene, measured: Option<&RoomResponses>) -> Option<Self> {
        (scene.options().bass == RoomBass::Even).then(|| match measured {
            Some(room) => Self::Measured(room.bass()),
            None => Self::Simulated {
                room: RoomLevel::bass(scene),
                direct_gain: distance_gain(scene.furthest_m()),
            },
        })
    }

    /// It is negative for a room that was measured with reversed polarity.
    pub fn gain(&self, options: &Options) -> f64 {
        match *self {
            Self::Simulated { direct_gain, .. } => {
                mean_note_power(direct_gain * direct_gain, self.reflected_power(options)).sqrt()
            }
            Self::Measured(impulse) => impulse.gain,
        }
    }

    /// The power of a simulated room's reflections and reverb, which is the same everywhere.
    fn reflected_power(&self, options: &Options) -> f64 {
        let Self::Simulated { room, direct_gain } = self else { return 0.0 };
        direct_gain.powi(2) * (room.gain(options).powi(2) - 1.0)
    }

    /// The all-pass that keeps a subwoofer in phase with the main speakers' bass. A simulated room
    /// needs none, since its shelf turns the phase by only a few degrees.
    pub fn all_pass(&self, format: Format) -> Option<Cascade> {
        let [_, _, all_pass] = Cascade::steep_crossover(EVEN_BASS_HZ / format.rate());
        matches!(self, Self::Measured(_)).then_some(all_pass)
    }
}
