//! The late reverb: one network for all sources, filtered to the room's level
//! and to the HRTF set's diffuse-field interaural coherence.

use earfield_dsp::{Bus, Fader, Grade, Tap, gain_of_db};
use earfield_hrtf::Hrtf;
use earfield_layout::SPEED_OF_SOUND;
use earfield_room::BANDS_HZ;

use super::diffuse_field::{DiffuseField, Thirds, thirds};
use super::network::Network;
use super::source::Source;
use crate::{Format, Options, Scene};

pub(crate) struct Reverb {
    taps: Vec<Tap>,
    /// The pre-delay, as the distance that sound has travelled when it enters the network.
    entry_m: f64,
    /// A further delay that matches the onset of the reflections' HRIRs.
    lead_m: f64,
    network: Network,
    /// One for each of the network's outputs.
    faders: [Fader; 2],
    field: DiffuseField,
    gain: f64,
    ring_frames: usize,
    /// The frames since the last source went idle.
    quiet_frames: usize,
}

impl Reverb {
    /// `None` if the scene has no late reverb. `scattered` is energy that it plays on top of its
    /// own.
    pub(super) fn new(
        scene: &Scene,
        sources: &[Source],
        hrtf: &Hrtf,
        scattered: Option<&Thirds>,
        bus: &mut Bus,
        format: Format,
    ) -> Option<Self> {
        let longest_seconds = longest_decay_seconds(scene).filter(|_| !sources.is_empty())?;
        let (network, first_echo_seconds) =
            Network::new(scene, sources.len(), longest_seconds, format);
        let (entry_m, rate) = (onset_m(scene) - first_echo_seconds * SPEED_OF_SOUND, format.rate());
        let lead_m = hrtf.short_latency_frames() / rate * SPEED_OF_SOUND;
        let gain = gain_of_db(scene.options().late_db);
        let field =
            DiffuseField::new(&powers(scene, &network, scattered, rate), hrtf, 8, bus, format);
        Some(Self {
            taps: sources
                .iter()
                .map(|source| {
                    let delay_frames =
                        source.reflected_delay_frames(pre_delay_m(scene, source, entry_m) + lead_m);
                    Tap::new(delay_frames, rate, format.frames).of_grade(Grade::Fine)
                })
                .collect(),
            entry_m,
            lead_m,
            network,
            faders: [format.fader(gain); 2],
            field,
            gain,
            // The time to decay by 90 dB.
            ring_frames: (1.5 * (longest_seconds + 2.0 * first_echo_seconds) * rate) as usize,
            quiet_frames: usize::MAX,
        })
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        self.gain = gain_of_db(scene.options().late_db);
        for (tap, source) in self.taps.iter_mut().zip(sources) {
            tap.set_delay(
                source
                    .reflected_delay_frames(pre_delay_m(scene, source, self.entry_m) + self.lead_m),
            );
        }
    }

    pub fn reset(&mut self, scene: &Scene, sources: &[Source], format: Format) {
        self.follow(scene, sources);
        self.taps.iter_mut().for_each(Tap::settle);
        self.network.reset();
        self.faders = [format.fader(self.gain); 2];
        self.field.reset();
        self.quiet_frames = usize::MAX;
    }

    pub fn tail_frames(&self, scene: &Scene, sources: &[Source]) -> usize {
        let delay = |source: &Source| {
            source.delay_frames(pre_delay_m(scene, source, self.entry_m) + self.lead_m)
        };
        sources.iter().map(delay).fold(0.0, f64::max) as usize + self.ring_frames
    }

    pub fn process(&mut self, sources: &[Source], bus: &mut Bus) {
        let [first, scratch] = self.field.inputs();
        for (input, (tap, source)) in self.taps.iter_mut().zip(sources).enumerate() {
            if source.is_asleep() {
                tap.settle();
            } else {
                source.read_reflected(tap, self.network.feed(input), scratch);
                self.quiet_frames = 0;
            }
        }
        // After twice `ring_frames` the reverb is 180 dB down, and is no longer computed.
        self.quiet_frames = self.quiet_frames.saturating_add(first.len());
        if self.quiet_frames > 2 * self.ring_frames {
            return;
        }
        self.network.process([first, scratch]);
        for (fader, block) in self.faders.iter_mut().zip([first, scratch]) {
            fader.apply(self.gain, block);
        }
        self.field.process(bus);
    }
}

/// The pre-delay as a distance. The reverb follows the early reflections, and never comes before
/// the direct sound.
fn pre_delay_m(scene: &Scene, source: &Source, entry_m: f64) -> f64 {
    source.target.distance(scene.position()).max(entry_m)
}

/// The distance that sound has travelled when the reverb begins, after the early reflections.
pub(super) fn onset_m(scene: &Scene) -> f64 {
    (f64::from(scene.options().order) + 0.5) * scene.room().mean_free_path_m()
}

/// The room's longest RT60, or `None` if the scene has no late reverb.
pub(super) fn longest_decay_seconds(scene: &Scene) -> Option<f64> {
    let seconds = BANDS_HZ.iter().map(|&hz| scene.room().decay_seconds(hz)).fold(0.0, f64::max);
    (scene.options().late && seconds >= 1e-3).then_some(seconds)
}

/// The power gains that bring each of the network's outputs to the room's reverb level.
fn powers(
    scene: &Scene,
    network: &Network,
    scattered: Option<&Thirds>,
    rate: f64,
) -> Thirds<[f64; 2]> {
    let Options { order, directivity, .. } = *scene.options();
    let places: Vec<_> = scene.layout().mains().map(|(_, position)| position).collect();
    thirds(|third, hz| {
        let wanted = scene.room().late_energy(hz, order, &places, directivity)
            + scattered.map_or(0.0, |energies| energies[third]);
        [0, 1].map(|output| wanted / network.power(output, hz / rate))
    })
}
