//! Scattering: the energy that the surfaces take from the specular reflections, played as dense
//! diffuse sound from the first reflection until the reverb has begun.

use earfield_dsp::{Aligned, Bus, Grade, Tap, VelvetDiffuser, kernels, raised_cosine};
use earfield_hrtf::Hrtf;
use earfield_layout::{SPEED_OF_SOUND, Vec3};

use super::diffuse_field::{DiffuseField, Thirds, thirds};
use super::reverb::onset_m;
use super::source::{RING_SECONDS, Source};
use crate::{Format, Scene};

/// The sources take turns among this many inputs of the diffuser. Those that share one enter it up
/// to this much later and in either polarity, so that one signal on all of them adds up in energy.
const INPUTS: usize = 4;
const SPREAD_M: f64 = 0.7;

/// The least and the most time that the diffuse sound lasts.
const SECONDS: [f64; 2] = [0.03, 0.25];

/// It builds up from this share of its amplitude over this time, as more surfaces are reached.
const FIRST_SHARE: f64 = 0.25;
const BUILD_UP_SECONDS: f64 = 0.02;

/// A burst of noise has an uneven spectrum at frequencies that it holds fewer periods of than this,
/// and would colour the direct sound. So the reverb plays the scattered energy below there.
const LEAST_PERIODS: f64 = 20.0;

/// The share of a reflection's energy that is still specular after so many surfaces.
pub(super) fn specular_share(scene: &Scene, order: u32) -> f64 {
    (1.0 - scene.options().scattering).powi(order as i32)
}

/// One source's way into the diffuser.
struct DiffuserSend {
    tap: Tap,
    /// How far the diffuse sound is behind the direct sound.
    lag_m: f64,
    polarity: f32,
}

impl DiffuserSend {
    fn path_m(&self, scene: &Scene, source: &Source) -> f64 {
        source.target.distance(scene.position()) + self.lag_m
    }
}

pub(super) struct Scattering {
    sends: Vec<DiffuserSend>,
    diffuser: VelvetDiffuser,
    field: DiffuseField,
    inputs: Aligned,
    /// The scattered energy that is left to the reverb, on the scale of `Room::late_energy`.
    pub left_to_reverb: Thirds,
    ring_frames: usize,
    /// The frames since the last source went idle.
    quiet_frames: usize,
}

