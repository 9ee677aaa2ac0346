//! Reading values back, as they are heard and not only as they were set.

use earfield_layout::Spherical;
use earfield_room::{Room, Surface};
use rosc::{OscMessage, OscType};

use super::address::{self, Action, Field, Target};
use super::{Event, Session};
use crate::schema::choices::Choices;
use crate::schema::{Kind, Parameter, keys};
use crate::settings::Value;
use crate::{build, osc};

impl Session {
    /// The answer that a query of one address would get.
    pub fn query(&self, address: &str) -> Option<OscMessage> {
        let (address, target) = address::resolve(address, &self.scene).ok()?.pop()?;
        Some(osc::message(address, self.read(target)?))
    }

    /// The other addresses whose values change with the one that an [`Event::Changed`] names.
    #[doc(hidden)]
    pub fn aliases(address: &str) -> Vec<String> {
        address::aliases(address)
    }

    /// `None` for what has no value.
    pub(super) fn read(&self, target: Target) -> Option<Vec<OscType>> {
        match target {
            Target::Pose(dialect) => {
                self.tracker.query(dialect, self.scene.position(), self.scene.furthest_m())
            }
            Target::Setting(parameter) => Some(match (&parameter.kind, self.setting(parameter)) {
                (Kind::Whole(_), Some(Value::Number(number))) => vec![OscType::Int(number as i32)],
                (_, Some(value)) => osc::arguments(&value),
                (_, None) => vec!["".into()],
            }),
            Target::Speaker(speaker, field) => {
                let state = self.scene.speakers().get(speaker)?;
                let Spherical { azimuth_deg, elevation_deg, distance_m } =
                    Spherical::of(state.position);
                Some(osc::arguments(&match field {
                    Field::Position => Value::Triple(state.position.into()),
                    Field::Aed => Value::Triple([azimuth_deg, elevation_deg, distance_m]),
                    Field::GainDb => Value::Number(state.gain_db),
                    Field::DelayMs => Value::Number(state.delay_ms),
                    Field::Mute => Value::Flag(state.mute),
                    Field::Solo => Value::Flag(state.solo),
                }))
            }
            Target::Input(input, switch) => {
                let is_on = self.input_switches.is_on(input, switch);
                (input < self.input_count()).then(|| vec![OscType::Int(is_on.into())])
            }
            Target::Action(Action::Names) => {
                Some(self.scene.layout().speakers().iter().map(|s| s.name.clone().into()).collect())
            }
            Target::Object(object, part) => self.read_object(object, part),
            Target::Adm(object, part) => self.read_adm(object, part),
            Target::Action(Action::AdmScene) => Some(vec![self.adm_scene.clone().into()]),
            Target::Action(Action::Recall) => Some(vec![self.recalled.clone().into()]),
            Target::Action(Action::SnapshotNames) => {
                Some(self.snapshots.keys().map(|name| name.clone().into()).collect())
            }
            Target::Action(_) => None,
        }
    }

    fn setting(&self, parameter: &'static Parameter) -> Option<Value> {
        let (settings, room, input) = (&self.settings, self.scene.room(), self.scene.input());
        let unnamed = |room: &Room, surface| Value::Material(room.material(surface), None);
        if let Some(surface) = Surface::ALL.into_iter().find(|s| parameter.is(keys::of_surface(*s)))
        {
            let set = build::surface_value(settings, surface).cloned();
            return Some(set.unwrap_or_else(|| unnamed(room, surface)));
        }
        Some(match parameter {
            key if key.is(keys::LAYOUT_PRESET) => Value::Text(self.layout_preset()?),
            key if key.is(keys::LAYOUT_RADIUS) => {
                Value::Number(build::radius_m(settings, room).ok()?.0)
            }
            key if key.is(keys::AMBISONICS_ORDER) && input.has_field() => {
                Value::Number(input.signal.order() as f64)
            }
            key if key.is(keys::AMBISONICS_DECODER) => {
                Value::Text(build::decoder_kind(settings).name().into())
            }
            key if key.is(keys::INPUT_FORMAT) => Value::Text(input.format.name().into()),
            key if key.is(keys::INPUT_PROGRAMME) && self.master().is_some() => {
                Value::Text(self.scene.programme()?.id.clone())
            }
            key if key.is(keys::OBJECTS_COUNT) => Value::Number(input.objects as f64),
            key if key.is(keys::ROOM_BASS) => Value::Text(self.scene.options().bass.name().into()),
            key if key.is(keys::ROOM_SCATTERING) => Value::Number(self.scene.options().scattering),
            key if key.is(keys::ROOM_SIZE) => Value::Triple(room.size().into()),
            key if key.is(keys::ROOM_HEIGHT) => Value::Number(room.size().z),
            key if key.is(keys::ROOM_ORIGIN) => Value::Triple(room.origin().into()),
            key if key.is(keys::ROOM_WALLS) && settings.value(key).is_none() => {
                unnamed(&Room::preset(&self.room_preset())?, Surface::Front)
            }
            key => settings.value(key)?.clone(),
        })
    }

    /// An event for every value that differs. The orientation is told once, as `/listener/ypr`.
    pub(super) fn changes_since(&self, before: &Self) -> Vec<Event> {
        let names = Target::Action(Action::Names);
        let other_speakers = self.read(names) != before.read(names);
        let same_programme = self.scene.programme() == before.scene.programme();
        let changed = |(address, target): &(String, Target)| match *target {
            Target::Pose(_) if address != "/listener/ypr" && address != "/listener/position" => {
                false
            }
            Target::Object(object, _)
                if self.scene.objects().get(object) == before.scene.objects().get(object)
                    && same_programme =>
            {
                false
            }
            Target::Object(..) => self.read(*target).is_some(),
            Target::Speaker(..) if other_speakers => true,
            Target::Speaker(speaker, _)
                if self.scene.speakers()[speaker] == before.scene.speakers()[speaker] =>
            {
                false
            }
            _ => self.read(*target) != before.read(*target),
        };
        address::all(&self.scene)
            .filter(changed)
            .map(|(address, _)| Event::Changed(address))
            .collect()
    }
}
