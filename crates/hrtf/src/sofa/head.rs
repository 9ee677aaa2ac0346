//! Reading HRIRs from a SOFA file.

use super::{Sofa, malformed};
use crate::{HrtfError, HrtfSet, Measurement};

/// A left and a right impulse response for each measurement, and their rate.
pub(crate) type Pairs = (f64, Vec<[Vec<f32>; 2]>);

/// The number of measurements and their length. The general conventions have a dimension for emitters,
/// before the samples or after them.
pub(super) fn pairs_shape(shape: &[usize]) -> Result<(usize, usize), HrtfError> {
    let (&[count @ (1..), 2, length @ (1..)]
    | &[count @ (1..), 2, 1, length @ (1..)]
    | &[count @ (1..), 2, length @ (1..), 1]) = shape
    else {
        let found = format!("responses of shape {shape:?}");
        return Err(HrtfError::Unsupported { expected: "directions × 2 ears × samples", found });
    };
    HrtfError::check_size([count, 2, length, 8].map(|factor| factor as u64))?;
    Ok((count, length))
}

impl Sofa {
    /// The first receiver is taken as the left ear whatever `ReceiverPosition` says, since many
    /// older files give that the wrong sign.
    pub fn head(&self) -> Result<HrtfSet, HrtfError> {
        let count = self.pair_count()?;
        let sources = self.sources(count)?;
        let delays =
            self.variable("Data.Delay", &[2, 2 * count])?.map_or(vec![0.0; 2], |d| d.numbers);
        let (rate_hz, pairs) = self.pairs()?;

        // Some sets turned the head and left the source where it was.
        let seen = (sources.into_iter().zip(self.listeners(count)?))
            .map(|(source, (place, head))| head.to_head(source - place));
        let pairs = pairs.into_iter().zip(delays.as_chunks().0.iter().cycle());
        let measurements = seen.zip(pairs).map(|(position, (responses, delays))| Measurement {
            position,
            responses,
            delays_frames: *delays,
        });
        HrtfSet::new(rate_hz, measurements.collect())
    }

    /// Measurements of headphones, which have one source or none.
    pub fn headphones(&self) -> Result<Pairs, HrtfError> {
        let sources = self.points("SourcePosition", self.pair_count()?)?.unwrap_or_default();
        if sources.iter().any(|source| source.distance(sources[0]) > 0.3) {
            let found = "sources in several places, as in an HRTF set or a room".into();
            return Err(HrtfError::Unsupported { expected: "a measurement of headphones", found });
        }
        let (rate_hz, pairs) = self.pairs()?;
        HrtfError::check_rate(rate_hz)?;
        Ok((rate_hz, pairs))
    }

    fn pair_count(&self) -> Result<usize, HrtfError> {
        let shape =
            if self.has_spectra() { self.spectra("Data.Real")?.1 } else { self.responses()?.1 };
        Ok(pairs_shape(&shape)?.0)
    }

    fn pairs(&self) -> Result<Pairs, HrtfError> {
        if self.has_spectra() {
            return self.pairs_of_spectra();
        }
        let (dataset, shape) = self.responses()?;
        let (count, taps) = pairs_shape(&shape)?;
        let rate_hz = self.rate_hz(count)?;
        let samples = dataset.read_f32().map_err(malformed)?;
        let pair = |both: &[f32]| [both[..taps].to_vec(), both[taps..].to_vec()];
        Ok((rate_hz, samples.chunks_exact(2 * taps).map(pair).collect()))
    }
}
