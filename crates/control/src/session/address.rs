//! What an address, or a pattern, leads to.

use earfield_layout::{Layout, MAX_SPEAKERS};
use earfield_render::Scene;

use super::abx::AbxAction;
use super::adm::{ADM_PARTS, Adm};
use super::inputs::{self, SWITCHES, Switch};
use super::objects::{PARTS, Part};
use crate::Error;
use crate::osc::pattern;
use crate::schema::keys::PARAMETERS;
use crate::schema::{Parameter, Section};
use crate::tracker::Dialect;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Field {
    Position,
    Aed,
    GainDb,
    DelayMs,
    Mute,
    Solo,
}

const FIELDS: [(&str, Field); 6] = [
    ("position", Field::Position),
    ("aed", Field::Aed),
    ("gain_db", Field::GainDb),
    ("delay_ms", Field::DelayMs),
    ("mute", Field::Mute),
    ("solo", Field::Solo),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Zero,
    Calibrate,
    Adopt,
    /// Of this section of the settings.
    Load(Section),
    LoadConfig,
    Reload,
    Save,
    SaveProfile,
    Names,
    AddByAngle,
    AddByPosition,
    Remove,
    Realign,
    AdmScene,
    Store,
    Recall,
    Forget,
    SnapshotNames,
    Ping,
    Subscribe,
    Unsubscribe,
    Status,
    Meters,
    Play,
    Stop,
    Seek,
    Position,
    LoadMix,
    File,
    Loop,
    Loudness,
    ResetLoudness,
    Climb,
    Undo,
    Redo,
    Abx(AbxAction),
}

const ACTIONS: &[(&str, Action)] = &[
    ("/listener/zero", Action::Zero),
    ("/tracker/calibrate", Action::Calibrate),
    ("/tracker/adopt", Action::Adopt),
    ("/layout/load", Action::Load(Section::Layout)),
    ("/room/load", Action::Load(Section::Room)),
    ("/hrtf/load", Action::Load(Section::Hrtf)),
    ("/config/load", Action::LoadConfig),
    ("/config/reload", Action::Reload),
    ("/config/save", Action::Save),
    ("/profile/save", Action::SaveProfile),
    ("/layout/speakers", Action::Names),
    ("/layout/add_aed", Action::AddByAngle),
    ("/layout/add_position", Action::AddByPosition),
    ("/layout/remove", Action::Remove),
    ("/layout/calibrate", Action::Realign),
    ("/adm/env/change", Action::AdmScene),
    ("/snapshot/store", Action::Store),
    ("/snapshot/recall", Action::Recall),
    ("/snapshot/delete", Action::Forget),
    ("/snapshot/names", Action::SnapshotNames),
    ("/ping", Action::Ping),
    ("/subscribe", Action::Subscribe),
    ("/unsubscribe", Action::Unsubscribe),
    ("/status", Action::Status),
    ("/meters", Action::Meters),
    ("/transport/play", Action::Play),
    ("/transport/stop", Action::Stop),
    ("/transport/seek", Action::Seek),
    ("/transport/position", Action::Position),
    ("/transport/load", Action::LoadMix),
    ("/transport/file", Action::File),
    ("/transport/loop", Action::Loop),
    ("/loudness", Action::Loudness),
    ("/loudness/reset", Action::ResetLoudness),
    ("/climb", Action::Climb),
    ("/undo", Action::Undo),
    ("/redo", Action::Redo),
    ("/abx/start", Action::Abx(AbxAction::Start)),
    ("/abx/listen", Action::Abx(AbxAction::Listen)),
    ("/abx/answer", Action::Abx(AbxAction::Answer)),
    ("/abx/stop", Action::Abx(AbxAction::Stop)),
    ("/abx/score", Action::Abx(AbxAction::Score)),
];

#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Pose(&'static Dialect),
    Setting(&'static Parameter),
    Input(usize, Switch),
    Speaker(usize, Field),
    Object(usize, Part),
    Adm(usize, Adm),
    Action(Action),
}

/// The addresses that do not depend on the layout. The listener's pose is live state, so those two
/// settings only say where it starts.
fn fixed() -> impl Iterator<Item = (String, Target)> {
    let poses = Dialect::own().map(|dialect| (dialect.address.into(), Target::Pose(dialect)));
    let settings =
        PARAMETERS.iter().map(|parameter| (parameter.address(), Target::Setting(parameter)));
    let actions =
        ACTIONS.iter().map(|(address, action)| (address.to_string(), Target::Action(*action)));
    poses.chain(settings.filter(|(address, _)| Dialect::find(address).is_none())).chain(actions)
}

