//! What the page is sent. `page/types.js` describes the same shapes for the page's type checker.

use earfield_control::{PARAMETERS, to_json};
use earfield_engine::{OscMessage, Session};
use earfield_room::{BANDS_HZ, Material, Room as Preset, Surface};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::abx::Score;
use crate::bridge::{Bridge, Group};
use crate::library::Entry;
use crate::{Transport, TransportState};

/// Metres from the sweet spot: x front, y left, z up.
type Point = [f64; 3];

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Frame {
    Scene(Box<SceneFrame>),
    Live(Box<LiveFrame>),
    /// An OSC answer: its address, and then its arguments.
    Message(Vec<Value>),
}

impl Frame {
    pub fn of_message(message: &OscMessage) -> Self {
        let address = Value::from(message.addr.clone());
        Self::Message([address].into_iter().chain(arguments(message)).collect())
    }

    pub fn to_text(&self) -> String {
        serde_json::to_string(self).expect("every key is a string")
    }
}

/// Sent when it changes.
#[derive(Serialize)]
pub struct SceneFrame {
    /// The OSCQuery node of each key.
    settings: Map<String, Value>,
    speakers: Vec<Speaker>,
    /// The ID and the name of each programme of an ADM file.
    programmes: Vec<[String; 2]>,
    room: Room,
    snapshots: Vec<String>,
    recalled: String,
    bridge: Bridge,
    has_config: bool,
    /// Whether speakers have been moved or trimmed since the layout was loaded.
    is_rig_edited: bool,
    /// Whether the room's shape or surfaces differ from its preset's.
    is_room_edited: bool,
    has_unsaved_scene: bool,
    has_unsaved_profile: bool,
    can_undo: bool,
    can_redo: bool,
    #[serde(flatten)]
    surroundings: Surroundings,
}

/// The part of a [`SceneFrame`] that the session does not know.
#[derive(Serialize)]
pub struct Surroundings {
    pub files: Vec<Entry>,
    /// Whether the host can play a mix from among them.
    pub loads_mixes: bool,
    /// What is amiss, until it is mended.
    pub faults: Vec<String>,
    /// How often edited files have been read again, which may change the sound and no setting.
    pub rereads: u64,
}

#[derive(Serialize)]
struct Speaker {
    name: String,
    position: Point,
    gain_db: f64,
    delay_ms: f64,
    mute: bool,
    solo: bool,
    lfe: bool,
    group: Group,
}

#[derive(Serialize)]
struct Room {
    size: Point,
    origin: Point,
    walls: Vec<Wall>,
    /// Whether the floor and the ceiling reflect.
    level: [bool; 2],
    /// Where a measured room was listened from.
    measured: Option<Vec<Point>>,
    /// Whether that room's responses are binaural already, so that no HRTF set is heard.
    has_brirs: bool,
    order: u32,
    /// Frequencies, each with its reverb time.
    decay: [[f64; 2]; BANDS_HZ.len()],
}

/// It ends where the next starts.
#[derive(Serialize)]
struct Wall {
    from: [f64; 2],
    reflects: bool,
}

