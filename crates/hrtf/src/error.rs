//! Errors in reading or preparing an HRTF set or a measured room.

use crate::RATES_HZ;

/// The most memory that a set may take, decoded or prepared.
const MAX_BYTES: u64 = 1 << 30;

/// Why a set or a room cannot be read or prepared. The messages leave it to the caller to name the
/// file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum HrtfError {
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("not a readable SOFA file: {reason}")]
    Malformed { reason: String },
    #[error("holds {found}, but earfield needs {expected}")]
    Unsupported { expected: &'static str, found: String },
    #[error("its data would take {} MiB, past the limit of 1 GiB", bytes >> 20)]
    TooLarge { bytes: u64 },
    #[error("has {found} {what}, past the limit of {most}")]
    TooMany { what: &'static str, found: u64, most: u64 },
    #[error("not a readable WAV file: {reason}")]
    Wav { reason: String },
    #[error("a rate of {found_hz} Hz is outside {} to {} Hz", RATES_HZ.start(), RATES_HZ.end())]
    Rate { found_hz: f64 },
    #[error("measurement {number} {fault}")]
    Measurement { number: usize, fault: &'static str },
    #[error("seems to be a mix, not a room's impulse responses: {sign}")]
    Mix { sign: String },
    #[error("{file}: {cause}")]
    InFolder { file: String, cause: Box<HrtfError> },
    #[error("is not a plain file in a folder that may be read")]
    NotAllowed,
    #[error("the HRTF model does not fit: {cause}")]
    Fit { cause: String },
}

impl HrtfError {
    pub(crate) fn only_silence() -> Self {
        Self::Unsupported { expected: "sound", found: "only silence".into() }
    }

    pub(crate) fn check_count(what: &'static str, found: u64, most: u64) -> Result<(), Self> {
        if found > most { Err(Self::TooMany { what, found, most }) } else { Ok(()) }
    }

    /// Refuses an array whose size in bytes is the product of `factors`, if that is too much.
    pub(crate) fn check_size(factors: impl IntoIterator<Item = u64>) -> Result<(), Self> {
        let bytes = factors.into_iter().fold(1, u64::saturating_mul);
        if bytes > MAX_BYTES { Err(Self::TooLarge { bytes }) } else { Ok(()) }
    }

    pub(crate) fn check_rate(found_hz: f64) -> Result<(), Self> {
        let rates = f64::from(*RATES_HZ.start())..=f64::from(*RATES_HZ.end());
        if rates.contains(&found_hz) { Ok(()) } else { Err(Self::Rate { found_hz }) }
    }
}
