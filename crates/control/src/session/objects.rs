//! The addresses of objects.

use earfield_layout::{Motion, Spherical, Vec3};
use earfield_render::{Command, OBJECT_REACH_M, ObjectState};
use rosc::OscType;

use super::{Event, Session, address};
use crate::schema::Key;
use crate::schema::keys::object;
use crate::settings::{Given, Value};
use crate::{Error, osc};

/// A faster turn would be a modulation, and no longer a movement.
const SHORTEST_TURN_SECONDS: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    Position,
    Aed,
    GainDb,
    Spread,
    Falloff,
    Plane,
    Mute,
    Line,
    Circle,
    Spiral,
    Stop,
    Solo,
    Name,
}

pub(super) const PARTS: [(&str, Part); 13] = [
    ("position", Part::Position),
    ("aed", Part::Aed),
    ("gain_db", Part::GainDb),
    ("spread", Part::Spread),
    ("falloff", Part::Falloff),
    ("plane", Part::Plane),
    ("mute", Part::Mute),
    ("line", Part::Line),
    ("circle", Part::Circle),
    ("spiral", Part::Spiral),
    ("stop", Part::Stop),
    ("solo", Part::Solo),
    ("name", Part::Name),
];

impl Session {
    /// Sets the clock that objects move by. A message takes effect at this time.
    pub fn set_seconds(&mut self, seconds: f64) {
        self.scene.set_seconds(seconds);
    }

    /// The addresses whose values have changed by themselves since a time.
    pub fn moved_since(&self, seconds: f64) -> impl Iterator<Item = String> {
        let moved = move |(_, state): &(usize, &ObjectState)| {
            state.position_at(seconds) != state.position_at(self.scene.seconds())
        };
        let objects = self.scene.objects().iter().enumerate().filter(moved);
        objects.flat_map(|(at, _)| [Part::Position, Part::Aed].map(|p| address::of_object(at, p)))
    }

    /// Says where a player has got to in the file, and returns the addresses of the objects that
    /// the file's metadata has moved since it last said.
    #[doc(hidden)]
    pub fn set_file_seconds(&mut self, seconds: f64) -> impl Iterator<Item = String> {
        let (before, scene) = (self.file_seconds.replace(seconds).unwrap_or(0.0), &self.scene);
        let has_moved = move |object: &usize| {
            scene.object_position(*object, before) != scene.object_position(*object, seconds)
        };
        let objects = (0..scene.objects().len()).filter(has_moved);
        objects.flat_map(|at| [Part::Position, Part::Aed].map(|part| address::of_object(at, part)))
    }

    /// Where an object is now. `None` for a bed or a sound field.
    #[doc(hidden)]
    pub fn object_place(&self, object: usize) -> Option<Vec3> {
        self.scene.object_position(object, self.file_seconds.unwrap_or(self.scene.seconds()))
    }

    pub(super) fn object_position(&self, object: usize) -> Vec3 {
        self.object_place(object).unwrap_or_default()
    }

    /// Only the level of a bed, or of a file's object, is the listener's to change.
    pub(super) fn check_movable(&self, object: usize) -> Result<(), Error> {
        if self.scene.is_movable(object) {
            return Ok(());
        }
        let what = match self.object_place(object) {
            Some(_) => "follows the file's metadata",
            None => "is a bed or a sound field",
        };
        let error = format!("object {}, {:?}, {what}", object + 1, self.object_name(object));
        Err(Error::new(error).with_help("its gain, mute and solo can be set"))
    }

    pub(super) fn read_object(&self, object: usize, part: Part) -> Option<Vec<OscType>> {
        let state = self.scene.objects().get(object)?;
        let position = self.object_position(object);
        let Spherical { azimuth_deg, elevation_deg, distance_m } = Spherical::of(position);
        Some(osc::arguments(&match part {
            Part::Position => Value::Triple(position.into()),
            Part::Aed => Value::Triple([azimuth_deg, elevation_deg, distance_m]),
            Part::GainDb => Value::Number(state.gain_db),
            Part::Spread => Value::Number(state.spread_deg),
            Part::Falloff => Value::Number(state.falloff_m.unwrap_or(0.0)),
            Part::Plane => Value::Flag(state.plane),
            Part::Mute => Value::Flag(state.mute),
            Part::Solo => Value::Flag(state.solo),
            Part::Name => Value::Text(self.object_name(object).into()),
            _ => return None,
        }))
    }

