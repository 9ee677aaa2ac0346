//! Even bass: below a crossover near 200 Hz, a flat response stands in for the room's.
//!
//! In a simulated room, the reflections and the reverb are high-passed, and a shelf raises the direct
//! sound by what they would have added on average. All of that is minimum phase, and the direct
//! sound keeps its HRTF. A measured room's direct sound cannot be told from the rest in the bass, so
//! there a Linkwitz-Riley crossover joins a plain delay to the whole response.

mod measured;
mod simulated;

use earfield_dsp::Cascade;
use earfield_hrtf::{BassImpulse, EVEN_BASS_HZ, RoomResponses};

use crate::scene::distance_gain;
use crate::scene::room_level::RoomLevel;
use crate::{Format, Options, RoomBass, Scene};
pub(crate) use measured::MeasuredBass;
pub(crate) use simulated::{DirectShelves, ReflectionHighPass, Tilt};

/// The share of the reflected energy that counts towards the mean level of bass notes. That mean is
/// in decibels, where the notes that cancel weigh more than those that add. For reflected energy of
/// up to five times the direct, this gives the mean of the Rice distribution within 0.6 dB.
const NOTE_SHARE: f64 = 0.4;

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
            Self::Simulated { direct_gain, .. } => direct_gain.hypot(self.reflected_gain(options)),
            Self::Measured(impulse) => impulse.gain,
        }
    }

    /// What a simulated room adds to the direct sound, in power. It is the same everywhere.
    fn reflected_gain(&self, options: &Options) -> f64 {
        let Self::Simulated { room, direct_gain } = self else { return 0.0 };
        direct_gain * (NOTE_SHARE * (room.gain(options).powi(2) - 1.0)).sqrt()
    }

    /// The all-pass that keeps a subwoofer in phase with the main speakers' bass. A simulated room
    /// needs none, since its shelf turns the phase by only a few degrees.
    pub fn all_pass(&self, format: Format) -> Option<Cascade> {
        let [_, _, all_pass] = Cascade::steep_crossover(EVEN_BASS_HZ / format.rate());
        matches!(self, Self::Measured(_)).then_some(all_pass)
    }
}
