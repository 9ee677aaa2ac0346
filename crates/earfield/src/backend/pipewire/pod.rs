//! PODs, the format of PipeWire's parameters, and the parameters that earfield reads and writes.
//!
//! A POD is the size of its body and its type, as two native 32-bit words, and then the body,
//! padded to 8 bytes. The numbers here are from the headers in `spa/utils` and `spa/param`.

const BOOL: u32 = 2;
const ID: u32 = 3;
const INT: u32 = 4;
const LONG: u32 = 5;
const FLOAT: u32 = 6;
const STRING: u32 = 8;
const ARRAY: u32 = 13;
const STRUCT: u32 = 14;
const OBJECT: u32 = 15;

/// The kinds of parameter.
pub const PROPS: u32 = 2;
const ENUM_FORMAT: u32 = 3;
pub const ROUTE: u32 = 13;
pub const LATENCY: u32 = 15;

const PROPS_OBJECT: u32 = 0x40002;
const FORMAT_OBJECT: u32 = 0x40003;
const LATENCY_OBJECT: u32 = 0x4000b;

pub const PROP_MUTE: u32 = 0x10004;
pub const PROP_CHANNEL_VOLUMES: u32 = 0x10008;
const PROP_PARAMS: u32 = 0x80001;

/// The directions of ports and streams.
pub const INPUT: u32 = 0;
pub const OUTPUT: u32 = 1;

/// A whole POD, aligned as the library needs.
pub struct Pod(Vec<u64>);

impl Pod {
    pub fn as_ptr(&self) -> *const u64 {
        self.0.as_ptr()
    }
}

fn pod(kind: u32, body: &[u8]) -> Vec<u8> {
    let mut bytes = words(&[body.len() as u32, kind]);
    bytes.extend(body);
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

fn word(kind: u32, value: u32) -> Vec<u8> {
    pod(kind, &value.to_ne_bytes())
}

fn array(kind: u32, values: &[u32]) -> Vec<u8> {
    pod(ARRAY, &[words(&[4, kind]), words(values)].concat())
}

fn object(kind: u32, parameter: u32, properties: &[(u32, Vec<u8>)]) -> Pod {
    let mut body = words(&[kind, parameter]);
    for (key, value) in properties {
        body.extend(words(&[*key, 0]).iter().chain(value));
    }
    Pod(pod(OBJECT, &body).as_chunks().0.iter().map(|word| u64::from_ne_bytes(*word)).collect())
}

/// A POD that was received.
#[derive(Clone, Copy)]
struct View<'a> {
    kind: u32,
    body: &'a [u8],
}

impl<'a> View<'a> {
    /// Takes the POD at the front of `bytes`.
    fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let (size, kind) = (read_word(bytes, 0)? as usize, read_word(bytes, 1)?);
        let body = bytes.get(8..)?.get(..size)?;
        *bytes = bytes.get(8 + size.next_multiple_of(8)..).unwrap_or_default();
        Some(Self { kind, body })
    }

    /// A property of an object.
    fn property(mut bytes: &'a [u8], wanted: u32) -> Option<Self> {
        let mut rest = Self::take(&mut bytes)?.of_kind(OBJECT)?.get(8..)?;
        loop {
            let key = read_word(rest, 0)?;
            rest = rest.get(8..)?;
            let value = Self::take(&mut rest)?;
            if key == wanted {
                return Some(value);
            }
        }
    }

    fn of_kind(self, kind: u32) -> Option<&'a [u8]> {
        (self.kind == kind).then_some(self.body)
    }

    fn word(self, kind: u32) -> Option<u32> {
        read_word(self.of_kind(kind)?, 0)
    }

    fn text(self) -> Option<&'a str> {
        str::from_utf8(self.of_kind(STRING)?.strip_suffix(&[0])?).ok()
    }
}

fn read_word(bytes: &[u8], index: usize) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.get(4 * index..)?.first_chunk()?))
}

