//! The monitor section: what guards the inputs, and what comes between the scene and the ears.

use earfield_dsp::{DcBlocker, Fader, Limiter, flush, gain_of_db, kernels};
use earfield_layout::MAX_SPEAKERS;

use crate::{Format, Options, Scene, climb};

/// Inputs are clipped 30 dB over full scale, so that one wild sample cannot fill the room.
const INPUT_CEILING: f32 = 32.0;

/// The corner of the DC filter. It takes 0.04 dB off 20 Hz.
const DC_CORNER_HZ: f64 = 2.0;

/// What happened since the last report.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The most that the limiter took off. 0 if it did nothing.
    pub limited_db: f32,
    /// The largest rise in level that was held back, to climb by 10 dB a second. 0 if none was.
    pub rise_db: f32,
    /// How much the level has yet to climb.
    pub held_db: f32,
    /// How many input samples were not finite numbers, and were played as silence.
    pub invalid_samples: u64,
    /// The largest sample in each ear.
    pub output_peaks: [f32; 2],
    /// The largest sample of each input.
    pub input_peaks: [f32; MAX_SPEAKERS],
    /// The largest sample of each speaker's feed, before its trims and its mute.
    pub speaker_peaks: [f32; MAX_SPEAKERS],
}

impl Default for Report {
    fn default() -> Self {
        Self {
            limited_db: 0.0,
            rise_db: 0.0,
            held_db: 0.0,
            invalid_samples: 0,
            output_peaks: [0.0; 2],
            input_peaks: [0.0; MAX_SPEAKERS],
            speaker_peaks: [0.0; MAX_SPEAKERS],
        }
    }
}

impl Report {
    /// Makes a block of inputs safe to play, and notes what was in it.
    pub(crate) fn guard(&mut self, inputs: &mut [f32], frames: usize) {
        if !(0.0..=INPUT_CEILING).contains(&kernels::peak(inputs)) {
            self.invalid_samples += inputs.iter().filter(|x| !x.is_finite()).count() as u64;
            for x in &mut *inputs {
                *x = if x.is_finite() { x.clamp(-INPUT_CEILING, INPUT_CEILING) } else { 0.0 };
            }
        }
        inputs.iter_mut().for_each(|x| *x = flush(*x));
        raise_peaks(&mut self.input_peaks, inputs.chunks_exact(frames));
    }

    /// Makes this the report of both times together.
    pub fn merge(&mut self, other: &Self) {
        self.limited_db = self.limited_db.max(other.limited_db);
        (self.rise_db, self.held_db) = (self.rise_db.max(other.rise_db), other.held_db);
        self.invalid_samples += other.invalid_samples;
        let ours = self
            .output_peaks
            .iter_mut()
            .chain(&mut self.input_peaks)
            .chain(&mut self.speaker_peaks);
        let theirs =
            other.output_peaks.iter().chain(&other.input_peaks).chain(&other.speaker_peaks);
        ours.zip(theirs).for_each(|(ours, theirs)| *ours = ours.max(*theirs));
    }
}

pub(crate) struct Monitor {
    dc_blockers: Option<[DcBlocker; 2]>,
    faders: [Fader; 2],
    limiter: Limiter,
    /// How far the volume is under its setting, while it climbs there.
    pub held_db: f64,
    /// The volume setting and the scene's sum of rises, as they were in the last block.
    seen_db: (f64, f64),
    format: Format,
    pub report: Report,
}

impl Monitor {
    pub fn new(scene: &Scene, format: Format) -> Self {
        Self {
            dc_blockers: None,
            faders: [format.fader(gain(scene.options(), 0.0)); 2],
            limiter: Limiter::new(format.rate()),
            held_db: 0.0,
            seen_db: (scene.options().gain_db, scene.rises.volume_db),
            format,
            report: Report::default(),
        }
    }

    pub fn block_dc(&mut self) {
        self.dc_blockers = Some([DcBlocker::new(DC_CORNER_HZ / self.format.rate()); 2]);
    }

    /// Turns the volume down at once, to climb back from there.
    pub fn hold(&mut self, options: &Options, db: f64) {
        self.held_db += db;
        self.faders = [self.format.fader(gain(options, self.held_db)); 2];
    }

    pub fn latency_frames(&self) -> usize {
        self.limiter.latency_frames()
    }

    /// The volume climbs only once the stage has, so that the two together are no faster.
    fn follow_volume(&mut self, scene: &Scene, stage_is_climbing: bool) {
        let now = (scene.options().gain_db, scene.rises.volume_db);
        let before = std::mem::replace(&mut self.seen_db, now);
        let (fall_db, rise_db) = ((before.0 - now.0).max(0.0), (now.1 - before.1).max(0.0));
        let must_wait = stage_is_climbing || scene.options().mute;
        let step_db = if must_wait { 0.0 } else { climb::step_db(self.format) };
        // To turn the volume down during a climb only shortens it.
        self.held_db = (self.held_db + rise_db - fall_db - step_db).max(0.0);
        self.report.rise_db = self.report.rise_db.max(rise_db as f32);
    }

    pub fn process(&mut self, scene: &Scene, stage_held_db: f64, ears: &mut [Vec<f32>; 2]) {
        self.follow_volume(scene, stage_held_db > 0.0);
        self.report.held_db = (self.held_db + stage_held_db) as f32;
        for (blocker, ear) in self.dc_blockers.iter_mut().flatten().zip(&mut *ears) {
            blocker.process(ear);
        }
        let options = scene.options();
        let gain = gain(options, self.held_db);
        for (fader, ear) in self.faders.iter_mut().zip(&mut *ears) {
            fader.apply(gain, ear);
        }
        let lowest = self.limiter.process(ears.each_mut().map(|ear| &mut ear[..]), options.limiter);
        raise_peaks(&mut self.report.output_peaks, ears.iter().map(|ear| &ear[..]));
        if lowest < 1.0 {
            self.report.limited_db = self.report.limited_db.max(-20.0 * lowest.log10());
        }
    }
}

fn gain(options: &Options, held_db: f64) -> f64 {
    if options.mute { 0.0 } else { gain_of_db(options.gain_db + options.dim_db - held_db) }
}

fn raise_peaks<'a>(peaks: &mut [f32], rows: impl Iterator<Item = &'a [f32]>) {
    for (peak, row) in peaks.iter_mut().zip(rows) {
        *peak = peak.max(kernels::peak(row));
    }
}
