//! What a request is answered with.

use crossbeam_channel::Sender;
use serde_json::{Value, json};
use std::net::TcpStream;

use super::http::{Request, Response};
use super::{Call, GuestId, PATIENCE, Site, upload};

macro_rules! embedded {
    ($($name:literal),*) => {
        &[$((concat!("/page/", $name), include_str!(concat!("../../page/", $name)))),*]
    };
}

const PAGE: &str = include_str!("../../page/index.html");
#[rustfmt::skip]
const FILES: &[(&str, &str)] = embedded![
    "style.css", "room.css", "abx.js", "bridge.js", "camera.js", "chosen.js", "controls.js", "dom.js",
    "figures.js", "files.js", "geometry.js", "gestures.js", "keys.js", "link.js", "main.js",
    "messages.js", "meter.js", "monitor.js", "paths.js", "plots.js", "settings.js", "setup.js",
    "status.js", "transport.js", "view.js", "volume.js", "walls.js"
];

const WRITE_ONLY: u8 = 2;

const ATTRIBUTES: [&str; 8] =
    ["FULL_PATH", "CONTENTS", "TYPE", "ACCESS", "VALUE", "RANGE", "UNIT", "DESCRIPTION"];

impl Site {
    pub(super) fn attend(&self, mut stream: TcpStream, id: GuestId) -> std::io::Result<()> {
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        let request = match Request::read(&mut stream) {
            Ok(request) => request,
            Err(refusal) => return refusal.send(&mut stream, false),
        };
        let response = match self.gate.admit(&request, stream.local_addr()?.ip()) {
            Err(refusal) => refusal,
            Ok(()) if request.method == "POST" && request.path == "/page/upload" => {
                let stored = match &self.uploads {
                    Some(folder) => upload::store(&request, &mut stream, folder),
                    None => Err(Response::text("403 Forbidden", "there is no folder for uploads")),
                };
                stored.unwrap_or_else(|refusal| refusal)
            }
            Ok(()) if request.method != "GET" && request.method != "HEAD" => {
                let why = "values are set by OSC, over UDP or the WebSocket";
                Response::text("405 Method Not Allowed", why).with("Allow", "GET, HEAD")
            }
            Ok(()) => match request.header("Sec-WebSocket-Key") {
                Some(key) => return self.converse(stream, key, id),
                None => self.answer(&request).unwrap_or_else(|refusal| refusal),
            },
        };
        response.send(&mut stream, request.method == "HEAD")
    }

    fn answer(&self, request: &Request) -> Result<Response, Response> {
        let attribute = request.query.iter().map(String::as_str).find(|part| !part.contains('='));
        let takes_html = request.header("Accept").is_some_and(|all| all.contains("text/html"));
        let json = |value: Value| Ok(Response::ok("application/json", value.to_string()));
        if let Some((name, text)) = FILES.iter().find(|(name, _)| *name == request.path) {
            let kind = if name.ends_with(".css") { "text/css" } else { "text/javascript" };
            return Ok(Response::ok(kind, *text));
        }
        match (request.path.as_str(), attribute) {
            ("/", None) if takes_html => Ok(self.gate.remember(Response::ok("text/html", PAGE))),
            ("/page/scene.toml", _) => Ok(Response::ok("application/toml", self.ask(Call::Toml)?)),
            ("/page/response", _) => json(self.response(request)?),
            (_, Some("HOST_INFO")) => json(self.host_info()),
            (_, Some(name)) if !ATTRIBUTES.contains(&name) => {
                let why = format!("the attributes are HOST_INFO, {}", ATTRIBUTES.join(", "));
                Err(Response::text("400 Bad Request", why))
            }
            (path, _) => {
                let node = self.ask(|answer| Call::Describe(path.into(), answer))?;
                let node = node
                    .ok_or_else(|| Response::text("404 Not Found", "there is no such address"))?;
                match attribute.map(|name| (name, &node[name])) {
                    None => json(node),
                    // No value can be read here, which differs from one that is not set.
                    Some(("VALUE", _)) if node["ACCESS"] == WRITE_ONLY => {
                        Ok(Response::text("204 No Content", ""))
                    }
                    Some((_, Value::Null)) => json(json!({})),
                    Some((name, value)) => json(json!({ name: value })),
                }
            }
        }
    }

    /// The curves of the page's plots, for the speaker that is asked for by its number.
    fn response(&self, request: &Request) -> Result<Value, Response> {
        let number = request.parameter("speaker").and_then(|number| number.parse::<usize>().ok());
        let speaker = number.and_then(|number| number.checked_sub(1));
        let speaker =
            speaker.ok_or_else(|| Response::text("400 Bad Request", "speakers count from 1"))?;
        let _alone = self.plotting.lock();
        let probe = self.ask(Call::Probe)?;
        let probe = probe
            .ok_or_else(|| Response::text("503 Service Unavailable", "no sound is rendered yet"))?;
        let ears = probe.speaker(speaker);
        let ears = ears.map_err(|error| Response::text("404 Not Found", error.to_string()))?;
        Ok(json!({"hz": probe.frequencies_hz(), "ears": ears, "headphones": probe.headphones()}))
    }

    fn ask<T>(&self, call: impl FnOnce(Sender<T>) -> Call) -> Result<T, Response> {
        let (sender, answer) = crossbeam_channel::bounded(1);
        let sent = self.calls.send_timeout(call(sender), PATIENCE).ok();
        sent.and_then(|()| answer.recv_timeout(PATIENCE).ok())
            .ok_or_else(|| Response::text("503 Service Unavailable", "earfield is busy"))
    }

    fn host_info(&self) -> Value {
        let mut info = json!({
            "NAME": "earfield",
            "OSC_PORT": self.osc.port(),
            "OSC_TRANSPORT": "UDP",
            "EXTENSIONS": {
                "ACCESS": true, "VALUE": true, "RANGE": true, "UNIT": true, "DESCRIPTION": true,
                "LISTEN": true, "PATH_CHANGED": true,
            },
        });
        if !self.osc.ip().is_unspecified() {
            info["OSC_IP"] = json!(self.osc.ip().to_string());
        }
        info
    }
}
