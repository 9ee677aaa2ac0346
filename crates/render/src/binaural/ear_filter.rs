//! One filter on the sum of many paths, which is the same for both ears.

use earfield_dsp::{AllPole, Bus, Convolver};
use earfield_hrtf::model::CommonFilter;

use crate::Format;

pub(crate) struct EarFilter {
    poles: [AllPole; 2],
    convolvers: [Convolver; 2],
}

impl EarFilter {
    pub fn of_taps(taps: &[f32], bus: &mut Bus, format: Format) -> Self {
        let convolvers = [[taps, &[]], [&[], taps]].map(|pair| {
            let mut convolver = Convolver::new(format.frames, taps.len());
            convolver.set_filter(bus, pair, 0);
            convolver
        });
        Self { poles: [(); 2].map(|()| AllPole::new(&[])), convolvers }
    }

    /// The part of an HRTF model that all directions share.
    pub fn common(filter: &CommonFilter, bus: &mut Bus, format: Format) -> Self {
        match filter {
            CommonFilter::Taps(taps) => Self::of_taps(taps, bus, format),
            CommonFilter::Poles(poles) => Self {
                poles: [(); 2].map(|()| AllPole::new(&poles.sections())),
                ..Self::of_taps(&[1.0], bus, format)
            },
        }
    }

    pub fn reset(&mut self) {
        self.poles.iter_mut().for_each(AllPole::reset);
        self.convolvers.iter_mut().for_each(Convolver::reset);
    }

    /// Filters a block, and adds it to the bus. `ears` is left silent.
    pub fn process(&mut self, ears: &mut [Vec<f32>; 2], bus: &mut Bus) {
        for ((ear, poles), convolver) in
            ears.iter_mut().zip(&mut self.poles).zip(&mut self.convolvers)
        {
            poles.process(ear);
            convolver.process(ear, bus);
            ear.fill(0.0);
        }
    }
}
