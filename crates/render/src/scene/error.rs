//! Why a scene is refused.

use earfield_layout::LEAST_ARRAY;
use earfield_room::RoomError;
use std::ops::RangeInclusive;

/// Why a scene cannot be built or changed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum SceneError {
    #[error("speaker {name:?} {cause}")]
    SpeakerOutside { speaker: usize, name: String, cause: RoomError },
    #[error("{what} is from {} to {}, not {found}", range.start(), range.end())]
    OutOfRange { what: &'static str, range: RangeInclusive<f64>, found: f64 },
    #[error("there is no speaker {}", speaker + 1)]
    NoSpeaker { speaker: usize },
    #[error("a position must be finite")]
    NotFinite,
    #[error("there is no object {}", object + 1)]
    NoObject { object: usize },
    #[error("the inputs are ADM, and there is no programme that fits them")]
    NoProgramme,
    #[error("wave field synthesis needs an array of at least {LEAST_ARRAY} speakers at one height")]
    NoArray,
    #[error("the decoder feeds channel {}, and the layout has no speaker there", output + 1)]
    NoOutput { output: usize },
    #[error("speaker {name:?} has no measured response, by its name or its direction")]
    Unmatched { speaker: usize, name: String },
    #[error("a measured room has sound only from where its speakers stood")]
    NotMeasured,
    #[error("the plan has {found} paths for each source at this order, past the limit of {most}")]
    TooManyPaths { found: usize, most: usize },
    #[error("direct rendering goes past the speakers, so there are no feeds")]
    NoFeeds,
    #[error("bass management on a real rig needs a subwoofer, and the layout has none")]
    NoSubwoofer,
}

pub(super) fn within(
    what: &'static str,
    range: RangeInclusive<f64>,
    found: f64,
) -> Result<f64, SceneError> {
    if range.contains(&found) {
        Ok(found)
    } else {
        Err(SceneError::OutOfRange { what, range, found })
    }
}
