//! Answering the web port's calls, and keeping the page up to date.

use crossbeam_channel::Receiver;
use std::time::{Duration, Instant};

use crate::clients::Peer;
use crate::frames::{Frame, LiveFrame, Object, SceneFrame, arguments};
use crate::sockets::Packet;
use crate::web::Call;
use crate::{Host, Server};

#[derive(Default)]
pub struct Page {
    pub calls: Option<Receiver<Call>>,
    /// Whether the scene may differ from the one last shown.
    pub is_stale: bool,
    shown: String,
    /// The speakers' names and the number of objects, which decide what addresses there are.
    paths: (Vec<String>, usize),
}

impl Server {
    /// Takes the calls that wait, for so long that a flood of them cannot hold up poses.
    pub(crate) fn answer_calls(&mut self) {
        let deadline = Instant::now() + Duration::from_millis(2);
        while let Some(call) = self.page.calls.as_ref().and_then(|calls| calls.try_recv().ok()) {
            let guests = &mut self.clients.guests;
            match call {
                Call::Describe(path, answer) => {
                    drop(answer.try_send(self.controller.session().describe(&path)))
                }
                Call::Toml(answer) => drop(answer.try_send(self.controller.session().to_toml())),
                Call::Join(id, unsent) => guests.join(id, unsent),
                Call::Leave(id) => guests.leave(id),
                Call::Listen(id, address, wanted) => guests.listen(id, address, wanted),
                Call::Page(id) => {
                    guests.make_page(id);
                    (self.page.is_stale, self.page.shown) = (true, String::new());
                    self.tell_standing_fault(id);
                }
                Call::Packet(id, messages) => self.unpack(Packet::of(messages, Peer::Web(id))),
            }
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    pub(crate) fn show_page(&mut self, host: &mut dyn Host) {
        let scene = self.controller.session().scene();
        let names = scene.layout().speakers().iter().map(|speaker| &speaker.name);
        if !names.clone().eq(&self.page.paths.0) || scene.objects().len() != self.page.paths.1 {
            self.page.paths = (names.cloned().collect(), scene.objects().len());
            self.clients.guests.announce_paths();
        }
        if !self.clients.guests.has_pages() {
            return;
        }
        if std::mem::take(&mut self.page.is_stale) {
            let frame = Frame::Scene(SceneFrame::of(self.session()).into()).to_text();
            if frame != self.page.shown {
                self.clients.guests.show(&frame);
                self.page.shown = frame;
            }
        }
        let frame = Frame::Live(self.live_frame(host).into()).to_text();
        self.clients.guests.show(&frame);
    }

    fn live_frame(&self, host: &mut dyn Host) -> LiveFrame {
        let (session, scene) = (self.session(), self.session().scene());
        let values = |address| session.query(address).as_ref().map(arguments).unwrap_or_default();
        let objects = scene.objects().iter().enumerate().map(|(index, object)| Object {
            name: session.object_name(index).into(),
            position: session.object_place(index).map(|place| place.to_array()),
            movable: scene.is_movable(index),
            inputs: match scene.programme() {
                Some(programme) => programme.elements[index].tracks().collect(),
                None => vec![index],
            },
            solo: object.solo,
            gain_db: object.gain_db,
            spread: object.spread_deg,
            mute: object.mute,
        });
        LiveFrame {
            position: values("/listener/position"),
            ypr: values("/listener/ypr"),
            objects: objects.collect(),
            meters: arguments(&self.status.meters(scene.inputs())),
            speakers: self.status.speaker_levels(scene.speakers().len()),
            status: arguments(&self.status_message(host)),
            poses: self.status.pose_rate_hz(),
            transport: host.transport().map(|transport| transport.state()),
        }
    }
}