impl SceneFrame {
    pub fn of(session: &Session, surroundings: Surroundings) -> Self {
        let (scene, room) = (session.scene(), session.scene().room());
        let wall = |([x, y], material): ([f64; 2], Material)| Wall {
            from: [x - room.origin().x, y - room.origin().y],
            reflects: material.reflects(),
        };
        let speakers = scene.layout().speakers().iter().zip(scene.speakers());
        let speakers = speakers.map(|(given, now)| Speaker {
            name: given.name.clone(),
            position: now.position.to_array(),
            gain_db: now.gain_db,
            delay_ms: now.delay_ms,
            mute: now.mute,
            solo: now.solo,
            lfe: given.lfe,
            group: Group::of(given),
        });
        let programmes = session.master().into_iter().flat_map(|master| &master.programmes);
        let texts = |address| {
            let arguments = session.query(address).into_iter().flat_map(|answer| answer.args);
            arguments.filter_map(|argument| argument.string())
        };
        let [can_undo, can_redo] = session.can_undo_and_redo();
        Self {
            settings: PARAMETERS
                .iter()
                .filter_map(|p| Some((p.key.to_owned(), name_material(session, &p.address())?)))
                .collect(),
            speakers: speakers.collect(),
            programmes: programmes.map(|one| [one.id.clone(), one.name.clone()]).collect(),
            room: Room {
                size: room.size().to_array(),
                origin: room.origin().to_array(),
                walls: room.walls().into_iter().map(wall).collect(),
                level: [Surface::Floor, Surface::Ceiling].map(|s| room.material(s).reflects()),
                measured: scene
                    .measured()
                    .map(|room| room.positions().iter().map(|place| place.to_array()).collect()),
                has_brirs: scene.measured().is_some_and(|room| room.ambisonic_order().is_none())
                    && !scene.input().is_direct(),
                order: scene.options().order,
                decay: BANDS_HZ.map(|hz| [hz, room.decay_seconds(hz)]),
            },
            snapshots: texts("/snapshot/names").collect(),
            recalled: texts("/snapshot/recall").collect(),
            bridge: Bridge::of(session),
            has_config: session.has_config(),
            is_rig_edited: session.has_edited_speakers(),
            is_room_edited: Preset::preset(&session.room_preset()).is_some_and(|preset| {
                let shape = |one: &Preset| (one.size(), one.origin(), one.walls());
                shape(&preset) != shape(room)
                    || Surface::ALL.iter().any(|s| preset.material(*s) != room.material(*s))
            }),
            has_unsaved_scene: session.has_unsaved_scene(),
            has_unsaved_profile: session.has_unsaved_profile(),
            can_undo,
            can_redo,
            surroundings,
        }
    }
}

/// The OSCQuery node of a setting. A query gives a built-in room's materials as six absorptions,
/// and the page gets their names.
fn name_material(session: &Session, address: &str) -> Option<Value> {
    let mut node = session.describe(address)?;
    if node["VALUE"].is_null() && node["TYPE"] == "s" {
        let answer = session.query(address)?.args;
        let is_answer = |name: &&str| {
            let absorption = Material::named(name).map(|material| material.absorption());
            absorption.is_some_and(|all| answer == all.map(|one| (one as f32).into()))
        };
        if let Some(name) = Material::names().find(is_answer) {
            node["VALUE"] = [name].into();
        }
    }
    Some(node)
}

/// Sent twenty times a second.
#[derive(Serialize)]
pub struct LiveFrame {
    pub position: Vec<Value>,
    pub ypr: Vec<Value>,
    pub objects: Vec<Object>,
    /// As `/meters`.
    pub meters: Vec<Value>,
    /// The speakers' peaks in dB.
    pub speakers: Vec<i32>,
    /// As `/status`.
    pub status: Vec<Value>,
    /// How many came in the latest second.
    pub poses: u32,
    /// As `/loudness`.
    pub loudness: Vec<Value>,
    /// How far the level has yet to climb.
    pub held_db: f32,
    pub transport: Option<TransportFrame>,
    pub abx: Option<Score>,
}

#[derive(Serialize)]
pub struct TransportFrame {
    #[serde(flatten)]
    state: TransportState,
    /// The file's whole path, as the menu of mixes has it.
    path: Option<String>,
    #[serde(rename = "loop")]
    loop_range: Option<[f64; 2]>,
}

impl TransportFrame {
    pub fn of(transport: &dyn Transport) -> Self {
        let path = transport.path().map(|path| path.display().to_string());
        Self { state: transport.state(), path, loop_range: transport.loop_range() }
    }
}

#[derive(Serialize)]
pub struct Object {
    pub name: String,
    /// `None` for a bed or a sound field.
    pub position: Option<Point>,
    pub movable: bool,
    /// Counted from 0.
    pub inputs: Vec<usize>,
    pub solo: bool,
    pub gain_db: f64,
    pub spread: f64,
    pub mute: bool,
}

pub fn arguments(message: &OscMessage) -> Vec<Value> {
    message.args.iter().map(to_json).collect()
}
