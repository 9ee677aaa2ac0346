//! Frequency responses to plot: that of a speaker at the listener's ears, and the headphone EQ's.

use earfield_control::{Error, Session};
use earfield_dsp::Fft;
use earfield_hrtf::Hrtf;
use earfield_render::Command;
use std::sync::Arc;

const LOWEST_HZ: f64 = 20.0;
const HIGHEST_HZ: f64 = 20_000.0;
const POINTS_AN_OCTAVE: f64 = 24.0;

/// A room's response is smoothed over a sixth of an octave, and an EQ's hardly at all.
const ROOM_SMOOTHING_OCTAVES: f64 = 1.0 / 6.0;

/// Later sound adds nothing that can be seen.
const LONGEST_SECONDS: usize = 2;

/// Makes 0 dB the direct sound of a speaker 2 m away, which is rendered 14 dB down.
const REFERENCE_DB: f64 = 13.98;

/// Gains in dB for the left and the right ear.
pub type Curves = [Vec<f64>; 2];

/// All that is needed to measure a scene on another thread.
pub struct ResponseProbe {
    pub(crate) session: Session,
    pub(crate) hrtf: Arc<Hrtf>,
}

impl ResponseProbe {
    /// The frequencies of every curve.
    pub fn frequencies_hz(&self) -> Vec<f64> {
        let highest_hz = HIGHEST_HZ.min(0.48 * f64::from(self.hrtf.rate_hz()));
        let steps = (0..).map(|step| LOWEST_HZ * (f64::from(step) / POINTS_AN_OCTAVE).exp2());
        steps.take_while(|hz| *hz <= highest_hz).collect()
    }

    /// One speaker in its room, heard from the listener's place with the head facing ahead, and
    /// without the headphone EQ or the volume. This builds a stage.
    pub fn speaker(&self, speaker: usize) -> Result<Curves, Error> {
        let mut scene = self.session.with_plain_speakers()?.scene().clone();
        scene.apply(Command::Turn(Default::default())).map_err(Error::new)?;
        let most_frames = LONGEST_SECONDS * self.hrtf.rate_hz() as usize;
        let ears = scene.impulse_response(&self.hrtf, speaker, most_frames);
        let curve = |ear: Vec<f32>| self.curve(&ear, ROOM_SMOOTHING_OCTAVES, REFERENCE_DB);
        Ok(ears.map_err(Error::new)?.map(curve))
    }

    /// The headphone EQ, if there is one.
    pub fn headphones(&self) -> Option<Curves> {
        let ears = self.session.scene().headphones()?.measure(self.hrtf.rate_hz());
        Some(ears.map(|ear| self.curve(&ear, 1.0 / POINTS_AN_OCTAVE, 0.0)))
    }

    /// The mean power in a band of so many octaves around each frequency.
    fn curve(&self, response: &[f32], octaves: f64, gain_db: f64) -> Vec<f64> {
        let rate_hz = self.hrtf.rate_hz();
        let fft = Fft::new(response.len().max(2 * rate_hz as usize).next_power_of_two());
        let spectrum = fft.spectrum(response);
        let bin = |hz: f64| (hz / f64::from(rate_hz) * fft.size() as f64).round() as usize;
        let level_db = |hz: f64| {
            let [low, high] = [-0.5, 0.5].map(|side| bin(hz * (side * octaves).exp2()));
            let band = &spectrum[low..=high.min(fft.bins() - 1)];
            let power: f64 = band.iter().map(|bin| f64::from(bin.norm_sqr())).sum();
            10.0 * (power / band.len() as f64 + 1e-14).log10() + gain_db
        };
        self.frequencies_hz().into_iter().map(level_db).collect()
    }
}
