//! The monitor section, from a stage's binaural output to the headphones:
//!
//! ```text
//! bypass -> headphone EQ -> DC filter -> volume -> limiter
//! ```

mod bypass;
pub(crate) mod climb;
pub(crate) mod correction;
pub(crate) mod equaliser;
mod measurement;
mod report;
pub(crate) mod switches;
mod volume;

use earfield_dsp::{DcBlocker, Limiter};

use crate::stage::swap::Outgoing;
use crate::{Format, Scene, Stage};
use bypass::Bypass;
pub use report::Report;
use report::raise_peaks;
use volume::Volume;

/// The corner of the DC filter. It takes 0.04 dB off 20 Hz.
const DC_CORNER_HZ: f64 = 2.0;

/// A control that both the scene and the audio thread can set. The later one wins.
#[derive(Clone, Copy)]
pub(crate) struct Control<T> {
    pub value: T,
    in_scene: T,
}

impl<T: Copy + PartialEq> Control<T> {
    fn new(value: T) -> Self {
        Self { value, in_scene: value }
    }

    fn follow(&mut self, in_scene: T) {
        if in_scene != self.in_scene {
            *self = Self::new(in_scene);
        }
    }
}

pub(crate) struct Monitor {
    pub is_bypassed: Control<bool>,
    bypass: Bypass,
    /// For the crossfade between two headphone EQs.
    fade_in: Vec<f32>,
    dc_blockers: Option<[DcBlocker; 2]>,
    pub volume: Volume,
    limiter: Limiter,
    pub report: Report,
    format: Format,
}

impl Monitor {
    pub fn new(scene: &Scene, format: Format) -> Self {
        let options = scene.options();
        Self {
            is_bypassed: Control::new(options.bypass),
            bypass: Bypass::new(options.bypass && !options.noise, format),
            fade_in: format.block(),
            dc_blockers: None,
            volume: Volume::new(scene, format),
            limiter: Limiter::new(format.rate()),
            report: Report::default(),
            format,
        }
    }

    pub fn block_dc(&mut self) {
        self.dc_blockers = Some([DcBlocker::new(DC_CORNER_HZ / self.format.rate()); 2]);
    }

    pub fn latency_frames(&self) -> usize {
        self.limiter.latency_frames()
    }

    /// Takes the controls that have changed in the scene.
    pub fn follow(&mut self, scene: &Scene) {
        self.is_bypassed.follow(scene.options().bypass);
        let rise_db = self.volume.follow(scene);
        self.report.rise_db = self.report.rise_db.max(rise_db as f32);
    }

    /// Clears the signal history, and takes every control's value with no fade.
    pub fn reset(&mut self, scene: &Scene) {
        self.bypass.reset(self.plays_downmix(scene));
        self.dc_blockers.iter_mut().flatten().for_each(DcBlocker::reset);
        self.volume.settle();
        self.limiter.reset();
    }

    /// The speaker-check noise overrides the bypass, which has no speakers to check.
    fn plays_downmix(&self, scene: &Scene) -> bool {
        self.is_bypassed.value && !scene.options().noise
    }

    /// Processes `stage.ears` in place.
    pub fn process(&mut self, stage: &mut Stage, outgoing: Option<&mut Outgoing>) {
        let (options, plays_downmix) = (*stage.scene.options(), self.plays_downmix(&stage.scene));
        if options.noise {
            self.bypass.ignore_noise();
        }
        let (ears, downmix) = stage.outputs();
        self.bypass.process(plays_downmix, ears, downmix);
        self.equalise(stage, outgoing);
        let (stage_held_db, ears) = (stage.held_db(), &mut stage.ears);
        for (blocker, ear) in self.dc_blockers.iter_mut().flatten().zip(&mut *ears) {
            blocker.process(ear);
        }
        self.volume.process(stage_held_db > 0.0, ears);
        let lowest = self.limiter.process(ears.each_mut().map(|ear| &mut ear[..]), options.limiter);

        self.report.held_db = (self.volume.held_db() + stage_held_db) as f32;
        raise_peaks(&mut self.report.output_peaks, ears.iter().map(|ear| &ear[..]));
        if lowest < 1.0 {
            self.report.limited_db = self.report.limited_db.max(-20.0 * lowest.log10());
        }
    }

    /// During a swap, the input is crossfaded from the old stage's EQ to the new one's.
    fn equalise(&mut self, new: &mut Stage, old: Option<&mut Outgoing>) {
        let differs =
            |old: &&mut Outgoing| old.stage.equaliser.is_active() || new.equaliser.is_active();
        let Some(old) = old.filter(differs) else { return new.equaliser.process(&mut new.ears) };
        old.write_fade_in(&mut self.fade_in);
        for (ear, old_ear) in new.ears.iter_mut().zip(&mut old.stage.ears) {
            for ((sample, old_sample), share) in ear.iter_mut().zip(old_ear).zip(&self.fade_in) {
                (*sample, *old_sample) = (*sample * share, *sample * (1.0 - share));
            }
        }
        old.stage.equaliser.process(&mut old.stage.ears);
        new.equaliser.process(&mut new.ears);
        old.add_to(&mut new.ears);
    }
}
