//! Names of earlier releases, which still compile.

use std::ops::Range;

use crate::{
    BandMixer, Fdn, IntegerTap, NonUniformConvolver, PartitionedIr, Partitioner, Sends,
    TailSynthesiser, TimeWarp,
};

#[deprecated(note = "renamed to `Fdn`")]
#[doc(hidden)]
pub type Network = Fdn;

#[deprecated(note = "renamed to `NonUniformConvolver`")]
#[doc(hidden)]
pub type LongConvolver = NonUniformConvolver;

#[deprecated(note = "renamed to `PartitionedIr`")]
#[doc(hidden)]
pub type LongFilter = PartitionedIr;

#[deprecated(note = "renamed to `TailSynthesiser`")]
#[doc(hidden)]
pub type Tails = TailSynthesiser;

#[deprecated(note = "renamed to `TimeWarp`")]
#[doc(hidden)]
pub type Warp = TimeWarp;

#[deprecated(note = "renamed to `IntegerTap`")]
#[doc(hidden)]
pub type Shift = IntegerTap;

impl Partitioner {
    #[deprecated(note = "renamed to `silent_filter`")]
    #[doc(hidden)]
    pub fn room_for(&self, taps: Range<usize>) -> PartitionedIr {
        self.silent_filter(taps)
    }
}

impl Sends {
    #[deprecated(note = "renamed to `set_gains`")]
    #[doc(hidden)]
    pub fn aim(&mut self, gains: impl IntoIterator<Item = f64>, at_once: bool) {
        self.set_gains(gains, at_once);
    }
}

impl BandMixer {
    #[deprecated(note = "renamed to `set_gains`")]
    #[doc(hidden)]
    pub fn aim(&mut self, signal: usize, bands: [f32; 4], gains: [f32; 16], at_once: bool) {
        self.set_gains(signal, bands, gains, at_once);
    }
}
