//! The strips of the page's meter bridge: what each input is called, and what its switches act on.

use earfield_engine::Session;
use earfield_layout::adm::Kind;
use earfield_layout::{ChannelRoute, Speaker, Spherical};
use earfield_render::{InputFormat, Scene};
use serde::Serialize;

/// A speaker at least this far up is a height speaker.
const HEIGHT_DEG: f64 = 15.0;

/// The wides, at 60°, are the last of the fronts.
const FRONT_DEG: f64 = 61.0;

/// What a group solo takes together.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Group {
    Fronts,
    Surrounds,
    Heights,
    Lfe,
}

impl Group {
    pub fn of(speaker: &Speaker) -> Self {
        let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(speaker.nominal());
        match speaker.lfe {
            true => Self::Lfe,
            false if elevation_deg >= HEIGHT_DEG => Self::Heights,
            false if azimuth_deg.abs() < FRONT_DEG => Self::Fronts,
            false => Self::Surrounds,
        }
    }
}

/// Whose mutes and solos the strips show. All strips use one kind, so that solos add up.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Switches {
    /// Every input has a speaker of its own.
    Speaker,
    /// Every input is an object.
    Object,
    Input,
}

#[derive(Serialize)]
pub struct Bridge {
    switches: Switches,
    strips: Vec<Strip>,
}

#[derive(Serialize)]
struct Strip {
    name: String,
    /// The speaker that plays only this input, if one does.
    speaker: Option<usize>,
    /// The object, bed or sound field that it belongs to.
    object: Option<usize>,
    /// Only a channel has one.
    group: Option<Group>,
    /// False if the layout or the programme has no use for it.
    is_played: bool,
    /// The input's own switches.
    mute: bool,
    solo: bool,
}

impl Bridge {
    pub fn of(session: &Session) -> Self {
        let scene = session.scene();
        let (routes, intended) = (scene.channel_routes(), scene.intended_speakers());
        let mut inputs_of = vec![0; scene.speakers().len()];
        routes
            .iter()
            .flat_map(ChannelRoute::gains)
            .for_each(|(speaker, _)| inputs_of[speaker] += 1);
        let strip = |input: usize| {
            let (intended, object) =
                (intended.get(input).cloned().flatten(), object_of(scene, input));
            let [mute, solo] = session.input_mute_and_solo(input);
            let name =
                name(session, input, object).or(intended.as_ref().map(|one| one.name.clone()));
            Strip {
                name: name.unwrap_or((input + 1).to_string()),
                speaker: match routes.get(input) {
                    Some(&ChannelRoute::Own(speaker)) if inputs_of[speaker] == 1 => Some(speaker),
                    _ => None,
                },
                object,
                group: intended.as_ref().map(Group::of),
                is_played: match routes.get(input) {
                    Some(route) => *route != ChannelRoute::Unplayed,
                    None => object.is_some() || scene.programme().is_none(),
                },
                mute,
                solo,
            }
        };
        let strips: Vec<_> = (0..scene.inputs()).map(strip).collect();
        let switches = match scene.input().format {
            InputFormat::Objects => Switches::Object,
            _ if strips.iter().all(|strip| strip.speaker.is_some()) => Switches::Speaker,
            _ => Switches::Input,
        };
        Self { switches, strips }
    }
}

fn object_of(scene: &Scene, input: usize) -> Option<usize> {
    match scene.programme() {
        Some(programme) => {
            programme.elements.iter().position(|one| one.tracks().any(|track| track == input))
        }
        None => (input < scene.objects().len()).then_some(input),
    }
}

/// `None` for a channel that is known only by its speaker, and for an input that is not played.
fn name(session: &Session, input: usize, object: Option<usize>) -> Option<String> {
    let (scene, format) = (session.scene(), session.scene().input());
    if let Some(object) = object {
        let element = scene.programme().map(|programme| (programme, &programme.elements[object]));
        return match element {
            Some((programme, element)) if matches!(element.kind, Kind::Bed(_) | Kind::Field(_)) => {
                programme.track_name(input)
            }
            _ => Some(match session.object_name(object) {
                "" => format!("#{}", object + 1),
                name => name.into(),
            }),
        };
    }
    match (format.format, format.head_locked) {
        (InputFormat::Ambisonics, Some(left)) if input >= left => {
            Some(if input == left { "Head L" } else { "Head R" }.into())
        }
        (InputFormat::Ambisonics, _) => {
            Some(format!("ACN{}", format.signal.channels().nth(input)?.0))
        }
        _ => Some(format.mix.as_ref()?.names().nth(input)??.into()),
    }
}
