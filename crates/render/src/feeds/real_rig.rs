//! The speakers' feeds themselves, for a real rig.

use earfield_dsp::{DelayLine, Tap, kernels, raised_cosine};

use crate::feeds::{Feeds, Purpose};
use crate::format::Clock;
use crate::propagation::source::{Source, SourceContext};
use crate::scene::SignalPath;
use crate::stage::swap::CROSSFADE_SECONDS;
use crate::{Format, Report, Scene, SceneError};

/// Gives what a [`crate::Renderer`] would play on its virtual speakers, with their trims and
/// alignment. It has no room, listener, volume or limiter. It allocates, so it is for files.
pub struct FeedRenderer {
    format: Format,
    clock: Clock,
    /// The last is the present one, and the others are fading out.
    chains: Vec<Chain>,
    report: Report,
}

struct Chain {
    scene: Scene,
    feeds: Feeds,
    speakers: Vec<(Source, Tap)>,
    /// How far its inputs are faded in, from 0 to 1.
    presence: f32,
    unfed_frames: usize,
}

impl FeedRenderer {
    /// Fails for a scene that goes past its speakers.
    pub fn new(scene: &Scene, rate_hz: u32) -> Result<Self, SceneError> {
        let format = Format::any_period(rate_hz);
        let chains = vec![Chain { presence: 1.0, ..Chain::new(scene, format)? }];
        let clock = Clock::new(scene.seconds(), format);
        Ok(Self { format, clock, chains, report: Report::default() })
    }

    /// The frames in each row that [`Self::process`] takes and gives.
    pub fn block_frames(&self) -> usize {
        self.format.frames
    }

    /// How late the feeds are.
    pub fn latency_frames(&self) -> usize {
        DelayLine::LATENCY_FRAMES
    }

    /// How much longer than the inputs they are.
    pub fn tail_frames(&self) -> usize {
        self.chains.iter().map(Chain::tail_frames).max().unwrap_or(0)
    }

    /// Heads smoothly for another scene.
    pub fn follow(&mut self, scene: &Scene) -> Result<(), SceneError> {
        if !self.chains.last().is_some_and(|chain| chain.scene.shares_stage_with(scene)) {
            self.chains.push(Chain::new(scene, self.format)?);
        }
        for chain in &mut self.chains {
            chain.scene.follow(scene);
            let context = SourceContext::of(&chain.scene, SignalPath::Speakers, Purpose::RealRig);
            for (source, tap) in &mut chain.speakers {
                source.follow(&chain.scene, context);
                tap.set_delay(source.delay_frames(0.0));
            }
        }
        Ok(())
    }

    /// Takes a block with a row for each input, and fills one with a row for each of
    /// [`earfield_layout::Layout::outputs`].
    pub fn process(&mut self, inputs: &mut [f32], outputs: &mut [f32]) {
        let (frames, seconds) = (self.format.frames, self.clock.tick());
        let [mut envelope, mut row, mut scratch] = [(); 3].map(|()| self.format.block());
        let step = (1.0 / CROSSFADE_SECONDS / self.format.rate()) as f32;
        self.report.guard(inputs, frames);
        outputs.fill(0.0);
        for (age, chain) in self.chains.iter_mut().rev().enumerate() {
            chain.unfed_frames += if age > 0 && chain.presence == 0.0 { frames } else { 0 };
            for gain in &mut envelope {
                chain.presence =
                    (chain.presence + if age > 0 { -step } else { step }).clamp(0., 1.);
                *gain = raised_cosine(chain.presence);
            }
            chain.scene.set_seconds(seconds);
            chain.feeds.process(&chain.scene, inputs, &mut envelope);
            for (source, tap) in &mut chain.speakers {
                source.feed(chain.feeds.row(source.row));
                tap.read(&source.line, &mut row, &mut scratch);
                let output = chain.scene.layout().output_of(source.row);
                let output = outputs.chunks_exact_mut(frames).nth(output).unwrap_or_default();
                kernels::add_scaled(output, &row, 1.0);
            }
        }
        self.chains.retain(|chain| chain.unfed_frames <= chain.tail_frames());
    }

    /// What was in the inputs since this was last called.
    pub fn take_report(&mut self) -> Report {
        std::mem::take(&mut self.report)
    }
}

impl Chain {
    fn new(scene: &Scene, format: Format) -> Result<Self, SceneError> {
        if scene.input().is_direct() {
            return Err(SceneError::NoFeeds);
        }
        let feeds = Feeds::new(scene, scene.decoder().as_ref(), Purpose::RealRig, format);
        if feeds.rows().count() > scene.speakers().len() {
            return Err(SceneError::NoSubwoofer);
        }
        let context = SourceContext::of(scene, SignalPath::Speakers, Purpose::RealRig);
        let speaker = |row| {
            let source = Source::new(scene, context, row, 0.0, format);
            let tap = source.tap(0.0);
            (source, tap)
        };
        let speakers = (0..scene.speakers().len()).map(speaker).collect();
        Ok(Self { scene: scene.clone(), feeds, speakers, presence: 0.0, unfed_frames: 0 })
    }

    fn tail_frames(&self) -> usize {
        let longest = self.speakers.iter().map(|(_, tap)| tap.delay_frames()).fold(0.0, f64::max);
        // A delay between samples rings for as long as it looks ahead.
        let ring =
            if longest > 1e-6 { longest as usize + 1 + DelayLine::LATENCY_FRAMES } else { 0 };
        self.feeds.tail_frames() + ring
    }
}
