//! A sound field turned against the head, and played straight to the ears.

use earfield_dsp::{Bus, Convolver, Sends};
use earfield_hrtf::AmbisonicFilters;
use earfield_layout::Orientation;
use earfield_layout::ambisonics::{Rotation, order_of};

use crate::Format;

pub(crate) struct Field {
    rotation: Rotation,
    /// From each component in the room to those of its order in the head's frame.
    turns: Vec<Sends>,
    turned_for: Option<Orientation>,
    gain: f64,
    rows: Vec<f32>,
    convolvers: Vec<Convolver>,
    pub lead_frames: usize,
}

impl Field {
    pub fn new(filters: &AmbisonicFilters, gain: f64, bus: &mut Bus, format: Format) -> Self {
        let convolver = |[left, right]: &[Vec<f32>; 2]| {
            let mut convolver = Convolver::new(format.frames, left.len());
            convolver.set_filter(bus, [left, right], 0);
            convolver
        };
        let count = filters.pairs.len();
        Self {
            rotation: Rotation::new(order_of(count - 1)),
            // The head is smooth already, so each block goes straight to its new gains.
            turns: (0..count).map(|from| Sends::new(2 * order_of(from) + 1, 0.0)).collect(),
            turned_for: None,
            gain,
            rows: format.rows(count),
            convolvers: filters.pairs.iter().map(convolver).collect(),
            lead_frames: filters.lead_frames,
        }
    }

    /// Takes the place of [`Self::process`] while the field is silent.
    pub fn rest(&mut self) {
        self.turned_for = None;
    }

    pub fn process(&mut self, field: &[f32], head: Orientation, bus: &mut Bus) {
        let frames = self.rows.len() / self.convolvers.len();
        let before = self.turned_for.replace(head);
        if before != Some(head) {
            self.rotation.against(head, |from, gains| {
                self.turns[from].aim(gains.iter().map(|gain| gain * self.gain), before.is_none());
            });
        }
        self.rows.fill(0.0);
        for (from, (sends, row)) in self.turns.iter_mut().zip(field.chunks(frames)).enumerate() {
            sends.mix(row, &mut self.rows[order_of(from).pow(2) * frames..]);
        }
        for (convolver, row) in self.convolvers.iter_mut().zip(self.rows.chunks(frames)) {
            convolver.process(row, bus);
        }
    }
}
