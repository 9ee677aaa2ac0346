//! A speaker or an object as a source of sound: its feed, that feed's recent past, and its place.

use earfield_dsp::{DelayLine, Fader, Tap, gain_of_db};
use earfield_layout::Vec3;

use crate::feeds::Use;
use crate::flight::Flight;
use crate::motion::Point;
use crate::scene::Route;
use crate::{DELAY_MS, Format, Scene};

pub(crate) struct Source {
    /// The index of its feed, which is that of its speaker or object.
    pub row: usize,
    pub line: DelayLine,
    /// Where it should be, and the place that follows that smoothly.
    pub target: Vec3,
    pub place: Point,
    /// Counts the blocks in which it, or the head, has moved.
    pub moves: u64,
    /// Only an object has one.
    flight: Option<Flight>,
    format: Format,
    fader: Fader,
    gain: f64,
    /// What is added to the flight time of each of its paths. Negative for flight that is skipped.
    offset_frames: f64,
}

/// What every source needs to know of the whole scene.
#[derive(Clone, Copy)]
pub(crate) struct Ensemble {
    route: Route,
    any_solo: bool,
    skipped_flight_m: f64,
}

impl Ensemble {
    pub fn of(scene: &Scene, route: Route, purpose: Use) -> Self {
        let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
        // Objects keep all their flight: to skip the nearest one's would undo its Doppler shift.
        let skips = route == Route::Speakers && purpose == Use::Headphones;
        Self {
            route,
            any_solo,
            skipped_flight_m: if skips { scene.skipped_flight_m() } else { 0.0 },
        }
    }
}

impl Source {
    pub fn new(
        scene: &Scene,
        ensemble: Ensemble,
        row: usize,
        longest_path_m: f64,
        format: Format,
    ) -> Self {
        let is_object = ensemble.route == Route::Objects;
        // The 0.05 s is for the HRTF's latency, which an LFE channel waits out.
        let trims_seconds = if is_object { 0.0 } else { DELAY_MS.end() / 1000.0 + 0.05 };
        let longest_frames = format.flight_frames(longest_path_m + scene.furthest_m())
            + trims_seconds * format.rate();
        let mut source = Self {
            row,
            line: DelayLine::new(format.frames, longest_frames as usize),
            target: Vec3::ZERO,
            place: Point::new(Vec3::ZERO, format),
            moves: 0,
            flight: is_object.then(|| Flight::new(scene.room().size().length(), format)),
            format,
            fader: format.fader(0.0),
            gain: 0.0,
            offset_frames: 0.0,
        };
        source.follow(scene, ensemble);
        (source.place, source.fader) =
            (Point::new(source.target, format), format.fader(source.gain));
        source
    }

    /// An object must follow once in every block.
    pub fn follow(&mut self, scene: &Scene, ensemble: Ensemble) {
        if let Some(flight) = &mut self.flight {
            let object = &scene.objects()[self.row];
            let place = object.position_at(scene.seconds());
            // Stopping short along the same line keeps its direction.
            let inside = place.clamp_length_max(scene.room().reach_m(place.normalize_or(Vec3::X)));
            (self.target, self.gain) = (flight.heard(inside, scene.position()), object.gain());
            return;
        }
        let (mut gain, mut aligned_m, mut delay_ms) = (1.0, 0.0, 0.0);
        if let Some(state) = scene.speakers().get(self.row) {
            (gain, aligned_m) = scene.alignment(self.row);
            // A subwoofer plays on for the bass of a speaker in solo.
            let silenced = ensemble.any_solo && !state.solo && !scene.is_sub(self.row);
            gain *= if state.mute || silenced { 0.0 } else { gain_of_db(state.gain_db) };
            gain *= if state.invert { -1.0 } else { 1.0 };
            (self.target, delay_ms) = (state.position, state.delay_ms);
        }
        self.gain = gain;
        self.offset_frames = delay_ms / 1000.0 * self.format.rate()
            + self.format.flight_frames(aligned_m - ensemble.skipped_flight_m);
    }

    /// The delay of a path of this length.
    pub fn delay_frames(&self, path_m: f64) -> f64 {
        self.offset_frames + self.format.flight_frames(path_m)
    }

    /// A tap at rest on a path of this length.
    pub fn tap(&self, path_m: f64) -> Tap {
        Tap::new(self.delay_frames(path_m), self.format.rate(), self.format.frames)
    }

    /// Trims a block of its feed, and takes it.
    pub fn feed(&mut self, block: &mut [f32]) {
        self.fader.apply(self.gain, block);
        self.line.write(block);
    }
}
