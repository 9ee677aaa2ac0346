//! Speakers, and the checked list of them.

use crate::{Spherical, Vec3};

/// The most speakers, and the most inputs, that a layout may have.
pub const MAX_SPEAKERS: usize = 256;

/// One virtual loudspeaker.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Speaker {
    /// Unique in its layout, in any letter case.
    pub name: String,
    /// Where it stands. Has no effect on an LFE channel.
    pub position: Vec3,
    /// The distance that delay and level alignment assumes, if that is not the true one.
    pub aligned_at_m: Option<f64>,
    /// The position that panners and decoders assume, if that is not the true one.
    pub decoded_at: Option<Vec3>,
    /// The input that feeds it, counted from 0.
    pub input: usize,
    /// Its channel on a real rig, counted from 0, where that is not its own index.
    pub output: Option<usize>,
    /// Level trim.
    pub gain_db: f64,
    /// Delay trim.
    pub delay_ms: f64,
    /// Reverses the polarity.
    pub invert: bool,
    /// Whether it is an LFE channel, which goes to both ears and bypasses the room.
    pub lfe: bool,
}

impl Speaker {
    /// Whether two names differ at most in letter case.
    #[doc(hidden)]
    pub fn is_same_name(a: &str, b: &str) -> bool {
        a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
    }

    /// A full-range speaker with no trims.
    pub fn new(name: impl Into<String>, position: Vec3, input: usize) -> Self {
        Self {
            name: name.into(),
            position,
            aligned_at_m: None,
            decoded_at: None,
            input,
            output: None,
            gain_db: 0.0,
            delay_ms: 0.0,
            invert: false,
            lfe: false,
        }
    }

    /// The distance that delay and level alignment assumes.
    pub fn aligned_distance_m(&self) -> f64 {
        self.aligned_at_m.map_or(self.position.length(), f64::abs)
    }

    /// The position that panners and decoders assume.
    pub fn nominal(&self) -> Vec3 {
        self.decoded_at.unwrap_or(self.position)
    }
}

/// Why a list of speakers is not a layout. `speaker` is an index into that list.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum LayoutError {
    #[error("a layout has 1 to {MAX_SPEAKERS} speakers, and this one has {found}")]
    Count { found: usize },
    #[error("two speakers are named {name:?}")]
    RepeatedName { speaker: usize, name: String },
    #[error("speaker {} is named {name:?}, which is another speaker's number", speaker + 1)]
    NumberAsName { speaker: usize, name: String },
    #[error("speaker {name:?} takes an input past the limit of {MAX_SPEAKERS}")]
    Input { speaker: usize, name: String },
    #[error("speaker {name:?} has a position or trim that is not a finite number")]
    NotFinite { speaker: usize, name: String },
    #[error("speaker {name:?} has an output that is taken, or past the limit of {MAX_SPEAKERS}")]
    Output { speaker: usize, name: String },
    #[error("a rectangle has an even number of speakers from 4 up, and not {found}")]
    Rectangle { found: usize },
}

impl LayoutError {
    /// The index of the speaker at fault, if it is one speaker's.
    pub fn speaker(&self) -> Option<usize> {
        match self {
            Self::Count { .. } | Self::Rectangle { .. } => None,
            Self::RepeatedName { speaker, .. }
            | Self::NumberAsName { speaker, .. }
            | Self::Input { speaker, .. }
            | Self::Output { speaker, .. }
            | Self::NotFinite { speaker, .. } => Some(*speaker),
        }
    }
}

/// Speakers that can be told apart by name or number.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    speakers: Vec<Speaker>,
}

