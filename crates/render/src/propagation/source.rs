//! A speaker or an object as a source of sound: its feed, that feed's recent past, and its place.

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
    pub row: usize,
    pub line: DelayLine,
    /// Where it should be, and the place that follows that smoothly.
    pub target: Vec3,
    pub place: SmoothedPoint,
    /// Count the blocks in which it or the head has moved, and those in which that was no mere
    /// turn.
    pub moves: u64,
    pub walks: u64,
    /// Whether this stage plays its paths. Another part of the scene may.
    pub has_paths: bool,
    pub walls: Option<WallFilters>,
    /// The whole frames of its delay trim.
    pub shift_frames: usize,
    /// Until all its lines hold nothing but silence.
    awake_frames: usize,
    /// Only an object has one.
    flight: Option<RetardedPosition>,
    format: Format,
    fader: Fader,
    gain: f64,
    /// What is added to the flight time of each of its paths. Negative for flight that is skipped.
    offset_frames: f64,
}

/// What every source needs to know of the whole scene.
#[derive(Clone, Copy)]
pub(crate) struct SourceContext {
    route: SignalPath,
    any_solo: bool,
    skipped_flight_m: f64,
    /// On every source.
    pub gain: f64,
}

impl SourceContext {
    pub fn of(scene: &Scene, route: SignalPath, purpose: Purpose) -> Self {
        let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
        // Objects keep all their flight: to skip the nearest one's would undo its Doppler shift.
        let skips = route == SignalPath::Speakers && purpose == Purpose::Headphones;
        Self {
            route,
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
        row: usize,
        longest_path_m: f64,
        format: Format,
    ) -> Self {
        let is_object = context.route == SignalPath::Objects;
        // The 0.05 s is for the HRTF's latency, which an LFE channel waits out.
        let trims_seconds = if is_object { 0.0 } else { DELAY_MS.end() / 1000.0 + 0.05 };
        let longest_frames = format.flight_frames(longest_path_m + scene.furthest_m())
            + trims_seconds * format.rate();
        let mut source = Self {
            row,
            line: DelayLine::new(format.frames, longest_frames as usize),
            target: Vec3::ZERO,
            place: SmoothedPoint::new(Vec3::ZERO, format),
            moves: 0,
            walks: 0,
            has_paths: true,
            walls: None,
            shift_frames: 0,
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

    /// Takes the scene's place and gain with no smoothing.
    fn settle(&mut self, scene: &Scene, context: SourceContext) {
        self.follow(scene, context);
        self.place = SmoothedPoint::new(self.target, self.format);
        self.fader = self.format.fader(self.gain);
    }

    /// Falls silent, and comes to rest in the scene's state.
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

    /// An object must follow once in every block.
    pub fn follow(&mut self, scene: &Scene, context: SourceContext) {
        if let Some(flight) = &mut self.flight {
            let object = &scene.objects()[self.row];
            let place = object.position_at(scene.seconds());
            let inside = scene.room().stop_short(place);
            (self.target, self.gain) =
                (flight.heard(inside, scene.position()), object.gain() * context.gain);
            return;
        }
        let (mut gain, mut aligned_m, mut delay_ms) = (1.0, 0.0, 0.0);
        if let Some(state) = scene.speakers().get(self.row) {
            (gain, aligned_m) = scene.alignment(self.row);
            // A subwoofer plays on for the bass of a speaker in solo.
            let silenced = context.any_solo && !state.solo && !scene.is_sub(self.row);
            gain *= if state.mute || silenced { 0.0 } else { gain_of_db(state.gain_db) };
            gain *= if state.invert { -1.0 } else { 1.0 };
            (self.target, delay_ms) = (state.position, state.delay_ms);
        }
        self.gain = gain * context.gain;
        self.shift_frames = (delay_ms / 1000.0 * self.format.rate()) as usize;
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

    /// Whether it has been silent for so long that nothing of it need be worked out.
    pub fn is_asleep(&self) -> bool {
        self.awake_frames == 0
    }

    /// Takes a block of its feed, and uses it up.
    pub fn feed(&mut self, block: &mut [f32]) {
        self.fader.apply(self.gain, block);
        self.awake_frames = self.awake_frames.saturating_sub(block.len());
        if block.iter().any(|sample| *sample != 0.0) {
            let asleep = self.is_asleep();
            self.walls
                .iter_mut()
                .filter(|_| asleep)
                .for_each(|walls| walls.wake(self.shift_frames, self.format));
            let reflected =
                self.walls.iter().flat_map(|walls| &walls.lines).map(DelayLine::frames_held);
            let ring_frames = (2.0 * RING_SECONDS * self.format.rate()) as usize;
            self.awake_frames =
                self.line.frames_held() + reflected.max().unwrap_or(0) + ring_frames;
        }
        if !self.is_asleep() {
            self.line.write(block);
            self.walls
                .iter_mut()
                .for_each(|walls| walls.process(&self.line, self.shift_frames, block));
        }
    }
}
