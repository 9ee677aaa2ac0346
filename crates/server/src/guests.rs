//! The clients on WebSockets, and what each wants to hear. Nothing here waits for one.

use crossbeam_channel::Sender;
use rosc::{OscMessage, OscPacket};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};
use tungstenite::Message;

use crate::frames::Frame;
use crate::web::GuestId;

/// More than there are addresses.
const MAX_LISTENED: usize = 8192;
const LONGEST_ADDRESS: usize = 256;

struct Guest {
    unsent: Sender<Message>,
    /// The page gets JSON, and any other client OSC.
    is_page: bool,
    listens_to: BTreeSet<String>,
}

#[derive(Default)]
pub struct Guests(BTreeMap<GuestId, Guest>);

impl Guests {
    pub fn join(&mut self, id: GuestId, unsent: Sender<Message>) {
        self.0.insert(id, Guest { unsent, is_page: false, listens_to: BTreeSet::new() });
    }

    pub fn leave(&mut self, id: GuestId) {
        self.0.remove(&id);
    }

    pub fn make_page(&mut self, id: GuestId) {
        self.0.entry(id).and_modify(|guest| guest.is_page = true);
    }

    pub fn listen(&mut self, id: GuestId, address: String, wanted: bool) {
        let Some(Guest { listens_to, .. }) = self.0.get_mut(&id) else { return };
        if !wanted {
            listens_to.remove(&address);
        } else if listens_to.len() < MAX_LISTENED && address.len() <= LONGEST_ADDRESS {
            listens_to.insert(address);
        }
    }

    pub fn has_pages(&self) -> bool {
        self.0.values().any(|guest| guest.is_page)
    }

    pub fn has_listeners(&self) -> bool {
        self.0.values().any(|guest| !guest.listens_to.is_empty())
    }

    pub fn is_listened_to(&self, address: &str) -> bool {
        self.0.values().any(|guest| guest.listens_to.contains(address))
    }

    /// Answers one guest, or with `None` tells every page.
    pub fn reply(&mut self, to: Option<GuestId>, message: &OscMessage) {
        self.send(|id, guest| match guest.is_page {
            true if to.is_none_or(|to| to == id) => {
                Some(Message::text(Frame::of_message(message).to_text()))
            }
            false if to == Some(id) => binary(message),
            _ => None,
        });
    }

    /// Tells those who listen to the message's address.
    pub fn broadcast(&mut self, message: &OscMessage) {
        self.send(|_, guest| guest.listens_to.contains(&message.addr).then(|| binary(message))?);
    }

    pub fn show(&mut self, frame: &str) {
        let frame = Message::text(frame);
        self.send(|_, guest| guest.is_page.then(|| frame.clone()));
    }

    /// Tells OSCQuery's clients to fetch the addresses again.
    pub fn announce_paths(&mut self) {
        let frame = Message::text(json!({"COMMAND": "PATH_CHANGED", "DATA": "/"}).to_string());
        self.send(|_, guest| (!guest.is_page).then(|| frame.clone()));
    }

    /// A guest that has fallen far behind is let go.
    fn send(&mut self, frame_for: impl Fn(GuestId, &Guest) -> Option<Message>) {
        self.0.retain(|&id, guest| {
            frame_for(id, guest).is_none_or(|frame| guest.unsent.try_send(frame).is_ok())
        });
    }
}

fn binary(message: &OscMessage) -> Option<Message> {
    rosc::encoder::encode(&OscPacket::Message(message.clone())).ok().map(Message::binary)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guest_that_takes_nothing_is_let_go_and_the_others_miss_nothing() {
        let mut guests = Guests::default();
        let [stalled, keen] = [0, 1].map(|id| {
            let (sender, receiver) = crossbeam_channel::bounded(4);
            guests.join(id, sender);
            guests.make_page(id);
            receiver
        });
        for frame in (0..10).map(|n| n.to_string()) {
            guests.show(&frame);
            assert_eq!(keen.try_recv().unwrap(), Message::text(frame));
        }
        assert_eq!(stalled.iter().count(), 4);
    }
}
