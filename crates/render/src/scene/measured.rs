//! A scene whose speakers play through a measured room's impulse responses.

use earfield_hrtf::MeasuredRoom;
use earfield_layout::Speaker;
use earfield_room::Room;
use std::sync::Arc;

use super::{Panner, Scene, SceneError};

/// A room, and for each speaker the source that it stands for. A subwoofer has none.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Measured {
    room: Arc<MeasuredRoom>,
    sources: Vec<Option<usize>>,
}

impl Scene {
    /// The same scene with a measured room in place of the simulated one. Its stage needs an
    /// [`earfield_hrtf::Hrtf::with_room`] in which [`Self::measured_sources`] are prepared.
    pub fn with_measured(mut self, room: Arc<MeasuredRoom>) -> Result<Self, SceneError> {
        if self.input().pans_by(Panner::Direct) {
            return Err(SceneError::NotMeasured);
        }
        let source = |(speaker, this): (usize, &Speaker)| match room.source_for(this) {
            _ if this.lfe => Ok(None),
            None => Err(SceneError::Unmatched { speaker, name: this.name.clone() }),
            found => Ok(found),
        };
        let sources =
            self.layout().speakers().iter().enumerate().map(source).collect::<Result<_, _>>()?;
        let rig = Arc::make_mut(&mut self.rig);
        rig.room = Room::preset("anechoic").expect("it is built in");
        rig.measured = Some(Measured { room, sources });
        Ok(self)
    }

    /// The measured room, if there is one. [`Self::room`] is then anechoic.
    pub fn measured(&self) -> Option<&Arc<MeasuredRoom>> {
        self.rig.measured.as_ref().map(|measured| &measured.room)
    }

    /// The index of the measured source that a speaker stands for.
    pub fn measured_source(&self, speaker: usize) -> Option<usize> {
        *self.rig.measured.as_ref()?.sources.get(speaker)?
    }

    /// How far a speaker's measured source is from the speaker's own direction.
    pub fn measured_offset_deg(&self, speaker: usize) -> Option<f64> {
        let (_, place) = self.measured()?.sources().nth(self.measured_source(speaker)?)?;
        Some(place.angle_between(self.layout().speakers()[speaker].position).to_degrees())
    }

    /// The measured sources of all the main speakers.
    pub fn measured_sources(&self) -> Vec<usize> {
        (0..self.speakers.len()).filter_map(|speaker| self.measured_source(speaker)).collect()
    }
}
