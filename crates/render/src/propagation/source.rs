//! A speaker or an object as a sound source: its gain, its delay lines and its position.

use earfield_dsp::{DelayLine, Fader, IntegerTap, OversampledLine, Tap, gain_of_db};
use earfield_layout::Vec3;

use crate::feeds::Purpose;
use crate::listener::smoothing::SmoothedPoint;
use crate::propagation::flight::RetardedPosition;
use crate::scene::SignalPath;
use crate::{DELAY_MS, Format, Scene};

/// Long enough for the wall filters and any HRTF to ring out.
pub(crate) const RING_SECONDS: f64 = 0.05;

pub(crate) struct Source {
    /// The index of its feed, which is that of its speaker or object.
    pub feed_index: usize,
    pub line: DelayLine,
    /// The target position, and the smoothed position that follows it.
    pub target: Vec3,
    pub smoothed: SmoothedPoint,
    /// Counts of the blocks in which the source or the head has moved: with head rotations, and
    /// without. A path compares them to tell whether it needs an update.
    pub pose_changes: u64,
    pub position_changes: u64,
    /// Whether this stage renders the source's paths. If not, another part of the scene does.
    pub has_paths: bool,
    reflections: Option<ReflectionLine>,
    /// The whole frames of its delay trim.
    trim_frames: usize,
    /// The longest delay of any of its paths, without the trim.
    reach_frames: usize,
    /// The frames until its paths carry only silence, and until `line` holds only silence.
    awake_frames: usize,
    unflushed_frames: usize,
    /// The retarded position, which only an object has.
    flight: Option<RetardedPosition>,
    format: Format,
    fader: Fader,
    gain: f64,
    /// Added to the propagation delay of each path: the delay trim and the alignment, minus any
    /// skipped flight time.
    offset_frames: f64,
}

/// The delay line that a source's reflections and reverb read.
struct ReflectionLine {
    /// Applies the speaker's delay trim, so that this line need not be long enough to hold it.
    trim: IntegerTap,
    line: OversampledLine,
}

/// What every source needs to know of the whole scene.
#[derive(Clone, Copy)]
pub(crate) struct SourceContext {
    signal_path: SignalPath,
    any_solo: bool,
    skipped_flight_m: f64,
    /// A gain on every source.
    pub gain: f64,
}

impl SourceContext {
    pub fn of(scene: &Scene, signal_path: SignalPath, purpose: Purpose) -> Self {
        let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
        // Objects keep their whole propagation delay. Skipping the nearest one's would undo its
        // Doppler shift.
        let skips = signal_path == SignalPath::Speakers && purpose == Purpose::Headphones;
        Self {
            signal_path,
            any_solo,
            gain: 1.0,
            skipped_flight_m: if skips { scene.skipped_flight_m() } else { 0.0 },
        }
    }
}

impl Source {
    pub fn new(
        scene: &Scene,
        context: SourceContext,
        feed_index: usize,
        longest_path_m: f64,
        format: Format,
    ) -> Self {
        let is_object = context.signal_path == SignalPath::Objects;
        // The 0.05 s is for the HRTF's latency, which an LFE channel waits out.
        let [wait, trim] = [0.05, DELAY_MS.end() / 1000.0]
            .map(|seconds| if is_object { 0.0 } else { seconds * format.rate() });
        let reach_frames = format.flight_frames(longest_path_m + scene.furthest_m()) + wait;
        let mut source = Self {
            feed_index,
            line: DelayLine::new(format.frames, (reach_frames + trim) as usize),
            target: Vec3::ZERO,
            smoothed: SmoothedPoint::new(Vec3::ZERO, format),
            pose_changes: 0,
            position_changes: 0,
            has_paths: true,
            reflections: None,
            trim_frames: 0,
            reach_frames: reach_frames as usize,
            awake_frames: 0,
            unflushed_frames: 0,
            flight: is_object.then(|| RetardedPosition::new(scene.room().size().length(), format)),
            format,
            fader: format.fader(0.0),
            gain: 0.0,
            offset_frames: 0.0,
        };
        source.settle(scene, context);
        source
    }

    /// Gives it a line for reflections whose paths are up to so long.
    pub fn add_reflections(&mut self, longest_m: f64) {
        let format = self.format;
        let line =
            OversampledLine::new(format.frames, format.flight_frames(longest_m) as usize + 2);
        self.reach_frames = self.reach_frames.max(line.frames_held());
        self.reflections = Some(ReflectionLine { trim: self.trim_tap(), line });
    }

    fn trim_tap(&self) -> IntegerTap {
        IntegerTap::new(self.trim_frames, self.format.rate(), self.format.frames)
    }

    /// Takes the scene's position and gain with no smoothing.
    fn settle(&mut self, scene: &Scene, context: SourceContext) {
        self.follow(scene, context);
        self.smoothed = SmoothedPoint::new(self.target, self.format);
        self.fader = self.format.fader(self.gain);
    }

