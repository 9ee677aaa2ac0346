//! What an address, or a pattern, leads to.

use earfield_layout::Layout;

use crate::Error;
use crate::osc::pattern;
use crate::table::{PARAMETERS, Parameter};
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
    /// Of this section of the settings.
    Load(&'static str),
    LoadConfig,
    Reload,
    Save,
    Names,
    Ping,
    Subscribe,
    Unsubscribe,
    Status,
    Meters,
    Play,
    Stop,
    Seek,
    Position,
}

const ACTIONS: &[(&str, Action)] = &[
    ("/listener/zero", Action::Zero),
    ("/tracker/calibrate", Action::Calibrate),
    ("/layout/load", Action::Load("layout")),
    ("/room/load", Action::Load("room")),
    ("/hrtf/load", Action::Load("hrtf")),
    ("/config/load", Action::LoadConfig),
    ("/config/reload", Action::Reload),
    ("/config/save", Action::Save),
    ("/layout/speakers", Action::Names),
    ("/ping", Action::Ping),
    ("/subscribe", Action::Subscribe),
    ("/unsubscribe", Action::Unsubscribe),
    ("/status", Action::Status),
    ("/meters", Action::Meters),
    ("/transport/play", Action::Play),
    ("/transport/stop", Action::Stop),
    ("/transport/seek", Action::Seek),
    ("/transport/position", Action::Position),
];

#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Pose(&'static Dialect),
    Setting(&'static Parameter),
    Speaker(usize, Field),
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

/// Every address once. A speaker goes by its name where an address can hold that.
pub(super) fn all(layout: &Layout) -> impl Iterator<Item = (String, Target)> {
    let fields =
        (0..layout.speakers().len()).flat_map(|speaker| FIELDS.map(|(_, field)| (speaker, field)));
    fixed().chain(fields.map(|(speaker, field)| {
        (of_speaker(layout, speaker, field), Target::Speaker(speaker, field))
    }))
}

pub(super) fn of_speaker(layout: &Layout, speaker: usize, field: Field) -> String {
    let name = &layout.speakers()[speaker].name;
    let fits = name.chars().all(|c| c.is_ascii_graphic() && !"#*,/?[]{}".contains(c));
    let label = if fits { name.clone() } else { (speaker + 1).to_string() };
    format!("/speaker/{label}/{}", FIELDS[field as usize].0)
}

/// The targets of an address or a pattern, each with the address to answer on.
pub(super) fn resolve(address: &str, layout: &Layout) -> Result<Vec<(String, Target)>, Error> {
    if !pattern::is_pattern(address) {
        return Ok(vec![(address.into(), resolve_plain(address, layout)?)]);
    }
    let by_number = |target: &Target| match *target {
        Target::Speaker(speaker, field) => pattern::matches(
            address,
            &format!("/speaker/{}/{}", speaker + 1, FIELDS[field as usize].0),
        ),
        _ => false,
    };
    let mut found: Vec<_> = all(layout)
        .filter(|(own, target)| pattern::matches(address, own) || by_number(target))
        .collect();
    // Asking for `/listener/*` must not zero the tracker, nor `/*/*` write a file.
    if found.len() > 1 {
        found.retain(|(_, target)| !matches!(target, Target::Action(_)));
    }
    if found.is_empty() { Err(Error::new("the pattern matches no value")) } else { Ok(found) }
}

fn resolve_plain(address: &str, layout: &Layout) -> Result<Target, Error> {
    if let Some(dialect) = Dialect::find(address) {
        return Ok(Target::Pose(dialect));
    }
    if let ["", section, name, field] = address.split('/').collect::<Vec<_>>()[..]
        && section.eq_ignore_ascii_case("speaker")
    {
        let names = layout.speakers().iter().map(|speaker| &speaker.name);
        let speaker = layout.find(name).ok_or_else(|| Error::unknown("speaker", name, names))?;
        let found = FIELDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(field));
        let (_, field) =
            found.ok_or_else(|| Error::unknown("part of a speaker", field, FIELDS.map(|f| f.0)))?;
        return Ok(Target::Speaker(speaker, *field));
    }
    let found = fixed().find(|(own, _)| own.eq_ignore_ascii_case(address));
    found
        .map(|(_, target)| target)
        .ok_or_else(|| Error::unknown("address", address, fixed().map(|(own, _)| own)))
}
