//! Reading values back, as they are heard and not only as they were set.

use earfield_layout::Spherical;
use earfield_room::Surface;
use rosc::{OscMessage, OscType};

use super::address::{self, Action, Field, Target};
use super::{Event, Session};
use crate::table::{Kind, Parameter};
use crate::value::Value;
use crate::{build, osc};

impl Session {
    /// The answer that a query of one address would get.
    pub fn query(&self, address: &str) -> Option<OscMessage> {
        let (address, target) = address::resolve(address, &self.scene).ok()?.pop()?;
        Some(osc::message(address, self.read(target)?))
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

    fn setting(&self, parameter: &Parameter) -> Option<Value> {
        let (room, input) = (self.scene.room(), self.scene.input());
        let unnamed = |surface| Some(Value::Material(room.material(surface), None));
        match parameter.key {
            "layout.preset" => self.layout_preset().map(Value::Text),
            "layout.radius" => {
                build::radius_m(&self.settings, room).ok().map(|(m, _)| Value::Number(m))
            }
            "ambisonics.order" if input.has_field() => {
                Some(Value::Number(input.signal.order() as f64))
            }
            "ambisonics.decoder" => Some(Value::Text(build::decoder_name(&self.settings))),
            "objects.count" => Some(Value::Number(input.objects as f64)),
            "room.size" => Some(Value::Triple(room.size().into())),
            "room.height" => Some(Value::Number(room.size().z)),
            "room.origin" => Some(Value::Triple(room.origin().into())),
            "room.walls" => self.settings.value("room.walls").or_else(|| {
                Some(Value::Material(
                    earfield_room::Room::preset(&self.room_preset())?.material(Surface::Front),
                    None,
                ))
            }),
            key => {
                match Surface::ALL.into_iter().find(|s| key.strip_prefix("room.") == Some(s.name()))
                {
                    Some(surface) => build::surface_value(&self.settings, surface)
                        .cloned()
                        .or_else(|| unnamed(surface)),
                    None => self.settings.value(key),
                }
            }
        }
    }

    /// An event for every value that differs. The orientation is told once, as `/listener/ypr`.
    pub(super) fn changes_since(&self, before: &Self) -> Vec<Event> {
        let names = Target::Action(Action::Names);
        let other_speakers = self.read(names) != before.read(names);
        let changed = |(address, target): &(String, Target)| match *target {
            Target::Pose(_) if address != "/listener/ypr" && address != "/listener/position" => {
                false
            }
            Target::Object(object, _)
                if self.scene.objects().get(object) == before.scene.objects().get(object) =>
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
