//! Measuring inputs of any format. Channels are measured as they come. BS.1770 has weights only for
//! speakers, so objects, ambisonics and ADM programmes are first rendered to 5.1.

use earfield_dsp::{LoudnessWindows, TruePeakMeter, kernels};
use earfield_layout::MAX_SPEAKERS;
use earfield_render::{FeedRenderer, Format, InputFormat, Scene};
use std::sync::mpsc::Sender;

use super::{Excerpt, Loudness};

/// The weights of L, R, C, LFE, Ls and Rs.
const WEIGHTS_5_1: [f64; 6] = [1.0, 1.0, 1.0, 0.0, 1.41, 1.41];

/// A file player sends its timecode on so many inputs after a programme's own.
const TIMECODE_INPUTS: usize = 2;

/// Samples are clipped 30 dB over full scale, as the renderer clips them.
const CEILING: f32 = 32.0;

/// A block under −80 dBFS is no part of an excerpt.
const SOUND: f32 = 1e-4;

const READINGS_A_SECOND: usize = 20;

struct Recording {
    excerpt: Excerpt,
    frames: usize,
    to: Sender<Excerpt>,
}

pub(super) struct Meter {
    rate_hz: u32,
    block_frames: usize,
    /// A planar block of the inputs, of which `filled` frames have come.
    inputs: Vec<f32>,
    filled: usize,
    /// With its block of feeds. `None` for channels.
    renderer: Option<(FeedRenderer, Vec<f32>)>,
    weights: Vec<f64>,
    windows: LoudnessWindows,
    peaks: Vec<TruePeakMeter>,
    unread_frames: usize,
    recording: Option<Recording>,
}

impl Meter {
    pub fn new(scene: &Scene, rate_hz: u32) -> Self {
        let mut meter = Self {
            rate_hz,
            block_frames: Format::any_period(rate_hz).block_frames(),
            inputs: Vec::new(),
            filled: 0,
            renderer: None,
            weights: Vec::new(),
            windows: LoudnessWindows::new(rate_hz, Vec::new()),
            peaks: Vec::new(),
            unread_frames: 0,
            recording: None,
        };
        meter.follow(scene);
        meter
    }

    /// The measurement goes on unless the inputs have come to mean something else.
    pub fn follow(&mut self, scene: &Scene) {
        let was_rendered = self.renderer.is_some();
        self.follow_rendering(scene);
        let weights = match self.renderer {
            Some(_) => WEIGHTS_5_1.into(),
            None => scene.loudness_weights(),
        };
        let width = (scene.inputs() + TIMECODE_INPUTS).min(MAX_SPEAKERS);
        self.inputs.resize(width * self.block_frames, 0.0);
        if weights != self.weights || was_rendered != self.renderer.is_some() {
            self.weights = weights;
            self.reset();
        }
    }

    fn follow_rendering(&mut self, scene: &Scene) {
        let is_rendered = scene.input().format != InputFormat::Channels;
        let Some(Ok(plain)) = is_rendered.then(|| scene.on_plain_5_1()) else {
            self.renderer = None;
            return;
        };
        if self.renderer.as_mut().is_none_or(|(renderer, _)| renderer.follow(&plain).is_err()) {
            let feeds = vec![0.0; WEIGHTS_5_1.len() * self.block_frames];
            self.renderer = FeedRenderer::new(&plain, self.rate_hz).ok().map(|new| (new, feeds));
        }
    }

    pub fn reset(&mut self) {
        self.windows = LoudnessWindows::new(self.rate_hz, self.weights.clone());
        self.peaks = self.weights.iter().map(|_| TruePeakMeter::default()).collect();
        self.unread_frames = self.rate_hz as usize;
    }

    pub fn record(&mut self, seconds: f64, to: Sender<Excerpt>) {
        let frames = (seconds * f64::from(self.rate_hz)) as usize;
        self.recording = Some(Recording { excerpt: Vec::new(), frames, to });
    }

    /// An input that is empty is silent.
    pub fn add(&mut self, inputs: &[Vec<f32>], frames: usize) {
        let mut done = 0;
        while done < frames {
            let count = (frames - done).min(self.block_frames - self.filled);
            for (block, input) in self.inputs.chunks_exact_mut(self.block_frames).zip(inputs) {
                let block = &mut block[self.filled..][..count];
                match input.get(done..done + count) {
                    Some(samples) => block.copy_from_slice(samples),
                    None => block.fill(0.0),
                }
            }
            (done, self.filled) = (done + count, (self.filled + count) % self.block_frames);
            if self.filled == 0 {
                self.measure_block();
            }
        }
    }

    fn measure_block(&mut self) {
        let frames = self.block_frames;
        if !(0.0..=CEILING).contains(&kernels::peak(&self.inputs)) {
            for x in &mut self.inputs {
                *x = if x.is_finite() { x.clamp(-CEILING, CEILING) } else { 0.0 };
            }
        }
        self.record_block();
        let channels = match &mut self.renderer {
            Some((renderer, feeds)) => {
                renderer.process(&mut self.inputs, feeds);
                &mut feeds[..]
            }
            None => &mut self.inputs[..self.weights.len() * frames],
        };
        for (meter, channel) in self.peaks.iter_mut().zip(channels.chunks_exact(frames)) {
            meter.add_block(channel);
        }
        self.windows.add(channels, frames);
        self.unread_frames += frames;
    }

    fn record_block(&mut self) {
        let Some(recording) = &mut self.recording else { return };
        if kernels::peak(&self.inputs) < SOUND {
            return;
        }
        let blocks = self.inputs.chunks_exact(self.block_frames);
        recording.excerpt.resize(blocks.len(), Vec::new());
        recording.excerpt.iter_mut().zip(blocks).for_each(|(all, new)| all.extend_from_slice(new));
        if let Some(done) = self.recording.take_if(|one| one.excerpt[0].len() >= one.frames) {
            let _ = done.to.send(done.excerpt);
        }
    }

    /// `None` if too little has been measured since the last one.
    pub fn take_reading(&mut self) -> Option<Loudness> {
        if self.unread_frames < self.rate_hz as usize / READINGS_A_SECOND {
            return None;
        }
        self.unread_frames = 0;
        let peak = self.peaks.iter().map(TruePeakMeter::peak_so_far).fold(0.0, f32::max);
        Some(Loudness {
            momentary_lufs: self.windows.momentary_lufs(),
            short_term_lufs: self.windows.short_term_lufs(),
            integrated_lufs: self.windows.integrated_lufs().unwrap_or(f64::NEG_INFINITY),
            true_peak_db: 20.0 * f64::from(peak).log10(),
        })
    }
}
