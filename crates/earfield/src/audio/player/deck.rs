//! Changing the audio thread's playhead while it runs.

use rtrb::{Consumer, Producer, RingBuffer};

use super::Playhead;

/// The audio thread's end.
pub struct Deck {
    playhead: Option<Box<Playhead>>,
    incoming: Consumer<Box<Playhead>>,
    /// Those that have finished, to be freed.
    retired: Producer<Box<Playhead>>,
}

/// The control thread's end.
pub struct DeckControl {
    incoming: Producer<Box<Playhead>>,
    retired: Consumer<Box<Playhead>>,
}

pub fn deck() -> (DeckControl, Deck) {
    let (incoming, retired) = (RingBuffer::new(1), RingBuffer::new(1));
    let control = DeckControl { incoming: incoming.0, retired: retired.1 };
    (control, Deck { playhead: None, incoming: incoming.1, retired: retired.0 })
}

impl Deck {
    /// The playhead for this period. A new one takes over once the old one has faded out.
    pub fn playhead(&mut self) -> Option<&mut Playhead> {
        if self.playhead.as_ref().is_none_or(|old| old.is_silent())
            && !self.retired.is_full()
            && let Ok(new) = self.incoming.pop()
            && let Some(old) = self.playhead.replace(new)
        {
            let _ = self.retired.push(old);
        }
        self.playhead.as_deref_mut()
    }
}

impl DeckControl {
    /// Frees what the audio thread is done with, and says whether [`Self::insert`] may be called.
    pub fn is_free(&mut self) -> bool {
        drop(self.retired.pop());
        !self.incoming.is_full()
    }

    /// Stop the playhead that is there first.
    pub fn insert(&mut self, playhead: Playhead) {
        let _ = self.incoming.push(playhead.into());
    }
}