    /// Clears the delay lines, and takes the scene's state with no smoothing.
    pub fn reset(&mut self, scene: &Scene, context: SourceContext) {
        self.line.reset();
        if let Some(reflections) = &mut self.reflections {
            reflections.line.reset();
        }
        if let Some(flight) = &mut self.flight {
            flight.reset();
        }
        (self.awake_frames, self.unflushed_frames) = (0, 0);
        self.settle(scene, context);
    }

    /// Sets the target position, gain and delay from the scene. For an object, call it once in
    /// every block.
    pub fn follow(&mut self, scene: &Scene, context: SourceContext) {
        if let Some(flight) = &mut self.flight {
            let object = &scene.objects()[self.feed_index];
            let place = object.position_at(scene.seconds());
            let inside = scene.room().stop_short(place);
            (self.target, self.gain) =
                (flight.update(inside, scene.position()), object.gain() * context.gain);
            return;
        }
        let (mut gain, mut aligned_m, mut delay_ms) = (1.0, 0.0, 0.0);
        if let Some(state) = scene.speakers().get(self.feed_index) {
            (gain, aligned_m) = scene.alignment(self.feed_index);
            // A subwoofer keeps playing, for the managed bass of a soloed speaker.
            let silenced = context.any_solo && !state.solo && !scene.is_sub(self.feed_index);
            gain *= if state.mute || silenced { 0.0 } else { gain_of_db(state.gain_db) };
            gain *= if state.invert { -1.0 } else { 1.0 };
            (self.target, delay_ms) = (state.position, state.delay_ms);
        }
        self.gain = gain * context.gain;
        self.set_trim((delay_ms / 1000.0 * self.format.rate()) as usize);
        self.offset_frames = delay_ms / 1000.0 * self.format.rate()
            + self.format.flight_frames(aligned_m - context.skipped_flight_m);
    }

    /// A longer trim reaches back to sound that has been heard already. Paths that are awake
    /// crossfade to it, but those that wake later would start in the middle of it.
    fn set_trim(&mut self, frames: usize) {
        let more_frames = frames.saturating_sub(std::mem::replace(&mut self.trim_frames, frames));
        if !self.is_asleep() {
            self.awake_frames += more_frames;
        } else if more_frames > 0 && std::mem::take(&mut self.unflushed_frames) > 0 {
            self.line.reset();
        }
    }

    /// The delay of a path of this length.
    pub fn delay_frames(&self, path_m: f64) -> f64 {
        self.offset_frames + self.format.flight_frames(path_m)
    }

    /// The same for a tap that [`Self::read_reflected`] reads.
    pub fn reflected_delay_frames(&self, path_m: f64) -> f64 {
        let trimmed = if self.reflections.is_some() { self.trim_frames } else { 0 };
        self.delay_frames(path_m) - trimmed as i32 as f64
    }

    /// Reads the line for reflections if it has one, and otherwise its own.
    pub fn read_reflected(&self, tap: &mut Tap, block: &mut [f32], scratch: &mut [f32]) {
        match &self.reflections {
            Some(reflections) => tap.read_oversampled(&reflections.line, block, scratch),
            None => tap.read(&self.line, block, scratch),
        }
    }

    /// A tap at rest on a path of this length.
    pub fn tap(&self, path_m: f64) -> Tap {
        Tap::new(self.delay_frames(path_m), self.format.rate(), self.format.frames)
    }

    /// Whether the source has been silent for so long that its paths need not be computed.
    pub fn is_asleep(&self) -> bool {
        self.awake_frames == 0
    }

    /// Applies the gain to a block of its feed, and writes it to the delay lines. `block` is
    /// overwritten.
    pub fn write(&mut self, block: &mut [f32]) {
        self.fader.apply(self.gain, block);
        self.awake_frames = self.awake_frames.saturating_sub(block.len());
        self.unflushed_frames = self.unflushed_frames.saturating_sub(block.len());
        if block.iter().any(|sample| *sample != 0.0) {
            // While the source is silent, its trim can be taken with no crossfade.
            if let Some(trim) = self.is_asleep().then(|| self.trim_tap())
                && let Some(reflections) = &mut self.reflections
            {
                reflections.trim = trim;
            }
            let ring_frames = (RING_SECONDS * self.format.rate()) as usize;
            self.awake_frames =
                self.awake_frames.max(self.trim_frames + self.reach_frames + ring_frames);
            self.unflushed_frames = self.line.frames_held() + 2 * block.len();
        }
        if self.unflushed_frames > 0 || !self.is_asleep() {
            self.line.write(block);
        }
        if let Some(ReflectionLine { trim, line }) =
            self.reflections.as_mut().filter(|_| self.awake_frames > 0)
        {
            trim.read(&self.line, self.trim_frames, block);
            line.write(block);
        }
    }
}
