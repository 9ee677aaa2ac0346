//! A quaternion that arrives as four messages, and is never used half updated.

/// The pieces since the last whole quaternion.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pieces([Option<f64>; 4]);

impl Pieces {
    /// Adds w, x, y or z, and returns the quaternion if that completes it.
    ///
    /// After a lost packet, or on joining a stream midway, pieces of two poses are at hand. So a
    /// repeated piece starts afresh, and so does w, which senders put first. It completes the three
    /// before it only if it makes them a unit quaternion, as it does where w is sent last.
    pub fn add(&mut self, index: usize, value: f64) -> Option<[f64; 4]> {
        let squares: Option<f64> = self.0[1..].iter().map(|piece| piece.map(|x| x * x)).sum();
        let completes = squares.is_some_and(|sum| (sum + value * value - 1.0).abs() < 1e-4);
        if self.0[index].is_some() || (index == 0 && !completes) {
            self.0 = [None; 4];
        }
        self.0[index] = Some(value);
        let [Some(w), Some(x), Some(y), Some(z)] = self.0 else { return None };
        self.0 = [None; 4];
        Some([w, x, y, z])
    }
}