    pub(super) fn edit_object(
        &mut self,
        object: usize,
        part: Part,
        given: &Given,
    ) -> Result<Vec<Event>, Error> {
        let (name, mut state) = (PARTS[part as usize].0, self.scene.objects()[object]);
        let number = |key: Key<f64>| {
            Value::check(key.row, given, &self.files)?;
            given.numbers().map(|[number]| number).ok_or_else(|| given.refuse(name, "a number"))
        };
        let flag = || given.flag().ok_or_else(|| given.refuse(name, "0 or 1"));
        if !matches!(part, Part::GainDb | Part::Mute | Part::Solo) {
            self.check_movable(object)?;
        }
        let here = self.object_position(object);
        let starting = |motion| (here, Some((motion, self.scene.seconds())));
        match part {
            Part::Position => (state.position, state.motion) = (reachable(given.position()?), None),
            Part::Aed => {
                let (direction, distance_m) = given.aed()?;
                (state.position, state.motion) = (reachable(direction * distance_m), None);
                state.cube_m = None;
            }
            Part::GainDb => state.gain_db = number(object::GAIN_DB)?,
            Part::Spread => state.spread_deg = number(object::SPREAD)?,
            Part::Falloff => state.falloff_m = Some(number(object::FALLOFF)?).filter(|m| *m > 0.0),
            Part::Plane => state.plane = flag()?,
            Part::Mute => state.mute = flag()?,
            Part::Solo => state.solo = flag()?,
            Part::Name => return self.name_object(object, given),
            Part::Stop if given.numbers() == Some([]) || flag()? => {
                (state.position, state.motion) = (here, None)
            }
            Part::Stop => {}
            _ => (state.position, state.motion) = starting(motion(part, given)?),
        }
        self.put_object(object, state)
    }

    pub(super) fn put_object(
        &mut self,
        object: usize,
        state: ObjectState,
    ) -> Result<Vec<Event>, Error> {
        let values = |session: &Self| PARTS.map(|(_, part)| session.read_object(object, part));
        let before = values(self);
        self.scene.apply(Command::Object(object, state)).map_err(Error::new)?;
        self.objects.insert(object, state);
        let changed = values(self).into_iter().zip(before).zip(PARTS).filter(|((a, b), _)| a != b);
        Ok(changed.map(|(_, (_, part))| Event::Changed(address::of_object(object, part))).collect())
    }
}

fn reachable(place: Vec3) -> Vec3 {
    // In two steps, since the square of a huge length is not finite.
    (place / (place.abs().max_element() / OBJECT_REACH_M).max(1.0)).clamp_length_max(OBJECT_REACH_M)
}

fn motion(part: Part, given: &Given) -> Result<Motion, Error> {
    let numbers = match given {
        Given::Numbers(numbers) if numbers.iter().all(|n| n.abs() < 1e9) => &numbers[..],
        _ => &[],
    };
    let slow = |seconds: f64| seconds.abs() >= SHORTEST_TURN_SECONDS;
    match (part, numbers) {
        (Part::Line, &[x, y, z, seconds]) if seconds >= 0.0 => {
            Ok(Motion::Line { to: reachable(Vec3::new(x, y, z)), seconds })
        }
        (Part::Line, _) => Err(given.refuse("line", "x, y, z, and seconds from 0 up")),
        (Part::Circle, &[seconds]) if slow(seconds) => {
            Ok(Motion::Circle { centre: Vec3::ZERO, seconds })
        }
        (Part::Circle, &[seconds, x, y]) if slow(seconds) => {
            Ok(Motion::Circle { centre: reachable(Vec3::new(x, y, 0.0)), seconds })
        }
        (Part::Circle, _) => {
            Err(given.refuse("circle", "the seconds of a turn, 0.05 or more, and perhaps x and y"))
        }
        (_, &[turns, elevation_deg, distance_m, seconds])
            if distance_m >= 0.0 && seconds > 0.0 && slow(seconds / turns) =>
        {
            Ok(Motion::Spiral { turns, elevation_deg, distance_m, seconds })
        }
        _ => Err(given
            .refuse("spiral", "turns, elevation, distance, and seconds of 0.05 or more a turn")),
    }
}
