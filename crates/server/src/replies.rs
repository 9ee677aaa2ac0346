//! What follows from a message once the controller has dealt with it: answers, errors and requests.

use earfield_engine::{Error, Event, OscMessage, OscType, Outcome, Request};
use std::net::SocketAddr;
use std::time::Instant;

use crate::clients::{Peer, Sender};
use crate::{Host, Server, Transport, status};

impl Server {
    pub(crate) fn update(&mut self, host: &mut dyn Host) {
        let outcomes = self.controller.update();
        let is_pose = |outcome: &Outcome<_>| {
            outcome.message.as_ref().is_some_and(|message| self.session().finds_urgent(message))
        };
        // What is logged of a new scene would give a blind comparison away.
        let is_limiter = |outcome: &Outcome<_>| {
            outcome.message.as_ref().is_some_and(|message| message.addr == "/output/limiter")
        };
        let has_new_status = !outcomes.iter().all(is_pose)
            && (!self.abx.is_under_way() || outcomes.iter().any(is_limiter))
            && self.status.note_scene(self.controller.session().scene());
        for outcome in outcomes {
            self.conclude(outcome, host);
        }
        if has_new_status {
            self.clients.broadcast(self.status_message(host));
        }
    }

    fn conclude(&mut self, outcome: Outcome<Sender>, host: &mut dyn Host) {
        let is_live =
            |address: &str| address.starts_with("/listener/") || address.starts_with("/object/");
        let (message, sender) = (outcome.message.as_ref(), outcome.sender.map(|sender| sender.0));
        let address = message.map_or("/config/reload", |message| &message.addr);
        self.page.rereads += u64::from(message.is_none());
        let reads_config = ["/config/reload", "/config/load", "/config/save"].contains(&address);
        if message.is_none() || (reads_config && outcome.result.is_ok()) {
            self.faults.note_config(outcome.result.as_ref().err());
        }
        // These change what the page shows, with no value to tell of it.
        self.page.is_stale |= message.is_none()
            || ["/abx/", "/config/", "/profile/", "/snapshot/", "/transport/load"]
                .iter()
                .any(|start| address.starts_with(start));
        let events = match outcome.result {
            Ok(events) => events,
            Err(error) => return self.clients.complain(address, &error, sender),
        };
        if let Some(pose) = message.filter(|message| self.session().finds_urgent(message))
            && !matches!(sender, Some(Peer::Web(_)))
        {
            self.status.count_pose(pose);
        }
        if let Some(message) = message {
            self.pass_on(message);
        }
        if address == "/climb" {
            self.status.climb_asked = Some(Instant::now());
        }
        let is_change = |event: &Event| matches!(event, Event::Changed(_));
        let seconds = self.session().scene().seconds();
        if address == "/tracker/calibrate" {
            let adoption = self.session().adoption();
            if let Some(pose) = adoption.last() {
                tracing::info!("taking head poses from {:?}", pose.addr);
            }
            for message in &adoption {
                host.note_change(seconds, Some(message));
            }
        }
        if message.is_none() && events.iter().any(is_change) {
            tracing::info!("took on the edited settings");
            host.note_change(seconds, None);
        } else if message.is_some()
            && !address.starts_with("/abx/")
            && (events.iter().all(is_change) || address == "/tracker/calibrate")
        {
            host.note_change(seconds, message);
        }
        for event in events {
            match event {
                Event::Reply(message) => self.clients.reply(message, sender),
                Event::Changed(address) => {
                    self.page.is_stale |= !is_live(&address);
                    self.changes.insert(address);
                }
                Event::Request(request) => {
                    if let Err(error) = self.grant(request, sender, host) {
                        self.clients.complain(address, &error, sender);
                    }
                }
                _ => {}
            }
        }
    }

    /// Tells those who LISTEN to an address of a message that reached it: as it is if the address
    /// has no value, and otherwise by that value, along with the next changes.
    fn pass_on(&mut self, message: &OscMessage) {
        if !self.clients.guests.is_listened_to(&message.addr) {
            return;
        }
        if self.session().query(&message.addr).is_none() {
            self.clients.guests.broadcast(message);
        } else if !message.args.is_empty() {
            self.reached.insert(message.addr.clone());
        }
    }

    fn grant(
        &mut self,
        request: Request,
        sender: Option<Peer>,
        host: &mut dyn Host,
    ) -> Result<(), Error> {
        let udp = sender.and_then(Peer::udp);
        let at = |port: Option<u16>| {
            udp.map(|from| SocketAddr::new(from.ip(), port.unwrap_or(from.port())))
        };
        match request {
            Request::Subscribe(_) if matches!(sender, Some(Peer::Web(_))) => {
                return Err(Error::new("on a WebSocket, OSCQuery's LISTEN does that"));
            }
            Request::Subscribe(port) => {
                if let (Some(client), Some(from)) = (at(port), udp) {
                    self.clients.subscribe(client, from, Instant::now())?;
                    self.clients.send(self.status_message(host), [client]);
                }
            }
            Request::Unsubscribe(port) => {
                if let Some(client) = at(port) {
                    self.clients.unsubscribe(client);
                }
            }
            Request::Status => self.clients.reply(self.status_message(host), sender),
            Request::Meters => {
                self.clients.reply(self.status.meters(self.session().scene().inputs()), sender)
            }
            Request::Play => transport(host)?.set_playing(true),
            Request::Stop => transport(host)?.set_playing(false),
            Request::Seek(seconds) => transport(host)?.seek(seconds)?,
            Request::Position => {
                let state = transport(host)?.state();
                let args =
                    vec![OscType::Float(state.seconds as f32), OscType::Int(state.playing.into())];
                self.clients.reply(OscMessage { addr: "/transport/position".into(), args }, sender);
            }
            Request::Load(_) => return Err(Error::new("this program plays no files")),
            Request::PlayLoaded(path) => {
                host.play_loaded(&path);
                host.note_change(self.session().scene().seconds(), None);
                self.controller.reset_loudness();
            }
            Request::File => {
                let transport = transport(host)?;
                let name = transport.path().map(|path| path.display().to_string());
                let length = OscType::Float(transport.state().length_seconds as f32);
                let args = vec![name.unwrap_or_default().into(), length];
                self.clients.reply(OscMessage { addr: "/transport/file".into(), args }, sender);
            }
            Request::Loop(seconds) => transport(host)?.set_loop_range(seconds)?,
            Request::LoopRange => {
                let seconds = transport(host)?.loop_range().unwrap_or_default();
                let args = seconds.map(|seconds| OscType::Float(seconds as f32)).into();
                self.clients.reply(OscMessage { addr: "/transport/loop".into(), args }, sender);
            }
            Request::Loudness => {
                self.clients.reply(status::loudness(self.controller.loudness()), sender)
            }
            Request::ResetLoudness => self.controller.reset_loudness(),
            Request::Abx(request) => {
                if let Some(answer) =
                    self.abx.take(request, sender.map(Sender), &mut self.controller)?
                {
                    self.clients.reply(answer, sender);
                }
            }
            _ => return Err(Error::new("this version cannot do that")),
        }
        Ok(())
    }
}

fn transport(host: &mut dyn Host) -> Result<&mut dyn Transport, Error> {
    host.transport().ok_or_else(|| {
        Error::new("no file is playing")
            .with_help("start earfield with --play FILE, or send /transport/load")
    })
}
