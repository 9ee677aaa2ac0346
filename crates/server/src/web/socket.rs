//! One WebSocket: binary OSC and OSCQuery's commands, and two more commands for the page.

use crossbeam_channel::{Receiver, TryRecvError};
use earfield_control::{Error, decode};
use rosc::{OscMessage, OscType};
use serde_json::Value;
use std::io::{ErrorKind, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;
use tungstenite::protocol::{Role, WebSocketConfig};
use tungstenite::{Message, WebSocket};

use super::http::Response;
use super::{Call, GuestId, Site};

const MAX_SOCKETS: usize = 16;
const MAX_MESSAGE_BYTES: usize = 64 << 10;

/// A new layout changes up to 1536 values at once.
const MAX_UNSENT: usize = 4096;

/// How long a read waits before the thread looks for something to send.
const POLL: Duration = Duration::from_millis(10);

impl Site {
    pub(super) fn converse(
        &self,
        mut stream: TcpStream,
        key: &str,
        id: GuestId,
    ) -> std::io::Result<()> {
        let seat = self.sockets.clone();
        if Arc::strong_count(&seat) > MAX_SOCKETS + 1 {
            drop(seat);
            let why = format!("there are {MAX_SOCKETS} WebSockets already, which is the limit");
            return Response::text("503 Service Unavailable", why).send(&mut stream, false);
        }
        let accept = tungstenite::handshake::derive_accept_key(key.as_bytes());
        let head = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade";
        stream.write_all(format!("{head}\r\nSec-WebSocket-Accept: {accept}\r\n\r\n").as_bytes())?;
        stream.set_read_timeout(Some(POLL))?;
        let config = WebSocketConfig::default()
            .read_buffer_size(4096)
            .max_message_size(Some(MAX_MESSAGE_BYTES))
            .max_frame_size(Some(MAX_MESSAGE_BYTES));
        let (sender, unsent) = crossbeam_channel::bounded(MAX_UNSENT);
        let _ = self.calls.send(Call::Join(id, sender));
        self.relay(WebSocket::from_raw_socket(stream, Role::Server, Some(config)), &unsent, id);
        let _ = self.calls.send(Call::Leave(id));
        Ok(())
    }

    /// Returns when either side has gone, or the client has stalled or broken a rule.
    fn relay(
        &self,
        mut socket: WebSocket<TcpStream>,
        unsent: &Receiver<Message>,
        id: GuestId,
    ) -> Option<()> {
        loop {
            match socket.read() {
                Ok(Message::Binary(bytes)) => {
                    self.calls.send(Call::Packet(id, decode(&bytes))).ok()?
                }
                Ok(Message::Text(text)) => {
                    let call =
                        command(&text, id).unwrap_or_else(|error| Call::Packet(id, Err(error)));
                    self.calls.send(call).ok()?
                }
                Ok(_) => {}
                Err(tungstenite::Error::Io(cause))
                    if matches!(
                        cause.kind(),
                        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                    ) => {}
                Err(_) => return None,
            }
            loop {
                match unsent.try_recv() {
                    Ok(message) => socket.send(message).ok()?,
                    Err(TryRecvError::Empty) => break,
                    Err(TryRecvError::Disconnected) => return None,
                }
            }
        }
    }
}

fn command(text: &str, id: GuestId) -> Result<Call, Error> {
    let json: Value = serde_json::from_str(text)
        .map_err(|cause| Error::new(format_args!("a command is JSON: {cause}")))?;
    let argument = |value: &Value| match value {
        Value::String(text) => OscType::String(text.clone()),
        Value::Bool(on) => OscType::Bool(*on),
        _ => value.as_f64().map_or(OscType::Nil, OscType::Double),
    };
    match (json["COMMAND"].as_str(), &json["DATA"]) {
        (Some("LISTEN"), Value::String(path)) => Ok(Call::Listen(id, path.clone(), true)),
        (Some("IGNORE"), Value::String(path)) => Ok(Call::Listen(id, path.clone(), false)),
        (Some("PAGE"), _) => Ok(Call::Page(id)),
        (Some("SEND"), Value::Array(all)) if all.first().is_some_and(Value::is_string) => {
            let addr = all[0].as_str().unwrap_or_default().into();
            let message = OscMessage { addr, args: all[1..].iter().map(argument).collect() };
            // By way of a packet, so that it meets the same limits as any other.
            let bytes = rosc::encoder::encode(&rosc::OscPacket::Message(message));
            Ok(Call::Packet(id, decode(&bytes.map_err(Error::new)?)))
        }
        _ => Err(Error::new("a COMMAND is LISTEN or IGNORE, with an address as its DATA")),
    }
}
