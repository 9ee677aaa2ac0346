//! The binaural ambisonic decoder, which rotates a sound field against the head and convolves each
//! component with its filters.

use earfield_dsp::{Bus, Convolver, flush, kernels};
use earfield_hrtf::AmbisonicFilters;
use earfield_layout::Orientation;
use earfield_layout::ambisonics::{MAX_ORDER, Rotation, order_of};

use super::ear_filter::EarFilter;
use crate::Format;

pub(crate) struct BinauralDecoder {
    rotation: Rotation,
    /// The rotation matrix at the start and at the end of a block: for each component in the head's
    /// frame, the gains from the components of its order in the room's.
    gains: [Vec<[f32; 2 * MAX_ORDER + 1]>; 2],
    rotated_for: Option<Orientation>,
    gain: f64,
    /// `None` for a component that the decoder leaves out.
    convolvers: Vec<Option<Convolver>>,
    /// With a model's short filters: their own bus and its output, and the filter that follows.
    common: Option<(Bus, [Vec<f32>; 2], EarFilter)>,
    pub lead_frames: usize,
}

impl BinauralDecoder {
    pub fn new(filters: &AmbisonicFilters, gain: f64, bus: &mut Bus, format: Format) -> Self {
        let convolver = |[left, right]: &[Vec<f32>; 2]| {
            let mut convolver = Convolver::new(format.frames, left.len());
            convolver.set_filter(bus, [left, right], 0);
            (!left.is_empty()).then_some(convolver)
        };
        let count = filters.pairs.len();
        Self {
            rotation: Rotation::new(order_of(count - 1)),
            gains: [(); 2].map(|()| vec![[0.0; _]; count]),
            rotated_for: None,
            gain,
            convolvers: filters.pairs.iter().map(convolver).collect(),
            common: filters.common.as_ref().map(|common| {
                (
                    Bus::new(format.frames),
                    [format.block(), format.block()],
                    EarFilter::common(common, bus, format),
                )
            }),
            lead_frames: filters.lead_frames,
        }
    }

    pub fn reset(&mut self) {
        self.convolvers.iter_mut().flatten().for_each(Convolver::reset);
        if let Some((_, _, filter)) = &mut self.common {
            filter.reset();
        }
        self.skip();
    }

    /// Call this in place of [`Self::process`] while the field is silent.
    pub fn skip(&mut self) {
        self.rotated_for = None;
    }

    pub fn process(&mut self, field: &[f32], head: Orientation, bus: &mut Bus) {
        let [old, new] = &mut self.gains;
        old.copy_from_slice(new);
        let before = self.rotated_for.replace(head);
        if before != Some(head) {
            self.rotation.against(head, |from, gains| {
                let first = order_of(from).pow(2);
                for (to, gain) in new[first..].iter_mut().zip(gains) {
                    to[from - first] = flush((gain * self.gain) as f32);
                }
            });
        }
        // The head's motion is already smoothed, so the matrix is ramped linearly over each block.
        let old = if before.is_some() { &*old } else { &*new };
        let sum = self.common.as_mut().map_or(&mut *bus, |(own, ..)| own);
        for (to, convolver) in self.convolvers.iter_mut().enumerate() {
            let Some(convolver) = convolver else { continue };
            let (order, input) = (order_of(to), convolver.input());
            let (components, count) = (&field[order * order * input.len()..], 2 * order + 1);
            kernels::sum_ramped(input, components, &old[to][..count], &new[to][..count]);
            convolver.process_input(sum);
        }
        if let Some((own, ears, filter)) = &mut self.common {
            own.drain(ears);
            filter.process(ears, bus);
        }
    }
}