impl Scattering {
    /// `None` if the scene scatters nothing.
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        hrtf: &Hrtf,
        has_reverb: bool,
        bus: &mut Bus,
        format: Format,
    ) -> Option<Self> {
        let (room, options) = (scene.room(), scene.options());
        let places: Vec<_> = scene.layout().mains().map(|(_, position)| position).collect();
        if options.scattering == 0.0 || sources.is_empty() {
            return None;
        }
        let first_lag_m = first_lag_m(scene, &places)?;
        let seconds = match has_reverb {
            true => {
                let end_m = onset_m(scene) + room.mean_free_path_m() - scene.furthest_m();
                ((end_m - first_lag_m) / SPEED_OF_SOUND).clamp(SECONDS[0], SECONDS[1])
            }
            false => SECONDS[0],
        };
        // It decays as the room does, and fades out over its last third.
        let decay_seconds = room.decay_seconds(1000.0).max(seconds);
        let envelope = |at: f64| {
            let fade = raised_cosine((3.0 * (1.0 - at / seconds)) as f32);
            let built = FIRST_SHARE + (1.0 - FIRST_SHARE) * (at / BUILD_UP_SECONDS).min(1.0);
            built * 0.001f64.powf(at / decay_seconds) * f64::from(fade).sqrt()
        };
        let scattered = thirds(|_, hz| {
            let early = room.early_energies(hz, options.order, &places, options.directivity);
            (1..)
                .zip(early)
                .map(|(n, energy)| energy * (1.0 - specular_share(scene, n)))
                .sum::<f64>()
        });
        let left_to_reverb = thirds(|third, hz| {
            f64::from(has_reverb) * scattered[third]
                / (1.0 + (hz * seconds / LEAST_PERIODS).powi(4))
        });
        let powers = thirds(|third, _| [scattered[third] - left_to_reverb[third]; 2]);
        let lead_m = hrtf.short_latency_frames() / format.rate() * SPEED_OF_SOUND;
        let send = |(index, source): (usize, &Source)| {
            // Multiples of the golden ratio keep any number of delays apart, and its multiples by
            // squares are as good as random.
            let golden = |count: usize| (count as f64 * 0.618_034).fract();
            let turn = index / INPUTS;
            DiffuserSend {
                tap: source.tap(0.0).of_grade(Grade::Fine),
                lag_m: first_lag_m + lead_m + golden(turn) * SPREAD_M,
                polarity: if golden(turn * turn) < 0.5 { 1.0 } else { -1.0 },
            }
        };
        let inputs = sources.len().min(INPUTS);
        let blocks = if seconds > 2.0 * SECONDS[0] { 4 } else { 2 };
        let mut scattering = Self {
            sends: sources.iter().enumerate().map(send).collect(),
            diffuser: VelvetDiffuser::new(inputs, seconds, envelope, format.rate(), format.frames),
            field: DiffuseField::new(&powers, hrtf, blocks, bus, format),
            inputs: format.planar_block(inputs),
            left_to_reverb,
            ring_frames: ((seconds + RING_SECONDS) * format.rate()) as usize,
            quiet_frames: 0,
        };
        scattering.reset(scene, sources);
        Some(scattering)
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        for (send, source) in self.sends.iter_mut().zip(sources) {
            send.tap.set_delay(source.reflected_delay_frames(send.path_m(scene, source)));
        }
    }

    pub fn reset(&mut self, scene: &Scene, sources: &[Source]) {
        self.follow(scene, sources);
        self.sends.iter_mut().for_each(|send| send.tap.settle());
        self.diffuser.reset();
        self.field.reset();
        self.quiet_frames = usize::MAX;
    }

    /// How long it sounds after the sources fall silent.
    pub fn tail_frames(&self, scene: &Scene, sources: &[Source]) -> usize {
        let delay = |(send, source): (&DiffuserSend, &Source)| {
            source.delay_frames(send.path_m(scene, source))
        };
        self.sends.iter().zip(sources).map(delay).fold(0.0, f64::max) as usize + self.ring_frames
    }

    pub fn process(&mut self, sources: &[Source], bus: &mut Bus) {
        let [block, scratch] = self.field.inputs();
        self.inputs.fill(0.0);
        for (index, (DiffuserSend { tap, polarity, .. }, source)) in
            self.sends.iter_mut().zip(sources).enumerate()
        {
            if source.is_asleep() {
                tap.settle();
            } else {
                source.read_reflected(tap, block, scratch);
                kernels::add_scaled(
                    &mut self.inputs[index % INPUTS * block.len()..],
                    block,
                    *polarity,
                );
                self.quiet_frames = 0;
            }
        }
        self.quiet_frames = self.quiet_frames.saturating_add(block.len());
        if self.quiet_frames <= self.ring_frames {
            self.diffuser.process(&self.inputs, [block, scratch]);
            self.field.process(bus);
        }
    }
}

/// How much further than the direct sound the first reflection goes to the sweet spot, for the
/// speaker where that is most. `None` if there are no reflections.
fn first_lag_m(scene: &Scene, places: &[Vec3]) -> Option<f64> {
    let images = scene.room().images(scene.options().order.min(1));
    let lag_m = |place: &Vec3| {
        let lengths_m = images[1..].iter().map(|image| image.position(*place).length());
        Some(lengths_m.reduce(f64::min)? - place.length())
    };
    places.iter().filter_map(lag_m).reduce(f64::max).map(|m| m.max(0.0))
}
