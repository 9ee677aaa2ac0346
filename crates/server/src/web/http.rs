//! As much of HTTP as the page and OSCQuery need: one request a connection, and a body only for
//! an upload.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

use super::PATIENCE;

const MAX_HEAD_BYTES: usize = 16 << 10;

/// How long the rest of a refused upload is read and dropped, so that its sender sees the refusal.
const LINGER: Duration = Duration::from_secs(2);

/// The page may load nothing from elsewhere, and no other site may frame it.
const ALWAYS: &str = "Cache-Control: no-store\r\nConnection: close\r\nVary: Accept\r\n\
    X-Content-Type-Options: nosniff\r\nReferrer-Policy: same-origin\r\n\
    Content-Security-Policy: default-src 'self'; img-src data:; frame-ancestors 'none'\r\n";

pub struct Request {
    pub method: String,
    /// Without its escapes.
    pub path: String,
    pub query: Vec<String>,
    headers: Vec<(String, String)>,
    /// As much of the body as came with the head.
    pub body_start: Vec<u8>,
}

impl Request {
    pub fn read(stream: &mut TcpStream) -> Result<Self, Response> {
        let (mut bytes, mut length) = (vec![0; MAX_HEAD_BYTES], 0);
        let deadline = Instant::now() + PATIENCE;
        let too_large =
            || Response::text("431 Request Header Fields Too Large", "the request is too large");
        while length < bytes.len() {
            let left = deadline.saturating_duration_since(Instant::now());
            match stream
                .set_read_timeout(Some(left))
                .and_then(|()| stream.read(&mut bytes[length..]))
            {
                Ok(count) if count > 0 => length += count,
                _ => return Err(Response::text("408 Request Timeout", "no whole request came")),
            }
            let mut headers = [httparse::EMPTY_HEADER; 64];
            let mut head = httparse::Request::new(&mut headers);
            match head.parse(&bytes[..length]) {
                Ok(httparse::Status::Complete(end)) => {
                    return Ok(Self::of(&head, &bytes[end..length]));
                }
                Ok(_) => {}
                Err(httparse::Error::TooManyHeaders) => return Err(too_large()),
                Err(cause) => {
                    return Err(Response::text("400 Bad Request", format!("not HTTP: {cause}")));
                }
            }
        }
        Err(too_large())
    }

    fn of(head: &httparse::Request, body_start: &[u8]) -> Self {
        let target = head.path.unwrap_or("/");
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let own = |h: &httparse::Header| (h.name.into(), String::from_utf8_lossy(h.value).into());
        Self {
            method: head.method.unwrap_or_default().into(),
            path: percent_encoding::percent_decode_str(path).decode_utf8_lossy().into(),
            query: query.split('&').filter(|part| !part.is_empty()).map(String::from).collect(),
            headers: head.headers.iter().map(own).collect(),
            body_start: body_start.into(),
        }
    }

    /// The value of a part of the query, without its escapes.
    pub fn parameter(&self, name: &str) -> Option<String> {
        let value =
            self.query.iter().find_map(|part| part.strip_prefix(name)?.strip_prefix('='))?;
        Some(percent_encoding::percent_decode_str(value).decode_utf8_lossy().into())
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }
}

pub struct Response {
    status: &'static str,
    headers: String,
    body: String,
}

impl Response {
    pub fn ok(kind: &str, body: impl Into<String>) -> Self {
        let headers = format!("Content-Type: {kind}; charset=utf-8\r\n");
        Self { status: "200 OK", headers, body: body.into() }
    }

    pub fn text(status: &'static str, words: impl Into<String>) -> Self {
        Self { status, ..Self::ok("text/plain", words) }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }

    pub fn send(self, stream: &mut TcpStream, head_only: bool) -> std::io::Result<()> {
        let Self { status, headers, body } = self;
        let (length, body) = (body.len(), if head_only { "" } else { &body });
        let all =
            format!("HTTP/1.1 {status}\r\n{ALWAYS}{headers}Content-Length: {length}\r\n\r\n{body}");
        stream.write_all(all.as_bytes())?;
        stream.shutdown(Shutdown::Write)?;
        // Closing with bytes unread resets the connection, and the client could lose the answer.
        stream.set_read_timeout(Some(Duration::from_millis(200)))?;
        let (mut unread, deadline) = (vec![0; 4 * MAX_HEAD_BYTES], Instant::now() + LINGER);
        while stream.read(&mut unread)? > 0 && Instant::now() < deadline {}
        Ok(())
    }
}
