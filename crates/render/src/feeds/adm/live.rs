//! An object among live inputs, which messages place and no file times.

use earfield_dsp::Sends;
use earfield_layout::adm::{self, ObjectMetadata, Panner};

use crate::feeds::OBJECT_SMOOTHING_SECONDS;
use crate::{Format, Scene};

pub(super) struct LiveObject {
    pub sends: Sends,
    /// What the sends were last computed for.
    panned_for: Option<ObjectMetadata>,
}

impl LiveObject {
    pub fn new(speakers: usize, format: Format) -> Self {
        let sends = Sends::new(speakers, format.blocks_in(OBJECT_SMOOTHING_SECONDS));
        Self { sends, panned_for: None }
    }

    /// The next gains are taken with no smoothing.
    pub fn reset(&mut self) {
        self.panned_for = None;
    }

    /// Aims the sends at where the scene has this object. `gains` is overwritten.
    pub fn follow(&mut self, scene: &Scene, index: usize, panner: &mut Panner, gains: &mut [f64]) {
        let state = &scene.objects()[index];
        let position = adm::from_earfield(state.position_at(scene.seconds()));
        let mut metadata = match state.cube_m {
            Some(cube_m) => ObjectMetadata {
                extent: [state.spread_deg / 360.0; 3],
                ..ObjectMetadata::at(position / cube_m, true)
            },
            None => ObjectMetadata {
                extent: [state.spread_deg, state.spread_deg, 0.0],
                ..ObjectMetadata::at((position / scene.furthest_m()).clamp_length_max(1.0), false)
            },
        };
        metadata.gain = state.falloff_at(position.length());
        if self.panned_for.as_ref() != Some(&metadata) {
            panner.object(&metadata, gains);
            self.sends.set_gains(gains.iter().copied(), self.panned_for.is_none());
            self.panned_for = Some(metadata);
        }
    }
}
