//! The description of what is rendered. A scene is small, cheap to clone, and always valid.

mod error;
mod input;
mod measured;
mod object;
mod options;
mod programme;
mod rises;
pub(crate) mod room_level;

pub use error::SceneError;
pub(crate) use input::SignalPath;
pub use input::{Decoding, Input, InputFormat, Panner};
pub(crate) use object::CENTRE_M;
pub use object::{OBJECT_REACH_M, ObjectState, SPREAD_DEG};
pub use options::{FlightTime, Options, ReverbNetwork, RoomBass};
pub(crate) use rises::{MUTED_DB, Rises};

use earfield_layout::{Layout, Orientation, Speaker, Vec3};
use earfield_room::{MAX_ORDER, Room};
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::{HeadphoneEq, Pose};
use error::within;

/// The range of any gain.
pub const GAIN_DB: RangeInclusive<f64> = -120.0..=24.0;

/// The range of a speaker's delay trim.
pub const DELAY_MS: RangeInclusive<f64> = 0.0..=500.0;

/// The range of a crossover frequency.
pub const CROSSOVER_HZ: RangeInclusive<f64> = 20.0..=3500.0;

/// Gain stops rising within this distance of a speaker.
const NEAR_M: f64 = 0.45;

/// The gain of a speaker 1 m away. At the usual 2 m it is −14 dB, which leaves headroom under the
/// limiter for several speakers, the room and the peaks of the HRTF.
pub(crate) const GAIN_AT_1_M: f64 = 0.4;

/// The inverse distance law, limited close to the source.
pub(crate) fn distance_gain(distance_m: f64) -> f64 {
    GAIN_AT_1_M / distance_m.max(NEAR_M)
}

/// The most image-source paths for each source, and in all. Only a floor plan can exceed them.
const MAX_PATHS: [usize; 2] = [1500, 40_000];

fn check_paths(room: &Room, order: u32, sources: usize) -> Result<(), SceneError> {
    let most = MAX_PATHS[0].min(MAX_PATHS[1] / sources);
    match room.images(order).len() {
        found if found > most => Err(SceneError::TooManyPaths { found, most }),
        _ => Ok(()),
    }
}

/// What can change about a speaker while it plays.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct SpeakerState {
    pub position: Vec3,
    pub gain_db: f64,
    pub delay_ms: f64,
    pub invert: bool,
    pub mute: bool,
    pub solo: bool,
}

/// A change to one field of a [`SpeakerState`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum SpeakerChange {
    Position(Vec3),
    GainDb(f64),
    DelayMs(f64),
    Mute(bool),
    Solo(bool),
}

/// A change to a scene that never needs a new stage. Positions are kept clear of the walls.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Command {
    /// Turns the listener's head.
    Turn(Orientation),
    /// Moves the listener.
    Walk(Vec3),
    /// Changes the speaker with this index.
    Speaker(usize, SpeakerChange),
    /// Gives the object with this index a new state.
    Object(usize, ObjectState),
}

#[derive(Clone, Debug)]
struct Rig {
    layout: Layout,
    room: Room,
    measured: Option<measured::Measured>,
    input: Input,
    headphones: Option<Arc<HeadphoneEq>>,
    furthest_m: f64,
}

/// Speakers and a listener in a room.
#[derive(Clone, Debug)]
pub struct Scene {
    rig: Arc<Rig>,
    options: Options,
    speakers: Vec<SpeakerState>,
    objects: Vec<ObjectState>,
    seconds: f64,
    position: Vec3,
    orientation: Orientation,
    pub(crate) rises: Rises,
}