/// Planar 32-bit floats with these channel positions, at whatever rate the graph has.
pub fn audio_format(positions: &[u32]) -> Pod {
    const PLANAR_F32: u32 = 0x206;
    let (audio, raw) = ((1, word(ID, 1)), (2, word(ID, 1)));
    let (format, channels) = (word(ID, PLANAR_F32), word(INT, positions.len() as u32));
    let properties =
        [audio, raw, (0x10001, format), (0x10004, channels), (0x10005, array(ID, positions))];
    object(FORMAT_OBJECT, ENUM_FORMAT, &properties)
}

/// Stops a player's own converter from spreading stereo over a surround sink.
pub fn no_upmix() -> Pod {
    let params = [pod(STRING, b"channelmix.upmix\0"), word(BOOL, 0)].concat();
    object(PROPS_OBJECT, PROPS, &[(PROP_PARAMS, pod(STRUCT, &params))])
}

/// A node's volume as the desktop sets it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Volume {
    /// That of its loudest channel, as a factor.
    pub gain: f32,
    pub is_muted: bool,
}

impl Volume {
    pub fn read(props: &[u8]) -> Option<Self> {
        let gains = View::property(props, PROP_CHANNEL_VOLUMES)?.of_kind(ARRAY)?.get(8..)?;
        let gains = gains.as_chunks().0.iter().map(|gain| f32::from_ne_bytes(*gain));
        let is_muted = View::property(props, PROP_MUTE)?.word(BOOL)? != 0;
        Some(Self { gain: gains.reduce(f32::max)?, is_muted })
    }
}

/// A range of latencies, each the sum of so many quanta, frames and nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Latency {
    quanta: [f32; 2],
    frames: [u32; 2],
    nanoseconds: [u64; 2],
}

impl Latency {
    /// With its direction: [`INPUT`] for the way on to the device.
    pub fn read(bytes: &[u8]) -> Option<(u32, Self)> {
        let word = |key, kind| View::property(bytes, key).and_then(|value| value.word(kind));
        let long = |key| {
            let body = View::property(bytes, key)?.of_kind(LONG)?;
            Some(u64::from_ne_bytes(*body.first_chunk()?))
        };
        let latency = Self {
            quanta: [2, 3].map(|key| f32::from_bits(word(key, FLOAT).unwrap_or(0))),
            frames: [4, 5].map(|key| word(key, INT).unwrap_or(0)),
            nanoseconds: [6, 7].map(|key| long(key).unwrap_or(0)),
        };
        Some((word(1, ID)?, latency))
    }

    pub fn plus(self, frames: u32) -> Self {
        Self { frames: self.frames.map(|own| own.saturating_add(frames)), ..self }
    }

    pub fn to_pod(self, direction: u32) -> Pod {
        let values = [
            [word(ID, direction)].as_slice(),
            &self.quanta.map(|quanta| word(FLOAT, quanta.to_bits())),
            &self.frames.map(|frames| word(INT, frames)),
            &self.nanoseconds.map(|nanoseconds| pod(LONG, &nanoseconds.to_ne_bytes())),
        ]
        .concat();
        object(LATENCY_OBJECT, LATENCY, &(1..).zip(values).collect::<Vec<_>>())
    }
}

/// The socket that one of a sound card's outputs plays through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Route {
    /// As a node's `card.profile.device` names it.
    pub card_device: u32,
    pub is_headphones: bool,
}

impl Route {
    /// `None` for an input's route.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        View::property(bytes, 2)?.word(ID).filter(|direction| *direction == OUTPUT)?;
        // The info is a count, and then keys and values in turn.
        let mut info =
            View::property(bytes, 8).and_then(|info| info.of_kind(STRUCT)).unwrap_or(&[]);
        let texts = std::iter::from_fn(|| View::take(&mut info)).filter_map(View::text);
        let kind = texts.skip_while(|text| *text != "port.type").nth(1);
        let card_device = View::property(bytes, 3)?.word(INT)?;
        Some(Self { card_device, is_headphones: matches!(kind, Some("headphones" | "headset")) })
    }
}
