//! The absorption coefficients of surfaces.

use crate::RoomError;

/// The octave bands in which a material is described.
pub const BANDS_HZ: [f64; 6] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0];

/// Typical values, as in the usual tables of building acoustics. `treated` stands for a wall that
/// is part absorber and part bare, and `furnished` for one lined with shelves and furniture.
const MATERIALS: &[(&str, [f64; 6])] = &[
    ("concrete", [0.01, 0.01, 0.02, 0.02, 0.02, 0.03]),
    ("brick", [0.02, 0.02, 0.03, 0.04, 0.05, 0.05]),
    ("plaster", [0.14, 0.10, 0.06, 0.05, 0.04, 0.03]),
    ("drywall", [0.29, 0.10, 0.05, 0.04, 0.07, 0.09]),
    ("glass", [0.35, 0.25, 0.18, 0.12, 0.07, 0.04]),
    ("wood", [0.10, 0.10, 0.05, 0.05, 0.04, 0.04]),
    ("wood-panel", [0.30, 0.25, 0.25, 0.17, 0.15, 0.10]),
    ("carpet", [0.20, 0.25, 0.35, 0.40, 0.50, 0.75]),
    ("curtain", [0.04, 0.05, 0.11, 0.18, 0.30, 0.35]),
    ("heavy-curtain", [0.14, 0.35, 0.55, 0.75, 0.70, 0.60]),
    ("furnished", [0.18, 0.19, 0.20, 0.21, 0.21, 0.21]),
    ("seats", [0.44, 0.56, 0.65, 0.70, 0.70, 0.66]),
    ("acoustic-tile", [0.45, 0.48, 0.50, 0.52, 0.50, 0.45]),
    ("treated", [0.38, 0.37, 0.35, 0.33, 0.31, 0.27]),
    ("absorber", [0.60, 0.85, 0.95, 0.95, 0.95, 0.95]),
    ("soil", [0.15, 0.25, 0.40, 0.55, 0.60, 0.60]),
    ("anechoic", [1.0; 6]),
];

/// A surface's energy absorption coefficient in each of [`BANDS_HZ`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material([f64; 6]);

impl Material {
    /// Takes absorptions from 0 to 1.
    pub fn new(absorption: [f64; 6]) -> Result<Self, RoomError> {
        match absorption.iter().find(|a| !(0.0..=1.0).contains(*a)) {
            Some(&found) => Err(RoomError::Absorption { found }),
            None => Ok(Self(absorption)),
        }
    }

    /// A built-in material.
    pub fn named(name: &str) -> Option<Self> {
        let (_, absorption) = MATERIALS.iter().find(|(n, _)| n.eq_ignore_ascii_case(name))?;
        Some(Self(*absorption))
    }

    /// The names of the built-in materials.
    pub fn names() -> impl Iterator<Item = &'static str> {
        MATERIALS.iter().map(|(name, _)| *name)
    }

    /// The absorption in each band.
    pub fn absorption(&self) -> [f64; 6] {
        self.0
    }

    /// Interpolated between the bands, and held beyond them.
    pub(crate) fn absorption_at(&self, frequency_hz: f64) -> f64 {
        interpolate_octaves(&self.0, frequency_hz / BANDS_HZ[0])
    }

    /// Whether it reflects any sound.
    pub fn reflects(&self) -> bool {
        self.0 != [1.0; 6]
    }
}

/// Interpolates a table of octave bands, at `ratio` times the first band's frequency.
pub(crate) fn interpolate_octaves(octaves: &[f64], ratio: f64) -> f64 {
    let band = ratio.log2().clamp(0.0, octaves.len() as f64 - 1.0);
    let below = (band as usize).min(octaves.len() - 2);
    octaves[below] + (octaves[below + 1] - octaves[below]) * (band - below as f64)
}