impl Scene {
    /// A scene with the listener at the sweet spot, facing front, and an input for each speaker.
    pub fn new(layout: Layout, room: Room, options: Options) -> Result<Self, SceneError> {
        within("the order of reflections", 0.0..=MAX_ORDER.into(), options.order.into())?;
        for db in [options.late_db, options.lfe_gain_db, options.gain_db, options.dim_db] {
            within("a gain in dB", GAIN_DB, db)?;
        }
        within("a scattering coefficient", 0.0..=1.0, options.scattering)?;
        options.crossover_hz.map(|hz| within("a crossover in Hz", CROSSOVER_HZ, hz)).transpose()?;
        let state = |(speaker, this): (usize, &Speaker)| {
            if let (false, Err(cause)) = (this.lfe, room.admit(this.position)) {
                return Err(SceneError::SpeakerOutside { speaker, name: this.name.clone(), cause });
            }
            within("a speaker's aligned distance in m", 0.0..=400.0, this.aligned_distance_m())?;
            Ok(SpeakerState {
                position: this.position,
                gain_db: within("a gain in dB", GAIN_DB, this.gain_db)?,
                delay_ms: within("a delay in ms", DELAY_MS, this.delay_ms)?,
                invert: this.invert,
                mute: false,
                solo: false,
            })
        };
        let speakers = layout.speakers().iter().enumerate().map(state).collect::<Result<_, _>>()?;
        check_paths(&room, options.order, layout.speakers().len())?;
        let mains = layout.speakers().iter().filter(|speaker| !speaker.lfe);
        let furthest_m =
            mains.map(Speaker::aligned_distance_m).reduce(f64::max).unwrap_or(2.0).max(1e-3);
        let rig = Arc::new(Rig {
            layout,
            room,
            measured: None,
            input: Input::default(),
            headphones: None,
            furthest_m,
        });
        Ok(Self {
            rig,
            options,
            speakers,
            objects: Vec::new(),
            seconds: 0.0,
            position: Vec3::ZERO,
            orientation: Orientation::default(),
            rises: Rises::default(),
        })
    }

    /// The same scene with a headphone EQ.
    pub fn with_headphones(mut self, eq: Arc<HeadphoneEq>) -> Self {
        Arc::make_mut(&mut self.rig).headphones = Some(eq);
        self
    }

    /// The headphone EQ, if there is one.
    pub fn headphones(&self) -> Option<&HeadphoneEq> {
        self.rig.headphones.as_deref()
    }

    /// Makes a change, or else leaves the scene as it was.
    pub fn apply(&mut self, command: Command) -> Result<(), SceneError> {
        let inside = |point: Vec3| {
            if point.is_finite() {
                Ok(self.rig.room.confine(point))
            } else {
                Err(SceneError::NotFinite)
            }
        };
        match command {
            Command::Turn(orientation) => self.orientation = orientation,
            Command::Walk(position) => self.position = inside(position)?,
            Command::Object(object, state) => {
                *self.objects.get_mut(object).ok_or(SceneError::NoObject { object })? =
                    state.checked()?;
                let any_solo = self.objects.iter().any(|state| state.solo);
                for state in &mut self.objects {
                    state.is_outside_solo = any_solo && !state.solo;
                }
            }
            Command::Speaker(speaker, change) => {
                let state =
                    self.speakers.get_mut(speaker).ok_or(SceneError::NoSpeaker { speaker })?;
                match change {
                    SpeakerChange::Position(_) if self.rig.measured.is_some() => {
                        return Err(SceneError::NotMeasured);
                    }
                    SpeakerChange::Position(position) => state.position = inside(position)?,
                    SpeakerChange::GainDb(db) => {
                        state.gain_db = within("a gain in dB", GAIN_DB, db)?
                    }
                    SpeakerChange::DelayMs(ms) => {
                        state.delay_ms = within("a delay in ms", DELAY_MS, ms)?
                    }
                    SpeakerChange::Mute(on) => state.mute = on,
                    SpeakerChange::Solo(on) => state.solo = on,
                }
            }
        }
        Ok(())
    }

    /// Whether a stage that was built for one of these scenes can play the other.
    pub fn shares_stage_with(&self, other: &Self) -> bool {
        let built_from = |speaker: &Speaker| {
            let Speaker { position, aligned_at_m, decoded_at, input, output, lfe, .. } = *speaker;
            (position, aligned_at_m, decoded_at, input, output, lfe)
        };
        let [ours, theirs] = [self, other].map(|s| s.layout().speakers().iter().map(built_from));
        let same_eq = || match (&self.rig.headphones, &other.rig.headphones) {
            (Some(a), Some(b)) => Arc::ptr_eq(a, b) || a == b,
            (a, b) => a.is_none() && b.is_none(),
        };
        other.options.within_stage_of(&self.options) == other.options
            && self.rises.revision == other.rises.revision
            && self.signal_path() == other.signal_path()
            && (Arc::ptr_eq(&self.rig, &other.rig)
                || (self.room() == other.room()
                    && self.rig.measured == other.rig.measured
                    && self.input() == other.input()
                    && same_eq()
                    && ours.eq(theirs)))
    }

