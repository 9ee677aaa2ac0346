//! An estimate of how loud each input is at the sweet spot, for comparing one stage with the next.

use earfield_dsp::gain_of_db;
use earfield_layout::MAX_SPEAKERS;
use earfield_layout::ambisonics::Decoder;

use crate::even_bass::BassLevel;
use crate::scene::room_level::RoomLevel;
use crate::scene::{MUTED_DB, distance_gain};
use crate::{InputFormat, ObjectState, Panner, Scene};

/// The share of an input's energy that goes to each of some speakers.
type Shares = Vec<(usize, f64)>;

pub(crate) struct InputLevels {
    room: RoomLevel,
    even_bass: Option<BassLevel>,
    /// The shares of each input channel. Ambisonics and objects have one entry for all their
    /// inputs.
    shares: Vec<Shares>,
}

impl InputLevels {
    pub fn new(
        scene: &Scene,
        decoder: Option<&Decoder>,
        room: RoomLevel,
        even_bass: Option<BassLevel>,
    ) -> Self {
        let shares = match scene.input().format {
            InputFormat::Channels => {
                let energies = |gains: Shares| gains.iter().map(|&(s, g)| (s, g * g)).collect();
                scene.channel_routes().iter().map(|route| energies(route.gains())).collect()
            }
            _ => vec![
                decoder
                    .map_or_else(|| even_shares(scene), |decoder| decoded_shares(scene, decoder)),
            ],
        };
        Self { room, even_bass, shares }
    }

    /// The level of each input, or `None` for one that is not played. It does not allocate.
    pub fn db(&self, scene: &Scene) -> [Option<f64>; MAX_SPEAKERS] {
        let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
        let mut speakers = [0.0; MAX_SPEAKERS];
        for (speaker, state) in scene.speakers().iter().enumerate() {
            speakers[speaker] = self.speaker_energy(scene, speaker, any_solo && !state.solo);
        }
        let through = |shares: &Shares| -> f64 {
            shares.iter().map(|&(speaker, share)| share * speakers[speaker]).sum()
        };
        let common = match scene.input().is_direct() {
            // Ambisonics that is decoded straight to binaural is as loud as the furthest speaker's
            // direct sound.
            true => distance_gain(scene.furthest_m()).powi(2),
            false => through(&self.shares[0]),
        };
        let mut levels = [None; MAX_SPEAKERS];
        for (input, level) in levels.iter_mut().enumerate().take(scene.inputs()) {
            let energy = match scene.input().format {
                InputFormat::Channels => through(&self.shares[input]),
                InputFormat::Objects => self.object_energy(scene, &scene.objects()[input], common),
                InputFormat::Ambisonics => common,
                InputFormat::Adm => common * scene.track_energy(input),
            };
            *level = (energy > 0.0).then(|| 10.0 * energy.log10());
        }
        levels
    }

    /// `panned` is the energy of an object that is panned at full gain.
    fn object_energy(&self, scene: &Scene, object: &ObjectState, panned: f64) -> f64 {
        let distance_m = object.position_at(scene.seconds()).length();
        let placed = match scene.input().panner {
            Panner::Direct => self.energy_from(scene, distance_m),
            Panner::Wfs if object.plane => panned,
            Panner::Wfs => {
                panned * (distance_gain(distance_m) / distance_gain(scene.furthest_m())).powi(2)
            }
            _ => panned * object.falloff_at(distance_m).powi(2),
        };
        placed * gain_of_db(2.0 * (object.gain_db - if object.is_muted() { MUTED_DB } else { 0.0 }))
    }

    fn speaker_energy(&self, scene: &Scene, speaker: usize, is_silenced: bool) -> f64 {
        let state = &scene.speakers()[speaker];
        let trim_db = state.gain_db - if state.mute || is_silenced { MUTED_DB } else { 0.0 };
        let path = if scene.is_sub(speaker) {
            let lfe_db = scene.options().lfe_gain_db;
            let direct = distance_gain(scene.furthest_m());
            let path = self.even_bass.map_or(direct, |level| level.gain(scene.options()));
            (gain_of_db(lfe_db) * path * self.room.matching(scene)).powi(2)
        } else {
            scene.alignment(speaker).0.powi(2) * self.energy_from(scene, state.position.length())
        };
        gain_of_db(2.0 * trim_db) * path
    }

    /// The direct sound of a source at a distance, and all that the room adds.
    fn energy_from(&self, scene: &Scene, distance_m: f64) -> f64 {
        let furthest = distance_gain(scene.furthest_m()).powi(2);
        let direct = match scene.measured() {
            Some(_) => furthest,
            None => distance_gain(distance_m).powi(2),
        };
        let reflected = furthest * (self.room.gain(scene.options()).powi(2) - 1.0);
        (direct + reflected) * self.room.matching(scene).powi(2)
    }
}

fn even_shares(scene: &Scene) -> Shares {
    let count = scene.layout().mains().count() as f64;
    scene.layout().mains().map(|(speaker, _)| (speaker, 1.0 / count)).collect()
}

/// Each speaker's energy in a diffuse field, where an SN3D component of order n has 1/(2n + 1) of
/// the energy of W.
fn decoded_shares(scene: &Scene, decoder: &Decoder) -> Shares {
    let share = |gains: &[f64]| {
        let channels = scene.input().signal.channels();
        let energy = |(component, scale): (usize, f64)| {
            (gains[component] * scale).powi(2) / (2 * component.isqrt() + 1) as f64
        };
        channels.map(energy).sum()
    };
    decoder.gains.iter().map(|gains| share(gains)).enumerate().collect()
}
