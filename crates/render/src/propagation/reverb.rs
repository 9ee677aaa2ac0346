//! The late reverb: one network for all sources, filtered to the room's level
//! and to the HRTF set's diffuse-field interaural coherence.

use earfield_dsp::{Bus, Convolver, Fader, Fft, Grade, Tap, gain_of_db};
use earfield_hrtf::Hrtf;
use earfield_layout::SPEED_OF_SOUND;
use earfield_room::BANDS_HZ;

use crate::propagation::network::Network;
use crate::propagation::source::Source;
use crate::scene::GAIN_AT_1_M;
use crate::{Format, Scene};

/// The level is computed at third octaves from 31 Hz to 32 kHz.
const THIRDS: usize = 31;
const LOWEST_HZ: f64 = 31.25;

/// One of the network's two outputs, with its gain and its coherence filter.
struct Branch {
    block: Vec<f32>,
    fader: Fader,
    convolver: Convolver,
}

pub(crate) struct Reverb {
    taps: Vec<Tap>,
    /// The pre-delay, as the distance that sound has travelled when it enters the network.
    entry_m: f64,
    /// A further delay that matches the onset of the reflections' HRIRs.
    lead_m: f64,
    network: Network,
    /// The first goes to both ears in phase, and the second in opposite polarity.
    branches: [Branch; 2],
    gain: f64,
    ring_frames: usize,
    /// The frames since the last source went idle.
    quiet_frames: usize,
}

impl Reverb {
    /// `None` if the scene has no late reverb.
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        hrtf: &Hrtf,
        bus: &mut Bus,
        format: Format,
    ) -> Option<Self> {
        let (room, order, rate) = (scene.room(), scene.options().order, format.rate());
        let longest_seconds = BANDS_HZ.iter().map(|&hz| room.decay_seconds(hz)).fold(0.0, f64::max);
        if !scene.options().late || sources.is_empty() || longest_seconds < 1e-3 {
            return None;
        }
        let usual_frames = Format::any_period(format.rate_hz).frames;
        let (network, first_echo_seconds) =
            Network::new(scene, sources.len(), longest_seconds, format);
        let first_echo_m = first_echo_seconds * SPEED_OF_SOUND;
        let entry_m = (f64::from(order) + 0.5) * room.mean_free_path_m() - first_echo_m;

        let lead_m = hrtf.short_latency_frames() / rate * SPEED_OF_SOUND;

        let gain = gain_of_db(scene.options().late_db);
        let [sum, difference] = coherence_filters(scene, &network, hrtf, 8 * usual_frames);
        let opposite: Vec<_> = difference.iter().map(|tap| -tap).collect();
        let branches = [[&sum[..], &sum], [&difference, &opposite]].map(|taps| {
            let mut convolver = Convolver::new(format.frames, sum.len());
            convolver.set_filter(bus, taps, 0);
            Branch { block: format.block(), fader: format.fader(gain), convolver }
        });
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
            branches,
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
        for branch in &mut self.branches {
            branch.fader = format.fader(self.gain);
            branch.convolver.reset();
        }
        self.quiet_frames = usize::MAX;
    }

    pub fn tail_frames(&self, scene: &Scene, sources: &[Source]) -> usize {
        let delay = |source: &Source| {
            source.delay_frames(pre_delay_m(scene, source, self.entry_m) + self.lead_m)
        };
        sources.iter().map(delay).fold(0.0, f64::max) as usize + self.ring_frames
    }

    pub fn process(&mut self, sources: &[Source], bus: &mut Bus) {
        let [first, scratch] = self.branches.each_mut().map(|branch| &mut branch.block[..]);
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
        for Branch { block, fader, convolver } in &mut self.branches {
            fader.apply(self.gain, block);
            convolver.process(block, bus);
        }
    }
}

/// The pre-delay as a distance. The reverb follows the early reflections, and never comes before
/// the direct sound.
fn pre_delay_m(scene: &Scene, source: &Source, entry_m: f64) -> f64 {
    source.target.distance(scene.position()).max(entry_m)
}

/// Interaural coherence matching: filters u and v for two uncorrelated signals a and b. With u² =
/// (1 + Φ)/2 and v² = (1 − Φ)/2, the ear signals u·a ± v·b have coherence Φ. Both filters also
/// bring the network to the room's reverb level.
fn coherence_filters(scene: &Scene, network: &Network, hrtf: &Hrtf, taps: usize) -> [Vec<f32>; 2] {
    let rate = f64::from(hrtf.rate_hz());
    let mains = scene.layout().speakers().iter().filter(|speaker| !speaker.lfe);
    let positions: Vec<_> = mains.map(|speaker| speaker.position).collect();
    let levels: [[f64; 2]; THIRDS] = std::array::from_fn(|third| {
        let hz = LOWEST_HZ * (third as f64 / 3.0).exp2();
        let wanted = scene.room().late_energy(
            hz,
            scene.options().order,
            &positions,
            scene.options().directivity,
        );
        [0, 1].map(|output| GAIN_AT_1_M * (wanted / network.power(output, hz / rate)).sqrt())
    });
    let fft = Fft::new(4 * taps);
    [(0, 1.0), (1, -1.0)].map(|(output, sign)| {
        let magnitude = |bin| {
            let hz = bin as f64 * rate / fft.size() as f64;
            let third = (3.0 * (hz / LOWEST_HZ).log2()).clamp(0.0, THIRDS as f64 - 1.001);
            let (below, above) =
                (levels[third as usize][output], levels[third as usize + 1][output]);
            let (head, coherence) = hrtf.diffuse_field(hz);
            ((below + (above - below) * third.fract())
                * head
                * (0.5 + 0.5 * sign * coherence).sqrt()) as f32
        };
        let magnitudes: Vec<_> = (0..fft.bins()).map(magnitude).collect();
        let spectrum = fft.minimum_phase(&magnitudes);
        fft.samples(spectrum)[..taps].to_vec()
    })
}
