//! The speaker check: bursts of pink noise on each speaker in turn.

use earfield_dsp::raised_cosine;

use crate::Format;

const TURN_SECONDS: f64 = 1.0;
const BURST_SECONDS: f64 = 0.8;
const EDGE_SECONDS: f64 = 0.02;

/// The usual level for lining up speakers: −20 dBFS RMS.
const RMS: f32 = 0.1;

/// The lowest corner of the filters that colour the noise. They are two octaves apart.
const LOWEST_HZ: f64 = 30.0;

pub(crate) struct SpeakerCheckNoise {
    random: fastrand::Rng,
    /// One-pole low-passes of the same white noise, each as coefficient, weight and state. With
    /// weights of 1/√corner, their sum falls by 3 dB an octave.
    poles: Vec<(f32, f32, f32)>,
    rate: f64,
    played_frames: u64,
    /// How far the noise has replaced the inputs, from 0 to 1.
    presence: f32,
    /// This block's noise, and the number of the burst that it belongs to.
    block: Vec<f32>,
    turn: usize,
}

impl SpeakerCheckNoise {
    pub fn new(on: bool, format: Format) -> Self {
        let rate = format.rate();
        let corners = (0..).map(|step| LOWEST_HZ * 4f64.powi(step)).take_while(|hz| *hz < rate);
        let pole = |hz: f64| (1.0 - (-std::f64::consts::TAU * hz / rate).exp(), hz.powf(-0.5));
        let poles: Vec<_> = corners.map(pole).collect();
        // The covariance of two such filters is a·b/(a + b − a·b), and the white noise has 1/12.
        let pairs = poles.iter().flat_map(|a| poles.iter().map(move |b| (a, b)));
        let power: f64 = pairs.map(|((a, u), (b, v))| u * v * a * b / (a + b - a * b) / 12.0).sum();
        let scaled =
            |(a, weight): &(f64, f64)| (*a as f32, (weight / power.sqrt()) as f32 * RMS, 0.0);
        Self {
            random: fastrand::Rng::with_seed(1),
            poles: poles.iter().map(scaled).collect(),
            rate,
            played_frames: 0,
            presence: f32::from(u8::from(on)),
            block: format.block(),
            turn: 0,
        }
    }

    pub fn reset(&mut self, on: bool) {
        self.random.seed(1);
        self.poles.iter_mut().for_each(|(_, _, state)| *state = 0.0);
        (self.played_frames, self.presence) = (0, f32::from(u8::from(on)));
    }

    /// Generates the next block, multiplied by `envelope`, and ducks `envelope` for the inputs.
    pub fn advance(&mut self, on: bool, envelope: &mut [f32]) {
        if !on && self.presence == 0.0 {
            self.played_frames = 0;
            return;
        }
        let step = (if on { 1.0 } else { -1.0 } / EDGE_SECONDS / self.rate) as f32;
        // Each speaker's turn ends in silence, so a turn that starts within this block can have the
        // whole block.
        let last_frame = self.played_frames + envelope.len() as u64 - 1;
        self.turn = (last_frame as f64 / self.rate / TURN_SECONDS) as usize;
        for (out, gain) in self.block.iter_mut().zip(envelope) {
            let white = self.random.f32() - 0.5;
            let mut pink = 0.0;
            for (coefficient, weight, state) in &mut self.poles {
                *state += *coefficient * (white - *state);
                pink += *weight * *state;
            }
            let seconds = (self.played_frames as f64 / self.rate) % TURN_SECONDS;
            let burst = raised_cosine((seconds.min(BURST_SECONDS - seconds) / EDGE_SECONDS) as f32);
            self.presence = (self.presence + step).clamp(0.0, 1.0);
            *out = pink * burst * raised_cosine(self.presence) * *gain;
            *gain *= 1.0 - raised_cosine(self.presence);
            self.played_frames += 1;
        }
    }

    /// While the noise plays: the speaker whose turn it is, and the block.
    pub fn turn(&self, speakers: usize) -> Option<(usize, &[f32])> {
        (self.played_frames > 0).then_some((self.turn % speakers, &self.block))
    }
}