    /// The layout as it was given, before any [`Command`].
    pub fn layout(&self) -> &Layout {
        &self.rig.layout
    }

    /// The room.
    pub fn room(&self) -> &Room {
        &self.rig.room
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The speakers as they are now, in the layout's order.
    pub fn speakers(&self) -> &[SpeakerState] {
        &self.speakers
    }

    /// The objects, if the inputs are objects. An ADM programme has its objects here, and then one
    /// for the gain, mute and solo of each bed and each sound field.
    pub fn objects(&self) -> &[ObjectState] {
        &self.objects
    }

    /// The time on the clock of the objects' trajectories.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// Sets the clock of the objects' trajectories. A renderer starts at the time of its first
    /// scene, and then keeps its own.
    pub fn set_seconds(&mut self, seconds: f64) {
        self.seconds = seconds;
    }

    /// Where the listener is.
    pub fn position(&self) -> Vec3 {
        self.position
    }

    /// Where the listener is, and which way they face.
    pub fn pose(&self) -> Pose {
        Pose { position: self.position, orientation: self.orientation }
    }

    /// Which way the listener faces.
    pub fn orientation(&self) -> Orientation {
        self.orientation
    }

    /// The gain and the delay that [`Options::align`] gives a speaker, with the delay in metres of
    /// sound travel. There is no alignment under WFS, whose driving function includes the speakers'
    /// distances, or in a measured room, which is played as it is.
    pub fn alignment(&self, speaker: usize) -> (f64, f64) {
        let speaker = &self.layout().speakers()[speaker];
        let is_free = self.input().pans_by(Panner::Wfs) || self.rig.measured.is_some();
        if speaker.lfe || !self.options.align || is_free {
            return (1.0, 0.0);
        }
        let (own_m, furthest_m) = (speaker.aligned_distance_m(), self.rig.furthest_m);
        (distance_gain(furthest_m) / distance_gain(own_m), furthest_m - own_m)
    }

    /// Copies from `other` whatever needs no new stage, except the listener's pose. Returns whether
    /// anything but the objects changed. Does not allocate or free.
    pub(crate) fn follow(&mut self, other: &Self) -> bool {
        let before = self.options;
        let new_speakers = self.shares_stage_with(other) && self.speakers != other.speakers;
        if new_speakers {
            self.speakers.copy_from_slice(&other.speakers);
        }
        self.options = other.options.within_stage_of(&self.options);
        self.rises.volume_db = other.rises.volume_db;
        if self.rises.revision == other.rises.revision {
            self.objects.iter_mut().zip(&other.objects).for_each(|(ours, theirs)| *ours = *theirs);
        } else {
            // The new levels come with the next stage, which ramps up to them.
            self.options = self.options.with_levels_of(&before);
        }
        new_speakers || before != self.options
    }

    /// Sets the listener's pose, and returns whether the position changed.
    pub(crate) fn set_pose(&mut self, Pose { position, orientation }: Pose) -> bool {
        let before = std::mem::replace(&mut self.position, self.rig.room.confine(position));
        self.orientation = orientation;
        before != self.position
    }

    /// The distance of the layout's furthest speaker that is not an LFE channel.
    pub fn furthest_m(&self) -> f64 {
        self.rig.furthest_m
    }

    /// The propagation delay that [`FlightTime`] takes off every path, as a distance.
    pub(crate) fn skipped_flight_m(&self) -> f64 {
        // Measured responses include their own propagation delay.
        if self.rig.measured.is_some() {
            return self.rig.furthest_m;
        }
        if self.options.flight_time == FlightTime::Physical {
            return 0.0;
        }
        let mains = (0..self.speakers.len()).filter(|&i| !self.layout().speakers()[i].lfe);
        let flight =
            |i: usize| self.speakers[i].position.distance(self.position) + self.alignment(i).1;
        mains.map(flight).reduce(f64::min).unwrap_or(self.rig.furthest_m)
    }
}
