//! Turns two uncorrelated signals into a diffuse field at the ears, with a given spectrum and the
//! HRTF set's interaural coherence. The reverb and the scattered reflections both end in this.

use earfield_dsp::{Bus, Convolver, Fft};
use earfield_hrtf::Hrtf;

use crate::Format;
use crate::scene::GAIN_AT_1_M;

const LOWEST_HZ: f64 = 31.25;

/// A value for each third octave from 31 Hz to 32 kHz.
pub(super) type Thirds<T = f64> = [T; 31];

/// The index and the frequency of each of [`Thirds`].
pub(super) fn thirds<T>(value: impl Fn(usize, f64) -> T) -> Thirds<T> {
    std::array::from_fn(|third| value(third, LOWEST_HZ * (third as f64 / 3.0).exp2()))
}

/// Interaural coherence matching: filters u and v for two uncorrelated signals a and b. With u² =
/// (1 + Φ)/2 and v² = (1 − Φ)/2, the ear signals u·a ± v·b have coherence Φ.
pub(super) struct DiffuseField([Convolver; 2]);

impl DiffuseField {
    /// `powers` has the power gain for each signal, where 1 is that of the direct sound at 1 m. The
    /// filters are `blocks` of the usual size long.
    pub fn new(
        powers: &Thirds<[f64; 2]>,
        hrtf: &Hrtf,
        blocks: usize,
        bus: &mut Bus,
        format: Format,
    ) -> Self {
        let taps = blocks * Format::any_period(format.rate_hz).frames;
        let fft = Fft::new(4 * taps);
        Self([(0, 1.0), (1, -1.0)].map(|(signal, sign)| {
            let levels = powers.map(|power| GAIN_AT_1_M * power[signal].sqrt());
            let magnitude = |bin| {
                let hz = bin as f64 * format.rate() / fft.size() as f64;
                let third = (3.0 * (hz / LOWEST_HZ).log2()).clamp(0.0, levels.len() as f64 - 1.001);
                let (below, above) = (levels[third as usize], levels[third as usize + 1]);
                let (head, coherence) = hrtf.diffuse_field(hz);
                let level = below + (above - below) * third.fract();
                (level * head * (0.5 + 0.5 * sign * coherence).sqrt()) as f32
            };
            let magnitudes: Vec<_> = (0..fft.bins()).map(magnitude).collect();
            let left = &fft.samples(fft.minimum_phase(&magnitudes))[..taps];
            let right: Vec<_> = left.iter().map(|tap| sign as f32 * tap).collect();
            let mut convolver = Convolver::new(format.frames, taps);
            convolver.set_filter(bus, [left, &right], 0);
            convolver
        }))
    }

    pub fn reset(&mut self) {
        self.0.iter_mut().for_each(Convolver::reset);
    }

    /// Starts a block, and gives the buffers to write the two signals to.
    pub fn inputs(&mut self) -> [&mut [f32]; 2] {
        self.0.each_mut().map(Convolver::input)
    }

    /// Adds the block in [`Self::inputs`] to the bus.
    pub fn process(&mut self, bus: &mut Bus) {
        self.0.iter_mut().for_each(|convolver| convolver.process_input(bus));
    }
}
