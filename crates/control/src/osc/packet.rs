//! UDP packets to messages.

use rosc::{OscMessage, OscPacket, OscType};
use std::time::{Duration, SystemTime};

use crate::Error;

const MAX_DEPTH: usize = 16;
const MAX_ADDRESS_BYTES: usize = 512;
const OPENTRACK_BYTES: usize = 48;
const KNOWN_TAGS: &[u8] = b"ifsbhtdScrmTFNI";

/// From 1900, where OSC counts from, to 1970.
const EPOCH_SECONDS: u32 = 2_208_988_800;

/// A message, and when its bundle says that it is due.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timed {
    /// `None` for at once.
    pub due: Option<SystemTime>,
    /// The message.
    pub message: OscMessage,
}

/// The messages of an OSC packet, in order. A packet that is cut short or past a limit gives none.
pub fn decode(packet: &[u8]) -> Result<Vec<Timed>, Error> {
    let mut messages = Vec::new();
    unpack(packet, None, 0, &mut messages)?;
    Ok(messages)
}

/// OpenTrack's packet of six doubles, as the `/opentrack` message that means the same.
pub fn decode_opentrack(packet: &[u8]) -> Result<OscMessage, Error> {
    if packet.len() != OPENTRACK_BYTES {
        return Err(Error::new(format_args!(
            "an OpenTrack packet has 48 bytes, not {}",
            packet.len()
        )));
    }
    let is_typed = |timed: &Timed| !matches!(timed.message.args[..], [] | [OscType::Blob(_)]);
    if packet.starts_with(b"#bundle\0") || decode(packet).is_ok_and(|all| all.iter().any(is_typed))
    {
        return Err(Error::new("OSC has come to OpenTrack's port")
            .with_help("send it to the port of --osc"));
    }
    let numbers =
        packet.as_chunks().0.iter().map(|bytes| OscType::Double(f64::from_le_bytes(*bytes)));
    Ok(super::message("/opentrack", numbers.collect()))
}

/// Bundles are walked here, because `rosc` has no limit on their depth and drops the faulty end of
/// one without a word.
fn unpack(
    packet: &[u8],
    due: Option<SystemTime>,
    depth: usize,
    messages: &mut Vec<Timed>,
) -> Result<(), Error> {
    let Some(bundle) = packet.strip_prefix(b"#bundle\0") else {
        messages.push(Timed { due, message: message(packet)? });
        return Ok(());
    };
    if depth == MAX_DEPTH {
        return Err(Error::new(format_args!("bundles are nested past the limit of {MAX_DEPTH}")));
    }
    let short = || Error::new("the bundle is cut short");
    let (tag, mut elements) = bundle.split_first_chunk().ok_or_else(short)?;
    let tag = u64::from_be_bytes(*tag);
    let since_1970 = ((tag >> 32) as u32).checked_sub(EPOCH_SECONDS);
    let nanos = (((tag & 0xffff_ffff) * 1_000_000_000) >> 32) as u32;
    let due = due.max(since_1970.map(|s| SystemTime::UNIX_EPOCH + Duration::new(s.into(), nanos)));
    while !elements.is_empty() {
        let (size, rest) = elements.split_first_chunk().ok_or_else(short)?;
        let element;
        (element, elements) =
            rest.split_at_checked(u32::from_be_bytes(*size) as usize).ok_or_else(short)?;
        unpack(element, due, depth + 1, messages)?;
    }
    Ok(())
}

/// A message whose arguments are of no known type gets them as one blob, which no address takes. So
/// it is refused by itself, as OSC 1.0 asks, and the rest of its bundle is carried out.
fn message(packet: &[u8]) -> Result<OscMessage, Error> {
    let malformed = || {
        let error = Error::new("the packet is cut short, or is not OSC");
        match packet.len() {
            OPENTRACK_BYTES => error.with_help("OpenTrack's packets go to the port of --opentrack"),
            _ => error,
        }
    };
    if !packet.starts_with(b"/") || !packet.len().is_multiple_of(4) {
        return Err(malformed());
    }
    let (address, rest) = split_string(packet).ok_or_else(malformed)?;
    if address.len() > MAX_ADDRESS_BYTES {
        return Err(Error::new(format_args!(
            "an address is past the limit of {MAX_ADDRESS_BYTES} bytes"
        )));
    }
    let address = std::str::from_utf8(address).map_err(|_| malformed())?;
    let untyped = || super::message(address, vec![OscType::Blob(rest.into())]);
    let tags = match split_string(rest) {
        Some(([b',', tags @ ..], _)) => tags,
        // Old senders leave the type tags out.
        _ if rest.is_empty() => return Ok(super::message(address, Vec::new())),
        _ if rest.starts_with(b",") => return Err(malformed()),
        _ => return Ok(untyped()),
    };
    // No address takes an array, and thousands of nested ones would overflow the stack.
    if tags.contains(&b'[') {
        return Err(Error::new("arrays are not taken: send their items as plain arguments"));
    }
    if !tags.iter().all(|tag| KNOWN_TAGS.contains(tag)) {
        return Ok(untyped());
    }
    // A symbol is a string by another tag, which `rosc` does not know.
    let mut plain = packet.to_vec();
    for tag in &mut plain[packet.len() - rest.len() + 1..][..tags.len()] {
        if *tag == b'S' {
            *tag = b's';
        }
    }
    match rosc::decoder::decode_udp(&plain) {
        Ok((_, OscPacket::Message(message))) => Ok(message),
        _ => Err(malformed()),
    }
}

/// The OSC string at the start of some bytes, and what follows its padding.
fn split_string(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let length = bytes.iter().position(|&byte| byte == 0)?;
    Some((&bytes[..length], bytes.get((length + 1).next_multiple_of(4)..)?))
}
