//! What an `audioBlockFormat` says of an object, or of a channel of a bed.

use super::SpeakerLabel;
use crate::Vec3;

/// The parameters of an object.
#[derive(Clone, Debug, PartialEq)]
pub struct ObjectMetadata {
    pub position: Vec3,
    /// Whether it is panned in the cube, and not by direction.
    pub is_cartesian: bool,
    /// Width, height and depth. The first two are degrees for a polar object.
    pub extent: [f64; 3],
    pub gain: f64,
    /// The share of its power that is decorrelated.
    pub diffuse: f64,
    /// Boxed, since a master has many blocks and few of them have any.
    pub modifiers: Option<Box<Modifiers>>,
}

impl ObjectMetadata {
    /// A point source at full gain.
    pub fn at(position: Vec3, is_cartesian: bool) -> Self {
        Self { position, is_cartesian, extent: [0.0; 3], gain: 1.0, diffuse: 0.0, modifiers: None }
    }
}

/// Channel lock, divergence and zone exclusion.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Modifiers {
    /// The object snaps to the nearest speaker within this distance, which may be infinite.
    pub lock_distance: Option<f64>,
    /// From 0, for the object alone, to 1, for only its two copies.
    pub divergence: f64,
    /// How far to each side those copies are: in degrees, or along X for a Cartesian object.
    pub divergence_range: f64,
    pub excluded: Vec<Zone>,
}

/// A region whose speakers an object does not use. Each range is its least and its most.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    Cartesian([[f64; 2]; 3]),
    Polar { azimuth_deg: [f64; 2], elevation_deg: [f64; 2] },
}

/// The speaker that a channel of a bed is meant for.
#[derive(Clone, Debug, PartialEq)]
pub struct SpeakerMetadata {
    /// Its BS.2051 labels, the preferred one first.
    pub labels: Vec<SpeakerLabel>,
    pub is_lfe: bool,
    pub is_cartesian: bool,
    /// X, Y and Z, or else azimuth, elevation and distance.
    pub coordinates: [Bounded; 3],
    pub gain: f64,
}

impl SpeakerMetadata {
    /// The speaker at a polar position, with no leeway.
    pub fn at(label: Option<SpeakerLabel>, azimuth_deg: f64, elevation_deg: f64) -> Self {
        Self {
            labels: label.into_iter().collect(),
            is_lfe: label.is_some_and(SpeakerLabel::is_lfe),
            is_cartesian: false,
            coordinates: [azimuth_deg, elevation_deg, 1.0].map(Bounded::exactly),
            gain: 1.0,
        }
    }

    pub fn position(&self) -> Vec3 {
        let [a, b, c] = self.coordinates.map(|coordinate| coordinate.value);
        if self.is_cartesian { Vec3::new(a, b, c) } else { super::polar(a, b, c) }
    }
}

/// A coordinate, and the range in which a speaker counts as being there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounded {
    pub value: f64,
    pub range: [f64; 2],
}

impl Bounded {
    pub fn exactly(value: f64) -> Self {
        Self { value, range: [value; 2] }
    }
}
