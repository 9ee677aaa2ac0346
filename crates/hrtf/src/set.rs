//! An HRTF set as it was measured.

use earfield_layout::Vec3;
use std::ops::RangeInclusive;
use std::path::Path;

use crate::HrtfError;
use crate::sofa::Sofa;

/// The sample rates that sets and audio may have.
pub const RATES_HZ: RangeInclusive<u32> = 8_000..=384_000;

/// The pair of HRIRs for one source position.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The source's position in the head's frame.
    pub position: Vec3,
    /// The left ear's impulse response, then the right ear's.
    pub responses: [Vec<f32>; 2],
    /// The delay to add before each HRIR, as in SOFA's `Data.Delay`.
    pub delays_frames: [f64; 2],
}

/// The HRIRs of one head, checked to be usable.
#[derive(Clone, Debug)]
pub struct HrtfSet {
    pub(crate) rate_hz: f64,
    pub(crate) measurements: Vec<Measurement>,
    /// The largest sample, which is above zero.
    pub(crate) peak: f32,
}

impl HrtfSet {
    /// Checks some measurements, whose responses all have one length.
    pub fn new(rate_hz: f64, measurements: Vec<Measurement>) -> Result<Self, HrtfError> {
        HrtfError::check_rate(rate_hz)?;
        for (number, measurement) in (1..).zip(&measurements) {
            let Measurement { position, responses, delays_frames } = measurement;
            let fault = if position.try_normalize().is_none() {
                "has no direction"
            } else if responses.iter().any(|r| r.len() != measurements[0].responses[0].len()) {
                "differs from the first in length"
            } else if !responses.iter().flatten().all(|x| x.is_finite()) {
                "has a sample that is not a finite number"
            } else if !delays_frames.iter().all(|frames| frames.abs() <= 0.1 * rate_hz) {
                "has a delay that is not within 0.1 s"
            } else {
                continue;
            };
            return Err(HrtfError::Measurement { number, fault });
        }
        let samples = measurements.iter().flat_map(|m| m.responses.iter().flatten());
        let peak = samples.fold(0.0, |peak: f32, x| peak.max(x.abs()));
        if !peak.is_normal() {
            return Err(HrtfError::Unsupported { expected: "sound", found: "only silence".into() });
        }
        Ok(Self { rate_hz, measurements, peak })
    }

    /// Reads a SOFA file of measured headphones: their rate, and a pair of ears for each time that they
    /// were put on.
    #[doc(hidden)]
    #[allow(clippy::type_complexity)]
    pub fn read_headphones(path: &Path) -> Result<(f64, Vec<[Vec<f32>; 2]>), HrtfError> {
        Sofa::open(path)?.headphones()
    }

    /// Reads a SOFA file of HRIRs or of transfer functions.
    pub fn open(path: &Path) -> Result<Self, HrtfError> {
        Sofa::open(path)?.head()
    }

    /// The built-in set: a KEMAR dummy head, measured by Bill Gardner and Keith Martin at the MIT
    /// Media Lab.
    pub fn kemar() -> Self {
        let file = include_bytes!("../data/MIT_KEMAR_normal_pinna.sofa");
        Sofa::of_bytes(file).and_then(|sofa| sofa.head()).expect("the built-in set is valid")
    }

    /// The measurements, in the file's order.
    pub fn measurements(&self) -> &[Measurement] {
        &self.measurements
    }
}
