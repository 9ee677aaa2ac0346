//! The built-in set as it is after alignment and equalisation, stored for the two usual rates. That
//! work would be most of the program's start-up.
//!
//! A file is little-endian numbers: four counts as `u32` (directions, distinct responses, taps and
//! bins), each direction as three `f64` and two `u32`, each response as an `f64` and its `f32`
//! taps, and the diffuse field's magnitudes and coherence as `f32`.

use earfield_layout::Vec3;

use crate::analyse::Equalised;
use crate::diffuse::DiffuseField;
use crate::hrirs::Hrirs;

/// The distance that it was measured from.
pub(crate) const DISTANCE_M: f64 = 1.4;

const FILES: [(u32, &[u8]); 2] = [
    (44_100, include_bytes!("../data/kemar-44100.bin")),
    (48_000, include_bytes!("../data/kemar-48000.bin")),
];

struct Reader(&'static [u8]);

impl Reader {
    fn take<const N: usize>(&mut self, count: usize) -> &'static [[u8; N]] {
        self.0.split_off(..N * count).expect("the file is whole").as_chunks().0
    }

    fn count(&mut self) -> usize {
        u32::from_le_bytes(self.take(1)[0]) as usize
    }

    fn double(&mut self) -> f64 {
        f64::from_le_bytes(self.take(1)[0])
    }

    fn floats(&mut self, count: usize) -> Vec<f32> {
        self.take(count).iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
    }
}

/// The directions and the responses that the default preparation gives, if this rate is stored.
pub(crate) fn kemar(rate_hz: u32) -> Option<(Vec<Vec3>, Equalised)> {
    let mut file = Reader(FILES.iter().find(|(own, _)| *own == rate_hz)?.1);
    let [directions, responses, taps, bins] = [(); 4].map(|()| file.count());
    let (directions, pairs) = (0..directions)
        .map(|_| (Vec3::from([(); 3].map(|()| file.double())), [(); 2].map(|()| file.count())))
        .unzip();
    let distinct = (0..responses).map(|_| (file.double(), file.floats(taps))).collect();
    let field = DiffuseField { magnitudes: file.floats(bins), coherence: file.floats(bins) };
    Some((directions, Equalised { hrirs: Hrirs { distinct, pairs }, field }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyse::Analysed;
    use crate::{HrtfSet, Preparation};

    fn as_bytes(directions: &[Vec3], Equalised { hrirs, field }: &Equalised) -> Vec<u8> {
        let word = |count: usize| (count as u32).to_le_bytes();
        let taps = hrirs.distinct[0].1.len();
        let counts = [directions.len(), hrirs.distinct.len(), taps, field.magnitudes.len()];
        let mut bytes = counts.map(word).concat();
        for (direction, pair) in directions.iter().zip(&hrirs.pairs) {
            bytes.extend(direction.to_array().map(f64::to_le_bytes).concat());
            bytes.extend(pair.map(word).concat());
        }
        for (onset, samples) in &hrirs.distinct {
            bytes.extend(onset.to_le_bytes());
            bytes.extend(samples.iter().flat_map(|x| x.to_le_bytes()));
        }
        bytes.extend(field.magnitudes.iter().chain(&field.coherence).flat_map(|x| x.to_le_bytes()));
        bytes
    }

    /// After a change to the preparation, run this with `EARFIELD_REWRITE=1`.
    #[test]
    fn the_stored_set_is_what_preparing_the_sofa_file_gives() {
        let is_at_distance =
            |m: &crate::Measurement| (m.position.length() - DISTANCE_M).abs() < 1e-6;
        assert!(HrtfSet::kemar().measurements().iter().all(is_at_distance));
        for (rate_hz, _) in FILES {
            let Analysed { grid, equalised: fresh, .. } =
                Analysed::new(&HrtfSet::kemar(), rate_hz, Preparation::default()).unwrap();
            if std::env::var_os("EARFIELD_REWRITE").is_some() {
                let path = format!("{}/data/kemar-{rate_hz}.bin", env!("CARGO_MANIFEST_DIR"));
                std::fs::write(path, as_bytes(&grid.directions, &fresh)).unwrap();
                continue;
            }
            // Another processor rounds in another way.
            let is_near = |a: &[f32], b: &[f32]| {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-4)
            };
            let (directions, stored) = kemar(rate_hz).unwrap();
            assert_eq!(directions.len(), grid.directions.len());
            assert!(directions.iter().zip(&grid.directions).all(|(a, b)| a.distance(*b) < 1e-12));
            for (a, b) in
                stored.hrirs.pairs.as_flattened().iter().zip(fresh.hrirs.pairs.as_flattened())
            {
                let (a, b) = (&stored.hrirs.distinct[*a], &fresh.hrirs.distinct[*b]);
                assert!((a.0 - b.0).abs() < 1e-3 && is_near(&a.1, &b.1));
            }
            assert!(is_near(&stored.field.magnitudes, &fresh.field.magnitudes));
            assert!(is_near(&stored.field.coherence, &fresh.field.coherence));
        }
    }
}
