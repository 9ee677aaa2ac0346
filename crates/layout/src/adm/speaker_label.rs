//! The speaker labels of ITU-R BS.2051, such as M+030.

use std::fmt::{self, Display};

/// A layer, with an azimuth in degrees where it has more than one speaker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpeakerLabel {
    Bottom(i16),
    Middle(i16),
    Upper(i16),
    /// UH+180, behind and above the upper layer.
    UpperHigh,
    Top,
    Lfe1,
    Lfe2,
}

use SpeakerLabel::*;

/// The nominal azimuth of M+SC, the speaker at the screen's edge.
pub(super) const SCREEN_DEG: i16 = 15;

impl SpeakerLabel {
    /// Reads a label, bare or as a URN.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.rsplit_once(":speaker:").map_or(text, |(_, label)| label);
        let (layer, azimuth) = match text {
            "LFE" | "LFE1" | "LFEL" => return Some(Lfe1),
            "LFE2" | "LFER" => return Some(Lfe2),
            "UH+180" => return Some(UpperHigh),
            "T+000" => return Some(Top),
            "M+SC" => return Some(Middle(SCREEN_DEG)),
            "M-SC" => return Some(Middle(-SCREEN_DEG)),
            _ => text.split_at_checked(1)?,
        };
        let is_spelt_out = azimuth.len() == 4 && azimuth.starts_with(['+', '-']);
        let azimuth = azimuth.parse().ok().filter(|deg| is_spelt_out && (-180..=180).contains(deg));
        match layer {
            "B" => azimuth.map(Bottom),
            "M" => azimuth.map(Middle),
            "U" => azimuth.map(Upper),
            _ => None,
        }
    }

    pub fn is_lfe(self) -> bool {
        matches!(self, Lfe1 | Lfe2)
    }

    /// Its nominal azimuth and elevation.
    pub fn angles_deg(self) -> (f64, f64) {
        match self {
            Bottom(azimuth) => (azimuth.into(), -30.0),
            Middle(azimuth) => (azimuth.into(), 0.0),
            Upper(azimuth) => (azimuth.into(), 30.0),
            UpperHigh => (180.0, 45.0),
            Top => (0.0, 90.0),
            Lfe1 => (45.0, -30.0),
            Lfe2 => (-45.0, -30.0),
        }
    }

    /// The same speaker on the other side.
    pub(super) fn mirrored(self) -> Self {
        let flip = |azimuth: i16| if azimuth == 180 { 180 } else { -azimuth };
        match self {
            Bottom(azimuth) => Bottom(flip(azimuth)),
            Middle(azimuth) => Middle(flip(azimuth)),
            Upper(azimuth) => Upper(flip(azimuth)),
            other => other,
        }
    }
}

impl Display for SpeakerLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Middle(SCREEN_DEG) => f.write_str("M+SC"),
            Middle(azimuth) if azimuth == -SCREEN_DEG => f.write_str("M-SC"),
            Bottom(azimuth) => write!(f, "B{azimuth:+04}"),
            Middle(azimuth) => write!(f, "M{azimuth:+04}"),
            Upper(azimuth) => write!(f, "U{azimuth:+04}"),
            UpperHigh => f.write_str("UH+180"),
            Top => f.write_str("T+000"),
            Lfe1 => f.write_str("LFE1"),
            Lfe2 => f.write_str("LFE2"),
        }
    }
}
