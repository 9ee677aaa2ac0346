//! What a scene says of its ADM programme.

use earfield_layout::adm::{self, Kind, Programme};
use earfield_layout::{ChannelRoute, Vec3};
use std::sync::Arc;

use super::{InputFormat, MUTED_DB, Scene};

impl Scene {
    /// The beds, objects and ambisonics that the inputs carry, if their format is ADM. Each has
    /// the state with its index in [`Self::objects`].
    #[doc(hidden)]
    pub fn programme(&self) -> Option<&Arc<Programme>> {
        self.input().programme.as_ref().filter(|_| self.input().format == InputFormat::Adm)
    }

    /// The frames by which the feeds lag the inputs only so as to wait for the decorrelators. A
    /// file can leave them out.
    #[doc(hidden)]
    pub fn programme_latency_frames(&self) -> usize {
        self.programme().map_or(0, |programme| crate::feeds::adm::latency_frames(programme))
    }

    /// Whether an object can be placed by a command. A bed cannot, nor what a file moves.
    #[doc(hidden)]
    pub fn is_movable(&self, object: usize) -> bool {
        let element = self.programme().and_then(|programme| programme.elements.get(object));
        element.is_none_or(|element| matches!(element.kind, Kind::LiveObject { .. }))
    }

    /// Where an object is, with the file at `file_seconds`. `None` for a bed or a sound field.
    #[doc(hidden)]
    pub fn object_position(&self, object: usize, file_seconds: f64) -> Option<Vec3> {
        if self.is_movable(object) {
            return Some(self.objects.get(object)?.position_at(self.seconds));
        }
        let position = self.programme()?.elements[object].position_at(file_seconds)?;
        Some(adm::to_earfield(position) * self.furthest_m())
    }

    /// The energy that the listener's gain, mute and solo leave of an input of a programme.
    pub(crate) fn track_energy(&self, track: usize) -> f64 {
        let elements = self.programme().into_iter().flat_map(|programme| &programme.elements);
        let own = elements.zip(&self.objects).filter(|(one, _)| one.tracks().any(|t| t == track));
        let db =
            own.map(|(_, state)| state.gain_db - if state.is_muted() { MUTED_DB } else { 0.0 });
        db.map(|db| earfield_dsp::gain_of_db(2.0 * db)).fold(0.0, f64::max)
    }

    /// The speakers of each signal that the bypass's downmix takes. Those are the inputs, or for a
    /// programme the feeds that it is rendered to.
    pub(crate) fn downmix_routes(&self) -> Vec<ChannelRoute> {
        match self.programme() {
            Some(_) => (0..self.speakers.len()).map(ChannelRoute::Own).collect(),
            None => self.channel_routes(),
        }
    }
}