impl Layout {
    /// Checks a list of speakers.
    pub fn new(speakers: Vec<Speaker>) -> Result<Self, LayoutError> {
        let found = speakers.len();
        if !(1..=MAX_SPEAKERS).contains(&found) {
            return Err(LayoutError::Count { found });
        }
        let layout = Self { speakers };
        for (speaker, this) in layout.speakers.iter().enumerate() {
            let name = this.name.clone();
            if layout.find_number(&name).is_some_and(|at| at != speaker) {
                return Err(LayoutError::NumberAsName { speaker, name });
            }
            if layout.find(&name) != Some(speaker) {
                return Err(LayoutError::RepeatedName { speaker, name });
            }
            if this.input >= MAX_SPEAKERS {
                return Err(LayoutError::Input { speaker, name });
            }
            let output = layout.output_of(speaker);
            if output >= MAX_SPEAKERS || (0..speaker).any(|s| layout.output_of(s) == output) {
                return Err(LayoutError::Output { speaker, name });
            }
            let places = this.position.length() + this.nominal().length();
            if !(places + this.aligned_distance_m() + this.gain_db + this.delay_ms).is_finite() {
                return Err(LayoutError::NotFinite { speaker, name });
            }
        }
        Ok(layout)
    }

    /// The speakers, in order.
    pub fn speakers(&self) -> &[Speaker] {
        &self.speakers
    }

    /// How many input channels it takes.
    pub fn inputs(&self) -> usize {
        self.speakers.iter().map(|s| s.input + 1).max().unwrap_or(0)
    }

    /// A speaker's channel on a real rig, counted from 0.
    pub fn output_of(&self, speaker: usize) -> usize {
        self.speakers[speaker].output.unwrap_or(speaker)
    }

    /// How many channels a real rig needs.
    pub fn outputs(&self) -> usize {
        (0..self.speakers.len()).map(|speaker| self.output_of(speaker) + 1).max().unwrap_or(0)
    }

    /// The index and the nominal position of each speaker that is not an LFE channel.
    pub fn mains(&self) -> impl Iterator<Item = (usize, Vec3)> {
        self.speakers.iter().enumerate().filter(|(_, s)| !s.lfe).map(|(i, s)| (i, s.nominal()))
    }

    /// Whether every main speaker is within 10° of the horizon, so that panning is in a plane.
    pub(crate) fn is_ring(&self) -> bool {
        self.mains().all(|(_, place)| Spherical::of(place).elevation_deg.abs() <= 10.0)
    }

    /// The same speakers, of which only these count as mains.
    pub(crate) fn with_mains(&self, mains: impl Iterator<Item = usize>) -> Self {
        let mut speakers = self.speakers.clone();
        speakers.iter_mut().for_each(|speaker| speaker.lfe = true);
        mains.for_each(|main| speakers[main].lfe = false);
        Self { speakers }
    }

    /// The index of a speaker, from its number (counted from 1) or its name in any letter case.
    pub fn find(&self, name_or_number: &str) -> Option<usize> {
        let named = |speaker: &Speaker| Speaker::is_same_name(&speaker.name, name_or_number);
        self.find_number(name_or_number).or_else(|| self.speakers.iter().position(named))
    }

    fn find_number(&self, number: &str) -> Option<usize> {
        let index = number.parse::<usize>().ok()?.checked_sub(1)?;
        (index < self.speakers.len()).then_some(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(names: &[&str]) -> Result<Layout, LayoutError> {
        Layout::new(names.iter().map(|n| Speaker::new(*n, Vec3::X, 0)).collect())
    }

    #[test]
    fn a_name_or_number_means_one_speaker() {
        let layout = named(&["L", "2", "Sub"]).unwrap();
        let found = ["l", "2", "3", "SUB", "0", "4"].map(|name| layout.find(name));
        assert_eq!(found, [Some(0), Some(1), Some(2), Some(2), None, None]);
        assert_eq!(named(&["L", "l"]).unwrap_err().speaker(), Some(1));
        assert_eq!(named(&["2", "R"]).unwrap_err().speaker(), Some(0));
        assert_eq!(named(&[]), Err(LayoutError::Count { found: 0 }));
    }
}
