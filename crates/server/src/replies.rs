//! What follows from a message once the controller has dealt with it: answers, errors and requests.

use earfield_engine::{Error, Event, OscMessage, OscType, Outcome, Request};
use std::net::SocketAddr;
use std::time::Instant;

use crate::clients::{Peer, Sender};
use crate::{Host, Server, Transport};

impl Server {
    pub(crate) fn update(&mut self, host: &mut dyn Host) {
        let outcomes = self.controller.update();
        let is_pose = |outcome: &Outcome<_>| {
            outcome.message.as_ref().is_some_and(|message| self.session().finds_urgent(message))
        };
        let has_new_status = !outcomes.iter().all(is_pose)
            && self.status.note_scene(self.controller.session().scene());
        for outcome in outcomes {
            self.conclude(outcome, host);
        }
        if has_new_status {
            self.clients.broadcast(self.status_message(host));
        }
    }

    fn conclude(&mut self, outcome: Outcome<Sender>, host: &mut dyn Host) {
        let (message, sender) = (outcome.message.as_ref(), outcome.sender.map(|sender| sender.0));
        let address = message.map_or("/config/reload", |message| &message.addr);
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
            && (events.iter().all(is_change) || address == "/tracker/calibrate")
        {
            host.note_change(seconds, message);
        }
        for event in events {
            match event {
                Event::Reply(message) => self.clients.reply(message, sender),
                Event::Changed(address) => {
                    let is_live =
                        address.starts_with("/listener/") || address.starts_with("/object/");
                    self.page.is_stale |= !is_live;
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
            _ => return Err(Error::new("this version cannot do that")),
        }
        Ok(())
    }
}

fn transport(host: &mut dyn Host) -> Result<&mut dyn Transport, Error> {
    host.transport().ok_or_else(|| {
        Error::new("no file is playing").with_help("start earfield with --play FILE")
    })
}
