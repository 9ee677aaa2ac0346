//! The parameters Snapshot and Room. They lie over the scene and do not change it, so automation
//! gives the same sound at every pass, and "as set" brings the user's own scene back.

use earfield_control::KeptScene;
use earfield_engine::{Error, OscMessage, Session};

/// A parameter's choice, and the scene from before it.
#[derive(Clone)]
struct Layer {
    name: String,
    beneath: KeptScene,
}

/// The room lies over the snapshot.
#[derive(Clone, Default)]
pub struct Overlay {
    snapshot: Option<Layer>,
    room: Option<Layer>,
    /// The scene with both, by which edits are noticed.
    heard: Option<KeptScene>,
}

impl Overlay {
    pub fn snapshot(&self) -> Option<&str> {
        self.snapshot.as_ref().map(|layer| &*layer.name)
    }

    pub fn room(&self) -> Option<&str> {
        self.room.as_ref().map(|layer| &*layer.name)
    }

    /// Changes `session` from these choices to others. After an error it is of no use.
    pub fn change(
        &self,
        session: &mut Session,
        snapshot: Option<&str>,
        room: Option<&str>,
    ) -> Result<Self, Error> {
        let mut next = self.clone();
        if (snapshot, room) != (self.snapshot(), self.room()) {
            // With a new snapshot or another room, the room beneath is only kept and never heard.
            let own_room = next.room.take().map(|layer| layer.beneath);
            let is_same_snapshot = snapshot == self.snapshot();
            if let Some(kept) = own_room.as_ref().filter(|_| room.is_none() || !is_same_snapshot) {
                session.return_to_room(kept)?;
            }
            if !is_same_snapshot {
                let own = next.snapshot.take().map(|layer| layer.beneath);
                match (snapshot, own) {
                    (Some(name), own) => next.snapshot = Some(lay(session, RECALL, name, own)?),
                    (None, Some(own)) => session.return_to_scene(&own)?,
                    (None, None) => {}
                }
            }
            let own_room = own_room.filter(|_| is_same_snapshot);
            next.room = room.map(|name| lay(session, LOAD_ROOM, name, own_room)).transpose()?;
        }
        next.heard = (snapshot.or(room)).map(|_| session.keep_scene());
        Ok(next)
    }

    /// An edit to what a parameter has laid over the scene makes that the scene's own, so that the
    /// edit is not lost. The parameter then no longer has a choice.
    pub fn follow_edits(&mut self, scene: KeptScene, snapshots: &[String]) {
        let Some(heard) = &mut self.heard else { return };
        let before = std::mem::replace(heard, scene);
        self.snapshot.take_if(|layer| before != *heard || !snapshots.contains(&layer.name));
        self.room.take_if(|_| !before.has_room_of(heard));
    }
}

const RECALL: &str = "/snapshot/recall";
const LOAD_ROOM: &str = "/room/load";

fn lay(
    session: &mut Session,
    address: &str,
    name: &str,
    beneath: Option<KeptScene>,
) -> Result<Layer, Error> {
    let beneath = beneath.unwrap_or_else(|| session.keep_scene());
    session.handle(&OscMessage { addr: address.into(), args: vec![name.into()] })?;
    Ok(Layer { name: name.into(), beneath })
}
