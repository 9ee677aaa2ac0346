//! Switching to the plain stereo fold-down, at the same loudness.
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

/// Deep bass counts for little in loudness, and the fold-down has no LFE.
const LOWEST_HZ: f64 = 200.0;

/// What the measurement may change: little upwards, since a mix that cancels in the fold-down may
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
    /// How long ago the fold-down last had sound, and the speaker-check noise last played.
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

    /// Keeps this block and the room's answer to it out of the measurement. The speaker-check noise
    /// reaches the ears and not the fold-down, which would then seem too quiet.
    pub fn ignore_noise(&mut self) {
        self.blocks_since_noise = 0.0;
    }

    /// `plain` has the left row and then the right, and is used up.
    pub fn process(&mut self, on: bool, ears: &mut [Vec<f32>; 2], plain: &mut [f32]) {
        self.blocks_since_noise += 1.0;
        if !on && self.blocks_since_noise > self.format.blocks_in(RING_SECONDS) {
            self.measure(ears, plain);
        }
        let [heard, folded] = self.energies;
        let known = self.measured_blocks > self.format.blocks_in(LEAST_SECONDS);
        let correction = if known { (heard / folded).sqrt() } else { 1.0 };
        let gain = f64::from(on) * correction.clamp(CORRECTION[0], CORRECTION[1]);
        for (side, (ear, plain)) in
            ears.iter_mut().zip(plain.chunks_mut(self.format.frames)).enumerate()
        {
            self.faders[side].apply((!on).into(), ear);
            self.faders[2 + side].apply(gain, plain);
            kernels::add_scaled(ear, plain, 1.0);
        }
    }

    fn measure(&mut self, ears: &[Vec<f32>; 2], plain: &[f32]) {
        let [whole, weighted] = &mut self.rows;
        let (heard, folded) = whole.split_at_mut(plain.len());
        heard
            .chunks_mut(self.format.frames)
            .zip(ears)
            .for_each(|(row, ear)| row.copy_from_slice(ear));
        folded.copy_from_slice(plain);
        weighted.iter_mut().zip(whole.iter()).for_each(|(out, x)| *out = -x);
        self.bass.add(whole, weighted);
        let (heard, folded) = weighted.split_at(plain.len());
        let energies = [heard, folded].map(|rows| f64::from(kernels::dot(rows, rows)));
        // Silence tells nothing, and must not wear away what is known.
        let sounding = energies[1] > 1e-10;
        self.silent_blocks = if sounding { 0.0 } else { self.silent_blocks + 1.0 };
        // Past the room's ringing, the ears can only have what the fold-down never will: the LFE.
        if self.silent_blocks > self.format.blocks_in(RING_SECONDS) {
            return;
        }
        let kept = if sounding { 1.0 - 1.0 / self.format.blocks_in(MEMORY_SECONDS) } else { 1.0 };
        self.energies = [0, 1].map(|which| self.energies[which] * kept + energies[which]);
        self.measured_blocks += f64::from(sounding);
    }
}