/// Whether this is a plain address that earfield has no use for, in any scene.
pub(crate) fn is_free(address: &str) -> bool {
    let Some(path) = address.strip_prefix('/') else { return false };
    let section = path.split('/').next().unwrap_or_default();
    let is_of_input = section.eq_ignore_ascii_case("input")
        && SWITCHES.iter().any(|(name, _)| path.to_ascii_lowercase().ends_with(name));
    !["", "speaker", "object", "adm"].iter().any(|own| own.eq_ignore_ascii_case(section))
        && !is_of_input
        && !pattern::is_pattern(address)
        && Dialect::find(address).is_none()
        && fixed().all(|(own, _)| !own.eq_ignore_ascii_case(address))
}

/// The other addresses that show the value whose change is told at this one.
pub(super) fn aliases(address: &str) -> Vec<String> {
    let (prefix, names): (String, &[&str]) = match address.split('/').collect::<Vec<_>>()[..] {
        ["", "listener", "ypr"] => (
            String::new(),
            &[
                "listener/yaw",
                "listener/pitch",
                "listener/roll",
                "listener/quaternion",
                "adm/lis/ypr",
            ],
        ),
        ["", "listener", "position"] => (String::new(), &["adm/lis/xyz"]),
        ["", "object", number, part] => (
            format!("/adm/obj/{number}"),
            match part {
                "position" => &["azim", "elev", "dist", "aed", "x", "y", "z", "xy", "xyz"],
                "gain_db" => &["gain"],
                "spread" => &["w"],
                "falloff" => &["dref"],
                "mute" => &["mute"],
                "name" => &["name"],
                _ => &[],
            },
        ),
        _ => return Vec::new(),
    };
    names.iter().map(|name| format!("{prefix}/{name}")).collect()
}

/// Every address once, but ADM's for objects. A speaker goes by its name where an address can hold
/// that.
pub(super) fn all(scene: &Scene) -> impl Iterator<Item = (String, Target)> {
    let layout = scene.layout();
    let objects = (0..scene.objects().len()).flat_map(|object| {
        PARTS.map(|(_, part)| (of_object(object, part), Target::Object(object, part)))
    });
    let inputs = (0..scene.inputs()).flat_map(|input| {
        SWITCHES.map(|(_, switch)| (of_input(input, switch), Target::Input(input, switch)))
    });
    let fields =
        (0..layout.speakers().len()).flat_map(|speaker| FIELDS.map(|(_, field)| (speaker, field)));
    fixed()
        .chain(fields.map(|(speaker, field)| {
            (of_speaker(layout, speaker, field), Target::Speaker(speaker, field))
        }))
        .chain(objects)
        .chain(inputs)
}

/// ADM's addresses for objects.
pub(super) fn adm(scene: &Scene) -> impl Iterator<Item = (String, Target)> {
    (0..scene.objects().len()).flat_map(|object| {
        ADM_PARTS.map(|(name, part)| {
            (format!("/adm/obj/{}/{name}", object + 1), Target::Adm(object, part))
        })
    })
}

pub(super) fn of_input(input: usize, switch: Switch) -> String {
    format!("/input/{}/{}", input + 1, SWITCHES[switch as usize].0)
}

pub(super) fn of_object(object: usize, part: Part) -> String {
    format!("/object/{}/{}", object + 1, PARTS[part as usize].0)
}

pub(super) fn of_speaker(layout: &Layout, speaker: usize, field: Field) -> String {
    let name = &layout.speakers()[speaker].name;
    let fits = name.chars().all(|c| c.is_ascii_graphic() && !"#*,/?[]{}".contains(c));
    let label = if fits { name.clone() } else { (speaker + 1).to_string() };
    format!("/speaker/{label}/{}", FIELDS[field as usize].0)
}

