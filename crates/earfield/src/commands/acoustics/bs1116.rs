//! What ITU-R BS.1116 asks of a listening room's response and early reflections.

use std::ops::RangeInclusive;

use super::measures::Curve;

/// The third octaves of the operational room response, from 50 Hz to 16 kHz.
pub const RESPONSE_HZ: RangeInclusive<f64> = 49.0..=16_100.0;

/// In this band, and for this long after the direct sound, no reflection may be above this level.
pub const REFLECTION_HZ: RangeInclusive<f64> = 1000.0..=8000.0;
pub const REFLECTION_SECONDS: f64 = 0.015;
pub const REFLECTION_DB: f64 = -10.0;

/// A band this far under the highest holds no sound.
const EMPTY_DB: f64 = 40.0;

/// The lowest and the highest level that the response may have, from its mean. The lower limit
/// falls by 2 dB an octave below 250 Hz, and by 1.5 dB an octave above 2 kHz.
pub fn limits_db(hz: f64) -> [f64; 2] {
    let slack_db = 2.0 * (250.0 / hz).log2().max(0.0) + 1.5 * (hz / 2000.0).log2().max(0.0);
    [-3.0 - slack_db, 3.0]
}

/// The points of a response that the tolerance applies to.
pub fn judged(response: &Curve) -> impl Iterator<Item = (f64, f64)> {
    response.iter().copied().filter(|(hz, _)| RESPONSE_HZ.contains(hz))
}

/// The levels relative to their mean. Empty bands at the top are left out, as of a room that was
/// recorded at a low sample rate.
pub fn from_mean(mut response: Curve) -> Curve {
    let highest_db = response.iter().map(|(_, db)| *db).fold(f64::MIN, f64::max);
    while response.pop_if(|(_, db)| *db < highest_db - EMPTY_DB).is_some() {}
    let mean_db =
        judged(&response).map(|(_, db)| db).sum::<f64>() / judged(&response).count() as f64;
    response.into_iter().map(|(hz, db)| (hz, db - mean_db)).collect()
}

/// The frequency at which a response is furthest outside the tolerance, and by how much. That is
/// negative for one that is inside.
pub fn worst(response: &Curve) -> (f64, f64) {
    let outside = judged(response).map(|(hz, db)| {
        let [low, high] = limits_db(hz);
        (hz, (low - db).max(db - high))
    });
    outside.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}
