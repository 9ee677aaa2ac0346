//! Ambisonic decoding to speakers, in one or two bands, with near-field compensation (NFC) for each
//! order.

use earfield_dsp::{Aligned, Cascade, Filters, Sends, kernels};
use earfield_layout::SPEED_OF_SOUND;
use earfield_layout::ambisonics::{Decoder, NearField, components};
use std::f64::consts::TAU;

use crate::{Format, Scene};

/// The least distance for NFC, whose high-passes would otherwise reach far into the midrange.
const NEAREST_M: f64 = 0.3;

struct Band {
    /// The crossover filter of each component, or none if this is the only band.
    filters: Filters,
    filtered: Aligned,
    /// From each component to the speakers.
    sends: Vec<Sends>,
}

pub(super) struct SpeakerDecoder {
    order: usize,
    frames: usize,
    bands: Vec<Band>,
    /// For each order from the first up, an NFC filter for each speaker.
    near_field: Vec<Filters>,
    of_one_order: Aligned,
}

impl SpeakerDecoder {
    pub fn new(scene: &Scene, decoder: &Decoder, format: Format) -> Self {
        let (order, layout) = (decoder.order(), scene.layout());
        let sides = decoder.bass.as_ref().map(|(_, hz)| Cascade::phase_matched(hz / format.rate()));
        let band = |(side, gains): (usize, &[[f64; _]])| {
            let column =
                |component| Sends::fixed(gains.iter().map(|row: &[f64; _]| row[component]));
            let each = sides.iter().flat_map(|sides| vec![&sides[side]; components(order)]);
            Band {
                filters: Filters::new(each),
                filtered: format.planar_block(components(order)),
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
            of_one_order: format.planar_block(layout.speakers().len()),
        }
    }

    pub fn reset(&mut self) {
        let bands = self.bands.iter_mut().map(|band| &mut band.filters);
        bands.chain(&mut self.near_field).for_each(Filters::reset);
    }

    pub fn has_filters(&self) -> bool {
        self.bands.len() > 1 || !self.near_field.is_empty()
    }

    /// Decodes a block, and adds it to the planar speaker feeds.
    pub fn process(&mut self, field: &[f32], speakers: &mut [f32]) {
        for Band { filters, filtered, .. } in &mut self.bands {
            filtered.copy_from_slice(&field[..components(self.order) * self.frames]);
            filters.process(filtered, self.frames);
        }
        for order in 0..=self.order {
            let mut mix_into = |target: &mut [f32]| {
                for Band { filtered, sends, .. } in &mut self.bands {
                    let all = sends.iter_mut().zip(filtered.chunks_exact(self.frames));
                    let own = all.take(components(order)).skip(order * order);
                    own.for_each(|(sends, component)| sends.mix(component, target));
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
