//! Answering the web port's calls, and keeping the page up to date.

use crossbeam_channel::Receiver;
use std::time::{Duration, Instant};

use crate::clients::{Peer, explain};
use crate::frames::{
    Frame, LiveFrame, Object, SceneFrame, Surroundings, TransportFrame, arguments,
};
use crate::library::Library;
use crate::sockets::Packet;
use crate::web::Call;
use crate::{Host, Server, status};

#[derive(Default)]
pub struct Page {
    pub calls: Option<Receiver<Call>>,
    /// Whether the scene may differ from the one last shown.
    pub is_stale: bool,
    pub library: Library,
    /// See [`Surroundings::rereads`].
    pub rereads: u64,
    shown: String,
    /// The speakers' names and the numbers of objects and inputs, which decide what addresses there
    /// are.
    paths: (Vec<String>, [usize; 2]),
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
                Call::Probe(answer) => drop(answer.try_send(self.controller.response_probe())),
                Call::Join(id, unsent) => guests.join(id, unsent),
                Call::Leave(id) => guests.leave(id),
                Call::Listen(id, address, wanted) => guests.listen(id, address, wanted),
                Call::Page(id) => {
                    guests.make_page(id);
                    self.page.library.refresh(self.controller.session().files());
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
        let counts = [scene.objects().len(), scene.inputs()];
        if !names.clone().eq(&self.page.paths.0) || counts != self.page.paths.1 {
            self.page.paths = (names.cloned().collect(), counts);
            self.clients.guests.announce_paths();
        }
        if !self.clients.guests.has_pages() {
            return;
        }
        if self.page.library.has_changed() | std::mem::take(&mut self.page.is_stale) {
            let surroundings = Surroundings {
                files: self.page.library.entries(),
                loads_mixes: host.loads_files(),
                faults: self.faults.all().chain(self.standing_fault.iter().map(explain)).collect(),
                rereads: self.page.rereads,
            };
            let frame = SceneFrame::of(self.session(), surroundings);
            let frame = Frame::Scene(frame.into()).to_text();
            if frame != self.page.shown {
                self.clients.guests.show(&frame);
                self.page.shown = frame;
            }
        }
        let frame = Frame::Live(self.live_frame(host).into()).to_text();
        self.clients.guests.show(&frame);
    }

    fn live_frame(&mut self, host: &mut dyn Host) -> LiveFrame {
        let loudness = arguments(&status::loudness(self.controller.loudness()));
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
            loudness,
            held_db: self.status.held_db(),
            transport: host.transport().map(|transport| TransportFrame::of(transport)),
            abx: self.abx.score().cloned(),
        }
    }
}