/// The targets of an address or a pattern, each with the address to answer on.
pub(super) fn resolve(address: &str, scene: &Scene) -> Result<Vec<(String, Target)>, Error> {
    if !pattern::is_pattern(address) {
        return Ok(vec![(address.into(), resolve_plain(address, scene)?)]);
    }
    let by_number = |target: &Target| match *target {
        Target::Speaker(speaker, field) => pattern::matches(
            address,
            &format!("/speaker/{}/{}", speaker + 1, FIELDS[field as usize].0),
        ),
        _ => false,
    };
    let mut found: Vec<_> = all(scene)
        .chain(adm(scene))
        .filter(|(own, target)| pattern::matches(address, own) || by_number(target))
        .collect();
    // Asking for `/listener/*` must not zero the tracker, nor `/*/*` write a file.
    if found.len() > 1 {
        found.retain(|(_, target)| match target {
            Target::Object(_, Part::Stop) => address.ends_with("/stop"),
            _ => !matches!(target, Target::Action(_)),
        });
    }
    if found.is_empty() { Err(Error::new("the pattern matches no value")) } else { Ok(found) }
}

pub(super) fn resolve_plain(address: &str, scene: &Scene) -> Result<Target, Error> {
    if let Some(dialect) = Dialect::find(address) {
        return Ok(Target::Pose(dialect));
    }
    let is = |word: &str, known: &str| word.eq_ignore_ascii_case(known);
    match address.split('/').collect::<Vec<_>>()[..] {
        ["", section, name, field] if is(section, "speaker") => {
            let names = scene.layout().speakers().iter().map(|speaker| &speaker.name);
            let speaker = scene.layout().find(name);
            let speaker = speaker.ok_or_else(|| Error::unknown("speaker", name, names))?;
            return Ok(Target::Speaker(speaker, part("part of a speaker", field, &FIELDS)?));
        }
        ["", section, number, name] if is(section, "object") => {
            return Ok(Target::Object(
                object(number, scene)?,
                part("part of an object", name, &PARTS)?,
            ));
        }
        ["", section, number, name] if is(section, "input") => {
            // The session knows which of these there are.
            let input = number.parse().ok().filter(|number| (1..=MAX_SPEAKERS).contains(number));
            let input: usize = input.ok_or_else(|| inputs::unknown(number, scene.inputs()))?;
            return Ok(Target::Input(input - 1, part("part of an input", name, &SWITCHES)?));
        }
        ["", adm, obj, number, name] if is(adm, "adm") && is(obj, "obj") => {
            return Ok(Target::Adm(
                object(number, scene)?,
                part("part of an object", name, &ADM_PARTS)?,
            ));
        }
        _ => {}
    }
    let found = fixed().find(|(own, _)| own.eq_ignore_ascii_case(address));
    found
        .map(|(_, target)| target)
        .ok_or_else(|| Error::unknown("address", address, fixed().map(|(own, _)| own)))
}

fn part<T: Copy>(what: &str, name: &str, parts: &[(&str, T)]) -> Result<T, Error> {
    let found = parts.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found
        .map(|(_, part)| *part)
        .ok_or_else(|| Error::unknown(what, name, parts.iter().map(|p| p.0)))
}

/// An address cannot hold a space or a pattern's characters, so `_` stands for each of those.
fn is_called(name: &str, given: &str) -> bool {
    let fit = |c: char| if " #*,/?[]{}".contains(c) { '_' } else { c };
    let letters =
        |text: &str| text.chars().map(fit).flat_map(char::to_lowercase).collect::<String>();
    !name.is_empty() && letters(name) == letters(given)
}

fn object(number: &str, scene: &Scene) -> Result<usize, Error> {
    let elements = scene.programme().into_iter().flat_map(|programme| &programme.elements);
    let mut named = elements.enumerate().filter(|(_, one)| is_called(&one.name, number));
    match (number.parse::<usize>(), scene.objects().len()) {
        (_, 0) => {
            Err(Error::new("the inputs are not objects")
                .with_help("set input.format to \"objects\""))
        }
        (Ok(number), count) if (1..=count).contains(&number) => Ok(number - 1),
        (_, count) if scene.programme().is_some() => match (named.next(), named.next()) {
            (Some((object, _)), None) => Ok(object),
            (first, _) => {
                let found = if first.is_some() { "more than one" } else { "no" };
                Err(Error::new(format_args!("there is {found} object {number:.40}"))
                    .with_help(format_args!("give its number, from 1 to {count}")))
            }
        },
        (_, count) => Err(Error::new(format_args!("there is no object {number:.20}"))
            .with_help(format_args!("they count from 1 to objects.count, which is {count}"))),
    }
}
