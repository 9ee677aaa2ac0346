//! A sound field to speakers: one or two bands, and near-field filters for each order.

use earfield_dsp::{Aligned, Cascade, Filters, Sends, kernels};
use earfield_layout::SPEED_OF_SOUND;
use earfield_layout::ambisonics::{Decoder, NearField, components};
use std::f64::consts::TAU;

use crate::{Format, Scene};

/// A speaker any nearer would lose its directional components far into the midrange.
const NEAREST_M: f64 = 0.3;

struct Band {
    /// One for each component, or none if this is the only band.
    filters: Filters,
    rows: Aligned,
    /// From each component to the speakers.
    sends: Vec<Sends>,
}

pub(super) struct Decode {
    order: usize,
    frames: usize,
    bands: Vec<Band>,
    /// For each order from the first up, a filter for each speaker.
    near_field: Vec<Filters>,
    of_one_order: Aligned,
}

impl Decode {
    pub fn new(scene: &Scene, decoder: &Decoder, format: Format) -> Self {
        let (order, layout) = (decoder.order(), scene.layout());
        let sides = decoder.bass.as_ref().map(|(_, hz)| Cascade::phase_matched(hz / format.rate()));
        let band = |(side, gains): (usize, &[[f64; _]])| {
            let column =
                |component| Sends::fixed(gains.iter().map(|row: &[f64; _]| row[component]));
            let each = sides.iter().flat_map(|sides| vec![&sides[side]; components(order)]);
            Band {
                filters: Filters::new(each),
                rows: format.rows(components(order)),
                sends: (0..components(order)).map(column).collect(),
            }
        };
        let mean_m = layout.mains().map(|(_, place)| place.length()).sum::<f64>()
            / layout.mains().count().max(1) as f64;
        let near_field = |order| {
            let filter = |speaker: &earfield_layout::Speaker| {
                let own = decoder.near_field == NearField::Each;
                let distance_m = if own { speaker.nominal().length() } else { mean_m };
                let hz = SPEED_OF_SOUND / (TAU * distance_m.max(NEAREST_M));
                Cascade::near_field(order, hz / format.rate())
            };
            Filters::new(&layout.speakers().iter().map(filter).collect::<Vec<_>>())
        };
        let compensated = (1..=order).filter(|_| decoder.near_field != NearField::Off);
        Self {
            order,
            frames: format.frames,
            bands: decoder.bands().enumerate().map(band).collect(),
            near_field: compensated.map(near_field).collect(),
            of_one_order: format.rows(layout.speakers().len()),
        }
    }

    pub fn reset(&mut self) {
        let bands = self.bands.iter_mut().map(|band| &mut band.filters);
        bands.chain(&mut self.near_field).for_each(Filters::reset);
    }

    pub fn has_filters(&self) -> bool {
        self.bands.len() > 1 || !self.near_field.is_empty()
    }

    /// Adds a block to the speakers' rows.
    pub fn process(&mut self, field: &[f32], speakers: &mut [f32]) {
        for Band { filters, rows, .. } in &mut self.bands {
            rows.copy_from_slice(&field[..components(self.order) * self.frames]);
            filters.process(rows, self.frames);
        }
        for order in 0..=self.order {
            let mut mix_into = |target: &mut [f32]| {
                for Band { rows, sends, .. } in &mut self.bands {
                    let all = sends.iter_mut().zip(rows.chunks_exact(self.frames));
                    let own = all.take(components(order)).skip(order * order);
                    own.for_each(|(sends, row)| sends.mix(row, target));
                }
            };
            match self.near_field.get_mut(order.wrapping_sub(1)) {
                None => mix_into(speakers),
                Some(filters) => {
                    self.of_one_order.fill(0.0);
                    mix_into(&mut self.of_one_order);
                    filters.process(&mut self.of_one_order, self.frames);
                    kernels::add_scaled(speakers, &self.of_one_order, 1.0);
                }
            }
        }
    }
}
