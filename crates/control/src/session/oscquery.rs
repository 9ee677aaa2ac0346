//! The addresses as OSCQuery describes them.

use earfield_room::{Material, SIDE_M};
use rosc::OscType;
use serde_json::{Value as Json, json};

use super::Session;
use super::address::{self, Action, Target};
use super::objects::Part;
use crate::schema::{Kind, Parameter};
use crate::{OBJECT_PARAMETERS, SPEAKER_PARAMETERS};

const READ: u8 = 1;
const WRITE: u8 = 2;

const DEGREES: &str = "angle.degree";
const METRES: &str = "distance.m";
const SECONDS: &str = "time.second";
const NO_UNIT: &str = "none";

impl Session {
    /// The OSCQuery node at a path, with all that is below it. `/` is the root.
    pub fn describe(&self, path: &str) -> Option<Json> {
        let path = path.trim_end_matches('/');
        // `/loudness` is both an address and the branch of `/loudness/reset`.
        let mut root = match address::resolve_plain(path, &self.scene) {
            Ok(target @ Target::Action(Action::Loudness)) => self.leaf(path, target),
            Ok(Target::Input(input, _)) if input >= self.input_count() => return None,
            Ok(target) => return Some(self.leaf(path, target)),
            Err(_) => Json::Null,
        };
        for (address, target) in address::all(&self.scene).chain(address::adm(&self.scene)) {
            let Some(below) = address.strip_prefix(path).and_then(|rest| rest.strip_prefix('/'))
            else {
                continue;
            };
            let (mut node, mut at) = (&mut root, path.to_owned());
            for name in below.split('/') {
                node["FULL_PATH"] = json!(if at.is_empty() { "/" } else { &at });
                if node["ACCESS"].is_null() {
                    node["ACCESS"] = json!(0);
                }
                (node, at) = (&mut node["CONTENTS"][name], format!("{at}/{name}"));
            }
            *node = self.leaf(&address, target);
        }
        root.is_object().then_some(root)
    }

    fn leaf(&self, address: &str, target: Target) -> Json {
        let value = self.read(target);
        let tag = |argument: &OscType| match argument {
            OscType::Int(_) => 'i',
            OscType::String(_) => 's',
            _ => 'f',
        };
        let mut node = json!({
            "FULL_PATH": address,
            "TYPE": value.iter().flatten().map(tag).collect::<String>(),
            "ACCESS": match target {
                Target::Action(Action::Names | Action::SnapshotNames) => READ,
                _ if value.is_some() => READ | WRITE,
                _ => WRITE,
            },
        });
        let last = address.rsplit('/').next().unwrap_or_default();
        let parameter = match target {
            Target::Setting(parameter) => Some(parameter),
            Target::Speaker(..) if last != "position" => {
                Parameter::find(SPEAKER_PARAMETERS, last).ok()
            }
            Target::Object(..) if last != "position" => {
                Parameter::find(OBJECT_PARAMETERS, last).ok()
            }
            _ => None,
        };
        if let Some(parameter) = parameter {
            let (mut tags, range) = takes(&parameter.kind);
            let present = node["TYPE"].as_str().unwrap_or_default().to_owned();
            if matches!(parameter.kind, Kind::Materials | Kind::Plan) && present.len() > 1 {
                tags = &present;
            }
            node["TYPE"] = json!(tags);
            node["DESCRIPTION"] = json!(parameter.help);
            node["RANGE"] = json!(vec![range; tags.len()]);
            if let Some(unit) = unit_name(parameter.unit) {
                node["UNIT"] = json!(vec![unit; tags.len()]);
            }
        } else if let Some((tags, help)) = signature(target, last) {
            (node["TYPE"], node["DESCRIPTION"]) = (json!(tags), json!(help));
        }
        if let Some(units) = units(target, last).filter(|_| parameter.is_none()) {
            node["UNIT"] = json!(units);
        }
        if last == "mute" || last == "solo" {
            node["RANGE"] = json!([takes(&Kind::Flag).1]);
        }
        // A number that is not set reads as empty text, and a material may have no name.
        let fits = |value: &Vec<OscType>| node["TYPE"] == value.iter().map(tag).collect::<String>();
        if let Some(value) = value.filter(fits) {
            node["VALUE"] = value.iter().map(to_json).collect();
        }
        if node["TYPE"] == "" {
            node["TYPE"] = json!("N");
        }
        node
    }
}

/// An argument as JSON.
pub fn to_json(argument: &OscType) -> Json {
    match argument {
        OscType::Int(number) => json!(number),
        OscType::Float(number) => json!(crate::osc::widened(*number)),
        OscType::Double(number) => json!(number),
        OscType::String(text) => json!(text),
        _ => Json::Null,
    }
}

/// The proposal's name for the unit of a parameter. It has none for a percentage or a temperature.
fn unit_name(unit: &str) -> Option<&'static str> {
    Some(match unit {
        "m" => METRES,
        "°" => DEGREES,
        "dB" => "gain.db",
        "Hz" => "time.hz",
        "s" => SECONDS,
        "ms" => "time.ms",
        "samples" => "time.samples",
        _ => return None,
    })
}

