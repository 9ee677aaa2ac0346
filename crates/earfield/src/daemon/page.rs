//! Answering the web port's calls, and what the page is shown. `page/types.js` has the shapes.

use crossbeam_channel::Receiver;
use earfield_control::{PARAMETERS, to_json};
use earfield_layout::Vec3;
use earfield_room::{BANDS_HZ, Material, Surface};
use rosc::OscMessage;
use serde_json::{Map, Value, json};
use std::time::{Duration, Instant};

use super::Daemon;
use super::clients::Peer;
use super::sockets::Packet;
use crate::web::Call;

#[derive(Default)]
pub struct Page {
    pub calls: Option<Receiver<Call>>,
    /// Whether the scene may differ from the one last shown.
    pub is_stale: bool,
    shown: String,
    /// The speakers' names and the number of objects, which decide what addresses there are.
    paths: (Vec<String>, usize),
}

impl Daemon {
    /// Takes the calls that wait, for so long that a flood of them cannot hold up poses and chores.
    pub(super) fn answer_calls(&mut self) {
        let deadline = Instant::now() + Duration::from_millis(2);
        while let Some(call) = self.page.calls.as_ref().and_then(|calls| calls.try_recv().ok()) {
            let guests = &mut self.clients.guests;
            match call {
                Call::Describe(path, answer) => drop(answer.try_send(self.session.describe(&path))),
                Call::Toml(answer) => drop(answer.try_send(self.session.to_toml())),
                Call::Join(id, unsent) => guests.join(id, unsent),
                Call::Leave(id) => guests.leave(id),
                Call::Listen(id, address, wanted) => guests.listen(id, address, wanted),
                Call::Page(id) => {
                    guests.make_page(id);
                    (self.page.is_stale, self.page.shown) = (true, String::new());
                }
                Call::Packet(id, messages) => self.unpack(Packet::of(messages, Peer::Web(id))),
            }
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    pub(super) fn show_page(&mut self) {
        let scene = self.session.scene();
        let names = scene.layout().speakers().iter().map(|speaker| &speaker.name);
        if !names.clone().eq(&self.page.paths.0) || scene.objects().len() != self.page.paths.1 {
            self.page.paths = (names.cloned().collect(), scene.objects().len());
            self.clients.guests.announce_paths();
        }
        if !self.clients.guests.has_pages() {
            return;
        }
        if std::mem::take(&mut self.page.is_stale) {
            let frame = json!({ "scene": self.scene_frame() }).to_string();
            if frame != self.page.shown {
                self.clients.guests.show(&frame);
                self.page.shown = frame;
            }
        }
        let frame = json!({ "live": self.live_frame() }).to_string();
        self.clients.guests.show(&frame);
    }

    fn values(&self, address: &str) -> Value {
        self.session.query(address).map_or(json!([]), arguments)
    }

    fn scene_frame(&self) -> Value {
        let (session, scene) = (&self.session, self.session.scene());
        let room = scene.room();
        let wall = |([x, y], material): ([f64; 2], Material)| json!({"from": [x - room.origin().x, y - room.origin().y], "reflects": material.reflects()});
        let level = [Surface::Floor, Surface::Ceiling].map(|s| room.material(s).reflects());
        let measured = scene.measured().map(|room| room.positions());
        let settings = PARAMETERS
            .iter()
            .filter_map(|p| Some((p.key.to_owned(), session.describe(&p.address())?)));
        let speakers = scene.layout().speakers().iter().zip(scene.speakers()).map(|(was, is)| {
            json!({
                "name": was.name, "position": is.position.to_array(), "gain_db": is.gain_db,
                "delay_ms": is.delay_ms, "mute": is.mute, "solo": is.solo, "lfe": was.lfe,
            })
        });
        json!({
            "settings": settings.collect::<Map<_, _>>(),
            "speakers": speakers.collect::<Value>(),
            "room": {
                "size": room.size().to_array(),
                "origin": room.origin().to_array(),
                "walls": room.walls().into_iter().map(wall).collect::<Value>(),
                "level": level,
                "measured": measured.map(|all| all.iter().map(Vec3::to_array).collect::<Vec<_>>()),
                "order": self.values("/room/order")[0],
                "decay": BANDS_HZ.map(|hz| [hz, room.decay_seconds(hz)]),
            },
            "snapshots": self.values("/snapshot/names"),
            "recalled": self.values("/snapshot/recall")[0],
            "files": session.files_to_load(),
            "has_config": session.has_config(),
        })
    }

    fn live_frame(&self) -> Value {
        let scene = self.session.scene();
        let objects = scene.objects().iter().map(|object| {
            json!({
                "position": object.position_at(scene.seconds()).to_array(),
                "gain_db": object.gain_db, "spread": object.spread_deg, "mute": object.mute,
            })
        });
        let transport = self.sound.position().ok().map(|(playing, seconds)| {
            json!({"playing": playing, "seconds": seconds, "length": self.sound.length_seconds()})
        });
        json!({
            "position": self.values("/listener/position"),
            "ypr": self.values("/listener/ypr"),
            "objects": objects.collect::<Value>(),
            "meters": arguments(self.status.meters(scene.inputs())),
            "speakers": self.status.speaker_levels(scene.speakers().len()),
            "status": arguments(self.status.message(&self.sound)),
            "poses": self.status.pose_rate_hz(),
            "transport": transport,
        })
    }
}

fn arguments(message: OscMessage) -> Value {
    message.args.iter().map(to_json).collect()
}
