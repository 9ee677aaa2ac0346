//! An octave-band attenuation filter made of cascaded shelves, for wall absorption and reverb
//! decay.

use std::f64::consts::SQRT_2;

use crate::Cascade;

/// Designs a filter with `gains_db`, none above 0, at octaves from `lowest_hz` up. It is flat
/// beyond the first and the last band. At every frequency it attenuates by at least 0.8 of the
/// smallest attenuation asked for, in dB, so it is stable in a feedback loop.
pub fn octave_filter(lowest_hz: f64, gains_db: &[f64], rate_hz: f64) -> Cascade {
    /// Bands are held within this of the loudest. The shelves could not follow more, and it would
    /// not be heard.
    const DEPTH_DB: f64 = 40.0;
    let cycles = |octave: f64| lowest_hz * octave.exp2() / rate_hz;
    let bands = (0..gains_db.len()).take_while(|&band| cycles(band as f64) < 0.6).count();
    let top_db = gains_db[..bands].iter().fold(-200.0, |a: f64, &b| a.max(b));
    let wanted: Vec<_> = gains_db[..bands].iter().map(|db| db.max(top_db - DEPTH_DB)).collect();

    let design = |levels: &[f64]| {
        let steps = levels.windows(2).enumerate();
        Cascade::shelves(levels[0], steps.map(|(i, l)| (cycles(i as f64) * SQRT_2, l[1] - l[0])))
    };
    let db_at = |filter: &Cascade, octave| 10.0 * filter.power(cycles(octave)).log10();
    let excess_db = |filter: &Cascade| {
        let octaves = (-24..6 * bands as i32 + 18).map(|sixth| f64::from(sixth) / 6.0);
        octaves.map(|octave| db_at(filter, octave) - 0.8 * top_db).fold(0.0, f64::max)
    };

    // Shelves an octave apart overlap, so the levels are corrected by each band's remaining error,
    // for as long as that does not overshoot.
    let mut levels = wanted.clone();
    let mut best = design(&levels);
    best.gain *= crate::gain_of_db(-excess_db(&best));
    for _ in 0..8 {
        for (band, (level, wanted)) in levels.iter_mut().zip(&wanted).enumerate() {
            *level = (*level + wanted - db_at(&best, band as f64)).min(0.85 * top_db);
        }
        let next = design(&levels);
        if excess_db(&next) > 0.0 {
            break;
        }
        best = next;
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_meets_each_band_of_a_curtain() {
        let gains_db = [-0.65, -1.87, -3.47, -6.02, -5.23, -3.98];
        for rate_hz in [16_000.0, 48_000.0, 384_000.0] {
            let filter = octave_filter(125.0, &gains_db, rate_hz);
            for (octave, db) in (0..).zip(gains_db) {
                let found = 10.0 * filter.power(f64::from(125 << octave) / rate_hz).log10();
                assert!((found - db).abs() < 0.4, "{rate_hz} {octave} {found}");
            }
        }
    }

    #[test]
    fn it_always_loses_whatever_the_bands() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let gains_db = [(); 8].map(|()| -0.01 - 90.0 * random.f64().powi(6));
            let filter = octave_filter(125.0, &gains_db, 44_100.0);
            for step in 0..=1200 {
                assert!(
                    filter.power(0.5 * (-f64::from(step) / 100.0).exp2()) < 1.0,
                    "{gains_db:?}"
                );
            }
        }
    }
}
