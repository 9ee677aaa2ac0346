//! Plain HTTP, so that a test can send any header.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

#[derive(Debug)]
pub struct Answer {
    pub code: u16,
    pub head: String,
    pub body: String,
}

impl Answer {
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

/// `line` is a method and a path. `Host` is the server's own unless it is among the headers.
pub fn http(port: u16, line: &str, headers: &[&str]) -> Answer {
    request(port, line, headers, &[])
}

/// The same, with a body.
pub fn upload(port: u16, line: &str, headers: &[&str], body: &[u8]) -> Answer {
    request(port, line, &[headers, &[&format!("Content-Length: {}", body.len())]].concat(), body)
}

fn request(port: u16, line: &str, headers: &[&str], body: &[u8]) -> Answer {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(super::PATIENCE)).unwrap();
    let host = format!("Host: 127.0.0.1:{port}");
    let own = (!headers.iter().any(|header| header.starts_with("Host"))).then_some(&*host);
    let headers: String = headers.iter().chain(&own).map(|h| format!("{h}\r\n")).collect();
    stream.write_all(format!("{line} HTTP/1.1\r\n{headers}\r\n").as_bytes()).unwrap();
    stream.write_all(body).unwrap();
    let (mut reader, mut head, mut body) = (BufReader::new(stream), String::new(), String::new());
    while reader.read_line(&mut head).unwrap() > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("Content-Length:"));
    let length = length.map_or(0, |length| length.trim().parse().unwrap());
    reader.take(length).read_to_string(&mut body).unwrap();
    Answer { code: head[9..12].parse().unwrap(), head, body }
}
