//! A speaker or an object as a sound source: its gain, its delay lines and its position.

use earfield_dsp::{DelayLine, Fader, Tap, gain_of_db};
use earfield_layout::Vec3;

use crate::feeds::Purpose;
use crate::listener::smoothing::SmoothedPoint;
use crate::propagation::flight::RetardedPosition;
use crate::propagation::walls::WallFilters;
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
    pub walls: Option<WallFilters>,
    /// The whole frames of its delay trim.
    pub trim_frames: usize,
    /// The frames until all its delay lines hold only silence.
    awake_frames: usize,
    /// The retarded position, which only an object has.
    flight: Option<RetardedPosition>,
    format: Format,
    fader: Fader,
    gain: f64,
    /// Added to the propagation delay of each path: the delay trim and the alignment, minus any
    /// skipped flight time.
    offset_frames: f64,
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
        let trims_seconds = if is_object { 0.0 } else { DELAY_MS.end() / 1000.0 + 0.05 };
        let longest_frames = format.flight_frames(longest_path_m + scene.furthest_m())
            + trims_seconds * format.rate();
        let mut source = Self {
            feed_index,
            line: DelayLine::new(format.frames, longest_frames as usize),
            target: Vec3::ZERO,
            smoothed: SmoothedPoint::new(Vec3::ZERO, format),
            pose_changes: 0,
            position_changes: 0,
            has_paths: true,
            walls: None,
            trim_frames: 0,
            awake_frames: 0,
            flight: is_object.then(|| RetardedPosition::new(scene.room().size().length(), format)),
            format,
            fader: format.fader(0.0),
            gain: 0.0,
            offset_frames: 0.0,
        };
        source.settle(scene, context);
        source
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
        if let Some(walls) = &mut self.walls {
            walls.reset();
        }
        if let Some(flight) = &mut self.flight {
            flight.reset();
        }
        self.awake_frames = 0;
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
        self.trim_frames = (delay_ms / 1000.0 * self.format.rate()) as usize;
        self.offset_frames = delay_ms / 1000.0 * self.format.rate()
            + self.format.flight_frames(aligned_m - context.skipped_flight_m);
    }

    /// The delay of a path of this length.
    pub fn delay_frames(&self, path_m: f64) -> f64 {
        self.offset_frames + self.format.flight_frames(path_m)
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
        if block.iter().any(|sample| *sample != 0.0) {
            if self.is_asleep()
                && let Some(walls) = &mut self.walls
            {
                walls.wake(self.trim_frames, self.format);
            }
            let reflected =
                self.walls.iter().flat_map(|walls| &walls.lines).map(DelayLine::frames_held);
            let ring_frames = (2.0 * RING_SECONDS * self.format.rate()) as usize;
            self.awake_frames =
                self.line.frames_held() + reflected.max().unwrap_or(0) + ring_frames;
        }
        if !self.is_asleep() {
            self.line.write(block);
            if let Some(walls) = &mut self.walls {
                walls.process(&self.line, self.trim_frames, block);
            }
        }
    }
}
