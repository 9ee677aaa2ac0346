//! Objects that are placed by gains alone: on speakers by VBAP, or in a sound field.

use earfield_dsp::Sends;
use earfield_layout::ambisonics::{components, spread_harmonics};
use earfield_layout::{Vbap, Vec3};

use super::OBJECT_SECONDS;
use crate::scene::CENTRE_M;
use crate::{Format, Scene};

pub(super) struct Pan {
    /// `None` for a sound field.
    vbap: Option<Vbap>,
    objects: Vec<Object>,
    gains: Vec<f64>,
}

#[derive(Clone)]
struct Object {
    sends: Sends,
    /// Its place, spread and gain when the sends were last aimed.
    panned_for: Option<(Vec3, f64, f64)>,
}

impl Pan {
    pub fn new(scene: &Scene, format: Format) -> Self {
        let input = scene.input();
        let vbap = (!input.has_field()).then(|| Vbap::new(scene.layout()));
        let rows = if input.has_field() {
            components(input.signal.order())
        } else {
            scene.speakers().len()
        };
        let sends = Sends::new(rows, format.blocks_in(OBJECT_SECONDS));
        let objects = vec![Object { sends, panned_for: None }; scene.objects().len()];
        Self { vbap, objects, gains: vec![0.0; rows] }
    }

    /// The next block takes each object's gains with no smoothing.
    pub fn reset(&mut self) {
        self.objects.iter_mut().for_each(|object| object.panned_for = None);
    }

    /// Adds a block of one object to the rows.
    pub fn add(&mut self, scene: &Scene, index: usize, block: &[f32], rows: &mut [f32]) {
        let (state, object) = (&scene.objects()[index], &mut self.objects[index]);
        let place = state.position_at(scene.seconds());
        let spread_deg = state.spread_deg.max(360.0 * (1.0 - place.length() / CENTRE_M));
        let gain = state.gain() * state.falloff_at(place.length());
        let before = object.panned_for.replace((place, spread_deg, gain));
        if before != object.panned_for {
            match &self.vbap {
                Some(vbap) => vbap.pan(place, spread_deg, &mut self.gains),
                None => {
                    let field = spread_harmonics(place, spread_deg, scene.input().signal.order());
                    self.gains.iter_mut().zip(field).for_each(|(gain, own)| *gain = own);
                }
            }
            object.sends.set_gains(self.gains.iter().map(|own| own * gain), before.is_none());
        }
        object.sends.mix(block, rows);
    }
}
