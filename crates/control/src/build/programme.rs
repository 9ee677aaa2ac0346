//! From settings to an ADM programme: one of a file's, or the groups of the live inputs.

use earfield_layout::adm::{Master, Programme};
use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{ChannelOrder, Layout, MAX_SPEAKERS};
use std::sync::Arc;

use crate::Error;
use crate::schema::choices::Choices;
use crate::schema::keys;
use crate::settings::Settings;

/// The bed of an Atmos session.
const USUAL_BED: &str = "7.1.2";

/// `objects` is how many follow the usual bed, if no groups are given.
pub(super) fn programme(settings: &Settings, objects: usize) -> Result<Arc<Programme>, Error> {
    if let Some(master) = &settings.master {
        return choose(master, settings);
    }
    let text = match (settings.read(keys::INPUT_GROUPS), settings.channels) {
        (Some(text), _) => text,
        (None, None) => format!("{USUAL_BED}, {objects} objects"),
        (None, Some(_)) => {
            let error = Error::new("the file was opened with no ADM metadata");
            let help = "input.groups says which of its channels are beds, objects and ambisonics";
            return Err(error.at(settings.origin_of(keys::INPUT_FORMAT)).with_help(help));
        }
    };
    let mut programme = Programme::default();
    for group in text.split([',', '+']).map(str::trim).filter(|group| !group.is_empty()) {
        add_group(&mut programme, group, settings.read(keys::INPUT_ORDER))
            .map_err(|error| error.at(settings.origin_of(keys::INPUT_GROUPS)))?;
    }
    if programme.elements.is_empty() {
        return Err(no_group(&text).at(settings.origin_of(keys::INPUT_GROUPS)));
    }
    Ok(programme.into())
}

fn choose(master: &Master, settings: &Settings) -> Result<Arc<Programme>, Error> {
    let chosen = match settings.read(keys::INPUT_PROGRAMME) {
        Some(wanted) => {
            master.find(&wanted).ok_or_else(|| format!("there is no programme {wanted:?}"))
        }
        None => master.programmes.first().ok_or_else(|| "there is no programme".into()),
    };
    let playable = chosen.and_then(|programme| match programme.elements.is_empty() {
        true => Err(format!("{} has nothing that can be rendered", programme.id)),
        false => Ok(programme.clone()),
    });
    playable.map_err(|message| {
        let all = master.programmes.iter().filter(|one| !one.id.is_empty());
        let all: Vec<_> = all.map(|one| format!("{} {:?}", one.id, one.name)).collect();
        let all = if all.is_empty() { "no audioProgramme".into() } else { all.join(", ") };
        Error::new(message)
            .at(settings.origin_of(keys::INPUT_PROGRAMME))
            .with_help(format_args!("the file has {all}"))
    })
}

fn add_group(programme: &mut Programme, group: &str, order: ChannelOrder) -> Result<(), Error> {
    let lower = group.to_ascii_lowercase();
    let convention = |name| Convention::ALL.iter().find(|(own, _)| *own == name).map(|one| one.1);
    match lower.split_whitespace().collect::<Vec<_>>()[..] {
        [name] | [name, "bed"] => {
            let layout = Layout::preset(name, 1.0).ok_or_else(|| no_group(group))?;
            programme.add_bed(&format!("{name} bed"), &layout, order);
        }
        [count, "objects" | "object"] => {
            let count: usize = count.parse().map_err(|_| no_group(group))?;
            (0..count.min(MAX_SPEAKERS + 1)).for_each(|_| programme.add_live_object());
        }
        [name, order] => {
            let given = convention(name).zip(order.parse().ok().filter(|order| *order > 0));
            let signal = given.and_then(|(convention, order)| Signal::new(convention, order));
            programme.add_field(&format!("{name} {order}"), signal.ok_or_else(|| no_group(group))?);
        }
        _ => return Err(no_group(group)),
    }
    match programme.tracks > MAX_SPEAKERS {
        true => {
            Err(Error::new(format_args!("input.groups is past the limit of {MAX_SPEAKERS} inputs")))
        }
        false => Ok(()),
    }
}

fn no_group(text: &str) -> Error {
    Error::new(format_args!("{text:?} is no group of inputs")).with_help(
        "list layouts, numbers of objects, and ambix, n3d or fuma with an order, as in \"7.1.2, 16 objects, ambix 3\"",
    )
}
