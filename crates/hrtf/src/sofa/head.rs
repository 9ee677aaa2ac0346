//! Reading HRIRs from a SOFA file.

use super::{Sofa, malformed};
use crate::{HrtfError, HrtfSet, Measurement};

impl Sofa {
    /// The first receiver is taken as the left ear whatever `ReceiverPosition` says, since many
    /// older files give that the wrong sign.
    pub fn head(&self) -> Result<HrtfSet, HrtfError> {
        let (dataset, shape) = self.responses()?;
        // The general conventions have a dimension for emitters, before the samples or after them.
        let (&[count @ (1..), 2, taps @ (1..)]
        | &[count @ (1..), 2, 1, taps @ (1..)]
        | &[count @ (1..), 2, taps @ (1..), 1]) = shape.as_slice()
        else {
            let found = format!("responses of shape {shape:?}");
            return Err(HrtfError::Unsupported {
                expected: "directions × 2 ears × samples",
                found,
            });
        };
        HrtfError::check_size([count, 2, taps, 8].map(|factor| factor as u64))?;
        let (rate_hz, sources) = (self.rate_hz(count)?, self.sources(count)?);
        let delays =
            self.variable("Data.Delay", &[2, 2 * count])?.map_or(vec![0.0; 2], |d| d.numbers);
        let samples = dataset.read_f32().map_err(malformed)?;

        // Some sets turned the head and left the source where it was.
        let seen = (sources.into_iter().zip(self.listeners(count)?))
            .map(|(source, (place, head))| head.to_head(source - place));
        let pairs = samples.chunks_exact(2 * taps).zip(delays.as_chunks().0.iter().cycle());
        let measurements = seen.zip(pairs).map(|(position, (pair, delays))| Measurement {
            position,
            responses: [pair[..taps].to_vec(), pair[taps..].to_vec()],
            delays_frames: *delays,
        });
        HrtfSet::new(rate_hz, measurements.collect())
    }
}
