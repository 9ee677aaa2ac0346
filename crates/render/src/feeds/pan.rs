//! Amplitude panning of objects: to speakers by VBAP, or by ambisonic encoding.

use earfield_dsp::Sends;
use earfield_layout::ambisonics::{components, spread_harmonics};
use earfield_layout::{Vbap, Vec3};

use super::OBJECT_SMOOTHING_SECONDS;
use crate::scene::CENTRE_M;
use crate::{Format, Scene};

pub(super) struct ObjectPanner {
    /// `None` for ambisonic encoding.
    vbap: Option<Vbap>,
    objects: Vec<Object>,
    gains: Vec<f64>,
}

#[derive(Clone)]
struct Object {
    sends: Sends,
    /// The position, spread and gain that the sends were last computed for.
    panned_for: Option<(Vec3, f64, f64)>,
}

impl ObjectPanner {
    pub fn new(scene: &Scene, format: Format) -> Self {
        let input = scene.input();
        let vbap = (!input.has_field()).then(|| Vbap::new(scene.layout()));
        let channels = if input.has_field() {
            components(input.signal.order())
        } else {
            scene.speakers().len()
        };
        let sends = Sends::new(channels, format.blocks_in(OBJECT_SMOOTHING_SECONDS));
        let objects = vec![Object { sends, panned_for: None }; scene.objects().len()];
        Self { vbap, objects, gains: vec![0.0; channels] }
    }

    /// The next block takes each object's gains with no smoothing.
    pub fn reset(&mut self) {
        self.objects.iter_mut().for_each(|object| object.panned_for = None);
    }

    /// Pans a block of one object, and adds it to the planar speaker feeds or ambisonic components.
    pub fn add(&mut self, scene: &Scene, index: usize, block: &[f32], outputs: &mut [f32]) {
        let (state, object) = (&scene.objects()[index], &mut self.objects[index]);
        let position = state.position_at(scene.seconds());
        let spread_deg = state.spread_deg.max(360.0 * (1.0 - position.length() / CENTRE_M));
        let gain = state.gain() * state.falloff_at(position.length());
        let before = object.panned_for.replace((position, spread_deg, gain));
        if before != object.panned_for {
            match &self.vbap {
                Some(vbap) => vbap.pan(position, spread_deg, &mut self.gains),
                None => {
                    let field =
                        spread_harmonics(position, spread_deg, scene.input().signal.order());
                    self.gains.iter_mut().zip(field).for_each(|(gain, own)| *gain = own);
                }
            }
            object.sends.set_gains(self.gains.iter().map(|own| own * gain), before.is_none());
        }
        object.sends.mix(block, outputs);
    }
}