/// The unit of each argument of what is in no table of parameters.
fn units(target: Target, last: &str) -> Option<&'static [&'static str]> {
    Some(match (target, last) {
        (Target::Action(Action::Seek), _) => &[SECONDS],
        (Target::Action(Action::Loop), _) => &[SECONDS; 2],
        (Target::Action(Action::Climb), _) => &[NO_UNIT, "gain.db"],
        (Target::Action(Action::AddByAngle), _) => &[NO_UNIT, DEGREES, DEGREES, METRES],
        (Target::Action(Action::AddByPosition), _) => &[NO_UNIT, METRES, METRES, METRES],
        (Target::Action(_), _) => return None,
        (Target::Adm(..), "aed") => &[DEGREES, DEGREES, NO_UNIT],
        (_, "aed") => &[DEGREES, DEGREES, METRES],
        (_, "position") => &[METRES; 3],
        (_, "ypr") => &[DEGREES; 3],
        (_, "yaw" | "pitch" | "roll" | "azim" | "elev") => &[DEGREES],
        (_, "dmax") => &[METRES],
        (_, "gain") => &["gain.linear"],
        (_, "line") => &[METRES, METRES, METRES, SECONDS],
        (_, "circle") => &[SECONDS],
        (_, "spiral") => &[NO_UNIT, DEGREES, METRES, SECONDS],
        _ => return None,
    })
}

/// The type tags, and the range of each.
fn takes(kind: &Kind) -> (&'static str, Json) {
    let ends =
        |range: &std::ops::RangeInclusive<f64>| json!({"MIN": range.start(), "MAX": range.end()});
    match kind {
        Kind::Flag => ("i", json!({"MIN": 0, "MAX": 1, "VALS": [0, 1]})),
        Kind::Whole(range) => {
            ("i", json!({"MIN": *range.start() as i64, "MAX": *range.end() as i64}))
        }
        Kind::Number(range) => ("f", ends(range)),
        Kind::NumberOrOff(range) => ("f", ends(&(0.0..=*range.end()))),
        Kind::Triple(range) => ("fff", ends(range)),
        Kind::Choice(names) => ("s", json!({"VALS": names()})),
        Kind::Material => ("s", json!({"VALS": Material::names().collect::<Vec<_>>()})),
        // These take as many as there are walls. Four is the usual number.
        Kind::Materials => ("ssss", takes(&Kind::Material).1),
        Kind::Plan => ("ffffffff", ends(&(0.0..=*SIDE_M.end()))),
        Kind::File | Kind::Text | Kind::List(_) | Kind::Imported => ("s", json!({})),
    }
}

/// The type tags and the purpose of what is in no table of parameters.
fn signature(target: Target, last: &str) -> Option<(&'static str, &'static str)> {
    Some(match target {
        Target::Action(action) => match action {
            Action::Zero => ("", "Makes the present orientation straight ahead."),
            Action::Calibrate => ("s", "A step: ahead, left, up, tilt or reset."),
            Action::Adopt => ("s", "Takes head poses from an address that earfield does not know."),
            Action::Load(_) | Action::LoadConfig => ("s", "A preset's name or a file."),
            Action::Reload => ("", "Goes back to the config and the flags."),
            Action::Save => ("", "Writes the scene into the config."),
            Action::SaveProfile => (
                "",
                "Writes the HRTF, headphone EQ, tracker and volume into the listener's profile.",
            ),
            Action::AddByAngle => ("sfff", "A new speaker: name, azimuth, elevation, distance."),
            Action::AddByPosition => ("sfff", "A new speaker: name, x, y, z."),
            Action::Remove => ("s", "Removes a speaker, by name or number."),
            Action::Realign => ("", "Aligns and decodes for where the speakers now stand."),
            Action::AdmScene => ("s", "ADM-OSC's scene."),
            Action::Store | Action::Recall | Action::Forget => ("s", "A snapshot's name."),
            Action::Subscribe | Action::Unsubscribe => ("i", "The UDP port that hears of changes."),
            Action::Ping
            | Action::Status
            | Action::Meters
            | Action::Position
            | Action::File
            | Action::Loudness => ("", "Asks for an answer."),
            Action::LoadMix => ("s", "Plays a file, or a folder of stems."),
            Action::Loop => ("ff", "Repeats the file between these seconds. 0 0 ends that."),
            Action::ResetLoudness => ("", "Starts the integrated loudness and true peak afresh."),
            Action::Climb => ("sf", "An address in dB and its value. A rise takes 10 dB a second."),
            Action::Undo => ("", "Takes back the latest edit of the scene."),
            Action::Redo => ("", "Makes again the edit that was taken back."),
            Action::Abx(action) => action.signature(),
            Action::Play => ("", "Goes on playing the file."),
            Action::Stop => ("", "Pauses the file."),
            Action::Seek => ("f", "Seconds into the file."),
            Action::Names | Action::SnapshotNames => return None,
        },
        Target::Input(..) => ("i", "Acts on the input itself, whichever speakers it reaches."),
        Target::Object(_, Part::Line) => ("ffff", "Moves to x, y, z in so many seconds."),
        Target::Object(_, Part::Circle) => ("f", "Circles the sweet spot in so many seconds."),
        Target::Object(_, Part::Spiral) => ("ffff", "Turns, elevation, distance and seconds."),
        Target::Object(_, Part::Stop) => ("", "Stops where it is."),
        _ if last == "position" => ("fff", "x (front), y (left) and z (up), in metres."),
        Target::Speaker(..) | Target::Object(..) if last == "aed" => {
            ("fff", "Azimuth (left) and elevation in degrees, and distance in metres.")
        }
        _ => return None,
    })
}
