//! Carrying out messages and edits in order, each wholly or not at all.
//!
//! Only loading an HRTF set or a measured room is slow and can still fail. An order that needs one
//! is undone, waits while a worker loads it, and is then carried out again. Later orders wait
//! behind it, but for poses and the mute.

use earfield_control::{Error, Event, HrtfChoice, Request, Session};
use earfield_hrtf::Hrtf;
use rosc::{OscMessage, OscType};
use std::net::SocketAddr;
use std::thread::JoinHandle;
use std::time::Instant;

use super::Daemon;
use super::clients::Peer;

/// The most orders that may wait for their time, and the most that may wait their turn.
pub const MAX_WAITING: usize = 4096;

pub enum Order {
    Message(OscMessage, Option<Peer>),
    FollowFiles,
}

impl Order {
    fn is_replaced_by(&self, next: &Self) -> bool {
        let (Self::Message(own, _), Self::Message(next, _)) = (self, next) else { return false };
        own.addr == next.addr
            && own.addr.starts_with("/hrtf/")
            && !own.args.is_empty()
            && !next.args.is_empty()
    }
}

pub struct Loading {
    order: Order,
    choice: HrtfChoice,
    worker: JoinHandle<Result<Hrtf, Error>>,
}

impl Daemon {
    pub(super) fn take(&mut self, order: Order) {
        match &order {
            // These are answers. Complaining of one could start an exchange that never ends.
            Order::Message(message, _) if message.addr == "/error" || message.addr == "/pong" => {}
            Order::Message(message, sender) if Session::is_urgent(message) => {
                let result = self.session.handle(message);
                if result.is_ok() && !matches!(sender, Some(Peer::Web(_))) {
                    self.status.count_pose(message);
                }
                self.conclude(order, result);
            }
            _ if self.loading.is_none() => self.attempt(order),
            Order::Message(..) if self.queue.len() >= MAX_WAITING => {
                self.conclude(order, Err(Error::new("too many messages wait for a file to load")));
            }
            _ => {
                // A slider would otherwise load a set for every step that it passed through.
                if self.queue.back().is_some_and(|last| last.is_replaced_by(&order)) {
                    self.queue.pop_back();
                }
                self.queue.push_back(order)
            }
        }
    }

    /// Goes on with the orders that waited for a set, once it is loaded.
    pub(super) fn resume(&mut self) {
        let Some(Loading { order, choice, worker }) =
            self.loading.take_if(|l| l.worker.is_finished())
        else {
            return;
        };
        match worker.join().unwrap_or_else(|_| Err(Error::new("the file could not be read"))) {
            Ok(hrtf) => {
                self.sound.sets.put(choice, hrtf);
                self.attempt(order)
            }
            Err(error) => self.conclude(order, Err(error)),
        }
        while self.loading.is_none()
            && let Some(order) = self.queue.pop_front()
        {
            self.attempt(order);
        }
    }

    fn attempt(&mut self, order: Order) {
        let before = self.session.clone();
        let result = match &order {
            Order::Message(message, _) => self.session.handle(message),
            Order::FollowFiles => self.session.follow_files(),
        };
        if self.session.hrtf() != before.hrtf() {
            let (choice, rate_hz) = (self.session.hrtf().clone(), self.sound.hrtf.rate_hz());
            let Some(hrtf) = self.sound.sets.get(&choice, rate_hz) else {
                self.session = before;
                let wanted = choice.clone();
                self.loading = Some(Loading {
                    order,
                    choice,
                    worker: std::thread::spawn(move || crate::log::load_hrtf(&wanted, rate_hz)),
                });
                return;
            };
            self.sound.hrtf = hrtf;
        }
        self.conclude(order, result);
    }

    fn conclude(&mut self, order: Order, result: Result<Vec<Event>, Error>) {
        let (address, sender) = match &order {
            Order::Message(message, sender) => (message.addr.clone(), *sender),
            Order::FollowFiles => ("/config/reload".into(), None),
        };
        let events = match result {
            Ok(events) => events,
            Err(error) => return self.clients.complain(&address, &error, sender),
        };
        let is_change = |event: &Event| matches!(event, Event::Changed(_));
        let (seconds, log) = (self.sound.totals().seconds, self.score_log.as_mut());
        match order {
            Order::Message(message, _)
                if events.iter().all(is_change) || address == "/tracker/calibrate" =>
            {
                log.into_iter().for_each(|log| log.add(seconds, message.clone()));
            }
            Order::FollowFiles if events.iter().any(is_change) => {
                tracing::info!("took on the edited settings");
                log.into_iter()
                    .for_each(|log| log.remark(seconds, "the settings were edited here"));
            }
            _ => {}
        }
        self.unpublished = true;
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
                    let result = self.grant(request, sender);
                    result.unwrap_or_else(|error| self.clients.complain(&address, &error, sender));
                }
                _ => {}
            }
        }
    }

    fn grant(&mut self, request: Request, sender: Option<Peer>) -> Result<(), Error> {
        let udp = sender.and_then(Peer::udp);
        let at = |port: Option<u16>| {
            udp.map(|from| SocketAddr::new(from.ip(), port.unwrap_or(from.port())))
        };
        let answer = |addr: &str, args| OscMessage { addr: addr.into(), args };
        match request {
            Request::Subscribe(_) if matches!(sender, Some(Peer::Web(_))) => {
                return Err(Error::new("on a WebSocket, OSCQuery's LISTEN does that"));
            }
            Request::Subscribe(port) => {
                at(port)
                    .zip(udp)
                    .map(|(client, from)| self.clients.subscribe(client, from, Instant::now()))
                    .transpose()?;
                self.clients.send(self.status.message(&self.sound), at(port));
            }
            Request::Unsubscribe(port) => {
                at(port).into_iter().for_each(|client| self.clients.unsubscribe(client))
            }
            Request::Status => self.clients.reply(self.status.message(&self.sound), sender),
            Request::Meters => {
                self.clients.reply(self.status.meters(self.session.scene().inputs()), sender)
            }
            Request::Save(name) => {
                let path = self.session.save(name.as_deref())?.display().to_string();
                tracing::info!("saved {path}");
                self.clients.reply(answer("/config/saved", vec![path.into()]), sender);
            }
            Request::Play => self.sound.set_playing(true)?,
            Request::Stop => self.sound.set_playing(false)?,
            Request::Seek(seconds) => self.sound.seek(seconds)?,
            Request::Position => {
                let (playing, seconds) = self.sound.position()?;
                let args = vec![OscType::Float(seconds as f32), OscType::Int(playing.into())];
                self.clients.reply(answer("/transport/position", args), sender);
            }
            _ => return Err(Error::new("this version cannot do that")),
        }
        Ok(())
    }
}
