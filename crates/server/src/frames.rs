//! What the page is sent. `page/types.js` describes the same shapes for the page's type checker.

use earfield_control::{PARAMETERS, to_json};
use earfield_engine::{OscMessage, Session};
use earfield_room::{BANDS_HZ, Material, Surface};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::TransportState;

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
    files: Vec<String>,
    has_config: bool,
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
    pub fn of(session: &Session) -> Self {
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
        });
        let programmes = session.master().into_iter().flat_map(|master| &master.programmes);
        let texts = |address| {
            let arguments = session.query(address).into_iter().flat_map(|answer| answer.args);
            arguments.filter_map(|argument| argument.string())
        };
        Self {
            settings: PARAMETERS
                .iter()
                .filter_map(|p| Some((p.key.to_owned(), session.describe(&p.address())?)))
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
                order: scene.options().order,
                decay: BANDS_HZ.map(|hz| [hz, room.decay_seconds(hz)]),
            },
            snapshots: texts("/snapshot/names").collect(),
            recalled: texts("/snapshot/recall").collect(),
            files: session.files_to_load(),
            has_config: session.has_config(),
        }
    }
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
    pub transport: Option<TransportState>,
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
