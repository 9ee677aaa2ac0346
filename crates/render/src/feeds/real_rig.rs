//! Loudspeaker feeds for a real rig, with no binaural rendering.

use earfield_dsp::{DelayLine, Tap, kernels, raised_cosine};

use crate::feeds::{Feeds, Purpose};
use crate::format::Clock;
use crate::propagation::source::{Source, SourceContext};
use crate::scene::SignalPath;
use crate::stage::swap::CROSSFADE_SECONDS;
use crate::{Format, Report, Scene, SceneError};

/// Renders the feeds that a [`crate::Renderer`] would play on its virtual speakers, with their
/// trims and alignment. It has no room, listener, volume or limiter. It allocates, so it is for
/// offline use.
pub struct FeedRenderer {
    format: Format,
    clock: Clock,
    /// The last chain is the current one, and the others are fading out.
    chains: Vec<Chain>,
    /// That of the first scene.
    programme_latency_frames: usize,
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
    /// Fails for a scene that is rendered directly, with no speakers.
    pub fn new(scene: &Scene, rate_hz: u32) -> Result<Self, SceneError> {
        let format = Format::any_period(rate_hz);
        let chains = vec![Chain { presence: 1.0, ..Chain::new(scene, format)? }];
        let clock = Clock::new(scene.seconds(), format);
        let programme_latency_frames = scene.programme_latency_frames();
        Ok(Self { format, clock, chains, programme_latency_frames, report: Report::default() })
    }

    /// The frames of each channel in the blocks of [`Self::process`].
    pub fn block_frames(&self) -> usize {
        self.format.frames
    }

    /// The delay from the inputs to the feeds.
    pub fn latency_frames(&self) -> usize {
        DelayLine::LATENCY_FRAMES + self.programme_latency_frames
    }

    /// How long the feeds go on after the inputs end.
    pub fn tail_frames(&self) -> usize {
        let longest = self.chains.iter().map(Chain::tail_frames).max().unwrap_or(0);
        longest.saturating_sub(self.programme_latency_frames)
    }

    /// Changes smoothly to another scene.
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

    /// Renders one planar block of inputs into a planar block of
    /// [`earfield_layout::Layout::outputs`] channels.
    pub fn process(&mut self, inputs: &mut [f32], outputs: &mut [f32]) {
        let (frames, seconds) = (self.format.frames, self.clock.tick());
        let [mut envelope, mut block, mut scratch] = [(); 3].map(|()| self.format.block());
        let step = (1.0 / CROSSFADE_SECONDS / self.format.rate()) as f32;
        self.report.sanitise(inputs, frames);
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
                source.write(chain.feeds.block_mut(source.feed_index));
                tap.read(&source.line, &mut block, &mut scratch);
                let output = chain.scene.layout().output_of(source.feed_index);
                let output = outputs.chunks_exact_mut(frames).nth(output).unwrap_or_default();
                kernels::add_scaled(output, &block, 1.0);
            }
        }
        self.chains.retain(|chain| chain.unfed_frames <= chain.tail_frames());
    }

    /// The input meters since this was last called.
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
        if feeds.count() > scene.speakers().len() {
            return Err(SceneError::NoSubwoofer);
        }
        let context = SourceContext::of(scene, SignalPath::Speakers, Purpose::RealRig);
        let speaker = |feed| {
            let source = Source::new(scene, context, feed, 0.0, format);
            let tap = source.tap(0.0);
            (source, tap)
        };
        let speakers = (0..scene.speakers().len()).map(speaker).collect();
        Ok(Self { scene: scene.clone(), feeds, speakers, presence: 0.0, unfed_frames: 0 })
    }

    fn tail_frames(&self) -> usize {
        let longest = self.speakers.iter().map(|(_, tap)| tap.delay_frames()).fold(0.0, f64::max);
        // A fractional delay rings for as long as its interpolator looks ahead.
        let ring =
            if longest > 1e-6 { longest as usize + 1 + DelayLine::LATENCY_FRAMES } else { 0 };
        self.feeds.tail_frames() + ring
    }
}
