//! The room gain: how much louder a room makes a speaker at the sweet spot.

use earfield_dsp::gain_of_db;
use earfield_room::BANDS_HZ;

use crate::even_bass::reflected_share;
use crate::scene::distance_gain;
use crate::{Options, RoomBass, Scene};

/// The octave bands over which loudness is estimated.
const MIDRANGE_HZ: [f64; 5] = [250.0, 500.0, 1000.0, 2000.0, 4000.0];

/// Matched rooms are as loud as the direct sound of a speaker this far away.
const MATCHED_M: f64 = 2.0;

/// The most that matching may add, 12 dB.
const MAX_GAIN: f64 = 4.0;

/// The energy of the early reflections and of the late reverb, relative to that of the direct
/// sound.
#[derive(Clone, Copy, Default)]
pub(crate) struct RoomLevel {
    early: f64,
    late: f64,
}

impl RoomLevel {
    /// The room gain as a mean over the main speakers and some frequencies. `kept` is the share of
    /// the reflected energy that is played at each.
    fn at(scene: &Scene, frequencies_hz: &[f64], kept: impl Fn(f64) -> f64) -> Self {
        let (room, Options { order, directivity, late, .. }) = (scene.room(), *scene.options());
        let places: Vec<_> = scene.layout().mains().map(|(_, position)| position).collect();
        let mean = |energy: &dyn Fn(f64) -> f64| {
            let sum: f64 = frequencies_hz.iter().map(|&hz| kept(hz) * energy(hz)).sum();
            sum / frequencies_hz.len() as f64 * scene.furthest_m().powi(2)
        };
        Self {
            early: mean(&|hz| room.early_energy(hz, order, &places, directivity)),
            late: f64::from(late) * mean(&|hz| room.late_energy(hz, order, &places, directivity)),
        }
    }

    pub fn midrange(scene: &Scene) -> Self {
        let is_even = scene.options().bass == RoomBass::Even;
        Self::at(scene, &MIDRANGE_HZ, |hz| if is_even { reflected_share(hz) } else { 1.0 })
    }

    /// The room gain in the lowest band that materials are given for.
    pub fn bass(scene: &Scene) -> Self {
        Self::at(scene, &BANDS_HZ[..1], |_| 1.0)
    }

    /// The room gain of a measured room, whose speakers have a total gain of `gain`.
    pub fn measured(scene: &Scene, gain: f64) -> Self {
        Self { early: (gain / distance_gain(scene.furthest_m())).powi(2) - 1.0, late: 0.0 }
    }

    /// The ratio of the whole sound to the direct sound, in amplitude.
    pub fn gain(&self, options: &Options) -> f64 {
        (1.0 + self.early + self.late * gain_of_db(2.0 * options.late_db)).sqrt()
    }

    /// The gain of [`Options::match_level`].
    pub fn matching(&self, scene: &Scene) -> f64 {
        let matched = scene.furthest_m() / MATCHED_M / self.gain(scene.options());
        if scene.options().match_level { matched.min(MAX_GAIN) } else { 1.0 }
    }
}
