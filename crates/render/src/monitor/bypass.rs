//! Switching to the plain stereo downmix, at the same loudness.
//!
//! How loud the two are against each other depends on the mix: what is the same on several speakers
//! adds up differently in a room. So both are measured while the room is heard, and the match is
//! held while it is not.

use earfield_dsp::{Aligned, Fader, LowPasses, kernels};

use crate::Format;

/// How far back the measurement reaches, and how much sound it needs before it counts.
const MEMORY_SECONDS: f64 = 3.0;
const LEAST_SECONDS: f64 = 0.3;

/// How long the room is taken to ring on after the mix or the speaker-check noise has stopped.
const RING_SECONDS: f64 = 2.0;

/// Deep bass counts for little in loudness, and the downmix has no LFE.
const LOWEST_HZ: f64 = 200.0;

/// What the measurement may change: little upwards, since a mix that cancels in the downmix may
/// stop doing so.
const CORRECTION: [f64; 2] = [0.125, 1.6];

pub(crate) struct Bypass {
    /// For both ears, then both plain channels.
    faders: [Fader; 4],
    bass: LowPasses,
    /// All four, and the same without their bass.
    rows: [Aligned; 2],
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
            rows: [format.rows(4), format.rows(4)],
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

    /// Keeps this block and the room's answer to it out of the measurement. The speaker-check noise
    /// reaches the ears and not the downmix, which would then seem too quiet.
    pub fn ignore_noise(&mut self) {
        self.blocks_since_noise = 0.0;
    }

    /// `downmix` has the left row and then the right, and is used up.
    pub fn process(&mut self, on: bool, ears: &mut [Vec<f32>; 2], downmix: &mut [f32]) {
        self.blocks_since_noise += 1.0;
        if !on && self.blocks_since_noise > self.format.blocks_in(RING_SECONDS) {
            self.measure(ears, downmix);
        }
        let [heard, folded] = self.energies;
        let known = self.measured_blocks > self.format.blocks_in(LEAST_SECONDS);
        let correction = if known { (heard / folded).sqrt() } else { 1.0 };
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
        let [whole, weighted] = &mut self.rows;
        let (heard, folded) = whole.split_at_mut(downmix.len());
        heard
            .chunks_mut(self.format.frames)
            .zip(ears)
            .for_each(|(row, ear)| row.copy_from_slice(ear));
        folded.copy_from_slice(downmix);
        weighted.iter_mut().zip(whole.iter()).for_each(|(out, x)| *out = -x);
        self.bass.add(whole, weighted);
        let (heard, folded) = weighted.split_at(downmix.len());
        let energies = [heard, folded].map(|rows| f64::from(kernels::dot(rows, rows)));
        // Silence tells nothing, and must not wear away what is known.
        let sounding = energies[1] > 1e-10;
        self.silent_blocks = if sounding { 0.0 } else { self.silent_blocks + 1.0 };
        // Past the room's ringing, the ears can only have what the downmix never will: the LFE.
        if self.silent_blocks > self.format.blocks_in(RING_SECONDS) {
            return;
        }
        let kept = if sounding { 1.0 - 1.0 / self.format.blocks_in(MEMORY_SECONDS) } else { 1.0 };
        self.energies = [0, 1].map(|which| self.energies[which] * kept + energies[which]);
        self.measured_blocks += f64::from(sounding);
    }
}
