//! What a project stores: a line with a format version, a length and a CRC-32, and then a config
//! with one table more.
//!
//! ```text
//! earfield-state 1 412 5d0f9c21
//! version = 1
//! [room]
//! preset = "hall"
//! [plugin]
//! speakers = "0x2d63f"
//! ```
//!
//! Text that is cut short or has a wrong digit can still be a valid config, hence the checksum.

use earfield_engine::Error;
use std::io::{BufRead, BufReader, Read};
use toml_edit::{Array, DocumentMut, Item, Table, value};

use crate::arrangement::Arrangement;
use crate::parameters::{Param, SNAPSHOT_SLOTS};

const MAGIC: &str = "earfield-state";
const VERSION: u32 = 1;
const MOST_MIB: usize = 16;
const PLUGIN: &str = "plugin";

/// A state whose checksum is right.
#[derive(Clone)]
pub struct Sealed {
    version: u32,
    text: String,
}

pub struct State {
    /// The config, without what the parameters Room and Snapshot lay over it.
    pub scene: DocumentMut,
    /// The bus that the scene was on.
    pub arrangement: Arrangement,
    /// Plain values.
    pub values: Vec<(Param, f64)>,
    /// The name in each slot of the parameter Snapshot.
    pub slots: Vec<String>,
    /// The port to ask for first, so that a tracker finds the same instance again.
    pub port: Option<u16>,
}

/// The state that has this text.
pub fn seal(text: &str) -> Vec<u8> {
    Sealed { version: VERSION, text: text.into() }.to_bytes()
}

impl Sealed {
    /// Reads one state, and ignores whatever follows it in the stream.
    pub fn read(stream: impl Read) -> Result<Self, Error> {
        let damaged = |why: &str| Error::new(format_args!("the saved state is damaged: {why}"));
        let (mut stream, mut line) = (BufReader::new(stream), String::new());
        let header = stream.by_ref().take(64).read_line(&mut line).ok().and_then(|_| {
            let mut words = line.strip_suffix('\n')?.strip_prefix(MAGIC)?.split(' ').skip(1);
            let (version, length) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
            Some((version, length))
        });
        let (version, length): (u32, usize) =
            header.ok_or_else(|| damaged("it does not start as earfield's do"))?;
        if length > MOST_MIB << 20 {
            return Err(damaged(&format!("it claims more than {MOST_MIB} MiB")));
        }
        let mut bytes = vec![0; length];
        stream.read_exact(&mut bytes).map_err(|_| damaged("it is cut short"))?;
        let sealed = String::from_utf8(bytes).ok().map(|text| Self { version, text });
        sealed.filter(|it| it.header() == line).ok_or_else(|| damaged("its checksum is wrong"))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        (self.header() + &self.text).into_bytes()
    }

    /// The checksum covers the version too, so that damage is never taken for a later format.
    fn header(&self) -> String {
        let start = format!("{MAGIC} {} {}", self.version, self.text.len());
        let checksum = crc32fast::hash([&*start, &self.text].concat().as_bytes());
        format!("{start} {checksum:08x}\n")
    }

    pub fn open(&self) -> Result<State, Error> {
        if self.version != VERSION {
            let error = format!("the saved state has format version {}", self.version);
            return Err(Error::new(error).with_help("it needs a newer earfield"));
        }
        let unreadable = || Error::new("the saved state's settings cannot be read");
        let mut scene: DocumentMut = self.text.parse().map_err(|_| unreadable())?;
        let table = scene.remove(PLUGIN).ok_or_else(unreadable)?;
        State::of(scene, &table).ok_or_else(unreadable)
    }
}

impl State {
    fn of(scene: DocumentMut, table: &Item) -> Option<Self> {
        let speakers = table.get("speakers")?.as_str()?.strip_prefix("0x")?;
        let arrangement = Arrangement {
            speakers: u64::from_str_radix(speakers, 16).ok().filter(|bits| *bits != 0)?,
            host_counts: table.get("host_counts")?.as_bool()?,
        };
        let read = |param: Param| {
            let number = table.get("parameters")?.get(key(param))?.as_float()?;
            // The page can place the listener beyond the range of a parameter.
            let is_pose = Param::POSITION.contains(&param) || Param::YPR.contains(&param);
            let is_step = param.steps() == 0 || number.fract() == 0.0;
            let fits = if is_pose { number.is_finite() } else { param.range().contains(&number) };
            (fits && is_step).then_some((param, number))
        };
        let saved = Param::ALL.into_iter().filter(|param| param.is_saved());
        let slots = table.get("snapshots")?.as_array().filter(|all| all.len() <= SNAPSHOT_SLOTS)?;
        Some(Self {
            scene,
            arrangement,
            values: saved.map(read).collect::<Option<_>>()?,
            slots: slots.iter().map(|name| name.as_str().map(Into::into)).collect::<Option<_>>()?,
            port: table.get("port").and_then(|port| port.as_integer()?.try_into().ok()),
        })
    }

    pub fn value(&self, param: Param) -> f64 {
        self.values.iter().find(|(own, _)| *own == param).map_or(0.0, |(_, value)| *value)
    }

    pub fn seal(&self) -> Sealed {
        let (mut table, mut parameters) = (Table::new(), Table::new());
        table["speakers"] = value(format!("{:#x}", self.arrangement.speakers));
        table["host_counts"] = value(self.arrangement.host_counts);
        table["snapshots"] = value(self.slots.iter().collect::<Array>());
        if let Some(port) = self.port {
            table["port"] = value(i64::from(port));
        }
        for &(param, number) in &self.values {
            parameters[&key(param)] = value(number);
        }
        table["parameters"] = parameters.into();
        let mut own = DocumentMut::new();
        own[PLUGIN] = table.into();
        Sealed { version: VERSION, text: format!("{}\n{own}", self.scene.to_string().trim_end()) }
    }
}

fn key(param: Param) -> String {
    param.title().to_lowercase()
}
