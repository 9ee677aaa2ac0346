//! The bypass: a loudness-matched switch from the binaural output to the stereo downmix.
//!
//! Their relative loudness depends on the mix, since a signal that is on several speakers sums
//! differently in a room. So both are measured while the binaural output plays, and the match is
//! frozen during bypass.

use earfield_dsp::{Aligned, Fader, LowPasses, kernels};

use crate::Format;

/// The time constant of the loudness measurement, and how much signal it needs before it is used.
const MEMORY_SECONDS: f64 = 3.0;
const LEAST_SECONDS: f64 = 0.3;

/// How long the reverb is taken to last after the mix or the speaker-check noise has stopped.
const RING_SECONDS: f64 = 2.0;

/// Deep bass counts for little in loudness, and the downmix has no LFE.
const LOWEST_HZ: f64 = 200.0;

/// The range of the measured gain correction. It allows little boost, since a mix that cancels in
/// the downmix may stop doing so.
const CORRECTION: [f64; 2] = [0.125, 1.6];

pub(crate) struct Bypass {
    /// For the two binaural channels, then the two of the downmix.
    faders: [Fader; 4],
    bass: LowPasses,
    /// Those four channels, and then the same with their bass removed.
    buffers: [Aligned; 2],
    energies: [f64; 2],
    measured_blocks: f64,
    /// How long ago the downmix last had sound, and the speaker-check noise last played.
    silent_blocks: f64,
    blocks_since_noise: f64,
    format: Format,
}

impl Bypass {
    pub fn new(on: bool, format: Format) -> Self {
        Self {
            faders: [!on, !on, on, on].map(|heard| format.fader(heard.into())),
            bass: LowPasses::new(4, LOWEST_HZ / format.rate()),
            buffers: [format.planar_block(4), format.planar_block(4)],
            energies: [0.0; 2],
            measured_blocks: 0.0,
            silent_blocks: f64::INFINITY,
            blocks_since_noise: f64::INFINITY,
            format,
        }
    }

    /// Forgets what was measured, and takes the switch's position with no fade.
    pub fn reset(&mut self, on: bool) {
        self.faders = [!on, !on, on, on].map(|heard| self.format.fader(heard.into()));
        self.bass.reset();
        (self.energies, self.measured_blocks) = ([0.0; 2], 0.0);
        (self.silent_blocks, self.blocks_since_noise) = (f64::INFINITY, f64::INFINITY);
    }

    /// Keeps this block and its reverb out of the measurement. The speaker-check noise is in the
    /// binaural output and not in the downmix, which would then seem too quiet.
    pub fn ignore_noise(&mut self) {
        self.blocks_since_noise = 0.0;
    }

    /// Mixes the planar stereo `downmix` into `ears` by the switch's fades. `downmix` is
    /// overwritten.
    pub fn process(&mut self, on: bool, ears: &mut [Vec<f32>; 2], downmix: &mut [f32]) {
        self.blocks_since_noise += 1.0;
        if !on && self.blocks_since_noise > self.format.blocks_in(RING_SECONDS) {
            self.measure(ears, downmix);
        }
        let [binaural, stereo] = self.energies;
        let known = self.measured_blocks > self.format.blocks_in(LEAST_SECONDS);
        let correction = if known { (binaural / stereo).sqrt() } else { 1.0 };
        let gain = f64::from(on) * correction.clamp(CORRECTION[0], CORRECTION[1]);
        for (side, (ear, downmix)) in
            ears.iter_mut().zip(downmix.chunks_mut(self.format.frames)).enumerate()
        {
            self.faders[side].apply((!on).into(), ear);
            self.faders[2 + side].apply(gain, downmix);
            kernels::add_scaled(ear, downmix, 1.0);
        }
    }

    fn measure(&mut self, ears: &[Vec<f32>; 2], downmix: &[f32]) {
        let [whole, weighted] = &mut self.buffers;
        let (binaural, stereo) = whole.split_at_mut(downmix.len());
        for (channel, ear) in binaural.chunks_mut(self.format.frames).zip(ears) {
            channel.copy_from_slice(ear);
        }
        stereo.copy_from_slice(downmix);
        weighted.iter_mut().zip(whole.iter()).for_each(|(out, x)| *out = -x);
        self.bass.add(whole, weighted);
        let (binaural, stereo) = weighted.split_at(downmix.len());
        let energies = [binaural, stereo].map(|pair| f64::from(kernels::dot(pair, pair)));
        // Silence says nothing about loudness, so the measurement does not decay during it.
        let sounding = energies[1] > 1e-10;
        self.silent_blocks = if sounding { 0.0 } else { self.silent_blocks + 1.0 };
        // Once the reverb has ended, the binaural output can only hold LFE, which the downmix
        // lacks.
        if self.silent_blocks > self.format.blocks_in(RING_SECONDS) {
            return;
        }
        let kept = if sounding { 1.0 - 1.0 / self.format.blocks_in(MEMORY_SECONDS) } else { 1.0 };
        self.energies = [0, 1].map(|which| self.energies[which] * kept + energies[which]);
        self.measured_blocks += f64::from(sounding);
    }
}
